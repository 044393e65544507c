import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

from surrogates.covariance import Observations, Parameters
from surrogates.kernels import KERNELS
from surrogates.kriging import Fitter, Kriging
from surrogates.likelihood import negative_log_likelihood

VAGUE = 1e7
LENGTHS = np.array([0.3, 0.6])
NONE = np.zeros(0)


def sample(draws=False, common=False, count=15):
    rng = np.random.default_rng(0)
    x = rng.random((count, 2))
    y = np.sin(5 * x[:, 0]) + x[:, 1] + 0.1 * rng.normal(size=count)
    spots = rng.normal(size=(2, 6, 3))
    distances = ((spots[:, :, None] - spots[:, None]) ** 2).sum(axis=-1) if draws else None
    block = np.arange(count) // 5
    data = Observations(
        x,
        y,
        rng.uniform(0.005, 0.05, count),
        (block[:, None] == block).astype(float) if common else None,
        distances,
        np.arange(count) % 6 if draws else None,
    )
    effects = np.array([0.4, 0.3, 0.2]) if common else NONE
    return data, Parameters(LENGTHS, np.array([2.0, 4.0]) if draws else NONE, 1.3, 1e-4, effects)


def plain(data, parameters, kernel="squared-exponential"):
    return Kriging(data, parameters, kernel, units=(0.0, 1.0))


def prior_of_f(data, parameters, x, draws, other_x, other_draws):
    """The paper's kernel, written out, with the trend's vague prior."""
    value = parameters.variance * RBF(LENGTHS)(x, other_x)
    if data.distances is not None:
        for distances, length in zip(data.distances, parameters.input_lengths, strict=True):
            value *= np.exp(-distances[np.ix_(draws, other_draws)] / (2 * length**2))
    return value + VAGUE


def covariance_of_data(data, parameters):
    signal = prior_of_f(data, parameters, data.x, data.draws, data.x, data.draws)
    if data.sharing is None:
        return signal + np.diag(data.noise + parameters.nugget)
    a, b, c = parameters.stream_effects
    shared = data.sharing * np.sqrt(np.outer(data.noise, data.noise))
    tilt = b * (signal - VAGUE) / parameters.variance
    return signal + shared * (a + tilt) + np.diag(c * data.noise + parameters.nugget)


@pytest.mark.parametrize(
    ("name", "oracle"), [("squared-exponential", RBF(LENGTHS)), ("matern", Matern(LENGTHS, nu=2.5))]
)
def test_with_one_fixed_distribution_it_is_scikit_learns_gp(name, oracle):
    data, parameters = sample()
    gp = GaussianProcessRegressor(
        1.3 * oracle + ConstantKernel(VAGUE), alpha=data.noise + 1e-4, optimizer=None
    )
    x = np.random.default_rng(1).random((7, 2))
    mean, covariance = gp.fit(data.x, data.y).predict(x, return_cov=True)
    model = plain(data, parameters, name)
    assert model.mean(x) == pytest.approx(mean, abs=1e-5)
    assert model.covariance(x, x) == pytest.approx(covariance, abs=1e-5)
    assert model.predict(x)[1] == pytest.approx(covariance.diagonal(), abs=1e-5)
    differences = covariance.diagonal() + covariance[0, 0] - 2 * covariance[0]
    assert np.array(model.compare(x, x[0])) == pytest.approx(
        np.array([mean - mean[0], differences]), abs=1e-5
    )


@pytest.mark.parametrize("common", [False, True])
def test_the_fast_mean_and_covariance_of_g_are_the_papers_double_sums(common):
    data, parameters = sample(draws=True, common=common)
    x = np.random.default_rng(1).random((4, 2))
    every_x, every_draw = x.repeat(6, axis=0), np.tile(np.arange(6), 4)
    cross = prior_of_f(data, parameters, every_x, every_draw, data.x, data.draws)
    weights = np.linalg.solve(covariance_of_data(data, parameters), cross.T)
    k_n = prior_of_f(data, parameters, every_x, every_draw, every_x, every_draw) - cross @ weights
    model = plain(data, parameters)
    assert model.mean(x) == pytest.approx((data.y @ weights).reshape(4, 6).mean(axis=1), abs=1e-5)
    assert model.covariance(x, x) == pytest.approx(k_n.reshape(4, 6, 4, 6).mean(axis=(1, 3)), abs=1e-5)
    first_term = k_n[:6, :6].mean(axis=0) ** 2 / (k_n.diagonal()[:6] + 0.02 + 1e-4)
    assert model.variance_removed(x[0], 0.02) == pytest.approx(first_term, abs=1e-5)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("draws", "common"), [(False, False), (True, False), (True, True)])
