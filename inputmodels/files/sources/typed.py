"""Grids whose cells have types of their own: the sheets of a workbook, and pandas objects."""

import datetime as dt
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from inputmodels.arrays import Mask
from inputmodels.files.parsing.columns import SPACES, RawColumn, Rows, number_text
from inputmodels.files.sources.grid import Grid, limit_size

_EARLY = 1910  # a spreadsheet's date before this year may be a duration


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Number) and not isinstance(value, bool | complex | np.timedelta64)


def _text(value: Any) -> str:
    """Write a typed cell so that it reads back in only one way."""
    if isinstance(value, str):
        return value
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    if _is_number(value):
        return number_text(value)
    if isinstance(value, dt.timedelta):
        minutes, microseconds = divmod(abs(value) // dt.timedelta(microseconds=1), 60_000_000)
        sign = "-" if value < dt.timedelta(0) else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{microseconds / 1e6:09.6f}".removesuffix(".000000")
    return str(value)


def _hidden_durations(column: Sequence[Any], name: str, warnings: list[str]) -> dict[int, dt.timedelta]:
    """Find the durations of a day or more that the format h:mm hands over as dates in 1900, or in 1904."""
    dates = {row: cell for row, cell in enumerate(column) if isinstance(cell, dt.date) and cell == cell}
    if not dates or any(date.year >= _EARLY for date in dates.values()):
        return {}
    first = min(dates.values(), key=dt.date.toordinal)
    timed = first.year <= 1900 and any(isinstance(date, dt.datetime) for date in dates.values())
    if not timed and not any(isinstance(cell, dt.time | dt.timedelta) for cell in column):
        return {}
    found: dict[int, dt.timedelta] = {}
    for row, date in dates.items():
        moment = date if isinstance(date, dt.datetime) else dt.datetime.combine(date, dt.time())
        # Excel counts a 29 February 1900, which its readers turn into the 28th.
        zero = dt.datetime(1899, 12, 31 if date.toordinal() < dt.date(1900, 3, 1).toordinal() else 30)
        span = moment.replace(tzinfo=None) - (dt.datetime(1904, 1, 1) if first.year == 1904 else zero)
        found[row] = max(span, span % dt.timedelta(days=1))
        if span.days == 59 and first.year != 1904:
            warnings.append(
                f"{name}, row {row + 1}: a duration read as 59 days and some hours may be 60 days. Give its "
                "column the format [h]:mm."
            )
    return found


def _cells_of(values: Sequence[Any]) -> RawColumn:
    typed = np.array([float(value) if _is_number(value) else np.nan for value in values], float)
    texts = [_text(value) if number != number else "" for value, number in zip(values, typed, strict=True)]
    return RawColumn.of(texts, None if np.isnan(typed).all() else typed)


class SheetGrid(Grid):
    def __init__(self, sheet: Any, name: str, most_rows: int | None = None) -> None:
        self.name, self.notes, self.warnings = name, [], []
        self._rows = sheet.to_python(skip_empty_area=False, nrows=most_rows)
        self.size = len(self._rows)
        for column, cells in enumerate(zip(*self._rows, strict=True)):
            for row, span in _hidden_durations(cells, name, self.warnings).items():
                self._rows[row][column] = span
        # A date or a label merged down several rows holds for each. A number would be counted again.
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            if left == right and top < self.size and left < len(self._rows[top]):
                for row in self._rows[top + 1 : bottom + 1]:
                    row[left] = "" if _is_number(self._rows[top][left]) else self._rows[top][left]

    def rows(self, start: int, stop: int) -> list[list[str]]:
        return [[_text(value).strip(SPACES) for value in row] for row in self._rows[start:stop]]

    def cells(self, column: int, rows: Rows) -> RawColumn:
        return _cells_of([self._rows[row][column] for row in rows.tolist()])

    def blank(self, rows: Rows) -> Mask:
        return np.array([all(value == "" for value in self._rows[row]) for row in rows.tolist()], bool)


class FrameGrid(Grid):
    """A DataFrame, Series or Index. An index that has a name or holds dates is a column after the others."""

    names: list[str]
    typed = True

    def __init__(self, source: Any, name: str | None = None) -> None:
        self.name, self.notes, self.warnings = name or f"The {type(source).__name__}", [], []
        self.size = len(source)
        limit_size(self.name, self.size)
        if not hasattr(source, "iloc"):
            source = source.to_series().reset_index(drop=True)
        frame = (
            source if source.ndim == 2 else source.to_frame("values" if source.name is None else source.name)
        )
        self._columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
        for position, column in enumerate(self._columns):
            if column.dtype == object and (spans := _hidden_durations(column, self.name, self.warnings)):
                self._columns[position] = column.copy()
                self._columns[position].iloc[list(spans)] = list(spans.values())
        self.names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
        for level, label in enumerate(frame.index.names):
            index = frame.index.get_level_values(level)
            if (label is not None or index.dtype.kind == "M") and str(label) not in self.names:
                self._columns.append(index.to_series())
                self.names.append("index" if label is None else str(label))

    def rows(self, start: int, stop: int) -> list[list[str]]:
        columns = [column.iloc[start:stop].tolist() for column in self._columns]
        return [[_text(value).strip(SPACES) for value in row] for row in zip(*columns, strict=True)]

    def cells(self, column: int, rows: Rows) -> RawColumn:
        series = self._columns[column].iloc[rows]
        if series.dtype.kind in "iuf":
            nothing = np.zeros(len(rows), np.int32)
            return RawColumn(b"", nothing, nothing, series.to_numpy(float, na_value=np.nan))
        if series.dtype.kind == "M" and series.dt.tz is None:
            texts = series.to_numpy("datetime64[us]").astype("S32")
            starts = 32 * np.arange(len(texts))
            return RawColumn(texts.tobytes(), starts, starts + np.strings.str_len(texts))
        hashable = series.astype(object).map(lambda v: str(v) if isinstance(v, list | dict) else v)
        codes, distinct = hashable.factorize()
        return _cells_of([*distinct, None]).take(codes)
