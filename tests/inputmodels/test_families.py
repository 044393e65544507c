import numpy as np
import pytest
from scipy import stats

from inputmodels import InputError, fit
from inputmodels.families import FAMILIES, best_family, fit_family
from inputmodels.fitting import FAMILY_NAMES

LEVELS = np.array([0.05, 0.5, 0.95])


def test_fit_knows_every_family():
    assert set(FAMILY_NAMES) == set(FAMILIES)


@pytest.mark.parametrize(
    ("name", "family", "fixed", "parameters"),
    [
        ("exponential", stats.expon, {"floc": 0}, 1),
        ("lognormal", stats.lognorm, {"floc": 0}, 2),
        ("gamma", stats.gamma, {"floc": 0}, 2),
        ("weibull", stats.weibull_min, {"floc": 0}, 2),
        ("normal", stats.norm, {}, 2),
    ],
)
def test_continuous_fits_match_scipy(name, family, fixed, parameters):
    data = np.random.default_rng(1).gamma(3, 2, 200)
    expected, found = family(*family.fit(data, **fixed)), fit_family(data, name)
    assert found.distribution.quantile(LEVELS) == pytest.approx(expected.ppf(LEVELS), rel=1e-4)
    assert found.aic == pytest.approx(2 * parameters - 2 * expected.logpdf(data).sum())


def test_the_negative_binomial_beats_every_fit_on_a_grid():
    data = np.random.default_rng(2).negative_binomial(4, 0.3, 300)
    sizes, chances = np.geomspace(1, 20, 60)[:, None, None], np.linspace(0.1, 0.7, 60)[:, None]
    best = stats.nbinom.logpmf(data, sizes, chances).sum(axis=-1).max()
    assert 4 - 2 * best - 1 < fit_family(data, "negative-binomial").aic <= 4 - 2 * best


def test_poisson_has_the_mean_of_the_data_and_gives_whole_numbers():
    draw = fit([0, 2, 3, 7], "poisson").draw(np.random.default_rng(0))
    assert draw.mean() == 3
    assert draw.quantile(np.array([0.0, 0.5])).tolist() == [0, 3]


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("lognormal", stats.lognorm(1)),
        ("weibull", stats.weibull_min(4)),
        ("normal", stats.norm()),
        ("negative-binomial", stats.nbinom(2, 0.3)),
    ],
)
def test_aic_finds_the_true_family(name, truth):
    assert best_family(truth.rvs(3000, random_state=3)).family == name


def test_the_best_family_keeps_positive_data_positive():
    data = np.abs(np.random.default_rng(4).normal(3, 1, 500))
    assert fit(data).fitted().quantile(np.array([1e-9]))[0] > 0


@pytest.mark.parametrize(
    ("data", "name"), [([0.0, 1.5], "lognormal"), ([1.5, 2.0], "poisson"), ([2.5, 2.5], "gamma")]
)
def test_a_family_refuses_data_that_it_cannot_describe(data, name):
    with pytest.raises(InputError, match=f"The {name} family needs"):
        fit(data, name)
