"""The decision space: coordinates within bounds, under constraints.

A *point* holds one number for each coordinate: its value, its count of steps, or a choice's position.
*Features* are what a surrogate sees: each number scaled to [0, 1], logarithmically where that is asked for,
and one column for each value of an unordered choice.
"""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inputmodels.arrays import Floats, Mask
from inputmodels.errors import InputError, choices_hint
from optimize.space.constraints import Linear, Rule, members, parse_linear
from optimize.space.coordinates import Coordinates
from optimize.space.coordinates import Point as Point
from optimize.space.polytope import Region
from optimize.space.variables import Choice, Decision
from surrogates.geometry import spread_out, squared_distances

_MAX_ENUMERATED = 200_000
_MAX_LISTED = 4096
_WIDE = 50  # the ratio of a real range's ends; whole numbers from 1 to 100 are an ordinary range
_POOL = 1024
_POOLS_TRIED = 100  # for a point that a constraint's function allows


class Space:
    """Every point that it hands out is feasible.

    Attributes:
        low, high: (d,) bounds.
        whole, unordered, log: (d,) flags for whole numbers, choices with no order, and logarithmic scales.
        constraints, rules: the linear constraints, and those given as functions.
        region: the bounds and the linear constraints.
        points: every feasible point, where there are few enough to score them all; else None.
    """

    def __init__(self, decisions: Mapping[str, Decision], constraints: Sequence[Any] = ()) -> None:
        self.coordinates = coordinates = Coordinates(decisions)
        self.decisions, self.names = coordinates.decisions, coordinates.names
        self.dimension = len(self.names)
        table = np.array(coordinates.axes, dtype=float).T
        self.low, self.high, _, _, _, self._origin, self._unit = table
        self.whole, self.unordered, self.log = table[2:5].astype(bool)
        self.whole |= (self.low == self.high) & (self.low % 1 == 0)
        given = [constraints] if isinstance(constraints, str) or callable(constraints) else constraints
        self.rules = [Rule(each) for each in given if callable(each)]
        texts = [each for each in given if not callable(each)]
        self.constraints = [each for text in texts for each in parse_linear(text, self.decisions)]
        self.region = self._build_region()
        self._pool = self._enumerate()
        self.points = self._pool if self._pool is not None and len(self._pool) <= _MAX_LISTED else None
        if self.constraints or self.rules:
            self._explore()

    @property
    def constraint_texts(self) -> list[str]:
        return [*dict.fromkeys(each.text for each in self.constraints), *(each.text for each in self.rules)]

    @property
    def wide(self) -> Mask:
        """Flags for the ranges that span orders of magnitude, and are not on a logarithmic scale."""
        low, high = self.values(self.low), self.values(self.high)
        return ~self.log & (low > 0) & (high >= np.where(self.whole, 4, 1) * _WIDE * low)

    def decode(self, point: ArrayLike) -> dict[str, Any]:
        return self.coordinates.decode(point)

    def encode(self, x: Mapping[str, Any]) -> Point:
        return self.coordinates.encode(x)

    def values(self, points: Floats) -> Floats:
        """Return numbers in the user's units."""
        return self._origin + self._unit * points

    def objections(self, point: Point) -> list[str]:
        """Return the bounds and constraints that a point breaks, as the user wrote them."""
        bounds = zip(self.names, *map(self.values, (self.low, np.array(point), self.high)), strict=True)
        broken = [
            f"{low:g} <= {name} <= {high:g}" for name, low, value, high in bounds if not low <= value <= high
        ]
        flags = self.region.violations(np.array([point]))[0]
        broken += [each.text for each, flag in zip(self.constraints, flags, strict=True) if flag]
        return broken or [rule.text for rule in self.rules if not rule.allows(self.decode(point))]

    def contains(self, points: Floats) -> Mask:
        inside = self.region.contains(points)
        for rule in self.rules:
            inside[inside] = [rule.allows(self.decode(point)) for point in points[inside]]
        return inside

    def scaled(self, points: Floats) -> Floats:
        """Return (n, d) points on the scale that is searched, from 0 at `low` to 1 at `high`."""
        low, high = self._stretched(self.low), self._stretched(self.high)
        return (self._stretched(points) - low) / np.where(high > low, high - low, 1.0)

    def unscaled(self, shares: Floats) -> Floats:
        """Undo `scaled`. Nothing is rounded."""
        low, high = self._stretched(self.low), self._stretched(self.high)
        numbers = low + shares * (high - low)
        if self.log.any():
            numbers = np.where(self.log, (np.exp(numbers * self.log) - self._origin) / self._unit, numbers)
        return np.clip(numbers, self.low, self.high)

    def features(self, points: ArrayLike) -> Floats:
        """Return the (n, D) features of (n, d) points."""
        points = np.atleast_2d(points)
        scaled = self.scaled(points)
        if not self.unordered.any():
            return scaled
        hot = [points[:, [i]] == np.arange(self.high[i] + 1) for i in np.flatnonzero(self.unordered)]
        return np.hstack([scaled[:, ~self.unordered], np.hstack(hot) * math.sqrt(0.5)])

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Return (count, d) points, each about uniform on the region; a Latin hypercube in a plain box."""
        if not (self.constraints or self.rules) or self._pool is None:
            return self._hypercube(count, rng)
        chosen = self._pool[rng.choice(len(self._pool), count, replace=count > len(self._pool))]
        if self.whole.all() and self.points is not None:
            return chosen
        if self.constraints:
            chosen = self.allowed_or(self.region.walk(chosen, 2, rng), chosen)
        return (
            self.allowed_or(self._hypercube(count, rng), chosen) if self.log.any() or self.rules else chosen
        )

    def design(self, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` distinct points that fill the region, or all of its points if it has fewer."""
        if self.points is not None and count >= len(self.points):
            return rng.permutation(self.points)
        if not (self.constraints or self.rules):
            cubes = [self.sample(count, rng) for _ in range(10 if count <= 200 else 1)]
            best = max(cubes, key=self._closest_pair)
            if self._closest_pair(best) > 0:
                return best
        candidates = self.sample(8 * count, rng)
        return candidates[spread_out(self.features(candidates), np.full(len(candidates), np.inf), count)]

    def neighbours(self, points: Floats, scale: float | Floats, rng: np.random.Generator) -> Floats:
        """Return one point near each of `points`, about `scale` of the box away in a few coordinates."""
        if not self.constraints:
            return self.allowed_or(self._steps(points, scale, rng), points)
        steps = 1 + int(rng.integers(min(self.dimension, 4)))
        walked = self.allowed_or(self.region.walk(points, steps, rng, scale), points)
        return self.allowed_or(self._steps(points, scale, rng), walked) if self.log.any() else walked

    def allowed_or(self, points: Floats, others: Floats) -> Floats:
        """Return each point that is feasible, and else the same row of `others`."""
        points = self.coordinates.settled(points)
        return np.where(self.contains(points)[:, None], points, others)

    def window(self, centre: Floats, reach: Floats, rng: np.random.Generator) -> "Space":
        """Return the part within `reach` (d,) of a feasible point, in `scaled` units, and scaled anew.

        Choices stay free, and whole numbers keep at least two steps each way.
        """
        low, high = (self.unscaled(self.scaled(centre) + side * reach) for side in (-1, 1))
        low = np.where(self.whole, np.minimum(np.floor(low + 1e-9), centre - 2), low)
        high = np.where(self.whole, np.maximum(np.ceil(high - 1e-9), centre + 2), high)
        free = self.unordered | self.coordinates.idle(centre[None])[0]
        low, high = np.where(free, -np.inf, low), np.where(free, np.inf, high)
        # A coordinate rests under another choice, so that value stays inside.
        resting = np.where(self.coordinates.conditional, self.coordinates.resting, centre)
        return self.box(centre, np.minimum(low, resting), np.maximum(high, resting), rng)

    def box(self, centre: Floats, low: Floats, high: Floats, rng: np.random.Generator) -> "Space":
        """Return the part between `low` and `high`, which hold the feasible point `centre`."""
        part = copy.copy(self)
        part.low = np.clip(low, self.low, np.maximum(centre, self.low))
        part.high = np.clip(high, np.minimum(centre, self.high), self.high)
        part.region = self.region.within(part.low, part.high)
        if self.points is not None:
            part.points = part._pool = self.points[part.region.contains(self.points)]
        elif self.constraints or self.rules:
            centres = np.tile(centre, (_POOL // 4, 1))
            part._pool = part.allowed_or(part._spread(centres, 4, rng), centres)
        return part

    def listed(self) -> "Space":
        """Return the same space with its `points`, if it has come to have few enough."""
        if self.points is not None or (points := self._enumerate(_MAX_LISTED)) is None or not len(points):
            return self
        twin = copy.copy(self)
        twin.points = twin._pool = points
        return twin

    def on_log_scale(self, flags: Mask) -> "Space":
        """Return the same space with these coordinates, whose values are positive, searched in ratios."""
        twin = copy.copy(self)
        twin.log = self.log | flags
        return twin

    def linear_form(self, coefficients: Mapping[str, float]) -> tuple[Floats, float]:
        """Return w and c such that w · point + c is the sum of the terms that name numeric decisions."""
        row = np.zeros(self.dimension)
        for term, weight in coefficients.items():
            for name in members(term, self.names):
                position = self.names.index(name)
                row[position] += weight * (not isinstance(self.coordinates.kinds[position], Choice))
        return row * self._unit, float(row @ self._origin)

    def _stretched(self, points: Floats) -> Floats:
        if not self.log.any():
            return points
        return np.where(self.log, np.log(np.maximum(self.values(points), 1e-300)), points)

    def _hypercube(self, count: int, rng: np.random.Generator) -> Floats:
        strata = rng.permuted(np.tile(np.arange(count), (self.dimension, 1)), axis=1).T
        unit = (strata + rng.random(strata.shape)) / count
        spread = self.low + unit * (self.high - self.low + self.whole)
        if self.log.any():
            spread = np.where(self.log, self.unscaled(unit) + 0.5 * self.whole, spread)
        return self.coordinates.settled(np.minimum(np.where(self.whole, np.floor(spread), spread), self.high))

    def _spread(self, points: Floats, sweeps: int, rng: np.random.Generator) -> Floats:
        if self.constraints:
            return self.region.walk(points, sweeps * self.dimension, rng)
        return self._hypercube(len(points), rng)

    def _steps(self, points: Floats, scale: float | Floats, rng: np.random.Generator) -> Floats:
        moved = rng.random(points.shape) < min(0.75, 4 / self.dimension)
        moved[np.arange(len(points)), rng.integers(self.dimension, size=len(points))] = True
        width = np.where(self.high > self.low, self.high - self.low, 1.0)
        if self.log.any():  # the width that the slope at each point would give
            ratio = self._stretched(self.high) - self._stretched(self.low)
            width = np.where(self.log, ratio * self.values(points) / self._unit, width)
        step = rng.normal(size=points.shape) * np.maximum(
            np.reshape(scale, (-1, 1)) * width, 0.7 * self.whole
        )
        shifted = np.clip(points + moved * np.where(self.whole, np.rint(step), step), self.low, self.high)
        redrawn = np.floor(rng.random(points.shape) * (self.high + 1))
        switched = np.where(rng.random(points.shape) < 0.2, redrawn, points)
        return np.where(self.unordered, np.clip(switched, self.low, self.high), shifted)

    def _closest_pair(self, points: Floats) -> float:
        features = self.features(points)
        return float((squared_distances(features, features) + np.diag(np.full(len(points), np.inf))).min())

    def _build_region(self) -> Region:
        forms = [self.linear_form(self._checked(each).coefficients) for each in self.constraints]
        matrix = np.reshape([row for row, _ in forms], (-1, self.dimension))
        # A strict inequality keeps a hair's breadth from its bound, more than a solver's tolerance.
        width = np.where(self.whole | (self.high == self.low), 1.0, self.high - self.low)
        hair = 1e-5 * np.abs(matrix * width).max(axis=1)
        strict = np.array([each.relation == "<" for each in self.constraints], dtype=bool)
        bounds = np.array([each.bound for each in self.constraints]) - [fixed for _, fixed in forms]
        equal = np.array([each.relation == "==" for each in self.constraints], dtype=bool)
        return Region(self.low, self.high, self.whole, matrix, bounds - hair * strict, equal)

    def _checked(self, constraint: Linear) -> Linear:
        start = f"The constraint {constraint.text!r} names"
        for term in constraint.coefficients:
            if term in self.decisions and term not in self.names:
                raise InputError(
                    f"{start} {term!r}, which has several parts. Write sum({term}), or give an index."
                )
            if not (names := members(term, self.names)):
                raise InputError(
                    f"{start} {term!r}, which is no decision. "
                    f"{choices_hint(term, self.names)} A limit on an output goes in outcome_constraints."
                )
            kind = self.coordinates.kinds[self.names.index(names[0])]
            if isinstance(kind, Choice):
                raise InputError(
                    f"{start} the choice {term!r}, which has no size. Make it an integer decision, or give "
                    "the constraint as a function."
                )
            if kind.when:
                raise InputError(
                    f"{start} {term!r}, which matters only under a choice. Give the constraint as a function."
                )
        return constraint

    def _enumerate(self, most: int = _MAX_ENUMERATED) -> Floats | None:
        sizes = (self.high - self.low + 1).tolist()
        if not (self.whole | (self.low == self.high)).all() or math.prod(sizes) > most:
            return None
        grid = np.zeros((1, 0))
        for low, size in zip(self.low, map(int, sizes), strict=True):
            grid = np.column_stack([grid.repeat(size, axis=0), np.tile(low + np.arange(size), len(grid))])
        grid = grid[(self.coordinates.settled(grid) == grid).all(axis=1)]
        return grid[self.contains(grid)]

    def _explore(self) -> None:
        """Spread a pool of points over a constrained region, or refuse an empty one."""
        rng = np.random.default_rng(0)
        corners = self.region.find_corners(rng) if self.constraints else self.low[None]
        if self._pool is None and len(corners):
            points, found = corners[np.arange(_POOL) % len(corners)], []
            for turn in range(_POOLS_TRIED):
                points = self.coordinates.settled(self._spread(points, 1 if turn else 20, rng))
                found += list(points[self.contains(points)])
                if len(found) >= _POOL // 4:
                    break
            self._pool = np.array(found)
        if self._pool is None or not len(self._pool):
            texts = ", ".join(map(repr, self.constraint_texts))
            raise InputError(
                f"No decision within the bounds is feasible under {texts}. Loosen a constraint or a bound."
                + " A function must allow a fair share of the decisions, so write an equality as text."
                * bool(self.rules)
            )
