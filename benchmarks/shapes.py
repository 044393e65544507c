"""Synthetic input distributions for the benchmarks.

Each shape has `rvs(size=, random_state=)`, `ppf`, `cdf`, `mean` and `std`, as a frozen SciPy distribution
does. The default input model's settings were chosen on the shapes outside `HELD_OUT`. No held-out shape
is among the simple families that the model averages over.
"""

from functools import cached_property

import numpy as np
from scipy import stats


class Mixture:
    """Picks one of the frozen `parts` for each draw; `shares` are their probabilities."""

    def __init__(self, shares, parts):
        self.shares, self.parts = np.array(shares), parts
        self.whole = all(hasattr(part, "pmf") for part in parts)

    def cdf(self, x):
        return sum(share * part.cdf(x) for share, part in zip(self.shares, self.parts, strict=True))

    @cached_property
    def _table(self):
        levels = stats.norm.cdf(np.linspace(-6.5, 6.5, 4001))
        values = np.unique(np.concatenate([part.ppf(levels) for part in self.parts])).astype(float)
        return self.cdf(values), values

    def ppf(self, u):
        levels, values = self._table
        if self.whole:
            return values[np.minimum(levels.searchsorted(u), len(values) - 1)].astype(np.int64)
        return np.interp(u, levels, values)

    def rvs(self, size=None, random_state=None):
        return self.ppf(np.random.default_rng(random_state).random(size))

    def mean(self):
        return float(self.shares @ [part.mean() for part in self.parts])

    def std(self):
        squares = [part.var() + (part.mean() - self.mean()) ** 2 for part in self.parts]
        return float(np.sqrt(self.shares @ squares))


def lognormal(mean, deviation):
    """The lognormal whose own mean and standard deviation are given."""
    spread = 1 + (deviation / mean) ** 2
    return stats.lognorm(np.sqrt(np.log(spread)), scale=mean / np.sqrt(spread))


_ZERO = stats.randint(0, 1)

_TUNING = {
    "skewed": stats.gamma(2, scale=10),
    "heavy-tailed": stats.lognorm(1, scale=20),
    "bimodal": Mixture([0.7, 0.3], [stats.norm(20, 3), stats.norm(60, 5)]),
    "bounded": stats.uniform(10, 40),
    "counts": stats.nbinom(4, 0.25),
    "many-zeros": Mixture([0.6, 0.4], [_ZERO, stats.gamma(2, scale=10)]),
    "bell": stats.norm(100, 15),
    "hump": stats.beta(2, 3, loc=5, scale=50),
    "shoulder": Mixture([0.8, 0.2], [lognormal(20, 6), lognormal(40, 10)]),
    "power-tail": stats.burr12(2, 1.5, scale=20),
}
_HELD_OUT = {
    "skewed-2": stats.invgauss(0.5, scale=40),
    "heavy-tailed-2": stats.betaprime(3, 3.5, scale=20),
    "bimodal-2": Mixture([0.45, 0.55], [stats.gamma(4, scale=2.5), stats.weibull_min(6, scale=45)]),
    "bounded-2": stats.trapezoid(0.15, 0.7, loc=20, scale=60),
    "counts-2": stats.betabinom(40, 2, 5),
    "many-zeros-2": Mixture([0.5, 0.35, 0.15], [_ZERO, stats.poisson(6), stats.poisson(14)]),
}

SHAPES = _TUNING | _HELD_OUT
HELD_OUT = frozenset(_HELD_OUT)

INVENTORY_DEMAND = Mixture([0.5, 0.5], [lognormal(5000, 5000), lognormal(10000, 5000)])
