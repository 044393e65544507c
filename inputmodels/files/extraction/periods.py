"""The hours, days, weeks or months that an event log covers, the empty ones too."""

import numpy as np

from inputmodels.arrays import Floats, Mask
from inputmodels.errors import InputError
from inputmodels.files.extraction.filters import conditions, passing, passing_calendar
from inputmodels.files.extraction.groups import (
    calendar,
    is_calendar,
    is_finer,
    period_numbers,
    require_calendar,
)
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.time_zones import Timestamps
from inputmodels.files.extraction.timestamps import read_timestamps, time_columns
from inputmodels.files.options import as_list
from inputmodels.files.parsing.columns import Rows
from inputmodels.files.parsing.times import DAY, HOUR
from inputmodels.structured import WEEKDAYS

_MOST_PERIODS = 1_000_000
_MANY_ROWS = 4.6  # a stretch that usually has this many is empty one time in a hundred


def _period_starts(numbers: Rows, period: str) -> Floats:
    if period == "month":
        return numbers.astype("M8[M]").astype("M8[us]").astype(float)
    starts = numbers.astype(float)
    return (7 * starts - 3) * DAY if period == "week" else starts * (HOUR if period == "hour" else DAY)


def periods(log: ColumnReader, moments: Timestamps, period: str) -> tuple[Floats, Rows]:
    """Return the start of each period from the log's first to its last, and each row's period, or -1."""
    require_calendar(log, moments, "day")
    require_calendar(log, moments, period)
    numbers = period_numbers(moments.wall, period)
    known = ~np.isnan(numbers)
    if not known.any():
        raise InputError(f"{log.grid.name} has no timestamps in the rows read. Check the column.")
    first, last = int(np.nanmin(numbers)), int(np.nanmax(numbers))
    if last - first > _MOST_PERIODS:
        raise log.error(
            int(np.nanargmin(numbers)),
            f"over a million {period}s lie between this row and the last. Check its date.",
        )
    drop_empty, rows = log.options.drop_empty, np.bincount(numbers[known].astype(np.int64) - first)
    used = first + np.flatnonzero(rows)
    covered = np.union1d(used, _unfiltered(log, period, first))
    covered = covered if drop_empty else np.arange(covered[0], covered[-1] + 1)
    covered = _without_quiet_ends(covered, first, last, len(used))
    starts, busy = _period_starts(covered, period), np.isin(covered, used)
    kept = busy | _inside_calendar_filter(log, starts, period)
    closures = _closures(starts[kept], busy[kept], period)
    if drop_empty:  # what is empty has rows outside the filter, so it is a zero unless chance rules that out
        if not busy.all() and rows[rows > 0].min() >= 5 and len(busy) * np.exp(-rows[rows > 0].mean()) < 1e-3:
            closures = {f"in {np.count_nonzero(~busy):,} {period}s, and many in the rest": ~busy[kept]}
        for when in closures:
            log.warn(f"{log.grid.name}: the filter leaves no rows {when}. They were left out as closed.")
        kept[kept] = ~np.any([np.zeros(kept.sum(), bool), *closures.values()], axis=0)
    else:
        by_weekday = "weekday" in f"{log.options.rates} {log.options.by}".lower()
        for when in (each for each in closures if not (by_weekday and each.startswith("on any"))):
            log.warn(
                f"{log.grid.name} has no rows {when}. They count as zeros; if nothing could happen then, "
                "leave them out with the option drop_empty."
            )
    ends = np.datetime_as_string(starts[[0, -1]].astype("M8[us]"), "m" if period == "hour" else "D")
    empty = np.count_nonzero(kept & ~busy)
    log.note(f"{kept.sum():,} {period}s, from {' to '.join(ends)}; {empty:,} of them have no rows.")
    return starts[kept], np.where(known, covered[kept].searchsorted(numbers), -1)


def _unfiltered(log: ColumnReader, period: str, near: int) -> Rows:
    """Return the periods in which the log has any row, under only those filters that are on the time."""
    whole, columns = ColumnReader(log.table, log.options), time_columns(log)
    if log.options.where is None or columns is None:
        return np.array([near])
    timing = {log.table.find(name) for name in as_list(columns)}
    try:
        for condition in conditions(log):
            if is_calendar(log, condition.column) or log.table.find(condition.column) in timing:
                whole.rows = whole.rows[passing(whole, condition)]
        numbers = period_numbers(read_timestamps(whole, columns)[0].wall, period)
    except InputError:  # in rows that the user did not ask for
        return np.array([near])
    return numbers[abs(numbers - near) < 2 * _MOST_PERIODS].astype(np.int64)


def _without_quiet_ends(covered: Rows, first: int, last: int, busy: int) -> Rows:
    """Keep the periods before the `first` and after the `last` busy one, if chance can explain them."""
    low, high = covered.searchsorted([first, last + 1])
    quiet = (high - low - busy + 1) / (high - low + 2)
    return covered[low * (quiet**low <= 1e-4) : high if quiet ** (len(covered) - high) <= 1e-4 else None]


