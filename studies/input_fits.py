"""Each input's data beside its posterior, as numbers for the report."""

import numpy as np

from inputmodels.base import InputModel
from inputmodels.distributions import Categorical, Distribution, Floats, Numeric
from studies.details import InputFit

_LEVELS = (np.arange(400) + 0.5) / 400
_POINTS = 120


def input_fit(model: InputModel, draws: list[Distribution], level: float) -> InputFit:
    data = None if model.size is None else model.empirical()
    first = draws[0]
    if isinstance(first, Numeric):
        ends = np.array(
            [each.quantile(np.array([0.002, 0.995])) for each in draws if isinstance(each, Numeric)]
        )
        low, high = np.quantile(ends[:, 0], 0.25), np.quantile(ends[:, 1], 0.5)
        grid = np.linspace(low - 0.02 * (high - low), high, _POINTS)
        kind, values = "numbers", grid.tolist()

        def measure(distribution: Distribution) -> Floats:
            assert isinstance(distribution, Numeric)
            return distribution.quantile(_LEVELS).searchsorted(grid, side="right") / len(_LEVELS)

    else:
        measure = _levels
        kind = "labels" if isinstance(first, Categorical) else "levels"
        labels = getattr(first, "labels", ())
        count = len(_levels(first))
        values = list(map(str, labels if len(labels) == count else range(1, count + 1)))
    band = np.quantile([measure(draw) for draw in draws], [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)
    return InputFit(kind, values, None if data is None else measure(data).tolist(), *band.tolist())


def _levels(distribution: Distribution) -> Floats:
    pieces = distribution.marginals()
    return np.concatenate([weights if values is None else [values @ weights] for values, weights in pieces])
