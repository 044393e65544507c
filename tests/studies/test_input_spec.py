import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

from inputmodels import InputError
from studies.input_spec import InputSpec

DATA = Path(__file__).parents[2] / "examples" / "data"


def load(table):
    return InputSpec(**tomllib.loads(table.replace("; ", "\n"))).load(DATA)


def test_a_file_with_reading_options():
    model = load(
        'file = "visits.csv"; start = "seen"; end = "left"; unit = "hours"; where = { kind = "urgent" }'
    )
    assert model.size == (DATA / "visits.csv").read_text().count("urgent")
    assert 0.1 < model.observations.mean() < 1


def test_what_the_reader_skipped_reaches_the_model():
    assert "skipped" in " ".join(load('file = "repairs.csv"; column = "Stunden"; model = "dp"').warnings)


def test_values_and_settings():
    model = load('values = [1, 2.5]; alpha = 3; base = { name = "uniform", scale = 4 }; bounds = [0, inf]')
    assert "alpha 3, base uniform(scale=4)" in model.description


def test_a_known_distribution():
    model = load('distribution = { name = "gamma", a = 2, scale = 3 }')
    assert (model.uncertain, model.empirical().mean()) == (False, 6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('file = "sales.csv"; colum = "x"', "colum"),
        ('file = "sales.csv"; values = [1]', "exactly one"),
        ('file = "sales.csv"; per = "fortnight"', "'week'"),
        ('values = [1]; unit = "hours"', "no file"),
        ('distribution = "expon"', "name ="),
        ('distribution = { name = "gama", a = 1 }', "Did you mean 'gamma'"),
        ('distribution = { name = "gamma", mean = 1 }', "needs a"),
        ('distribution = { name = "gamma", a = -1 }', "cannot have"),
        ('distribution = { name = "expon" }; model = "dp"', "not fitted"),
        ('file = "visits.csv"; time = "arrived"; rates = "hour"; alpha = 2', "no alpha"),
    ],
)
def test_mistakes(table, message):
    with pytest.raises((InputError, ValidationError), match=message):
        load(table)


def test_importing_it_is_light():
    code = "import sys, studies.input_spec; print({'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
