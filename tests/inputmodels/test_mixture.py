"""What users can rely on in "auto" and "dp-mixture"."""

import pickle

import numpy as np
import pytest
from scipy import stats

from inputmodels import fit

pytestmark = pytest.mark.filterwarnings("error")

LEVELS = np.r_[0, (np.arange(200) + 0.5) / 200, 1 - 1e-16]
both_models = pytest.mark.parametrize("model", ["auto", "dp-mixture"])


def quantiles(model, count=200, levels=LEVELS):
    rng = np.random.default_rng(0)
    return np.array([model.draw(rng).quantile(levels) for _ in range(count)])


def awkward_data():
    rng = np.random.default_rng(1)
    return {
        "two observations": np.array([2.5, 7.25]),
        "two counts": np.array([3, 4]),
        "tail that ends at zero": np.array([1.5, 2.0]),
        "one amount among zeros": np.array([0, 0, 0, 37.2]),
        "one count among zeros": np.array([0, 0, 0, 370]),
        "nearly constant": np.array([5.5] * 50 + [5.75]),
        "last digit": np.array([0.3, 0.1 + 0.2, 0.3, 0.1 + 0.2 + 1e-16]),
        "negative": -rng.gamma(2, 3, 40),
        "both signs": rng.standard_t(2, 80),
        "whole with both signs": rng.integers(-5, 9, 60),
        "offset": 1e12 + rng.normal(size=60),
        "whole offset": 10**15 + rng.poisson(5, 60),
        "outlier": np.r_[rng.normal(10, 1, 99), 1e12],
        "outliers on both sides": np.r_[rng.normal(10, 1, 98), 1e9, -1e15],
        "huge": 1e200 * rng.gamma(2, size=30),
        "tiny": 1e-200 * rng.gamma(2, size=30),
        "many magnitudes": rng.gamma(0.05, size=200),
        "large counts": rng.lognormal(12, 2, 200).astype(int),
        "rare events": rng.poisson(0.3, 200),
        "plenty": rng.gamma(2, size=100_000),
    }


@both_models
@pytest.mark.parametrize("name", awkward_data())
def test_awkward_data_gives_sound_draws(name, model):
    data = awkward_data()[name]
    fitted = fit(data, model)
    values = quantiles(fitted)
    assert values.dtype == data.dtype
    assert np.all(np.isfinite(values))
    assert np.all(np.diff(values) >= 0)
    assert np.isfinite(fitted.draw(np.random.default_rng(0)).std())
    for keeps_sign in (np.greater, np.greater_equal, np.less):
        assert keeps_sign(values, 0).all() or not keeps_sign(data, 0).all()
    for cut in np.quantile(data, [0.25, 0.5, 0.75], method="lower"):
        assert np.mean(values <= cut) == pytest.approx(
            np.mean(data <= cut), abs=0.6 / np.sqrt(len(data)) + 0.01
        )


@both_models
@pytest.mark.parametrize(
    "data", [[4.5], [7, 7], [0, 0, 0], [-2.5] * 9, [0, 1, 0], [3, 8] * 5, [1.3, np.pi, 9.1] * 4]
)
def test_constants_and_choices_give_their_own_values_alone(data, model):
    assert set(quantiles(fit(data, model)).ravel()) == set(data)


@both_models
@pytest.mark.parametrize("sizes", [[6, 12, 24], [1, 2, 10, 50], [0.5, 1.0, 2.5]])
def test_pack_sizes_are_respected(sizes, model):
    data = np.random.default_rng(2).choice(sizes, 100)
    values = quantiles(fit(data, model))
    assert [np.mean(values == size) for size in sizes] == pytest.approx(
        [np.mean(data == size) for size in sizes], abs=0.04
    )


@both_models
@pytest.mark.parametrize("whole", [False, True])
def test_masses_at_zero_and_at_a_cap_have_their_beta_posteriors(whole, model):
    amounts = np.random.default_rng(3).uniform(1, 900, 50)
    data = np.r_[np.zeros(30), np.full(20, 900), np.rint(amounts) if whole else amounts]
    values = quantiles(fit(data, model), 1000)
    for value, count in ((0, 30), (900, 20)):
        shares, expected = np.mean(values == value, axis=1), stats.beta(count, 100 - count)
        assert shares.mean() == pytest.approx(expected.mean(), abs=0.01)
        assert shares.std() == pytest.approx(expected.std(), rel=0.1)


@both_models
@pytest.mark.parametrize(
    ("data", "low", "high"), [([2.2, 4.1, 5.7], 2, 6), ([1, 3, 4], 0, 5), ([0.2, 1.1, 3.7], -1, 4.5)]
)
def test_draws_reach_the_bounds_and_no_further(data, low, high, model):
    values = quantiles(fit(data, model, bounds=(low, high)))
    assert low <= values.min() < low + 0.01
    assert high - 0.01 < values.max() <= high


@both_models
@pytest.mark.parametrize("factor", [1e-6, 3600 / 7])
@pytest.mark.parametrize("decimals", [15, 1])
def test_the_unit_does_not_matter(decimals, factor, model):
    data = np.round(np.random.default_rng(4).gamma(2, 1, 60), decimals)
    scaled, plain = (quantiles(fit(values, model), levels=LEVELS[1:-1]) for values in (data * factor, data))
    np.testing.assert_allclose(scaled / factor, plain, rtol=1e-3)


@both_models
def test_a_draw_depends_on_the_data_and_the_generator_alone(model):
    data = np.random.default_rng(5).gamma(2, 3, 40)
    fitted = fit(data, model)
    first = quantiles(fitted)
    for twin in (fitted, pickle.loads(pickle.dumps(fitted)), fit(data[::-1], model)):
        assert np.array_equal(quantiles(twin), first)


@both_models
@pytest.mark.parametrize("size", [300, 3000])
def test_thousands_of_draws_are_distinct_uncorrelated_and_as_wide_as_theory_says(size, model):
    data = np.random.default_rng(6).gamma(3, 2, size)
    fitted, rng = fit(data, model), np.random.default_rng(0)
    means = np.array([fitted.draw(rng).mean() for _ in range(3000)])
    assert len(set(means)) == len(means)
    assert abs(np.corrcoef(means[1:], means[:-1])[0, 1]) < 0.07
    assert means.std() == pytest.approx(stats.sem(data), rel=0.15)
    assert abs(means.mean() - data.mean()) < 0.4 * stats.sem(data)


@both_models
def test_a_small_sample_has_a_tail_that_few_draws_can_average(model):
    beyond = []
    for data in np.random.default_rng(7).lognormal(0, 1, (8, 10)):
        values = quantiles(fit(data, model), 300)[:, 1:-1]
        beyond.append(np.mean(values > data.max()))
        assert stats.variation(values.mean(axis=1)) < 1
    assert 0.04 < np.mean(beyond) < 0.15  # an eleventh observation is the largest 1 time in 11


@both_models
def test_the_gap_between_two_modes_stays_empty(model):
    rng = np.random.default_rng(8)
    values = quantiles(fit(np.r_[rng.normal(20, 3, 70), rng.normal(60, 5, 30)], model))
    assert np.mean((values > 32) & (values < 44)) < 0.015


def test_the_default_finds_a_sharp_edge():
    values = quantiles(fit(np.random.default_rng(9).uniform(10, 50, 300)))
    assert np.mean(values[:, 1:-1] > 50.5) < 0.003
