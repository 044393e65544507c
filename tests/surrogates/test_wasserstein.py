import numpy as np
import pytest
from scipy import stats

from inputmodels import fit
from inputmodels.distributions import Categorical, Discrete, Frozen
from optimize import DabnoK, Real
from studies import Study
from surrogates.wasserstein import scaled_distances, squared_wasserstein


def by_quantiles(a, b):
    edges = np.unique(np.r_[0, np.cumsum(a.weights), np.cumsum(b.weights)].clip(0, 1))
    middles = (edges[1:] + edges[:-1]) / 2
    return np.diff(edges) @ (a.quantile(middles) - b.quantile(middles)) ** 2


def test_small_distributions_are_compared_exactly():
    a, b = Discrete([0.0, 4.0], [1, 1]), Discrete([3.0, 1.0, 9.0], [2, 1, 1])
    assert squared_wasserstein([a, b])[0, 1] == pytest.approx((1 + 9 + 1 + 25) / 4)


def test_normals_have_their_closed_form():
    assert squared_wasserstein([Frozen(stats.norm(0, 1)), Frozen(stats.norm(1, 3))])[1, 0] == pytest.approx(
        5, rel=0.005
    )


@pytest.mark.parametrize("size", [1000, 20_000])
def test_bounding_the_atoms_loses_little_even_with_a_heavy_tail(size):
    rng = np.random.default_rng(0)
    model = fit(rng.lognormal(0, 1, size), "dp")
    draws = [model.draw(rng) for _ in range(8)]
    ratios = squared_wasserstein(draws)[0, 1:] / [by_quantiles(draws[0], other) for other in draws[1:]]
    assert ratios.max() <= 1 + 1e-9
    assert np.sqrt(ratios).mean() > 0.93


def test_labels_are_compared_by_total_variation():
    draws = [Categorical("abc", [0.5, 0.5, 0.0]), Categorical("abc", [0.2, 0.5, 0.3])]
    assert squared_wasserstein(draws)[0, 1] == pytest.approx(0.3)


def test_an_input_whose_draws_never_differ_is_left_out():
    assert scaled_distances([[Discrete([2.0], [1])] * 3]) is None


def test_a_run_that_is_extended_compares_its_draws_once(tmp_path, monkeypatch):
    def simulate(x, inputs, seed):
        return (x["q"] - inputs["demand"].sample()) ** 2

    def counted(draws):
        compared.append(len(draws))
        return squared_wasserstein(draws)

    study, compared = Study(simulate, {"q": Real(0, 9)}, {"demand": fit([4.5, 2.1, 6.3, 3.8], "dp")}), []
    study.optimize(budget=24, method=DabnoK(draws=10), assessment=0, out=tmp_path)
    monkeypatch.setattr("surrogates.wasserstein.squared_wasserstein", counted)
    study.optimize(budget=30, method=DabnoK(draws=10), assessment=0, out=tmp_path)
    assert compared == [10]
