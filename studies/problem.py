"""A study as plain, checked values: what is asked (`StudySpec`), and how to run it (`RunOptions`)."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from inputmodels.base import as_input
from inputmodels.errors import InputError, choices_hint, require_count, require_fraction
from inputmodels.seeding import InputSampler
from optimize.goal import Goal, Risk, parse_limits
from optimize.methods.auto import Auto
from optimize.methods.registry import make_method
from optimize.search import Method
from optimize.space import Point, Space
from optimize.space.constraints import parse_formula
from optimize.space.variables import Decision
from simulators.replication import Simulate, check_signature
from simulators.replication.scenario import Scenario

MAX_INPUTS = 200
MAX_OBJECTIVES = 4
MAX_BATCH = 256
MAX_REPLICATIONS = 1_000_000

Aims = str | bool | Sequence[str] | None


@dataclass(frozen=True, eq=False)
class StudySpec:
    """A decision problem. `current` is today's decision, and `level` that of every interval.

    `scenario` names the one of `scenarios` under which the problem is posed, if any.
    """

    simulate: Simulate | None
    space: Space
    sampler: InputSampler
    goal: Goal
    current: Point | None
    level: float
    parameters: Mapping[str, Any]
    show_prints: bool
    labels: Mapping[str, str]
    units: Mapping[str, str]
    scenarios: Mapping[str, Scenario]
    observed: Mapping[str, Sequence[float]]
    scenario: str | None = None

    def under(self, scenario: str | None) -> Self:
        if scenario is not None and scenario not in self.scenarios:
            raise InputError(
                f"The study has no scenario {scenario!r}. {choices_hint(scenario, self.scenarios)}"
            )
        return replace(self, scenario=scenario)

    @property
    def vectors(self) -> frozenset[str]:
        """The lists among the outputs whose parts are wanted, by the goal or to compare with the observed."""
        # A study that names no objective needs the model's one output to stay one.
        parts = (name.rpartition(".") for name in self.observed if self.goal.output)
        return self.goal.vectors | {whole for whole, _, key in parts if key.isdecimal()}

    @property
    def least_budget(self) -> int:
        return 2 * self.space.dimension + 6

    @property
    def allows_current(self) -> bool:
        """Whether today's decision is one that the search may try, and recommend."""
        if self.current is None or self.space.objections(self.current):
            return False
        return not any(
            number % 1 for number, whole in zip(self.current, self.space.whole, strict=True) if whole
        )

    def point(self, x: Mapping[str, Any]) -> Point:
        """Return the point of a user's decision, or refuse one that the study does not allow."""
        point = self.space.encode(x)
        if broken := self.space.objections(point):
            raise InputError(
                f"The decision {dict(x)} breaks {' and '.join(broken)}. Change it, or widen the study."
            )
        return point


def specify(
    simulate: Simulate | None,
    decisions: Mapping[str, Decision],
    inputs: Mapping[str, Any] | None,
    *,
    minimize: Aims,
    maximize: Aims,
    constraints: Sequence[Any],
    outcome_constraints: Sequence[str],
    confidence: float,
    risk: str,
    current: Mapping[str, Any] | None,
    parameters: Mapping[str, Any] | None,
    level: float,
    seed: int,
    show_prints: bool,
    labels: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
    scenarios: Mapping[str, Any] | None,
    observed: Mapping[str, Any] | None,
) -> StudySpec:
    """Check the arguments of `Study`."""
    for name, texts in (("labels", labels or {}), ("units", units or {})):
        if not (
            isinstance(texts, Mapping) and all(isinstance(each, str) for each in (*texts, *texts.values()))
        ):
            raise InputError(
                f'{name} gives a text for each name, as in {{"wait": "minutes"}}, not {texts!r}.'
            )
    if not isinstance(inputs or {}, Mapping) or len(inputs or {}) > MAX_INPUTS:
        raise InputError(
            f'inputs is a dict of at most {MAX_INPUTS} inputs, such as {{"demand": fit(values)}}.'
        )
    parameters = dict(parameters or {})
    if simulate is not None:
        check_signature(simulate, parameters)
    space = Space(decisions, constraints or ())
    models = {name: as_input(name, given) for name, given in (inputs or {}).items()}
    sampler = InputSampler(models, require_count("seed", seed, 0))
    first, *others = _objectives(minimize, maximize, space)
    goal = replace(
        first,
        risk=Risk.parse(risk),
        outcome_constraints=parse_limits(outcome_constraints or ()),
        confidence=require_fraction("confidence", confidence),
        others=tuple(others),
    )
    if others and goal.risk.kind != "mean":
        raise InputError("With several objectives each is taken at its mean. Leave risk out.")
    what_ifs = {}
    if not isinstance(scenarios or {}, Mapping):
        raise InputError('scenarios is a dict by name, such as {"winter": {"scale": {"arrivals": 1.1}}}.')
    for name, given in (scenarios or {}).items():
        try:
            if not (isinstance(name, str) and name):
                raise InputError("It needs a name that is text.")
            what_ifs[name] = Scenario.checked(given, sampler)
            if simulate is not None:
                check_signature(simulate, {**parameters, **what_ifs[name].parameters})
        except InputError as error:
            raise InputError(f"The scenario {name!r}: {error}") from None
    today = None if current is None else space.encode(current)
    level = require_fraction("level", level)
    return StudySpec(
        simulate,
        space,
        sampler,
        goal,
        today,
        level,
        parameters,
        show_prints,
        dict(labels or {}),
        dict(units or {}),
        what_ifs,
        _observed(observed, today),
    )


