"""What a study found, as plain data that can be stored and drawn again without simulating."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

from inputmodels.errors import InputError, choices_hint
from studies.details import Details
from studies.records import Record

_LEAST_SUGGESTED = 20  # observations


@dataclass(frozen=True)
class Estimate:
    """An expected output.

    Attributes:
        estimate: its posterior mean.
        interval: where it lies under the real, unknown inputs; None from a single replication.
        input_sd: its posterior standard deviation, which only more data can lower.
        standard_error: the error that simulation noise adds, which more replications lower.
        replication_sd: how much one replication varies when the inputs' distributions are fixed.
    """

    estimate: float
    interval: tuple[float, float] | None
    input_sd: float
    standard_error: float
    replication_sd: float


@dataclass(frozen=True)
class ConstraintEstimate:
    """An outcome constraint: the posterior probability that it holds, and the estimate of its left side.

    Attributes:
        side, at_most, bound: it asks that `side`, an output's name or a formula, be at most `bound`, or else
            at least that. They and `interval` are None in a result that was stored without them.
    """

    text: str
    probability: float
    estimate: float | None
    interval: tuple[float, float] | None = None
    side: str | None = None
    at_most: bool | None = None
    bound: float | None = None


@dataclass(frozen=True)
class Difference:
    """A decision's expected objective minus that of the decision `x`, from paired replications."""

    x: dict[str, Any]
    estimate: float
    interval: tuple[float, float] | None
    probability_better: float


@dataclass(frozen=True)
class Evaluation:
    """What one decision is expected to give. `Study.evaluate` and `Study.compare` return these.

    Attributes:
        x: the decision.
        objective, estimate, interval, level: the objective's name, its long-run average, and a range that
            holds the real average with probability `level`.
        outputs: an `Estimate` of every output, by name.
        outcome_constraints: for each limit, its `text` and the `probability` that it holds.
        risk_value: the objective under the study's `risk`, unless that is the mean.
        replications, failed: how many were run, and how many of those failed.
        difference: the objective minus that of the first decision compared, or of today's.
        warnings: read them before you act.
        probability_best, may_be_best: among the decisions compared, its chance of being the best in the real
            system, and whether it is in the smallest set that holds the best at `level`.

    Example:
        >>> from optimize import Integer
        >>> from studies import Study
        >>> study = Study(lambda x, inputs, seed: {"cost": 5 * x["beds"]}, {"beds": Integer(1, 6)})
        >>> study.evaluate({"beds": 2}, replications=10).outputs["cost"].estimate
        10.0
    """

    x: dict[str, Any]
    objective: str
    estimate: float
    interval: tuple[float, float] | None
    level: float
    outputs: dict[str, Estimate]
    outcome_constraints: list[ConstraintEstimate]
    risk_value: float | None
    replications: int
    failed: int
    difference: Difference | None = None
    warnings: list[str] = field(default_factory=list)
    probability_best: float | None = None
    may_be_best: bool | None = None


@dataclass(frozen=True)
class WarmUp:
    """Advice on how much of a series to discard, because the system began empty.

    Attributes:
        drop: how many of the first values to discard, of `length`.
        settled: False if the series still drifts halfway through, so that a longer run is needed.
        means: the series, averaged over replications and over equal stretches.
    """

    drop: int
    length: int
    settled: bool
    means: list[float]


@dataclass(frozen=True)
class InputSummary:
    """An input's model, its number of observations, and its share of the input uncertainty.

    Attributes:
        share_interval: where the share may really lie, given the size of the assessment.
        may_be_largest: whether its share may be the largest. If that holds for several inputs, the assessment
            cannot tell which to measure. It and the interval are None where they were not measured.
        tail_moves_plan, tail_moves_estimate: whether a tail that censoring hid affects which plan is best,
            and the output that the advice is about. None if the replications cannot tell. More data that
            is cut off in the same way says nothing of that tail.
    """

    description: str
    observations: int | None
    share: float | None
    share_interval: tuple[float, float] | None = None
    may_be_largest: bool | None = None
    tail_moves_plan: bool | None = False
    tail_moves_estimate: bool | None = False


@dataclass(frozen=True)
class RunnerUp:
    """A decision that may be better than the recommendation, and its objective minus the recommendation's.

    Attributes:
        probability_better, probability_best: its chances, in the real system, of being better than the
            recommendation, and of being the best among the recommendation and the decisions like it.
    """

    x: dict[str, Any]
    difference: float
    probability_better: float
    probability_best: float | None = None


@dataclass(frozen=True)
class DataWorth:
    """What more data on an input would save, by the share of its uncertainty that the data removes.

    Attributes:
        may_be_best: whether it is the input whose `suggested` data saves most, or may be so within the error
            of the inputs' shares. None in a result that was stored without it.
    """

    observations: int
    shares: list[float]
    savings: list[float]
    may_be_best: bool | None = None

    @property
    def suggested(self) -> int:
        """The number of further observations that the advice speaks of."""
        return max(self.observations, _LEAST_SUGGESTED)


@dataclass(frozen=True)
class Regret:
    """How much of the objective one can expect to lose against the best decision for the real system.

    Attributes:
        search: the part that more replications could win back.
        data: the part that more observations of the inputs could win back.
        advice: the two in one sentence.
    """

    search: float
    data: float
    advice: str = ""
    inputs: dict[str, DataWorth] = field(default_factory=dict)

    def worth(self, name: str, more: int) -> float:
        """Return how much of the objective more data on one input is expected to save.

        Args:
            name: the input.
            more: the number of further observations.

        Example:
            result.regret.worth("demand", 60)
        """
        import numpy as np

        if name not in self.inputs:
            raise InputError(f"There is no input {name!r}. {choices_hint(name, self.inputs)}")
        if more < 0:
            raise InputError(f"The number of further observations cannot be negative, as {more} is.")
        each = self.inputs[name]
        return float(np.interp(more / (each.observations + more or 1), each.shares, each.savings))


