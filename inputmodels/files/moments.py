"""Timestamps from one column or two, with the order of day and month and the clock changes settled."""

import zoneinfo
from dataclasses import dataclass
from typing import Any

import numpy as np

from inputmodels.distributions import Floats
from inputmodels.errors import InputError, choices_hint
from inputmodels.files.cells import Cells, Rows, quoted
from inputmodels.files.log import Log
from inputmodels.files.options import SECONDS, Names, as_list
from inputmodels.files.times import DAY, HOUR, SECOND, Timestamps, parse_timestamps
from inputmodels.structured import WEEKDAYS

CALENDAR = ("hour", "weekday", "day", "week", "month", "year")
_EXCEL_EPOCH = 25569  # 1 January 1970 in a spreadsheet's count of days


class AmbiguousDatesError(InputError):
    """The dates fit more than one of `orders`."""

    orders: list[str]


@dataclass
class Moments:
    """When each row happened, in microseconds; NaN where that is missing.

    Attributes:
        wall: the time on the local clock, since 1970 or, if not `dated`, since midnight.
        utc: the time that differences are taken in. Where the clock went back, `late` is the second reading.
        plain: these are bare numbers, in a unit that is not known.
        date_column: the column that gave the date, if the time came from another.
    """

    wall: Floats
    utc: Floats
    late: Floats | None = None
    dated: bool = True
    timed: bool = True
    zoned: bool = False
    plain: bool = False
    date_column: int | None = None


def read_moments(log: Log, *specs: Names) -> list[Moments]:
    """Read each of `specs`, which is a column or a pair of a date column and a time column."""
    groups = [[log.table.find(name) for name in as_list(spec)] for spec in specs]
    bare = {group[0]: _bare_numbers(log, group[0]) for group in groups if len(group) == 1}
    columns = {column for group in groups for column in group if bare.get(column) is None}
    paired = {column for group in groups if len(group) == 2 for column in group}
    cells = {column: _spelled_out(log, column, column in paired) for column in sorted(columns)}
    stamps = {column: parse_timestamps(cells[column], log.options.date_order) for column in cells}
    order = _date_order(log, stamps, cells)
    days = {column: each.days.get(order, next(iter(each.days.values()))) for column, each in stamps.items()}
    for column, each in stamps.items():
        read = days[column] if each.dated else each.clock
        log.forget_markers(cells[column], read)
        expected = "a date" if each.dated else "a date or a time of day"
        log.account_for(
            column, cells[column], np.isnan(read), expected + (f" in the order {order}" if order else "")
        )
    found = []
    for group in groups:
        numbers = bare.get(group[0]) if len(group) == 1 else None
        found.append(numbers or _combine(log, group, stamps, days))
    return found


def _bare_numbers(log: Log, column: int) -> Moments | None:
    """Read a column of numbers as times, unless they are dates such as 20240131 or times such as 0930."""
    unit = log.options.from_unit
    if log.kind(column) != "number" or unit == "hhmm":
        return None
    values = log.numbers(column)
    seen = values[~np.isnan(values)]
    if not len(seen):
        raise InputError(
            f"{log.grid.name}: {log.table.title(column)} holds no values. Choose another column."
        )
    whole = (seen % 1 == 0).all()
    if (
        unit is None
        and whole
        and seen.min() > 19000100
        and seen.max() < 21000000
        and (seen % 100 <= 31).all()
    ):
        return None
    if (
        unit is None
        and whole
        and len(np.unique(seen)) >= 15
        and 100 < seen.max() <= 2400
        and (seen % 100 < 60).all()
    ):
        raise InputError(
            f"{log.grid.name}: {log.table.title(column)} looks like clock times without a colon, such as "
            f'{seen.max():.0f}. Pass from_unit="hhmm" if so; if not, give the unit of the numbers as from_unit.'
        )
    serial = seen.min() > 30000 and seen.max() < 60000
    if unit is None:
        if serial and not whole:
            log.warn(
                f'{log.grid.name}: if {log.table.title(column)} holds Excel dates, pass from_unit="days".'
            )
        return Moments(values, values, plain=True)
    if unit == "days" and serial:  # a spreadsheet keeps time to the millisecond
        times = np.rint((values - _EXCEL_EPOCH) * (DAY / 1000)) * 1000
        return localize(log, Moments(times, times, timed=not whole))
    times = np.rint(values * (SECONDS[unit] * SECOND))  # Unix time, or a clock that started at 0
    zone = log.options.timezone
    return Moments(_wall_clock(times, zone) if zone else times, times, zoned=True)


