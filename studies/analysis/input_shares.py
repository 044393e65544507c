"""Each input's share of the uncertainty, from the assessment's own replications.

The output is regressed on the level and the main shape changes of each input's posterior draws, with
one prior variance for each such score, so that those without effect shrink to nothing. Two runs of a
stream are split into their difference and their sum, each weighted by its own noise.
"""

from collections.abc import Sequence

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.seeding import InputSampler
from surrogates.wasserstein import main_directions

_MAX_REPLICATIONS = 2000
_LEAST_PAIRS = 5
_VAGUE = 2e-6  # a prior on the variances that says nothing, but keeps them above 0
_MOST_ROUNDS, _SETTLED = 300, 1e-3  # the weights are in units of the noise


def input_shares(
    sampler: InputSampler, draws: Sequence[int], values: Floats, names: list[str]
) -> dict[str, float]:
    """Return shares that sum to 1 for the inputs `names`, or nothing if the replications cannot tell.

    `draws` and `values` are those of a chain, with NaN for failures.
    """
    if len(names) < 2:
        return dict.fromkeys(names, 1.0)
    values = values[:_MAX_REPLICATIONS]
    first = np.arange(1, len(values) - 1, 2)
    first = first[np.isfinite(values[first] + values[first + 1])]
    if len(first) < _LEAST_PAIRS or not (spread := np.nanmean(np.abs(values - np.nanmedian(values)))) > 0:
        return {}
    distinct, position = np.unique(draws[: len(values)], return_inverse=True)
    drawn = [sampler.distributions(int(draw)) for draw in distinct]
    count = int(np.clip(len(first) // (3 * len(names)), 1, 4))
    scores = [_with_bend(main_directions([each[name] for each in drawn], count))[position] for name in names]
    owner = np.repeat(np.arange(len(names)), [each.shape[1] for each in scores])
    y = np.arcsinh((values - np.nanmedian(values)) / (3 * spread))  # a few wild draws must not decide alone
    table = np.column_stack([*scores, y])
    sums = table[first] + table[first + 1]
    effects = _sparse_regression([table[first] - table[first + 1], sums - sums.mean(axis=0)])
    variances = np.bincount(owner, effects**2, minlength=len(names))
    return dict(zip(names, (variances / variances.sum()).tolist(), strict=True)) if variances.any() else {}


def _with_bend(scores: Floats) -> Floats:
    """Add the level's square. At a best decision, a higher and a lower level may both cost more."""
    if not scores.size:
        return scores
    bend = np.minimum(scores[:, 0] ** 2, 9)
    bend = bend - bend.mean() - scores @ (bend @ scores) / len(scores)
    return np.column_stack([scores, bend / (bend.std() + 1e-9)])


def _sparse_regression(groups: list[Floats]) -> Floats:
    """Regress each group's last column on the others. A second fit weights each group by its residuals."""
    effects = np.zeros(groups[0].shape[1] - 1)
    for _ in range(2):
        table = np.vstack([each / (np.std(each[:, -1] - each[:, :-1] @ effects) + 1e-9) for each in groups])
        effects = ard_regression(table[:, :-1], table[:, -1])
    return effects


def ard_regression(x: Floats, y: Floats) -> Floats:
    """Return the posterior mean of w in y = x w + noise, with a prior precision learnt for each weight.

    This is automatic relevance determination, by MacKay's fixed point for the evidence.
    """
    gram, weights = x.T @ x, np.full(x.shape[1], np.inf)
    precisions, noise = np.ones(x.shape[1]), y.var() + _VAGUE
    for _ in range(_MOST_ROUNDS):
        covariance = np.linalg.inv(np.diag(precisions) + gram / noise)
        before, weights = weights, covariance @ (x.T @ y) / noise
        if np.abs(weights - before).sum() < _SETTLED:
            break
        determined = 1 - precisions * np.diag(covariance)  # by the data, from 0 to 1 for each weight
        precisions = (determined + _VAGUE) / (weights**2 + _VAGUE)
        noise = (np.sum((y - x @ weights) ** 2) + _VAGUE) / (len(y) - determined.sum() + _VAGUE)
    return weights
