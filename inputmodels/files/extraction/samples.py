"""From a table and the options to the observations that they ask for."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.arrays import Floats, Mask
from inputmodels.errors import InputError, choices_hint
from inputmodels.files.extraction import suspicions
from inputmodels.files.extraction.durations import elapsed
from inputmodels.files.extraction.filters import apply_filter, censored_rows
from inputmodels.files.extraction.frequencies import rate_table_times, read_bins, read_counts, row_interval
from inputmodels.files.extraction.gaps import gaps
from inputmodels.files.extraction.groups import (
    Parts,
    calendar_labels,
    group_numbers,
    groups,
    is_calendar,
    is_finer,
    require_calendar,
)
from inputmodels.files.extraction.periods import periods, warn_of_partial_periods, warn_of_repeated_periods
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.time_zones import Timestamps
from inputmodels.files.extraction.timestamps import AmbiguousDatesError, event_times, time_columns
from inputmodels.files.extraction.values import Found, read_across, read_columns, value_columns
from inputmodels.files.options import PERIODS, Options, as_list
from inputmodels.files.parsing.columns import Rows, folded
from inputmodels.files.parsing.times import DAY
from inputmodels.files.sources.open import open_grids
from inputmodels.files.table.base import Table
from inputmodels.files.table.joined import join
from inputmodels.files.table.layout import find_table


@dataclasses.dataclass
class Sample:
    """What was read.

    Attributes:
        values: the observations. For arrival rates, the arrival times in microseconds since 1970.
        parts: for a split input, the parts' names and the part of each observation.
        columns: for whole rows, each column's values; `values` is the first of them.
        days: for arrival rates, the starts of the days on which arrivals were watched for.
        censored: true where the real value is at least the one seen.
        counts: how often each value was seen. For arrival rates, the arrivals in the interval that starts
            at each value.
        upper: the upper edges of binned rows, whose `values` are the lower edges. The last may be infinite.
        interval: the seconds that one row covers, for arrival rates from counts.
    """

    log: ColumnReader
    values: NDArray[Any]
    unit: str | None = None
    parts: Parts | None = None
    columns: dict[str, NDArray[Any]] | None = None
    days: Floats | None = None
    censored: Mask | None = None
    counts: NDArray[Any] | None = None
    upper: Floats | None = None
    interval: float | None = None

    def take(self, which: Rows | Mask) -> "Sample":
        """Return some of the observations, each with what is known of it."""
        arrays = {name: getattr(self, name) for name in ("values", "censored", "counts", "upper")}
        taken = {name: array[which] for name, array in arrays.items() if array is not None}
        if self.parts:
            taken["parts"] = self.parts[0], self.parts[1][which]
        if self.columns:
            taken["columns"] = {name: values[which] for name, values in self.columns.items()}
        return dataclasses.replace(self, **taken)


def open_table(source: Any, options: Options) -> Table:
    name, grids = open_grids(source, options)
    tables = [find_table(grid, options) for grid in grids]
    return tables[0] if len(tables) == 1 else join(name, tables, options)


def read_sample(table: Table, options: Options, serial: bool = False) -> Sample:
    """With `serial`, the observations come in order of time, where the rows have one."""
    uses = (options.gaps, options.per, options.rates, options.by, options.where, options.censored, serial)
    if options.time is not None and not any((*uses, options.one_per, options.start)):
        raise InputError("The option time needs the option gaps or per or rates or by or where or serial.")
    try:
        return _read(table, options, serial)
    except AmbiguousDatesError as doubt:
        # It does not matter which is the day if the answer is the same, as for gaps within a day.
        try:
            one, *others = (
                _read(table, dataclasses.replace(options, date_order=each), serial) for each in doubt.orders
            )
        except InputError:
            raise doubt from None
        calendar = options.rates or (options.by and is_calendar(one.log, options.by))
        if calendar or not all(np.array_equal(one.values, other.values) for other in others):
            raise
        one.log.warnings = [
            each for each in one.log.warnings if all(each in other.log.warnings for other in others)
        ]
        return one


def _read(table: Table, options: Options, serial: bool) -> Sample:
    log = ColumnReader(table, options)
    suspicions.check_groups(log)
    apply_filter(log)
    if options.one_per is not None:
        _keep_one_row_each(log)
    sample = _arrivals(log) if options.rates else _values(log, serial)
    if not len(sample.values):
        raise InputError(
            f"{table.grid.name} gives no observations: {log.skipped:,} rows were skipped, and none is left. "
            "Check the column and the options."
        )
    return sample


def _keep_one_row_each(log: ColumnReader) -> None:
    """Keep the first row of each group of `one_per`: the earliest, where the rows' times are what is read."""
    options, names = log.options, as_list(log.options.one_per)
    moments = event_times(log) if options.gaps or options.rates or options.per in PERIODS else None
    group = group_numbers(log, names, moments)
    log.skip(group < 0)
    order = np.argsort(moments.utc, kind="stable") if moments and moments.dated else np.arange(len(group))
    order = order[group[order] >= 0]
    if not len(order):
        raise InputError(f"{log.grid.name}: no row has a value for one_per. Choose another column.")
    log.rows = np.sort(log.rows[order[np.unique(group[order], return_index=True)[1]]])
    log.note(f"One row for each {' and '.join(map(repr, names))} leaves {len(log.rows):,} of {len(group):,}.")


