"""End minus start, from one row or from two, and the stays that have not ended."""

import numpy as np

from inputmodels.arrays import Floats, Mask
from inputmodels.errors import InputError
from inputmodels.files.extraction.filters import meeting
from inputmodels.files.extraction.gaps import is_newest_first
from inputmodels.files.extraction.groups import group_numbers
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.time_zones import Timestamps, localize, warn_of_clock_changes
from inputmodels.files.extraction.timestamps import event_times, is_condition, read_timestamps
from inputmodels.files.extraction.values import Found, in_unit, without_negatives
from inputmodels.files.options import as_list
from inputmodels.files.parsing.columns import RawColumn
from inputmodels.files.parsing.numbers import typed_numbers
from inputmodels.files.parsing.times import DAY, parse_timestamps


def elapsed(log: ColumnReader) -> Found:
    """Return end minus start."""
    start, end = _starts_and_ends(log)
    if start.plain != end.plain or (start.zoned != end.zoned and start.dated and end.dated):
        raise InputError(
            f"{log.grid.name}: start and end are not written alike: one is bare numbers, or has an offset "
            "from UTC that the other lacks. Check the two names, or give the option from_unit or timezone."
        )
    if start.dated != end.dated and not (start.timed and end.timed):
        raise InputError(
            f"{log.grid.name}: one of start and end is a date and the other a time. Give each as a pair."
        )
    one_date = end.date_column is not None and end.date_column == start.date_column
    if one_date or not (start.dated and end.dated):
        spans = _between_clock_times(log, start, end)
        remedy = " If it ended on the next day, pass the option overnight."
    else:
        spans, remedy = _between_dates(start, end), ""
    for moments in (start, end):
        twice = np.flatnonzero(moments.late is not None and moments.late > moments.utc)
        if len(twice):
            log.warn(
                f"{log.grid.name}: the clocks went back, so a time in "
                f"{log.grid.list_rows(log.rows[twice], 3)} came twice. The shortest possible duration was "
                "taken."
            )
    unended = ~np.isnan(start.wall) & np.isnan(end.wall)
    if log.options.until is not None and not np.isnan(start.wall).all():
        _cut_short(log, start, spans, unended)
    log.skip(
        unended & np.isnan(spans),
        "a start and no end",
        " If they were still going on, the rest are too short. To read them as censored, say when the log "
        'ends, as in until="2024-03-31 18:00", or pass until="last" for its latest time.',
    )
    log.skip(np.isnan(spans) & ~unended)
    positions = np.flatnonzero(~np.isnan(spans))
    spans = spans[positions]
    if start.dated and start.timed and not (start.zoned or start.plain):
        warn_of_clock_changes(log, start.wall[positions], start.wall[positions] + np.abs(spans), positions)
    values, unit = in_unit(log, spans, start.plain)
    return without_negatives(log, Found(values, positions, unit), "duration", remedy)


def _between_dates(start: Timestamps, end: Timestamps) -> Floats:
    """In the hour that came twice, take the shortest span that is possible."""
    spans = end.utc - start.utc
    if end.late is not None:
        spans = np.where(spans < 0, end.late - start.utc, spans)
    if start.late is not None:
        spans = np.where(end.utc >= start.late, np.minimum(spans, end.utc - start.late), spans)
    return spans


def _between_clock_times(log: ColumnReader, start: Timestamps, end: Timestamps) -> Floats:
    """Without a date of its own, an end before its start may be on the next day."""
    spans = end.wall % DAY - start.wall % DAY
    wraps = (spans < 0) & ((spans <= -DAY / 2) | log.options.overnight)
    spans[wraps] += DAY
    if wraps.any():
        log.note(f"Ending on the next day: {log.grid.list_rows(log.rows[wraps], 3)}.")
    if (start.late is not None or end.late is not None) and (start.dated != end.dated or start.zoned):
        first = start.wall if start.dated else end.wall - spans  # the clocks may have changed in between
        one, other = (localize(log, Timestamps(wall, wall)) for wall in (first.copy(), first + spans))
        return np.where(other.utc < one.utc, other.late, other.utc) - one.utc  # type: ignore[arg-type]
    return spans + (start.wall - start.utc) - (end.wall - end.utc) if start.zoned and end.zoned else spans


