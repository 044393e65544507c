"""Conditions on rows, as in the options `where` and `censored`."""

import operator
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from inputmodels.arrays import Floats, Mask
from inputmodels.errors import InputError, choices_hint
from inputmodels.files.extraction.groups import calendar, calendar_times, is_calendar
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.time_zones import Timestamps
from inputmodels.files.extraction.timestamps import read_timestamps
from inputmodels.files.options import PERIODS, as_list
from inputmodels.files.parsing.columns import RawColumn, folded, gist
from inputmodels.files.parsing.kinds import kind
from inputmodels.files.parsing.numbers import marks_shown, typed_numbers
from inputmodels.files.parsing.times import DAY, parse_durations, parse_timestamps
from inputmodels.structured import WEEKDAYS, weekday_number

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_QUOTED = r"""(?:"[^"]*"|'[^']*'|`[^`]*`)"""
_CONDITION = re.compile(rf"\s*({_QUOTED}|.+?)\s*(==|!=|<>|<=|>=|=|<|>|\snot in\s|\sin\s)\s*(.*?)\s*")
_COMPARISON = re.compile(rf"\s*({_QUOTED}|.+?)\s*(==|!=|<>|<=|>=|=|<|>)\s*(.*?)\s*")
_LIST = re.compile(r"\s*(.+)(\snot in\s|(?<!\snot)\sin\s)\s*(.*?)\s*")  # at the last "in"


class Condition(NamedTuple):
    column: str
    sign: str
    values: list[str]

    @property
    def text(self) -> str:
        return f"{self.column} {self.sign} {', '.join(self.values)}"


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


def _pieces(text: str) -> list[str]:
    """Cut at "and" where each side is a condition, so that "Accident and Emergency" needs no quotes."""
    first, *rest = re.split(r"(\s+(?:and|AND|&&?)\s+)", text)
    pieces = [first]
    for joint, piece in zip(rest[::2], rest[1::2], strict=True):
        if _CONDITION.fullmatch(piece) and _CONDITION.fullmatch(pieces[-1]):
            pieces.append(piece)
        else:
            pieces[-1] += joint + piece
    return pieces


def _parse(log: ColumnReader, text: str) -> Condition:
    # A name may have the word "in", and a label a sign: "time in queue > 5", but "age in <18, >65".
    readings = [match for form in (_COMPARISON, _CONDITION, _LIST) if (match := form.fullmatch(text))]
    match = min(readings, key=lambda each: not log.table.has(_unquoted(each[1])), default=None)
    if match is None or re.search(r"\sor\s.*[=<>]", match[3], re.IGNORECASE):
        raise InputError(
            f'Cannot read the filter {text!r}. Write conditions such as "ward = A", "age >= 65" or '
            '"ward in A, B", and join them with "and".'
        )
    sign = {"==": "=", "<>": "!=", "in": "=", "not in": "!="}.get(match[2].strip(), match[2])
    listed = re.findall(rf"\s*({_QUOTED}|[^,]+)", match[3].strip("()[]")) if "in" in match[2] else [match[3]]
    return Condition(_unquoted(match[1]), sign, list(map(_unquoted, listed)))


def conditions(log: ColumnReader, option: str = "where") -> list[Condition]:
    """Return the conditions of an option that is written like `where`."""
    where = getattr(log.options, option)
    if isinstance(where, Mapping):
        return [Condition(name, "=", list(map(str, as_list(values)))) for name, values in where.items()]
    return [_parse(log, piece) for text in as_list(where) for piece in _pieces(str(text))]


def grouping_columns(log: ColumnReader) -> list[int]:
    """Return the columns by which the options choose or group the rows."""
    options, table = log.options, log.table
    names = [each.column for each in conditions(log)]
    names += [name for each in (options.by, options.within, options.one_per) for name in as_list(each)]
    names += [options.per] if options.per and options.per not in PERIODS else []
    return [table.find(name) for name in names if table.has(name) or str(name).isdecimal()]


def apply_filter(log: ColumnReader) -> None:
    """Narrow the log to the rows that pass the option `where`."""
    for condition in conditions(log):
        before = len(log.rows)
        kept = passing(log, condition)
        if not kept.any():
            raise InputError(f"{log.grid.name}: no row passes the filter {condition.text!r}. Loosen it.")
        log.rows = log.rows[kept]
        log.note(f"The filter {condition.text!r} keeps {len(log.rows):,} of {before:,} rows.")


def meeting(log: ColumnReader, option: str) -> Mask:
    """Return the rows that meet every condition of an option."""
    return np.logical_and.reduce([passing(log, each) for each in conditions(log, option)])


def censored_rows(log: ColumnReader) -> Mask:
    """An empty cell among words means "no". Among numbers it says nothing, so it draws a warning."""
    names = [each.column for each in conditions(log, "censored")]
    names += [name for each in conditions(log, "censored") for name in each.values if kind(name) == "text"]
    for column in map(log.table.find, filter(log.table.has, names)):
        if log.kind(column) == "number":
            unknown = log.rows[np.isnan(log.numbers(column)) & ~log.grid.blank(log.rows)]
            if len(unknown):
                log.warn(
                    f"{log.grid.name}: taken as not censored, for want of a value in "
                    f"{log.table.title(column)}: {log.grid.list_rows(unknown, 3)}."
                )
    return meeting(log, "censored")


