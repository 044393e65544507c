"""From replications at one decision to an estimate and an interval; see `crossed_design`."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, gammaincinv, stdtrit

from inputmodels.arrays import Floats
from optimize.crossed_design import input_variance, paired, relative_variance_of_rare

_LEVELS = (np.arange(200) + 0.5) / 200
_DRAWS_FOR_SHAPE = (8, 20)  # too few, and enough


_FINE_LEVELS = (np.arange(1000) + 0.5) / 1000
_FIRST_EVENT = 0.01  # of the least value seen, for an output that grows gradually from 0
_MOSTLY = 0.8  # the share of replications at a limit from which the rest count as events


class Support(NamedTuple):
    """The limits of an output, and the size of a typical departure from one; 0 if it is not random."""

    low: float
    high: float
    event: float

    @classmethod
    def of(cls, seen: Floats, points: ArrayLike = 0, exact: bool = False) -> "Support":
        """Judge from values seen at the numbered `points`. Those within 0 and ±1 are taken for a share.

        It is random if it varied at one point. Unless it is said to be `exact`, it may be so too if only
        0 and 1 ever recurred, for an event may have yet to happen.
        """
        if seen.max() <= 0 and seen.min() < 0:
            low, high, event = cls.of(-seen, points, exact)
            return cls(-high, -low, event)
        codes = np.broadcast_to(points, seen.shape)
        least, most = np.full(codes.max() + 1, np.inf), np.full(codes.max() + 1, -np.inf)
        np.minimum.at(least, codes, seen)
        np.maximum.at(most, codes, seen)
        repeated = seen[np.bincount(codes)[codes] > 1]
        random = bool((most > least).any() or (not exact and np.isin(repeated, (0, 1)).all()))
        if seen.min() < 0:
            return cls(-np.inf, np.inf, float(np.ptp(seen)) * random)
        # Where it is never 0 its size says nothing of an event at a point where it nearly always is.
        sizes = seen[least[codes] == 0]
        if sizes.any():
            event = sizes @ sizes / sizes.sum()
        else:
            event = 1.0 if np.isin(seen, (0, 1)).all() else _FIRST_EVENT * seen[seen > 0].min()
        return cls(0.0, 1.0 if seen.max() <= 1 else np.inf, float(event) * random)


class OutputPosterior:
    """The belief about an expected output, from its values in design order with NaN for failures.

    It is the spread of the draws' means, shrunk to the variance that the inputs account for, plus a
    Student error for the simulation noise in their level. Where the means are few or mostly noise,
    their shape says little, and the Student term takes over their variance.

    An output that mostly rests at a limit, as a rare overflow does at 0, is far from normal, and no event
    seen is no certainty. Its belief is a gamma distribution instead, as for a count of events.
    """

    def __init__(self, values: Floats, chained: bool, support: Support | None = None) -> None:
        known = values[np.isfinite(values)]
        self.mean = float(known.mean())
        self.informative = len(known) > 1
        total = float(known.var(ddof=1)) if self.informative else 0.0
        pairs = paired(values)
        means = pairs.mean(axis=1)[np.isfinite(pairs).all(axis=1)]
        shape, carried, error = np.zeros(1), 0.0, 0.0
        self.input_variance, self.noise_variance, independent = 0.0, total, len(known)
        if chained and len(means) < 3:
            self.input_variance, independent = total, max(len(known) // 2, 2)
        elif chained:
            independent, between = len(means), float(means.var(ddof=1))
            self.noise_variance = float(np.nanmean(np.diff(pairs) ** 2) / 2)
            found, error = input_variance(pairs)
            self.input_variance = min(nonnegative(found, error), between)
            if self.input_variance > 0:
                reliability = self.input_variance / between
                carried = min(2 * reliability, 1.0) * float(np.interp(len(means), _DRAWS_FOR_SHAPE, (0, 1)))
                shape = np.sqrt(reliability) * (np.quantile(means, _LEVELS, method="weibull") - means.mean())
        self.standard_error = float(np.sqrt(self.noise_variance / independent))
        rest = np.sqrt((1 - carried) * self.input_variance * (1 + 1 / independent) + self.standard_error**2)
        self._errors = (rest, max(independent - 1, 1))
        self._shape = np.sqrt(carried) * shape
        self._support = support = support or Support.of(known)
        self.sample = self.mean + (self._shape[:, None] + rest * _student_quantiles(self._errors[1])).ravel()

        self._events: tuple[float, float, float, float] | None = None
        for edge, side in ((support.low, 1.0), (support.high, -1.0)):
            if support.event and np.mean(known == edge) >= _MOSTLY:
                excess = side * (values - edge)
                self._count_events(excess, edge, side, max(independent, 1), error if chained else None)

    def _count_events(
        self, values: Floats, edge: float, side: float, independent: int, error: float | None
    ) -> None:
        """With k events of size s in n replications, the mean is s · Gamma(k + 1) / n (Garwood's bound).

        `error` is that of `input_variance`, or None where the inputs are known.
        """
        sizes = values[np.isfinite(values)]
        size = float(sizes @ sizes / sizes.sum()) if sizes.any() else self._support.event
        scale, mean = size / independent, float(sizes.mean())
        if error is not None and mean > 0 and len(values) > 2:  # as fewer and larger events would widen it
            twins, estimate = paired(np.nan_to_num(values[1:])), max(self.input_variance, size * scale)
            relative = relative_variance_of_rare(twins, size, estimate / mean**2, error / mean**2)
            self.input_variance = mean**2 * relative
        self._events = edge, side, mean, scale
        self.sample = edge + side * self._event_quantiles(mean + scale, scale, _FINE_LEVELS)

    def _event_quantiles(self, mean: float, scale: float, levels: Floats) -> Floats:
        scale += self.input_variance / mean
        return scale * gammaincinv(mean / scale, levels)

    def interval(self, level: float) -> tuple[float, float]:
        tails = np.array([1 - level, 1 + level]) / 2
        if self._events:
            edge, side, mean, scale = self._events
            least = self._event_quantiles(mean, scale, tails[0]) if mean else 0.0
            ends = [least, self._event_quantiles(mean + scale, scale, tails[1])]
            low, high = np.sort(edge + side * np.array(ends))
        elif self._shape.any():
            low, high = np.quantile(self.sample, tails)
        else:
            low, high = self.mean + self._errors[0] * stdtrit(self._errors[1], tails)
        return float(max(low, self._support.low)), float(min(high, self._support.high))

    def below(self, bound: float) -> float:
        """Return the probability that the expected output is at most `bound`."""
        return float(np.mean(self.sample <= bound + 1e-12 * abs(bound)))


@lru_cache(256)
def _student_quantiles(freedom: int) -> Floats:
    return stdtrit(freedom, _LEVELS)


def nonnegative(estimate: float, error: float) -> float:
    """Return the mean of a variance that is measured with this normal error and cannot be negative."""
    if error <= 0:
        return max(estimate, 0.0)
    return max(
        estimate + error * np.sqrt(2 / np.pi) / float(erfcx(-min(estimate / error, 20) / np.sqrt(2))), 0.0
    )
