"""The groups that options such as `by` and `within` name: a column's labels, or parts of the calendar."""

from typing import Any

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.errors import InputError
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.time_zones import Timestamps
from inputmodels.files.extraction.timestamps import event_times, time_columns
from inputmodels.files.options import Name
from inputmodels.files.parsing.columns import Rows, folded, quoted
from inputmodels.files.parsing.kinds import VALUES, kind
from inputmodels.files.parsing.times import DAY, HOUR
from inputmodels.structured import WEEKDAYS

Parts = tuple[list[Any], Rows]  # labels, and each row's position among them, or -1

_CALENDAR = ("hour", "weekday", "day", "week", "month", "year")


def is_calendar(log: ColumnReader, name: Name) -> bool:
    """Whether `name` means a part of each row's timestamp. A column of that name comes first."""
    return folded(name) in _CALENDAR and not log.table.has(name)


def is_finer(part: Name, period: str) -> bool:
    """Whether a part of the calendar changes within one period, as the hour does within a day."""
    return folded(part) in {"hour": (), "day": ("hour",)}.get(period, ("hour", "weekday", "day"))


def groups(log: ColumnReader, name: Name) -> Parts:
    """Return the labels of a column, or of a part of the calendar."""
    if is_calendar(log, name):
        return calendar_labels(calendar_times(log, name), folded(name))
    column = log.table.find(name)
    labels, codes = log.labels(column)
    if log.table.kinds[column] in VALUES and (odd := [each for each in labels if kind(each) == "text"]):
        log.warn_at(
            int(np.argmax(codes == labels.index(odd[0]))),
            f"the text {quoted(odd[0])} in {log.table.title(column)} is a group of its own.",
        )
    return labels, codes


def group_numbers(log: ColumnReader, names: list[Name], moments: Timestamps | None = None) -> Rows:
    """Number the groups that several columns or periods form together. A row in none has -1."""
    group: Rows = np.zeros(len(log.rows), np.int64)
    for name in names:
        if is_calendar(log, name):
            numbers = period_numbers(calendar_times(log, name, moments), folded(name))
            codes: Rows = np.nan_to_num(numbers - np.fmin.reduce(numbers), nan=-1).astype(np.int64)
        else:
            codes = groups(log, name)[1]
        group = np.where((group < 0) | (codes < 0), -1, group * (codes.max() + 2) + codes)
    return group


def calendar_times(log: ColumnReader, name: Name, moments: Timestamps | None = None) -> Floats:
    """Return the times on the wall clock from which that part of the calendar is taken."""
    if moments is None and time_columns(log) is None:
        raise InputError(
            f"{log.grid.name} has no column {name!r}. To take it from a date, name the date's column in the "
            "option time. If there is none and the rows are successive days, cycle=7 splits them by weekday."
        )
    moments = moments or event_times(log)
    require_calendar(log, moments, folded(name))
    return moments.wall


def calendar(wall: Floats, part: str) -> Floats:
    """Number the hour of the day, the weekday from Monday, the month of the year, the day, week or year."""
    days = np.floor(wall / DAY)
    if part in ("month", "year"):
        months = days.astype("M8[D]").astype("M8[M]").astype(np.int64) + days * 0
        return months % 12 + 1 if part == "month" else months // 12 + 1970
    if part == "hour":
        return np.floor(wall / HOUR) - 24 * days
    return (days + 3) % 7 if part == "weekday" else np.floor((days + 3) / 7) if part == "week" else days


def period_numbers(wall: Floats, period: str) -> Floats:
    """Number the hours, days, weeks, months or years since 1970."""
    if period == "month":
        return (calendar(wall, "year") - 1970) * 12 + calendar(wall, "month") - 1
    if period == "hour":
        return np.floor(wall / HOUR)
    return calendar(wall, "day" if period == "weekday" else period)


def calendar_labels(wall: Floats, part: str) -> Parts:
    """Return the hours, weekdays or the like that occur."""
    numbers = calendar(wall, part)
    distinct = np.unique(numbers[~np.isnan(numbers)]).astype(np.int64)
    codes = np.where(np.isnan(numbers), -1, distinct.searchsorted(numbers))
    return [WEEKDAYS[number] if part == "weekday" else number for number in distinct.tolist()], codes


def require_calendar(log: ColumnReader, moments: Timestamps, part: str) -> None:
    if moments.plain:
        lack = 'are bare numbers. Pass from_unit="days" for Excel dates, or from_unit="seconds" for Unix time'
    elif part != "hour" and not moments.dated:
        lack = "have no date. Give the date's column and the time's column as a pair"
    elif part == "hour" and not moments.timed:
        lack = "have no time of day. Give the date's column and the time's column as a pair"
    else:
        return
    raise InputError(f"{log.grid.name}: the {part} of each row is needed, and the timestamps {lack}.")
