"""Reading whole columns of a table, and keeping count of every row that is left out."""

import re
from collections import Counter
from itertools import compress

import numpy as np

from inputmodels.arrays import Floats, Mask
from inputmodels.errors import InputError
from inputmodels.files.options import Options, as_list
from inputmodels.files.parsing.columns import RawColumn, Rows, folded, quoted
from inputmodels.files.parsing.kinds import MISSING, MISSING_VALUE, VALUES, is_value, kind
from inputmodels.files.parsing.numbers import Numbers, marks_shown, parse_numbers, typed_numbers
from inputmodels.files.parsing.times import parse_durations
from inputmodels.files.table.base import Table
from inputmodels.files.table.layout import refuse_shifted_rows
from inputmodels.files.table.stacked import is_decoration, refuse_other_column

_MARK_NAMES = {".": "point", ",": "comma"}
_AT_LEAST = re.compile(r"(>=?|≥)\s*[\d.,]+|[\d.,]+\s*\+")


class ColumnReader:
    """The rows of a table that are being read. Readers give one value a row, NaN where it is missing.

    A *position* is a place in `rows`, which the filter has narrowed. A *row* is a place in the grid.
    """

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.grid, self.options = table, table.grid, options
        self.rows = table.rows
        self.notes, self.warnings = list(table.notes), list(table.warnings)
        self.skipped = 0
        self.censored: Mask | None = None  # for each of `rows`, once they are chosen
        self._no_data = np.zeros(self.grid.size, bool)  # repeated headers, headings and totals
        self._checked_up_to = -1

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def line(self, position: int) -> str:
        return f"{self.grid.row_word} {self.grid.line(self.rows[position])}"

    def warn_at(self, position: int, message: str) -> None:
        self.warn(f"{self.grid.place(self.rows[position])}: {message}")

    def error(self, position: int, message: str) -> InputError:
        row, seams = self.rows[position], self.table.seams
        hint = self.table.seam_hint if seams and row >= seams[0].row else ""
        return InputError(f"{self.grid.place(row)}: {message}{hint}")

    def cells(self, column: int, to_filter: bool = False) -> RawColumn:
        self.grid.require(column, self.rows)
        if not to_filter:  # a filter may be what leaves the other tables out
            refuse_other_column(self.table, column, self.rows)
        if column > self._checked_up_to:
            refuse_shifted_rows(self.table, column, self.rows)
            self._checked_up_to = column
        if column not in map(self.table.find, as_list(self.options.fill_down)):
            return self.grid.cells(column, self.rows)
        rows = self.table.rows
        whole, own = self.grid.cells(column, rows), np.arange(len(rows))
        above = np.maximum.accumulate(np.where(whole.filled(), own, 0))
        return whole.take(np.where(self.grid.blank(rows), own, above)[rows.searchsorted(self.rows)])

    def kind(self, column: int) -> str:
        """Return what most cells of the column hold: "number", "duration", "timestamp" or "text"."""
        for most in (200, len(self.rows)):
            cells = self.grid.cells(column, self.rows[:: max(1, len(self.rows) // most)])
            texts, codes = cells.distinct()
            counts: Counter[str] = Counter()
            for text, count in zip(texts, np.bincount(codes), strict=True):
                if folded(text) not in {*self.table.markers, folded(self.table.names[column])}:
                    counts[kind(text)] += int(count)
            best = max(VALUES, key=counts.__getitem__)
            if counts[best] or counts["text"]:
                enough = 1 if self.options.drop_unreadable else counts["text"]
                return best if counts[best] >= enough else "text"
        return "number"

    def numbers(self, column: int) -> Floats:
        cells = self.cells(column)
        found = parse_numbers(cells, self.options.decimal)
        remedy = "Write them alike, or say which is right with the option decimal."
        self._require_alike(column, cells, found.shown, remedy)
        # Bare numbers may stand among amounts of money, but not among percentages.
        units = {sign: row for sign, row in found.symbols.items() if sign or "%" in found.symbols}
        self._require_alike(column, cells, units, "Convert the column to one unit.")
        decimal = next(iter(found.shown), None) or self._decimal_mark(column, cells, found)
        values = found.settle(decimal)
        if "%" in found.symbols:
            self.note(f"The percentages in {self.table.title(column)} are read as fractions of 1.")
        if not np.isfinite(values).all():
            values[np.isinf(values)] = np.nan
            self.account_for(column, cells, np.isnan(values), "a number")
        for mark in {".", decimal} if self.table.markers else ():  # as Python writes it, or as the file does
            values[np.isin(values, typed_numbers(list(self.table.markers), mark))] = np.nan
        return values

    def _require_alike(self, column: int, cells: RawColumn, examples: dict[str, int], remedy: str) -> None:
        """Refuse a column that is written in two ways. `examples` has a position for each way."""
        if len(examples) > 1:
            one, other = sorted(examples.values())[:2]
            raise self.error(
                other,
                f"{quoted(cells.text(other))} in {self.table.title(column)} is not written like "
                f"{quoted(cells.text(one))} in {self.line(one)}. {remedy}",
            )

    def _decimal_mark(self, column: int, cells: RawColumn, found: Numbers) -> str:
        """Decide what 1,234 or 1.234 means in a column that does not show its decimal mark."""
        if not found.open:
            return "."
        mark = next(iter(found.open))
        other = "," if mark == "." else "."
        only_points = found.open.keys() == {"."}
        if only_points and found.ungrouped:
            return "."
        texts = (cell for row in self.table.sample for cell in row)
        beside = marks_shown(texts) if self.grid.delimiter else set()
        # In a comma-separated file, a cell such as "1,2" is as likely to be a list as a number.
        if len(beside) == 1 and not (only_points and beside == {","} == {self.grid.delimiter}):
            return beside.pop()
        if {"$", "£", "US$", "USD", "GBP"} & found.symbols.keys():
            return "."
        unsettled = np.logical_or.reduce(list(found.open.values()))
        first = int(unsettled.argmax())
        cell = f"{quoted(cells.text(first))} in {self.table.title(column)}"
        plain = np.abs(found.values[~unsettled & (np.abs(found.values) > 0)])
        hundreds = (plain >= 100).any()
        remedy = (
            f'decimal="{mark}" if the {_MARK_NAMES[mark]} is the decimal mark, '
            f'or decimal="{other}" if it parts thousands'
        )
        points = only_points and found.symbols.keys() <= {"", "%"} and beside != {","}
        if points and (self.grid.delimiter == "," or not (hundreds or self.grid.delimiter == ";")):
            return "."
        # Decimals are padded, and then 987 would be 987,000; or trimmed, and then 1,230 would be 1,23.
        padded = (found.values[unsettled] % 10 == 0).any()
        if hundreds and padded and len(found.open) == 1 and not found.ungrouped:
            decimal, meaning = other, "thousands"
        elif points and not hundreds:
            decimal, meaning = ".", "a decimal"
        else:
            whole = abs(found.values[first])
            raise self.error(first, f"{cell} can be {whole:.0f} or {whole / 1000:g}. Pass {remedy}.")
        self.warn_at(first, f"{cell} was read as {meaning}. To be sure, pass {remedy}.")
        return decimal

    def durations(self, column: int) -> Floats:
        """Return microseconds."""
        cells = self.cells(column)
        values, doubtful = parse_durations(cells, self.options.from_unit)
        if doubtful.any():
            first = int(doubtful.argmax())
            raise self.error(
                first,
                f"{quoted(cells.text(first))} in {self.table.title(column)} can be hours and minutes, or "
                'minutes and seconds. Pass from_unit="hours" or from_unit="minutes".',
            )
        self.forget_markers(cells, values)
        self.account_for(column, cells, np.isnan(values), "a duration such as 0:05:30")
        return values

    def labels(self, column: int) -> tuple[list[str], Rows]:
        """Return the column's labels, and each row's position among them: -1 where it has none."""
        texts, codes = self.cells(column).distinct()
        self._find_repeated_headers(column, texts, codes)
        absent = self.table.markers | (MISSING_VALUE if self.table.kinds[column] in VALUES else MISSING)
        no_data = self._no_data[self.rows]
        counts = np.bincount(codes[~no_data], minlength=len(texts))
        kept = np.array([folded(text) not in absent for text in texts]) & (counts > 0)
        labels = list(compress(texts, kept))
        if self.grid.guessed_encoding and (odd := [label for label in labels if not label.isascii()]):
            self.warn(
                f"{self.grid.name} is not UTF-8 and was read as {self.grid.guessed_encoding}. If the label "
                f"{quoted(odd[0])} looks wrong, give the option encoding."
            )
        return labels, np.where(no_data, -1, np.where(kept, np.cumsum(kept) - 1, -1)[codes])

    def _find_repeated_headers(self, column: int, texts: list[str], codes: Rows) -> None:
        """A label may equal its column's name, so a header is told by its other cells, or by being rare."""
        names = list(map(folded, self.table.names))
        rows = self.rows[np.array([folded(text) == names[column] != "" for text in texts])[codes]]
        for other in [i for i, name in enumerate(names) if name and i != column][:2]:
            rows = rows[self.grid.cells(other, rows).among({names[other]})]
        if self.grid.names is None and (len(names) > 1 or len(rows) <= max(1, len(self.rows) / 5)):
            self._no_data[rows] = True

    def forget_markers(self, cells: RawColumn, values: Floats) -> None:
        """Blank the cells that can be read and yet stand for "missing", such as 1900-01-01."""
        if any(map(is_value, self.table.markers)):
            values[cells.among(self.table.markers)] = np.nan

    def account_for(self, column: int, cells: RawColumn, unread: Mask, expected: str) -> None:
        """Let missing values, repeated headers and headings pass; report any other cell that was not read."""
        odd = np.flatnonzero(unread)
        repeated = {folded(self.table.names[column]), *self.table.titles}
        self.pass_over(odd[cells.take(odd).among({each for each in repeated if each and not is_value(each)})])
        odd = odd[~self._no_data[self.rows[odd]]]
        odd = odd[~cells.take(odd).among(MISSING_VALUE | self.table.markers)]
        headings = [position for position in odd[:1000] if self._is_heading(position, column)]
        if headings:
            self.pass_over(headings)
            self.warn(f"{self.grid.name}: left out as notes: {self.grid.list_rows(self.rows[headings])}.")
            odd = np.setdiff1d(odd, headings)
        if not len(odd):
            return
        listed = ", ".join(f"{self.line(i)} ({quoted(cells.text(i))})" for i in odd[:5])
        listed += f" and {len(odd) - 5:,} more" if len(odd) > 5 else ""
        if self.options.drop_unreadable:
            self.warn(f"{self.grid.name}: skipped in {self.table.title(column)} as not {expected}: {listed}.")
            return
        remedy = (
            "Correct it, or name it in the option missing if it means that there is no value. "
            "The option drop_unreadable skips every such row."
        )
        if _AT_LEAST.fullmatch(cells.text(odd[0])):
            remedy = (
                "In a frequency table, name the column of counts in the option counts. Otherwise write the "
                "number alone, and mark its row in another column for the option censored. Skipping such "
                "rows would make the input too low."
            )
        raise self.error(
            odd[0],
            f"{quoted(cells.text(odd[0]))} in {self.table.title(column)} is not {expected}. "
            + (f"In all: {listed}. " if len(odd) > 1 else "")
            + remedy,
        )

    def _is_heading(self, position: int, column: int) -> bool:
        row = self.grid.row(self.rows[position])
        if is_decoration(row):
            return True
        alone = not any(row[1:]) and self._has_several_columns()
        return alone and column == 0 and kind(row[0]) == "text" and not row[0][0].isdigit()

    def _has_several_columns(self) -> bool:
        return sum(each != "missing" for each in self.table.kinds) > 1

    def pass_over(self, which: Mask | Rows | list[int]) -> None:
        """Leave out rows that hold no observation and lack none."""
        self._no_data[self.rows[which]] = True

    def skip(self, absent: Mask | Rows, lack: str = "", remedy: str = "") -> None:
        """Count the rows that gave no value. Blank rows and repeated headers do not count."""
        rows = self.rows[absent]
        rows = np.sort(rows[~self._no_data[rows]])
        rows = rows[~self.grid.blank(rows)]
        if len(rows):
            self.skipped += len(rows)
            lines = ", ".join(str(self.grid.line(row)) for row in rows[:5]) + ", ..." * (len(rows) > 5)
            many = f"{len(rows):,} rows with {lack or 'missing values'} were"
            some = many if len(rows) > 1 else f"1 row with {lack or 'a missing value'} was"
            self.warn(f"{self.grid.name}: {some} skipped ({self.grid.row_word} {lines}).{remedy}")

    def places(self) -> Rows:
        """Return each row's place among all the table's rows of data, from 0."""
        rows = self.table.rows[~self._no_data[self.table.rows]]
        if self._has_several_columns():  # in one column, a blank is a missing value
            rows = rows[~self.grid.blank(rows)]
        return rows.searchsorted(self.rows)
