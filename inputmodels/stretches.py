"""Dependence without a model: a series made of stretches of the data's own ranks.

An autoregression cannot be every kind of series: demand that is switched on and off is not one. Some
posterior draws take their dependence from here, so that the autoregression's errors show in the interval.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from inputmodels.arrays import Floats
from inputmodels.dependence import LONGEST_LAG
from inputmodels.seeding import uniform_numbers

# The data holds this many stretches, up to the longest. Longer ones keep more dependence, but vary less.
_STRETCHES = 6
_LONGEST = 2 * LONGEST_LAG


class Stretches:
    """Random weights on the places at which a stretch may start, in a series that is closed to a circle.

    Each observation owns a cell of [0, 1), in order of rank, as wide as its weight in all stretches. A draw
    is uniform in its cell, so the numbers are uniform. `distortion` gives a margin the same weights.
    """

    def __init__(self, scores: Floats, rng: np.random.Generator, plenty: float = 1.0) -> None:
        """The weights vary as a block bootstrap's would on `plenty` times as many observations."""
        size = len(scores)
        self.length = length = min(size // _STRETCHES, _LONGEST)
        weights = rng.standard_gamma(plenty / length, size)
        self._weights = weights = weights / weights.sum()
        self.widths = np.roll(_window_means(weights, length), length - 1)
        order, self.lows = np.argsort(scores), np.empty(size)
        self.lows[order] = np.cumsum(self.widths[order]) - self.widths[order]
        self.starts = np.argsort(_window_means(scores, length))
        self.cumulative = np.cumsum(weights[self.starts])[:-1]

    def distortion(self, levels: Floats) -> Floats:
        """Return the weight of the observations that rank below each of these shares of the data."""
        return np.interp(levels, np.linspace(0, 1, len(self.lows) + 1), np.r_[np.sort(self.lows), 1])

    @cached_property
    def correlations(self) -> Floats:
        """The normal scores' autocorrelations at lags 0 to `LONGEST_LAG`."""
        scores = ndtri(np.clip(self.lows + self.widths / 2, 1e-4, 1 - 1e-4))
        size, around = len(scores), np.resize(scores, len(scores) + 2 * self.length)
        products = np.zeros(LONGEST_LAG + 1)
        for lag in range(min(self.length, len(products))):  # only pairs within one stretch are dependent
            sums = np.r_[0, np.cumsum(around[: size + self.length] * around[lag:][: size + self.length])]
            products[lag] = self._weights @ (sums[self.length - lag :][:size] - sums[:size])
        return products / products[0]

    def uniforms(self, key: int) -> Callable[[int], Floats]:
        """Return the function that gives the next so many dependent uniform numbers.

        High numbers of the stream `key` pick a high stretch, so series stay roughly aligned across draws.
        """
        return _Series(self, key)


class _Series:
    def __init__(self, stretches: Stretches, key: int) -> None:
        self._stretches, self._independent = stretches, uniform_numbers(key)
        self._rng = np.random.default_rng([key, 1])
        before = self._rng.random(self._rng.integers(stretches.length))  # enter the first at a random place
        self._held = self._joined(np.r_[before, self._independent(stretches.length - len(before))])
        self._held = self._held[len(before) :]

    def __call__(self, count: int) -> Floats:
        if (lacking := count - len(self._held)) > 0:
            whole = lacking + -lacking % self._stretches.length
            self._held = np.r_[self._held, self._joined(self._independent(whole))]
        taken, self._held = self._held[:count], self._held[count:]
        return taken

    def _joined(self, independent: Floats) -> Floats:
        stretches, length = self._stretches, self._stretches.length
        totals = ndtri(np.maximum(independent, 1e-17)).reshape(-1, length).sum(axis=1)
        starts = stretches.starts[stretches.cumulative.searchsorted(ndtr(totals / np.sqrt(length)))]
        places = (starts[:, None] + np.arange(length)).ravel() % len(stretches.lows)
        numbers = stretches.lows[places] + stretches.widths[places] * self._rng.random(len(places))
        return np.clip(numbers, 0, 1 - 1e-16)


def _window_means(values: Floats, length: int) -> Floats:
    """Return the mean of the `length` values from each place on, round the circle."""
    return np.convolve(np.r_[values, values[: length - 1]], np.full(length, 1 / length), "valid")
