"""The objective and every outcome constraint within a box round the incumbent (see `regression`)."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtr, stdtrit

from inputmodels.arrays import Floats, Mask
from optimize.methods.auto.known_cost import KnownCost
from optimize.methods.auto.regression import Codes, Layout, Link, Regression
from optimize.methods.auto.stage import bounds_of, supports_of
from optimize.methods.auto.tuning import TUNING
from optimize.output_posterior import Support
from optimize.regret.margin import Slack
from optimize.response_surface import Surrogate
from optimize.search import Outlook, Search
from optimize.space import Space

_MOST_PAIRED = 6  # coordinates, up to which their products are terms too
_MOST_DENSE = 3  # constraints, up to which each may depend on every coordinate
_MOST_SCREENED = 12
_MOST_ROWS = 6000  # the latest replications; ten times that over the coordinates, if those are few
_DEARER_IS_SAFER = 0.7  # the slope expected of a rare event's link, which decides only where none is seen
_UNSEEN_ON_THE_WAY = 0.4
_TIE = 1e-4  # of the known cost across the box
_PRIORS = np.array([3.0, 0.7, 0.4])  # of η across a radius: slopes, curvatures and products


class _Fit(NamedTuple):
    """A regression on some of the free coordinates."""

    regression: Regression
    columns: Codes
    support: Support


class LocalModel(Surrogate):
    """`space` is the box. Only its `free` coordinates vary, and `radii` are in the whole space's scale.

    Attributes:
        evidence: (m, f) how clearly each constraint depends on each free coordinate. The next model uses it.
    """

    def __init__(
        self, search: Search, box: Space, centre: Floats, radii: Floats, cost: KnownCost,
        evidence: Floats | None, maturity: float = 1.0,
    ) -> None:  # fmt: skip
        """`maturity` is the share of the final data that is in. It scales the doubt that more will remove."""
        self.space, self.centre, self.cost, self._whole = box, centre, cost, search.space
        self.free = np.flatnonzero(box.high > box.low)
        self._origin, self._radii = search.space.scaled(centre), radii
        self._maturity, self._confidence, self._bounds = maturity, search.goal.confidence, bounds_of(search)
        self._sites = search.history.sites
        points, values, layout = self._nearby(search)
        z, supports = self.offsets(points), supports_of(search)
        everything = np.arange(len(self.free))
        self.objective: _Fit | None = None
        if not cost.exact:
            self.objective = self._fit(z, values[:, 0] - cost(points), layout, everything, supports[0], None)
        self.evidence = evidence
        columns = [everything] * len(self._bounds)
        if len(self._bounds) > _MOST_DENSE and len(self.free) > _MOST_PAIRED:
            columns = self._screen(z, values[:, 1:], layout)
        self.limits = [
            self._fit(z, values[:, k], layout, columns[k - 1], supports[k], bound)
            for k, bound in enumerate(self._bounds, 1)
        ]

    def offsets(self, points: Floats) -> Floats:
        return ((self._whole.scaled(points) - self._origin) / self._radii)[:, self.free]

    def mean(self, points: Floats) -> Floats:
        if self.objective is None:
            return self.cost(points)
        return self.cost(points) + self.objective.regression.eta(_terms(self.offsets(points))[0])

    def compare(self, points: Floats, reference: Floats) -> tuple[Floats, Floats]:
        excess = self.mean(points) - self.mean(reference[None])
        if self.objective is None:
            return excess, np.zeros(len(points))
        terms = _terms(self.offsets(np.vstack([points, reference])))[0]
        return excess, self.objective.regression.variance(terms[:-1], terms[-1])

    def covariance(self, points: Floats, reference: Floats) -> Floats:
        if self.objective is None:
            return np.zeros((len(points), len(points)))
        terms = _terms(self.offsets(np.vstack([points, reference])))[0]
        return (terms[:-1] - terms[-1]) @ self.objective.regression.covariance @ (terms[:-1] - terms[-1]).T

    def damped_loss(self, points: Floats) -> Floats:
        """Return the objective, bent upward by as much as it is in doubt, so that noise moves it little."""
        if self.objective is None:  # in the end, of plans that cost the same, the centre is the best tested
            across = np.abs(self.cost.slopes * (self.space.high - self.space.low))[self.free]
            return self.cost(points) + (self._maturity >= 1) * _TIE * self.offsets(points) ** 2 @ across
        (_, slope_errors), (curvatures, errors) = self.effects(self.objective)
        damping = np.maximum(-curvatures, 0) + TUNING.damping * (slope_errors + errors)
        return self.mean(points) + self.offsets(points) ** 2 @ damping

    def effects(self, fit: _Fit) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Return each free coordinate's slope and curvature across a radius, with errors."""
        count, regression = len(fit.columns), fit.regression
        picks = np.zeros((2, len(self.free), len(regression.coefficients)))
        picks[0, fit.columns, np.arange(count)] = picks[1, fit.columns, count + np.arange(count)] = 1
        picks[1, fit.columns, 2 * count] = 1
        values, variances = (
            picks @ regression.coefficients,
            ((picks @ regression.covariance) * picks).sum(axis=2),
        )
        errors = np.sqrt(np.maximum(variances, 1e-300))
        return (values[0], errors[0]), (values[1], errors[1])

    def excess(self, points: Floats, cautious: bool = True) -> Floats:
        """Return (n, m) how far, in its link, each constraint is from holding with the confidence.

        Unless `cautious`, the slopes and curvatures are taken as exact.
        """
        centres, deviations, freedoms = self._beliefs(points, cautious)
        return centres + stdtrit(freedoms, self._confidence) * deviations - self._linked_bounds()

    def broken(self, point: Floats) -> Mask:
        """Flag the constraints that a point misses for more than the events that may have gone unseen."""
        return (self.excess(point[None])[0] > 0) & np.array(
            [each.regression.seen for each in self.limits], dtype=bool
        )

    def outlook(self, points: Floats) -> Outlook:
        centres, deviations, freedoms = self._beliefs(points)
        z = self.offsets(points)
        sides = [
            fit.regression.link.inverse(fit.regression.eta(_terms(z[:, fit.columns])[0]))
            for fit in self.limits
        ]
        chances = stdtr(freedoms, (self._linked_bounds() - centres) / np.maximum(deviations, 1e-300))
        return Outlook(self.mean(points), np.reshape(sides, (-1, len(points))).T, chances)

    def slack(self, points: Floats) -> Slack:
        centres, deviations, _ = self._beliefs(points)
        inputs = np.array([fit.regression.input_variance for fit in self.limits])
        noise = np.sqrt(np.maximum(deviations**2 - inputs, 0))
        return Slack(self._linked_bounds() - centres, np.broadcast_to(np.sqrt(inputs), noise.shape), noise)

    def _linked_bounds(self) -> Floats:
        pairs = zip(self.limits, self._bounds, strict=True)
        return np.array([fit.regression.link(bound) + 1e-12 * abs(bound) for fit, bound in pairs])

    def _beliefs(self, points: Floats, cautious: bool = True) -> tuple[Floats, Floats, Floats]:
        """Return the (n, m) median and deviation of each left side's link, and (m,) degrees of freedom."""
        z = self.offsets(points)
        centres, deviations = np.zeros((2, len(points), len(self.limits)))
        for k, (regression, columns, support) in enumerate(self.limits):
            terms = _terms(z[:, columns])[0]
            centres[:, k] = regression.eta(terms)
            doubt = regression.level_variance + cautious * regression.variance(terms)
            deviations[:, k] = np.sqrt(regression.input_variance + self._maturity * doubt)
            if regression.link.kind != "identity":
                share = (self._bounds[k] - regression.link.floor) * (regression.link.kind == "logit")
                centres[:, k] += self._skew(regression.input_variance) * (1 - 2 * share)
            elif (
                support.event == 0
            ):  # it has no noise: where it was simulated it is known, and elsewhere fitted
                deviations[:, k] = np.hypot(regression.misfit * self._maturity, 1e-7 * self._bounds[k])
                for row, point in enumerate(map(tuple, points.tolist())):
                    if point in self._sites and self._sites[point].count:
                        centres[row, k], deviations[row, k] = self._sites[point].values[0][k + 1], 0.0
        freedoms = [max(fit.regression.paths / self._maturity - 1, 3.0) for fit in self.limits]
        return centres, deviations, np.array(freedoms)

    def _skew(self, variance: float) -> float:
        """Return the shift that gives a lognormal belief the quantile of a gamma one, which is safer."""
        shape = 1 / np.clip(np.expm1(variance), 1e-8, 5.0)
        quantile = gammaincinv(shape, self._confidence) / shape
        return float(np.log(quantile) - ndtri(self._confidence) * np.sqrt(variance))

    def _nearby(self, search: Search) -> tuple[Floats, Floats, Layout]:
        requests, rows = zip(*search.history.successes, strict=True)
        points, draws, streams = map(np.array, zip(*requests, strict=True))
        z = np.abs(self.offsets(points))
        distances = (z**2).mean(axis=1) ** 2 / TUNING.reach**4 + (
            z.max(axis=1, initial=0) / (2.5 * TUNING.reach)
        ) ** 4
        fixed = np.delete(points != self.centre, self.free, axis=1).any(axis=1)
        distances = np.where(fixed, 1e300, distances)
        weights = np.exp(distances.min() - distances)
        kept = np.flatnonzero(weights > 0.02)[-max(_MOST_ROWS, 10 * _MOST_ROWS // (len(self.free) + 1)) :]
        codes = np.unique(points[kept], axis=0, return_inverse=True)[1].ravel()
        layout = Layout(
            weights[kept], draws[kept], streams[kept], bool(search.problem.sampler.uncertain), codes
        )
        return points[kept], np.array(rows)[kept], layout

    def _fit(
        self, z: Floats, y: Floats, layout: Layout, columns: Codes, support: Support, bound: float | None
    ) -> _Fit:
        terms, groups = _terms(z[:, columns])
        link = Link() if bound is None else Link.for_limit(support, bound)
        priors, guesses, event, unseen = _PRIORS[groups], np.zeros(len(groups)), 0.0, 0.0
        if link.kind == "identity":
            within = layout.within(y[:, None], layout.weights)[:, 0]
            spread = np.sqrt(np.average(within**2, weights=layout.weights)) + 1e-12 * np.abs(y).max() + 1e-100
            priors = priors * (1 + (groups > 0)) * spread / np.sqrt(len(columns))
        elif np.mean(y == link.floor) > 0.5:
            # Until the end, unseen events must not drive the box away from where events can be seen.
            final = self._maturity >= 1
            event, unseen = support.event, 1 if final else _UNSEEN_ON_THE_WAY * self._maturity
            dearer = np.sign(self.cost.slopes[self.free[columns]])
            guesses[: len(columns)] = -_DEARER_IS_SAFER * final * dearer / len(columns)
        return _Fit(
            Regression(terms, groups, (guesses, priors), y, layout, link, bound, event, unseen),
            columns,
            support,
        )

    def _screen(self, z: Floats, sides: Floats, layout: Layout) -> list[Codes]:
        """Return the coordinates that each constraint depends on. In a roster those are few."""
        root = np.sqrt(layout.weights)[:, None]
        x, y = (root * layout.within(each, layout.weights) for each in (z, sides))
        inverse = np.linalg.inv(x.T @ x + np.eye(x.shape[1]))
        slopes = inverse @ (x.T @ y)
        left = ((y - x @ slopes) ** 2).sum(axis=0) / max(layout.weights.sum() / 3 - len(inverse), 2)
        scores = (slopes**2 / (np.outer(inverse.diagonal(), left) + 1e-300)).T
        self.evidence = scores if self.evidence is None else np.maximum(scores, TUNING.memory * self.evidence)
        threshold = ndtri(1 - 0.25 / len(inverse)) ** 2
        ranked = np.argsort(-self.evidence, axis=1, kind="stable")
        counts = np.clip((self.evidence > threshold).sum(axis=1), 1, _MOST_SCREENED)
        return [np.sort(order[:count]) for order, count in zip(ranked, counts, strict=True)]


def _terms(z: Floats) -> tuple[Floats, Codes]:
    """Return the slopes, the curvatures, their sum and, if few, the products; and each one's group."""
    count = z.shape[1]
    pairs = list(itertools.combinations(range(count if count <= _MOST_PAIRED else 0), 2))
    first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
    squares = z * z
    terms = np.hstack([z, squares, squares.sum(axis=1, keepdims=True), z[:, first] * z[:, second]])
    return terms, np.repeat([0, 1, 2], [count, count + 1, len(pairs)])
