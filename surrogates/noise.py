"""A model of how the variance of one replication changes with the decision."""

from collections.abc import Callable

import numpy as np
from scipy.special import digamma, polygamma

from inputmodels.distributions import Floats
from surrogates.covariance import Observations
from surrogates.kriging import Fitter

_FLOOR = 1e-3


def fit_noise(fitter: Fitter, x: Floats, variances: Floats, counts: Floats) -> Callable[[Floats], Floats]:
    """Return a function from (m, D) features to (m,) variances, given n sample variances.

    It krigs their logarithms, which keeps predictions positive. For normal outputs and h = (count - 1) / 2,
    log s² has the mean log σ² + ψ(h) - log h and the variance ψ′(h).
    """
    known = counts > 1
    if not variances[known].any():
        return lambda features: np.zeros(len(features))
    half = (counts[known] - 1) / 2
    typical = np.median(variances[variances > 0])
    logs = np.log(np.where(variances[known] > 0, variances[known], _FLOOR * typical))
    logs += np.log(half) - digamma(half)
    model = fitter(Observations(x[known], logs, polygamma(1, half)))
    return lambda features: np.exp(np.clip(model.mean(features), logs.min(), logs.max()))
