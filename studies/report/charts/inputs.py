"""Charts of the inputs: data against posterior, and what more data would buy."""

from dataclasses import replace

import numpy as np

from studies.details import InputFit
from studies.findings import Findings
from studies.report.charts.model import (
    BAND,
    BLUE,
    GREEN,
    GREY,
    MODEL,
    ORANGE,
    SPREAD,
    Axis,
    Chart,
    Style,
    band,
    bars,
    log_axis,
    mark,
    near,
    number_axis,
    row_axis,
    scatter,
    steps,
)
from studies.report.evidence import advised_label, leading_inputs, ranked_inputs, tail_note, variance_parts
from studies.report.names import Names
from studies.report.text import count, number, shorten, stated

MOST_ROWS = 12

_DATA_LINE, _DATA_DOTS = Style("line", ORANGE, 1.5), Style("dots", ORANGE, 2.8)
_MEASURES = {
    "labels": "share",
    "levels": "mean of each part",
    "shares": "share within each part",
    "rates": "expected arrivals",
    "columns": "each column's mean, against the data's",
}


def input_charts(result: Findings) -> list[Chart]:
    """Return a chart an input, the most influential first."""
    charts = []
    for name in ranked_inputs(result):
        fit, size = result.details.input_fits[name], result.inputs[name].observations
        draw = _numbers if fit.kind in ("numbers", "censored") else _periods if _in_sequence(fit) else _rows
        chart = draw(
            Names.of(result).heading(name), fit, f"{stated(result.level)} band" if fit.low != fit.high else ""
        )
        aside = "known exactly" if size is None else count(size, "observation")
        charts.append(replace(chart, aside=f"a guess, worth {aside}" if size and fit.data is None else aside))
    return charts


def _in_sequence(fit: InputFit) -> bool:
    return fit.kind in ("rates", "levels") and len(fit.values) > MOST_ROWS


