"""How successive draws depend on each other: a stationary series of scores, turned into uniform numbers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import ndtr, ndtri

from inputmodels.arrays import Floats
from inputmodels.seeding import uniform_numbers

LONGEST_LAG = 28


class Dependence:
    """A stationary series of scores: a cycle, entered at a random place, plus an autoregression.

    Attributes:
        coefficients: shape (lags,), from lag 1.
        pattern: shape (length of the cycle,), with mean 0.
        noise: the deviation of the autoregression's innovations.
    """

    def __init__(self, coefficients: Floats, pattern: Floats, noise: float) -> None:
        self.coefficients, self.pattern, self.noise = coefficients, pattern, noise

    @cached_property
    def _covariances(self) -> Floats:
        """The autoregression's, at lags 0 to `LONGEST_LAG`, from the Yule-Walker equations."""
        lags = np.arange(LONGEST_LAG + 1)
        system = np.eye(len(lags))
        for lag in np.flatnonzero(self.coefficients) + 1:
            system[lags, np.abs(lags - lag)] -= self.coefficients[lag - 1]
        return np.linalg.solve(system, self.noise**2 * (lags == 0))

    @property
    def variance(self) -> float:
        return float(self._covariances[0] + self.pattern.var())

    @property
    def long_run_variance(self) -> float:
        """The variance of the mean of many scores, times their number."""
        return float(self.noise / (1 - self.coefficients.sum())) ** 2

    def level_variance(self, size: int) -> float:
        """Return the variance of the series' mean given `size` scores, times their number.

        It tends to `long_run_variance`. The first score alone keeps it finite where the series never forgets.
        """
        return float(size / ((size - 1) / self.long_run_variance + 1 / self._covariances[0]))

    @cached_property
    def correlations(self) -> Floats:
        """The scores' autocorrelations at lags 0 to `LONGEST_LAG`."""
        length = len(self.pattern)
        cyclic = np.fft.irfft(np.abs(np.fft.rfft(self.pattern)) ** 2, length) / length if length > 1 else [0]
        return (self._covariances + np.resize(cyclic, LONGEST_LAG + 1)) / self.variance

    @cached_property
    def start(self) -> Floats:
        """The matrix from independent normals to the filter's state in a stationary series."""
        lags = len(self.coefficients)
        history = np.linalg.cholesky(toeplitz(self._covariances[:lags]))  # the latest score first
        return np.array([self.coefficients[k:] @ history[: lags - k] for k in range(lags)])

    @cached_property
    def levels(self) -> tuple[Floats, Floats]:
        """Scores, and the normal scores of their distribution function, which a cycle makes a mixture."""
        deviation = np.sqrt(self._covariances[0])
        scores = np.linspace(self.pattern.min() - 6 * deviation, self.pattern.max() + 6 * deviation, 257)
        return scores, ndtri(ndtr((scores[:, None] - self.pattern) / deviation).mean(axis=1))

    def uniforms(self, key: int) -> Callable[[int], Floats]:
        """Return the function that gives the next so many dependent uniform numbers.

        The k-th has the k-th uniform number of the stream `key` as its innovation. So series stay aligned
        when the dependence changes.
        """
        if len(self.coefficients) == 0 and len(self.pattern) == 1:
            return uniform_numbers(key)
        return _Series(self, key)


class _Series:
    def __init__(self, dependence: Dependence, key: int) -> None:
        self._dependence, self._independent = dependence, uniform_numbers(key)
        before, lags = np.random.default_rng([key, 1]), len(dependence.coefficients)
        self._place = int(before.random() * len(dependence.pattern))
        self._state = dependence.start @ before.standard_normal(lags) if lags else np.zeros(0)

    def __call__(self, count: int) -> Floats:
        from scipy.signal import lfilter

        dependence, pattern = self._dependence, self._dependence.pattern
        scores = dependence.noise * ndtri(np.maximum(self._independent(count), 1e-17))
        if len(self._state) and count:
            scores, self._state = lfilter([1.0], np.r_[1, -dependence.coefficients], scores, zi=self._state)
        if len(pattern) == 1:
            scores /= np.sqrt(dependence.variance)
        else:
            scores += pattern[(self._place + np.arange(count)) % len(pattern)]
            scores, self._place = np.interp(scores, *dependence.levels), self._place + count
        return np.minimum(ndtr(scores), 1 - 1e-16)
