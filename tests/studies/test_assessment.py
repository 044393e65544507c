"""Intervals, shares of the uncertainty, advice on data, and warm-up."""

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import ARDRegression

from inputmodels import InputError, fit
from optimize import Integer
from optimize.output_posterior import OutputPosterior
from studies import Study, warm_up
from studies.analysis.input_shares import ard_regression

RNG = np.random.default_rng(0)
ANY = {"k": Integer(0, 1)}


def total(x, inputs, seed):
    return x["k"] + 3 * inputs["a"].sample(20).mean() + inputs["b"].sample(20).mean()


def test_input_uncertainty_and_simulation_noise_are_told_apart():
    a, b = RNG.normal(10, 2, 100), RNG.normal(10, 2, 25)
    study = Study(total, ANY, {"a": fit(a, "dp", alpha=0), "b": fit(b, "dp", alpha=0)})
    result = study.optimize(20, assessment=2000)
    parts = np.array([9 * a.var() / 101, b.var() / 26])
    output = result.outputs["value"]
    assert output.input_sd == pytest.approx(np.sqrt(parts.sum()), rel=0.1)
    assert output.replication_sd == pytest.approx(np.sqrt((9 * a.var() + b.var()) / 20), rel=0.1)
    assert result.interval == pytest.approx(
        stats.norm.interval(0.9, 3 * a.mean() + b.mean(), np.sqrt(parts.sum())), abs=0.25
    )
    assert result.inputs["a"].share == pytest.approx(parts[0] / parts.sum(), abs=0.08)


def test_with_known_inputs_the_interval_is_students():
    values = RNG.normal(size=12)
    assert OutputPosterior(values, chained=False).interval(0.8) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval(0.8)
    )


