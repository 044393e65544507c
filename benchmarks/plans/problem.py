"""A problem whose outputs can be computed for many replications at once, and so its true answer too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inputmodels.arrays import Floats
from optimize.space import Space
from studies import Study

Values = dict[str, Floats]  # for each input (draws, n): one column a replication


@dataclass(frozen=True)
class Problem:
    """The decision is one vector `x`, or one choice among whole numbers.

    Attributes:
        outputs: from (d,) decisions and values to (1 + m, n): the cost, and each limited output.
        inputs: each one's true distribution, and the draws that a replication takes.
        limits: (m,) upper bounds on the limited outputs' means.
        solve: the best plan, given a `Truth`.
        formula: the cost, if it is known. `paths` are the replications behind a true mean.
        with_data: whether the inputs are also tried as 50 and 200 observations.
    """

    outputs: Callable[[Floats, Values], Floats]
    decision: Any
    inputs: dict[str, tuple[Any, int]]
    budgets: Sequence[int]
    solve: Callable[["Truth"], Floats]
    limits: Sequence[float] = ()
    formula: str | None = None
    constraints: Sequence[str] = ()
    current: Sequence[float] | None = None
    start: Sequence[float] | None = None
    paths: int = 4000
    with_data: bool = True
    held_out: bool = False
    space: Space = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "space", Space({"x": self.decision}, self.constraints))

    def replicate(self, x: Floats, streams: Any) -> Floats:
        values = {name: streams[name].sample((count, 1)) for name, (_, count) in self.inputs.items()}
        return self.outputs(x, values)[:, 0]

    def study(self, inputs: dict[str, Any], seed: int) -> Study:
        def simulate(x: dict[str, Any], streams: Any, seed: int) -> dict[str, Any]:
            cost, *limited = self.replicate(np.array(x["x"], dtype=float, ndmin=1), streams).tolist()
            return {"cost": cost, **{f"y{k}": value for k, value in enumerate(limited)}}

        return Study(
            simulate,
            {"x": self.decision},
            inputs,
            minimize=self.formula or "cost",
            constraints=self.constraints,
            outcome_constraints=[f"y{k} <= {limit}" for k, limit in enumerate(self.limits)],
            current=None if self.current is None else self.space.decode(self.current),
            seed=seed,
        )


class Truth:
    """Expected outputs under each of some sets of distributions, on a Latin hypercube of sample paths."""

    def __init__(
        self, problem: Problem, draws: list[dict[str, Any]], paths: int, confidence: float = 0.9
    ) -> None:
        self.problem, self._shape, self._confidence = problem, (len(draws), paths), confidence
        rng, self.values = np.random.default_rng(0), {}
        for name, (_, count) in problem.inputs.items():
            within = (rng.permutation(count)[:, None] + 0.5) / count  # so that together they reach the tails
            levels = (rng.permuted(np.tile(np.arange(paths), (count, 1)), axis=1) + within) / paths
            parts = [each[name].quantile(levels.ravel()).reshape(count, paths) for each in draws]
            self.values[name] = np.hstack(parts).astype(float)

    def __call__(self, x: Any) -> tuple[float, Floats]:
        """Return the mean cost, and each limited output's quantile over the draws less its limit."""
        outputs = self.problem.outputs(np.array(x, dtype=float, ndmin=1), self.values)
        means = outputs.reshape(len(outputs), *self._shape).mean(axis=2)
        return float(means[0].mean()), np.quantile(
            means[1:].T, self._confidence, axis=0
        ) - self.problem.limits


def rows(cost: Any, *limited: Floats) -> Floats:
    return np.array(np.broadcast_arrays(cost, *limited), dtype=float)