def _spelled_out(log: Log, column: int, paired: bool) -> Cells:
    """Return the cells, with times such as 930 written as 9:30."""
    cells = log.cells(column)
    if (paired or log.options.from_unit == "hhmm") and log.kind(column) == "number":
        texts, codes = cells.distinct()
        if log.options.from_unit == "hhmm":
            texts = [
                f"{text[:-2] or 0}:{text[-2:]:0>2}" if text.isdigit() and len(text) <= 4 else text
                for text in texts
            ]
        elif any(text.isdigit() and len(text) in (3, 4) for text in texts):
            raise InputError(
                f'{log.grid.name}: if {log.table.title(column)} holds times such as 930, pass from_unit="hhmm".'
            )
        return Cells.of(texts).take(codes)
    return cells


def _date_order(log: Log, stamps: dict[int, Timestamps], cells: dict[int, Cells]) -> str:
    """Return the order of day, month and year under which the most cells are dates."""
    needy = {column: each.days for column, each in stamps.items() if "" not in each.days}
    if not needy:
        return ""
    orders = [order for order in ("dmy", "mdy", "ymd") if all(order in days for days in needy.values())]
    unread = {order: sum(int(np.isnan(days[order]).sum()) for days in needy.values()) for order in orders}
    best = [order for order in orders if unread[order] == min(unread.values())]
    if len(best) > 1:  # rows that the filter left out may settle it
        for column in needy:
            whole = parse_timestamps(log.grid.cells(column, log.table.rows), None).days
            for order in best:
                unread[order] += int(np.isnan(whole[order]).sum())
        best = [order for order in best if unread[order] == min(unread[each] for each in best)]
    for column, days in needy.items():
        one, other = days[best[0]], days[best[-1]]
        differ = np.flatnonzero((one != other) & ~(np.isnan(one) & np.isnan(other)))
        text = cells[column].text(differ[0]) if len(differ) else ""
        if text and "." not in text[:3]:  # nobody writes the month first with dots
            error = AmbiguousDatesError(
                f"{log.grid.place(log.rows[differ[0]])}: nothing in {log.table.title(column)} shows which is the "
                f"day and which the month in {quoted(text)}. Pass "
                + " or ".join(f'date_order="{order}"' for order in best)
                + " (d is the day, m the month, y the year)."
            )
            error.orders = best
            raise error
    return best[0]


def _combine(log: Log, group: list[int], stamps: dict[int, Timestamps], days: dict[int, Floats]) -> Moments:
    if len(group) == 2 and not stamps[group[0]].dated:
        group = group[::-1]
    date, time = stamps[group[0]], stamps[group[-1]]
    if len(group) == 2 and not (date.dated and time.timed):
        titles = " and ".join(map(log.table.title, group))
        raise InputError(f"{log.grid.name}: {titles} are not a date and a time of day. Check the two names.")
    if not date.dated:
        wall = time.clock
    else:  # alone in its cell, a date is its midnight: that is how spreadsheets write one
        wall = days[group[0]] * DAY + (time.clock if len(group) == 2 else np.nan_to_num(time.clock))
    moments = Moments(wall, wall, dated=date.dated, timed=time.timed)
    moments.date_column = group[0] if len(group) == 2 else None
    if time.offset is None:
        return localize(log, moments) if date.dated else moments
    lacking = np.flatnonzero(np.isnan(time.offset) & ~np.isnan(wall))
    if len(lacking):
        raise log.error(
            lacking[0],
            f"the time in {log.table.title(group[-1])} has no offset from UTC, and others have. Write them alike.",
        )
    moments.utc, moments.zoned = wall - time.offset, True
    if log.options.timezone and date.dated:
        moments.wall = _wall_clock(moments.utc, log.options.timezone)
    return moments


def _index(times: Floats) -> Any:
    import pandas as pd

    return pd.DatetimeIndex(times.astype("datetime64[us]"))


