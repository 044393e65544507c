"""From a run's records to its `Findings`."""

import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from inputmodels.distributions import Distribution
from optimize.goal import Goal
from optimize.regret.forecast import Forecast
from optimize.search import Recalled, Search
from optimize.space import Point
from simulators.replication import fresh_copy
from studies.analysis import verdicts
from studies.analysis import warnings as checks
from studies.analysis.assessment import column, evaluate
from studies.analysis.input_fits import input_fit
from studies.analysis.input_shares import Shares, contenders, input_shares
from studies.analysis.input_use import input_use_warnings
from studies.analysis.observed import compare_with_observed, observed_warnings
from studies.analysis.regret import expected_regret, runners_up
from studies.analysis.surrogate_views import Review
from studies.analysis.unseen_tails import TailFinding, tail_findings
from studies.analysis.warm_up import pooled_warm_up
from studies.details import Details
from studies.findings import ConstraintEstimate, EarlierRun, Evaluation, Findings, InputSummary, WarmUp
from studies.labels import label
from studies.problem import RunOptions, StudySpec
from studies.records import Record

_CLEARLY = 0.05  # a probability below which the assessment overrules the search
_CERTAIN = 0.005  # the inputs' deviation of an objective, as a share of it
_DRAWS_PLOTTED = 60


TIME_LIMIT = "time limit"


class Recommendation(NamedTuple):
    """What a search decided, whether it found that to meet the outcome constraints, and by which method."""

    point: Point
    feasible: bool
    method: str
    front: tuple[Point, ...] = ()


@dataclass(frozen=True)
class Evidence:
    """All that a run leaves to conclude from. `assessments` has the fresh replications of each point, as
    posed ("") and in each scenario.
    """

    spec: StudySpec
    options: RunOptions
    search: Search
    choice: Recommendation
    searched: list[Record]
    assessments: dict[tuple[Point, str], list[Record]]
    warnings: list[str]
    stopped: str | None
    definition: dict[str, Any]
    beside_earlier: Callable[[Point, Recalled], EarlierRun] | None

    @property
    def assessed(self) -> list[Record]:
        return self.assessments.get((self.choice.point, ""), [])

    @property
    def compared(self) -> list[Record]:
        return self.assessments.get((self.spec.current or (), ""), [])


def build_findings(run: Evidence) -> Findings:
    spec, search, goal, sampler = run.spec, run.search, run.spec.goal, run.spec.sampler
    records = [*run.searched, *(record for each in run.assessments.values() for record in each)]
    judged, today = _judged(run, run.assessed, run.compared), _judged(run, run.compared)
    remarks = list(run.warnings)
    if judged and today and spec.current and spec.allows_current and _is_worse(judged, today, goal):
        plan = ", ".join(f"{label(name, spec.labels)} = {value}" for name, value in judged.x.items())
        remarks.append(
            f"The search's own choice, {plan}, proved worse than today's decision on fresh replications, so "
            "today's is recommended. A larger budget may find a better one."
        )
        run = replace(run, choice=Recommendation(spec.current, True, run.choice.method))
        judged = _judged(run, run.assessed, run.compared)
    chosen, feasible, method, front = run.choice
    review = Review(search, chosen, spec.level)
    objective = goal.objective_name(
        next(each.outcome.outputs for each in records if not each.outcome.failure)
    )
    advice_on = _binding_output(judged)
    shares = _shares(run, judged, advice_on or objective)
    has_one_mean = goal.risk.kind == "mean" and not goal.others
    forecast = Forecast(search, chosen, with_data=has_one_mean and judged is not None)
    regret = None
    if judged and forecast.knows_data:
        nearest = _nearest_limited(judged)
        of_margin = shares if advice_on or not nearest else _shares(run, judged, nearest)
        regret = expected_regret(forecast, search, chosen, spec, of_margin)
    seen = {} if spec.scenario else spec.observed  # a scenario is not what was observed
    observed = compare_with_observed(seen, today)
    tails = tail_findings(spec, run.searched, run.assessed, judged, forecast)
    warnings = [
        *observed_warnings(seen, observed, today, spec.labels),
        *checks.data_warnings(sampler, {name: each.remark for name, each in tails.items() if each.remark}),
        *remarks,
        *checks.failure_warning(records),
        *input_use_warnings(records, sampler),
        *verdicts.decision_warnings(spec, chosen, run.searched, review.flat_decisions()),
        *verdicts.constraint_warnings(goal, judged, feasible, spec.labels),
        *_run_warnings(run, judged),
    ]
    fits = {name: input_fit(model, _draws(run, name), spec.level) for name, model in sampler.inputs.items()}
    idle = spec.space.coordinates.idle(np.array([chosen]))[0]
    return Findings(
        x=fresh_copy(spec.space.decode(chosen)),
        estimate=judged.estimate if judged else review.estimate(),
        interval=judged.interval if judged else None,
        level=spec.level,
        method=method,
        seed=sampler.seed,
        warnings=warnings,
        replications={
            "search": len(run.searched),
            "assessment": len(records) - len(run.searched),
            "failed": sum(record.outcome.failure is not None for record in records),
        },
        objective=objective,
        maximize=goal.sign < 0,
        risk=str(goal.risk),
        risk_value=judged.risk_value if judged else None,
        outputs=judged.outputs if judged else {},
        feasible=feasible,
        confidence=goal.confidence,
        outcome_constraints=judged.outcome_constraints if judged else [],
        inputs=_input_summaries(spec, shares, tails, advice_on or objective),
        runners_up=[] if goal.others else runners_up(forecast, search, chosen, spec.level),
        difference=judged.difference if judged else None,
        warm_up=_warm_ups(run),
        notes=list(search.notes),
        stopped=run.stopped,
        details=Details(
            fits,
            review.progress(),
            review.slices(),
            review.validation(),
            run.definition,
            _versions(),
            run.options.budget,
            run.options.command,
        ),
        records=records,
        current=today,
        keep_current=chosen == spec.current,
        neighbours=review.neighbours(),
        advice_on=advice_on,
        idle=list(dict.fromkeys(spec.space.names[k].partition("[")[0] for k in np.flatnonzero(idle))),
        labels=dict(spec.labels),
        units=dict(spec.units),
        objectives={each.output or objective: each.sign < 0 for each in (goal, *goal.others)},
        front=[
            each
            for point in front
            if (each := _judged(run, run.assessments.get((point, ""), []), run.compared))
        ],
        scenario=spec.scenario,
        scenarios=_in_scenarios(run, chosen, spec.current),
        current_scenarios=_in_scenarios(run, spec.current),
        observed=observed,
        regret=regret,
        earlier=run.beside_earlier(chosen, search.recalled) if run.beside_earlier else None,
    )


