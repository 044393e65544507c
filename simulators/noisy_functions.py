"""Test functions on the unit cube, with normal noise of variance δ (x1 + x2 + ...).

These are the problems of the eTSSO papers. Each is a model, `simulate(x, inputs, seed)`, of the decisions
"x1", "x2" and so on, and uses no inputs. Its parameters are `delta` and `independent`. One seed gives
every point the same standard normal draw, so common random numbers would cancel nearly all of the
noise; with `independent` they cancel none, as in the papers.
"""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from inputmodels.errors import InputError

Point = tuple[float, ...]

_HEIGHTS = (1.0, 1.2, 3.0, 3.2)
_STEEPNESS_3 = ((3, 10, 30), (0.1, 10, 35), (3, 10, 30), (0.1, 10, 35))
_CENTRES_3 = (
    (0.3689, 0.117, 0.2673),
    (0.4699, 0.4387, 0.747),
    (0.1091, 0.8732, 0.5547),
    (0.03815, 0.5743, 0.8828),
)
_STEEPNESS_6 = (
    (10, 3, 17, 3.5, 1.7, 8),
    (0.05, 10, 17, 0.1, 8, 14),
    (3, 3.5, 1.7, 10, 17, 8),
    (17, 8, 0.05, 10, 0.1, 14),
)
_CENTRES_6 = (
    (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886),
    (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991),
    (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650),
    (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381),
)


@dataclass(frozen=True)
class NoisyFunction:
    """A model whose expected output is `mean(point)`, lowest at `optimum`."""

    mean: Callable[[Point], float]
    optimum: Point

    @property
    def names(self) -> list[str]:
        return [f"x{i + 1}" for i in range(len(self.optimum))]

    def __call__(
        self, x: Mapping[str, float], inputs: Any, seed: int, delta: float = 1.0, independent: bool = False
    ) -> float:
        if delta < 0:
            raise InputError(f"delta scales the variance of the noise, so it is at least 0, not {delta}.")
        try:
            point = tuple([x[name] for name in self.names])
        except KeyError:
            raise InputError(f"Name the decisions {', '.join(self.names)}, not {', '.join(x)}.") from None
        rng = random.Random(f"{seed} {point}" if independent else seed)
        return rng.gauss(self.mean(point), math.sqrt(delta * sum(map(abs, point))))


def _cosine(point: Point) -> float:
    return (2 * point[0] + 9.96) * math.cos(13 * point[0] - 0.26)


def _tetramodal(point: Point) -> float:
    u, v = 2 * point[0] - 1, 2 * point[1] - 1
    return -5 * (1 - u**2) * (1 - v**2) * (4 + u) * (0.05 ** (u**2) - 0.05 ** (v**2)) ** 2


@lru_cache(maxsize=256)  # a point's replications come together
def _hartmann(point: Point) -> float:
    tables: tuple[Sequence[Point], Sequence[Point]]
    tables = (_STEEPNESS_3, _CENTRES_3) if len(point) == 3 else (_STEEPNESS_6, _CENTRES_6)
    return -sum(
        height * math.exp(-sum(a * (x - p) ** 2 for a, x, p in zip(steepness, point, centre, strict=True)))
        for height, steepness, centre in zip(_HEIGHTS, *tables, strict=True)
    )


cosine = NoisyFunction(_cosine, (0.746016,))
tetramodal = NoisyFunction(_tetramodal, (0.84951, 0.5))
hartmann3 = NoisyFunction(_hartmann, (0.114614, 0.555649, 0.852547))
hartmann6 = NoisyFunction(_hartmann, (0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573))
