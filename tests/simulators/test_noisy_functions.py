import numpy as np
import pytest
from scipy.optimize import minimize

from inputmodels import InputError
from simulators.noisy_functions import cosine, hartmann3, hartmann6, tetramodal


@pytest.mark.parametrize(
    ("model", "lowest"),
    [(cosine, -11.451), (tetramodal, -7.09847), (hartmann3, -3.86278), (hartmann6, -3.32237)],
)
def test_the_optimum_is_the_published_one(model, lowest):
    starts = np.random.default_rng(0).random((20, len(model.names)))
    fits = [minimize(lambda x: model.mean(tuple(x)), start, bounds=[(0, 1)] * len(start)) for start in starts]
    best = min(fits, key=lambda each: each.fun)
    assert best.fun == pytest.approx(lowest, abs=1e-5)
    assert best.x == pytest.approx(model.optimum, abs=1e-3)


def test_the_variance_grows_with_the_decisions():
    outputs = [tetramodal({"x1": 0.2, "x2": 0.6}, {}, seed, delta=5.0) for seed in range(5000)]
    assert np.mean(outputs) == pytest.approx(tetramodal.mean((0.2, 0.6)), abs=0.1)
    assert np.var(outputs) == pytest.approx(4.0, rel=0.07)


def test_wrong_decisions_are_named():
    with pytest.raises(InputError, match="x1, x2, not a, b"):
        tetramodal({"a": 0.2, "b": 0.6}, {}, 1)


@pytest.mark.parametrize(("independent", "correlation"), [(False, 1.0), (True, 0.0)])
def test_a_seed_is_common_to_the_points_unless_they_are_independent(independent, correlation):
    outputs = [
        [cosine({"x1": x}, {}, seed, independent=independent) for seed in range(1000)] for x in (0.2, 0.7)
    ]
    assert np.corrcoef(outputs)[0, 1] == pytest.approx(correlation, abs=0.1)
