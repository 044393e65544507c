"""Dependent, censored, counted and guessed inputs in a whole study."""

import pickle

import numpy as np
import pandas as pd
import pytest

from benchmarks.processes import scores
from inputmodels import InputError, fit, guess, read_input
from inputmodels.busy_days import busyness
from inputmodels.seeding import InputSampler
from optimize import Real
from optimize.methods.auto.herding import Balancer
from optimize.methods.registry import METHODS
from studies import Study

STUDY = """
model = "model.py:simulate"
[decisions]
stock = { type = "real", low = 0, high = 400 }
[inputs]
demand = { file = "days.csv", column = "sold", serial = true, censored = "sold >= 26" }
daily = { file = "days.csv", column = "sold", serial = true, by = "weekday", model = "dp" }
calls = { file = "days.csv", time = "day", rates = "weekday", counts = "calls", unit = "days" }
items = { values = [1, 2, 3], counts = [50, 30, 5], censored = [false, false, true], model = "dp" }
returns = { guess = { low = 2, typical = 5, high = 60 } }
[scenarios.more]
scale = { demand = 2, daily = 2, calls = 2, items = 2 }
shift = { returns = 22 }
"""
MODEL = """
def simulate(x, inputs, seed):
    need = inputs["demand"].sample(3).sum() + sum(inputs["daily"][day].sample() for day in range(3))
    need += len(list(inputs["calls"].times(2))) + inputs["items"].sample() + inputs["returns"].sample(4).sum()
    return max(x["stock"] - need, 3 * (need - x["stock"]))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home, rng = tmp_path_factory.mktemp("inputs"), np.random.default_rng(0)
    sold = np.minimum(np.rint(20 + 5 * scores(140, rng, [0.6])), 26)
    calls = rng.poisson(20 * rng.lognormal(0, 0.3, 140))
    days = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=140), "sold": sold, "calls": calls})
    days.to_csv(home / "days.csv", index=False)
    (home / "study.toml").write_text(STUDY)
    (home / "model.py").write_text(MODEL)
    return home


@pytest.fixture(scope="module")
def study(folder):
    return Study.from_file(folder / "study.toml")


def test_a_run_advises_to_measure_the_guess_and_resumes_on_workers(study, folder):
    result = study.optimize(60, assessment=300, out=folder / "out")
    assert "more observations of returns" in result.regret.advice
    assert result.width_after("returns", 20) < 0.95 * (result.interval[1] - result.interval[0])
    warnings = " ".join(result.warnings)
    assert "measure it" in warnings and "never observed" in warnings and "not independent" not in warnings
    assert "a guess, worth 5 observations" in (folder / "out" / "report.html").read_text()
    sold = pd.read_csv(folder / "days.csv")["sold"]
    assert result.details.input_fits["demand"].data[-1] == pytest.approx(np.mean(sold < 26))
    assert study.optimize(60, assessment=300, jobs=2).estimate == result.estimate
    again = Study.from_file(folder / "study.toml").optimize(60, assessment=300, out=folder / "out")
    assert again.estimate == result.estimate


@pytest.mark.parametrize("method", [name for name in METHODS if name != "auto"])
def test_every_other_method_takes_them(study, method):
    # The mean need is about 250, and the best stock is a little above it.
    assert 200 < study.optimize(120, method, assessment=0).x["stock"] < 360


def test_a_scenario_scales_and_shifts_them(study):
    usual, more = (study.evaluate({"stock": 0}, 60, scenario=name).estimate for name in (None, "more"))
    assert more / usual == pytest.approx(2, rel=0.05)  # the guess has a mean of 22


def test_another_guess_or_serial_is_another_study(tmp_path):
    def run(**inputs):
        study = Study(lambda x, inputs, seed: x["a"] * inputs["b"].sample(), {"a": Real(0, 1)}, inputs)
        return study.optimize(10, "random", assessment=0, out=tmp_path / "out")

    values = scores(30, np.random.default_rng(0))
    run(b=fit(values, "dp"))
    for changed in (fit(values, "dp", serial=True), guess(mean=1, sd=1)):
        with pytest.raises(InputError, match="the input b changed"):
            run(b=pickle.loads(pickle.dumps(changed)))
    assert guess(mean=1, sd=1).recipe != guess(mean=1, sd=1, weight=6).recipe


def test_busy_and_quiet_days_are_balanced(folder):
    sampler = InputSampler(
        {"calls": read_input(folder / "days.csv", "day", rates="weekday", counts="calls")}, 0
    )
    streams = Balancer(sampler, {"calls": 20}, 30).streams(30, 0)
    levels = [busyness(sampler.stream_key("calls", stream), 1) for stream in streams]
    assert abs(np.mean(levels)) < 0.2 / np.sqrt(30) and np.std(levels) == pytest.approx(1, abs=0.2)
