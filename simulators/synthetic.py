"""The DaBNO paper's two test functions. Decisions: `x1` and `x2`. Input: `u`, drawn once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

__all__ = ["griewank", "stybtang"]


def griewank(x: Mapping[str, Any], inputs: Mapping[str, Any], seed: int) -> float:
    return float(griewank_value(x["x1"], x["x2"], inputs["u"].sample()))


def stybtang(x: Mapping[str, Any], inputs: Mapping[str, Any], seed: int) -> float:
    return float(stybtang_value(x["x1"], x["x2"], float(inputs["u"].sample())))


def griewank_value(x1: Any, x2: Any, u: Any) -> Any:
    waves = np.cos(x1) * np.cos(x2 / np.sqrt(2)) * np.cos(u / np.sqrt(3))
    return ((x1**2 + x2**2 + u**2) / 4000 - waves - 0.49) / 0.48


def stybtang_value(x1: Any, x2: Any, u: Any) -> Any:
    return (sum(v**4 - 16 * v**2 + 5 * v for v in (x1, x2, u)) / 2 - 398184) / 17287676
