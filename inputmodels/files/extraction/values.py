"""Observations that stand in the cells as they are: down a column, or across the rows."""

import re
from calendar import month_name
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inputmodels.arrays import Floats, Mask
from inputmodels.errors import InputError, choices_hint
from inputmodels.files.extraction.filters import grouping_columns
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.options import SECONDS, as_list
from inputmodels.files.parsing.columns import Rows, folded, gist, quoted
from inputmodels.files.parsing.kinds import is_value, kind
from inputmodels.files.parsing.times import SECOND
from inputmodels.files.sources.grid import filled
from inputmodels.files.table.base import Table
from inputmodels.files.table.totals import names_a_summary
from inputmodels.structured import WEEKDAYS

_SENTINELS = (-1, -99, -999, -9999, -99999, 999, 9999, 99999, 999999)
_PERIOD = re.compile(
    rf"\d|^({'|'.join(f'{n[:3]}({n[3:]})?' for n in [*month_name[1:], *WEEKDAYS])})\b".lower()
)
_KEY = re.compile(r"(.*[ _])?(id|no\.?|nr\.?|number|#|code|sku|part|item|year|week|day)")


class Found(NamedTuple):
    """Observations, the position among the log's rows that each comes from, and their unit if it is known."""

    values: NDArray[Any]
    positions: Rows
    unit: str | None = None


def in_unit(log: ColumnReader, spans: Floats, plain: bool) -> tuple[Floats, str | None]:
    """Convert microseconds, or `plain` numbers in the option from_unit, to the option unit."""
    unit, source = log.options.unit, log.options.from_unit
    if not plain:
        return spans / (SECONDS[unit or "seconds"] * SECOND), unit or "seconds"
    if unit is None:
        return spans, source
    if source not in SECONDS:
        raise InputError(
            f"{log.grid.name}: the values are bare numbers. To convert them to {unit}, say what they are in, "
            'as in from_unit="seconds". If they are in that unit already, leave unit out.'
        )
    return spans * SECONDS[source] / SECONDS[unit], unit


def without_negatives(log: ColumnReader, found: Found, what: str, remedy: str = "") -> Found:
    negative = found.values < 0
    if not negative.any():
        return found
    rows = np.sort(log.rows[found.positions[negative]])
    if not log.options.drop_negative:
        first = np.flatnonzero(negative)[found.positions[negative].argmin()]
        more = f" ({len(rows):,} rows in all)" if len(rows) > 1 else ""
        raise log.error(
            found.positions[first],
            f"the {what} is negative, {found.values[first]:.6g} {found.unit or 'units'}, in "
            f"{log.grid.content(rows[0])}{more}. Correct it, or skip such rows with the option "
            f"drop_negative.{remedy}",
        )
    log.skipped += len(rows)
    log.warn(f"{log.grid.name}: skipped for a negative {what}: {log.grid.list_rows(rows)}.")
    return Found(found.values[~negative], found.positions[~negative], found.unit)


def only_column(table: Table, other_than: int | None = None) -> int | None:
    """Return the column that must be meant: the only one, or the only numbers that do not count the rows."""
    used = [i for i, each in enumerate(table.kinds) if each != "missing" and i != other_than]
    if len(used) == 1 or len(table.names) == 1:
        return used[0] if used else 0
    numeric = [i for i in table.holding("number", "duration") if i in used and not table.counts_rows(i)]
    return numeric[0] if len(numeric) == 1 else None


def value_columns(log: ColumnReader) -> list[int]:
    options, table = log.options, log.table
    if len(as_list(options.column)) > 1:
        raise InputError(
            "A pair of columns is a date and a time, for gaps, per or rates. For whole rows use columns."
        )
    columns = [table.find(name) for name in as_list(options.columns or options.column)]
    if len(set(columns)) < len(columns):
        raise InputError(f"columns names one column twice: {options.columns!r}.")
    if columns:
        return columns
    column = only_column(table, table.find(options.counts) if options.counts else None)
    if column is None:
        names = [table.name(i) for i, each in enumerate(table.kinds) if each != "missing"]
        raise InputError(
            f"{table.grid.name} has several columns. Say which to read, or read them all, row by row, with "
            f"the option across. {choices_hint('', names)}"
        )
    log.note(f"Reading {table.title(column)}.")
    return [column]


