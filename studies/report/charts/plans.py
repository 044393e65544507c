"""Charts of several plans, each with its interval: a front, scenarios, and a comparison."""

import itertools
from collections.abc import Sequence

import numpy as np

from studies.findings import Evaluation, Findings
from studies.report import plans, scenarios, trade_offs
from studies.report.charts.model import (
    BLUE,
    CHOSEN,
    GREEN,
    GREY,
    INK,
    ORANGE,
    TARGET,
    TODAY,
    Axis,
    Chart,
    Mark,
    Style,
    band,
    bars,
    chance_axis,
    mark,
    number_axis,
    row_axis,
    uprights,
)
from studies.report.charts.parts import estimates, part_charts
from studies.report.comparison import Compared
from studies.report.names import Names
from studies.report.text import all_numbers, stated

_COLOURS = (BLUE, ORANGE, GREEN, INK, "#8a4fb0", "#b3261e")
_CROWDED = (0.06, 0.07)  # of a chart's width and height: nearer than this, two tags would overlap
_MOST_ROWS = 12


def trade_off_charts(result: Findings) -> list[Chart]:
    """Return a chart for each pair of objectives."""
    pairs = itertools.combinations(result.objectives, 2) if result.front else []
    return [_front(result, *pair) for pair in pairs]


def _front(result: Findings, first: str, second: str) -> Chart:
    names, shown = Names.of(result), trade_offs.numbered(result)
    x, y = (estimates([(plan, name) for plan in shown.values()]) for name in (first, second))
    across, up = (
        number_axis(
            f"{names.heading(name)}: {'higher' if result.objectives[name] else 'lower'} is better",
            values.ravel(),
        )
        for name, values in ((first, x), (second, y))
    )
    today = np.array([key == plans.TODAY for key in shown])
    chosen = np.array([trade_offs.is_balanced(result, plan) for plan in shown.values()]) & ~today
    cross = Style("line", BLUE, 1.5, 0.4)
    marks = [
        bars(cross, y[0], x[1], x[2], f"{stated(result.level)} interval"),
        uprights(cross, x[0], y[1], y[2]),
    ]
    groups = (~today & ~chosen, Style("dots", BLUE, 4), "a plan on the front"), (today, TODAY, "today")
    for rows, style, label in (*groups, (chosen, CHOSEN, plans.role(result).lower())):
        marks.append(mark(style, x[0, rows], y[0, rows], label))
    places, tagged = np.c_[across.place(x[0]), up.place(y[0])], list[int]()
    for row in np.argsort(~chosen, kind="stable").tolist():
        if not today[row] and not (np.abs(places[tagged] - places[row]) < _CROWDED).all(axis=1).any():
            tagged.append(row)
    return Chart("", across, up, marks, tags=[(x[0, row], y[0, row], str(row + 1)) for row in tagged])


def scenario_charts(result: Findings) -> list[Chart]:
    found, names, charts = scenarios.by_scenario(result), Names.of(result), []
    roles = list(plans.side_by_side(result))
    for name in scenarios.shown_outputs(result) if found else []:
        marks = []
        for position, role in enumerate(roles):
            rows = {row: each[role] for row, each in enumerate(found.values()) if role in each}
            at = np.array(list(rows)) + 0.36 * (position - (len(roles) - 1) / 2)
            style = CHOSEN._replace(size=4.5) if role == roles[-1] else TODAY._replace(size=3.5)
            marks += _spreads(style, at, list(rows.values()), name, role.lower())
        charts.append(
            _rows_chart(
                names, name, [each or "No scenario" for each in found], marks, plans.recommended(result)
            )
        )
    for scenario, shown in found.items():
        charts += part_charts(result, shown, f', under "{scenario}"')[:1] if scenario and shown else []
    return charts


def _spreads(
    style: Style, at: Sequence[float] | np.ndarray, shown: Sequence[Evaluation], name: str, label: str
) -> list[Mark]:
    mean, low, high = estimates([(plan, name) for plan in shown])
    return [bars(Style("line", style.colour, 2, 0.6), at, low, high), mark(style, mean, at, label)]


def _bounds(plan: Evaluation, name: str) -> list[float]:
    return [limit.bound or 0.0 for limit in plan.outcome_constraints if limit.side == name]


def _rows_chart(names: Names, name: str, rows: list[str], marks: list[Mark], plan: Evaluation) -> Chart:
    up = row_axis(rows)
    marks = [*(mark(TARGET, bound, [up.low, up.high], "target") for bound in _bounds(plan, name)), *marks]
    return Chart(
        names.heading(name), number_axis("", np.concatenate([each.x for each in marks]), beside=up), up, marks
    )