def _arrivals(log: ColumnReader) -> Sample:
    table_times = rate_table_times(log) if log.options.counts else None
    moments = event_times(log) if table_times is None else Timestamps(table_times, table_times)
    suspicions.check_events(log, moments)
    counts = read_counts(log)
    known = ~np.isnan(moments.wall if counts is None else moments.wall + counts)
    log.skip(~known)
    sample = Sample(log, moments.wall[known], log.options.unit or "seconds")
    if table_times is None:
        counted = dataclasses.replace(moments, wall=np.where(known, moments.wall, np.nan))
        sample.days = periods(log, counted, "day")[0]
        require_calendar(log, moments, str(log.options.rates).split("-")[-1])
    else:
        sample.days = np.unique(sample.values // DAY * DAY)
    if counts is not None:
        sample.counts, sample.interval = _narrowed(counts[known]), row_interval(log, sample.values)
        log.note(f"Each row holds the arrivals of {sample.interval / 60:,g} minutes.")
    return sample


def _values(log: ColumnReader, serial: bool) -> Sample:
    options = log.options
    if not any((options.start, options.gaps, options.per, options.across, options.columns, options.cycle)):
        suspicions.check_frequencies(log)
    log.censored = None if options.censored is None else censored_rows(log)
    counts = read_counts(log)
    names, found, upper = _observations(log)
    positions, unit = found[0].positions, found[0].unit
    if log.censored is not None:  # as one more column, so that a total is censored if one of its terms is
        found.append(Found(log.censored[positions], positions))
    if options.per in PERIODS:
        columns, parts = _period_totals(log, found)
    else:
        columns = [each.values for each in found]
        if options.per:
            positions, columns = _group_totals(log, found)
        parts = _parts(log, positions)
    censored = None if log.censored is None else columns.pop() > 0
    columns = list(map(_narrowed, columns))
    whole_rows = dict(zip(names, columns, strict=True)) if options.columns else None
    sample = Sample(log, columns[0], unit, parts, whole_rows, censored=censored, upper=upper)
    if options.per in PERIODS or (counts is None and parts is None and not serial):
        return sample
    lacking = np.zeros(len(positions), bool) if parts is None else parts[1] < 0
    if counts is not None:
        lacking |= np.isnan(counts[positions])
        sample.counts = np.nan_to_num(counts[positions]).astype(np.int64)
    log.skip(np.unique(positions[lacking]))
    kept: Rows = np.flatnonzero(~lacking if sample.counts is None else ~lacking & (sample.counts > 0))
    return sample.take(_in_time_order(log, positions, kept) if serial and time_columns(log) else kept)


def _observations(log: ColumnReader) -> tuple[list[str], list[Found], Floats | None]:
    """Return the names of the columns of values, if such are read; what each row gives; and upper edges."""
    options = log.options
    if options.start is not None:
        return [], [elapsed(log)], None
    if options.across:
        return [], [read_across(log)], None
    if options.gaps:
        suspicions.check_events(log, moments := event_times(log))
        return [], [gaps(log, moments)], None
    if _counts_rows(log):
        return [], [Found(np.ones(len(log.rows)), np.arange(len(log.rows)))], None
    columns = value_columns(log)
    if options.counts and log.table.find(options.counts) in columns:
        raise InputError("The options column and counts name the same column. Name the values in column.")
    if options.counts and (bins := read_bins(log, columns[0])):
        return [], [bins[0]], bins[1]
    found = read_columns(log, columns)
    if options.per and any(each.values.dtype == object for each in found):
        raise InputError(
            f"{log.grid.name}: per adds up a column of numbers, and this one holds text. Leave column out to "
            "count the rows."
        )
    if not (options.columns or options.censored or found[0].values.dtype == object):
        suspicions.check_censoring(log, columns[0])
    if not (options.per or options.one_per):
        suspicions.check_repeats(log)
    return list(map(log.table.name, columns)), found, None


def _counts_rows(log: ColumnReader) -> bool:
    options = log.options
    return bool(options.per and not options.columns and options.column in (None, time_columns(log)))


def _in_time_order(log: ColumnReader, positions: Rows, kept: Rows) -> Rows:
    """Sort `kept` by time. A row with no time stays behind the row above it."""
    moments = event_times(log)
    if not moments.dated:
        return kept
    suspicions.check_series(log, moments, moments.wall[positions[kept]])
    times = moments.utc[positions[kept]]
    times = times[np.maximum.accumulate(np.where(np.isnan(times), 0, np.arange(len(times))))]
    if (np.diff(times) < 0).any():
        log.note("The values were put in order of time.")
    return kept[np.argsort(times, kind="stable")]


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Return whole numbers as integers."""
    if values.dtype == object or not len(values):
        return values
    with np.errstate(invalid="ignore"):  # a number too large for an integer fails the comparison
        whole = values.astype(np.int64)
    return whole if (whole == values).all() else values


def _parts(log: ColumnReader, positions: Rows) -> Parts | None:
    """Return the parts that `cycle` or `by` asks for, and the part of each position, or -1."""
    options = log.options
    if options.cycle:  # counted in the file, so that a skipped row keeps its place
        return list(range(options.cycle)), log.places()[positions] % options.cycle
    if options.by is None:
        return None
    labels, codes = groups(log, options.by)
    return labels, codes[positions]


def _group_totals(log: ColumnReader, found: list[Found]) -> tuple[Rows, list[NDArray[Any]]]:
    """Add the rows up by the column that `per` names. Return each group's first row too."""
    name, positions = str(log.options.per), found[0].positions
    if not (log.table.has(name) or name.isdecimal()):
        raise InputError(f"per cannot be {name!r}. {choices_hint(name, [*PERIODS, *log.table.names])}")
    codes = groups(log, name)[1][positions]
    log.skip(positions[codes < 0])
    used, firsts = np.unique(codes, return_index=True)
    firsts = np.sort(firsts[used >= 0])
    return positions[firsts], [_sums(codes, each.values)[codes[firsts]] for each in found]


def _period_totals(log: ColumnReader, found: list[Found]) -> tuple[list[NDArray[Any]], Parts | None]:
    """Add the rows up by period. Split by a column, each part has every period."""
    options, period, positions = log.options, log.options.per or "", found[0].positions
    moments = event_times(log)
    if options.start is None and _counts_rows(log):
        suspicions.check_events(log, moments)
    starts, slots = periods(log, moments, period)
    warn_of_partial_periods(log, moments, starts, period)
    count, parts = len(starts), None
    if options.by is not None and is_calendar(log, options.by):
        part = folded(options.by)
        if is_finer(part, period):
            raise InputError(f"Totals a {period} cannot be split by {part}. Choose a shorter period for per.")
        parts = calendar_labels(starts, part)
    elif options.by is not None:
        labels, codes = groups(log, options.by)
        slots = np.where((codes < 0) | (slots < 0), -1, codes * count + slots)
        parts = labels, np.repeat(np.arange(len(labels)), count)
        count *= len(labels)
    own = slots[positions]
    log.skip(positions[own < 0])
    if options.column is not None and not _counts_rows(log):
        warn_of_repeated_periods(log, slots, count, period)
    return [_sums(own, each.values, count) for each in found], parts


def _sums(codes: Rows, values: Floats, count: int = 0) -> NDArray[Any]:
    """Add up the values that have each code, from 0."""
    return np.bincount(codes + 1, values, count + 1)[1:]