def read_across(log: ColumnReader) -> Found:
    """Read row by row. The empty cells that end a row are not missing values."""
    table = log.table
    if ends := [table.find(name) for name in as_list(log.options.column)]:
        columns = list(range(min(ends), max(ends) + 1 if len(ends) == 2 else len(table.names)))
    else:
        columns = _columns_across(log)
    if not columns or any(log.kind(column) == "text" for column in columns):
        raise InputError(
            f"{log.grid.name}: across reads numbers. Give their first and last column in column."
        )
    log.note(f"Reading row by row, from {table.title(columns[0])} to {table.title(columns[-1])}.")
    read = [_read_column(log, column) for column in columns]
    values = np.column_stack([each for each, _, _ in read])
    present = ~np.isnan(values)
    written = np.column_stack([log.cells(column).filled() for column in columns])
    inside = np.logical_or.accumulate(written[:, ::-1], axis=1)[:, ::-1]
    log.skip((inside & ~present).any(axis=1), "a missing cell", " Their other cells were read.")
    found = Found(values[present], np.nonzero(present)[0], read[0][2])
    return without_negatives(log, found, "value") if found.unit or log.options.drop_negative else found


def _columns_across(log: ColumnReader) -> list[int]:
    table, names = log.table, list(map(folded, log.table.names))
    numeric = table.holding("number", "duration")
    periods = [i for i in numeric if _PERIOD.search(names[i])]
    numeric = periods if 2 * len(periods) > len(numeric) else numeric
    others = {*grouping_columns(log), *(i for i, name in enumerate(names) if names_a_summary(name))}
    others |= {i for i, name in enumerate(names) if _KEY.fullmatch(name)}
    if any(names) and 0 not in periods and len(table.sample) > 2 and table.counts_rows(0):
        others.add(0)
    numeric = [i for i in numeric if i not in others]
    between = range(min(numeric, default=0), max(numeric, default=-1) + 1)  # text among them is refused
    return [i for i in between if i not in others]


def read_columns(log: ColumnReader, columns: list[int]) -> list[Found]:
    """Read the columns, in the rows where each has a value."""
    read = [_read_column(log, column) for column in columns]
    absent = np.logical_or.reduce([each for _, each, _ in read])
    positions: Rows = np.flatnonzero(~absent)
    if len(columns) == 1 and 0 < len(positions) < len(absent):
        _end_short_column(log, columns[0], positions)
    log.skip(absent)
    for values, _, unit in read:
        if unit or (log.options.drop_negative and values.dtype != object):
            found = Found(values[positions], positions, unit)
            positions = without_negatives(log, found, "duration" if unit else "value").positions
    return [Found(values[positions], positions, unit) for values, _, unit in read]


def _end_short_column(log: ColumnReader, column: int, present: Rows) -> None:
    """Pass over the empty cells under the shorter of lists that stand side by side.

    Where a date or a label names each row, the rows are records, and those cells are missing values.
    """
    table, below = log.table, np.arange(present[-1] + 1, len(log.rows))
    lists = [i for i in table.holding("number", "duration") if i != column and not table.counts_rows(i)]
    if not len(below) or not lists or table.holding("timestamp") or set(table.holding("text")) - {column}:
        return
    by_chance = (1 - len(present) / below[0]) ** len(below) > 1e-3  # as the cells above are missing
    if not by_chance and not log.cells(column).take(below).filled().any():
        log.pass_over(below)
        log.note(f"The last {len(below):,} rows are below the end of {table.title(column)}.")


def _read_column(log: ColumnReader, column: int) -> tuple[NDArray[Any], Mask, str | None]:
    """Return a value for each row, which rows have none, and the unit of a duration."""
    holds = "text" if log.options.labels else log.kind(column)
    if holds == "text":
        return (*_labels(log, column), None)
    if holds == "timestamp":
        raise InputError(
            f"{log.grid.name}: {log.table.title(column)} holds dates or timestamps. Say what to take from "
            "them with the option gaps, per or rates, or with start and end."
        )
    values = log.durations(column) if holds == "duration" else log.numbers(column)
    drop_totals(log, column, values)
    if holds == "number":
        _warn_of_sentinels(log, column, values)
        if log.options.columns or log.options.per:  # the units are then those of the durations and the clock
            return values, np.isnan(values), None
        if log.options.from_unit == "hhmm":
            log.warn(
                f'{log.grid.name}: from_unit="hhmm" is for start, end and gaps, so a value such as 130 in '
                f"{log.table.title(column)} is not read as 1:30. Write durations with a colon."
            )
    values, unit = in_unit(log, values, plain=holds == "number")
    return values, np.isnan(values), unit