def comparison_charts(compared: Compared) -> list[Chart]:
    """Return the objective and each limited output: along a swept number if there is one, or else by plan."""
    flat = [compared.names.coordinates(each.x) for each in compared.plans]
    values = {name: list(dict.fromkeys(str(x[name]) for x in flat)) for name in compared.varied}
    numeric = [name for name in values if all_numbers([x[name] for x in flat]) and len(values[name]) > 2]
    swept = max(numeric, key=lambda name: len(values[name]), default=None)
    lines: dict[str, list[int]] = {}
    for row, x in enumerate(flat):
        others = (
            f"{compared.names.label(name)} = {compared.names.setting(name, x[name], 20)}"
            for name in values
            if name != swept
        )
        lines.setdefault(", ".join(others), []).append(row)
    if (
        swept is None
        or len(lines) > len(_COLOURS)
        or min(map(len, lines.values())) < 2 > len(flat) / len(lines)
    ):
        rows = compared.leading(_MOST_ROWS)
        shown, texts = [compared.plans[row] for row in rows], [compared.name(row) for row in rows]
        return [
            _rows_chart(
                compared.names,
                name,
                texts,
                _spreads(Style("dots", BLUE, 4), range(len(rows)), shown, name, ""),
                shown[0],
            )
            for name in compared.charted_outputs
        ]
    along = np.array([x[swept] for x in flat], float)
    across = number_axis(compared.names.heading(swept), along, pad=0.04, whole=not (along % 1).any())
    ordered = {label: sorted(rows, key=along.__getitem__) for label, rows in lines.items()}
    charts = [_sweep(compared, name, across, along, ordered) for name in compared.charted_outputs]
    if compared.plans[0].outcome_constraints:
        chances = np.array(
            [plans.least_sure(each.outcome_constraints).probability for each in compared.plans]
        )
        marks = [mark(TARGET, [across.low, across.high], compared.confidence)]
        for colour, rows in zip(_COLOURS, ordered.values(), strict=False):
            marks += [
                mark(Style(shape, colour, 2.4), along[rows], chances[rows]) for shape in ("line", "dots")
            ]
        title = (
            f"Chance of meeting the {'least sure ' * (len(compared.plans[0].outcome_constraints) > 1)}target"
        )
        charts.append(
            Chart(title, across, chance_axis(""), marks, aside=f"{stated(compared.confidence)} was asked for")
        )
    return charts


def _sweep(
    compared: Compared, name: str, across: Axis, along: np.ndarray, lines: dict[str, list[int]]
) -> Chart:
    mean, low, high = estimates([(plan, name) for plan in compared.plans])
    bounds = _bounds(compared.plans[0], name)
    marks = [mark(TARGET, [across.low, across.high], bound, "target") for bound in bounds]
    for colour, (label, rows) in zip(_COLOURS, lines.items(), strict=False):
        within = f"{stated(compared.plans[0].level)} interval" if colour == BLUE else ""
        marks.append(
            band(
                Style("area", colour, opacity=0.16 / len(lines) ** 0.5),
                along[rows],
                low[rows],
                high[rows],
                within,
            )
        )
        marks.append(mark(Style("line", colour), along[rows], mean[rows], label or "expected"))
        marks.append(mark(Style("dots", colour, 2.4), along[rows], mean[rows]))
    best = [row for row, plan in enumerate(compared.plans) if plan.may_be_best]
    marks.append(mark(Style("rings", INK, 4.5), along[best], mean[best], "may be the best"))
    return Chart(compared.names.heading(name), across, number_axis("", [*low, *high, *bounds]), marks)


def best_charts(compared: Compared) -> list[Chart]:
    """Return each leading plan's chance of being the best."""
    if not compared.is_ranked:
        return []
    rows = compared.leading(_MOST_ROWS)
    chances = np.array([compared.plans[row].probability_best for row in rows], float)
    inside, at = np.array([bool(compared.plans[row].may_be_best) for row in rows]), np.arange(len(rows))
    marks = [
        bars(Style("line", BLUE, 14), at[inside], 0, chances[inside], "may be the best"),
        bars(Style("line", GREY, 14), at[~inside], 0, chances[~inside]),
    ]
    across = Axis("chance of being the best", 0, 1, chance_axis("").ticks)
    title = ", ".join(map(compared.names.label, compared.varied)) if compared.has_short_names else ""
    note = f"The likeliest {len(rows)} of {len(compared.plans)} are shown." * (
        len(rows) < len(compared.plans)
    )
    return [Chart(title, across, row_axis([compared.name(row) for row in rows]), marks, note)]
