"""Signs that a row is not one whole observation, as it is taken to be unless the options say otherwise.

Each sign draws a warning that names the option. The reading changes only for a plain table of counts.
"""

import dataclasses
import re

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.files.extraction.filters import conditions, grouping_columns
from inputmodels.files.extraction.frequencies import bin_edges
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.time_zones import Timestamps
from inputmodels.files.extraction.timestamps import time_columns
from inputmodels.files.extraction.values import only_column
from inputmodels.files.options import as_list
from inputmodels.files.parsing.columns import folded
from inputmodels.files.parsing.kinds import VALUES, is_value
from inputmodels.files.parsing.numbers import parse_numbers
from inputmodels.files.parsing.times import DAY, SECOND

# Names of columns
_COUNT = r"counts?|freq(uency)?|n|occurrences|tally|anzahl|häufigkeit|(number|count|no\.?) of .*"
_ARRIVALS = rf"{_COUNT}|.*(arrivals|calls|visits|visitors|customers|patients|orders|volume)"
_SHARE = r".*(%|percent|share|cum).*|"
_INDEX = r"(.*[ _])?(id|no\.?|nr\.?|#|t|i|index|row.*|obs.*|hour|day|week|month|year|period|run)|"
_TIME = r".*(time|hour|day|week|month|year|minute|duration|life|stay|cycles|age|wait|patience).*"
_FLAG = r".*(censor|fail|suspend|died|dead|death|sold.?out|stock.?out|abandon).*"
_SUPPLY = r".*(stock|inventory|on.hand|available|supply|supplied|capacity|baked|produced|delivered).*"
# Labels
_ENDED = re.compile(r"hang.*|hung.*|abandon.*|reneg.*|fail(ed|ure)|died|dead")
_UNENDED = re.compile(r".*(censored|suspended|running|ongoing|in progress|still |alive|sold.?out|abandon).*")
_BEGINS, _ENDS = re.compile(r"start(ed)?|begin"), re.compile(r"completed?|end(ed)?|finish(ed)?|stop(ped)?")
_YES_AND_NO = ({"0", "1"}, {"1", "2"}, {"true", "false"}, {"yes", "no"}, {"y", "n"})

_TOP = 300  # rows of a log that are looked at
_SMALL = 20_000  # rows of a table that is searched for repeats; a longer one would take too long
_OFTEN = 0.03  # the share of rows from which a tie is no chance
# More days than holidays explain are lacking from a series, unless it is so sparse as not to be daily.
_MANY_LACKING, _SPARSEST = 0.1, 6


def _named(log: ColumnReader, column: int, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, folded(log.table.names[column])))


def _free_columns(log: ColumnReader, *kinds: str) -> list[int]:
    """Return the columns of these kinds by which no option chooses or groups the rows."""
    return sorted(set(log.table.holding(*kinds)) - set(grouping_columns(log)))


def _whole_columns(log: ColumnReader) -> list[int]:
    """Return the columns that could hold counts."""
    table, whole = log.table, re.compile(r"\d*([,. ]\d{3})*(\.0+)?").fullmatch
    columns = _free_columns(log, "number")
    return [i for i in columns if all(map(whole, table.top(i))) and not table.counts_rows(i)]


def _assume_counts(log: ColumnReader, column: int, sure: bool, what: str) -> None:
    """Warn that a column may say how many each row stands for. If that is `sure`, read it so."""
    name = log.table.name(column)
    log.warn(
        f"{log.grid.name} {'was read as' if sure else 'may be'} {what}, with the counts in "
        f'{log.table.title(column)}. Pass counts="{name}" if so, or counts=0 if each row is one observation.'
    )
    log.options = dataclasses.replace(log.options, counts=name if sure else None)


def check_groups(log: ColumnReader) -> None:
    """Warn of a label or a date that seems to be written only on the first row of its group."""
    table, options = log.table, log.options
    timing = as_list(time_columns(log)) if options.per or options.gaps or options.rates else []
    done = set(map(table.find, as_list(options.fill_down)))
    for column in sorted({*grouping_columns(log), *map(table.find, timing[:1])} - done):
        cells = table.top(column)
        heads = list(filter(None, cells))
        once = all(map(str.__ne__, heads, heads[1:])) and (column == 0 or table.kinds[column] != "number")
        if once and any(cells[:1]) and len(heads) <= 0.75 * len(cells):
            log.warn(
                f"{log.grid.name}: {table.title(column)} seems to be filled only where a group begins, so "
                f'other rows are in none. To repeat the cell above, pass fill_down="{table.name(column)}".'
            )


