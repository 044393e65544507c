"""The effect of some columns in a least-squares regression, with an error that assumes little."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inputmodels.arrays import Floats

_ROUNDING = 1e-9
_LEAST_SPARE = 5  # clusters beyond the number of coefficients


class Effect(NamedTuple):
    """The length of a vector of coefficients, and the root of their summed variances."""

    size: float
    error: float


UNKNOWN = Effect(0.0, np.inf)


def partial_effect(
    values: Floats, causes: Floats, controls: Floats, clusters: Sequence[int], within: bool = False
) -> Effect:
    """Regress (n,) `values` on (n, k) `causes` and (n, m) `controls`, and return the causes' effect.

    The error is the jackknife's over whole clusters, so rows may differ in their noise and share it within a
    cluster. With `within`, each cluster has an intercept of its own.
    """
    _, member, sizes = np.unique(clusters, return_inverse=True, return_counts=True)
    table, count = np.column_stack([values, causes, controls]), causes.shape[1]
    spare = np.count_nonzero(sizes > within) - count - controls.shape[1]
    if spare < _LEAST_SPARE or not np.isfinite(table).all():
        return UNKNOWN
    if within:
        table = table - (_totals(table, member) / sizes[:, None])[member]
    both, controls = table[:, : 1 + count], table[:, 1 + count :]
    both = both - controls @ np.linalg.lstsq(controls, both, rcond=_ROUNDING)[0]  # Frisch, Waugh and Lovell
    products = _totals(both[:, 1:, None] * both[:, None, :], member)
    kept = products.sum(axis=0) - np.concatenate([np.zeros_like(products[:1]), products])
    if np.linalg.eigvalsh(kept[:, :, 1:]).min() <= _ROUNDING * (causes**2).sum():
        return UNKNOWN  # the causes vary only with the controls, or in one cluster
    whole, *partial = np.linalg.solve(kept[:, :, 1:], kept[:, :, :1])[:, :, 0]
    variance = ((partial - whole) ** 2).sum() * (1 + controls.shape[1] / spare)
    return Effect(float(np.linalg.norm(whole)), float(np.sqrt(variance)))


def _totals(rows: Floats, member: np.ndarray) -> Floats:
    totals = np.zeros((member.max() + 1, *rows.shape[1:]))
    np.add.at(totals, member, rows)
    return totals
