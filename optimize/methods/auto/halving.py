"""An order of posterior draws that is both balanced and fair.

Herding takes the draws that best offset those before, and so passes over unusual ones. That steadies a mean.
But a limit is broken under just those draws, so a margin that is measured without them is too small.
"""

import numpy as np
from numpy.typing import NDArray

from inputmodels.arrays import Floats

_SWEEPS = 2


def balanced_order(features: Floats, rng: np.random.Generator) -> NDArray[np.intp]:
    """Return an order of the 2ᵏ rows in which any run of neighbours has about the mean features of all.

    The rows are split into halves with like totals, and so on down. A coin says which half goes first, so
    every row is as likely at each place, however unusual it is. The first feature is balanced best.
    """
    groups = np.argsort(features[:, :1].sum(axis=1), kind="stable")[None]
    while groups.shape[1] > 1:
        pairs = groups.reshape(len(groups), -1, 2)
        signs = _offsetting_signs(features[pairs[..., 0]] - features[pairs[..., 1]])
        swapped = signs * rng.choice([-1, 1], (len(groups), 1)) < 0
        halves = np.where(swapped[..., None], pairs[..., ::-1], pairs).transpose(0, 2, 1)
        groups = halves.reshape(2 * len(groups), -1)
    return groups.ravel()


def _offsetting_signs(steps: Floats) -> Floats:
    """Return (g, n) signs under which each group of (g, n, f) steps adds up to little."""
    signs, total, everyone = np.zeros(steps.shape[:2]), np.zeros(steps[:, 0].shape), np.arange(len(steps))
    longest_first = np.argsort(-(steps**2).sum(axis=2), axis=1, kind="stable").T
    for column in np.tile(longest_first, (_SWEEPS, 1)):
        step = steps[everyone, column]
        total -= signs[everyone, column, None] * step
        signs[everyone, column] = np.where((total * step).sum(axis=1) > 0, -1, 1)
        total += signs[everyone, column, None] * step
    return signs
