"""How the variance of one replication changes with the decision, from n sample variances.

Both models krig the logarithms, which keeps predictions positive. For normal outputs and
h = (count - 1) / 2, log s² has the mean log σ² + ψ(h) - log h and the variance ψ′(h).
"""

from collections.abc import Callable

import numpy as np
from scipy.special import digamma, polygamma

from inputmodels.arrays import Floats
from surrogates.fitting import Fitter
from surrogates.geometry import squared_distances
from surrogates.kernels import KERNELS
from surrogates.observations import Observations

Noise = Callable[[Floats], Floats]  # from (m, D) features to (m,) variances


def fit_noise(fitter: Fitter, x: Floats, variances: Floats, counts: Floats) -> Noise:
    """Return the model with parameters fitted by `fitter`, for independent replications."""
    known = counts > 1
    if not variances[known].any():
        return _no_noise
    floor = 1e-3 * np.median(variances[variances > 0])
    logs, errors = _logarithms(np.where(variances > 0, variances, floor)[known], counts[known])
    model = fitter(Observations(x[known], logs, errors))
    return lambda features: np.exp(np.clip(model.mean(features), logs.min(), logs.max()))


def smooth_noise(x: Floats, variances: Floats, counts: Floats, sharing: Floats | None) -> Noise:
    """Return a broad trend with fixed parameters. The luck that common streams share is left out of it."""
    known = counts > 1
    if not variances[known].any():
        return _no_noise
    logs, errors = _logarithms(variances[known] + 0.02 * np.median(variances[variances > 0]), counts[known])

    def correlation(features: Floats) -> Floats:
        return KERNELS["squared-exponential"].value(
            squared_distances(features, x[known]) / (0.25 * x.shape[1])
        )

    eye = np.eye(len(logs))
    luck = eye if sharing is None else 0.3 * eye + sharing[np.ix_(known, known)]
    covariance = correlation(x[known]) + luck * np.sqrt(np.outer(errors, errors)) + 0.1 * eye
    weights = np.linalg.solve(covariance, logs - logs.mean())
    return lambda features: np.exp(logs.mean() + correlation(features) @ weights)


def _logarithms(variances: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Return unbiased estimates of log σ², and their variances."""
    half = (counts - 1) / 2
    return np.log(variances) + (np.log(half) - digamma(half)), polygamma(1, half)


def _no_noise(features: Floats) -> Floats:
    return np.zeros(len(features))
