"""Surrogates for a goal: of the objective under its stance on risk, and of each outcome constraint.

Risk and constraints both need the spread of an expected output over the input posterior. The visits
then run as closed chains (see `chain`), from which the inputs' share of the variance is smoothed over
the decisions. A tail summary is taken as the mean plus a normal multiple of that spread.
"""

import copy
from collections import defaultdict
from collections.abc import Hashable

import numpy as np
from scipy.special import log_ndtr, ndtri

from inputmodels.distributions import Floats
from optimize.chain import cycle_variance
from optimize.history import Table
from optimize.response import Response
from optimize.search import Problem
from surrogates.kernels import squared_distances
from surrogates.kriging import Fitter

_BANDWIDTH = 0.15


class Outcomes:
    """Fits `Beliefs` to the visits again and again."""

    def __init__(self, problem: Problem, growth: float) -> None:
        self.problem = problem
        self.chained = not problem.goal.is_plain and bool(problem.scenarios.uncertain)
        self._fitters: dict[Hashable, Fitter] = defaultdict(lambda: Fitter(growth=growth))

    def __call__(self, table: Table, explored: int, final: bool = False) -> "Beliefs":
        """The first `explored` visits tell what an ordinary value is. A `final` fit changes nothing here."""
        goal, sharing = self.problem.goal, table.sharing()

        def response(output: int, multiple: float, bound: float | None = None) -> Response:
            means, variances = self._statistics(table, output, multiple)
            knee = float(np.quantile(means[:explored], KNEE[0]))
            if bound is not None:
                knee = max(bound, float(np.quantile(means[:explored], 0.2)))
            fitter = self._fitters[output, multiple]
            fitter = copy.copy(fitter) if final else fitter
            return Response(self.problem.space, table, fitter, knee, sharing, (means, variances), final)

        z = float(ndtri(goal.confidence))
        limits = []
        for output, limit in enumerate(goal.limits, 1):
            mean = response(output, 0.0, limit.bound)
            limits.append((limit.bound, mean, response(output, z, limit.bound) if self.chained else mean))
        return Beliefs(response(0, goal.risk.of_normal()), limits, z)

    def _statistics(self, table: Table, output: int, multiple: float) -> tuple[Floats, Floats]:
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
        x = self.problem.space.features(table.points)
        weights = np.exp(-0.5 * squared_distances(x, x[known]) / (_BANDWIDTH**2 * x.shape[1])) + 1e-3
        shares = weights @ (parts[known] / variances[known]) / np.maximum(weights.sum(axis=1), 1e-300)
        # The root of a variance from m draws is low by about 1 / 4(m - 1).
        spread = np.sqrt(np.maximum(shares, 0) * variances) * (1 + 0.5 / np.maximum(table.counts - 2, 2))
        return means + multiple * spread, variances * (1 + multiple**2 / 2)


KNEE = [0.5]


class Beliefs:
    """Attributes:
    limits: for each outcome constraint, its bound and the responses of its mean and of its quantile
        over the input posterior.
    """

    def __init__(self, objective: Response, limits: list[tuple[float, Response, Response]], z: float) -> None:
        self.objective, self.limits, self._z = objective, limits, z

    def violation(self, points: Floats) -> Floats:
        """Return how far points are from meeting every constraint with the confidence asked for; 0 if they do."""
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
        """Return a score that ranks feasible points by the objective, and after them the rest by violation."""
        model = self.objective.model
        value = (model.mean(self.objective.space.features(points)) - model.shift) / model.scale
        violation = self.violation(points)
        return -np.where(violation > 0, 1e6 * (1 + violation), value)
