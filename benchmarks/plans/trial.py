"""One search, scored against the true answer and, with data, against the exact answer under the posterior."""

import importlib
import time
from functools import lru_cache
from typing import Any

import numpy as np

from benchmarks.plans.problem import Truth
from benchmarks.plans.problems import PROBLEMS
from inputmodels import fit
from inputmodels.base import as_input
from inputmodels.seeding import InputSampler
from studies.experiments.harness import Row

OURS = "ours"

_DRAWS = (150, 2000)  # from the posterior, each with a fortieth of the problem's paths
_NUMBERS = 4_000_000  # over all of those paths


def trial(case: Row) -> Row:
    problem = PROBLEMS[case["problem"]]
    real = _reference(case["problem"], 0, 0)[1]
    inputs, believed, least = _reference(case["problem"], case["samples"], case["data"])
    started, warned = time.process_time(), False
    if case["optimizer"] == OURS:
        result = problem.study(inputs, case["seed"]).optimize(case["budget"], assessment=0)
        x, warned = np.array(problem.space.encode(result.x)), not result.feasible
    else:
        peers = importlib.import_module("benchmarks.plans.peers")
        x = peers.PEERS[case["optimizer"]](problem, InputSampler(inputs, case["seed"]), case["budget"])
    cost, excess = real(x)
    return {
        "x": x.tolist(),
        "over": believed(x)[0] / least - 1,
        "met": (excess <= 0).tolist(),
        "warned": warned,
        "worse": _worse(problem.current, x, believed),
        "cost": cost,
        "seconds": time.process_time() - started,
    }


def _worse(current: Any, x: Any, truth: Truth) -> bool | None:
    """Whether today's plan meets the limits, and the answer costs over 1% more."""
    if current is None:
        return None
    cost, excess = truth(current)
    return bool((excess <= 0).all() and truth(x)[0] > 1.01 * cost)


@lru_cache(maxsize=4)
def _reference(name: str, samples: int, seed: int) -> tuple[dict[str, Any], Truth, float]:
    """Return the inputs, known if `samples` is 0; the outputs under them; and the least cost."""
    problem, rng = PROBLEMS[name], np.random.default_rng(seed)
    inputs = {
        key: fit(source.rvs(samples, random_state=rng)) if samples else as_input(key, source)
        for key, (source, _) in problem.inputs.items()
    }
    paths = problem.paths // 40 if samples else problem.paths
    affordable = _NUMBERS // (paths * sum(count for _, count in problem.inputs.values()))
    count = int(np.clip(affordable, *_DRAWS)) if samples else 1
    truth = Truth(
        problem, [{key: each.draw(rng) for key, each in inputs.items()} for _ in range(count)], paths
    )
    return inputs, truth, truth(problem.solve(truth))[0]
