"""Dates, clock times and durations as people write them. Results are microseconds, NaN where unreadable."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from inputmodels.arrays import Floats, Mask
from inputmodels.files.options import SECONDS, SHORT_UNITS
from inputmodels.files.parsing.columns import CellPattern, RawColumn

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_MONTH_NAMES = (
    "january jan januar janv janvier enero ene janeiro",
    "february feb februar févr février febrero fev fevereiro",
    "march mar märz mär mrz mars marzo março",
    "april apr avr avril abril abr",
    "may mai mayo maio",
    "june jun juni juin junio junho",
    "july jul juli juil juillet julio julho",
    "august aug août agosto ago",
    "september sep sept septembre septiembre set setembro",
    "october oct oktober okt octobre octubre out outubro",
    "november nov novembre noviembre novembro",
    "december dec dezember dez déc décembre diciembre dic dezembro",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
# Hours east of UTC. Abbreviations with two meanings, such as IST, are left out.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})\.?"
_TH = "(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>9999)(?P<mark>[-/.])(?P<month>99?)(?P=mark)(?P<day>99?)",
    r"(?P<first>99?)(?P<mark>[-/.])(?P<second>99?)(?P=mark)(?P<third>9999|99)",
    r"(?P<year>9999)(?P<month>99)(?P<day>99)",
    r"(?P<year>9999)年(?P<month>99?)月(?P<day>99?)日",
    rf"(?P<day>99?){_TH}\.?[-/ ]?{_MONTH},?[-/ ]?(?P<year>9999|99)",
    rf"{_MONTH}[-/ ](?P<day>99?){_TH},?[-/ ](?P<year>9999|99)",
    rf"(?P<year>9999)[-/ ]{_MONTH}[-/ ](?P<day>99?)",
)
# After a date, 08.30 is a time if it cannot be a number in the next column.
_DOT = r"(?:(?<=[:_t]99)|(?<=..9)(?=\.99(?:\.99|\s*[ap]m)))\."
_CLOCK = (
    rf"(?P<hour>99?)(?:(?:[:h]|{_DOT})(?P<minute>99?)"
    r"(?:(?::|(?<=\.99)\.)(?P<sec>99?)(?:[.,](?P<fraction>9+))?)?|(?=\s*[ap]\.?m))"
    rf"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?P<zone>{'|'.join(_ZONES)})?"
    r"(?:(?P<east>[-+])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_DATE_FIELDS = {"year", "month", "day", "first", "second", "third"}
_MONTH_STARTS = np.arange("1800-01", "2300-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)

_AMOUNT = r"(?P<whole>9{1,12})(?:[.](?P<fraction>9+)|,(?P<comma>9{1,2}|9{4,}))?"
_PART = re.compile(rf"{_AMOUNT}\s*(?P<unit>[a-z]+)\.?,?\s*", re.IGNORECASE)
_COLONS = re.compile(r"(?P<first>9{1,6}):(?P<second>99?)(?::(?P<third>99?))?(?:[.,](?P<fraction>9+))?")


@lru_cache(maxsize=1)
def _moment_grammars() -> list[re.Pattern[str]]:
    dated = [rf"{_WEEKDAY}{date}(?:(?:t|_|:|,?\s+(?:at\s|-\s)?){_CLOCK})?" for date in _DATES]
    return [re.compile(grammar, re.IGNORECASE) for grammar in (*dated, _CLOCK)]


@lru_cache(maxsize=4096)
def moment_reading(shape: str) -> re.Match[str] | None:
    """Return the shape's reading as a date, a clock time or both."""
    return next(filter(None, (grammar.fullmatch(shape) for grammar in _moment_grammars())), None)


@dataclass
class ParsedTimestamps:
    """A column read as timestamps."""

    days: dict[str, Floats]  # since 1970, under each order of day, month and year that must be considered
    clock: Floats  # since midnight
    offset: Floats | None = None  # east of UTC
    dated: bool = False
    timed: bool = False

    def days_in(self, order: str = "") -> Floats:
        """Return the days under this order, or under the only one; NaN if that leaves a choice."""
        only, *others = self.days.values()
        return self.days.get(order, only * np.nan if others else only)


