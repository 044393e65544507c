"""The problems of benchmarks/regret."""

import numpy as np
import pytest

from benchmarks.peers import assembly
from benchmarks.regret.problems import MODELS


def values(model, replications):
    rng = np.random.default_rng(0)
    return {
        name: source.rvs(size=count * replications, random_state=rng).reshape(count, replications)
        for name, (source, count) in model.inputs.items()
    }


@pytest.mark.parametrize("name", MODELS)
def test_many_replications_at_once_are_each_alone(name):
    model = MODELS[name]
    x, drawn = np.array(model.start, dtype=float), values(model, 3)
    alone = [model.cost(x, {key: each[:, [k]] for key, each in drawn.items()})[0] for k in range(3)]
    assert model.cost(x, drawn) == pytest.approx(alone)


@pytest.mark.parametrize(
    ("name", "exact"),
    [("queue", 1 / (2 - 1) + 0.5 * 2**2), ("assembly", assembly.expected_cost(np.full(8, 25.0)))],
)
def test_a_mean_cost_is_its_closed_form(name, exact):
    model = MODELS[name]
    mean = model.cost(np.array(model.start, dtype=float), values(model, 2000)).mean()
    assert mean == pytest.approx(exact, rel=0.01)
