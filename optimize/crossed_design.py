"""A design of replications that tells input uncertainty from simulation noise.

Replication k has draw ⌊k/2⌋ and stream ⌈k/2⌉: each draw is run on two streams, and each stream under
two draws. The two runs of a draw have only the draw in common, so their covariance is the variance
over the posterior. The other run of each stream serves as a control for that stream's luck, which
keeps the estimate sharp even where the noise is far larger than the variance sought.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from inputmodels.arrays import Floats
from optimize.history import Request

_MOST_GINI = 0.8  # past it, a gamma distribution's upper quantiles fall again
_WIDER = 2.5  # times its measured error, which is too low along with it, is a rare covariance in doubt


def chain(count: int, first: int) -> list[tuple[int, int]]:
    """Return `count` (draw, stream) pairs, numbered from `first`."""
    return [(first + k // 2, first + (k + 1) // 2) for k in range(count)]


def paired(values: Floats) -> Floats:
    """Return a chain's values as one row of two for each draw."""
    return values[: len(values) // 2 * 2].reshape(-1, 2)


def input_variance(pairs: Floats) -> tuple[float, float]:
    """Return an estimate of the variance over the posterior, which may be negative, and its error.

    It is the mean of (a_j - λ b_{j-1}) (b_j - λ a_{j+1}) for centred pairs (a, b), which is unbiased
    for any fixed λ. λ is the slope between two runs of one stream. NaN marks a failure.
    """
    a, b = (pairs - np.nanmean(pairs)).T
    before, after = np.r_[np.nan, b[:-1]], np.r_[a[1:], np.nan]
    same_stream = np.isfinite(a * before)
    squares = (a[same_stream] ** 2 + before[same_stream] ** 2).sum() / 2
    slope = float(np.clip(a[same_stream] @ before[same_stream] / squares, 0, 1)) if squares > 0 else 0.0
    products = (a - slope * before) * (b - slope * after)
    if slope < 0.5 or np.isfinite(products).sum() < 3:  # a draw without its controls is then worth keeping
        products = (a - slope * np.nan_to_num(before)) * (b - slope * np.nan_to_num(after))
    products = products[np.isfinite(products)]
    if not len(products):
        return 0.0, 0.0
    # Centring on the sample's own mean takes that mean's variance out of every product.
    centring = (1 - slope) ** 2 * np.nanmean(a * a + b * b) / 2 / len(pairs)
    return float(products.mean() + centring), float(products.std() / np.sqrt(len(products)))


def relative_variance_of_rare(twins: Floats, event: float, estimate: float, error: float) -> float:
    """Return a rare output's squared relative deviation over the posterior.

    Both runs of a draw seldom hold an event, so their covariance, the `estimate`, says little and is
    usually too low. But the (n, 2) `twins`, the two runs of each stream, disagree at least as much as two
    draws' means do, and no more where a stream's luck keeps its rank. That bounds the Gini coefficient of
    those means, which gives a gamma distribution's deviation. The result goes from the estimate toward that
    bound as far as the estimate's `error` makes the bound plausible. One event of size `event` is imagined.
    """
    gini = min((np.abs(np.diff(twins)).sum() + event) / (twins.sum() + 2 * event), _MOST_GINI)
    bound = np.pi * gini**2 / (1 - gini**2)
    if bound <= estimate or error <= 0:
        return float(min(bound, estimate))
    return float(
        estimate + (bound - estimate) * np.exp(-0.5 * min((bound - estimate) / (_WIDER * error), 30) ** 2)
    )


def cycle(draws: Sequence[int], streams: Sequence[int]) -> list[tuple[int, int]]:
    """Return a closed chain: each stream with its own draw, and then with the draw before."""
    return [(draws[k - back], stream) for k, stream in enumerate(streams) for back in (0, 1)]


def cycle_variance(requests: Sequence[Request], values: Floats) -> float:
    """Return the unbiased estimate with λ = 1 from a closed chain's successes, or NaN if they are too few."""
    steps = {
        first.draw: (second.draw, values[k] - values[k + 1])
        for k, (first, second) in enumerate(itertools.pairwise(requests))
        if first.stream == second.stream
    }
    # In a chain of two, neighbouring steps share both their draws.
    products = [
        -step * steps[before][1] / (2 if steps[before][0] == draw else 1)
        for draw, (before, step) in steps.items()
        if before in steps
    ]
    return float(np.mean(products)) if products else np.nan
