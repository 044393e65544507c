"""The best point of a local model: the cheapest that meets the constraints, or else the nearest.

A small box is scored whole. Otherwise SLSQP solves the problem in real numbers, and an integer program then
picks the best whole numbers within a step of that. Each constraint is elastic, so there is always an answer.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize
from scipy.special import ndtri

from inputmodels.arrays import Floats
from optimize.acquisition import climb
from optimize.methods.auto.local_model import LocalModel
from optimize.regret.margin import SHARES
from optimize.search import Search
from optimize.space.integer_program import solve_integer_program

_PENALTY = 100.0  # for missing a constraint by what a radius changes it, in the like unit of the objective
_HAIR = 1e-7
_TRIAL_RELIEF = 0.25  # of a margin; all of it might lead out of the box
_BACKTRACKS = np.array([1, 0.999, 0.9, 0.7, 0.5, 0.25])[:, None]
_ROUNDINGS = 3  # the integer program adds up single steps, so it is solved again from its own answer
_NODES = 300  # of the integer program; unlike a time limit, this gives the same answer on every machine


def best_point(model: LocalModel, search: Search, rng: np.random.Generator) -> Floats:
    """Doubt about the slopes keeps the answer near the data. If that leaves none, they are trusted."""
    found = []
    for cautious in (True, False):
        point = _solve(model, _Step(model, cautious), search, rng)
        if (model.excess(point[None]) <= 0).all():
            return point
        found.append(point)
    return min(found, key=lambda point: np.maximum(model.excess(point[None], cautious=False), 0).sum())


def price_of_margin(model: LocalModel, confidence: float) -> Floats:
    """Return what the margin costs at each of `SHARES`, by the constraints' shadow prices in real numbers."""

    def least_loss(relief: Floats | float) -> tuple[float, Floats]:
        point = _Step(model, True, relief).relaxed(model.centre, model.free)[None]
        return float(model.mean(point)[0]), point

    loss, point = least_loss(0.0)
    _, inputs, noise = (abs(ndtri(confidence)) * each[0] for each in model.slack(point))
    search, data = (
        max(loss - least_loss(_TRIAL_RELIEF * relief)[0], 0.0) / _TRIAL_RELIEF if relief.any() else 0.0
        for relief in (np.hypot(inputs, noise) - inputs, inputs)
    )
    return search + data * (1 - np.sqrt(1 - SHARES))


def _solve(model: LocalModel, step: "_Step", search: Search, rng: np.random.Generator) -> Floats:
    box = model.space
    if box.points is not None:
        candidates = box.points
    else:
        found = step.relaxed(model.centre, model.free)
        reals = model.free[~box.whole[model.free]]
        solutions: list[Floats] = []
        for _ in range(_ROUNDINGS * (len(reals) < len(model.free))):
            found = step.relaxed(step.rounded(found), reals)
            if solutions and (found == solutions[-1]).all():
                break
            solutions.append(found)
        back = np.vstack([*solutions, model.centre + _BACKTRACKS * (found - model.centre)])
        back = box.region.settled(np.clip(np.where(box.whole, np.rint(back), back), box.low, box.high))
        candidates = np.vstack([back[box.contains(back)], model.centre])

    def merit(points: Floats) -> Floats:
        loss, excess = step.scores(points)
        violation = np.maximum(excess, 0).sum(axis=1)
        return -np.where(search.failing(points), np.inf, loss + _PENALTY * violation + 1e6 * (violation > 0))

    if box.points is None and (box.rules or search.history.failures):  # limits that the solvers cannot see
        return climb(merit, box, candidates, rng)[0][0]
    best = candidates[int(np.argmax(merit(candidates)))]
    if box.points is None:
        best = max(best, _mended(best, model, step), key=lambda point: merit(point[None])[0])
    return best


def _mended(point: Floats, model: LocalModel, step: "_Step") -> Floats:
    """Return where single whole steps lead, each of which brings the constraints nearest to holding.

    The integer program adds up the effects of its steps, so its answer may miss a constraint by a hair.
    """
    box = model.space
    units = np.eye(box.dimension)[model.free[box.whole[model.free]]]
    while True:
        near = np.vstack([point + units, point - units])
        near = np.vstack([point, near[box.contains(near)]])
        loss, excess = step.scores(near)
        violation = np.maximum(excess, 0).sum(axis=1)
        if not 0 < violation[0] > violation.min():
            return point
        point = near[np.lexsort((loss, violation))[0]]


