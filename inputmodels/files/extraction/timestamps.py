"""Timestamps from one column or two, with the order of day and month settled."""

import re

import numpy as np

from inputmodels.errors import InputError
from inputmodels.files.extraction.date_formats import in_given_format, in_known_format
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.time_zones import Timestamps, localize, wall_clock
from inputmodels.files.options import PERIODS, SECONDS, Names, as_list
from inputmodels.files.parsing.columns import RawColumn, quoted
from inputmodels.files.parsing.times import DAY, SECOND, ParsedTimestamps, parse_timestamps

_EXCEL_EPOCH = 25569  # 1 January 1970 in a spreadsheet's count of days


class AmbiguousDatesError(InputError):
    """The dates fit more than one of `orders`."""

    orders: list[str]


def time_columns(log: ColumnReader) -> Names | None:
    """Return the columns that say when each row happened: those named, or the only column of dates."""
    options, table = log.options, log.table
    start = None if is_condition(log, options.start) else options.start
    if options.time or start or ((options.gaps or options.rates) and options.column is not None):
        return options.time or start or options.column
    dates = [table.name(column) for column in table.holding("timestamp")]
    if options.per in PERIODS and options.column is not None:
        amounts = table.kinds[table.find(as_list(options.column)[0])] in ("number", "duration")
        if not amounts or len(as_list(options.column)) == 2:
            return options.column
    if len(table.names) == 1 and (options.gaps or options.rates):
        return table.names[0] or 1
    return dates[0] if len(dates) == 1 else None


def is_condition(log: ColumnReader, given: Names | None) -> bool:
    """Whether the option start or end picks rows, as "event = start" does, and names no column."""
    return isinstance(given, str) and "=" in given and not log.table.has(given)


def event_times(log: ColumnReader) -> Timestamps:
    columns = time_columns(log)
    if columns is None:
        raise InputError(f"{log.grid.name}: name the column of dates or timestamps in the option time.")
    return read_timestamps(log, columns)[0]


def read_timestamps(log: ColumnReader, *specs: Names) -> list[Timestamps]:
    """Read each of `specs`, which is a column or a pair of a date column and a time column."""
    groups, options = [[log.table.find(name) for name in as_list(spec)] for spec in specs], log.options
    differences = (options.gaps or options.start) and not options.unit  # bare numbers would do for these
    dates_meant = options.from_unit == "days" or not (options.from_unit or differences)
    bare, cells, stamps = {}, {}, {}
    for column in sorted({column for group in groups for column in group}):
        paired, formatted = any(column in group for group in groups if len(group) == 2), None
        if options.date_format:
            formatted = in_given_format(log, column, options.date_format)
        elif any(column == group[0] for group in groups):
            formatted = in_known_format(log, column, dates_meant or paired)
        if formatted:
            cells[column], stamps[column] = log.cells(column), formatted
        elif not paired and (numbers := _bare_numbers(log, column)):
            bare[column] = numbers
        else:
            cells[column] = _spelled_out(log, column, paired)
            stamps[column] = parse_timestamps(cells[column], options.date_order)
    order = _date_order(log, stamps, cells)
    for column, each in stamps.items():
        read = each.days_in(order) if each.dated else each.clock
        log.forget_markers(cells[column], read)
        expected = "a date" if each.dated else "a date or a time of day"
        expected += f" in the order {order}" if order else " in a known format (see the option date_format)"
        log.account_for(column, cells[column], np.isnan(read), expected)
    return [bare.get(group[0]) or _combine(log, group, stamps, order) for group in groups]