def _inside_calendar_filter(log: ColumnReader, starts: Floats, period: str) -> Mask:
    """Return the periods that a filter such as "weekday != Sunday" leaves; the others are not zeros."""
    inside = np.ones(len(starts), bool)
    for condition in conditions(log):
        if is_calendar(log, condition.column) and not is_finer(condition.column, period):
            inside &= passing_calendar(log, condition, starts)
    return inside


def _closures(starts: Floats, busy: Mask, period: str) -> dict[str, Mask]:
    """Return the empty weekdays and the empty run that chance does not explain, each under its words."""
    found: dict[str, Mask] = {}
    if busy.all() or period == "hour":
        return found
    weekdays = calendar(starts, "weekday").astype(int)
    closed = np.flatnonzero((np.bincount(weekdays, busy, 7) == 0) & (np.bincount(weekdays, minlength=7) > 0))
    usual = ~np.isin(weekdays, closed) if period == "day" else np.ones(len(busy), bool)
    quiet = (np.count_nonzero(~busy[usual]) + 1) / (usual.sum() + 2)
    if quiet ** np.count_nonzero(~usual) < 1e-3:
        found[f"on any {' or '.join(WEEKDAYS[day] for day in closed)}"] = ~usual
    at = np.flatnonzero(busy[usual])
    if len(at) > 1:
        longest = int(np.diff(at).argmax())
        run = starts[usual][at[longest] + 1 : at[longest + 1]]
        quiet = (np.count_nonzero(~busy[usual]) - len(run) + 1) / (usual.sum() - len(run) + 2)
        if len(run) > 2 and len(at) * quiet ** len(run) < 1e-4:
            words = f"for {len(run):,} {period}s from {_date(run[0])}; a date may be mistyped"
            found[words] = np.isin(starts, run)
    return found


def _date(wall: float) -> str:
    return str(np.datetime64(int(wall // DAY), "D"))


def warn_of_repeated_periods(log: ColumnReader, slots: Rows, count: int, period: str) -> None:
    """Warn where nearly every period has the same number of rows, and a few have twice that."""
    rows = np.bincount(slots[slots >= 0], minlength=count)
    usual = np.bincount(rows[rows > 0], minlength=1).argmax()
    steady = np.count_nonzero(rows == usual) >= max(5, 0.6 * count, 0.75 * np.count_nonzero(rows))
    if steady and (twice := np.flatnonzero(rows >= 2 * usual)).size:
        log.warn(
            f"{log.grid.name}: a {period} has twice the usual rows or more ({len(twice):,} in all), and they "
            f"were added up: {log.grid.list_rows(log.rows[slots == twice[0]], 2)}. If they are repeats, name "
            "the columns that identify a row in the option one_per."
        )


def _warn_of_partial_days(log: ColumnReader, wall: Floats) -> None:
    """Warn where the first or last day lacks a stretch in which nearly every other day has many rows."""
    days, column = np.floor(wall / DAY), as_list(time_columns(log))[0]
    clock, others = wall - DAY * days, len(np.unique(days)) - 1
    for word, time, keep in (("first", wall.min(), ">"), ("last", wall.max(), "<")):
        beyond = days[clock < time % DAY if word == "first" else clock > time % DAY]
        many = len(beyond) > max(_MANY_ROWS * others, len(days) / 10)
        if others >= 2 and many and len(np.unique(beyond)) >= 0.9 * others:
            log.warn(
                f"{log.grid.name}: the {word} day lacks hours in which the others have rows, so its total "
                f'is too low. Leave it out with where="{column} {keep} {_date(time)}".'
            )


def warn_of_partial_periods(log: ColumnReader, moments: Timestamps, starts: Floats, period: str) -> None:
    """Warn where the first or last period lacks hours or days in which the others have rows."""
    if period == "day" and moments.timed:
        _warn_of_partial_days(log, moments.wall[~np.isnan(moments.wall)])
    if period not in ("week", "month"):
        return
    days = np.unique(calendar(moments.wall[~np.isnan(moments.wall)], "day"))
    end = _period_starts(period_numbers(starts[-1:], period).astype(np.int64) + 1, period)[0]
    outside = np.r_[np.arange(starts[0] / DAY, days[0]), np.arange(days[-1] + 1, end / DAY)]
    lacking = np.isin((outside + 3) % 7, (days + 3) % 7).sum()
    if lacking and len(days) > 0.5 * (days[-1] - days[0]):
        first, last = days[[0, -1]].astype("M8[D]")
        log.warn(
            f"{log.grid.name} runs from {first} to {last}, so its first or last {period} is incomplete and "
            f"that total is too low. Keep whole {period}s with a filter on the date (option where); weeks "
            "begin on Monday."
        )
