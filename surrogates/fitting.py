"""Fitting the hyperparameters: the likelihood with the constant level integrated out.

    -log L = ½ (log|K| + log 1ᵀK⁻¹1 + yᵀQy),   Q = K⁻¹ - K⁻¹11ᵀK⁻¹ / 1ᵀK⁻¹1

Its derivative in any parameter is ½ Σ W ∘ ∂K with W = Q - Qy yᵀQ. Weak normal priors on the
logarithms keep a fit to a few points sensible. See `covariance` for the notation.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from inputmodels.arrays import Floats
from surrogates import trend
from surrogates.covariance import Covariance, Parameters, inverse_cholesky
from surrogates.kernels import KERNELS, Kernel
from surrogates.kriging import Kriging
from surrogates.observations import Observations

_STEPS = 40  # of the optimizer
_WARM_STEPS = 6  # from the last fit of the default method, whose next fit carries on
_TREND_MEDIANS = (0.1, 0.1, 0.02, 0.1, 0.02, 0.1, 0.03)  # of `Parameters.trend`


def negative_log_likelihood(
    data: Observations, parameters: Parameters, kernel: Kernel
) -> tuple[float, Floats]:
    """Return -log L of standardized observations, and its gradient in `parameters.to_logs()`."""
    covariance = Covariance(data, parameters, kernel)
    root = inverse_cholesky(covariance.matrix)
    inverse = root.T @ root
    whitened_ones = root.sum(axis=1)
    ones, precision = whitened_ones @ root, whitened_ones @ whitened_ones  # never negative by rounding
    inverse -= np.outer(ones, ones / precision)
    weights = inverse @ data.y
    value = 0.5 * (data.y @ weights + np.log(precision)) - np.log(root.diagonal()).sum()

    w = 0.5 * (inverse - np.outer(weights, weights))
    with_correlation = w * covariance.correlation
    slope = w * covariance.amplitude * covariance.input_factor * kernel.decay(covariance.squared)
    x = covariance.scaled_x - covariance.scaled_x.mean(axis=0)
    gradient = [2 * (slope.sum(axis=0) @ x**2 - (x * (slope @ x)).sum(axis=0))]
    if data.distances is not None and data.draws is not None:
        member = np.eye(data.distances.shape[1])[data.draws]
        by_draw = member.T @ (with_correlation * covariance.amplitude) @ member
        gradient.append(np.tensordot(data.distances, by_draw) / parameters.input_lengths**2)
    gradient.append(np.array([parameters.variance * with_correlation.sum(), parameters.nugget * w.trace()]))
    if data.shared_noise is not None:
        shared = data.shared_noise
        effects = [np.vdot(w, shared), np.vdot(with_correlation, shared), w.diagonal() @ data.noise]
        gradient.append(parameters.stream_effects * np.array(effects))
    if len(parameters.trend):
        by_term = np.einsum("ij,ij->j", w @ data.terms, data.terms)
        by_group = np.bincount(trend.groups(data.x.shape[1]), by_term, trend.GROUPS)
        gradient.append(parameters.trend * [*by_group, *(np.vdot(w, part) for part in data.stream_parts)])
    return float(value), np.concatenate(gradient)


def prior(data: Observations, with_trend: bool = False) -> tuple[Parameters, Floats, Floats]:
    """Return the priors' medians, and for the logarithms their deviations and (count, 2) bounds."""
    features = data.x.shape[1]
    inputs = 0 if data.distances is None else len(data.distances)
    # The nugget is all the noise there is where no variance is given, and a safety margin elsewhere.
    nugget = (1e-6, 3.0, 1e-10, 1.0) if data.noise.any() else (1e-3, 5.0, 1e-10, 2.0)
    rows = [(0.35 * np.sqrt(features), 1.0, 0.005, 100.0)] * features  # median, deviation, low, high
    rows += [(5 * np.sqrt(inputs), 1.5, 0.3, 1e4)] * inputs
    rows += [(1.5, 1.5, 1e-4, 1e4), nugget]
    if data.sharing is not None:
        rows += [(0.3, 1.5, 1e-4, 10.0), (0.3, 1.5, 1e-4, 100.0), (0.1, 2.0, 1e-6, 5.0)]
    medians = _TREND_MEDIANS if with_trend else ()
    table = np.array(rows + [(median, 2.0, 1e-9, 100.0) for median in medians])
    shape = Parameters(np.ones(features), np.ones(inputs), 1.0, 1.0, np.ones(0), np.ones(len(medians)))
    return shape.with_logs(np.log(table[:, 0])), table[:, 1], np.log(table[:, 2:])


def fit_parameters(
    data: Observations,
    kernel: Kernel,
    start: Parameters | None = None,
    afresh: bool = False,
    with_trend: bool = False,
) -> Parameters:
    """Return the most probable parameters for standardized observations.

    The search begins at `start`. Without one, or `afresh`, it also begins at the priors' medians and
    at shorter lengths, because a rough response and a noisy one are separate peaks.
    """
    median, deviations, bounds = prior(data, with_trend)
    starts = [start] if start is not None and len(start.to_logs()) == len(deviations) else []
    steps = _WARM_STEPS if with_trend and starts and not afresh else _STEPS
    if afresh and starts and with_trend:  # the default method starts afresh often, so one new start will do
        starts += [median._replace(lengths=median.lengths / 2)]
    elif afresh or not starts:
        starts += [median, median._replace(lengths=median.lengths / 5)]
    return most_probable(
        lambda each: negative_log_likelihood(data, each, kernel), median, deviations, bounds, starts, steps
    )


def most_probable(
    likelihood: Callable[[Parameters], tuple[float, Floats]],
    median: Parameters,
    deviations: Floats,
    bounds: Floats,
    starts: list[Parameters],
    steps: int = _STEPS,
) -> Parameters:
    """Return the mode under normal priors on the logarithms, within (count, 2) `bounds` on them."""
    centre = median.to_logs()

    def objective(logs: Floats) -> tuple[float, Floats]:
        value, gradient = likelihood(median.with_logs(logs))
        z = (logs - centre) / deviations
        return value + 0.5 * float(z @ z), gradient + z / deviations

    options = {"maxiter": steps, "ftol": 1e-4, "gtol": 0.03}
    fits = [
        minimize(
            objective,
            np.clip(start.to_logs(), *bounds.T),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options=options,
        )
        for start in starts
    ]
    finite = [fit for fit in fits if np.isfinite(fit.fun)]
    return median.with_logs(min(finite, key=lambda fit: fit.fun).x) if finite else median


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
