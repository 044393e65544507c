"""Rows that stand for several observations: frequency tables, binned counts and counts in intervals."""

import re

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.errors import InputError
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.timestamps import read_timestamps, time_columns
from inputmodels.files.extraction.values import Found, drop_totals, in_unit
from inputmodels.files.options import as_list
from inputmodels.files.parsing.columns import quoted
from inputmodels.files.parsing.numbers import typed_numbers
from inputmodels.files.parsing.times import DAY, HOUR, SECOND
from inputmodels.structured import weekday_number

_ADJACENT = 0.25  # the least share of intervals that follow another; those with no arrivals may be left out
_MONDAY = 4 * DAY  # the first of 1970
_EDGE = r"(-?[$£€]?\d+(?:[.,]\d+)*)"
_BINS = (  # each has a group for the lower edge and one for the upper; one may be empty
    rf"[(\[]?{_EDGE}\s*(?:[-–—]\s*<?|to(?: under)?|,\s|;)\s*{_EDGE}[)\]]?",
    rf"()(?:<=?|≤|under|below|less than|up to)\s*{_EDGE}",
    rf"(?:>=?|≥|over|above|more than)\s*{_EDGE}()",
    rf"{_EDGE}\s*(?:\+|or more|and over|and above)()",
)


def read_counts(log: ColumnReader) -> Floats | None:
    """Return the column that the option `counts` names."""
    if not log.options.counts:
        return None
    column = log.table.find(log.options.counts)
    counts = log.numbers(column)
    drop_totals(log, column, counts)
    if np.isnan(counts).all():
        raise InputError(
            f"{log.grid.name}: {log.table.title(column)} holds no counts. Choose another column."
        )
    fractions = (counts % 1 > 0) & (not log.options.rates)
    if (odd := np.flatnonzero((counts < 0) | (counts > 1e15) | fractions)).size:
        raise log.error(
            odd[0],
            f"{counts[odd[0]]:g} in {log.table.title(column)} is not a count. The option counts needs how "
            "many were seen, not a share or an average: that number says how much is known.",
        )
    return counts


def bin_edges(label: str, decimal: str | None = None) -> tuple[float, float] | None:
    """Return the edges of a bin such as "5-10", "<5" or "20+". What is open below starts at 0."""
    match = next(filter(None, (re.fullmatch(form, label, re.IGNORECASE) for form in _BINS)), None)
    if match is None:
        return None
    low, high = typed_numbers([match[1] or "0", match[2]], decimal)
    return low, high if match[2] else np.inf


def read_bins(log: ColumnReader, column: int) -> tuple[Found, Floats] | None:
    """Return the rows' lower and upper edges, if the column holds bins."""
    if log.options.labels or not any(map(bin_edges, log.cells(column).distinct()[0])):
        return None
    labels, codes = log.labels(column)
    edges, decimal = np.empty((len(labels), 2)), log.options.decimal
    for code, label in enumerate(labels):
        pair = bin_edges(label, decimal) or bin_edges(f"{label} to {label}", decimal)
        if pair is None or not pair[0] <= pair[1]:
            raise log.error(
                int(np.argmax(codes == code)),
                f"{quoted(label)} in {log.table.title(column)} is not a bin such as 5-10, <5 or 20+. "
                "Correct it, or pass labels if these are categories.",
            )
        edges[code] = pair
    log.skip(codes < 0)
    positions = np.flatnonzero(codes >= 0)
    edges, unit = in_unit(log, edges[codes[positions]], plain=True)
    return Found(edges[:, 0], positions, unit), edges[:, 1]


def rate_table_times(log: ColumnReader) -> Floats | None:
    """Place the rows of a table by hour, by weekday or by both in one week; None if they have dates."""
    table, cycle = log.table, str(log.options.rates)
    named = [i for i in table.holding("text") if None not in map(weekday_number, filter(None, table.top(i)))]
    clock = [i for i in map(table.find, as_list(time_columns(log))) if i not in named]
    if len(clock) > 1 or not (clock or named) or table.holding("timestamp"):
        return None
    wall = np.zeros(len(log.rows))
    if clock:
        moments = read_timestamps(log, table.name(clock[0]))[0]
        hours = moments.plain and np.isin(moments.wall[~np.isnan(moments.wall)], range(24)).all()
        if moments.dated and not hours:
            return None
        wall = moments.wall * (HOUR if hours else 1)
    if named:
        labels, codes = log.labels(named[0])
        wall = wall + DAY * np.array([*map(weekday_number, labels), None], float)[codes]
    known = wall[~np.isnan(wall)]
    if ("weekday" in cycle and not named) or ("hour" in cycle and not clock) or len(set(known)) < len(known):
        raise InputError(
            f"{log.grid.name} has no dates, so it needs one row for each {cycle.replace('-', ' and ')}. Name "
            "the hour's column in the option time, and choose rates to match the table."
        )
    return wall + _MONDAY


def row_interval(log: ColumnReader, wall: Floats) -> float:
    """Return the seconds that one row of counts covers: the step of the grid on which the timestamps lie."""
    steps = np.diff(np.unique(np.rint(wall / SECOND).astype(np.int64)))
    interval = np.gcd.reduce(steps)
    if not len(steps) or np.mean(steps == interval) < _ADJACENT:
        raise InputError(
            f"{log.grid.name}: rates from counts need the starts of intervals of one length, such as 9:00, "
            "9:30 and 10:00. If each row is one arrival, give only its timestamp."
        )
    return float(interval)
