"""Judging given decisions on fresh replications, the same ones for each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.seeding import InputSampler
from optimize.crossed_design import chain
from optimize.goal import total
from optimize.history import Request
from optimize.output_posterior import OutputPosterior, Support
from optimize.space import Point
from optimize.space.constraints import Linear, members
from simulators.replication import fresh_copy
from studies.findings import ConstraintEstimate, Difference, Estimate, Evaluation
from studies.problem import StudySpec
from studies.records import ASSESSMENT, PlannedReplication, Record, always_failing

_FIRST_FRESH = 2**40  # no search gets this far
_MOST_OTHERS = 2000
_ROUNDING = 1e-12
_CANNOT_TELL = 0.5  # a probability from one replication, which is as likely to lie on either side of the mean

Interval = tuple[float, float] | None


def plan_assessment(
    point: Point, count: int, sampler: InputSampler, scenario: str = ""
) -> list[PlannedReplication]:
    independent = [(0, _FIRST_FRESH + k) for k in range(count)]
    pairs = chain(count, _FIRST_FRESH) if sampler.uncertain else independent
    return [
        PlannedReplication(ASSESSMENT, Request(point, draw, stream), 0, scenario) for draw, stream in pairs
    ]


def column(records: Sequence[Record], name: str) -> Floats:
    """Return an output's values, with NaN where a replication failed or has no finite value for it."""
    values = np.array(
        [np.nan if each.outcome.failure else each.outcome.outputs.get(name, np.nan) for each in records]
    )
    return np.where(np.isfinite(values), values, np.nan)


def evaluate(
    records: Sequence[Record], spec: StudySpec, baseline: Sequence[Record] = (), others: Sequence[Record] = ()
) -> Evaluation:
    """Summarize the replications of `plan_assessment`, and pair them with a baseline's if given.

    `others` are replications at other decisions, which show what an output can do where these all agree.
    """
    level, chained = spec.level, bool(spec.sampler.uncertain)
    good = [record.outcome.outputs for record in records if not record.outcome.failure]
    if not good:
        raise always_failing(records)
    names = dict.fromkeys(name for each in good for name in each)
    goal, objective = spec.goal.for_outputs(names), spec.goal.objective_name(good[0])
    decision = spec.space.coordinates.named(records[0].job.request.point)
    columns = {name: column(records, name) for name in names}
    seen = [each for each in (*records, *baseline, *others[-_MOST_OTHERS:]) if not each.outcome.failure]
    exact = {*decision, objective, *(each.output for each in goal.others)}
    codes: dict[Point, int] = {}
    points = np.array([codes.setdefault(each.job.request.point, len(codes)) for each in seen])
    posteriors = {}
    for name, values in columns.items():
        if np.isfinite(values).any():
            known = np.isfinite(anywhere := column(seen, name))
            support = Support.of(anywhere[known], points[known], name in exact)
            posteriors[name] = OutputPosterior(values, chained, support)
    outputs = {name: _estimate(posterior, level) for name, posterior in posteriors.items()}
    for aim in (goal, *goal.others):
        if aim.output in outputs and aim.output not in aim.formula and aim.formula:
            outputs[aim.output] = _within_reach(outputs[aim.output], aim.formula, decision, columns)
    limits = [
        _constraint(limit, columns, decision, posteriors, level, chained)
        for limit in goal.outcome_constraints
    ]
    difference = _difference(columns[objective], baseline, objective, goal.sign, level, chained)
    if not _is_deterministic(seen):
        limits = [each if each.interval else replace(each, probability=_CANNOT_TELL) for each in limits]
        if difference and not difference.interval:
            difference = replace(difference, probability_better=_CANNOT_TELL)
    risky = goal.risk.kind != "mean"
    return Evaluation(
        x=fresh_copy(records[0].x),
        objective=objective,
        estimate=outputs[objective].estimate,
        interval=outputs[objective].interval,
        level=level,
        outputs=outputs,
        outcome_constraints=limits,
        risk_value=goal.sign * goal.risk.of(goal.sign * posteriors[objective].sample) if risky else None,
        replications=len(records),
        failed=len(records) - len(good),
        difference=difference,
    )