def drop_totals(log: ColumnReader, column: int, values: Floats) -> None:
    """Blank the last value of each file, if it is the sum of the others."""
    for first, last in log.grid.files(log.table.rows) if log.options.footer != 0 else ():
        low, high = log.rows.searchsorted([first, last + 1])
        if high > low and log.rows[high - 1] == last and _is_total(log, column, last, values[low:high]):
            values[high - 1] = np.nan
            log.pass_over([high - 1])


def _is_total(log: ColumnReader, column: int, last: int, values: Floats) -> bool:
    """Whether a row with no date or number of its own holds the total. It warns if it does, or may."""
    grid, table, total, others = log.grid, log.table, values[-1], values[:-1]
    error = abs(np.nansum(others) - total)
    if not (len(others) and total > 0 and error <= 1e-3 * total) or others[-1] > total:
        return False
    row, above = grid.row(last), grid.row(last - 1)
    apart = filled(row) < table.usual or (not "".join(above).strip("-=_") and not grid.typed)
    exact, terms = error <= 1e-9 * total, np.count_nonzero(others > 0)
    numbered = any(table.counts_rows(i) and cell.isdecimal() for i, cell in enumerate(row) if i != column)
    fewest = 2 if apart and exact else 8  # terms, for the sum to be no chance
    if (grid.typed and not apart) or terms < fewest or numbered or "timestamp" in map(kind, row):
        return False
    # The values may have been rounded after they were added. Counts are not, so their total is exact.
    step = next((10.0**-k for k in range(9) if np.nanmax(abs(values.round(k) - values)) < 1e-10), 0)
    sure = exact or (error <= step * np.sqrt(terms) and (apart or step < 1))
    start = f"{grid.place(last)}: {grid.content(last)} was"
    cause = f"its value in {table.title(column)} is {'' if sure else 'near '}the total of those above"
    if sure and not log.options.footer:
        log.warn(f"{start} left out, as {cause}. Pass footer=0 to keep it.")
        return True
    log.warn(
        f"{start} read as data, though {cause}. Pass footer={(log.options.footer or 0) + 1} to leave it out."
    )
    return False


def _warn_of_sentinels(log: ColumnReader, column: int, values: NDArray[Any]) -> None:
    for extreme in {np.fmin.reduce(values), np.fmax.reduce(values)} & set(_SENTINELS):
        others = values[(values != extreme) & ~np.isnan(values)]
        if len(others) >= 10 and (others.min() > 0 > extreme or abs(extreme) > 5 * np.abs(others).max()):
            log.warn_at(
                int(np.argmax(values == extreme)),
                f"{extreme:.0f} in {log.table.title(column)} is unlike the other values. If it stands for no "
                f"value, pass missing={extreme:.0f}.",
            )


def _labels(log: ColumnReader, column: int) -> tuple[NDArray[Any], Mask]:
    labels, codes = log.labels(column)
    title = log.table.title(column)
    counts = np.bincount(codes[codes >= 0], minlength=len(labels))
    numeric = np.array([is_value(label) for label in labels], bool)
    nearly = np.array([bool(re.match(r"\W{0,3}\d", label)) for label in labels], bool)
    if not log.options.labels:
        if numeric.any():
            number, text = (int(np.argmax((codes >= 0) & each[codes])) for each in (numeric, ~numeric))
            raise log.error(
                text,
                f"{quoted(labels[codes[text]])} in {title} is text, and {quoted(labels[codes[number]])} in "
                f"{log.line(number)} is not. Name text that means no value in the option missing, or pass "
                "drop_unreadable to skip all text, or labels if these are all categories.",
            )
        if 2 * counts[nearly].sum() > counts.sum():
            first = int(np.argmax((codes >= 0) & nearly[codes]))
            raise log.error(
                first,
                f"{quoted(labels[codes[first]])} in {title} is not a number, a duration or a date that can "
                "be read. Check the options delimiter and decimal, or pass labels if these are categories.",
            )
    spellings: dict[str, str] = {}
    for label in labels:
        if spellings.setdefault(gist(label), label) != label:
            log.warn(
                f"{log.grid.name}: {title} has both {spellings[gist(label)]!r} and {label!r}. They count "
                "as two labels."
            )
            break
    if len(labels) > 20 and len(labels) > 0.8 * counts.sum():
        log.warn(f"{log.grid.name}: nearly every label in {title} is different. Is it the right column?")
    truths = set(map(folded, labels)) <= {"true", "false"}
    typed = [folded(label) == "true" for label in labels] if truths else labels
    return np.array([*typed, None], object)[codes], codes < 0