def test_the_likelihoods_gradient_is_its_numerical_gradient(kernel, draws, common):
    data, parameters = sample(draws, common)

    def value(logs):
        return negative_log_likelihood(data, parameters.with_logs(logs), KERNELS[kernel])[0]

    gradient = negative_log_likelihood(data, parameters, KERNELS[kernel])[1]
    assert gradient == pytest.approx(approx_fprime(parameters.to_logs(), value, 1e-6), abs=1e-3)


def test_the_likelihood_is_the_normal_density_under_a_vague_trend():
    data, parameters = sample(draws=True, common=True)
    lower = np.linalg.cholesky(covariance_of_data(data, parameters))
    density = (
        multivariate_normal(np.zeros(15)).logpdf(np.linalg.solve(lower, data.y))
        - np.log(lower.diagonal()).sum()
    )
    value = negative_log_likelihood(data, parameters, KERNELS["squared-exponential"])[0]
    assert value == pytest.approx(-density - 7.5 * np.log(2 * np.pi) - np.log(VAGUE) / 2, abs=1e-4)


def test_leave_one_out_is_refitting_without_the_point():
    data, parameters = sample()
    predicted, variances = plain(data, parameters).leave_one_out()
    mean, variance = plain(data.subset(np.arange(1, 15)), parameters).predict(data.x[:1])
    assert (predicted[0], variances[0]) == pytest.approx((mean[0], variance[0] + data.noise[0] + 1e-4))


def test_a_believed_observation_keeps_the_mean_and_removes_the_variance_foreseen():
    data, parameters = sample(common=True)
    model, x = plain(data, parameters), np.random.default_rng(1).random((5, 2))
    sharing = data.sharing[-1]
    believer = model.believing(x[0], 0.02, sharing=sharing)
    revisions = model.revisions(x, x[:1], np.array([0.02]), sharing)[:, 0]
    assert plain(believer.data, parameters).mean(x) == pytest.approx(model.mean(x))
    assert believer.mean(x) == pytest.approx(model.mean(x))
    assert model.predict(x)[1] - believer.predict(x)[1] == pytest.approx(revisions**2, rel=0.02)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("scale", [1.0, 1e9, 1e-9])
@pytest.mark.parametrize("shape", ["repeated", "constant", "offset", "single"])
def test_it_does_not_fall_over(kernel, scale, shape):
    x = np.linspace(0, 1, 8)[:, None].repeat(3, axis=0)[: 1 if shape == "single" else None]
    y = scale * {"constant": np.ones(len(x)), "offset": 1 + 1e-6 * x[:, 0]}.get(
        shape, 1 + (x[:, 0] - 0.3) ** 2
    )
    mean, variance = Fitter(kernel)(Observations(x, y, np.zeros(len(y)))).predict(x)
    assert mean == pytest.approx(y, rel=1e-12, abs=1e-3 * np.ptp(y) + 1e-12 * scale)
    assert np.all(np.isfinite(variance) & (variance >= 0))


def test_the_fit_finds_which_decision_matters_and_the_noise_that_it_was_not_told():
    rng = np.random.default_rng(0)
    x = rng.random((120, 2))
    model = Fitter()(Observations(x, np.sin(8 * x[:, 0]) + 0.1 * rng.normal(size=120), np.zeros(120)))
    assert model.parameters.lengths[1] > 5 * model.parameters.lengths[0]
    assert model.nugget == pytest.approx(0.01, rel=0.4)
