"""A chart as plain numbers, which the page and Matplotlib each draw in their own way."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from inputmodels.arrays import Floats
from studies.report.text import number, shorten

INK, GREY, GRID, BLUE, ORANGE, GREEN = "#1c2733", "#7d8894", "#e6eaee", "#1d64b0", "#d9620a", "#1a7a55"

_MOST_NAMED = 24  # parts that get a row each
_ROOM = 34  # characters that fit across a narrow chart


class Style(NamedTuple):
    """`size` is a line's width or a dot's radius, in pixels. A ring is a dot that is not filled."""

    shape: Literal["line", "dashes", "area", "dots", "rings"]
    colour: str
    size: float = 2.0
    opacity: float = 1.0


# Orange is the answer and black is today's plan, in every chart that has them.
CHOSEN, TODAY = Style("dots", ORANGE, 5.5), Style("dots", INK, 4.5)
TRIED, TARGET = Style("dots", GREY, 2.6, 0.7), Style("dashes", GREEN, 1.8)
MODEL, BAND, SPREAD = Style("line", BLUE), Style("area", BLUE, opacity=0.16), Style("line", BLUE, 11, 0.2)
GUIDE, SHADE = Style("dashes", GREY, 1.3), Style("area", GREY, opacity=0.2)


@dataclass(frozen=True)
class Mark:
    """Points that make a line, the outline of an area, or dots. NaN breaks a line or an outline."""

    style: Style
    x: Floats
    y: Floats
    label: str = ""


@dataclass(frozen=True)
class Axis:
    """The range shown, and a text for each tick. With `rows`, the ticks are names, listed from the top."""

    label: str
    low: float
    high: float
    ticks: dict[float, str]
    log: bool = False
    rows: bool = False

    def place(self, values: ArrayLike) -> Floats:
        """Return where values lie, from 0 at `low` to 1 at `high`."""
        scale = np.log if self.log else np.asarray
        return (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))

    def hold(self, values: Floats) -> Floats:
        """Return the values, with those beyond an end moved to it."""
        return values.clip(min(self.low, self.high), max(self.low, self.high))


@dataclass(frozen=True)
class Chart:
    """`note` goes under the chart, and `aside` beside its title. `tags` are short texts beside points."""

    title: str
    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)
    note: str = ""
    aside: str = ""
    tags: list[tuple[float, float, str]] = field(default_factory=list)


def mark(style: Style, x: ArrayLike, y: ArrayLike, label: str = "") -> Mark:
    across, up = np.broadcast_arrays(np.atleast_1d(np.asarray(x, float)), np.asarray(y, float))
    return Mark(style, across, up, label)


def band(style: Style, x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str) -> Mark:
    return mark(style, np.r_[x, np.flip(x)], np.r_[low, np.flip(high)], label)


def bars(style: Style, rows: ArrayLike, starts: ArrayLike, ends: ArrayLike, label: str = "") -> Mark:
    """Return one horizontal stroke a row."""
    row, start, end = np.broadcast_arrays(np.atleast_1d(rows), starts, ends)
    return mark(style, np.c_[start, end, row * np.nan].ravel(), np.repeat(row, 3), label)


def uprights(style: Style, places: ArrayLike, starts: ArrayLike, ends: ArrayLike, label: str = "") -> Mark:
    """Return one vertical stroke a place."""
    lying = bars(style, places, starts, ends, label)
    return replace(lying, x=lying.y, y=lying.x)


def steps(x: ArrayLike, *heights: ArrayLike) -> list[Floats]:
    """Return the corners of curves that keep each height until the next x."""
    return [np.repeat(x, 2)[1:], *(np.repeat(np.asarray(each, float), 2)[:-1] for each in heights)]


def scatter(style: Style, x: ArrayLike, y: ArrayLike, label: str, across: Axis, up: Axis) -> list[Mark]:
    """Return dots, and rings at the chart's edge for those that lie beyond it."""
    dots = mark(style, x, y)
    held_x, held_y = across.hold(dots.x), up.hold(dots.y)
    inside = (held_x == dots.x) & (held_y == dots.y)
    return [
        mark(style, dots.x[inside], dots.y[inside], label),
        mark(Style("rings", style.colour, style.size), held_x[~inside], held_y[~inside], "off the scale"),
    ]


