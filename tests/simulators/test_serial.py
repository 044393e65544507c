"""Dependent draws, from the data to the stream."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.processes import on_and_off, scores
from inputmodels import InputError, fit, read_input
from inputmodels.autoregression import dependence_posterior, with_unknown_level
from inputmodels.dependence import Dependence
from inputmodels.distributions import Discrete, Frozen
from inputmodels.independence import dependence_warnings
from inputmodels.serial import Serial
from inputmodels.stretches import Stretches
from simulators.replication.streams import open_stream
from surrogates.wasserstein import main_directions, squared_wasserstein

NORMAL = Frozen(stats.norm())


def series(coefficients, pattern=(0,), margin=NORMAL):
    return Serial(margin, Dependence(np.array(coefficients, float), np.array(pattern, float), 0.7))


def correlations(values, lags=(1, 2, 7)):
    return np.array([np.corrcoef(values[lag:], values[:-lag])[0, 1] for lag in lags])


def latent(size, *model):
    return scores(size, np.random.default_rng(0), *model)


@cache
def persistent():
    return fit(100 + 10 * latent(600, [0.7]), serial=True)


def test_a_stream_has_its_autoregressions_correlations_from_the_first_draw():
    drawn = series([0.5, 0.3])
    first = 0.5 / 0.7  # Yule and Walker
    assert drawn.dependence.correlations[:3] == pytest.approx([1, first, 0.5 * first + 0.3])
    starts = np.array([open_stream(drawn, key).sample(3) for key in range(2000)])
    assert np.cov(starts.T)[0] == pytest.approx([1, first, 0.5 * first + 0.3], abs=0.08)
    assert starts.var(axis=0) == pytest.approx(1, abs=0.08)


def test_a_cycle_leaves_the_margin_as_it_is():
    drawn = series([0.3], [2, -1, -1, 0, 0, 1, -1], Frozen(stats.expon()))
    values = open_stream(drawn, 1).sample(20_000)
    assert stats.kstest(values, "expon").statistic < 0.015
    assert stats.spearmanr(values[7:], values[:-7]).statistic == pytest.approx(
        drawn.dependence.correlations[7], abs=0.06
    )


def test_draws_do_not_depend_on_how_they_are_asked_for_and_stay_aligned():
    drawn = series([0.5, 0, 0.2], [1, 0, -1])
    stream, whole = open_stream(drawn, 3), open_stream(drawn, 3).sample(200)
    pieces = [stream.sample(), *stream.sample(50), *stream.sample(0), *(stream.sample() for _ in range(149))]
    assert pieces == pytest.approx(whole) and stream.draws_taken() == 200
    one, other = (open_stream(series([each]), 3).sample(200) for each in (0.5, 0.6))
    assert np.corrcoef(one, other)[0, 1] > 0.98
    assert np.array_equal(open_stream(series([]), 3).sample(9), open_stream(NORMAL, 3).sample(9))


def test_the_posterior_has_the_errors_of_an_autoregression():
    rng = np.random.default_rng(0)
    draws = [persistent().draw(rng) for _ in range(600)]
    lag_one = [each.dependence.correlations[1] for each in draws if isinstance(each.dependence, Dependence)]
    seen = correlations(latent(600, [0.7]))[0]
    assert np.mean(lag_one) == pytest.approx(seen, abs=0.02)
    assert np.std(lag_one) == pytest.approx(np.sqrt((1 - seen**2) / 600), rel=0.3)
    error = 10 * latent(600, [0.7]).std() * np.sqrt((1 + seen) / (1 - seen) / 600)
    assert np.std([each.mean() for each in draws]) == pytest.approx(error, rel=0.25)
    assert (persistent().size, persistent().warnings) == (600, ())


@pytest.mark.parametrize(
    "process",
    [
        lambda size: np.floor(3 * np.maximum(latent(size, [0.8]) - 0.2, 0)),
        lambda size: latent(size, [0.9], [-0.5]),
        lambda size: latent(size, [0.4]) + np.resize([0, 0, 0, 0, 1, 2, -1], size),
        lambda size: latent(size, [-0.5]),
    ],
    ids=["zeros", "spells", "weekly", "alternating"],
)
def test_draws_depend_on_each_other_as_the_process_does(process):
    values = process(1000)
    drawn = open_stream(fit(values, "empirical", serial=True).empirical(), 1).sample(30_000)
    assert correlations(drawn) == pytest.approx(correlations(process(30_000)), abs=0.1)
    assert set(drawn) <= set(values)


def test_stretches_of_the_data_keep_the_margin_and_have_the_correlations_that_they_state():
    drawn = Serial(NORMAL, Stretches(latent(300, [0.7]), np.random.default_rng(0)))
    whole, stream = open_stream(drawn, 1).sample(60_000), open_stream(drawn, 1)
    assert stats.kstest(whole, "norm").statistic < 0.015
    assert stats.kstest([open_stream(drawn, key).sample() for key in range(600)], "norm").pvalue > 0.01
    assert correlations(whole) == pytest.approx(drawn.dependence.correlations[[1, 2, 7]], abs=0.04)
    pieces = [stream.sample(), *stream.sample(50), *stream.sample(0), *(stream.sample() for _ in range(149))]
    assert pieces == whole[:200].tolist()
    totals = [
        each.reshape(-1, 200).sum(axis=1) for each in (whole, open_stream(series([0.7]), 1).sample(60_000))
    ]
    assert np.corrcoef(totals)[0, 1] > 0.7  # common random numbers


def test_stretches_weigh_a_margin_as_a_block_bootstrap_does():
    values, rng = latent(120, [0.8]), np.random.default_rng(0)
    data = Discrete(values, np.ones(120))
    means = [data.distorted(Stretches(values, rng).distortion).mean() for _ in range(2000)]
    blocks = values[(rng.integers(120, size=(2000, 6, 1)) + np.arange(20)) % 120].mean(axis=(1, 2))
    assert np.mean(means) == pytest.approx(values.mean(), abs=0.02)
    assert np.std(means) == pytest.approx(blocks.std() * np.sqrt(6 / 7), rel=0.08)  # Dirichlet weights


def test_the_levels_variance_is_that_of_generalized_least_squares():
    covariance = 0.7**2 / (1 - 0.9**2) * 0.9 ** np.abs(np.subtract.outer(range(40), range(40)))
    assert series([0.9]).dependence.level_variance(40) == pytest.approx(40 / np.linalg.inv(covariance).sum())


def test_an_unknown_level_offsets_the_bias_toward_short_memory():
    rng, found = np.random.default_rng(0), []
    for _ in range(8):
        ranks = stats.rankdata(scores(60, rng, [0.8]))
        states = dependence_posterior((ranks - 1) / 60, ranks / 60)[0]
        both = states, with_unknown_level(states, 60)
        found.append([np.mean([state.dependence.correlations[1] for state in each]) for each in both])
    before, after = np.mean(found, axis=0)
    assert before < after and abs(after - 0.8) < abs(before - 0.8)


@pytest.mark.parametrize("split", [{}, {"cycle": 2}])
@pytest.mark.parametrize(
    ("rise", "stocks", "warned"), [(0, (17, 30), False), (7, (21, 21), True), (7, (30, 21), True)]
)
def test_a_shift_is_judged_by_demand_and_not_by_the_stock_that_cut_it(split, rise, stocks, warned):
    demand, stock = 20 + 4 * latent(200) + np.repeat([0, rise], 100), np.repeat(stocks, 100)
    frame = pd.DataFrame({"sold": np.minimum(demand, stock), "stock": stock})
    model = read_input(frame, "sold", censored="sold >= stock", serial=True, model="dp", **split)
    assert any("level shift" in warning for warning in model.warnings) == warned


def test_the_interval_allows_for_a_series_that_is_no_autoregression():
    def while_on(values):
        both = (values[1:] > 0) & (values[:-1] > 0)
        return np.corrcoef(values[1:][both], values[:-1][both])[0, 1]

    rng = np.random.default_rng(0)
    model = fit(on_and_off(600, rng), serial=True)  # whose amounts are independent while it is on
    low, high = np.quantile(
        [while_on(open_stream(model.draw(rng), k).sample(3000)) for k in range(80)], [0.05, 0.95]
    )
    assert low < 0 < high


def test_censoring_does_not_hide_dependence():
    real = latent(800, [0.8])
    model = fit(np.minimum(real, 0), "normal", censored=real > 0, serial=True)
    assert model.fitted().dependence.correlations[1] == pytest.approx(correlations(real)[0], abs=0.05)


def test_independent_data_stays_independent():
    model, rng = fit(latent(300), "dp", serial=True), np.random.default_rng(0)
    assert "none found" in model.description
    assert np.mean([not model.draw(rng).dependence.correlations[1:].any() for _ in range(100)]) > 0.6


def test_the_kernel_and_the_advice_see_dependence_alone():
    draws = [series([each]) for each in (0, 0.2, 0.4, 0.8)]
    distances = squared_wasserstein(draws)[0]
    assert distances[0] == 0 < distances[1] < distances[2] < distances[3]
    assert abs(np.corrcoef(main_directions(draws, 1)[:, 0], [0, 0.2, 0.4, 0.8])[0, 1]) > 0.98


@pytest.mark.parametrize("by", ["weekday", "number"])
def test_one_series_runs_through_the_weekdays(by):
    days = pd.date_range("2024-01-01", periods=420)
    frame = pd.DataFrame({"day": days, "number": days.day_of_week})
    frame["sold"] = 10 * frame["number"] + latent(420, [0.7])
    drawn = read_input(frame, "sold", by=by, serial=True, model="dp").empirical()
    stream, weekdays = open_stream(drawn, 1), np.arange(7000) % 7
    values = np.array([stream[day].sample() for day in weekdays.tolist()])
    assert correlations(values - 10 * weekdays) == pytest.approx(correlations(latent(420, [0.7])), abs=0.1)
    again = open_stream(drawn, 1)
    assert [again[0].sample(1)[0], again[1].sample(), again[2].sample(1)[0]] == values[:3].tolist()
    assert stream.draws_taken() == 7000


def test_each_shop_has_a_series_of_its_own():
    sold = np.c_[latent(300, [0.8]), scores(300, np.random.default_rng(1))].ravel()
    frame = pd.DataFrame({"shop": ["a", "b"] * 300, "sold": sold})
    stream = open_stream(read_input(frame, "sold", by="shop", serial=True, model="dp").empirical(), 1)
    found = [correlations(stream[shop].sample(5000))[0] for shop in "ab"]
    assert found == pytest.approx([0.8, 0], abs=0.1)


def test_the_warnings_name_the_option():
    assert "serial=True" in dependence_warnings(latent(300, [0.6]))[0]
    walk = fit(latent(100).cumsum(), "dp", serial=True)
    assert "changes so slowly" in walk.warnings[-1]


@pytest.mark.parametrize(
    ("values", "message"),
    [([1, 5, 2], "at least 20"), (np.arange(30), "order of size"), (["a", "b"] * 20, "labels")],
)
def test_mistakes(values, message):
    with pytest.raises(InputError, match=message):
        fit(values, serial=True)
