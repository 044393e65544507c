"""Signs that the values seen are not the real ones: stray negatives, a pile at the top, an unseen tail."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.base import UNBOUNDED
from inputmodels.ranges import Ranges

# Negative values are strays up to this share, if so many times as many lie as near on the positive side.
# The lower tail of a bell that crosses zero has about five times as many.
_MOST_STRAYS = 0.02
_JUMP_AT_ZERO = 15
# A pile at the maximum has at least this many values and this share. Less is chance, or does little harm.
_LEAST_PILE = 5
_LEAST_PILE_SHARE = 0.02
_FEWEST_DISTINCT = 4

SEE_THE_TAIL = (
    "More data that is cut off at the same place will not help. Observe some of them in full, or give their "
    "limit (option bounds)."
)


def has_strays(observations: NDArray[Any], bounds: tuple[float, float]) -> bool:
    """Whether a few negative values lie among data that otherwise ends at zero."""
    if observations.dtype == object or np.isfinite(bounds[0]):
        return False
    negative = observations[observations < 0]
    if not 0 < len(negative) <= _MOST_STRAYS * len(observations):
        return False
    near = np.count_nonzero(observations <= -2 * np.median(negative)) - len(negative)
    return bool(near >= _JUMP_AT_ZERO * len(negative))


def value_warnings(
    observations: NDArray[Any], ranges: Ranges | None = None, bounds: tuple[float, float] = UNBOUNDED
) -> list[str]:
    if observations.dtype == object:
        return []
    found = _pile(observations, bounds[1]) if ranges is None else []
    if tail := unseen_tail(ranges):
        found.append(
            f"{tail} If the answer depends on them, as a mean or a safety stock does, it rests on an assumed "
            f"shape and not on the data. {SEE_THE_TAIL}"
        )
    if has_strays(observations, bounds):
        found.append(
            f"{np.count_nonzero(observations < 0):,} of the {len(observations):,} values are negative, down "
            f"to {observations.min():g}, and they are drawn as often as they were seen. If they are errors, "
            "remove them (option drop_negative). If they are real, give a lower bound (option bounds)."
        )
    return found


def _pile(observations: NDArray[Any], bound: float) -> list[str]:
    values, counts = np.unique(observations, return_counts=True)
    pile = counts[-1]
    if len(values) < _FEWEST_DISTINCT or values[-1] in (bound, 0):
        return []
    if pile < max(_LEAST_PILE, _LEAST_PILE_SHARE * len(observations)):
        return []
    # Either it towers over its neighbours, or the data ends there at full height though it begins gently.
    beside = counts[-3:-1].max()
    towers = pile >= _LEAST_PILE * beside or pile - beside > 2.5 * np.sqrt(pile + beside)
    if not towers and not (pile >= max(counts[-2], 2 * _LEAST_PILE, 3 * counts[0])):
        return []
    return [
        f"{pile:,} of the {len(observations):,} values ({pile / len(observations):.0%}) equal the largest, "
        f"{values[-1]:g}. If they were cut off there, as sales are by the stock, the real values are higher "
        "and the result is wrong: mark them with the option censored. If no value can be higher, say so "
        "with the option bounds."
    ]


def unseen_tail(ranges: Ranges | None) -> str | None:
    """Return the sentences that open the warning of an unseen tail, if one is due."""
    # Any sample leaves about one observation's share unseen.
    if ranges is None or (share := ranges.unseen_share()) < max(0.01, 1.5 / len(ranges.low)):
        return None
    return (
        f"The upper tail was never observed: about {share:.0%} of the real values are {ranges.low.max():g} "
        "or more, and the data does not say by how much."
    )