def legend(charts: Iterable[Chart]) -> dict[str, Style]:
    """Return the style of each label in use."""
    found: dict[str, Style] = {}
    for each in (each for chart in charts for each in chart.marks if each.label and len(each.x)):
        found.setdefault(each.label, each.style)
    return found


def near(values: ArrayLike, anchor: float, least: float = 0.0) -> Floats:
    """Return `anchor` and the values, without those so far from it that they would flatten the rest.

    The yardstick is the distance of the nearest third, since over half of a search's decisions can be
    hopeless. It is never below `least`, a difference known to be small. The bulk stays too, if it is of
    the anchor's own order of size.
    """
    finite = np.asarray(values, float)
    finite = finite[np.isfinite(finite)]
    distances = np.abs(finite - anchor)
    if distances.any():
        reach = 15 * max(float(np.quantile(distances[distances > 0], 1 / 3, method="lower")), least)
        reach = max(reach, 3 * min(float(np.quantile(distances, 0.85, method="lower")), abs(anchor)))
        if distances.max() > 2 * reach:
            finite = finite[distances <= reach]
    return np.append(finite, anchor)


def number_axis(
    label: str,
    values: ArrayLike,
    *,
    pad: float = 0.06,
    least: float = 0.0,
    whole: bool = False,
    unit: str = "",
    beside: Axis | None = None,
) -> Axis:
    """Return an axis that holds the values and spans at least `least`, with ticks on round numbers.

    It has fewer ticks where it shares the width with the names of the axis `beside`.
    """
    room = _ROOM - (min(max(map(len, beside.ticks.values())), 12) if beside else 0)
    finite = np.asarray(values, float)
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    size = max(abs(low), abs(high))
    if max(high - low, least) <= 1e-9 * size:
        least = max(0.2 * size, 2 * whole) or 2.0
    margin = max(pad * (high - low), (least - (high - low)) / 2)
    low, high = low - margin, high + margin
    power = 10.0 ** math.floor(math.log10((high - low) / 8))
    ticks: dict[float, str] = {}
    for step in (max(power * factor, whole) for factor in (1, 2, 5, 10, 20, 50, 100)):
        digits = max(math.floor(math.log10(max(abs(low), abs(high)) / step)) + 2, 1)
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if ticks and len(multiples) < 2:
            break
        ticks = {k * step: _tick(k * step, digits, step) + unit for k in multiples}
        if len(ticks) <= 7 + whole and len(ticks) * (1 + max(map(len, ticks.values()), default=0)) <= room:
            break
    return Axis(label, low, high, ticks)


def log_axis(label: str, low: float, high: float) -> Axis:
    powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
    values = [10.0**power for power in powers[:: max(math.ceil(len(powers) / 5), 1)]]
    return Axis(label, low, high, {value: _tick(value, 1, value) for value in values}, log=True)


def row_axis(names: Sequence[str]) -> Axis:
    return Axis("", len(names) - 0.5, -0.5, dict(enumerate(names)), rows=True)


def by_part(
    title: str,
    keys: Sequence[str],
    label: str,
    shown: ArrayLike,
    marks: list[Mark],
    unit: str = "",
    whole: bool = False,
) -> Chart:
    """Return a chart of marks whose x is a part's position. Numbered parts run across, named ones down."""
    if in_rows(keys):
        rows = row_axis(keys)
        turned = [replace(each, x=each.y, y=each.x) for each in marks]
        return Chart(title, number_axis(label, shown, unit=unit, whole=whole, beside=rows), rows, turned)
    most = _ROOM // (1 + min(max(map(len, keys)), 8))
    every = next(step for step in (1, 2, 3, 4, 5, 10, 20, 50, len(keys)) if len(keys) <= most * step)
    ticks = {float(k): shorten(keys[k], 8) for k in range(0, len(keys), every)}
    up = number_axis(label, shown, unit=unit, whole=whole)
    return Chart(title, Axis("", -0.6, len(keys) - 0.4, ticks), up, marks)


def in_rows(keys: Sequence[str]) -> bool:
    return len(keys) <= _MOST_NAMED and not all(key.isdigit() for key in keys)


def chance_axis(label: str) -> Axis:
    return Axis(label, -0.04, 1.04, {share: f"{share:.0%}" for share in (0, 0.25, 0.5, 0.75, 1)})


def _tick(value: float, digits: int, step: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if value and 5 * size <= step * (1 if suffix == "k" else 50) and abs(value) < 1e12:
            return number(value / size, digits) + suffix
    return number(value, digits)
