"""One replication: `simulate(x, inputs, seed)`, called with its streams, and what came of it."""

import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from inputmodels.errors import InputError
from inputmodels.scenarios import Scenarios
from simulators.streams import Inputs, open_stream

Simulate = Callable[..., Any]

SINGLE_OUTPUT = "value"


class Task(NamedTuple):
    """A replication to run: a decision, a posterior draw and a stream (see `Scenarios`)."""

    x: dict[str, Any]
    draw: int
    stream: int


class Failure(NamedTuple):
    """Why a replication gave nothing.

    `kind` is "error" (the model raised), "nan", "crash" (its process died), "timeout", or "mistake"
    (an `InputError`: the study and the model do not fit together, so there is no use in going on).
    """

    kind: str
    message: str
    traceback: str = ""


class Series(NamedTuple):
    """A sequence that a model returned: its length, and the means of at most 100 equal stretches of it."""

    length: int
    means: list[float]


@dataclass(frozen=True)
class Outcome:
    """What one replication gave. Outputs may be NaN; the study knows which of them matter."""

    outputs: dict[str, float] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    usage: dict[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    failure: Failure | None = None


def open_inputs(scenarios: Scenarios, draw: int, stream: int) -> Inputs:
    distributions = scenarios.distributions(draw).items()
    return Inputs({name: open_stream(each, scenarios.stream_key(name, stream)) for name, each in distributions})


class Replicator:
    """A model with its inputs and parameters: a function from `Task` to `Outcome`, for any executor."""

    def __init__(
        self,
        simulate: Simulate,
        scenarios: Scenarios,
        parameters: Mapping[str, Any] | None = None,
        show_prints: bool = False,
    ) -> None:
        self.simulate = simulate
        self.scenarios = scenarios
        self.parameters = dict(parameters or {})
        self.show_prints = show_prints

    def __call__(self, task: Task) -> Outcome:
        inputs = open_inputs(self.scenarios, task.draw, task.stream)
        seed = self.scenarios.model_seed(task.stream)
        started = time.perf_counter()
        try:
            returned = self.simulate(dict(task.x), inputs, seed, **self.parameters)
        except (Exception, SystemExit) as error:
            kind = "mistake" if isinstance(error, InputError) else "error"
            return Outcome(failure=Failure(kind, f"{error}", traceback.format_exc()))
        named = returned if isinstance(returned, Mapping) else {SINGLE_OUTPUT: returned}
        outputs = {name: float(value) for name, value in named.items()}
        return Outcome(outputs, {}, inputs.usage(), time.perf_counter() - started)
