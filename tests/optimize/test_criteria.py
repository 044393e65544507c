"""Expected improvement, risk, the chain design and balanced scenarios, each against a closed form."""

import numpy as np
import pytest
from scipy import integrate, stats

from inputmodels import InputError, fit
from inputmodels.base import as_input
from inputmodels.seeding import InputSampler
from optimize.acquisition import log_expected_improvement
from optimize.crossed_design import (
    chain,
    cycle,
    cycle_variance,
    input_variance,
    paired,
    relative_variance_of_rare,
)
from optimize.goal import Risk, parse_limits
from optimize.history import Request
from optimize.methods.auto.halving import balanced_order
from optimize.methods.auto.herding import Balancer
from simulators.replication import open_inputs


@pytest.mark.parametrize("gain", [3.0, 0.0, -1.9, -2.1, -20.0])
def test_expected_improvement_is_its_integral(gain):
    exact = integrate.quad(lambda y: y * stats.norm.pdf(y, gain, 2), 0, 40, epsabs=0)[0]
    assert log_expected_improvement(np.array([gain]), np.array([4.0])) == pytest.approx([np.log(exact)])


def test_expected_improvement_still_ranks_hopeless_points():
    values = log_expected_improvement(-np.geomspace(1, 1e6, 50), np.ones(50))
    assert np.all(np.diff(values) < 0)


@pytest.mark.parametrize(
    ("text", "exact"),
    [("mean", 1), ("mean + 2 sd", 3), ("quantile 0.9", np.log(10)), ("CVaR(0.9)", 1 + np.log(10))],
)
def test_risk_of_an_exponential_loss(text, exact):
    levels = (np.arange(200_000) + 0.5) / 200_000
    risk = Risk.parse(text)
    assert risk.of(stats.expon.ppf(levels)) == pytest.approx(exact, rel=1e-3)
    assert risk.of_normal() == pytest.approx(risk.of(stats.norm.ppf(levels)), abs=1e-3)


@pytest.mark.parametrize("text", ["median", "quantile 90", "mean - 2 sd"])
def test_an_unknown_risk_is_refused(text):
    with pytest.raises(InputError):
        Risk.parse(text)


def test_an_outcome_constraint_takes_any_outputs_name():
    names = [
        list(each.coefficients)
        for each in parse_limits(["Mean wait (min) <= 6", "01_fill >= .9", "a - b < 0"])
    ]
    assert names == [["Mean wait (min)"], ["01_fill"], ["a", "b"]]


def two_way(design, rng):
    """Draws with variance 1, streams with variance 25 and a residual with variance 1."""
    draws, streams = np.array(design).T
    return rng.normal(size=99)[draws] + 5 * rng.normal(size=99)[streams] + rng.normal(size=len(design))


def test_a_chain_finds_the_input_variance_under_far_larger_noise():
    rng = np.random.default_rng(0)
    estimates = [input_variance(paired(two_way(chain(160, 0), rng)))[0] for _ in range(400)]
    assert np.mean(estimates) == pytest.approx(1, abs=0.08)
    assert np.std(estimates) < 0.7  # plain pairs would give 27 / √80 = 3


@pytest.mark.parametrize("count", [2, 5])
def test_a_closed_chain_is_unbiased(count):
    rng, design = np.random.default_rng(0), cycle(range(count), range(count))
    requests = [Request((), *each) for each in design]
    assert np.mean([cycle_variance(requests, two_way(design, rng)) for _ in range(3000)]) == pytest.approx(
        1, abs=0.12
    )


def test_balanced_streams_estimate_a_tail_loss_without_bias_and_with_far_less_noise():
    def loss(seed):
        sampler = InputSampler({"d": as_input("d", stats.expon())}, seed)
        balancer = Balancer(sampler, {"d": 20}, 20)
        streams = [stream for _ in range(4) for stream in balancer.streams(5, 0)]
        assert len(set(streams)) == 20
        return np.mean([np.maximum(open_inputs(sampler, 0, k)["d"].sample(20) - 1, 0) for k in streams])

    losses = [loss(seed) for seed in range(30)]
    independent_error = np.sqrt((2 / np.e - np.e**-2) / 400)
    assert np.mean(losses) == pytest.approx(1 / np.e, abs=0.2 * independent_error)
    assert np.std(losses) < 0.4 * independent_error


def test_balanced_draws_keep_the_posteriors_mean_and_spread():
    values = np.arange(20.0) + 0.5
    sampler = InputSampler({"d": fit(values, "dp", alpha=0)}, 0)
    means = [sampler.distributions(k)["d"].mean() for k in Balancer(sampler, {"d": 1}, 100).draws(30)]
    deviation = values.std() / np.sqrt(21)
    assert np.mean(means) == pytest.approx(10, abs=0.15 * deviation)
    assert np.std(means) == pytest.approx(deviation, rel=0.2)


def test_a_balanced_order_gives_every_row_the_same_chance_and_each_run_the_mean():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(64, 3))
    features[0] = 6  # herding would never take it
    features -= features.mean(axis=0)
    orders = np.array([balanced_order(features, rng) for _ in range(400)])
    assert (np.sort(orders) == np.arange(64)).all()
    assert stats.chisquare(np.bincount(orders[:, :16].ravel(), minlength=64)).pvalue > 0.01
    assert (orders[:, :16] == 0).sum() == pytest.approx(100, abs=30)
    at_random = features.std(axis=0) * np.sqrt(1 / 16 - 1 / 64)
    assert (features[orders[:, :16]].mean(axis=1).std(axis=0) < 0.5 * at_random).all()


def test_draws_for_a_margin_have_the_posteriors_tail():
    """Under a Bayesian bootstrap, the weight of the largest of 30 values has a beta distribution."""
    model, weights = fit(np.r_[np.arange(29.0), 60], "dp", alpha=0), []
    for seed in range(20):
        sampler = InputSampler({"d": model}, seed)
        balancer = Balancer(sampler, {"d": 1}, 30, tails=True)
        draws = [draw for _ in range(5) for draw in balancer.draws(6)]
        assert len(set(draws)) == 30
        weights += [sampler.distributions(draw)["d"].weights[-1] for draw in draws]
    assert np.mean(weights > stats.beta(1, 29).ppf(0.95)) == pytest.approx(0.05, abs=0.018)


def test_a_rare_outputs_spread_is_the_twins_unless_the_covariance_rules_it_out():
    """Exponential chances have a relative variance of 1. With common luck, twins differ only by those."""
    rng = np.random.default_rng(0)
    chances = rng.exponential(0.05, (40_000, 2))
    common, apart = (rng.random((40_000, columns)) < chances for columns in (1, 2))
    assert relative_variance_of_rare(common * 1.0, 1, 0.3, 1) == pytest.approx(1, abs=0.15)
    assert relative_variance_of_rare(apart * 1.0, 1, 1, 0.02) == pytest.approx(1, abs=0.05)