def _is_deterministic(records: Sequence[Record]) -> bool:
    """Whether some decision was run on other random numbers too, and none ever gave other outputs."""
    first: dict[Point, Record] = {}
    pairs = [(first.setdefault(each.job.request.point, each), each) for each in records]
    return any(a.seed != b.seed for a, b in pairs) and all(
        a.outcome.outputs == b.outcome.outputs for a, b in pairs
    )


def as_written(limit: Linear, probability: float, side: float, interval: Interval) -> ConstraintEstimate:
    """Turn what is known of a constraint's left side, held as "side <= bound", back to the user's terms."""
    factor = math.copysign(1, next(iter(limit.coefficients.values())))
    terms = [(factor * w, name) for name, w in limit.coefficients.items()]
    text = " + ".join(name if w == 1 else f"{w:g}*{name}" for w, name in terms)
    ends = interval and (min(factor * end for end in interval), max(factor * end for end in interval))
    text = text.replace("+ -1*", "- ").replace("+ -", "- ")
    return ConstraintEstimate(
        limit.text, probability, factor * side + 0.0, ends, text, factor > 0, factor * limit.bound + 0.0
    )


def _constraint(
    limit: Linear,
    columns: dict[str, Floats],
    decision: dict[str, Any],
    posteriors: dict[str, OutputPosterior],
    level: float,
    chained: bool,
) -> ConstraintEstimate:
    known = {**decision, **columns}
    terms = [(w, name) for term, w in limit.coefficients.items() for name in members(term, known)]
    if len(terms) == 1 and terms[0][1] in posteriors:
        weight, side = terms[0][0], posteriors[terms[0][1]]
    else:
        values = sum((w * known[name] for w, name in terms), np.zeros(len(next(iter(columns.values())))))
        weight, side = 1.0, OutputPosterior(values, chained, Support(-np.inf, np.inf, 0.0))
    probability = float(np.mean(weight * side.sample <= limit.bound + _ROUNDING * abs(limit.bound)))
    low, high = side.interval(level)
    return as_written(
        limit, probability, weight * side.mean, (weight * low, weight * high) if side.informative else None
    )


def _within_reach(
    estimate: Estimate, formula: Mapping[str, float], decision: dict[str, Any], columns: dict[str, Floats]
) -> Estimate:
    """A formula's interval stops at its known part, if the outputs in it only ever add, or only take away."""
    terms = [
        w * columns[name]
        for term, w in formula.items()
        for name in members(term, columns)
        if name not in decision
    ]
    known = total(formula, dict.fromkeys(columns, 0.0) | decision)
    if estimate.interval is None or not terms or math.isnan(known):
        return estimate
    low, high = estimate.interval
    if np.nanmin(terms) >= 0 and known <= estimate.estimate:
        low = max(low, known)
    if np.nanmax(terms) <= 0 and np.nanmin(terms) < 0 and estimate.estimate <= known:
        high = min(high, known)
    return replace(estimate, interval=(low, high))


def _estimate(posterior: OutputPosterior, level: float) -> Estimate:
    return Estimate(
        posterior.mean,
        posterior.interval(level) if posterior.informative else None,
        float(np.sqrt(posterior.input_variance)),
        posterior.standard_error,
        float(np.sqrt(posterior.noise_variance)),
    )


def _difference(
    values: Floats, baseline: Sequence[Record], objective: str, sign: float, level: float, chained: bool
) -> Difference | None:
    count = min(len(values), len(baseline))
    differences = values[:count] - column(baseline[:count], objective)
    if not np.isfinite(differences).any():
        return None
    posterior = OutputPosterior(differences, chained, Support(-np.inf, np.inf, 0.0))
    better = np.mean(sign * posterior.sample < 0) + 0.5 * np.mean(posterior.sample == 0)
    return Difference(
        fresh_copy(baseline[0].x), posterior.mean, _estimate(posterior, level).interval, float(better)
    )
