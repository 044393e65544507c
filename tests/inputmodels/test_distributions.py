import numpy as np
import pytest
from scipy import stats

from inputmodels.distributions import MAX_ATOMS, Discrete, Frozen, Histogram, Lattice

LEVELS = (np.arange(200_000) + 0.5) / 200_000

DISTRIBUTIONS = {
    "few atoms": Discrete([5, 1, 3], [1, 2, 5]),
    "many atoms": Discrete(np.arange(1000) ** 1.5, np.arange(1000.0) % 7),
    "histogram": Histogram(np.array([0, 0, 1, 4, 9.0]), np.array([2, 1, 0, 3.0])),
    "whole histogram": Histogram(np.array([-1.5, 0.5, 1.5, 7.5]), np.array([1, 2, 3.0]), Lattice(6)),
    "rounded histogram": Histogram(np.array([0.5, 3.5, 4.5]), np.array([1, 2.0]), Lattice(0.1, 1)),
    "frozen": Frozen(stats.gamma(3)),
    "whole frozen": Frozen(stats.binom(5, 0.3)),
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_moments_and_marginals_agree_with_the_quantiles(name):
    distribution = DISTRIBUTIONS[name]
    values = distribution.quantile(LEVELS)
    assert np.all(np.diff(values) >= 0)
    assert (distribution.mean(), distribution.std()) == pytest.approx((values.mean(), values.std()), rel=1e-3)
    (marginal,) = distribution.marginals()
    assert len(marginal.values) <= MAX_ATOMS
    assert marginal.weights @ marginal.values == pytest.approx(values.mean(), rel=0.01)


def test_a_histogram_has_atoms_and_gaps():
    values = DISTRIBUTIONS["histogram"].quantile(np.array([0, 0.33, 5 / 12, 0.75]))
    assert values == pytest.approx([0, 0, 0.5, 6.5])


def test_a_lattice_gives_its_own_points_to_the_very_ends():
    levels = np.r_[0, LEVELS, 1 - 1e-16]
    whole = DISTRIBUTIONS["whole histogram"].quantile(levels)
    assert whole.dtype == np.int64
    assert set(whole) == set(range(-6, 43, 6))
    assert set(DISTRIBUTIONS["rounded histogram"].quantile(levels)) == {0.1, 0.2, 0.3, 0.4}
