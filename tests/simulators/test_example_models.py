"""The call centre and the machine shop, as a user would run them."""

from pathlib import Path

import pytest

from studies import Study

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", ["call_centre", "machine_shop"])
def test_the_wrapper_is_short_and_the_model_knows_nothing_of_it(name):
    assert len((EXAMPLES / name / "wrapper.py").read_text().splitlines()) < 15
    model = (EXAMPLES / name / "model.py").read_text()
    assert not any(word in model for word in ("simulators", "inputmodels", "seed"))


def test_the_manual_shows_the_wrapper_as_it_is():
    manual = (EXAMPLES.parent / "docs" / "models.md").read_text(encoding="utf-8")
    assert (EXAMPLES / "call_centre" / "wrapper.py").read_text() in manual


def test_the_call_centre_needs_more_agents_than_its_load(capsys):
    study = Study.from_file(EXAMPLES / "call_centre" / "study.toml")
    few, enough = study.compare([{"agents": 3}, {"agents": 8}], replications=8)
    # About five agents' worth of talk arrives, so three must lose some two calls in five.
    assert 0.3 < few.outputs["lost"].estimate < 0.55
    assert enough.outputs["lost"].estimate < 0.08
    assert enough.estimate < few.estimate
    assert capsys.readouterr().out == ""


def test_the_machine_shop_gives_one_result_with_one_job_or_two():
    study = Study.from_file(EXAMPLES / "machine_shop" / "study.toml")
    one, two = (
        study.optimize(budget=60, assessment=10, method="random", jobs=jobs, batch=4) for jobs in (1, 2)
    )
    assert (one.x, one.estimate, one.interval) == (two.x, two.estimate, two.interval)
    assert one.replications["failed"] == 0
    assert not [each for each in one.warnings if "seed" in each or "never drew" in each]
    assert one.x["repairers"] >= 2  # ten machines bring more than one repairer's worth of work