def _judged(run: Evidence, records: list[Record], baseline: Sequence[Record] = ()) -> Evaluation | None:
    usable = any(record.outcome.failure is None for record in records)
    return evaluate(records, run.spec, baseline, run.searched) if usable else None


def _in_scenarios(run: Evidence, point: Point | None, baseline: Point | None = None) -> dict[str, Evaluation]:
    judged = {
        name: _judged(run, records, run.assessments.get((baseline or (), name), ()))
        for (each, name), records in run.assessments.items()
        if name and each == point
    }
    return {name: each for name, each in judged.items() if each}


def _is_worse(judged: Evaluation, today: Evaluation, goal: Goal) -> bool:
    """Whether today's decision meets the constraints, and the choice clearly costs more or breaks one."""
    if goal.risk.kind != "mean" or goal.others or not judged.difference or not judged.difference.interval:
        return False
    if any(limit.probability < goal.confidence for limit in today.outcome_constraints):
        return False
    broken = any(limit.probability < _CLEARLY for limit in judged.outcome_constraints)
    return broken or judged.difference.probability_better < _CLEARLY


def _binding_output(judged: Evaluation | None) -> str | None:
    """Where the objective is all but certain, as a wage bill is, return the nearest constraint's output."""
    if judged is None or judged.outputs[judged.objective].input_sd > _CERTAIN * abs(judged.estimate):
        return None
    return _nearest_limited(judged)


def _nearest_limited(judged: Evaluation) -> str | None:
    def room(limit: ConstraintEstimate) -> tuple[float, float]:
        low, high = limit.interval or (0.0, 0.0)
        return limit.probability, abs((limit.bound or 0) - (limit.estimate or 0)) / (high - low or 1e-300)

    named = [limit for limit in judged.outcome_constraints if limit.side in judged.outputs]
    return min(named, key=room).side if named else None


def _shares(run: Evidence, judged: Evaluation | None, output: str) -> Shares:
    if judged is None:
        return Shares({}, {})
    sampler = run.spec.sampler
    used = {name for record in run.assessed for name in record.outcome.usage}
    names = [name for name in sampler.uncertain if name in used and judged.outputs[output].input_sd > 0]
    draws = [record.job.request.draw for record in run.assessed]
    shares = input_shares(sampler, draws, column(run.assessed, output), names)
    return Shares.exactly({name: 0.0 for name in sampler.inputs if name not in names}).beside(shares)


def _input_summaries(
    spec: StudySpec, shares: Shares, tails: dict[str, TailFinding], advised: str
) -> dict[str, InputSummary]:
    largest = contenders(*shares) if any(shares.estimates.values()) else []
    return {
        name: InputSummary(
            model.description,
            model.size,
            shares.estimates.get(name),
            shares.interval(name, spec.level),
            name in largest if largest else None,
            tail_moves_plan=name in tails and tails[name].choice.verdict,
            tail_moves_estimate=name in tails and tails[name].on(advised).verdict,
        )
        for name, model in spec.sampler.inputs.items()
    }


def _draws(run: Evidence, name: str) -> list[Distribution]:
    sampler = run.spec.sampler
    numbers = list(dict.fromkeys(record.job.request.draw for record in run.assessed))[:_DRAWS_PLOTTED]
    numbers += range(_DRAWS_PLOTTED // 2 - len(numbers))
    return [
        sampler.distributions(number)[name] for number in numbers[: None if name in sampler.uncertain else 1]
    ]


def _run_warnings(run: Evidence, judged: Evaluation | None) -> list[str]:
    found = []
    if run.stopped and (run.options.budget or run.stopped != TIME_LIMIT):
        found.append(f"The run was stopped early ({run.stopped}); this is the best so far.")
    if judged is None and run.assessments:
        found.append(
            "There was no assessment, so the estimate is the search's own, which tends to be optimistic."
        )
    return found


def _warm_ups(run: Evidence) -> dict[str, WarmUp]:
    series = [record.outcome.series for record in run.assessed]
    names = dict.fromkeys(name for each in series for name in each)
    advice = {name: pooled_warm_up([each[name] for each in series if name in each]) for name in names}
    return {name: each for name, each in advice.items() if each is not None}


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in ("dabno", "numpy", "scipy", "simpy"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions
