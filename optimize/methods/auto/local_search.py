"""Response-surface search in a moving box, for many decisions, large budgets and outcome constraints.

Each round simulates the centre of the box, a random point in it and that point's mirror image, all three on
each of many fresh sample paths. A local model is fitted to all replications near the box, and the centre
moves to the model's best point. Each coordinate's radius grows while the centre keeps moving one way, and
shrinks as the model places it. Unordered choices stay as they were at the start.

With outcome constraints the last part of the budget *confirms*: the box stays, and fresh paths go to the
plan that would be recommended and to its cheaper neighbours.
"""

import copy
from collections.abc import Iterator

import numpy as np

from inputmodels.arrays import Floats, Mask
from optimize.history import Request
from optimize.methods.auto.blocks import Blocks
from optimize.methods.auto.known_cost import KnownCost, cost_ceiling
from optimize.methods.auto.local_model import LocalModel
from optimize.methods.auto.local_step import best_point, price_of_margin
from optimize.methods.auto.stage import Stage
from optimize.methods.auto.tuning import TUNING
from optimize.regret.margin import expected_savings
from optimize.response_surface import Surrogate
from optimize.search import Outlook, Search, as_point
from optimize.space import Point, Space

_CLEAR = 4.0  # standard errors
_STEEP = 2.5  # a link's change across a radius, past which a quadratic fits it badly
_SLIGHT = 0.1  # of a constraint's steepest slope
_CONFIRMING_ROUNDS = 3
_WIDENINGS = (2, 4)


