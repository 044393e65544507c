"""Synthetic dependent series for the benchmarks. Each is a function of a length and a generator.

The serial model's settings were chosen on the processes outside `HELD_OUT`. Only those made by `copula` are
of the kind that the model assumes.
"""

from itertools import accumulate

import numpy as np
from scipy import signal, stats

_WARM_UP = 300


def scores(size, rng, ar=(), ma=()):
    """A stationary ARMA series of unit variance."""
    numerator, denominator = np.r_[1, ma], np.r_[1, -np.array(ar)]
    gain = np.linalg.norm(signal.lfilter(numerator, denominator, signal.unit_impulse(2000)))
    return signal.lfilter(numerator, denominator, rng.standard_normal(size + _WARM_UP))[_WARM_UP:] / gain


def copula(margin, ar=(), ma=()):
    def series(size, rng):
        return margin(stats.norm.cdf(scores(size, rng, ar, ma)))

    return series


def spells(size, rng, stays):
    """A Markov chain of 0 and 1, in which state k lasts `stays[k]` steps on average."""
    lengths = rng.geometric(1 / np.array(stays), (size + _WARM_UP, 2)).ravel()
    lengths = lengths[: np.cumsum(lengths).searchsorted(size + _WARM_UP) + 1]
    return np.repeat(np.arange(len(lengths)) % 2, lengths)[_WARM_UP : _WARM_UP + size]


def weekly(size, rng):
    week = np.array([0.7, 0.8, 0.9, 1.0, 1.3, 1.7, 0.6])[(rng.integers(7) + np.arange(size)) % 7]
    return rng.poisson(20 * week * np.exp(0.2 * scores(size, rng, [0.6])))


def regimes(size, rng):
    return rng.gamma(9, np.array([10, 22])[spells(size, rng, (12, 6))] / 9)


def thinned_counts(size, rng):
    """INAR(1): each unit stays with probability 0.6, and a Poisson number joins."""
    values, joining = np.zeros(size + 50, int), rng.poisson(2, size + 50)
    for t in range(1, len(values)):
        values[t] = rng.binomial(values[t - 1], 0.6) + joining[t]
    return values[50:]


def shocks(size, rng):
    """Skewed shocks that fade, so that the series rises quickly and falls slowly."""
    return signal.lfilter([1], [1, -0.7], rng.gamma(1.5, 4, size + _WARM_UP))[_WARM_UP:]


def on_and_off(size, rng):
    return spells(size, rng, (8, 6)) * (1 + rng.poisson(5, size))


def three_levels(size, rng):
    """Counts whose mean is drawn afresh, from three, every ten steps on average."""
    spell = np.cumsum(rng.random(size) < 0.1)
    return rng.poisson(rng.choice([4, 10, 20], spell[-1] + 1, p=[0.3, 0.5, 0.2])[spell])


def fading_peaks(size, rng):
    """Each value is the larger of a fresh one and 80% of the last."""
    fresh = rng.lognormal(2, 0.7, size + 50)
    return np.fromiter(accumulate(fresh, lambda last, new: max(0.8 * last, new)), float)[50:]


def contracts(size, rng):
    """Counts from contracts that begin at random and overlap. Each lasts a lognormal time, 9 on average."""
    total = size + _WARM_UP
    begins = rng.uniform(0, total, rng.poisson(0.6 * total))
    ends = begins + rng.lognormal(np.log(9) - 0.32, 0.8, len(begins))
    days = np.arange(_WARM_UP, total)
    return rng.poisson(2 + 3 * (np.sort(begins).searchsorted(days) - np.sort(ends).searchsorted(days)))


def sticky_highs(size, rng):
    """A threshold autoregression, in which high values last longer than low ones."""
    steps = rng.standard_normal(size + _WARM_UP)
    levels = accumulate(steps, lambda last, step: (0.85 if last > 0 else 0.4) * last + step)
    return 20 * np.exp(0.2 * np.fromiter(levels, float)[_WARM_UP:])


def _gamma(u):
    return stats.gamma.ppf(u, 4, scale=5)


def _lognormal(u):
    return stats.lognorm.ppf(u, 0.5, scale=20)


def _many_zeros(u):
    return np.where(u < 0.5, 0, np.ceil(-4 * np.log(2 - 2 * np.maximum(u, 0.5))))


def _weibull(u):
    return 30 * (-np.log1p(-u)) ** 0.5


_TUNING = {
    "independent": copula(_gamma),
    "lag 1": copula(_lognormal, [0.6]),
    "many zeros": copula(_many_zeros, [0.7]),
    "long spells": copula(_gamma, [0.9], [-0.5]),
    "weekly counts": weekly,
    "regimes": regimes,
    "on and off": on_and_off,
}
_HELD_OUT = {
    "independent counts": lambda size, rng: rng.negative_binomial(3, 0.3, size),
    "thinned counts": thinned_counts,
    "skewed shocks": shocks,
    "moving average": copula(_weibull, ma=[0.8, 0.6, 0.4]),
    "three levels": three_levels,
    "fading peaks": fading_peaks,
    "contracts": contracts,
    "sticky highs": sticky_highs,
}

PROCESSES = _TUNING | _HELD_OUT
HELD_OUT = frozenset(_HELD_OUT)
