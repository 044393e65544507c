"""Surrogates for a goal: of the objective under its stance on risk, and of each outcome constraint.

Risk and constraints both need the spread of an expected output over the input posterior. The visits
then run as closed chains (see `crossed_design`), from which the inputs' share of the variance is smoothed
over the decisions. A tail summary is taken as the mean plus a normal multiple of that spread.
"""

import copy
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from scipy.special import log_ndtr, ndtri

from inputmodels.arrays import Floats
from optimize.crossed_design import cycle_variance
from optimize.history import Summary
from optimize.response_surface import Response
from optimize.search import Search
from optimize.space import Space
from surrogates.fitting import Fitter
from surrogates.geometry import squared_distances

_BANDWIDTH = 0.15
_SHARED = 0.95
_GROWTH, _SLOW_GROWTH = 1.2, 1.5  # of the visits, between two estimates of the hyperparameters


class SurrogateFitter:
    """Fits `Surrogates` to the visits again and again.

    Once the search is `closing_in`, the whole space's fit only places the trust region, so it is tuned less.
    """

    def __init__(self, search: Search, chained: bool) -> None:
        self._search, self.chained, self.closing_in = search, chained, False
        self._fitters: dict[Hashable, Fitter] = defaultdict(lambda: Fitter(with_trend=True))

    def copy(self) -> "SurrogateFitter":
        """Return a twin whose fits leave this one's warm starts as they are."""
        twin = SurrogateFitter(self._search, self.chained)
        twin._fitters.update({key: copy.copy(fitter) for key, fitter in self._fitters.items()})
        return twin

    def __call__(self, space: Space, table: Summary, ordinary: int, refit: bool = False) -> "Surrogates":
        """`space` is the problem's or a trust region. The first `ordinary` visits set the warp's knee."""
        goal, sharing = self._search.goal, table.sharing()
        if (
            drift := self._search.recalled.drift
        ):  # the old inputs act as one more draw, common to the old visits
            old = np.sqrt(table.counts) * [each.requests[0].draw < 0 for each in table.tallies]
            sharing += drift * np.outer(old, old)

        def response(output: int, multiple: float, bound: float | None = None) -> Response:
            means, variances = self._statistics(space, table, output, multiple)
            knee = float(
                np.quantile(means[:ordinary], 0.5 if space is self._search.space and not goal.others else 0.8)
            )
            if bound is not None:  # well clear of the bound, or unlucky blocks would count for less
                error = np.sqrt(variances / table.counts)[np.abs(means - bound).argmin()]
                knee = max(
                    bound + abs(bound - means.min()) + 3 * error, float(np.quantile(means[:ordinary], 0.2))
                )
            fitter = self._fitters[output, multiple, space is self._search.space]
            fitter.growth = _SLOW_GROWTH if self.closing_in and space is self._search.space else _GROWTH
            # A constraint needs the level. Kriging that took the common noise as exact would read the level
            # off small misfits in its shape, so a little of that noise counts as independent.
            shared = sharing if bound is None else _SHARED * sharing + (1 - _SHARED) * np.eye(len(sharing))
            typical = np.array([each.median(output) for each in table.tallies])
            return Response(space, table, fitter, knee, shared, (means, variances), refit, typical)

        z = float(ndtri(goal.confidence))
        limits = []
        for output, limit in enumerate(goal.outcome_constraints, 1):
            mean = response(output, 0.0, limit.bound)
            limits.append((limit.bound, mean, response(output, z, limit.bound) if self.chained else mean))
        others = [response(k, 0.0) for k in range(1 + len(limits), 1 + len(limits) + len(goal.others))]
        return Surrogates(response(0, goal.risk.of_normal()), limits, z, others)

    def _statistics(
        self, space: Space, table: Summary, output: int, multiple: float
    ) -> tuple[Floats, Floats]:
        """Return each visit's mean plus `multiple` posterior deviations, and one replication's variance."""
        if output == 0 and not (multiple and self.chained):
            return table.means, table.variances
        values = [np.array(tally.values)[:, output] for tally in table.tallies]
        means = np.array([each.mean() for each in values])
        variances = np.array([each.var() for each in values]) * table.counts / np.maximum(table.counts - 1, 1)
        if not (multiple and self.chained):
            return means, variances
        parts = np.array(
            [cycle_variance(t.requests, each) for t, each in zip(table.tallies, values, strict=True)]
        )
        known = np.isfinite(parts) & (variances > 0)
        x = space.features(table.points)
        weights = np.exp(-0.5 * squared_distances(x, x[known]) / (_BANDWIDTH**2 * x.shape[1])) + 1e-3
        shares = weights @ (parts[known] / variances[known]) / np.maximum(weights.sum(axis=1), 1e-300)
        # A balanced block's mean is already near the posterior's, so the usual m / (m - 1) is too much.
        spread = np.sqrt(np.maximum(shares, 0) * variances * (1 - 1 / np.maximum(table.counts, 2)))
        return means + multiple * spread, variances * (1 + multiple**2 / 2)


class Surrogates:
    """Attributes:
    others: the responses of any further objectives.
    limits: for each outcome constraint, its bound and the responses of its mean and of its quantile
        over the input posterior.
    """

    def __init__(
        self,
        objective: Response,
        limits: list[tuple[float, Response, Response]],
        z: float,
        others: list[Response],
    ) -> None:
        self.others = others
        self.objective, self.limits, self._z = objective, limits, z

    def violation(self, points: Floats) -> Floats:
        """Return how far points are from meeting every constraint with the confidence asked for, or 0."""
        total = np.zeros(len(points))
        for bound, mean, upper in self.limits:
            warped, variance = upper.model.predict(upper.space.features(points))
            centre, quantile = mean.mean(points), upper.warp.inverse(warped)
            from_noise = upper.warp.inverse(warped + self._z * np.sqrt(variance)) - quantile
            reach = centre + np.sign(self._z) * np.hypot(quantile - centre, from_noise)
            excess = upper.warp(reach) - upper.warp(np.array(bound))
            total += np.maximum(excess / upper.model.scale - 1e-4 * (not upper.model.data.noise.any()), 0)
        return total

    def log_chance(self, points: Floats) -> Floats:
        """Return the log probability that more replications would show points to meet every constraint."""
        total = np.zeros(len(points))
        for bound, _, upper in self.limits:
            warped, variance = upper.model.predict(upper.space.features(points))
            total += log_ndtr((upper.warp(np.array(bound)) - warped) / np.sqrt(variance + upper.model.nugget))
        return total

    def merit(self, points: Floats) -> Floats:
        """Return a score that ranks feasible points by the objective, and then the rest by violation."""
        model = self.objective.model
        value = (model.mean(self.objective.space.features(points)) - model.shift) / model.scale
        violation = self.violation(points)
        return -np.where(violation > 0, 1e6 * (1 + violation), value)
