"""The default method. It picks among three ways to search, by the problem, and then checks the answer.

- `selection` ranks alternatives that have no order.
- `kriging_stage` searches globally and then closes in. It suits up to about ten decisions. With a large
  budget and many local optima, closing in is wrong, so CGLO takes those over.
- `local_search` follows regression models. It suits many decisions, and places a plan against outcome
  constraints. It starts from kriging's answer where kriging is affordable, and else from a small design.

`confirmation` then sets the choice against today's decision. Several objectives go to `front_stage`.
"""

from collections.abc import Generator, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from inputmodels.arrays import Floats, Mask
from optimize.history import Request, Summary
from optimize.methods.auto.blocks import Blocks
from optimize.methods.auto.confirmation import keeps_current, with_better_choice
from optimize.methods.auto.front_stage import FrontStage
from optimize.methods.auto.herding import Balancer
from optimize.methods.auto.known_cost import KnownCost, cost_ceiling
from optimize.methods.auto.kriging_stage import KrigingStage, Plan
from optimize.methods.auto.local_search import LocalSearch
from optimize.methods.auto.selection import Selection
from optimize.methods.auto.stage import Stage, bounds_of
from optimize.methods.auto.tuning import TUNING
from optimize.methods.cglo import CGLO
from optimize.regret.forecast import search_regret
from optimize.response_surface import Surrogate, plain_response
from optimize.search import Method, Outlook, Problem, Recalled, Search, as_point, require_budget
from optimize.space import Point