@dataclass(frozen=True)
class EarlierRun:
    """The run that this one began from.

    Attributes:
        x, moved: its decision, and whether the new one differs from it to speak of.
        replications: how many of its replications were used again; 0 if it only gave starting points.
    """

    x: dict[str, Any]
    moved: bool
    replications: int


@dataclass(frozen=True)
class ObservedOutput:
    """An output as seen in the real system, beside the model's under today's decision.

    Attributes:
        observed, count: the mean of the values seen, and their number.
        estimate, interval: the model's mean, and where `observed` should lie if the model is right.
    """

    output: str
    observed: float
    count: int
    estimate: float
    interval: tuple[float, float]
    reproduced: bool


@dataclass(frozen=True)
class Neighbour:
    """The recommendation with one number a step lower or higher, as the search's replications show it.

    Attributes:
        decision, value, change: the number's name, such as "docks" or "staff[3]", its value, and -1 or 1.
        difference: its objective minus the recommendation's.
        outcome_constraint: the one that it is least likely to meet.
    """

    decision: str
    value: Any
    change: int
    difference: float
    outcome_constraint: ConstraintEstimate


@dataclass(frozen=True)
class Findings:
    """The data of a `Result`. An attribute that is added needs a default, for results stored without it.

    Attributes:
        current, keep_current: today's decision on the assessment's replications, and whether it is `x`.
        advice_on: the output that `inputs` and the advice on data are about, if not the objective.
        objectives, front: whether each objective is maximized; and with several, the best trade-offs.
        scenario: the one under which `x` was optimized, if any.
        scenarios, current_scenarios: `x` and today's decision under each of the other scenarios.
        idle: the decisions that do not matter under the choices in `x`.
        regret: None with several objectives, a stance on risk, or no assessment.
    """

    x: dict[str, Any]
    estimate: float
    interval: tuple[float, float] | None
    level: float
    method: str
    seed: int
    warnings: list[str]
    replications: dict[str, int]
    objective: str
    maximize: bool
    risk: str
    risk_value: float | None
    outputs: dict[str, Estimate]
    feasible: bool
    confidence: float
    outcome_constraints: list[ConstraintEstimate]
    inputs: dict[str, InputSummary]
    runners_up: list[RunnerUp]
    difference: Difference | None
    warm_up: dict[str, WarmUp]
    notes: list[str]
    stopped: str | None
    details: Details = field(repr=False)
    records: list[Record] = field(repr=False, compare=False)
    current: Evaluation | None = None
    keep_current: bool = False
    neighbours: list[Neighbour] = field(default_factory=list)
    advice_on: str | None = None
    idle: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    objectives: dict[str, bool] = field(default_factory=dict)
    front: list[Evaluation] = field(default_factory=list)
    scenario: str | None = None
    scenarios: dict[str, Evaluation] = field(default_factory=dict)
    current_scenarios: dict[str, Evaluation] = field(default_factory=dict)
    regret: Regret | None = None
    earlier: EarlierRun | None = None
    observed: list[ObservedOutput] = field(default_factory=list)

    @property
    def advised(self) -> Estimate | None:
        """The output that the inputs' shares and the advice on data are about."""
        return self.outputs.get(self.advice_on or self.objective)

    def width_after(self, name: str, more: int) -> float:
        """Return how wide the interval is expected to be with more data on one input.

        It takes an input's part of the variance to fall in proportion to its number of observations.

        Args:
            name: the input.
            more: the number of further observations.

        Example:
            result.width_after("demand", 200)
        """
        width, part, size = self._reducible(name)
        if more < 0:
            raise InputError(f"The number of further observations cannot be negative, as {more} is.")
        return width * math.sqrt(1 - part * more / (size + more))

    def observations_needed(self, name: str, width: float) -> int | None:
        """Return how many more observations of one input would narrow the interval, or None if none can.

        Args:
            name: the input.
            width: the width wanted, in the output's own units.

        Example:
            result.observations_needed("demand", 5.0)
        """
        present, part, size = self._reducible(name)
        if width >= present:
            return 0
        removed = 1 - (max(width, 0) / present) ** 2
        return math.ceil(size * removed / (part - removed) - 1e-9) if removed < part else None

    def _reducible(self, name: str) -> tuple[float, float, int]:
        if name not in self.inputs:
            raise InputError(f"There is no input {name!r}. {choices_hint(name, self.inputs)}")
        summary = self.inputs[name]
        output = self.advised
        if output is None or output.interval is None or summary.share is None:
            raise InputError(
                "Advice on data needs a larger assessment. Run again with assessment=100 or more."
            )
        total = output.input_sd**2 + output.standard_error**2
        part = summary.share * output.input_sd**2 / total if total else 0.0
        return output.interval[1] - output.interval[0], part, summary.observations or 1

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain dicts, lists and numbers, as `result.json` holds it.

        Example:
            json.dumps(result.to_dict())
        """
        return dict(as_json(self))


def as_json(value: Any) -> Any:
    """Return `value` in strict JSON's types, in which a number that is not finite is null."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        shown = {each.name: getattr(value, each.name) for each in dataclasses.fields(value) if each.repr}
        return {name: (decision_json if name == "x" else as_json)(each) for name, each in shown.items()}
    if isinstance(value, dict):
        return {str(key): as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(each) for each in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def decision_json(value: Any) -> Any:
    """Return a decision in strict JSON's types. Infinity, or a choice of another type, becomes text."""
    if isinstance(value, dict):
        return {str(key): decision_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [decision_json(each) for each in value]
    plain = isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value))
    return value if plain or value is None else str(value)
