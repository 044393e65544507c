"""Deng and Ferris's noisy Rosenbrock function, of two or more decisions "x1", "x2" and so on.

The first decision is multiplied by a normal factor of mean 1, so the noise moves the optimum.
"""

import math
import random
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from inputmodels.errors import InputError


def simulate(
    x: Mapping[str, float], inputs: Any, seed: int, *, variance: float = 0.01, added_variance: float = 0.0
) -> float:
    """`variance` is that of the factor, and `added_variance` that of normal noise added to the output."""
    if min(variance, added_variance) < 0:
        raise InputError(f"A variance is at least 0, not {min(variance, added_variance)}.")
    names = [f"x{i + 1}" for i in range(max(len(x), 2))]
    if set(names) != set(x):
        raise InputError(f"Name the decisions {', '.join(names)}, not {', '.join(x)}.")
    factor, added = noise(seed)
    return (
        response([x[name] for name in names], 1 + math.sqrt(variance) * factor)
        + math.sqrt(added_variance) * added
    )


def noise(seed: int) -> tuple[float, float]:
    """Return a replication's two standard normal numbers: for the factor, and to add."""
    rng = random.Random(seed)
    return rng.gauss(), rng.gauss()


def response(point: Sequence[float], factor: Any) -> Any:
    """Return the output for one factor, or for each of an array of them."""
    first = point[0] * factor
    rest = sum(100 * (b - a * a) ** 2 + (a - 1) ** 2 for a, b in pairwise(point[1:]))
    return 100 * (point[1] - first * first) ** 2 + (first - 1) ** 2 + rest


def expected(point: Sequence[float], variance: float) -> float:
    """Return the mean output: of degree 4 in the factor, so three Gauss-Hermite nodes give it exactly."""
    reach = math.sqrt(3 * variance)
    return (4 * response(point, 1.0) + response(point, 1 - reach) + response(point, 1 + reach)) / 6
