"""Charts of the search and its surrogate."""

from dataclasses import replace

import numpy as np

from inputmodels.arrays import Floats
from studies.details import Slice
from studies.findings import Findings
from studies.labels import split
from studies.report import plans
from studies.report.charts.inputs import MOST_ROWS
from studies.report.charts.model import (
    BAND,
    BLUE,
    CHOSEN,
    GUIDE,
    MODEL,
    SHADE,
    SPREAD,
    TRIED,
    Axis,
    Chart,
    Mark,
    Style,
    band,
    bars,
    mark,
    near,
    number_axis,
    row_axis,
    scatter,
    steps,
)
from studies.report.names import Names
from studies.report.text import count, number, stated

_BREAKS = "breaks a constraint"


def progress_charts(result: Findings) -> list[Chart]:
    progress = result.details.progress
    if not progress.replications:
        return []
    spent = [*progress.replications, max(result.replications["search"], *progress.replications)]
    best = np.array([*progress.best, progress.best[-1]], float)
    leading = (max if result.maximize else min)(progress.observed)
    anchor = float(best[-1]) if np.isfinite(best[-1]) else leading
    up = number_axis(
        _objective(result), near(progress.observed, anchor, _small(result)), least=_small(result)
    )
    across = number_axis("replications spent", [0, spent[-1]], pad=0.015, whole=True)
    marks = scatter(TRIED, progress.replications, progress.observed, "a plan tried", across, up)
    if np.isfinite(best).any():
        corners, heights = steps(spent, best)
        marks.append(mark(MODEL, corners, heights, "best so far"))
    return [Chart("", across, up, marks, _beyond(np.array(progress.observed), up))]


def response_charts(result: Findings) -> list[Chart]:
    """Return the objective along each decision that matters. A known cost needs no picture."""
    return [
        (_choices if along.kind == "choice" else _curve)(result, name, along)
        for name, along in result.details.slices.items()
        if not {name, split(name)[0]} & {*result.idle, result.objective}
        and (along.kind == "choice" or not plans.has_known_cost(result))
    ]


def _objective(result: Findings) -> str:
    return Names.of(result).heading(result.objective)


def _curve(result: Findings, name: str, along: Slice) -> Chart:
    x, mean, names = np.array(along.values, float), np.array(along.mean), Names.of(result)
    chosen = int(np.abs(x - names.coordinates(result.x)[name]).argmin())
    across = number_axis(name, x, pad=0.03, whole=along.kind == "integer")
    up = _response_axis(result, along, chosen)
    marks = [
        mark(MODEL, x, mean, "predicted"),
        band(BAND, x, along.low, along.high, f"{stated(result.level)} band"),
    ]
    marks += _shading(x, along.allowed, across, up)
    if along.kind == "integer" and len(x) <= 15:
        marks += scatter(Style("dots", BLUE, 3), x, mean, "", across, up)
    today = (
        names.coordinates(names.active(before)).get(name) if (before := plans.todays_plan(result)) else None
    )
    if today is not None and across.low <= today <= across.high:
        marks.append(mark(GUIDE, today, [up.low, up.high], "today's value"))
    marks.append(mark(CHOSEN, x[chosen], mean[chosen], plans.role(result).lower()))
    return Chart(names.heading(name), replace(across, label=""), up, marks, _beyond(mean, up))


def _choices(result: Findings, name: str, along: Slice) -> Chart:
    mean, low, high = np.array([along.mean, along.low, along.high])
    text = str(result.x[name] if name in result.x else Names.of(result).coordinates(result.x)[name])
    # A stored choice may have lost its type, but the band closes at the recommendation alone.
    chosen = along.values.index(text) if text in along.values else int((high - low).argmin())
    ranking = np.where(np.arange(len(mean)) == chosen, -np.inf, -mean if result.maximize else mean)
    order = np.sort(np.argsort(ranking, kind="stable")[:MOST_ROWS])
    rows, up = np.arange(len(order)), row_axis([along.values[k] for k in order])
    across = _response_axis(result, along, chosen, up)
    marks = scatter(Style("dots", BLUE, 3.5), mean[order], rows, "predicted", across, up)
    marks.append(bars(SPREAD, rows, low[order], high[order], f"{stated(result.level)} band"))
    shades = _shading(
        rows.astype(float), [along.allowed[k] for k in order], replace(up, low=-0.5, high=up.low), across
    )
    marks += [replace(each, x=each.y, y=each.x) for each in shades]
    marks.append(mark(CHOSEN, mean[chosen], rows[order == chosen], plans.role(result).lower()))
    left_out = f"The best {MOST_ROWS} of {len(mean):,} are shown. " if len(mean) > MOST_ROWS else ""
    return Chart(Names.of(result).heading(name), across, up, marks, left_out + _beyond(mean, across))


