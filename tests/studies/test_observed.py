import numpy as np
import pytest

from inputmodels import InputError, fit
from optimize import Integer
from studies import Study

DEMAND = np.random.default_rng(0).gamma(4, 5, 300)


def short(x, inputs, seed):
    return {"short": float(np.maximum(inputs["demand"].sample(20) - x["stock"], 0).mean())}


def days(count, scale=5.0, seed=1):
    return np.maximum(np.random.default_rng(seed).gamma(4, scale, (count, 20)) - 25, 0).mean(axis=1)


def run(observed):
    study = Study(
        short, {"stock": Integer(20, 30)}, {"demand": fit(DEMAND, "dp")}, minimize="0.2*stock + short",
        current={"stock": 25}, observed=observed,
    )  # fmt: skip
    return study.optimize(20, assessment=60)


def test_a_right_model_reproduces_what_was_observed():
    result = run({"short": days(30)})
    (seen,) = result.observed
    assert seen.reproduced and seen.count == 30 and seen.observed == pytest.approx(days(30).mean())
    assert seen.interval[0] < result.current.outputs["short"].interval[0]
    assert not any("observed" in warning for warning in result.warnings)


def test_a_wrong_model_and_an_unknown_output_are_warned_of():
    result = run({"short": days(30, scale=6.5), "shrot": 2})
    assert not result.observed[0].reproduced
    assert any("does not reproduce what was observed: short is" in each for each in result.warnings)
    assert any("no output 'shrot'" in each for each in result.warnings)


@pytest.mark.parametrize("values", [[], [1, float("nan")], "4.2", [None]])
def test_observed_values_must_be_numbers(values):
    with pytest.raises(InputError, match="finite numbers"):
        run({"short": values})


def test_observed_values_need_todays_decision():
    with pytest.raises(InputError, match="Give current"):
        Study(short, {"stock": Integer(20, 30)}, {"demand": fit(DEMAND, "dp")}, observed={"short": 2})


def test_a_study_file_reads_observed_values_from_a_file(tmp_path):
    (tmp_path / "model.py").write_text(
        "def run(x, inputs, seed):\n    return {'late.9': seed % 2, 'c': x['a']}\n"
    )
    (tmp_path / "days.csv").write_text("hour,late\n9,0.4\n10,9\n9,0.6\n")
    (tmp_path / "study.toml").write_text(
        'model = "model.py:run"\nminimize = "c"\ncurrent = { a = 2 }\n'
        'decisions.a = { type = "integer", low = 1, high = 3 }\n'
        '[observed]\nlate.9 = { file = "days.csv", column = "late", where = "hour = 9" }\nc = 2\n'
    )
    result = Study.from_file(tmp_path / "study.toml").optimize(12, assessment=20)
    assert [(each.output, each.observed, each.reproduced) for each in result.observed] == [
        ("late.9", 0.5, True),
        ("c", 2, True),
    ]


def hourly(x, inputs, seed):
    return {"cost": x["a"], "wait": np.random.default_rng(seed).normal([1, 5, 9], 0.1)}


def hourly_study(observed):
    return Study(hourly, {"a": Integer(1, 3)}, minimize="cost", current={"a": 2}, observed=observed)


def test_a_part_of_a_list_is_compared_though_no_limit_names_the_list(tmp_path):
    result = hourly_study({"wait.1": 5, "wait.2": 5, "wait.3": 5}).optimize(12, assessment=10, out=tmp_path)
    assert [each.estimate for each in result.observed] == pytest.approx([5, 9], abs=0.2)
    assert any("no output 'wait.3'" in each for each in result.warnings)
    assert hourly_study(None).optimize(12, assessment=10, out=tmp_path).x == result.x


def test_a_run_stored_without_the_parts_resumes_and_says_so(tmp_path):
    hourly_study(None).optimize(12, assessment=10, out=tmp_path)
    result = hourly_study({"wait.1": 5}).optimize(12, assessment=10, out=tmp_path)
    assert any("hold 'wait' only as one number" in each for each in result.warnings)
