"""The CGLO paper's test functions, which have many local optima and noise that varies with the decision."""

import math
import random
from collections.abc import Mapping
from typing import Any

from inputmodels.errors import InputError

SUMMIT = (90.0, 90.0)


def simulate(x: Mapping[str, float], inputs: Any, seed: int, *, common: bool = False) -> float:
    """25 peaks over "x1" and "x2" from 0 to 100, to be maximized: 20 at `SUMMIT`, 18.95 at the next two.

    The noise is independent from point to point, as in the paper. With `common` it is the same normal
    number at every point, which common random numbers all but cancel.
    """
    x1, x2 = _values(x, "x1", "x2")
    return random.Random(seed if common else hash((seed, x1, x2))).gauss(height(x1, x2), deviation(x1, x2))


def ripples(x: Mapping[str, float], inputs: Any, seed: int) -> float:
    """Ripples on a wave over "x" from 0 to 1, to be minimized: -10.1316 at 0.98648."""
    (place,) = _values(x, "x")
    wave = math.sin(10 * place)
    mean = math.cos(100 * (place - 0.2)) * math.exp(2 * place) + 7 * wave
    return random.Random(hash((seed, place))).gauss(mean, math.sqrt(0.2 + 0.1 * wave))


def height(x1: float, x2: float) -> float:
    """Return the mean output of `simulate`."""
    return sum(10 * math.sin(0.05 * math.pi * x) ** 6 / 2 ** (((x - 90) / 50) ** 2) for x in (x1, x2))


def deviation(x1: float, x2: float) -> float:
    """Return the standard deviation of its noise."""
    return math.sqrt(3) * (1 + x1 / 100) * (1 + x2 / 100)


def _values(x: Mapping[str, float], *names: str) -> list[float]:
    if set(x) != set(names):
        raise InputError(f"Name the decisions {', '.join(names)}, not {', '.join(x)}.")
    return [x[name] for name in names]