def _response_axis(result: Findings, along: Slice, chosen: int, beside: Axis | None = None) -> Axis:
    """Return an axis for the means near the recommendation's, and their band as far as it leaves room."""
    means = near(along.mean, along.mean[chosen], _small(result))
    edges = np.array([along.low, along.high])[:, np.isin(along.mean, means)].ravel()
    room = max(np.ptp(means), 3 * _small(result)) or np.inf
    shown = np.r_[means, edges.clip(means.min() - room, means.max() + room)]
    return number_axis(_objective(result), shown, pad=0.08, least=_small(result), beside=beside)


def _shading(x: Floats, allowed: list[bool], across: Axis, up: Axis) -> list[Mark]:
    """Return a rectangle over each run of values that are not allowed."""
    edges = np.r_[across.low, (x[1:] + x[:-1]) / 2, across.high]
    runs = edges[np.flatnonzero(np.diff([True, *allowed, True]))].reshape(-1, 2)
    return [band(SHADE, run, [up.low] * 2, [up.high] * 2, _BREAKS) for run in runs]


def _small(result: Findings) -> float:
    """Return a difference in the objective that needs no closer look than a whole axis gives it."""
    output = result.outputs.get(result.objective)
    return min(2 * output.standard_error, 0.02 * abs(output.estimate)) if output else 0.0


def _beyond(values: Floats, axis: Axis) -> str:
    ends = [value for value in (values.min(), values.max()) if not axis.low <= value <= axis.high]
    return (
        f"Values off the scale reach {' and '.join(number(float(end), 3) for end in ends)}." if ends else ""
    )


def validation_charts(result: Findings) -> list[Chart]:
    check = result.details.validation
    if not check.observed or plans.has_known_cost(result):
        return []
    leading = (max if result.maximize else min)(check.observed)
    up = number_axis("simulated", near([*check.observed, *check.predicted], leading, _small(result)))
    across, ends = replace(up, label="predicted"), [up.low, up.high]
    agreement = [mark(GUIDE, ends, ends, "perfect prediction")]
    agreement += scatter(TRIED, check.predicted, check.observed, "a simulated mean", across, up)
    reach = float(np.clip(np.nanmax(np.abs([0, *check.errors])), 3, 6))
    scale = number_axis("standard deviations", [-reach, reach])
    errors = [band(BAND, ends, [-2, -2], [2, 2], "where 95% should lie"), mark(GUIDE, ends, 0)]
    errors += scatter(TRIED, check.predicted, check.errors, "", across, scale)
    return [
        Chart(_objective(result), across, up, agreement),
        Chart("Prediction errors", across, scale, errors),
    ]


def warm_up_charts(result: Findings) -> list[Chart]:
    charts = []
    for name, advice in result.warm_up.items():
        means = np.array(advice.means)
        x = (np.arange(len(means)) + 0.5) * advice.length / len(means)
        steady = float(means[x > advice.drop].mean())
        across = number_axis("position in the series", [0, advice.length], pad=0, whole=True)
        up = number_axis("mean over replications", means)
        marks = [mark(MODEL, x, means, "the series")]
        note = "No warm-up is needed." if advice.settled else "It has not settled."
        if advice.settled:
            marks.append(mark(GUIDE, [advice.drop, advice.length], steady, "mean after the warm-up"))
        if advice.settled and advice.drop:
            marks.append(band(SHADE, [0, advice.drop], [up.low] * 2, [up.high] * 2, "warm-up"))
            note = f"Drop the first {count(advice.drop, 'value')}."
        charts.append(Chart(Names.of(result).heading(name), across, up, marks, note))
    return charts
