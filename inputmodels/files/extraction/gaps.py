"""The time from each event of a log to the next."""

import re

import numpy as np

from inputmodels.arrays import Floats, Mask
from inputmodels.files.extraction.groups import calendar, group_numbers, is_calendar
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.time_zones import Timestamps, warn_of_clock_changes
from inputmodels.files.extraction.values import Found, in_unit, without_negatives
from inputmodels.files.options import as_list
from inputmodels.files.parsing.columns import Rows, folded
from inputmodels.files.parsing.times import DAY, HOUR

_DAY = re.compile("date|day|datum")


def gaps(log: ColumnReader, moments: Timestamps) -> Found:
    """Return the time from each event to the next in its group. A gap belongs to the row that ends it."""
    options, times = log.options, moments.utc.copy()
    names = as_list(options.within)
    if options.by and not is_calendar(log, options.by):
        names.append(options.by)
    group = group_numbers(log, names, moments)
    absent = np.isnan(times) | (group < 0)
    log.skip(absent)
    order: Rows = np.flatnonzero(~absent)
    order = order[np.argsort(group[order], kind="stable")]
    same = np.diff(group[order]) == 0
    if is_newest_first(np.diff(times[order])[same]):
        order = order[np.lexsort((-order, group[order]))]
    order = _put_in_order(log, moments, times, group, order, same)

    ends, begins = order[1:][same], order[:-1][same]
    if (ends > begins).all():  # no row has moved within its group, so the gaps keep the order of the file
        in_file = np.argsort(ends, kind="stable")
        ends, begins = ends[in_file], begins[in_file]
    steps = times[ends] - times[begins]
    if moments.dated and moments.timed and not moments.plain:
        if not moments.zoned:
            warn_of_clock_changes(log, moments.wall[begins], moments.wall[ends], ends)
        nights = calendar(moments.wall[ends], "day") != calendar(moments.wall[begins], "day")
        if 0 < nights.sum() < len(nights) / 2 and np.median(steps[nights]) > 20 * steps[~nights].mean():
            log.warn(
                f"{log.grid.name}: {nights.sum():,} of the gaps span a night and are far longer than the "
                'rest. Pass within="day" to leave the closed hours out.'
            )
    values, unit = in_unit(log, steps, moments.plain)
    remedy = " If a new day or session begins there, name its column in the option within."
    return without_negatives(log, Found(values, ends, unit), "gap", remedy)


def is_newest_first(steps: Floats) -> bool:
    return bool(np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0))


def _put_in_order(
    log: ColumnReader, moments: Timestamps, times: Floats, group: Rows, order: Rows, same: Mask
) -> Rows:
    """Explain the steps back in time within the `same` group, adjusting `times`. Return the events' order."""
    steps = np.diff(times[order])
    back = same & (steps < 0)
    if not back.any():
        return order
    if moments.late is not None:  # once the clock has gone back, the rest of that hour is its second pass
        twice = (moments.late > moments.utc)[order]
        turns = np.r_[0, np.cumsum(back & twice[1:] & twice[:-1] & (steps < -HOUR / 60))]
        second = order[twice & (turns > np.maximum.accumulate(np.where(twice, 0, turns)))]
        times[second] = moments.late[second]
    if not moments.dated and (back.mean() < 0.25 or len(back) < 10):
        times[order[1:]] += DAY * np.cumsum(_midnights(log, times[order], group[order], order))
    steps = np.diff(times[order])
    back &= steps < 0
    if not back.any():
        return order
    # Without dates, a long step back may be a new day, and sorting would shuffle two days together.
    restart = 0.5 * np.ptp(times[order]) if moments.plain else HOUR
    if (moments.plain or not moments.dated) and not log.options.within and steps[back].min() < -restart:
        return order
    log.note(f"The rows were put in order of time; {np.count_nonzero(back):,} came before the row above.")
    return order[np.lexsort((times[order], group[order]))]


def _midnights(log: ColumnReader, clock: Floats, group: Rows, order: Rows) -> Mask:
    """Return the steps back of 12 hours or more, unless they come from rows sorted by something else."""
    steps, same = np.diff(clock), np.diff(group) == 0
    nights = same & (steps <= -DAY / 2)
    if not nights.any():
        return nights
    times, firsts = clock + DAY * np.r_[0, np.cumsum(nights)], np.flatnonzero(np.r_[True, ~same])
    long = (np.maximum.reduceat(times, firsts) - np.minimum.reduceat(times, firsts)).max() > DAY
    within = [log.table.find(name) for name in as_list(log.options.within) if not is_calendar(log, name)]
    daily = any(log.kind(i) == "timestamp" or _DAY.search(folded(log.table.names[i])) for i in within)
    shuffled = bool(within) and ((daily and long) or (same & ~nights & (steps < -HOUR)).any())
    if daily != shuffled or (long and not daily):
        log.warn_at(
            order[nights.argmax() + 1],
            f"the clock goes back by 12 hours or more ({nights.sum():,} in all), which was read as the "
            f"{'same' if shuffled else 'next'} day. To be sure, give the date's column and the time's column "
            "as a pair.",
        )
    return nights & (not shuffled)
