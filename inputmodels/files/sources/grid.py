"""What every source is turned into: rows of cells, and the words that point a user to one."""

from abc import ABC, abstractmethod

import numpy as np

from inputmodels.arrays import Mask
from inputmodels.errors import InputError
from inputmodels.files.parsing.columns import RawColumn, Rows, quoted

Row = list[str]

MAX_ROWS = 10_000_000
MAX_BYTES = 2_000_000_000


def limit_size(name: str, rows: int = 0, size: int = 0) -> None:
    """Refuse a source that has too many rows, or whose `size` is too many bytes."""
    if rows > MAX_ROWS or size > MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_ROWS:,} rows or {MAX_BYTES / 1e9:g} GB. Export only the "
            "columns and the period that you need; a million observations describe an input as well as all "
            "of them."
        )


def filled(row: Row) -> int:
    return sum(map(bool, row))


def column_of(rows: list[Row], column: int) -> Row:
    """Return a column's cells, with "" for a row that is too short."""
    return [row[column] if column < len(row) else "" for row in rows]


class Grid(ABC):
    """A file, a sheet or a frame as rows of cells, before anything is known of what they mean."""

    name: str
    size: int
    notes: list[str]
    warnings: list[str]
    row_word = "row"
    delimiter: str | None = None
    names: list[str] | None = None  # where the source itself says what its columns are called
    guessed_encoding: str | None = None
    typed = False  # whether a program made it, so that it has no totals unless they stand apart

    @abstractmethod
    def rows(self, start: int, stop: int) -> list[Row]:
        """Return a few rows as text."""

    @abstractmethod
    def cells(self, column: int, rows: Rows) -> RawColumn:
        """Return one column of the rows, which are in order. A row that is too short gives an empty cell."""

    def row(self, row: int) -> Row:
        return self.rows(row, row + 1)[0]

    def require(self, column: int, rows: Rows) -> None:  # noqa: B027
        """Refuse a column that cannot be read in all of these rows."""

    def files(self, rows: Rows) -> list[tuple[int, int]]:
        """Return the first and last of the table's `rows` in each file."""
        return [(rows[0], rows[-1])]

    def line(self, row: int) -> int | str:
        """Return the number by which a user finds the row."""
        return int(row) + 1

    def blank(self, rows: Rows) -> Mask:
        return np.zeros(len(rows), bool)

    def longer_than(self, width: int, rows: Rows) -> Rows:
        """Return the rows that were cut into more than `width` cells."""
        return rows[:0]

    def may_have_letters(self, rows: Rows) -> bool:
        """A very quick test that is false only if the rows hold nothing but digits and signs."""
        return True

    def place(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.line(row)}"

    def content(self, row: int) -> str:
        return quoted((self.delimiter or " | ").join(self.row(row)).rstrip(f"{self.delimiter or '|'} "))

    def list_rows(self, rows: list[int] | Rows, most: int = 5) -> str:
        listed = ", ".join(f"{self.row_word} {self.line(row)} ({self.content(row)})" for row in rows[:most])
        return listed + (f" and {len(rows) - most:,} more" if len(rows) > most else "")
