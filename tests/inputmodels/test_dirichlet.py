import numpy as np
import pytest
from scipy import stats

from inputmodels import fit
from inputmodels.dirichlet import MAX_CELLS, break_sticks


def draws(model, count):
    rng = np.random.default_rng(0)
    return [model.draw(rng) for _ in range(count)]


def atoms(model, count=300):
    return np.concatenate([draw.values for draw in draws(model, count)])


def assert_moments(sample, mean, variance):
    error = np.sqrt(len(sample))
    assert abs(sample.mean() - mean) < 4 * sample.std() / error
    assert abs(sample.var() - variance) < 4 * np.std((sample - sample.mean()) ** 2) / error


@pytest.mark.parametrize(("size", "alpha"), [(10, 1), (10, 25), (1000, 1), (50_000, 1)])
def test_posterior_moments_match_the_formulas(size, alpha):
    data = np.random.default_rng(size).lognormal(size=size)
    top, cut, total = data.max(), np.quantile(data, 0.8), alpha + size
    sample = draws(fit(data, "dp", alpha=alpha), 3000)

    mean = (alpha * top / 2 + data.sum()) / total
    square = (alpha * top**2 / 3 + data @ data) / total
    assert_moments(np.array([draw.mean() for draw in sample]), mean, (square - mean**2) / (total + 1))

    mass = (alpha * cut / top + np.sum(data <= cut)) / total
    masses = np.array([draw.weights[draw.values <= cut].sum() for draw in sample])
    assert_moments(masses, mass, mass * (1 - mass) / (total + 1))
    assert max(len(draw.values) for draw in sample) < MAX_CELLS + 100


def test_the_first_stick_is_beta():
    rng = np.random.default_rng(0)
    sticks = [break_sticks(3.0, rng) for _ in range(2000)]
    assert np.allclose([weights.sum() for weights in sticks], 1)
    assert stats.kstest([weights[0] for weights in sticks], stats.beta(1, 3).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("data", "bounds", "low", "high"),
    [
        ([2.5, 9.5], None, 0, 9.5),
        ([-3.5, 4.0], None, -3.5, 4),
        ([4, 9], None, 1, 9),
        ([0, 9], None, 0, 9),
        ([2.5, 2.5], None, 2.5, 2.5),
        ([4, 9], (2.5, 12), 3, 12),
        ([4.5, 9.5], (3, None), 3, 9.5),
    ],
)
def test_the_default_base_suits_the_data(data, bounds, low, high):
    values = atoms(fit(data, "dp", bounds=bounds))
    assert values.dtype == np.asarray(data).dtype
    assert low <= values.min() < low + 0.1
    assert high - 0.1 < values.max() <= high


def test_a_given_base_is_truncated_to_the_bounds():
    values = atoms(fit([1.5], "dp", base=stats.expon(scale=2), bounds=(1, 4)))
    assert stats.kstest(values[values != 1.5], stats.truncexpon(1.5, 1, 2).cdf).pvalue > 0.001


def test_a_continuous_base_gives_whole_numbers_for_counts():
    values = atoms(fit([1, 2], "dp", base=stats.uniform(0, 50)))
    assert values.dtype == np.int64
    assert values.max() == 50


def test_alpha_zero_reweights_the_data():
    assert set(atoms(fit([1.5, 4.0], "dp", alpha=0))) == {1.5, 4.0}


def test_labels_get_the_dirichlet_posterior():
    sample = draws(fit(["walk-in"] * 7 + ["booked"] * 2 + ["urgent"], alpha=3), 3000)
    assert sample[0].labels.tolist() == ["booked", "urgent", "walk-in"]
    weights, posterior = np.array([draw.weights for draw in sample]), stats.dirichlet([3, 2, 8])
    for column, mean, variance in zip(weights.T, posterior.mean(), posterior.var(), strict=True):
        assert_moments(column, mean, variance)