@pytest.mark.parametrize("noise", [0.1, 1.0, 10.0])
@pytest.mark.parametrize("count", [10, 100])
def test_the_interval_holds_a_further_draw_nine_times_in_ten(noise, count):
    rng, k = np.random.default_rng(1), np.arange(count)
    held = []
    for _ in range(250):
        values = rng.gamma(4, 0.5, count)[k // 2] + noise * rng.normal(size=count)[(k + 1) // 2]
        held.append(
            np.diff(stats.gamma.cdf(OutputPosterior(values, chained=True).interval(0.9), 4, scale=0.5))[0]
        )
    assert 0.85 < np.mean(held) < 0.96


def test_the_advice_names_the_input_that_matters_and_more_of_it_gives_the_width_foreseen():
    rng = np.random.default_rng(2)
    a, b = rng.gamma(9, 1, 4000), rng.gamma(9, 1, 200)

    def run(count):
        return Study(total, ANY, {"a": fit(a[:count], "dp"), "b": fit(b, "dp")}).optimize(20, assessment=1000)

    before = run(50)
    assert "measure a (" in str(before)
    width = np.ptp(before.interval) / 2
    more = before.observations_needed("a", width)
    assert before.width_after("a", more) == pytest.approx(width, rel=0.01)
    assert np.ptp(run(50 + more).interval) == pytest.approx(width, rel=0.25)
    assert before.observations_needed("b", width) is None


def test_with_a_certain_objective_the_advice_is_for_the_outcome_constraint():
    def model(x, inputs, seed):
        return {"staff": x["k"], "load": total(x, inputs, seed)}

    inputs = dict.fromkeys("ba", fit(np.random.default_rng(3).normal(size=30), "dp"))
    result = Study(model, ANY, inputs, minimize="staff", outcome_constraints=["load <= 9"]).optimize(
        20, assessment=100
    )
    assert (result.advice_on, max(result.inputs, key=lambda name: result.inputs[name].share)) == ("load", "a")
    assert result.width_after("a", 30) < np.ptp(result.outputs["load"].interval)


def test_a_comparison_is_far_sharper_than_either_estimate():
    first, second = Study(total, ANY, dict.fromkeys("ab", fit(RNG.normal(size=30), "dp"))).compare(
        [{"k": 0}, {"k": 1}], 40
    )
    assert np.ptp(first.interval) > 0.5
    assert second.difference.interval == pytest.approx((1, 1))
    assert (first.difference, second.difference.probability_better) == (None, 0)


def test_compare_takes_any_iterable_of_decisions_but_not_one_decision():
    study = Study(lambda x, inputs, seed: x["k"], ANY)
    assert [each.estimate for each in study.compare(({"k": k} for k in (0, 1)), 2)] == [0, 1]
    with pytest.raises(InputError, match="use evaluate"):
        study.compare({"k": 0})


@pytest.mark.parametrize(
    ("x", "message"),
    [({"k": 2}, "0 <= k <= 1"), ({"k": 0.5}, "whole"), ({"j": 0}, "no decision 'j'"), ({}, "k has none")],
)
def test_a_decision_outside_the_study_is_refused(x, message):
    with pytest.raises(InputError, match=message):
        Study(total, ANY).evaluate(x)


def test_mser_is_the_cut_with_the_least_standard_error():
    series = 10 * np.exp(-np.arange(1000) / 40) + RNG.normal(size=1000)
    means = series.reshape(-1, 5).mean(axis=1)
    by_definition = np.argmin([means[cut:].var() / (200 - cut) for cut in range(100)])
    assert (warm_up(series).drop, warm_up(series).settled) == (5 * by_definition, True)
    assert not warm_up(np.arange(100.0)).settled


@pytest.mark.parametrize("series", [[[1] * 30, [1] * 40], ["a"] * 30, np.ones((2, 30, 2)), [1] * 19])
def test_warm_up_refuses_what_is_no_series(series):
    with pytest.raises(InputError, match="needs a series"):
        warm_up(series)


def test_a_series_that_a_model_returns_gets_warm_up_advice():
    def model(x, inputs, seed):
        return {"wait": 5 * (np.arange(500) >= 100) + inputs["a"].sample(500)}

    result = Study(model, ANY, {"a": stats.norm()}).optimize(20, assessment=20)
    assert 100 <= result.warm_up["wait"].drop <= 130


def test_an_input_whose_level_costs_either_way_gets_its_share():
    a, b = np.random.default_rng(3).normal(10, 1, (2, 20))

    def simulate(x, inputs, seed):
        return 100 * (inputs["a"].sample(400).mean() - a.mean()) ** 2 + 5 * inputs["b"].sample(400).mean()

    result = Study(simulate, ANY, {"a": fit(a, "dp"), "b": fit(b, "dp")}).optimize(12, assessment=300)
    assert result.inputs["a"].share > 0.85


@pytest.mark.parametrize(("rows", "columns", "noise"), [(400, 10, 1), (12, 4, 1), (10, 24, 1), (60, 6, 0.01)])
@pytest.mark.parametrize("seed", range(5))
def test_the_regression_behind_the_shares_is_scikit_learns(rows, columns, noise, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, columns))
    y = 2 * x[:, 0] - 0.5 * x[:, 1] + noise * rng.normal(size=rows)
    expected = ARDRegression(fit_intercept=False, threshold_lambda=1e8).fit(x, y).coef_
    assert ard_regression(x, y) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("noise", "chances"), [(0.3, [0.5, 0.5, 0.5]), (0, [1, 0, 0])])
def test_a_single_replication_is_sure_of_nothing_unless_the_model_is_not_random(noise, chances):
    def model(x, inputs, seed):
        return {"wait": 12 / x["k"] + noise * np.random.default_rng(seed).normal()}

    study = Study(
        model, {"k": Integer(1, 6)}, minimize="k", outcome_constraints=["wait <= 5"], current={"k": 1}
    )
    result = study.optimize(40, assessment=1)
    (new,), (old,) = result.outcome_constraints, result.current.outcome_constraints
    assert [new.probability, old.probability, result.difference.probability_better] == chances
    assert any("too small to tell" in each for each in result.warnings) == bool(noise)
