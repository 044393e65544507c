"""Charts of what has many parts: a roster, and an output with a value for each period or site."""

import numpy as np

from inputmodels.arrays import Floats
from studies.findings import Evaluation, Findings
from studies.report import plans
from studies.report.charts.model import (
    BLUE,
    CHOSEN,
    INK,
    ORANGE,
    TARGET,
    TODAY,
    Chart,
    Mark,
    Style,
    bars,
    by_part,
    in_rows,
    mark,
    steps,
    uprights,
)
from studies.report.evidence import observed_range
from studies.report.names import Names, wholes
from studies.report.text import all_numbers, stated

_BAR = 0.38  # half of a bar's width, in parts
_MANY = 40  # parts, from which dots are drawn smaller


def roster_charts(result: Findings) -> list[Chart]:
    names, charts = Names.of(result), []
    before = None if plans.unchanged(result) else plans.todays_plan(result)
    today = names.active(before) if before else {}
    for name, value in names.active(result.x).items():
        parts = names.parts(name, value)
        if name in result.idle or len(parts) < 2 or not all_numbers(shown := list(parts.values())):
            continue
        label = plans.TODAY if plans.unchanged(result) else plans.role(result)
        marks = [columns(Style("area", ORANGE, opacity=0.75), np.array(shown, float), label.lower())]
        if name in today and all_numbers(old := list(names.parts(name, today[name]).values())):
            outline = _strokes if in_rows(list(parts)) else _stairs
            marks.append(outline(Style("line", INK, 2), np.array(old, float), "today"))
            shown += old
        whole = not any(each % 1 for each in shown)
        charts.append(by_part(names.heading(name), list(parts), "", [0, *shown], marks, whole=whole))
    return charts


def columns(style: Style, heights: Floats, label: str) -> Mark:
    x = np.arange(len(heights))[:, None] + [-_BAR, -_BAR, _BAR, _BAR, np.nan]
    return mark(style, x.ravel(), (heights[:, None] * [0, 1, 1, 0, np.nan]).ravel(), label)


def _stairs(style: Style, heights: Floats, label: str) -> Mark:
    edges, levels = steps(np.arange(len(heights) + 1) - 0.5, np.r_[heights, heights[-1]])
    return mark(style, edges, levels, label)


def _strokes(style: Style, heights: Floats, label: str) -> Mark:
    """Named parts follow no order, so nothing joins them."""
    at = np.arange(len(heights))
    return bars(style, heights, at - 0.46, at + 0.46, label)


def dot(style: Style, parts: int) -> Style:
    return style._replace(size=2.0 if parts > _MANY else 3.5)


def estimates(plan_outputs: list[tuple[Evaluation, str]]) -> Floats:
    """Return the (3, n) estimates, and the low and high ends of their intervals. What is missing is NaN."""
    found = [plan.outputs.get(name) for plan, name in plan_outputs]
    rows = [(o.estimate, *(o.interval or (o.estimate,) * 2)) if o else (np.nan,) * 3 for o in found]
    return np.array(rows, float).reshape(-1, 3).T


def long_outputs(result: Findings) -> dict[str, dict[str, str]]:
    """Return the outputs with many parts, beginning with those that have targets."""
    limited = {limit.side for limit in result.outcome_constraints}
    return dict(
        sorted(wholes(result.outputs).items(), key=lambda whole: limited.isdisjoint(whole[1].values()))
    )


def output_charts(result: Findings) -> list[Chart]:
    return part_charts(result, plans.side_by_side(result))


def part_charts(result: Findings, shown_plans: dict[str, Evaluation], suffix: str = "") -> list[Chart]:
    """Return a chart of these plans for each output with many parts. `suffix` ends each title."""
    names, charts = Names.of(result), []
    for whole, parts in long_outputs(result).items():
        marks, at = [], np.arange(len(parts))
        for role, plan in shown_plans.items():
            mean, low, high = estimates([(plan, name) for name in parts.values()])
            style = CHOSEN if role == [*shown_plans][-1] else TODAY
            if style == CHOSEN:
                marks.append(
                    uprights(
                        Style("line", ORANGE, 3, 0.45), at, low, high, f"{stated(result.level)} interval"
                    )
                )
            marks.append(mark(dot(style, len(parts)), at, mean, role.lower()))
        for at_most in (True, False):
            bounds = {each.side: each.bound for each in result.outcome_constraints if each.at_most == at_most}
            if np.isfinite(levels := np.array([bounds.get(name) for name in parts.values()], float)).any():
                marks.append(_stairs(TARGET, levels, "target"))
        charts.append(
            by_part(
                names.heading(whole) + suffix,
                list(parts),
                "",
                np.concatenate([each.y for each in marks]),
                marks,
            )
        )
    return charts


def observed_charts(result: Findings) -> list[Chart]:
    names, seen, charts = Names.of(result), {each.output: each for each in result.observed}, []
    for whole, parts in wholes(seen).items():
        rows = [seen[name] for name in parts.values()]
        at, values = np.arange(len(rows)), np.array([each.observed for each in rows])
        low, high = np.array([observed_range(result, each) for each in rows]).T
        agrees = np.array([each.reproduced for each in rows])
        marks = [
            uprights(Style("line", BLUE, 5, 0.25), at, low, high, "where the observed value should lie"),
            mark(Style("dots", BLUE, 2.2), at, [each.estimate for each in rows], "model"),
            mark(dot(TODAY, len(rows)), at[agrees], values[agrees], "observed"),
            mark(
                dot(Style("dots", "#b3261e"), len(rows)),
                at[~agrees],
                values[~agrees],
                "observed, and not reproduced",
            ),
        ]
        charts.append(by_part(names.heading(whole), list(parts), "", [*low, *high, *values], marks))
    return charts
