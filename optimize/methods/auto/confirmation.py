"""Checking a pick against its rivals, on sample paths that had no part in picking it."""

from collections.abc import Generator, Sequence

import numpy as np

from optimize.history import Request
from optimize.methods.auto.known_cost import KnownCost
from optimize.methods.auto.stage import Stage, meets_directly, supports_of
from optimize.search import as_point
from optimize.space import Point

_CLEAR = 4.0  # standard errors at which the first few pairs settle it
_FIRST_PAIRS = 6
_PATHS = (4, 30)  # for a check of the choices
_LIKELY = 1.5  # standard errors


def keeps_current(stage: Stage, current: Point, replications: int) -> Generator[list[Request], None, bool]:
    """Spend at most so many replications, and return whether today's decision is to stay."""
    search, choice = stage.search, stage.best()
    both, cost = np.array([choice, current]), KnownCost(search)
    feasible, modelled = stage.meets_constraints(both), stage.outlook(both[1:]) is not None
    if choice == current or (cost.exact and (modelled or (feasible[0] and cost(both)[0] <= cost(both)[1]))):
        return False
    differences: list[float] = []
    first = min(_FIRST_PAIRS, replications // 2)
    for count in filter(None, (first, replications // 2 - first)):
        rows = yield from _side_by_side(stage, [choice, current], count)
        differences += [new[0] - old[0] for new, old in rows if new and old]
        error = np.std(differences, ddof=1) / np.sqrt(len(differences)) if len(differences) > 2 else np.inf
        if feasible[0] and differences and np.mean(differences) < -_CLEAR * error:
            return False
    site = search.history.sites[current]
    if site.failures > site.count or not differences:
        return site.count > site.failures
    if search.goal.outcome_constraints and not modelled:
        feasible[1] = meets_directly(search, site, supports_of(search), search.goal.confidence)
    return bool(feasible[1] and (not feasible[0] or np.mean(differences) >= 0))


def with_better_choice(stage: Stage, replications: int) -> Generator[list[Request], None, Point]:
    """Return the stage's pick, or the same with one choice changed if that beats it on every count.

    The local search that follows leaves the choices alone, and kriging tells them apart only roughly.
    """
    search, pick = stage.search, np.array(stage.best())
    space, rivals = search.space, []
    for position in np.flatnonzero(space.unordered & ~space.coordinates.governing):
        changed = np.tile(pick, (int(space.high[position]) + 1, 1))
        changed[:, position] = np.arange(len(changed))
        rivals += list(changed[space.contains(changed)])
    points = list(dict.fromkeys(map(as_point, space.coordinates.settled(np.array([pick, *rivals])))))
    count = min(replications // len(points), _PATHS[1])
    if len(points) < 2 or count < _PATHS[0]:
        return points[0]
    rows, gains = (yield from _side_by_side(stage, points, count)), {points[0]: 0.0}
    for k, point in enumerate(points[1:], 1):
        if all(row[0] and row[k] for row in rows):
            both = np.array([(row[0], row[k]) for row in rows])
            savings = both[:, 0] - both[:, 1]
            means, errors = savings.mean(axis=0), savings.std(axis=0, ddof=1) / np.sqrt(count)
            if (means >= 0).all() and (means > _LIKELY * errors).any():
                gains[point] = float((means / (np.abs(both[:, 0]).mean(axis=0) + 1e-300)).sum())
    return max(gains, key=gains.__getitem__)


def _side_by_side(
    stage: Stage, points: list[Point], count: int
) -> Generator[list[Request], None, list[list[Sequence[float]]]]:
    """Simulate the points on so many fresh paths. Return each path's values; a failure has none."""
    paths, told = stage.blocks.fresh_paths(count), len(stage.history.successes)
    requests = [[Request(point, *path) for point in points] for path in paths]
    yield [request for row in requests for request in row]
    results = dict(stage.history.successes[told:])
    return [[results.get(request, ()) for request in row] for row in requests]