def _observed(given: Mapping[str, Any] | None, today: Point | None) -> dict[str, Sequence[float]]:
    if not isinstance(given or {}, Mapping):
        raise InputError('observed gives the values seen of each output, as in {"wait": [4.2, 5.1, 3.8]}.')
    if given and today is None:
        raise InputError("Observed outputs are compared with the model under today's decision. Give current.")
    observed = {}
    for name, values in (given or {}).items():
        array = np.ravel(np.asarray(values, dtype=object))
        if not (len(array) and all(isinstance(each, numbers.Real) and math.isfinite(each) for each in array)):
            raise InputError(f"The observed values of {name!r} must be finite numbers, with none missing.")
        if any(getattr(values, part, None) is not None for part in ("counts", "censored")):
            raise InputError(f"Give the observed values of {name!r} one by one, without counts or censoring.")
        observed[str(name)] = values if hasattr(values, "warnings") else array.astype(float).tolist()
    return observed


def _objectives(minimize: Aims, maximize: Aims, space: Space) -> list[Goal]:
    if minimize is False and not maximize:
        raise InputError('minimize=False is unclear. To maximize, write maximize=True or maximize="profit".')
    aims = [
        (each, sign)
        for given, sign in ((minimize, 1.0), (maximize, -1.0))
        for each in (given if isinstance(given, list | tuple) else [given] if given else [])
    ]
    if not aims or (len(aims) == 1 and aims[0][0] is True):
        return [Goal(None, aims[0][1] if aims else 1.0)]
    names = [name for name, _ in aims if isinstance(name, str) and name]
    if len(set(names)) < len(aims) or len(aims) > MAX_OBJECTIVES:
        raise InputError(
            f"minimize and maximize take up to {MAX_OBJECTIVES} different outputs or formulas in all, as "
            'in minimize=["cost", "wait"]. A further aim can be an outcome constraint.'
        )
    return [
        Goal(name, sign, formula=parse_formula(name, space.decisions))
        for name, (_, sign) in zip(names, aims, strict=True)
    ]


@dataclass(frozen=True)
class RunOptions:
    """The arguments of `Study.optimize`, and what only the command line sets.

    Attributes:
        isolate: whether even one job gets a worker process, so that a crash is survived.
        study_file, command: where the study came from, as seen from the output folder, and how it was run.
    """

    budget: int | None = None
    method: str | Method = "auto"
    assessment: int | None = None
    jobs: int = 1
    batch: int = 1
    time_limit: float | None = None
    timeout: float | None = None
    cluster: Any = None
    check: bool = True
    retry: bool = False
    starts: Sequence[Mapping[str, Any]] = ()
    scenario: str | None = None
    tolerance: float | None = None
    earlier: str | Path | None = None
    isolate: bool = False
    study_file: str | None = None
    command: str | None = None

    def updated(self, **given: Any) -> Self:
        """Return a copy with each option that is not None."""
        return replace(self, **{name: value for name, value in given.items() if value is not None})

    def checked(self, spec: StudySpec) -> Self:
        """Return a copy fit for a search of `spec`, or refuse the options."""
        budget, limit, assessment = self.budget, self.time_limit, self.assessment
        for name, value in (("time_limit", limit), ("tolerance", self.tolerance)):
            if value is not None and not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
                unit = "seconds" if name == "time_limit" else "the objective's units"
                raise InputError(f"{name} must be a positive number of {unit}, not {value!r}.")
        if budget is None and limit is None and self.tolerance is None:
            raise InputError(
                "Give a budget of replications, such as 600, or a time_limit in seconds, or a tolerance."
            )
        if self.tolerance and (spec.goal.others or spec.goal.risk.kind != "mean"):
            raise InputError("A tolerance needs one objective, taken at its mean. Give a budget instead.")
        if (
            budget is not None
            and (budget := require_replications("The budget", budget, 1)) < spec.least_budget
        ):
            raise InputError(
                f"A budget of {budget} is too small: a search over {spec.space.dimension} decision(s) "
                f"needs at least {spec.least_budget} replications, and does better with hundreds."
            )
        if (batch := require_count("batch", self.batch)) > MAX_BATCH:
            raise InputError(f"batch can be at most {MAX_BATCH} points, not {batch}.")
        if isinstance(self.starts, Mapping):
            raise InputError("starts is a list of decisions. Put a single one in brackets.")
        for name in ("starts", "tolerance", "earlier"):
            if getattr(self, name) and not isinstance(make_method(self.method), Auto):
                raise InputError(f'Only the method "auto" takes {name}. Use it, or leave {name} out.')
        if budget is not None and 2 * len(self.starts) > budget:
            raise InputError(f"A budget of {budget} is too small for {len(self.starts)} starts. Raise it.")
        if spec.goal.others and assessment == 0:
            raise InputError("A front is judged on fresh replications. Give an assessment of 2 or more.")
        assessment = None if assessment is None else require_replications("assessment", assessment, 0)
        return replace(
            self, budget=budget, batch=batch, assessment=assessment, method=make_method(self.method)
        )


def require_replications(name: str, count: object, least: int) -> int:
    if (checked := require_count(name, count, least)) > MAX_REPLICATIONS:
        raise InputError(f"{name} can be at most {MAX_REPLICATIONS:,} replications, not {checked:,}.")
    return checked
