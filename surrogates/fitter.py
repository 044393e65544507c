"""Keeping kriging fitted as the observations grow."""

import numpy as np

from surrogates.covariance import Observations, Parameters
from surrogates.kernels import KERNELS
from surrogates.kriging import Kriging
from surrogates.likelihood import fit_parameters

MAX_FITTED = 200


class Fitter:
    """Fits kriging again and again to growing data, at little cost.

    Parameters are re-estimated from their last values when the number of observations has grown by
    the factor `growth`, and afresh when it has doubled. They are estimated on at most `MAX_FITTED`
    observations: the lowest, and an even sample of the rest. `copy.copy` gives an independent fitter.
    `with_trend` needs observations on common random numbers, without draws.
    """

    def __init__(self, kernel: str = "matern", growth: float = 1.1, with_trend: bool = False) -> None:
        self.kernel, self.growth, self.with_trend = kernel, growth, with_trend
        self._parameters: Parameters | None = None
        self._layout: tuple[bool, ...] = ()
        self._fitted_at = self._restarted_at = 0

    def __call__(self, data: Observations, refit: bool = False) -> Kriging:
        count = len(data.y)
        standard, shift, scale = data.standardized()
        layout = (data.sharing is None, data.distances is None)
        if layout != self._layout:
            self._layout, self._parameters = layout, None
        if self._parameters is None or refit or count >= self.growth * self._fitted_at:
            afresh = count >= 2 * self._restarted_at
            self._parameters = fit_parameters(
                _thinned(standard), KERNELS[self.kernel], self._parameters, afresh, self.with_trend
            )
            self._fitted_at = count
            self._restarted_at = count if afresh else self._restarted_at
        return Kriging(data, self._parameters, self.kernel, (shift, scale))


def _thinned(data: Observations) -> Observations:
    if len(data.y) <= MAX_FITTED:
        return data
    order = np.argsort(data.y, kind="stable")
    half = MAX_FITTED // 2
    rest = np.linspace(half, len(order) - 1, half).astype(int)
    return data.subset(np.r_[order[:half], order[rest]])
