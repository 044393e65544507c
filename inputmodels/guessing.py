"""`guess`: an input for which there is an estimate and no data."""

import math
import numbers

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.base import InputModel, Recipe
from inputmodels.distributions import Histogram, Numeric, shifted_scores, tail_refined_edges
from inputmodels.errors import InputError, require_count

# An estimate counts as this many observations unless the user says otherwise. Its mean is then doubtful by
# 0.4 of its deviation: enough for the advice on data to notice, and not so much that it drowns real data.
USUAL_WEIGHT = 5
_LEVELS = tail_refined_edges(512, 1e-7)


class Guess(InputModel):
    """The stated distribution, with its normal scores shifted and scaled as `weight` observations allow.

    The shift has the variance 1 / (weight + 1) and the scale makes up the rest of 1, so that the draws
    average to about the stated distribution and stay within its range.
    """

    def __init__(self, edges: Floats, shape: str, weight: int) -> None:
        self._stated, self._weight = Histogram(edges, np.diff(_LEVELS)), weight
        worth = f"{weight} observation{'s' * (weight > 1)}"
        self.description = f"guess, {shape}"
        self.warnings = (
            f"It is a guess with no data behind it, and counts as {worth}. The interval holds only if the "
            "guess is that good. If its share of the uncertainty is large, measure it.",
        )

    def draw(self, rng: np.random.Generator) -> Numeric:
        shift = rng.standard_normal() / math.sqrt(self._weight + 1)
        scale = math.sqrt(rng.chisquare(self._weight) / (self._weight + 1))
        return self._stated.distorted(shifted_scores(shift, scale))

    @property
    def size(self) -> int:
        return self._weight

    def __repr__(self) -> str:
        return f"<input: {self.description}, weight {self._weight}>"

    def empirical(self) -> Numeric:
        return self._stated

    def fitted(self) -> Numeric:
        return self._stated


def guess(
    *,
    low: float | None = None,
    typical: float | None = None,
    high: float | None = None,
    mean: float | None = None,
    sd: float | None = None,
    weight: int = USUAL_WEIGHT,
) -> InputModel:
    """Return an input from an estimate, whose doubt reaches the interval and the advice on data.

    Args:
        low, typical, high: the lowest possible, the most likely and the highest possible value, for a
            triangular distribution. Without `typical` it is uniform.
        mean, sd: in their place, the mean and the standard deviation of single values. The distribution is
            a gamma, or a normal if the mean is not positive.
        weight: the number of observations that the estimate is worth. The mean is then uncertain by about
            the standard deviation over the square root of `weight` + 1.

    Example:
        >>> guess(low=2, typical=5, high=14)
        <input: guess, triangular from 2 to 14 with its peak at 5, weight 5>
    """
    from scipy.special import gammaincinv, ndtri

    given = {"low": low, "typical": typical, "high": high, "mean": mean, "sd": sd}
    stated = {name: _as_number(name, value) for name, value in given.items() if value is not None}
    weight = require_count("A guess's weight, in observations,", weight)
    levels = _LEVELS.clip(1e-9, 1 - 1e-9)
    if stated.keys() == {"mean", "sd"}:
        centre, spread = stated.values()
        if spread <= 0:
            raise InputError(f"A guess's sd must be above 0, not {sd!r}. Write a constant into the model.")
        name = "gamma" if centre > 0 else "normal"
        edges = centre + spread * ndtri(levels)
        if centre > 0:
            edges = gammaincinv((centre / spread) ** 2, levels) * spread**2 / centre
        shape = f"{name} with mean {centre:g} and deviation {spread:g}"
    elif stated.keys() - {"typical"} == {"low", "high"}:
        first, last = stated["low"], stated["high"]
        if not (first < last and first <= stated.get("typical", first) <= last):
            raise InputError(f"A guess needs low below high, and typical between them; it got {stated}.")
        shape = f"uniform from {first:g} to {last:g}"
        if "typical" in stated:
            peak = (stated["typical"] - first) / (last - first)
            levels = np.where(levels < peak, np.sqrt(peak * levels), 1 - np.sqrt((1 - peak) * (1 - levels)))
            shape = f"triangular from {first:g} to {last:g} with its peak at {stated['typical']:g}"
        edges = first + (last - first) * levels
    else:
        raise InputError(
            f"A guess takes low, typical and high, or else mean and sd; it got {', '.join(stated) or 'none'}."
        )
    guessed = Guess(edges, shape, weight)
    guessed.recipe = Recipe("guess", {**stated, "weight": weight})
    return guessed


def _as_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"A guess's {name} must be a finite number, not {value!r}.")
    return float(value)
