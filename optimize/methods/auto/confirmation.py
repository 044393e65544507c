"""Checking a pick against its rivals, on sample paths that had no part in picking it."""

from collections.abc import Generator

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
        paths, told = stage.blocks.fresh_paths(count), len(search.history.successes)
        yield [Request(point, *path) for path in paths for point in (choice, current)]
        losses = {request: values[0] for request, values in search.history.successes[told:]}
        pairs = [[losses.get(Request(point, *path), np.nan) for point in (choice, current)] for path in paths]
        differences += [new - old for new, old in pairs if np.isfinite(new - old)]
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
    paths, told = stage.blocks.fresh_paths(count), len(search.history.successes)
    yield [Request(point, *path) for path in paths for point in points]
    results, gains = dict(search.history.successes[told:]), {points[0]: 0.0}
    for point in points[1:]:
        pairs = [[results.get(Request(each, *path)) for each in (points[0], point)] for path in paths]
        if len(both := np.array([pair for pair in pairs if None not in pair])) == count:
            savings = both[:, 0] - both[:, 1]
            means, errors = savings.mean(axis=0), savings.std(axis=0, ddof=1) / np.sqrt(count)
            if (means >= 0).all() and (means > _LIKELY * errors).any():
                gains[point] = float((means / (np.abs(both[:, 0]).mean(axis=0) + 1e-300)).sum())
    return max(gains, key=gains.__getitem__)