class LocalSearch(Stage):
    def __init__(
        self, search: Search, blocks: Blocks, start: Floats, radius: float | Floats, end: int
    ) -> None:
        """`radius` is a share of each range, and `end` the count of replications by which to finish."""
        super().__init__(search, blocks)
        self._centre, self._radii = start, np.full(len(start), radius)
        self._last_move = np.zeros(len(start))
        self._began, self._end = self.history.spent, end
        self._evidence: Floats | None = None
        self._final: tuple[int, LocalModel, Floats] | None = None
        self._box = self._draw_box(self.rng)

    def steps(self) -> Iterator[list[Request]]:
        total, space = self._end - self._began, self.search.space
        confirming = TUNING.confirming_share * (1 + 1 / space.dimension)  # few slopes are soon learned
        moving = total * (1 - confirming * bool(self.search.goal.outcome_constraints))
        rounds = int(
            np.clip(moving / (3 * max(2, space.dimension * TUNING.paths_a_coordinate)), 3, TUNING.most_rounds)
        )
        sizes = np.linspace(1, TUNING.round_growth, rounds)
        for turn in self._began + moving * np.cumsum(sizes) / sizes.sum():
            if turn > self.history.spent:
                yield self._stencils(turn - self.history.spent)
                self._move(min((self.history.spent - self._began) / total, 0.99))
        for left in range(_CONFIRMING_ROUNDS, 0, -1):
            if (count := (self._end - self.history.spent) // left) > 0:
                model, plan = self._decided()
                if model.broken(plan).any() or model.space is not self._box:  # it is in the wrong place
                    self._centre_on(plan)
                    yield self._stencils(count / 2)
                self._surround(self._decided()[1])
                yield self._confirmations(max((self._end - self.history.spent) // left, 2))
        while True:  # the run has been extended
            count = max(self.history.spent - self._began, 24) // 8
            yield self._stencils(count)
            self._move(0.99)
            if self.search.goal.outcome_constraints:
                yield self._confirmations(count // 2)

    def best(self) -> Point:
        return as_point(self._decided()[1])

    def responses(self) -> list[Surrogate]:
        return [self._decided()[0]]

    def meets_constraints(self, points: Floats) -> Mask:
        model = self._decided()[0]
        return model.space.region.contains(points) & (model.excess(points) <= 0).all(axis=1)

    def outlook(self, points: Floats) -> Outlook | None:
        model = self._decided()[0]
        return model.outlook(points) if model.space.region.contains(points[:1])[0] else None

    def margin_savings(self, point: Floats) -> Floats:
        model = self._decided()[0]
        if (points := model.space.points) is None:
            return price_of_margin(model, self.search.goal.confidence)
        space = self.search.space  # a plan on the box's edge has neighbours beyond it
        steps = np.eye(space.dimension)[model.free]
        near = point + np.vstack([steps, -steps])
        points = np.vstack([points, near[space.contains(near) & ~model.space.region.contains(near)]])
        savings = model.mean(point[None]) - model.mean(points)
        return expected_savings(savings, model.slack(points), self.search.goal.confidence)

    def _decided(self) -> tuple[LocalModel, Floats]:
        if self._final is None or self._final[0] != self.history.spent:
            model, plan = self._best_in(self._box, copy.deepcopy(self.rng))
            # The margin may need more room than the box has, and at the end no move is left to find it.
            for widening in _WIDENINGS[: None if self.history.spent >= self._end else 1]:
                if model.broken(plan).any():
                    rng = copy.deepcopy(self.rng)
                    wider, other = self._best_in(self._draw_box(rng, widening), rng)
                    if not wider.broken(other).any():
                        model, plan = wider, other
            self._final = self.history.spent, model, plan
        return self._final[1:]

    def _surround(self, plan: Floats) -> None:
        """Move the box where a plan's whole number lies on its edge, so that both neighbours can be tried."""
        space, box = self.search.space, self._box
        edge = ((plan <= box.low) & (plan > space.low)) | ((plan >= box.high) & (plan < space.high))
        if (edge & space.whole & (box.high > box.low)).any():
            self._centre_on(plan)

    def _centre_on(self, plan: Floats) -> None:
        self._centre, self._final = plan, None
        self._box = self._draw_box(self.rng)

    def _best_in(self, box: Space, rng: np.random.Generator) -> tuple[LocalModel, Floats]:
        model = self._model(1.0, box)
        return model, best_point(model, self.search, rng)

    def _model(self, maturity: float, box: Space) -> LocalModel:
        space, cost = self.search.space, KnownCost(self.search)
        reach = np.abs(space.scaled(np.array([box.low, box.high])) - space.scaled(self._centre))
        radii = np.maximum(reach.max(axis=0), 1e-12)
        return LocalModel(self.search, box, self._centre, radii, cost, self._evidence, maturity)

    def _draw_box(self, rng: np.random.Generator, widening: float = 1) -> Space:
        space, centre = self.search.space, self._centre
        low, high = (space.unscaled(space.scaled(centre) + side * widening * self._radii) for side in (-1, 1))
        low = np.where(space.whole, np.minimum(np.rint(low), centre - 1), low)
        high = np.where(space.whole, np.maximum(np.rint(high), centre + 1), high)
        fixed = space.unordered | space.coordinates.idle(centre[None])[0] | space.coordinates.governing
        return space.box(centre, np.where(fixed, centre, low), np.where(fixed, centre, high), rng).listed()

    def _stencils(self, replications: float) -> list[Request]:
        paths = self.blocks.fresh_paths(2 * max(round(replications / 6), 1))
        box, space, centre = self._box, self.search.space, self._centre
        points = box.sample(len(paths), self.rng)
        for _ in range(3):  # the centre itself teaches no slope
            points = np.where(
                (points == centre).all(axis=1)[:, None], box.sample(len(paths), self.rng), points
            )
        mirrored = (
            2 * centre - points
            if box.constraints
            else space.unscaled(2 * space.scaled(centre) - space.scaled(points))
        )
        mirrored = np.clip(np.where(box.whole, np.rint(mirrored), mirrored), box.low, box.high)
        mirrored = box.allowed_or(mirrored, box.sample(len(paths), self.rng))
        return self._requests(paths, np.tile(centre, (len(paths), 1)), points, mirrored)

    def _confirmations(self, replications: int) -> list[Request]:
        model, plan = self._decided()
        space, box = self.search.space, model.space
        steps = np.eye(space.dimension)[space.whole & (box.high > box.low)]
        near = plan + np.vstack([steps, -steps])
        near = near[box.contains(near)]
        near = near[model.mean(near) < model.mean(plan[None])]
        if not len(near) or not model.limits:
            paths = self.blocks.fresh_paths(replications)
            return self._requests(paths, np.tile(plan, (len(paths), 1)))
        paths = self.blocks.fresh_paths(2 * max(round(replications / 4), 1))
        # Each neighbour is tried, and those that might do are tried most. Where each constraint depends on
        # few coordinates, one replication can try many.
        chances = model.outlook(near).chances.min(axis=1)
        shares = 0.1 + np.sqrt(chances)
        if model.evidence is None:
            picks = np.searchsorted(
                np.cumsum(shares) / shares.sum(), (np.arange(len(paths)) + 0.5) / len(paths)
            )
            rivals = near[picks]
        else:
            taken = self.rng.random((len(paths), len(near))) < 0.5 * shares / shares.max()
            rivals = box.allowed_or(
                plan + taken @ (near - plan), near[self.rng.integers(len(near), size=len(paths))]
            )
        return self._requests(paths, np.tile(plan, (len(paths), 1)), rivals)

    def _requests(self, paths: list[tuple[int, int]], centres: Floats, *others: Floats) -> list[Request]:
        """Return each path's points, less those dearer than a plan that is known to be good enough.

        Later on, the two paths of a stream get the same points, so that they differ only in their draws.
        """
        cost = KnownCost(self.search)
        ceiling = cost_ceiling(self.search) if cost.exact and others else np.inf
        if self.history.spent - self._began > TUNING.twins_from * (self._end - self._began):
            _, first, codes = np.unique(
                [stream for _, stream in paths], return_index=True, return_inverse=True
            )
            others = tuple(each[first[codes]] for each in others)
        wanted = [np.ones(len(paths), dtype=bool), *(cost(each) <= ceiling for each in others)]
        requests = (
            Request(as_point(points[row]), *path)
            for row, path in enumerate(paths)
            for points, flags in zip((centres, *others), wanted, strict=True)
            if flags[row]
        )
        return list(dict.fromkeys(requests))

    def _move(self, maturity: float) -> None:
        space, model = self.search.space, self._model(maturity, self._box)
        point, self._evidence = best_point(model, self.search, self.rng), model.evidence
        free = model.free
        move = model.offsets(point[None])[0]
        at_edge = (
            ((point == self._box.low) | (point == self._box.high))
            & (point > space.low)
            & (point < space.high)
        )[free]
        at_edge |= np.abs(move) > 0.9
        onward = at_edge & (move * self._last_move[free] >= 0)
        factors = self._factors(model, point)
        factors = np.where(
            onward, np.where(self._last_move[free] == 0, np.maximum(factors, 1), TUNING.growth), factors
        )
        least = np.where(space.whole, np.abs(space.scaled(point + 0.5) - space.scaled(point)), 1e-7)[free]
        self._radii[free] = np.maximum(np.minimum(self._radii[free] * factors, TUNING.widest_radius), least)
        self._last_move[free] = move * at_edge
        self._centre = point
        self._box = self._draw_box(self.rng)

    def _factors(self, model: LocalModel, point: Floats) -> Floats:
        """Return a factor for each free radius, so that the box still shows the effects that matter."""
        factors = np.full(len(model.free), TUNING.shrink)
        decided = held = np.zeros(len(model.free), dtype=bool)
        if model.objective:
            (slopes, slope_errors), (curvatures, errors) = model.effects(model.objective)
            decided = (np.abs(slopes) > _CLEAR * slope_errors) | (curvatures > _CLEAR * errors)
            factors[~decided] = TUNING.slow_shrink
            # With no least point of its own in the box, it is held by a constraint, seen or not.
            inside = ((point > self.search.space.low) & (point < self.search.space.high))[model.free]
            held = inside & (np.abs(slopes) > np.maximum(_CLEAR * slope_errors, 2 * (curvatures + errors)))
        shown, stuck = [], np.zeros(len(model.free), dtype=bool)
        for fit, excess, broken in zip(
            model.limits, model.excess(point[None])[0], model.broken(point), strict=True
        ):
            (slopes, errors), regression = model.effects(fit)[0], fit.regression
            if excess > -np.abs(slopes).max(initial=0):  # it binds
                clarity = np.abs(slopes) / np.maximum(errors, np.sqrt(regression.level_variance))
                # A few events can make any slope look steep.
                steep = (np.abs(slopes) > _STEEP) & (
                    regression.link.kind != "identity" and not regression.few_events
                )
                # Where the objective alone decides, a wide radius would only drown the other slopes.
                decided &= np.abs(slopes) < np.maximum(2 * errors, _SLIGHT * np.abs(slopes).max(initial=0))
                shown.append(np.where(steep, np.inf, clarity))
                stuck[fit.columns] |= broken and shown[-1].max(initial=0) < 0.5 * _CLEAR
        if shown:
            limits = np.interp(np.max(shown, axis=0), [0.5 * _CLEAR, 1.5 * _CLEAR], [1.0, TUNING.shrink])
            factors = np.where(decided & ~held, factors, np.maximum(factors, limits))
        return np.where(stuck, TUNING.growth, factors)
