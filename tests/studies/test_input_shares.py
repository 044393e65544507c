"""The advice names one input only where the assessment can tell that it leads."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from inputmodels import fit
from inputmodels.seeding import InputSampler
from optimize import Integer
from studies import Study, load
from studies.analysis.input_shares import contenders, input_shares

DATA = np.random.default_rng(0).normal(10, 2, 30)


def test_an_input_named_alone_leads_and_the_intervals_hold_the_true_shares():
    """The inputs are alike, so the true shares of a weighted sum of their means are the squared weights."""
    rng, names, k = np.random.default_rng(1), list("abcd"), np.arange(100)
    sampler = InputSampler(dict.fromkeys(names, fit(DATA, "dp")), 0)
    means = np.array([[each.mean() for each in sampler.distributions(draw).values()] for draw in range(500)])
    alone, among, held = [], [], []
    for _ in range(150):
        truth, draws = rng.dirichlet(np.full(4, 0.7)), rng.choice(500, 50, replace=False)[k // 2]
        noise = rng.normal(size=51)[(k + 1) // 2] + rng.uniform(0, 0.3) * rng.normal(size=100)
        shares = input_shares(sampler, draws, means[draws] @ np.sqrt(truth) + noise, names)
        leader, named = names[truth.argmax()], contenders(*shares)
        (among if named[1:] else alone).append(leader in named)
        low, high = shares.interval(leader, 0.9)
        held.append(low <= truth.max() <= high)
    assert min(len(alone), len(among)) > 25
    assert min(np.mean(alone), np.mean(among)) >= 0.9
    assert 0.8 < np.mean(held) < 0.98


def staffing(weight):
    def simulate(x, inputs, seed):
        work = inputs["calls"].sample(50).mean() + weight * inputs["mail"].sample(50).mean()
        return {"load": work / (1 + weight) / x["staff"]}

    return Study(
        simulate,
        {"staff": Integer(60, 160)},
        dict.fromkeys(["calls", "mail"], fit(DATA, "dp")),
        minimize="staff",
        outcome_constraints=["load <= 0.1"],
        labels={"calls": "Calls"},
    )


@cache
def result_of(weight, assessment):
    return staffing(weight).optimize(150, assessment=assessment)


def test_a_clear_leader_is_named_with_the_range_of_its_share():
    result = result_of(0.3, 100)
    low, high = result.inputs["calls"].share_interval
    assert [each.may_be_largest for each in result.inputs.values()] == [True, False]
    assert f"measure Calls ({low:.0%} to {high:.0%} of the input uncertainty)" in str(result)
    assert "twice the data on Calls" in result.regret.advice and "larger assessment" not in str(result)
    assert list(result.table("inputs").loc[0, ["share_low", "share_high"]]) == [low, high]


def test_between_equal_inputs_the_advice_is_a_larger_assessment(tmp_path):
    result = staffing(1).optimize(150, assessment=40, out=tmp_path)
    assert all(each.may_be_largest for each in result.inputs.values())
    assert "it takes a larger assessment to tell whether to measure" in result.regret.advice
    for text in (str(load(tmp_path)), (tmp_path / "report.html").read_text()):
        assert "first run a larger assessment" in text and result.regret.advice in text
        assert "more observations would narrow" not in text


@pytest.mark.parametrize("assessment", [4, 10])
def test_without_shares_no_input_is_named_alone(assessment):
    result = result_of(1, assessment)
    assert {each.share_interval for each in result.inputs.values()} == {None}
    assert "larger assessment" in result.regret.advice


def test_a_handful_of_replications_singles_out_no_input():
    result = result_of(0.3, 20)
    assert all(each.share is not None and each.may_be_largest for each in result.inputs.values())


def test_a_result_stored_without_the_errors_shows_its_shares_as_before():
    result = result_of(0.3, 100)
    bare = {
        name: replace(each, share_interval=None, may_be_largest=None) for name, each in result.inputs.items()
    }
    assert f"measure Calls ({bare['calls'].share:.0%} of the input" in str(replace(result, inputs=bare))