def _bare_numbers(log: ColumnReader, column: int) -> Timestamps | None:
    """Read a column of numbers as times, unless they are dates such as 20240131 or times such as 0930."""
    unit = log.options.from_unit
    if log.kind(column) != "number" or unit == "hhmm":
        return None
    values = log.numbers(column)
    seen, subject = values[~np.isnan(values)], f"{log.grid.name}: {log.table.title(column)}"
    if not len(seen):
        raise InputError(f"{subject} holds no values. Choose another column.")
    whole, serial = (seen % 1 == 0).all(), seen.min() > 30000 and seen.max() < 60000
    if unit is None:
        if whole and 19000100 < seen.min() <= seen.max() < 21000000 and (seen % 100 <= 31).all():
            return None
        hhmm = seen if whole else (100 * seen).round(6)
        clock_like = 100 < hhmm.max() <= 2400 and (hhmm % 1 == 0).all() and (hhmm % 100 < 60).all()
        if clock_like and len(np.unique(seen)) >= 15:
            likeness = f'clock times without a colon, such as {seen.max():g}. Pass from_unit="hhmm"'
        elif serial and not whole:
            likeness = f'a spreadsheet\'s dates, such as {seen[0]:.4f}. Pass from_unit="days"'
        else:
            return Timestamps(values, values, plain=True)
        raise InputError(f"{subject} looks like {likeness} if so; if not, give their unit as from_unit.")
    if unit == "days" and serial:  # a spreadsheet keeps time to the millisecond
        times = np.rint((values - _EXCEL_EPOCH) * (DAY / 1000)) * 1000
        return localize(log, Timestamps(times, times, timed=not whole))
    times = np.rint(values * (SECONDS[unit] * SECOND))  # Unix time, or a clock that started at 0
    zone = log.options.timezone
    return Timestamps(wall_clock(times, zone) if zone else times, times, zoned=True)


def _with_colon(text: str) -> str:
    if dotted := re.fullmatch(r"(\d\d?)[.,](\d\d?)", text):
        return f"{dotted[1]}:{dotted[2]:0<2}"
    return f"{text[:-2] or 0}:{text[-2:]:0>2}" if text.isdigit() and len(text) <= 4 else text


def _spelled_out(log: ColumnReader, column: int, paired: bool) -> RawColumn:
    """Return the cells, with times such as 930 or 9.30 written as 9:30, and the hour 9 as 9:00."""
    cells = log.cells(column)
    if not (paired or log.options.from_unit == "hhmm") or log.kind(column) != "number":
        return cells
    texts, codes = cells.distinct()
    if log.options.from_unit == "hhmm":
        if any("." in text or "," in text for text in texts):  # then 9 is 9.00, not 0009
            texts = [f"{text}.0" if text.isdigit() else text for text in texts]
        texts = list(map(_with_colon, texts))
    elif any(text.isdigit() and len(text) in (3, 4) for text in texts):
        raise InputError(
            f'{log.grid.name}: if {log.table.title(column)} holds times such as 930, pass from_unit="hhmm".'
        )
    else:  # whole hours
        texts = [re.sub(r"^([01]?\d|2[0-3])([.,]0+)?$", r"\1:00", text) for text in texts]
    return RawColumn.of(texts).take(codes)


def _date_order(log: ColumnReader, stamps: dict[int, ParsedTimestamps], cells: dict[int, RawColumn]) -> str:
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
                f"{log.grid.place(log.rows[differ[0]])}: nothing in {log.table.title(column)} shows which is "
                f"the day and which the month in {quoted(text)}. Pass "
                + " or ".join(f'date_order="{order}"' for order in best)
                + " (d is the day, m the month, y the year)."
            )
            error.orders = best
            raise error
    return best[0]


def _combine(
    log: ColumnReader, group: list[int], stamps: dict[int, ParsedTimestamps], order: str
) -> Timestamps:
    if len(group) == 2 and not stamps[group[0]].dated:
        group = group[::-1]
    date, time = stamps[group[0]], stamps[group[-1]]
    if len(group) == 2 and not (date.dated and time.timed):
        titles = " and ".join(map(log.table.title, group))
        raise InputError(f"{log.grid.name}: {titles} are not a date and a time of day. Check the two names.")
    if not date.dated:
        wall = time.clock
    else:  # alone in its cell, a date is its midnight: that is how spreadsheets write one
        wall = date.days_in(order) * DAY + (time.clock if len(group) == 2 else np.nan_to_num(time.clock))
    moments = Timestamps(wall, wall, dated=date.dated, timed=time.timed)
    moments.date_column = group[0] if len(group) == 2 else None
    if time.offset is None:
        return localize(log, moments) if date.dated else moments
    lacking = np.flatnonzero(np.isnan(time.offset) & ~np.isnan(wall))
    if len(lacking):
        raise log.error(
            lacking[0],
            f"the time in {log.table.title(group[-1])} has no offset from UTC, and others have. Write them "
            "alike.",
        )
    moments.utc, moments.zoned = wall - time.offset, True
    if log.options.timezone and date.dated:
        moments.wall = wall_clock(moments.utc, log.options.timezone)
    return moments