def _starts_and_ends(log: ColumnReader) -> tuple[Timestamps, Timestamps]:
    options, table = log.options, log.table
    if is_condition(log, options.start):
        return _paired_rows(log)
    columns = [[table.find(name) for name in as_list(each)] for each in (options.start, options.end)]
    if columns[0] == columns[1] or options.within:
        raise InputError(
            f"{log.grid.name}: start and end are two different columns of one row. If they are on separate "
            'rows, pick those as in start="event = start" and end="event = complete", and name the case in '
            "the option within."
        )
    start, end = read_timestamps(log, as_list(options.start), as_list(options.end))
    return start, end


def _paired_rows(log: ColumnReader) -> tuple[Timestamps, Timestamps]:
    """Give each row that is a start the time of the next event in its group, if that is an end."""
    moments, starts, ends = event_times(log), meeting(log, "start"), meeting(log, "end")
    if (both := starts & ends).any():
        raise log.error(int(both.argmax()), "this row is both a start and an end. Tell them apart.")
    group = group_numbers(log, as_list(log.options.within), moments)
    known = (group >= 0) & ~np.isnan(moments.utc)
    log.skip((starts | ends) & ~known)
    order = np.flatnonzero((starts | ends) & known)
    order = order[::-1] if is_newest_first(np.diff(moments.utc[order])) else order
    order = order[np.lexsort((moments.utc[order] * moments.dated, group[order]))]  # clock times stay put
    same, first, second = np.diff(group[order]) == 0, order[:-1], order[1:]
    pairs, again = same & starts[first] & ends[second], same & starts[first] & starts[second]
    if (overlap := np.flatnonzero(again[:-2] & pairs[1:-1] & same[2:] & ends[second[2:]])).size:
        raise log.error(
            second[overlap[0]],
            "this starts before the last has ended, so the ends cannot be matched. Name the columns that "
            "tell them apart, such as the case and the activity, in the option within.",
        )
    log.skip(first[again], "a start, and then another start")
    log.skip(np.setdiff1d(order[ends[order]], second[pairs]), "an end and no start")
    log.pass_over(~(starts & known))
    log.pass_over(first[again])
    own, partner = np.where(starts & known, np.arange(len(starts)), -1), np.full(len(starts), -1)
    own[first[again]], partner[first[pairs]] = -1, second[pairs]
    if log.censored is not None:
        log.censored[first[pairs]] |= log.censored[second[pairs]]
    return moments.take(own), moments.take(partner)


def _cut_short(log: ColumnReader, start: Timestamps, spans: Floats, unended: Mask) -> None:
    """Let the `unended` spans run to the option `until`, and mark them as censored."""
    until = str(log.options.until)
    if until.lower() == "last":
        last = np.nanmax(np.r_[start.utc, start.utc + spans])
    elif start.plain:
        last = typed_numbers([until])[0]
    else:
        given = parse_timestamps(RawColumn.of([until]), log.options.date_order)
        clock = given.clock if given.timed else DAY * start.timed  # a date is its whole day
        wall = given.days_in() * DAY + clock
        if not given.dated:  # a closing time, on the day of each start
            last = start.utc - start.wall % DAY + given.clock
        elif given.offset is None and log.options.timezone:
            last = localize(log, Timestamps(wall, wall)).utc
        elif start.dated:
            latest = (start.wall - start.utc)[np.nanargmax(start.utc)]
            last = wall - (latest if given.offset is None else given.offset)
        else:
            last = np.nan
    if np.isnan(last).all():
        raise InputError(
            f'until cannot be {until!r} here. Write it as 2024-03-31 18:00, or like the starts, or as "last" '
            "for the latest time in the log."
        )
    spans[unended] = (last - start.utc)[unended]
    log.censored = unended if log.censored is None else log.censored | unended
    longest = np.fmax.reduce(spans[~unended], initial=np.nan)
    if (lost := np.flatnonzero(unended & (spans > 2 * longest))).size:
        log.warn(
            f"{log.grid.name}: read as still going on, though over twice as long as any that ended: "
            f"{log.grid.list_rows(log.rows[lost], 3)}. If the end was only not recorded, delete such rows."
        )