def _microseconds(index: Any) -> Floats:
    times = index.tz_localize(None).to_numpy("datetime64[us]")
    return np.where(np.isnat(times), np.nan, times.astype(np.int64))


def _zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = choices_hint(name, sorted(zoneinfo.available_timezones())).partition("Choose")[0]
        raise InputError(f'Unknown timezone {name!r}. {hint}Use a name such as "Europe/London".') from None


def _wall_clock(utc: Floats, zone: str) -> Floats:
    return _microseconds(_index(utc).tz_localize("UTC").tz_convert(_zone(zone)))


def localize(log: Log, moments: Moments) -> Moments:
    if log.options.timezone is None or not moments.timed:
        return moments
    zone, index = _zone(log.options.timezone), _index(moments.wall)
    one, other = (
        _microseconds(index.tz_localize(zone, np.full(len(index), summer), "NaT").tz_convert("UTC"))
        for summer in (True, False)
    )
    skipped = np.flatnonzero(np.isnan(one) & ~np.isnan(moments.wall))
    if len(skipped) and not log.options.drop_unreadable:
        raise log.error(
            skipped[0],
            f"{index[skipped[0]]} never showed on a clock in {zone}, which went forward that night. "
            "Correct it, check the option timezone, or skip such rows with drop_unreadable.",
        )
    moments.utc, moments.late, moments.zoned = np.minimum(one, other), np.maximum(one, other), True
    moments.wall[skipped] = np.nan
    return moments


def warn_of_clock_changes(log: Log, start: Floats, end: Floats, positions: Rows) -> None:
    """Warn where a span without a zone crosses a night when the clocks change in Europe or North America."""
    if not len(start):
        return
    years = np.arange(*(np.array([start.min(), end.max() + 366 * DAY]).astype("M8[us]").astype("M8[Y]")))
    firsts = [
        (years.astype("M8[M]") + month - 1).astype("M8[D]") + day - 1
        for month, day in ((3, 8), (3, 25), (10, 25), (11, 1))
    ]
    nights = (
        np.sort(np.busday_offset(np.concatenate(firsts), 0, "forward", "Sun")).astype(float) * DAY + 2 * HOUR
    )
    crossing = np.flatnonzero(
        (nights.searchsorted(end, "right") > nights.searchsorted(start)) & (end - start < 2 * DAY)
    )
    if len(crossing):
        log.warn(
            f"{log.grid.place(log.rows[positions[crossing[0]]])}: this span crosses a night when clocks change in "
            f"Europe or North America ({len(crossing):,} in all), so it may be an hour out. Give the option "
            'timezone, such as "Europe/London", or "UTC" if the clock did not change.'
        )


def calendar(wall: Floats, part: str) -> Floats:
    """Number the hours of the day, the weekdays from Monday, the months of the year, or days, weeks and years."""
    days = np.floor(wall / DAY)
    if part in ("month", "year"):
        months = days.astype("M8[D]").astype("M8[M]").astype(np.int64) + days * 0
        return months % 12 + 1 if part == "month" else months // 12 + 1970
    if part == "hour":
        return np.floor(wall / HOUR) - 24 * days
    return (days + 3) % 7 if part == "weekday" else np.floor((days + 3) / 7) if part == "week" else days


def calendar_labels(log: Log, moments: Moments, part: str) -> tuple[list[Any], Rows]:
    """Return the hours, weekdays or the like that occur, and each row's position among them, or -1."""
    require_calendar(log, moments, part)
    numbers = calendar(moments.wall, part)
    known = ~np.isnan(numbers)
    distinct, inverse = np.unique(numbers[known].astype(np.int64), return_inverse=True)
    codes = np.full(len(numbers), -1)
    codes[known] = inverse
    return [WEEKDAYS[number] if part == "weekday" else number for number in distinct.tolist()], codes


def require_calendar(log: Log, moments: Moments, part: str) -> None:
    if moments.plain:
        remedy = 'are bare numbers. Give their unit, as in from_unit="seconds" for Unix time'
    elif part != "hour" and not moments.dated:
        remedy = "have no date. Give the date's column and the time's column as a pair"
    elif part == "hour" and not moments.timed:
        remedy = "have no time of day. Give the date's column and the time's column as a pair"
    else:
        return
    raise InputError(f"{log.grid.name}: the {part} of each row is needed, and the timestamps {remedy}.")