def passing_calendar(log: ColumnReader, condition: Condition, wall: Floats) -> Mask:
    part = folded(condition.column)
    if part in ("day", "week"):
        raise InputError(f'To filter by {part}, compare the date\'s column, as in "date >= 2024-03-01".')
    if part != "weekday":
        return _compare(calendar(wall, part), condition.sign, _literals(log, condition, "number"))
    wanted = np.array([weekday_number(value) for value in condition.values], float)
    if np.isnan(wanted).any():
        raise InputError(f"Unknown weekday in {condition.text!r}. {choices_hint('', WEEKDAYS)}")
    return _compare(calendar(wall, part), condition.sign, wanted)


def passing(log: ColumnReader, condition: Condition) -> Mask:
    if is_calendar(log, condition.column):
        return passing_calendar(log, condition, calendar_times(log, condition.column))

    column = log.table.find(condition.column)
    holds, value = log.kind(column), "".join(condition.values[:1])
    if holds == "number" and kind(value) == "text" and log.table.has(value):  # as in "sales >= stock"
        difference = log.numbers(column) - log.numbers(log.table.find(value))
        return _compare(difference, condition.sign, np.zeros(1))
    if kind(value) == "timestamp" and (holds == "number" or (holds == "text" and condition.sign in _ORDERS)):
        holds = "timestamp"  # such as 240131 or Jan-24
    worded = {"text", "missing"} & set(map(kind, condition.values))
    if holds == "text" or (worded and condition.sign not in _ORDERS):
        return _matching_text(log, column, condition)
    if holds == "number":
        commas = log.options.decimal is None and marks_shown(log.table.top(column)) == {","}
        if commas and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", value):
            log.warn(
                f"{log.grid.name} has decimal commas, but the comma in {condition.text!r} was read as "
                'parting thousands. If it is a decimal mark, pass decimal=",".'
            )
        return _compare(log.numbers(column), condition.sign, _literals(log, condition, holds))
    if holds == "duration":
        cells = log.cells(column)
        values = parse_durations(cells, log.options.from_unit or "hours")[0]
        log.account_for(column, cells, np.isnan(values), "a time")
        return _compare(values, condition.sign, _literals(log, condition, holds))
    return _passing_times(log, condition, read_timestamps(log, condition.column)[0])


def _passing_times(log: ColumnReader, condition: Condition, moments: Timestamps) -> Mask:
    bounds = parse_timestamps(RawColumn.of(condition.values), log.options.date_order)
    days, wall = bounds.days_in(), moments.wall
    if np.isnan(days if bounds.dated else bounds.clock).any():
        raise InputError(f"Write the date in {condition.text!r} as 2024-03-31 or 2024-03-31 14:30.")
    if bounds.offset is not None:
        if not (moments.zoned and bounds.dated) or np.isnan(bounds.offset).any():
            raise InputError(
                f"The offset from UTC in {condition.text!r} needs a date beside it, and a log with offsets "
                "or the option timezone. Give those, or write the time as the log's own clock shows it."
            )
        return _compare(moments.utc, condition.sign, days * DAY + bounds.clock - bounds.offset)
    if not bounds.dated:
        return _compare(wall % DAY, condition.sign, bounds.clock)
    if not bounds.timed:  # a date stands for its whole day
        return _compare(np.floor(wall / DAY), condition.sign, days)
    return _compare(wall, condition.sign, days * DAY + np.nan_to_num(bounds.clock))


def _literals(log: ColumnReader, condition: Condition, holds: str) -> Floats:
    if holds == "number":
        values = typed_numbers(condition.values, log.options.decimal)
    else:
        values = parse_durations(RawColumn.of(condition.values), log.options.from_unit or "hours")[0]
    if np.isnan(values).any():
        example = "12.5, or a column's name" if holds == "number" else "0:05:00"
        raise InputError(f"The filter {condition.text!r} needs a {holds} to compare with, such as {example}.")
    return values


def _compare(values: Floats, sign: str, wanted: Floats) -> Mask:
    if sign in _ORDERS:
        return _ORDERS[sign](values, wanted[0])
    return (np.isin(values, wanted) == (sign == "=")) & ~np.isnan(values)


def _matching_text(log: ColumnReader, column: int, condition: Condition) -> Mask:
    if condition.sign in _ORDERS:
        raise InputError(
            f"{log.grid.name}: {log.table.title(column)} holds text, so {condition.text!r} has no "
            "meaning. Use =, != or in."
        )
    texts, codes = log.cells(column, to_filter=True).distinct()
    words, wanted = list(map(folded, texts)), list(map(folded, condition.values))
    for value in condition.values:
        if folded(value) not in words:
            hint = choices_hint(value, sorted(texts[:1000]))
            message = f"{log.grid.name}: {log.table.title(column)} never holds {value!r}. {hint}"
            if condition.sign == "=" and len(condition.values) == 1:
                raise InputError(message)
            log.warn(message)
    gists = set(map(gist, wanted)) - {""}
    if near := [text for text in texts if gist(text) in gists and folded(text) not in wanted]:
        log.warn(
            f"{log.grid.name}: {log.table.title(column)} also holds {near[0]!r}, which counts as another "
            f'label in {condition.text!r}. If it is the same, correct it, or list both after "in".'
        )
    return np.isin(words, wanted)[codes] == (condition.sign == "=")