def check_frequencies(log: ColumnReader) -> None:
    """Notice a table that lists each value once, in order, beside how often it was seen."""
    table, options = log.table, log.options
    if options.counts is not None or not 2 <= len(log.rows) <= _TOP or table.holding("timestamp"):
        return
    asked = None if options.column is None else table.find(as_list(options.column)[0])
    used = [i for i in _free_columns(log, *VALUES, "text") if i == asked or not _named(log, i, _SHARE)]
    if asked is not None and table.kinds[asked] == "text" and _check_label_table(log, asked):
        return
    beside = used[1:] if asked in (None, *used[:1]) else used  # the first column then holds the values
    whole = [i for i in _whole_columns(log) if i in beside]
    named = [i for i in whole if _named(log, i, _COUNT)]
    if not (named or (whole and len(used) == 2)):
        return
    tally = (named or whole)[0]
    column = used[0] if asked is None or asked == tally else asked
    cells = log.grid.cells(column, log.rows)
    texts, values = cells.distinct()[0], parse_numbers(cells, options.decimal).values
    counts = np.nan_to_num(parse_numbers(log.grid.cells(tally, log.rows)).values)
    moves, rises = np.sign(np.diff(counts)), np.diff(values[~np.isnan(values)]) > 0
    numeric, index = table.kinds[column] == "number", _named(log, column, _INDEX)
    named_by_user = bool(named) and asked == column and not index
    binned = len(texts) > 2 and 2 * sum(map(bool, map(bin_edges, texts))) > len(texts)
    ordered = len(texts) > 3 and (rises.all() or (moves <= 0).all())  # by value, or the commonest first
    if len(texts) < len(cells) or counts.max() <= 2 or not (binned or ordered or named_by_user):
        return
    sure = bool(named and len(used) == 2 and (binned or ordered or rises.all()))
    if asked != column and not (binned and named):  # the counts may be the observations, as of each day
        if not (named and numeric) or index:
            return
        peaked = len(texts) > 4 and (np.diff(moves[moves != 0]) <= 0).all()
        sure &= bool(peaked) or only_column(table) is None
    if asked == tally or (asked is None and not sure):
        log.warn(
            f"{log.grid.name} may be a frequency table, and its counts were read as the observations. If so, "
            f'pass column="{table.name(column)}" and counts="{table.name(tally)}"; if not, counts=0.'
        )
    elif named or binned or (numeric and not index):
        _assume_counts(log, tally, sure, "a frequency table")
        log.options = dataclasses.replace(log.options, column=table.name(column))


def _check_label_table(log: ColumnReader, column: int) -> bool:
    """Notice labels that are each there once, beside numbers. As they stand, they are equally likely."""
    labels, numbers = log.grid.cells(column, log.rows).distinct()[0], _free_columns(log, "number")
    once = len(labels) == len(log.rows)
    if not once or not numbers or _named(log, column, _INDEX) or any(map(bin_edges, labels)):
        return False
    named = [i for i in numbers if _named(log, i, _COUNT)]
    sure = len(named) == 1 and named[0] in _whole_columns(log)
    _assume_counts(log, (named or numbers)[0], sure, "a frequency table")
    return True


def check_censoring(log: ColumnReader, column: int) -> None:
    """Warn of another column that seems to say which of this one's values were cut short."""
    table = log.table
    _check_only_ended(log, column)
    for other in sorted(set(range(len(table.names))) - {column, *grouping_columns(log)}):
        if table.kinds[other] == "number" and _named(log, other, _SUPPLY):
            _check_supply(log, column, other)
        labels = set(map(folded, table.top(other))) - {""}
        status = _named(log, other, "status|event|observed") and _named(log, column, _TIME)
        label = next(filter(_UNENDED.fullmatch, sorted(labels)), None) if 1 < len(labels) <= 6 else None
        if label or ((status or _named(log, other, _FLAG)) and labels in _YES_AND_NO):
            log.warn(
                f"{log.grid.name}: {table.title(other)} may mark values that were cut short, and are too low "
                f'as they stand. If so, pick them with censored="{table.name(other)} = {label or "..."}".'
                + " For callers' patience, pick instead those who were served."
                * ("abandon" in str(label))
            )


def _check_supply(log: ColumnReader, column: int, supply: int) -> None:
    """Warn of values that often reach another column's and never pass it, as sales do the stock."""
    rows, table = log.rows[:_SMALL], log.table
    sold, held = (
        parse_numbers(log.grid.cells(i, rows), log.options.decimal).values for i in (column, supply)
    )
    reached = np.count_nonzero(sold == held)
    if reached >= max(2, _OFTEN * len(rows)) and (sold < held).any() and not (sold > held).any():
        log.warn(
            f"{log.grid.name}: {table.title(column)} equals {table.title(supply)} in {reached:,} rows, and "
            "is never above it. If more was wanted then, these values are too low. Mark them "
            f'with censored="{table.name(column)} >= {table.name(supply)}".'
        )