class _Step:
    def __init__(self, model: LocalModel, cautious: bool, relief: Floats | float = 0.0) -> None:
        """`relief` loosens each constraint, in its link."""
        self._cautious, self._relief = cautious, relief
        self._model, self._box, self._units = model, model.space, (0.0, 1.0, np.ones(len(model.limits)))
        box, moved = model.space, np.eye(model.space.dimension, dtype=bool)[model.free]
        ends = [np.where(moved, edge, model.centre) for edge in (box.low, box.high)]
        loss, excess = self.scores(np.vstack([model.centre, *ends]))
        changes = np.abs(excess - excess[0]).max(axis=0)
        unit = np.maximum(changes, 0.05 * np.abs(excess[0])) + 1e-300
        self._units = (loss[0], np.abs(loss - loss[0]).max() + 1e-300, unit)

    def scores(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the (n,) loss and the (n, m) excess, each in units of its change across the box."""
        level, unit, units = self._units
        excess = self._model.excess(points, self._cautious) - self._relief
        return (self._model.damped_loss(points) - level) / unit, excess / units

    def relaxed(self, start: Floats, columns: np.ndarray) -> Floats:
        """Return the best point that differs from `start` in these coordinates, taken as real numbers."""
        box, region, count, limits = self._box, self._box.region, len(columns), len(self._model.limits)
        if not count:
            return start
        used = region.matrix[:, columns].any(axis=1)
        norms = np.abs(region.matrix[used] * (box.high - box.low)).max(axis=1, initial=1e-300)
        equal = np.r_[np.zeros(limits, dtype=bool), region.equal[used]]
        slack = np.eye(len(equal), limits)
        memo: dict[bytes, tuple[Floats, Floats]] = {}

        def points_at(shares: Floats) -> Floats:
            everywhere = np.zeros((len(shares), box.dimension))
            everywhere[:, columns] = shares
            points = np.tile(start, (len(shares), 1))
            points[:, columns] = box.unscaled(everywhere)[:, columns]
            return points

        def linearized(variables: Floats) -> tuple[Floats, Floats]:
            """Return the loss and what must not be positive, and their derivatives by finite differences."""
            shares = variables[:count]
            if (key := shares.tobytes()) not in memo:
                steps = np.where(shares < 0.5, 1e-6, -1e-6)
                points = points_at(np.vstack([shares, shares + np.diag(steps)]))
                loss, excess = self.scores(points)
                walls = (points @ region.matrix[used].T - region.bounds[used]) / norms
                table = np.column_stack([loss, excess, walls])
                memo.clear()
                memo[key] = table[0], ((table[1:] - table[0]) / steps[:, None]).T
            return memo[key]

        def objective(variables: Floats) -> tuple[float, Floats]:
            values, slopes = linearized(variables)
            return values[0] + _PENALTY * variables[count:].sum(), np.r_[slopes[0], np.full(limits, _PENALTY)]

        constraints = [
            {
                "type": kind,
                "fun": lambda v, rows=rows: (slack @ v[count:] - linearized(v)[0][1:] - _HAIR * ~equal)[rows],
                "jac": lambda v, rows=rows: np.hstack([-linearized(v)[1][1:], slack])[rows],
            }
            for kind, rows in (("eq", equal), ("ineq", ~equal))
            if rows.any()
        ]
        first = np.clip(box.scaled(start)[columns], 1e-5, 1 - 1e-5) + 1e-6  # off any simulated point
        solved = minimize(
            objective,
            np.r_[first, np.maximum(linearized(first)[0][1 : limits + 1], 0)],
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * count + [(0, None)] * limits,
            constraints=constraints,
            options={"maxiter": 40, "ftol": 1e-8},
        )
        shares = np.clip(np.nan_to_num(solved.x[:count], nan=0.5), 0, 1)
        return points_at(np.where(np.abs(shares - np.rint(shares)) < 1e-9, np.rint(shares), shares)[None])[0]

    def rounded(self, point: Floats) -> Floats:
        """Return the best point within a step of `point` whose whole numbers are whole."""
        box, region, free = self._box, self._box.region, self._model.free
        base = np.where(box.whole, np.rint(point), point)
        lengths = np.where(box.whole, 1.0, 0.1 * (box.high - box.low))
        steps = np.diag(lengths)[free]
        moves = np.clip(base + np.vstack([steps, -steps]), box.low, box.high) - base
        loss, excess = self.scores(np.vstack([base, base + moves]))
        count, limits = len(moves), excess.shape[1]
        room = region.bounds - region.matrix @ base
        rows = [
            LinearConstraint(
                np.hstack([(excess[1:] - excess[0]).T, -np.eye(limits)]), -np.inf, -excess[0] - _HAIR
            ),
            LinearConstraint(
                np.hstack([region.matrix @ moves.T, np.zeros((len(room), limits))]),
                np.where(region.equal, room, -np.inf),
                room,
            ),
            LinearConstraint(
                np.hstack([np.eye(len(free)), np.eye(len(free)), np.zeros((len(free), limits))]), 0, 1
            ),
        ]
        solved = solve_integer_program(
            np.r_[loss[1:] - loss[0], np.full(limits, _PENALTY)],
            constraints=[each for each in rows if len(each.A)],
            integrality=np.r_[np.tile(box.whole[free], 2), np.zeros(limits)],
            bounds=Bounds(0, np.r_[np.ones(count), np.full(limits, np.inf)]),
            options={"node_limit": _NODES},
        )
        if solved.x is None:
            return self._model.centre
        found = base + solved.x[:count] @ moves
        return np.clip(np.where(box.whole, np.rint(found), found), box.low, box.high)