def parse_timestamps(cells: RawColumn, order: str | None) -> ParsedTimestamps:
    """A date without a clock time has the clock NaN, and the reverse."""
    plain = np.full(len(cells), np.nan)  # the dates that need no order
    ordered: dict[str, Floats] = defaultdict(lambda: np.full(len(cells), np.nan))
    found = ParsedTimestamps({}, plain.copy())
    for shape in cells.as_text().shapes():
        match = moment_reading(shape.text)
        if match is None:
            continue
        parts = {name: match.span(name) for name, text in match.groupdict().items() if text}
        date = {name: shape.digits(parts[name]) for name in parts.keys() & _DATE_FIELDS}
        clock = _clock(shape, match) if "hour" in parts else np.zeros(len(shape.chars))
        broken = clock * 0  # a date with an impossible time is no date
        if "first" in date:
            for each in [order] if order else _possible_orders(match):
                fields = dict(zip(each, (date["first"], date["second"], date["third"]), strict=True))
                ordered[each][shape.rows] = _days(fields["y"], fields["m"], fields["d"]) + broken
        elif date:
            month = date["month"] if "month" in date else _MONTHS.get(match["name"].lower(), 0)
            plain[shape.rows] = _days(date["year"], month, date["day"]) + broken
        found.dated |= bool(date)
        if "hour" in parts:
            found.timed = True
            found.clock[shape.rows] = clock
        if "zone" in parts or "east" in parts:
            if found.offset is None:
                found.offset = np.full(len(cells), np.nan)
            east = shape.digits(match.span("zone_hour")) + shape.digits(match.span("zone_minute")) / 60
            named = _ZONES[(match["zone"] or "z").lower()]
            found.offset[shape.rows] = np.rint((named + (-east if match["east"] == "-" else east)) * HOUR)
    found.days = {each: np.fmax(days, plain) for each, days in ordered.items()} or {"": plain}
    return found


def _possible_orders(match: re.Match[str]) -> list[str]:
    year_first = match["mark"] == "-" and len(match["third"]) == len(match["first"]) == 2
    return ["dmy", "mdy", "ymd"] if year_first else ["dmy", "mdy"]


def _days(year: NDArray[np.int64], month: NDArray[np.int64] | int, day: NDArray[np.int64]) -> Floats:
    if year.min() < 100:
        year = year + np.where(year < 70, 2000, 1900)
    index = (year - 1800) * 12 + month - 1
    days = _MONTH_STARTS.take(index, mode="clip") + day - 1
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (index >= 0)
    return np.where(valid & (days < _MONTH_STARTS.take(index + 1, mode="clip")), days, np.nan)


def _fraction(shape: CellPattern, span: tuple[int, int]) -> Floats:
    places = shape.positions(span)[:12]
    return shape.whole(places) / 10 ** len(places)


def _clock(shape: CellPattern, match: re.Match[str]) -> Floats:
    hour, minute, second = (shape.digits(match.span(name)) for name in ("hour", "minute", "sec"))
    valid = (minute < 60) & (second <= 60)
    if match["half"]:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    clock = (hour * 3600.0 + minute * 60 + second) * SECOND
    if match["fraction"]:
        clock += np.rint(_fraction(shape, match.span("fraction")) * SECOND)
    return np.where(valid & (clock <= DAY), clock, np.nan)


@lru_cache(maxsize=4096)
def duration_reading(shape: str) -> list[re.Match[str]] | None:
    """Return the parts of a shape such as 9:99:99, "9 min", "9h 99m" or "9 days 99:99:99"."""
    if re.fullmatch(r"-?[9.,]+\s*[mM]", shape):  # metres, millions or months as easily as minutes
        return None
    iso = re.match(r"-?(PT)?", shape)
    position, parts = iso.end() if iso else 0, []
    while (part := _PART.match(shape, position)) and _seconds_in(part["unit"]):
        parts.append(part)
        position = part.end()
    if colons := _COLONS.fullmatch(shape, position):
        return [*parts, colons]
    return parts if parts and position == len(shape) else None


def _seconds_in(unit: str) -> float | None:
    return SECONDS.get(SHORT_UNITS.get(unit.lower(), unit.lower()))


def parse_durations(cells: RawColumn, first_field: str | None) -> tuple[Floats, Mask]:
    """Return the durations, and which, such as 12:30, need a `first_field` of hours or minutes."""
    values, doubtful = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    for shape in cells.shapes():
        parts = duration_reading(shape.text)
        if parts is None:
            continue
        seconds = np.zeros(len(shape.chars))
        for part in parts:
            if part.re is _PART:
                fraction = _fraction(shape, part.span("comma" if part["comma"] else "fraction"))
                seconds += (shape.digits(part.span("whole")) + fraction) * (_seconds_in(part["unit"]) or 0)
                continue
            fields = [shape.digits(part.span(name)) for name in ("first", "second", "third") if part[name]]
            total = np.polyval(fields, 60.0) + _fraction(shape, part.span("fraction"))
            if len(fields) == 2 and not part["fraction"]:
                if len(parts) > 1 or first_field == "hours":
                    total = total * 60
                elif first_field != "minutes":
                    doubtful[shape.rows] = True
            seconds += np.where(np.max(fields[1:], axis=0) < 60, total, np.nan)
        values[shape.rows] = np.rint(seconds * SECOND) * (-1 if shape.text.startswith("-") else 1)
    return values, doubtful
