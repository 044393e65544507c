"""Quick quantiles for the SciPy families whose `ppf` has to search, at microseconds a value."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

Inverse = Callable[[NDArray[np.float64]], NDArray[Any]]

_SMOOTH = {"beta", "chi2", "erlang", "f", "gamma", "invgamma", "invgauss", "t"}
_COUNTS = {"betabinom", "binom", "hypergeom", "nbinom", "poisson"}
_REACH = 5.5  # normal scores; SciPy answers for the few values beyond
_NODES = 2000
_TOLERANCE = 1e-9
_MOST_COUNTS = 100_000


def quick_inverse(frozen: Any) -> Inverse:
    """Return `frozen.ppf`, or a table that is checked to agree with it to a relative 1e-9."""
    family = getattr(getattr(frozen, "dist", None), "name", None)
    table = _spline(frozen) if family in _SMOOTH else _counts(frozen) if family in _COUNTS else None
    if table is None:
        return frozen.ppf

    def inverse(u: NDArray[np.float64]) -> NDArray[Any]:
        values, far = table(u), np.abs(u - 0.5) > ndtr(_REACH) - 0.5
        if far.any():
            values[far] = frozen.ppf(u[far])
        return values

    return inverse


def _spline(frozen: Any) -> Inverse | None:
    """Interpolate in the normal score, on the log scale above the support's lower end if it has one."""
    from scipy.interpolate import CubicSpline

    scores = np.linspace(-_REACH, _REACH, 2 * _NODES + 1)
    exact, (low, high) = frozen.ppf(ndtr(scores)), frozen.support()
    bounded = np.isfinite(low)
    if not np.all(np.isfinite(exact) & (exact > low)):
        return None
    spline = CubicSpline(scores[::2], np.log(exact[::2] - low) if bounded else exact[::2])

    def table(u: NDArray[np.float64]) -> NDArray[Any]:
        values = spline(ndtri(u).clip(-_REACH, _REACH))
        return np.minimum(low + np.exp(values), high) if bounded else values

    spread = exact[5 * _NODES // 4] - exact[3 * _NODES // 4]
    agrees = np.allclose(table(ndtr(scores)), exact, rtol=_TOLERANCE, atol=_TOLERANCE * spread)
    return table if agrees else None


def _counts(frozen: Any) -> Inverse | None:
    low, high = frozen.ppf(ndtr([-_REACH, _REACH]))
    if not high - low < _MOST_COUNTS:
        return None
    below = frozen.cdf(np.arange(low, high))
    return lambda u: low + below.searchsorted(u)
