"""Each input's share of the uncertainty, from the assessment's own replications.

The output is regressed on the level and the main shape changes of each input's posterior draws, with
one prior variance for each such score, so that those without effect shrink to nothing. Two runs of a
stream are split into their difference and their sum, each weighted by its own noise.

The shares' error comes from a multiplier bootstrap of that regression, taken to first order so that nothing
is fitted again. It counts the error of the effects, and that of the draws' own spread.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.seeding import InputSampler
from surrogates.wasserstein import main_directions

_MAX_REPLICATIONS = 2000
_LEAST_PAIRS = 5
_LEAST_RESAMPLED = 14  # pairs, as 30 replications give; fewer can fit by luck, and so hide their error
_VAGUE = 2e-6  # a prior on the variances that says nothing, but keeps them above 0
_MOST_ROUNDS, _SETTLED = 300, 1e-3  # the weights are in units of the noise
_RESAMPLES = 400  # which give a probability of 0.9 to within 0.015
_CLEAR = 0.9  # the chance of being first at which an input is named alone


class Shares(NamedTuple):
    """Each input's share, and `_RESAMPLES` values that show how far the real one may be from it."""

    estimates: dict[str, float]
    resampled: dict[str, Floats]

    @classmethod
    def exactly(cls, shares: dict[str, float]) -> "Shares":
        return cls(shares, {name: np.full(_RESAMPLES, share) for name, share in shares.items()})

    @classmethod
    def unknown(cls, names: list[str], sampler: InputSampler) -> "Shares":
        """Return even shares, of which any might be the largest."""
        splits = np.random.default_rng(sampler.key("shares")).exponential(size=(len(names), _RESAMPLES))
        even = {name: 1 / len(names) for name in names}
        return cls(even, dict(zip(names, splits / splits.sum(axis=0), strict=True)))

    def beside(self, other: "Shares") -> "Shares":
        return Shares(self.estimates | other.estimates, self.resampled | other.resampled)

    def interval(self, name: str, level: float) -> tuple[float, float] | None:
        if name not in self.estimates:
            return None
        low, high = np.quantile(self.resampled[name], [0.5 - level / 2, 0.5 + level / 2]).tolist()
        return min(low, self.estimates[name]), max(high, self.estimates[name])


def contenders(estimates: dict[str, float], resampled: dict[str, Floats]) -> list[str]:
    """Return the input of the largest estimate, and as many more as it takes to hold the truly largest."""
    if not estimates:
        return []
    winners = np.argmax(list(resampled.values()), axis=0)
    chances = {name: float(np.mean(winners == k)) for k, name in enumerate(resampled)}
    found = [max(estimates, key=estimates.__getitem__)]
    for name in sorted(chances, key=lambda name: -chances[name]):
        if name not in found and sum(chances[each] for each in found) < _CLEAR:
            found.append(name)
    return found


def input_shares(sampler: InputSampler, draws: Sequence[int], values: Floats, names: list[str]) -> Shares:
    """Return shares that sum to 1 for the inputs `names`, or none if the replications cannot tell.

    `draws` and `values` are those of a chain, with NaN for failures.
    """
    if len(names) < 2:
        return Shares.exactly(dict.fromkeys(names, 1.0))
    values = values[:_MAX_REPLICATIONS]
    first = np.arange(1, len(values) - 1, 2)
    first = first[np.isfinite(values[first] + values[first + 1])]
    if len(first) < _LEAST_PAIRS or not (spread := np.nanmean(np.abs(values - np.nanmedian(values)))) > 0:
        return Shares({}, {})
    distinct, position = np.unique(draws[: len(values)], return_inverse=True)
    drawn = [sampler.distributions(int(draw)) for draw in distinct]
    count = int(np.clip(len(first) // (3 * len(names)), 1, 4))
    scores = [_with_bend(main_directions([each[name] for each in drawn], count))[position] for name in names]
    owner = np.repeat(np.arange(len(names)), [each.shape[1] for each in scores])
    y = np.arcsinh((values - np.nanmedian(values)) / (3 * spread))  # a few wild draws must not decide alone
    table = np.column_stack([*scores, y])
    sums = table[first] + table[first + 1]
    effects, groups = _sparse_regression([table[first] - table[first + 1], sums - sums.mean(axis=0)])
    variances = np.bincount(owner, effects**2, minlength=len(names))
    if not variances.any():
        return Shares({}, {})
    estimates = dict(zip(names, (variances / variances.sum()).tolist(), strict=True))
    if len(first) < _LEAST_RESAMPLED:
        return Shares(estimates, Shares.unknown(names, sampler).resampled)
    rng, owned = np.random.default_rng(sampler.key("shares")), np.eye(len(names))[owner]
    errors = _errors(groups, rng)
    # An error adds its own square to an effect's, which would even the shares out.
    others = np.maximum(((effects + errors) ** 2 - np.mean(errors**2, axis=0)) @ owned, 0) + _VAGUE**2
    others *= _spreads((table[first, :-1] * effects) @ owned, rng)
    return Shares(estimates, dict(zip(names, others.T / others.sum(axis=1), strict=True)))


def _errors(groups: Floats, rng: np.random.Generator) -> Floats:
    """Return (_RESAMPLES, effects) errors of the regression on (2, pairs, effects + 1) weighted rows.

    They are a mild ridge's, because the sparse fit is sure of every effect that it has shrunk to nothing.
    """
    x, y = groups[..., :-1], groups[..., -1]
    rows = x.reshape(-1, x.shape[-1])
    precision = np.mean(rows**2) / np.mean(y**2)  # any one effect might explain the whole output
    covariance = np.linalg.inv(rows.T @ rows + precision * np.eye(rows.shape[1]))
    gains = x @ covariance
    left_out = (y - gains @ (rows.T @ y.ravel())) / (1 - np.sum(gains * x, axis=-1))
    influences = np.sum(gains * left_out[..., None], axis=0)
    noise = rng.normal(size=(_RESAMPLES, len(influences) + 1))
    multipliers = (noise[:, 1:] + noise[:, :-1]) / np.sqrt(2)  # neighbouring pairs share a draw
    unseen = np.sqrt(precision) * rng.normal(size=(_RESAMPLES, len(covariance))) @ covariance
    return multipliers @ influences + unseen


def _spreads(parts: Floats, rng: np.random.Generator) -> Floats:
    """Return factors by which other draws might change the variance of each column of (draws, inputs)."""
    squares, weights = parts**2 + _VAGUE**2, rng.exponential(size=(_RESAMPLES, len(parts)))
    return weights @ (squares / squares.sum(axis=0))


def _with_bend(scores: Floats) -> Floats:
    """Add the level's square. At a best decision, a higher and a lower level may both cost more."""
    if not scores.size:
        return scores
    bend = np.minimum(scores[:, 0] ** 2, 9)
    bend = bend - bend.mean() - scores @ (bend @ scores) / len(scores)
    return np.column_stack([scores, bend / (bend.std() + 1e-9)])


def _sparse_regression(groups: list[Floats]) -> tuple[Floats, Floats]:
    """Regress each group's last column on the others, and return the effects and the weighted groups.

    A second fit weights each group by its residuals.
    """
    effects = np.zeros(groups[0].shape[1] - 1)
    for _ in range(2):
        table = np.vstack([each / (np.std(each[:, -1] - each[:, :-1] @ effects) + 1e-9) for each in groups])
        effects = ard_regression(table[:, :-1], table[:, -1])
    return effects, table.reshape(len(groups), -1, table.shape[1])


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
