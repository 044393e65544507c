"""The default method: kriging of g over blocks of balanced common random numbers.

A *block* is a few scenarios, each with its own posterior draw and stream, chosen to be typical (see
`balance`). Several points *visit* each block, so that their differences are sharp; then a fresh block
opens, so that no block's luck decides. The surrogate models what a block's visits have in common.

The first block covers the initial design and a global search. Each later one opens at the best point
so far, the *leader*. From about half the budget on, the search keeps to a window round the leader. It
picks points by expected improvement at first, and by the knowledge gradient toward the end.

Closing in is wrong for a response with many local optima, so with a large budget CGLO takes those over.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from inputmodels.distributions import Floats
from optimize.acquisition import climb, log_expected_improvement, log_knowledge_gradient, steered
from optimize.balance import Balancer
from optimize.blocks import Blocks
from optimize.history import Request, Table, sharing_with
from optimize.methods.cglo import CGLO
from optimize.outcomes import Beliefs, Outcomes
from optimize.region import Flags
from optimize.response import Response
from optimize.search import Method, Problem, Search, as_point, require_budget
from optimize.space import Point
from optimize.window import choose_window, visits_near
from surrogates.kriging import Kriging

_MOST_VISITS = 300
_DESIGN_SHARE, _GLOBAL_SHARE = 0.25, 0.15  # of the visits, on the first block
_WINDOW_FROM, _KNOWLEDGE_FROM = 0.45, 0.65  # of the budget
_RIVALS = 96
_ROUGH = 0.6  # the share of the design's variance that leave-one-out prediction misses


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default method.

    Attributes:
        initial: points in the initial design.
        replications: a visit to a point. By default both follow from the budget.
    """

    name: ClassVar[str] = "auto"
    initial: int | None = None
    replications: int | None = None

    def __post_init__(self) -> None:
        self._require_counts(initial=2, replications=1)

    def _start(self, problem: Problem) -> Search:
        return _BlockSearch(self, problem)


