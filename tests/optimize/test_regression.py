"""The local model's regression against closed forms, and an output's posterior against exact bounds."""

import numpy as np
import pytest
from scipy import integrate, stats

from optimize.crossed_design import chain
from optimize.methods.auto.regression import Layout, Link, Regression, _likely_variance
from optimize.output_posterior import OutputPosterior


def stencils(paths, rng):
    """Return each path's centre, a point and its mirror image, with the paths' numbers."""
    z = rng.uniform(-1, 1, (paths, 1)) * [0, 1, -1]
    return z.reshape(-1, 1), np.repeat(np.arange(paths), 3)


def fitted(z, y, layout, *options):
    return Regression(z, np.zeros(1, int), (np.zeros(1), np.full(1, 30.0)), y, layout, *options)


def test_a_paths_luck_does_not_touch_the_slope_and_sets_the_levels_error():
    rng = np.random.default_rng(0)
    z, path = stencils(400, rng)
    luck = 5 * rng.normal(size=400)
    found = fitted(z, 7 + 2 * z[:, 0] + luck[path], Layout(np.ones(1200), 0 * path, path, False), Link())
    assert found.coefficients == pytest.approx([2])
    assert found.eta(np.zeros((1, 1))) == pytest.approx(7 + luck.mean())
    assert found.level_variance == pytest.approx(stats.sem(luck) ** 2)


def test_the_errors_of_a_rare_events_fit_are_honest():
    """P(exponential > 3 + z) has the logarithm -3 - z."""
    rng, errors = np.random.default_rng(1), []
    for _ in range(60):
        z, path = stencils(1000, rng)
        y = (rng.exponential(size=1000)[path] > 3 + z[:, 0]).astype(float)
        found = fitted(z, y, Layout(np.ones(3000), 0 * path, path, False), Link("log"), 0.05, 1.0, 1.0)
        level = (found.eta(np.zeros((1, 1)))[0] + 3) / np.sqrt(found.level_variance)
        errors.append([level, (found.coefficients[0] + 1) / np.sqrt(found.covariance[0, 0])])
    assert np.abs(np.mean(errors, axis=0)).max() < 0.45
    assert np.std(errors, axis=0) == pytest.approx([1, 1], abs=0.3)


def test_the_spread_over_the_draws_is_told_from_the_noise():
    rng = np.random.default_rng(2)
    z, path = stencils(2000, rng)
    draws, streams = np.array(chain(2000, 0))[path].T
    y = z[:, 0] + rng.normal(size=1000)[draws] + 3 * rng.normal(size=1001)[streams]
    assert fitted(z, y, Layout(np.ones(6000), draws, streams, True), Link()).input_variance == pytest.approx(
        1, abs=0.2
    )


@pytest.mark.parametrize("events", [0, 1, 5])
def test_few_events_give_the_exact_poisson_interval(events):
    values = (np.arange(200) < events).astype(float)
    exact = [
        stats.chi2.ppf(0.05, 2 * events) / 400 if events else 0,
        stats.chi2.ppf(0.95, 2 * events + 2) / 400,
    ]
    assert OutputPosterior(values, False).interval(0.9) == pytest.approx(exact)
    assert OutputPosterior(values, False).below(0.02) == pytest.approx(stats.poisson.sf(events, 4), abs=1e-3)
    if events:
        assert OutputPosterior(1 - values, False).interval(0.9) == pytest.approx(1 - np.array(exact[::-1]))


def test_a_share_stays_within_0_and_1():
    assert OutputPosterior(np.array([0.99, 0.7, 0.999]), False).interval(0.9)[1] == 1


@pytest.mark.parametrize("estimate", [-2.0, 0.0, 1.5, 30.0])
def test_a_noisy_variance_is_its_mean_under_a_flat_prior_on_the_deviation(estimate):
    weighted = (
        integrate.quad(lambda sd, k=k: sd**k * stats.norm.pdf(sd**2, estimate), 0, 7, points=[5.5])[0]
        for k in (2, 0)
    )
    assert _likely_variance(estimate, 1.0) == pytest.approx(np.divide(*weighted), rel=1e-3)
