"""Kriging of g over blocks of balanced common random numbers.

A *block* is a few sample paths, each with its own posterior draw and stream, chosen to be typical (see
`herding`). Several points *visit* each block, so that their differences are sharp; then a fresh block
opens, so that no block's luck decides. The surrogate models what a block's visits have in common.

The first block covers the initial design and a global search. Each later one opens at the best point
so far, the *incumbent*. From about a third of the budget on, the search keeps to a trust region round the
incumbent. `candidates` picks the points to compare with it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inputmodels.arrays import Floats, Mask
from optimize.acquisition import climb, steered
from optimize.history import Request, Summary
from optimize.methods.auto.blocks import Blocks
from optimize.methods.auto.candidates import Candidates
from optimize.methods.auto.stage import Stage
from optimize.methods.auto.surrogates import SurrogateFitter, Surrogates
from optimize.methods.auto.trust_region import choose_trust_region, overlap, visits_near
from optimize.methods.auto.tuning import TUNING
from optimize.response_surface import Surrogate
from optimize.search import FULL_SPEED_VISITS, Search, as_point
from optimize.space import Point, Space

_NEW_GROUND = 0.1  # of a range, beyond all points tried


class Plan(NamedTuple):
    """Replications in all and a visit; then visits in all, in the design, and on first and later blocks."""

    budget: int
    size: int
    visits: int
    initial: int
    first_length: int
    length: int

    @classmethod
    def of(cls, budget: int, dimension: int, chained: bool, initial: int | None, size: int | None) -> "Plan":
        if size is None:
            wanted = min(TUNING.visits_factor * math.sqrt(budget * dimension / 2), TUNING.most_visits)
            size = max(round(budget / max(wanted, 2 * (initial or 0))), 1)
            if chained and budget >= 8 * (dimension + 2):
                size = max(size + size % 2, 4)
        visits = max(budget // size, 1)
        planned = min(visits, FULL_SPEED_VISITS)
        design = min(round(TUNING.design_share * planned), 10 * dimension)
        initial = initial or max(design, min(dimension + 2, visits // 2), 2)
        return cls(
            budget, size, visits, initial, initial + round(TUNING.global_share * planned), dimension + 2
        )

    @property
    def paths(self) -> int:
        return self.size * (1 + max(self.visits - self.first_length, 0) // self.length)


class KrigingStage(Stage):
    def __init__(self, search: Search, blocks: Blocks, plan: Plan, decides: bool = True) -> None:
        """Unless it `decides`, it only finds a start, and leaves the data's margin to the next stage."""
        super().__init__(search, blocks)
        self._plan, self._fitter = plan, SurrogateFitter(search, decides and search.problem.chained)
        self.trust_region, self._next_region = search.space, TUNING.region_from * plan.budget
        self._settled = False
        self._final: tuple[int, Surrogates, Surrogates] | None = None

    @property
    def space(self) -> Space:
        return self.search.space

    @property
    def remaining(self) -> int:
        return max(self._plan.budget - self.history.spent, 0)

    def open(self, first: list[Point]) -> Iterator[list[Request]]:
        """Run the initial design, with the user's own points first."""
        count, wide = self._plan.initial, self.space.wide
        if self.search.recalled.results:  # only ground that wider bounds have added needs a design
            self._open_block()
            tried, design = self.space.scaled(self.history.table().points), self.space.design(count, self.rng)
            shares = self.space.scaled(design)
            new = np.maximum(tried.min(axis=0) - shares, shares - tried.max(axis=0)).max(axis=1) > _NEW_GROUND
            if listed := dict.fromkeys([*first, *map(as_point, design[new])]):
                yield [request for x in listed for request in self.blocks.visit(np.array(x))]
        while len(self.history.visit_table().tallies) < 2:
            self._open_block()
            # Where a range spans orders of magnitude, half of the design covers it in equal ratios.
            in_ratios = count // 2 * bool(wide.any())
            points = list(self.space.design(count - in_ratios, self.rng))
            points += list(self.space.on_log_scale(wide).design(in_ratios, self.rng)) if in_ratios else []
            listed = dict.fromkeys([*first, *map(as_point, points)])
            yield [request for x in listed for request in self.blocks.visit(np.array(x))]
            count = 2

    def steps(self) -> Iterator[list[Request]]:
        self._choose_scale()
        while True:
            yield self._propose(self.history.visit_table())

    def best(self) -> Point:
        return as_point(self._incumbent(self._final_surrogates()[1], anywhere=False))

    def responses(self) -> list[Surrogate]:
        surrogates = self._final_surrogates()[0]
        return [surrogates.objective, *(mean for _, mean, _ in surrogates.limits)]

    def deciding_response(self) -> Surrogate:
        return self._final_surrogates()[1].objective

    def meets_constraints(self, points: Floats) -> Mask:
        whole, near = (surrogates.violation(points) for surrogates in self._final_surrogates())
        return np.where(self.trust_region.contains(points), near, whole) == 0

    def _choose_scale(self) -> None:
        """Search the wide ranges in ratios, if that predicts the visits so far better."""
        linear = self.search.problem.space
        if not linear.wide.any():
            return
        errors, table = [], self.history.visit_table()
        spaces = (linear, linear.on_log_scale(linear.wide))
        for space in spaces:
            self.search.space = space
            objective = SurrogateFitter(self.search, False)(self.space, table, self._plan.initial).objective
            errors.append(np.mean((objective.model.leave_one_out()[0] - objective.model.data.y) ** 2))
        self.trust_region = self.search.space = spaces[int(errors[1] < errors[0])]

    def suits_cglo(self) -> bool:
        """Whether the budget allows hundreds of points, and the design's points say little of each other."""
        space, problem = self.space, self.search.problem
        if (
            problem.budget < 1000 * max(space.dimension, 2)
            or space.dimension > 3
            or not problem.goal.is_plain
        ):
            return False
        if space.unordered.any() or (space.points is not None and len(space.points) < 100 * space.dimension):
            return False
        model = self._fitter.copy()(space, self.history.visit_table(), self._plan.initial).objective.model
        unexplained = np.mean((model.leave_one_out()[0] - model.data.y) ** 2)
        return bool(unexplained > TUNING.roughness * model.data.y.var())

    def _propose(self, table: Summary) -> list[Request]:
        """Return a batch of visits from one fit; a few where one is asked for, which saves fitting."""
        blocks, spent, budget = self.blocks, self.history.spent, self._plan.budget
        turning = self._is_spent(after=self.search.problem.batch - 1)
        redraw = turning and spent >= self._next_region
        if redraw and self.trust_region is self.space:
            self._choose_scale()
        if redraw:  # a trust region that has stopped moving can be kept for longer, with larger batches
            window = choose_trust_region(
                self.search, self._fitter(self.space, table, self._plan.initial), blocks.size
            )
            self.trust_region, self._settled = (
                window,
                overlap(window, self.trust_region) > TUNING.settled_overlap,
            )
            self._fitter.closing_in = True
            self._next_region = spent + self._settled * TUNING.region_life * max(budget, spent)
        width = self._width(0 if turning else len(blocks.visited), turning or blocks.opened > 1)
        surrogates = self._fit(self._fitter, table, refit=redraw)
        incumbent = self._incumbent(
            surrogates, anywhere=turning or 0 < self.remaining < (width + 1) * blocks.size
        )
        if self._is_spent():
            self._open_block()
        exploring = bool(surrogates.limits) or spent < TUNING.learning_from * budget
        candidates = Candidates(self.search, surrogates, incumbent, blocks, exploring)
        batch: list[Request] = []
        for turn in range(width):
            if self._is_spent() or (candidates.exhausted and blocks.visited):
                if turn >= self.search.problem.batch:
                    break
                self._open_block()
                candidates.change_block()
            closing = (
                0 < self.remaining - len(batch) < 2 * blocks.size
                and as_point(incumbent) not in blocks.visited
            )
            batch += blocks.visit(
                candidates.pick_candidate() if blocks.visited and not closing else candidates.pick_incumbent()
            )
        return batch

    def _width(self, visited: int, later: bool) -> int:
        """Return how many visits to plan at once. The short rest of a long block needs no fit of its own."""
        usual = TUNING.settled_batch if self._settled else TUNING.batch
        length = self._plan.length if later else self._plan.first_length
        rest = length - visited
        joined = usual < rest <= 1.5 * usual and length > TUNING.settled_batch
        return max(self.search.problem.batch, rest if joined else usual)

    def _fit(self, fitter: SurrogateFitter, table: Summary, refit: bool) -> Surrogates:
        if self.trust_region is self.space:
            return fitter(self.space, table, self._plan.initial, refit)
        return fitter(self.trust_region, visits_near(self.trust_region, table), len(table.tallies), refit)

    def _final_surrogates(self) -> tuple[Surrogates, Surrogates]:
        """Return careful fits to all that is known: of the whole space, and of the trust region."""
        if self._final is None or self._final[0] != self.history.spent:
            fitter, table = self._fitter.copy(), self.history.visit_table()
            whole = fitter(self.space, table, self._plan.initial, refit=self.trust_region is self.space)
            near = whole if self.trust_region is self.space else self._fit(fitter, table, refit=True)
            self._final = self.history.spent, whole, near
        return self._final[1:]

    def _incumbent(self, surrogates: Surrogates, anywhere: bool) -> Floats:
        """Return the best point by the surrogate: of the whole trust region, or else of those tried in it."""
        tried = surrogates.objective.table.points
        tried = tried[self.trust_region.contains(tried)]
        if anywhere:
            return climb(steered(surrogates.merit, self.search), self.trust_region, tried, self.rng)[0][0]
        return np.array(self.search.lowest(tried, -surrogates.merit(tried)))

    def _is_spent(self, after: int = 0) -> bool:
        """Whether the present block has had its visits, or will have `after` that many more."""
        blocks, listed = self.blocks, self.trust_region.points
        count = len(blocks.visited) + after
        if blocks.is_broken() or (listed is not None and count >= len(listed)):
            return True
        # A block of one or two visits at the very end would tell nothing.
        return (
            count >= (self._plan.length if blocks.opened > 1 else self._plan.first_length)
            and not 0 < self.remaining < 3 * blocks.size
        )

    def _open_block(self) -> None:
        # Past the planned budget the blocks grow, which keeps the surrogate small.
        size = max(self._plan.size, self.history.spent // self._plan.visits)
        self.blocks.open(self.search.stretched(size, len(self.history.visits), FULL_SPEED_VISITS))