def _check_only_ended(log: ColumnReader, column: int) -> None:
    """Warn of a filter that keeps only the callers who gave up, or only the parts that failed."""
    for each in conditions(log) if _named(log, column, _TIME) else ():
        if each.sign == "=" and all(_ENDED.fullmatch(folded(label)) for label in each.values):
            log.warn(
                f"{log.grid.name}: the filter keeps only the rows where {each.column!r} is {each.values[0]}. "
                "If the input is how long a caller will wait or a part will last, the others would have gone "
                "on longer, and these values are too low. Keep the others, and mark them with the option "
                "censored."
            )


def check_series(log: ColumnReader, moments: Timestamps, times: Floats) -> None:
    """Warn of dates that are not one series with a value for each step: some are repeated, or are lacking."""
    days = np.sort(times[~np.isnan(times)]) // DAY
    if moments.timed or len(days) < 2:
        return
    distinct = np.unique(days)
    if len(distinct) < (1 - _OFTEN) * len(days) and log.options.by is None:
        log.warn(
            f"{log.grid.name}: several rows have the same date, and serial takes them all as one series. "
            "If they are of different shops or products, choose one with the option where, or split them "
            'with the option by. For daily totals, pass per="day".'
        )
    span = np.arange(distinct[0], distinct[-1] + 1)
    lacking = np.count_nonzero(np.isin(span % 7, distinct % 7)) - len(distinct)  # of the open weekdays
    if lacking > _MANY_LACKING * len(distinct) and len(span) < _SPARSEST * len(distinct):
        log.warn(
            f"{log.grid.name}: {lacking:,} days have no row, and serial takes the other {len(distinct):,} as "
            'successive. If the value on those days was 0, pass per="day".'
        )


def check_repeats(log: ColumnReader) -> None:
    """Warn of rows that are there twice, in a table where most dates are there once."""
    dates = log.table.holding("timestamp")
    if len(dates) != 1 or len(log.rows) > _SMALL:
        return
    codes = log.grid.cells(dates[0], log.rows).distinct()[1]
    shared = log.rows[np.bincount(codes)[codes] > 1].tolist()
    first: dict[tuple[str, ...], int] = {}
    rows = {row: tuple(log.grid.row(row)) for row in shared if 2 * len(shared) <= len(codes)}
    again = [row for row, cells in rows.items() if first.setdefault(cells, row) != row]
    if again := [row for row in again if is_value("".join(rows[row][dates[0] :][:1]))]:
        log.warn(
            f"{log.grid.name}: the same as an earlier row, date and all: {log.grid.list_rows(again, 3)}. If "
            "they are repeats, name the columns that identify a row in the option one_per."
        )


def check_events(log: ColumnReader, moments: Timestamps) -> None:
    """Where each row is to be one arrival, notice counts in intervals, starts with ends, and order lines."""
    table, options = log.table, log.options
    if options.counts is not None:
        return
    timing, wall = [table.find(name) for name in as_list(time_columns(log))], moments.wall[:_TOP]
    regular = _evenly_spaced(wall)
    tallies = [i for i in _whole_columns(log) if i not in timing and len(set(table.top(i))) > 1]
    named = [i for i in tallies if _named(log, i, _ARRIVALS if regular else _COUNT)]
    tallies = named or [i for i in tallies if regular and not _named(log, i, _INDEX)]
    if tallies and options.rates:
        _assume_counts(log, tallies[0], regular and len(named) == 1, "arrivals counted in intervals")
    elif tallies and regular:
        log.warn(
            f"{log.grid.name}: the rows are evenly spaced, and each was read as one event. If "
            f"{table.title(tallies[0])} counts the events, add it up with the option per, or name it in the "
            "option counts for rates; if not, pass counts=0."
        )
    for column in (i for i in _free_columns(log, "text", "number") if i not in timing):
        texts, codes = log.grid.cells(column, log.rows[:_TOP]).distinct()
        name, words = table.name(column), list(map(folded, texts))
        begin, end = (next(filter(each.fullmatch, words), None) for each in (_BEGINS, _ENDS))
        if begin and end:
            log.warn(
                f"{log.grid.name}: {table.title(column)} has starts and ends, and each was read as an "
                f'arrival. Keep one kind with where="{name} = {begin}", or read durations with '
                f'start="{name} = {begin}" and end="{name} = {end}".'
            )
        tied = 3 <= len(texts) <= 0.8 * len(codes) and len(set(zip(codes, wall, strict=True))) == len(texts)
        if tied and moments.timed and not (regular or options.one_per):
            log.warn(
                f"{log.grid.name}: rows with the same {name!r} have the same time, and each was read as an "
                f'arrival. If they are the lines of one order, pass one_per="{name}".'
            )
            break


def _evenly_spaced(wall: Floats) -> bool:
    """Whether most times are one step of a minute or more apart, and have the same number of rows."""
    times, rows = np.unique(wall[~np.isnan(wall)], return_counts=True)
    steps = np.diff(times)
    even = len(times) > 5 and np.mean(steps == steps.min()) >= 0.5 and steps.min() >= 60 * SECOND
    return bool(even and np.mean(rows == np.median(rows)) > 0.9)