def _numbers(name: str, fit: InputFit, band_label: str) -> Chart:
    x = np.array(fit.values, float)
    whole = bool((np.diff(x) == 1).all())
    if x[0] > 0 and len(x) > 20 and x[len(x) // 2] < x[-1] / 4:
        across = log_axis("value (logarithmic scale)", x[0], x[-1])
    else:
        across = number_axis("value", x, pad=0, whole=whole)
    at, median, low, high = (steps if whole else lambda *same: same)(x, fit.median, fit.low, fit.high)
    marks = [mark(MODEL, at, median, "model"), band(BAND, at, low, high, band_label)]
    note = ""
    if fit.data is not None:
        corners, shares = steps(x, fit.data)
        marks.append(mark(_DATA_LINE, corners, shares, "data"))
        if (beyond := fit.data[0] + 1 - fit.data[-1]) > 0.02:
            note = f"{beyond:.0%} of the data is {'censored or ' * (fit.kind == 'censored')}off the scale."
    up = Axis("share at or below", -0.02, 1.02, {share: f"{share:.0%}" for share in (0, 0.25, 0.5, 0.75, 1)})
    return Chart(name, across, up, marks, note)


def _periods(name: str, fit: InputFit, band_label: str) -> Chart:
    size = len(fit.values)
    names = [str(value) for value in fit.values]
    if fit.kind == "rates" and size == 7 * 24:
        ticks = {k + 11.5: names[k].split()[0] for k in range(0, size, 24)}
    else:
        ticks = {k: shorten(names[k], 8) for k in range(0, size, -(-size // 4))}
    across = Axis("", -0.5, size - 0.5, ticks)
    up = number_axis(_MEASURES[fit.kind], near([*fit.low, *fit.high], float(np.median(fit.median))))
    held = (np.r_[each, each[-1]] for each in (fit.median, fit.low, fit.high))
    at, median, low, high = steps(np.arange(size + 1) - 0.5, *held)
    marks = [mark(MODEL, at, median, "model"), band(BAND, at, low, high, band_label)]
    if fit.data is not None:
        dots = _DATA_DOTS._replace(size=2.5 if size <= 50 else 1.2)
        marks += scatter(dots, np.arange(size), fit.data, "data", across, up)
    return Chart(name, across, up, marks)


def _rows(name: str, fit: InputFit, band_label: str) -> Chart:
    table = np.array([fit.median, fit.low, fit.high, fit.data or fit.median])
    names, unit = [str(value) for value in fit.values], "" if fit.kind in ("levels", "rates") else "%"
    order = np.argsort(-table[3], kind="stable") if fit.kind == "labels" else np.arange(len(names))
    if fit.kind == "columns":
        names = [
            f"{shorten(each, 20)}: {number(mean, 3)}" for each, mean in zip(names, table[3], strict=True)
        ]
        scale = np.maximum(np.abs(table[3]), table[2] - table[1])
        table = (table - table[3]) / np.where(scale > 0, scale, 1)
    note = ""
    if len(order) > MOST_ROWS:
        note = (
            f"The {'commonest' if fit.kind == 'labels' else 'first'} {MOST_ROWS} of {len(order):,} are shown."
        )
    order = order[:MOST_ROWS]
    median, low, high, data = table[:, order] * (100 if unit else 1)
    rows, up = np.arange(len(order)), row_axis([names[k] for k in order])
    shown = [0, *low, *high, *data] if unit else near([*low, *high, *data], float(np.median(median)))
    across = number_axis(_MEASURES[fit.kind], shown, unit=unit, beside=up)
    marks = scatter(Style("dots", BLUE, 5), median, rows, "model", across, up)
    marks.append(bars(SPREAD, rows, low, high, band_label))
    if fit.data is not None:
        marks += scatter(_DATA_DOTS, data, rows, "data", across, up)
    return Chart(name, across, up, marks, note)


def uncertainty_charts(result: Findings) -> list[Chart]:
    """Return the interval's variance by source, and its width against the amount of data."""
    parts, noise = variance_parts(result)
    if not parts and not noise:
        return []
    names, sizes = list(map(Names.of(result).label, parts)), list(parts.values())
    if len(names) > 8:
        names, sizes = [*names[:7], f"{len(names) - 7} other inputs"], [*sizes[:7], sum(sizes[7:])]
    marks = [
        bars(Style("line", BLUE, 16), np.arange(len(names)), 0, 100 * np.array(sizes)),
        bars(Style("line", GREY, 16), len(names), 0, 100 * noise),
    ]
    across = Axis("share of the variance", 0, 100, {share: f"{share}%" for share in range(0, 101, 25)})
    note = "The order of the inputs is not sure." if leading_inputs(result)[1:] else ""
    up = row_axis([*names, "simulation noise"])
    sources = Chart("Where the uncertainty comes from", across, up, marks, note)
    useful = [name for name, part in parts.items() if name in result.inputs and part >= 0.02 * sizes[0]]
    return [sources, _narrowing(result, useful[:3])] if useful else [sources]


def _narrowing(result: Findings, names: list[str]) -> Chart:
    marks = []
    for name, colour in zip(names, (BLUE, ORANGE, GREEN), strict=False):
        size = result.inputs[name].observations or 1
        more = np.unique(np.rint(size * (np.geomspace(1, 10, 40) - 1)).astype(int))
        widths = [result.width_after(name, int(each)) for each in more]
        marks.append(
            mark(
                Style("line", colour),
                1 + more / size,
                widths,
                f"more of {shorten(Names.of(result).label(name), 24)}",
            )
        )
    across = Axis(
        "observations, as a multiple of those at hand", 1, 10, {k: f"{k}×" for k in (1, 2, 4, 6, 8, 10)}
    )
    up = number_axis(
        f"width of the {stated(result.level)} interval of {advised_label(result)}",
        [0, 1.05 * marks[0].y[0]],
        pad=0,
    )
    return Chart("What more data would buy", across, up, marks, tail_note(result))