class _BlockSearch(Search):
    handles_outcomes = True

    def __init__(self, options: Auto, problem: Problem) -> None:
        super().__init__(options, problem)
        dimension, budget = self.space.dimension, problem.budget
        self._outcomes = Outcomes(problem)
        self._size = options.replications or self._default_size()
        self._visits = max(budget // self._size, 1)
        design = min(round(_DESIGN_SHARE * self._visits), 10 * dimension)
        self._initial = options.initial or max(design, min(dimension + 2, self._visits // 2), 2)
        require_budget(
            options.name, problem, self._initial * self._size + 1, ", or lower initial or replications"
        )
        self._first_length = self._initial + round(_GLOBAL_SHARE * self._visits)
        self._length = dimension + 2
        expected = self._size * (1 + max(self._visits - self._first_length, 0) // self._length)
        balancer = Balancer(problem.scenarios, problem.usage, expected)
        self._blocks = Blocks(balancer, self.history, self._outcomes.chained, self.rng)
        self._window = self.space
        self._final: tuple[int, Beliefs, Beliefs] | None = None

    def _default_size(self) -> int:
        dimension, budget = self.space.dimension, self.problem.budget
        visits = min(3.5 * math.sqrt(budget * max(dimension, 2) / 2), _MOST_VISITS)
        size = max(round(budget / visits), 1)
        if self._outcomes.chained and budget >= 8 * (dimension + 2):
            return max(size + size % 2, 4)
        return size

    def group(self, request: Request) -> Hashable:
        return self._blocks.of_stream.get(request.stream)

    def steps(self) -> Iterator[list[Request]]:
        count = self._initial
        while len(self.history.visit_table().tallies) < 2:
            self._open_block()
            yield [request for x in self.space.design(count, self.rng) for request in self._blocks.visit(x)]
            count = 2
        if self._suits_cglo():
            yield from self.hand_over(
                CGLO(), "the budget is large and the response seems to have many local optima"
            )
        while True:
            yield self._propose(self.history.visit_table())

    def best(self) -> Point:
        if self.successor:
            return self.successor.best()
        return as_point(self._leader(self._final_beliefs()[1], anywhere=False))

    def responses(self) -> list[Response]:
        beliefs = self._final_beliefs()[0]
        return [beliefs.objective, *(mean for _, mean, _ in beliefs.limits)]

    def deciding_response(self) -> Response:
        return self._final_beliefs()[1].objective

    def acceptable(self, points: Floats) -> Flags:
        whole, near = (beliefs.violation(points) for beliefs in self._final_beliefs())
        return super().acceptable(points) & (np.where(self._window.contains(points), near, whole) == 0)

    def feasible(self, point: Point) -> bool:
        return not self._final_beliefs()[1].violation(np.array([point]))[0]

    def _suits_cglo(self) -> bool:
        """Whether the budget allows hundreds of points, and the design's points say little of each other."""
        space, problem = self.space, self.problem
        if (
            problem.budget < 1000 * max(space.dimension, 2)
            or space.dimension > 3
            or not problem.goal.is_plain
        ):
            return False
        if space.unordered.any() or (space.points is not None and len(space.points) < 100 * space.dimension):
            return False
        model = self._outcomes.copy()(space, self.history.visit_table(), self._initial).objective.model
        unexplained = np.mean((model.leave_one_out()[0] - model.data.y) ** 2)
        return bool(unexplained > _ROUGH * model.data.y.var())

    def _propose(self, table: Table) -> list[Request]:
        """Return a batch of visits; two where one is asked for, which halves the fitting."""
        blocks, width = self._blocks, max(self.problem.batch, 2)
        turning = self._is_spent(after=self.problem.batch - 1)
        if turning and self.history.spent >= _WINDOW_FROM * self.problem.budget:
            self._window = choose_window(self, self._outcomes(self.space, table, self._initial), blocks.size)
        beliefs = self._fit(self._outcomes, table, refit=turning and self._window is not self.space)
        leader = self._leader(beliefs, anywhere=turning or 0 < self.remaining < (width + 1) * blocks.size)
        model, streams = beliefs.objective.model, beliefs.objective.table.streams()
        batch: list[Request] = []
        for left in reversed(range(width)):
            if self._is_spent():
                if batch and not turning:
                    break
                self._open_block()
            closing = (
                0 < self.remaining - len(batch) < 2 * blocks.size and as_point(leader) not in blocks.visited
            )
            x: Floats | None = leader
            if blocks.visited and not closing:
                x = self._challenger(beliefs, model, leader, sharing_with(blocks.streams, streams))
            if x is None:
                x = leader
                self._open_block()
            batch += blocks.visit(x)
            if left:
                features = self._window.features(x)
                noise = beliefs.objective.noise(features)[0] / blocks.size
                model = model.believing(features[0], noise, sharing=sharing_with(blocks.streams, streams))
                streams.append(blocks.streams)
        return batch

    def _fit(self, outcomes: Outcomes, table: Table, refit: bool) -> Beliefs:
        if self._window is self.space:
            return outcomes(self.space, table, self._initial, refit)
        return outcomes(self._window, visits_near(self._window, table), len(table.tallies), refit)

    def _final_beliefs(self) -> tuple[Beliefs, Beliefs]:
        """Return careful fits to all that is known: of the whole space, and of the window."""
        if self._final is None or self._final[0] != self.history.spent:
            outcomes, table = self._outcomes.copy(), self.history.visit_table()
            whole = outcomes(self.space, table, self._initial, refit=True)
            near = whole if self._window is self.space else self._fit(outcomes, table, refit=True)
            self._final = self.history.spent, whole, near
        return self._final[1:]

    def _leader(self, beliefs: Beliefs, anywhere: bool) -> Floats:
        """Return the best point by the surrogate: of the whole window, or else of those tried in it."""
        tried = beliefs.objective.table.points
        tried = tried[self._window.contains(tried)]
        if anywhere:
            return climb(steered(beliefs.merit, self), self._window, tried, self.rng)[0][0]
        return np.array(self.lowest(tried, -beliefs.merit(tried)))

    def _challenger(self, beliefs: Beliefs, model: Kriging, leader: Floats, sharing: Floats) -> Floats | None:
        """Return the point most worth comparing with the leader on this block, if one is left."""
        window = self._window
        reference = window.features(leader)[0]
        infeasible = beliefs.violation(leader[None])[0] > 0

        def improvement(points: Floats) -> Floats:
            excess, variance = model.compare(window.features(points), reference)
            return beliefs.log_chance(points) + (
                0.0 if infeasible else log_expected_improvement(-excess, variance)
            )

        starts = window.neighbours(np.tile(leader, (16, 1)), 0.05, self.rng)
        points, scores = climb(steered(improvement, self), window, starts, self.rng)
        visited = set(self._blocks.visited)
        points = points[np.isfinite(scores) & [tuple(point) not in visited for point in points.tolist()]]
        if not len(points):
            return None
        if beliefs.limits or self.history.spent < _KNOWLEDGE_FROM * self.problem.budget:
            return points[0]
        points = points[np.unique(np.geomspace(1, len(points), _RIVALS).astype(int)) - 1]
        x = window.features(points)
        noise = beliefs.objective.noise(x) / self._blocks.size
        return points[log_knowledge_gradient(model, reference, x, noise, sharing).argmax()]

    def _is_spent(self, after: int = 0) -> bool:
        """Whether the present block has had its visits, or will have `after` that many more."""
        blocks, listed = self._blocks, self._window.points
        count = len(blocks.visited) + after
        if blocks.is_broken() or (listed is not None and count >= len(listed)):
            return True
        # A block of one or two visits at the very end would tell nothing.
        return (
            count >= (self._length if blocks.opened > 1 else self._first_length)
            and not 0 < self.remaining < 3 * blocks.size
        )

    def _open_block(self) -> None:
        # Past the planned budget the blocks grow, which keeps the surrogate small.
        self._blocks.open(max(self._size, self.history.spent // self._visits))
