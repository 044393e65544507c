"""Charts of a target near the answer: what one fewer or one more gives, and the chance of meeting it."""

from collections import defaultdict

import numpy as np

from studies.details import TargetSlice
from studies.findings import ConstraintEstimate, Findings
from studies.report import plans, what_ifs
from studies.report.charts.model import (
    BLUE,
    CHOSEN,
    GREY,
    MODEL,
    TARGET,
    TODAY,
    TRIED,
    Chart,
    Style,
    by_part,
    chance_axis,
    mark,
    number_axis,
    scatter,
    uprights,
)
from studies.report.charts.parts import dot
from studies.report.names import FEW_PARTS, Names
from studies.report.text import stated

_CHANCE = "chance of meeting the target"


def neighbour_charts(result: Findings) -> list[Chart]:
    """Return two charts for each single number, and one for each vector where the numbers are many."""
    names, charts = Names.of(result), []
    for name, value in result.x.items():
        parts = names.parts(name, value)
        if name in result.idle:
            continue
        if len(parts) >= FEW_PARTS or (len(parts) > 1 and what_ifs.has_many_neighbours(result)):
            charts += _vector_chart(result, names, name, list(parts))
            continue
        for each in [f"{name}[{key}]" for key in parts] or [name]:
            if (along := result.details.slices.get(each)) and along.target:
                charts += _pair(result, names, each, along.target, along.kind == "integer")
    return charts


def _pair(result: Findings, names: Names, name: str, along: TargetSlice, whole: bool) -> list[Chart]:
    x, sides, chances = np.array([along.values, along.estimates, along.chances], float)
    assessed = _assessed(result, names, name, along)
    ends = [*x, *(value for value, *_ in assessed)]
    across = number_axis(names.heading(name), ends, pad=0.08, whole=whole)
    tried = {
        value: mean
        for value, mean in _tried(result, names, name, along.side).items()
        if min(ends) <= value <= max(ends)
    }
    known = [end for _, limit, *_ in assessed for end in (limit.estimate or 0.0, *(limit.interval or ()))]
    nearest = np.argsort(np.abs(x - names.coordinates(result.x)[name]), kind="stable")[: 5 if whole else None]
    up = number_axis("", [along.bound, *known, *sides[nearest]], pad=0.08)
    output = [
        mark(TARGET, [across.low, across.high], along.bound, "target"),
        mark(MODEL, x, sides, "the search's estimate"),
    ]
    output += scatter(TRIED, list(tried), list(tried.values()), "a plan tried", across, up)
    chance = [mark(TARGET, [across.low, across.high], result.confidence), mark(MODEL, x, chances)]
    if whole and len(x) <= 15:
        chance.append(mark(Style("dots", BLUE, 3), x, chances))
    for value, limit, style, label in assessed:
        if limit.interval:
            output.append(uprights(Style("line", style.colour, 2), value, *limit.interval))
        output.append(mark(style, value, limit.estimate or 0.0, label))
        chance.append(mark(style, value, limit.probability))
    asked = f"{stated(result.confidence)} was asked for"
    return [
        Chart(names.heading(along.side), across, up, output),
        Chart(_CHANCE.capitalize(), across, chance_axis(""), chance, aside=asked),
    ]


def _assessed(
    result: Findings, names: Names, name: str, along: TargetSlice
) -> list[tuple[float, ConstraintEstimate, Style, str]]:
    """Return the answer, and today's plan if it differs in this number alone."""
    found, chosen = [], names.coordinates(result.x)
    for role, plan in (shown := plans.side_by_side(result)).items():
        x = names.coordinates(plan.x)
        for limit in plan.outcome_constraints:
            if (limit.side, limit.bound) == (along.side, along.bound) and x | {name: chosen[name]} == chosen:
                found.append((x[name], limit, CHOSEN if role == [*shown][-1] else TODAY, role.lower()))
    return found


def _tried(result: Findings, names: Names, name: str, output: str) -> dict[float, float]:
    """Return an output's mean at each plan searched that differs from the answer in this number alone."""
    chosen, values = names.coordinates(result.x), defaultdict(list)
    flat = {
        point: names.coordinates(x) for point, x in {r.job.request.point: r.x for r in result.records}.items()
    }
    for job, _, _, outcome in result.records[: result.replications["search"]]:
        x = flat[job.request.point]
        if not outcome.failure and output in outcome.outputs and x | {name: chosen[name]} == chosen:
            values[x[name]].append(outcome.outputs[output])
    return {value: float(np.mean(each)) for value, each in values.items()}


def _vector_chart(result: Findings, names: Names, name: str, keys: list[str]) -> list[Chart]:
    found = what_ifs.neighbours(result)
    steps = [found.get(f"{name}[{key}]", {}) for key in keys]
    if not any(steps):
        return []
    at, asked = np.arange(len(keys)), f"the {stated(result.confidence)} asked for"
    marks = [mark(TARGET, [-0.5, len(keys) - 0.5], 100 * result.confidence, asked)]
    for change, style, label in (
        (1, Style("rings", GREY, 5.5), "a step up"),
        (-1, dot(Style("dots", BLUE), len(keys)), "a step down"),
    ):
        limits = [
            what_ifs.neighbour_limit(result, names, each[change]) if change in each else None
            for each in steps
        ]
        size = style._replace(size=min(style.size, 1.6 * dot(style, len(keys)).size))
        marks.append(mark(size, at, [100 * each.probability if each else np.nan for each in limits], label))
    own = [what_ifs.chosen_limit(result, each) if each else None for each in steps]
    heights = [100 * each.probability if each else np.nan for each in own]
    marks.append(mark(dot(CHOSEN, len(keys)), at, heights, [*plans.side_by_side(result)][-1].lower()))
    return [by_part(names.label(name), keys, _CHANCE, [0, 100], marks, "%")]