_LEAST_FOR_KRIGING = 30  # replications, for a stage before the local search
_PENALTY = 100  # times the spread of all other results, by which a penalty stands above them
_EXTENSION = 1.3  # past the planned budget, today's decision is checked again after it has grown by this


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The default method, which picks its way of searching to suit the problem.

    It alone takes outcome constraints, risk, several objectives, starts, a tolerance and an earlier run.

    Args:
        initial: how many decisions to spread over the space at the start.
        replications: how many to run each time that a decision is tried. By default both follow from the
            budget.

    Example:
        >>> from optimize import Real
        >>> from studies import Study
        >>> study = Study(lambda x, inputs, seed: (x["price"] - 2) ** 2, {"price": Real(0, 5)})
        >>> round(study.optimize(40, Auto(initial=5), assessment=0).x["price"])
        2
    """

    name: ClassVar[str] = "auto"
    initial: int | None = None
    replications: int | None = None

    def __post_init__(self) -> None:
        self._require_counts(initial=2, replications=1)

    def start_search(self, problem: Problem) -> Search:
        return _AutoSearch(self, problem)


class _AutoSearch(Search):
    handles_outcomes = True

    def __init__(self, options: Auto, problem: Problem) -> None:
        super().__init__(options, problem)
        self._options, self._has_one_mean = (
            options,
            problem.goal.risk.kind == "mean" and not problem.goal.others,
        )
        own = problem.budget
        self.recalled = self._usable(problem.recalled or Recalled())
        self.problem = problem = replace(problem, budget=own + len(self.recalled.results))
        self._first = list(dict.fromkeys(filter(None, [problem.current, *problem.starts])))
        self._selects = self._is_a_list(problem.budget)
        self._checks_current = problem.current is not None and self._has_one_mean and not self._selects
        self._reserve = self._checks_current * int(np.clip(TUNING.current_share * own, 4, 200))
        self._end = max(problem.budget - self._reserve, problem.budget // 2)
        self._is_local = self._needs_local_search(problem.budget)
        share = TUNING.kriging_share_with_choices if self._has_choices() else TUNING.kriging_share
        kriged = max(round(share * self._end), 2) if self._is_local else self._end
        self._plan = Plan.of(
            kriged, self.space.dimension, problem.chained, options.initial, options.replications
        )
        if self._is_local and not (options.replications or self._has_choices()):  # fewer visits, for speed
            size = Plan.of(self._end, self.space.dimension, problem.chained, None, None).size
            size = size if size * ((options.initial or 0) + 20) < kriged else self._plan.size
            self._plan = Plan.of(kriged, self.space.dimension, problem.chained, options.initial, size)
        if self.recalled.results:  # they stand in for the first block
            size = min(self._plan.size, max(own // 20, 1) * 2)
            self._plan = self._plan._replace(size=size, first_length=self._plan.length)
        least = self._plan.initial * self._plan.size + 1
        require_budget(options.name, problem, least, ", or lower initial or replications")
        expected = self._end // 3 if self._is_local else self._plan.paths
        first_draw = max([0, *(request.draw + 1 for request, _ in self.recalled.results)])
        balancer = Balancer(problem.sampler, problem.usage, expected, first_draw, tails=problem.chained)
        self._blocks = Blocks(balancer, self.history, problem.chained, self.rng)
        self._stage: Stage | None = None
        self._kept: Point | None = None
        self._penalty: float | None = None
        self._regrets: list[float] = []
        self._blocks.recall(request for request, _ in self.recalled.results)
        for request, values in self.recalled.results:
            self.tell(request, values)

    def _usable(self, recalled: Recalled) -> Recalled:
        """Only kriging can allow for a change of the inputs, and it cannot take very many points."""
        budget = self.problem.budget + len(recalled.results)
        kriged = not (self._is_a_list(budget) or self._needs_local_search(budget))
        few = len({request.point for request, _ in recalled.results}) <= 2 * TUNING.most_visits
        return recalled if (few if kriged else not recalled.drift) else Recalled()

    def group(self, request: Request) -> Hashable:
        return self._blocks.of_stream.get(request.stream)

    def steps(self) -> Iterator[list[Request]]:
        for batch in self._stages():
            yield batch
            if not (self.successor or self.goal.others):
                self._discard_penalties()

    def tell(self, request: Request, values: Sequence[float] | None) -> None:
        site = self.history.sites.get(request.point)
        penalized = values is not None and values[0] == self._penalty and not (site and site.count)
        super().tell(request, None if penalized else values)

    def _discard_penalties(self) -> None:
        """A model may return one huge number for each decision that is not allowed. Take that as failure."""
        sites = [site for site in self.history.sites.values() if site.count]
        worst = max((site.mean for site in sites), default=0.0)
        flat = {site.point for site in sites if site.mean == worst and site.count > 1 and not site.variance}
        others = [site.mean for site in sites if site.mean < worst]
        if len(others) > 1 and len(flat) > 1 and worst - max(others) > _PENALTY * np.ptp(others) > 0:
            self._penalty = worst
            self.history.discard(flat)

    def _stages(self) -> Iterator[list[Request]]:
        stage = Selection(self, self._blocks, self._first) if self._selects else (yield from self._open())
        self._stage, steps, end = stage, stage.steps(), self._end
        while True:
            while self.history.spent < end:
                yield next(steps)[: end - self.history.spent if self._checks_current else None]
            if self._checks_current and self.problem.current:
                keep = yield from keeps_current(stage, self.problem.current, self._reserve)
                self._kept = self.problem.current if keep else None
            if self._is_good_enough():
                return
            end = round(_EXTENSION * max(self.history.spent, self.problem.budget))

    def _is_good_enough(self) -> bool:
        """Two forecasts in a row must agree, or the search would stop at the first that is low by chance."""
        if self.problem.tolerance is None or not self.history.successes:
            return False
        self._regrets.append(search_regret(self, self.best()))
        return len(self._regrets) > 1 and sum(self._regrets[-2:]) / 2 <= self.problem.tolerance

    def best(self) -> Point:
        if self.successor:
            return self.successor.best()
        return self._kept or (self._stage.best() if self._stage else self._best_tried())

    def front(self) -> list[Point]:
        return self._stage.front() if self._stage else []

    def estimate(self, point: Point) -> float:
        direct = self._stage is None or not self.responses()[0].space.region.contains(np.array([point]))[0]
        site = self.history.sites.get(point)
        return site.mean if site and (direct or point == self._kept) else super().estimate(point)

    def responses(self) -> list[Surrogate]:
        return self._stage.responses() if self._stage else [plain_response(self.space, self.history.table())]

    def deciding_response(self) -> Surrogate | None:
        return self._stage.deciding_response() if self._stage else None

    def outlook(self, points: Floats) -> Outlook | None:
        return self._stage.outlook(points) if self._stage else None

    def margin_savings(self, point: Point) -> Floats | None:
        if not (self._stage and self.goal.outcome_constraints):
            return super().margin_savings(point)
        return self._stage.margin_savings(np.array(point)) if self.feasible(point) else None

    def acceptable(self, points: Floats) -> Mask:
        meets = self._stage.meets_constraints(points) if self._stage else not self.goal.outcome_constraints
        return super().acceptable(points) & meets

    def feasible(self, point: Point) -> bool:
        if point == self._kept or not self.goal.outcome_constraints:
            return True
        return bool(self._stage and self._stage.meets_constraints(np.array([point]))[0])

    def _has_choices(self) -> bool:
        space = self.space
        return bool(((space.unordered | space.coordinates.governing) & (space.high > space.low)).any())

    def _is_a_list(self, budget: int) -> bool:
        """Whether the decisions have no order: one choice, or so few combinations that all can be tried."""
        space = self.space
        free = space.high > space.low
        if space.points is None or not space.unordered[free].all() or not self._has_one_mean:
            return False
        return free.sum() <= 1 or 10 * len(space.points) <= budget

    def _needs_local_search(self, budget: int) -> bool:
        space = self.space
        ordered = int((~space.unordered & (space.high > space.low)).sum())
        if not self._has_one_mean or not ordered:
            return False
        many = ordered >= TUNING.local_from and budget >= TUNING.local_budget * ordered
        return bool(self.goal.outcome_constraints) or many or ordered > TUNING.most_kriged

    def _wants_kriging(self) -> bool:
        """Whether kriging is to come before the local search. Known only once the outputs have been seen."""
        return (
            0 < len(self.goal.outcome_constraints) <= TUNING.most_kriged_constraints
            and self.space.dimension <= TUNING.most_kriged_with_constraints
            and self._plan.budget - self.history.spent >= _LEAST_FOR_KRIGING
            and not KnownCost(self).exact
        )

    def _open(self) -> Generator[list[Request], None, Stage]:
        """Run what comes before the last stage, and return that stage."""
        decides = not self._is_local or self._has_choices()
        kriging = (
            FrontStage(self, self._blocks, self._plan)
            if self.goal.others
            else KrigingStage(self, self._blocks, self._plan, decides)
        )
        if self._is_local and not (self._has_choices() or self._options != Auto()):
            self.space = self.space.on_log_scale(self.space.wide)
            yield from self._small_design()
            if self._has_earlier_answer() or not self._wants_kriging():
                start = self._best_tried(self._first if self._has_earlier_answer() else ())
                radius = self._radii_round(start) if start in self._first else TUNING.radius
                return LocalSearch(self, self._blocks, np.array(start), radius, self._end)
            self._blocks.open(self._plan.size)
        else:
            yield from kriging.open(self._first)
        if not self._is_local:
            if not (self.recalled.results or self.problem.tolerance) and kriging.suits_cglo():
                reason = "the budget is large and the response seems to have many local optima"
                yield from self.hand_over(CGLO(), reason)
            return kriging
        self._stage, steps = kriging, kriging.steps()
        while self.history.spent < self._plan.budget:
            yield next(steps)
        start = yield from with_better_choice(kriging, round(TUNING.choice_share * self._end))
        return LocalSearch(self, self._blocks, np.array(start), TUNING.near_radius, self._end)

    def _has_earlier_answer(self) -> bool:
        """Whether an earlier run's decision spares the local search a design."""
        tried = (self.history.sites.get(point) for point in self._first)
        return self.problem.recalled is not None and any(site and site.count for site in tried)

    def _radii_round(self, point: Point) -> Floats:
        """A user's own plan shows each amount's size, which the bounds may overstate by far."""
        space, start = self.space, np.array(point)
        step = TUNING.relative_radius * space.values(start) / (space.values(start + 1) - space.values(start))
        radii = np.clip(
            space.scaled(start + step) - space.scaled(start), 0.2 * TUNING.near_radius, TUNING.near_radius
        )
        return np.where(space.values(space.low) >= 0, radii, TUNING.near_radius)

    def _small_design(self) -> Iterator[list[Request]]:
        """Try the user's points, and then a spread of others that are not known to be too dear."""
        space, room = self.space, TUNING.opening_share * self._end
        count = int(np.clip(room / 2, 3, min(4 * space.dimension + 4, 30)))
        size = int(np.clip(room / count / 2, 1, 8)) * 2
        own = int(np.clip(room / 4 / max(len(self._first), 1), size // 2, max(size // 2, 6))) * 2
        paths = self._blocks.fresh_paths(own)
        if self._first:
            yield [Request(point, *path) for point in self._first for path in paths]
        if self._has_earlier_answer():
            return
        centre = space.unscaled(np.full((1, space.dimension), 0.5))
        centre = np.where(space.whole, np.rint(centre), centre)
        points = np.vstack([centre[space.contains(centre)], space.design(count, self.rng)])
        points = np.array(list(dict.fromkeys(map(as_point, points)))[:count])
        # Cheap plans go first, so that one which proves good enough spares the dearer ones.
        for part in np.array_split(points[np.argsort(KnownCost(self)(points), kind="stable")], 3):
            wanted = map(as_point, part[KnownCost(self)(part) <= cost_ceiling(self)])
            if batch := [Request(x, *path) for x in wanted if x not in self._first for path in paths[:size]]:
                yield batch
        while not self.history.successes:
            paths = self._blocks.fresh_paths(2)
            yield [Request(as_point(x), *path) for x in space.design(2, self.rng) for path in paths]

    def _best_tried(self, among: Sequence[Point] = ()) -> Point:
        """Return the point whose own replications look best: by the constraints, and then by the loss."""
        table = Summary.of([site for x, site in self.history.sites.items() if x in among or not among])
        means, bounds = np.array([np.mean(site.values, axis=0) for site in table.tallies]), bounds_of(self)
        excess = np.maximum(means[:, 1 : 1 + len(bounds)] - bounds, 0)
        violation = np.log1p(excess / np.where(bounds, np.abs(bounds), excess.max(axis=0) + 1e-300)).sum(
            axis=1
        )
        return as_point(table.points[np.lexsort((means[:, 0], violation, self.failing(table.points)))[0]])
