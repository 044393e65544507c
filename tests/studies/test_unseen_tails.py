"""A result says whether the tail that censoring hid decides its answer."""

import numpy as np
import pytest

from benchmarks.censoring import STOCK, call_centre, finding, shop
from inputmodels import fit
from optimize import Choice, Integer
from studies import Study, load
from studies.analysis.partial_effect import partial_effect

DEMAND = np.random.default_rng(0).gamma(6, 20 / 6, 200)
MILD = {"the choice seems not to", "seems not to matter"}


def sales(*model, **options):
    return {"demand": fit(np.minimum(DEMAND, STOCK), *model, censored=DEMAND >= STOCK, **options)}


def takings(x, inputs, seed):
    sold = np.minimum(inputs["demand"].sample(30), x["order"]).mean()
    return {"cost": 0.05 * x["order"] - sold, "left": x["order"] - sold}


@pytest.mark.parametrize(
    ("penalized", "expected"), [(False, "seems not to matter"), (True, "the choice seems not to")]
)
def test_an_order_well_below_the_stock_gets_a_milder_warning(penalized, expected):
    """A run may be unable to tell, but most can, and none blames the tail for the choice."""
    results = [shop(0.3, 1, penalized, True, seed).optimize(300) for seed in range(5)]
    assert all(each.x["order"] < 0.8 * STOCK and finding(each) != "the choice depends" for each in results)
    mild = [each for each in results if finding(each) == expected]
    assert len(mild) >= 3
    for result in mild:
        (warning,) = result.warnings
        assert "never observed" in warning and ("the estimate of cost rests" in warning) == penalized
        assert "cut off" not in result.regret.advice
        assert ("To be surer of cost, observe demand in full" in str(result)) == penalized


@pytest.mark.parametrize("penalized", [False, True])
def test_an_order_above_the_stock_rests_on_the_tail(penalized, tmp_path):
    result = shop(0.95, 30, penalized, False, 0).optimize(300, out=tmp_path)
    assert result.x["order"] > STOCK and finding(result) == "the choice depends"
    assert "Observe some of them in full" in result.warnings[0]
    assert "advice on data" not in result.warnings[0]
    for shown in (str(result), str(load(tmp_path))):
        assert "to choose better, observe demand in full" in shown
        assert all("not cut off" in line for line in shown.splitlines() if "more observations" in line)
    page = (tmp_path / "report.html").read_text()
    assert "Which plan is best depends" in page and "count only on observations that are not cut off" in page
    assert result.replications == {"search": 300, "assessment": 100, "failed": 0}


@pytest.mark.parametrize(
    ("longest", "expected"), [(10, "an estimate depends, and the choice may"), (400, "seems not to matter")]
)
def test_patience_matters_only_where_callers_wait_longer_than_was_seen(longest, expected):
    assert finding(call_centre(longest, 0).optimize(300, assessment=400)) == expected


@pytest.mark.parametrize(("model", "assessment"), [("auto", 0), ("dp", 100), ("empirical", 100)])
def test_the_general_warning_stays_where_nothing_can_be_told(model, assessment):
    study = Study(takings, {"order": Integer(5, 60)}, sales(model), minimize="cost")
    assert finding(study.optimize(100, assessment=assessment)) == "cannot tell"


def test_where_nothing_can_be_told_the_advice_on_data_has_a_condition():
    result = Study(takings, {"order": Integer(5, 60)}, sales("dp"), minimize="cost").optimize(
        200, assessment=200
    )
    demand, lines = result.inputs["demand"], str(result).splitlines()
    assert (demand.tail_moves_plan, demand.tail_moves_estimate) == (None, None)
    advice = [line for line in lines if "more observations" in line]
    assert advice and all(line.endswith("if the new values are not cut off.") for line in advice)


def test_a_plan_at_the_cut_is_not_reassured():
    def simulate(x, inputs, seed, best):
        return {"cost": (x["order"] - best) ** 2 + 0.01 * min(inputs["demand"].sample(), 10)}

    studies = (
        Study(simulate, {"order": Integer(5, 60)}, sales(), parameters={"best": best}) for best in (15, STOCK)
    )
    assert [finding(each.optimize(200, assessment=200)) for each in studies] == [
        "seems not to matter",
        "cannot tell",
    ]


def test_a_limit_that_no_replication_broke_is_no_evidence():
    def simulate(x, inputs, seed):
        return {"swamped": inputs["demand"].sample() > 1000 + x["order"]}

    limit = ["swamped <= 0.1"]
    study = Study(simulate, {"order": Integer(5, 60)}, sales(), minimize="order", outcome_constraints=limit)
    assert finding(study.optimize(100)) == "cannot tell"


def by_the_mean(x, inputs, seed):
    return {"cost": (x["order"] - inputs["demand"].mean()) ** 2}


@pytest.mark.parametrize(
    ("simulate", "order", "inputs", "goal", "method"),
    [
        (takings, Choice([20, 25, 30, 35, 40]), {}, {}, "auto"),
        (takings, Integer(5, 60), {"serial": True}, {}, "random"),
        (takings, Integer(5, 60), {}, {}, "dabno-k"),
        (takings, Integer(5, 60), {}, {"risk": "cvar 0.9"}, "auto"),
        (takings, Integer(5, 60), {}, {"minimize": ["cost", "left"]}, "auto"),
        (by_the_mean, Integer(5, 60), {}, {}, "auto"),
    ],
)
def test_no_kind_of_study_is_reassured_when_the_tail_decides(simulate, order, inputs, goal, method):
    study = Study(simulate, {"order": order}, sales(**inputs), **{"minimize": "cost"} | goal)
    assert finding(study.optimize(120, method)) not in MILD


@pytest.mark.parametrize("within", [False, True])
def test_a_partial_effect_has_the_spread_that_its_error_states(within):
    rng, clusters, found = np.random.default_rng(0), np.arange(120) // 2, []
    for _ in range(300):
        control, own = rng.normal(size=(2, 120))
        cause = control + own + rng.normal(size=60)[clusters]
        values = 3 * cause + control + np.abs(own) * rng.normal(size=120) + 2 * rng.normal(size=60)[clusters]
        found.append(partial_effect(values, cause[:, None], np.c_[np.ones(120), control], clusters, within))
    sizes, errors = np.transpose(found)
    assert sizes.mean() == pytest.approx(3, abs=0.03)
    assert errors.mean() == pytest.approx(sizes.std(), rel=0.15)
    assert partial_effect(values, control[:, None], control[:, None], clusters, within).error == np.inf
