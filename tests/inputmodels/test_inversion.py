import numpy as np
import pytest
from scipy import stats

from inputmodels.inversion import quick_inverse

LEVELS = np.r_[np.random.default_rng(0).random(2000), 1e-12, 1e-7, 1 - 1e-7, 1 - 1e-12]


@pytest.mark.parametrize(
    "frozen",
    [
        stats.gamma(0.3),
        stats.gamma(9, 5, 1e6),
        stats.beta(2, 5),
        stats.t(4),
        stats.poisson(3, 1),
        stats.nbinom(2, 0.01),
    ],
)
def test_a_table_gives_scipys_quantiles(frozen):
    inverse = quick_inverse(frozen)
    assert inverse != frozen.ppf
    assert inverse(LEVELS) == pytest.approx(frozen.ppf(LEVELS), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("frozen", [stats.gamma(0.001), stats.poisson(1e12), stats.expon()])
def test_scipy_answers_where_no_table_would_do_or_help(frozen):
    assert quick_inverse(frozen) == frozen.ppf
