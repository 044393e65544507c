"""The default method: kriging of g over blocks of balanced common random numbers.

A *block* is a few scenarios, each with its own posterior draw and stream, chosen to be typical (see
`balance`). Several points are simulated on each block, so that their differences are sharp; then a
fresh block starts, so that no block's luck decides. The surrogate models what a block's points have in
common. The first block covers the initial design. Each later one opens at the best point so far, and
goes on where an observation could most change the recommendation (the knowledge gradient).
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from inputmodels.distributions import Floats
from inputmodels.errors import require_count
from optimize.acquisition import Score, climb, log_expected_improvement
from optimize.balance import Balancer
from optimize.chain import cycle
from optimize.history import Request
from optimize.outcomes import Beliefs, Outcomes
from optimize.region import Flags
from optimize.response import Response
from optimize.search import Method, Problem, Search, as_point, require_budget
from optimize.space import Point
from surrogates.kriging import Kriging

T = {
    "visits": 3.5,
    "init": 0.25,
    "first": 0.15,
    "block": 1.0,
    "kg": 1,
    "herd": 1,
    "growth": 1.2,
    "rmin": 1,
    "grow": 1.0,
    "per": 1,
}

_RIVALS = 48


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
        for option, least in (("initial", 2), ("replications", 1)):
            if getattr(self, option) is not None:
                require_count(option, getattr(self, option), least)

    def _start(self, problem: Problem) -> Search:
        return _BlockSearch(self, problem)


class _BlockSearch(Search):
    handles_outcomes = True

    def __init__(self, options: Auto, problem: Problem) -> None:
        super().__init__(options, problem)
        dimension, budget = self.space.dimension, problem.budget
        self._outcomes = Outcomes(problem, T["growth"])
        self._visits = min(T["visits"] * math.sqrt(budget * max(dimension, 2) / 2), 300)
        least = 4 if self._outcomes.chained and budget >= 8 * (dimension + 2) else T["rmin"]
        self._size = options.replications or max(round(budget / self._visits), least)
        if self._outcomes.chained:
            self._size += self._size % 2 * (self._size > 1)
        visits = budget // self._size
        self._initial = options.initial or max(
            min(round(T["init"] * visits), 10 * dimension), min(dimension + 2, visits // 2), 2
        )
        self._first_length = self._initial + round(T["first"] * visits)
        self._length = max(round(T["block"] * (dimension + 2)), 2)
        require_budget(
            options.name, problem, self._initial * self._size + 1, ", or lower initial or replications"
        )
        self._expected = self._size * (1 + max(visits - self._first_length, 0) // self._length)
        self._block: list[tuple[int, int]] = []
        self._block_of: dict[int, int] = {}
        self._visited: list[Point] = []  # on the present block
        self._final: tuple[int, Beliefs] | None = None

    def group(self, request: Request) -> Hashable:
        return self._block_of.get(request.stream)

    def steps(self) -> Iterator[list[Request]]:
        self._balancer = Balancer(self.problem.scenarios, self.problem.usage, self._expected)
        if not T["herd"]:
            self._balancer._lengths = {}
            import itertools

            c = itertools.count()
            self._balancer.draws = lambda n: [next(c) for _ in range(n)]
        self._open_block()
        yield [request for x in self.space.design(self._initial, self.rng) for request in self._visit(x)]
        length = self._first_length
        while True:
            table = self.history.visit_table()
            if len(table.tallies) < min(2, len(self.history.sites)):
                self._open_block()
                yield [request for x in self.space.design(2, self.rng) for request in self._visit(x)]
                continue
            beliefs = self._outcomes(table, self._initial)
            model, batch = beliefs.objective.model, []
            ending = 0 < self.remaining < (self.problem.batch + 2) * len(self._block)
            leader = self._leader(beliefs, ending or self._is_spent(length - self.problem.batch + 1))
            streams = [{request.stream for request in tally.requests} for tally in table.tallies]
            for _ in range(max(self.problem.batch, T["per"])):
                last = (
                    0 < self.remaining - len(batch) < 2 * len(self._block)
                    and as_point(leader) not in self.history.sites
                )
                if self._is_spent(length) and not last:
                    length = self._length
                    self._open_block()
                own = {stream for _, stream in self._block}
                sharing = np.array([len(own & other) / math.sqrt(len(own) * len(other)) for other in streams])
                opening = not self._visited or (last and as_point(leader) not in self._visited)
                x = leader if opening else self._challenger(beliefs, model, leader, sharing)
                batch += self._visit(x)
                if max(self.problem.batch, T["per"]) > 1:
                    features = self.space.features(x)
                    model = model.believing(
                        features[0], beliefs.objective.noise(features)[0] / len(self._block), 0, sharing
                    )
                    streams.append(own)
            yield batch

    def best(self) -> Point:
        points = self.history.table().points
        return self.lowest(points, -self._beliefs().merit(points))

    def responses(self) -> list[Response]:
        beliefs = self._beliefs()
        return [beliefs.objective, *(mean for _, mean, _ in beliefs.limits)]

    def acceptable(self, points: Floats) -> Flags:
        return super().acceptable(points) & (self._beliefs().violation(points) == 0)

    def feasible(self, point: Point) -> bool:
        return not self._beliefs().violation(np.array([point]))[0]

    def _beliefs(self) -> Beliefs:
        """Return a careful fit to all that is known."""
        if self._final is None or self._final[0] != self.history.spent:
            self._final = (
                self.history.spent,
                self._outcomes(self.history.visit_table(), self._initial, final=True),
            )
        return self._final[1]

    def _leader(self, beliefs: Beliefs, anywhere: bool) -> Floats:
        """Return the best point by the surrogate: of the whole space, or else of those tried."""
        tried = beliefs.objective.table.points
        if anywhere:
            return climb(self._steered(beliefs.merit), self.space, tried, self.rng)[0][0]
        return np.array(self.lowest(tried, -beliefs.merit(tried)))

    def _challenger(self, beliefs: Beliefs, model: Kriging, leader: Floats, sharing: Floats) -> Floats:
        features = self.space.features
        reference = features(leader)[0]
        hopeless = beliefs.violation(leader[None])[0] > 0

        def improvement(points: Floats) -> Floats:
            excess, variance = model.compare(features(points), reference)
            gain = 0.0 if hopeless else log_expected_improvement(-excess, variance)
            return gain + beliefs.log_chance(points)

        starts = self.space.neighbours(np.tile(leader, (16, 1)), 0.05, self.rng)
        points, scores = climb(self._steered(improvement), self.space, starts, self.rng)
        visited = set(self._visited)
        ranks = np.unique(np.geomspace(1, len(points), 2 * _RIVALS).astype(int)) - 1
        rows = [row for row in ranks if as_point(points[row]) not in visited]
        if not rows:
            rows = [row for row in range(len(points)) if as_point(points[row]) not in visited][:1]
        points = points[rows]
        if beliefs.limits or not T["kg"]:
            return points[0]
        x = features(np.vstack([leader, points]))
        excess = model.compare(x[1:], reference)[0]
        noise = beliefs.objective.noise(x[1:]) / len(self._block)
        revisions = model.revisions(x, x[1:], noise, sharing)
        value = log_expected_improvement(-np.abs(excess)[:, None], (revisions[1:] - revisions[0]) ** 2).max(
            axis=0
        )
        return points[np.where(np.isfinite(scores[rows]), value, -np.inf).argmax()]

    def _steered(self, score: Score) -> Score:
        return lambda points: np.where(self.failing(points), -np.inf, score(points))

    def _is_spent(self, length: int) -> bool:
        every = math.inf if self.space.points is None else len(self.space.points)
        if len(self._visited) >= every or all(self.history.is_broken(stream) for _, stream in self._block):
            return True
        # A block of one or two points at the very end would tell nothing.
        return len(self._visited) >= length and not 0 < self.remaining < 3 * len(self._block)

    def _open_block(self) -> None:
        size = max(self._size, round(self.history.spent / self._visits) if not self.remaining else 0)
        if self._block:
            size = round(size * T["grow"])
        chained = self._outcomes.chained and size >= 4
        count = size // 2 if chained else size
        draws, streams = (
            self._balancer.draws(count),
            self._balancer.streams(count, self.history.last_stream + 1),
        )
        self._block = cycle(draws, streams) if chained else list(zip(draws, streams, strict=True))
        self._block_of.update(dict.fromkeys(streams, len(self._block_of)))
        self._visited = []

    def _visit(self, x: Floats) -> list[Request]:
        self._visited.append(point := as_point(x))
        return [Request(point, draw, stream) for draw, stream in self._block]
