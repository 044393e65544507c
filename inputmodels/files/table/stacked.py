"""Other tables under the first, which must not be taken for more of its data.

A row that begins one is blank, or has text where the first table has values. Those *suspects* are found
with arrays, and only the rows round them are looked at one by one.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile, zip_longest

import numpy as np

from inputmodels.errors import InputError
from inputmodels.files.parsing.columns import Rows, folded, quoted
from inputmodels.files.parsing.kinds import VALUES, is_value, kind
from inputmodels.files.sources.grid import Row, column_of, filled
from inputmodels.files.table.base import Seam, Table
from inputmodels.files.table.header import is_units
from inputmodels.files.table.totals import Totals, end_of_content, is_statistic

_REACH = 8  # rows of blanks and titles between two tables
_MOST = 250  # suspects of each sort that are looked at, from each end of the table
_DECORATION = re.compile(r"# |#[a-z]|// ?\w|[-=_]{4,}$")


def find_seams(table: Table) -> None:
    """Give the table its seams, warn of them, and leave out their titles and headers."""
    grid, finder = table.grid, _Finder(table)
    table.seams = finder.seams()
    if table.options.footer is not None or table.options.drop_unreadable:  # the user has chosen the rows
        table.seams = [seam._replace(no_data=()) for seam in table.seams]
    if table.seams:
        first, *others = table.seams
        remedy = _remedy(table, first)
        more = f" Others begin at {grid.list_rows([seam.row for seam in others], 3)}." if others else ""
        table.warnings.append(
            f"{grid.place(first.row)} ({grid.content(first.row)}) seems to begin a second table, which is "
            f"read as more of the first. If that is wrong, pass {remedy}{more}"
        )
        table.seam_hint = (
            f" A second table seems to begin at {grid.row_word} {grid.line(first.row)}. Pass {remedy}"
        )
    if statistics := finder.statistics():
        table.warnings.append(
            f"{grid.name}: read as data, though each seems to sum up the table above it: "
            f"{grid.list_rows(statistics)}. Delete such rows, or filter them with the option where."
        )
    table.leave_out([row for seam in table.seams for row in seam.no_data] + finder.numeric_headers())


def refuse_other_column(table: Table, column: int, rows: Rows) -> None:
    """Refuse to read a column on into a table that calls it something else."""
    grid = table.grid
    for seam in table.seams:
        if seam.header is None or not seam.no_data:
            continue
        name = column_of([grid.row(seam.header)], column)[0]
        renamed = folded(name) != folded(table.names[column])
        if renamed and grid.cells(column, rows[rows > seam.header]).as_text().where(bool).any():
            raise InputError(
                f"{grid.place(seam.row)} ({grid.content(seam.row)}) begins another table, which has "
                f"{quoted(name)} in place of {table.title(column)}. Pass {_remedy(table, seam)} "
                "If it is all one table, pass footer=0."
            )


def _remedy(table: Table, seam: Seam) -> str:
    """Name the footer that leaves out the seam, all below it, and the totals just above it."""
    grid, first = table.grid, int(table.rows[0])
    footer = table.end - Totals(table, end_of_content(grid, first, seam.row)).foot(first)
    below = "" if seam.header is None else f" or header={grid.line(seam.header)} to start there"
    return f"footer={footer} to stop above it{below}, or give each table a file or sheet of its own."


class _Finder:
    def __init__(self, table: Table) -> None:
        self.grid, self.table = table.grid, table
        self._names, self._valued = _words(table.names), table.holding(*VALUES)
        self._first, self._stop = int(table.rows[0]), int(table.rows[-1]) + 1

    def seams(self) -> list[Seam]:
        found = {seam.row: seam for start in self._starts if (seam := self._seam_at(start))}
        return [found[row] for row in sorted(found)]

    def statistics(self) -> list[int]:
        """Return the rows such as "Average,3.5" that end one of several exports that were joined."""
        ends = [start - 1 for start in self._starts if is_statistic(self.grid.row(start - 1))]
        return [end for end in ends if self._names in map(_words, self.grid.rows(end, end + _REACH))]

    def numeric_headers(self) -> list[int]:
        """Return the rows that repeat a header such as "region,2023,2024", whose years pass for values."""
        return [row for row in self._named_rows.tolist() if _words(self.grid.row(row)) == self._names]

    @cached_property
    def _starts(self) -> list[int]:
        """The suspects, each moved up to the first of the blank rows and titles above it."""
        table, starts = self.table, set()
        if (self._valued or len(table.names) > 1) and self.grid.may_have_letters(table.rows):
            for suspect in self._suspects():
                start = suspect
                while start > max(self._first, suspect - _REACH) and self._is_lead(self.grid.row(start - 1)):
                    start -= 1
                starts.add(start)
        return sorted(starts - {self._first})

    def _suspects(self) -> Iterator[int]:
        table, grid = self.table, self.grid
        fullest = max(self._valued, key=lambda i: sum(map(is_value, table.top(i)[:20])), default=None)
        if fullest is None:
            odd = table.rows[grid.cells(0, table.rows).where(lambda shape: not shape)]
        else:
            cells = grid.cells(fullest, table.rows)
            unlike = np.flatnonzero(~cells.edged_by_digit())
            odd = table.rows[unlike[~cells.take(unlike).where(is_value)]]
        blank = grid.blank(odd)
        rest = odd[~blank]
        worded = np.zeros(len(rest), bool)
        for column in self._valued if len(rest) else ():
            worded |= grid.cells(column, rest).where(self._is_word)
        for rows in (odd[blank], rest[worded], self._named_rows):
            yield from {*rows[:_MOST].tolist(), *rows[-_MOST:].tolist()}

    @cached_property
    def _named_rows(self) -> Rows:
        """Under a header that has values, the rows that have its first word in the same place."""
        names, rows = self.table.names, self.table.rows
        column = next((i for i, name in enumerate(names) if kind(name) == "text"), None)
        if column is None or not any(map(is_value, names)):
            return rows[:0]
        return rows[self.grid.cells(column, rows).among({self._names[column]})]

    def _seam_at(self, start: int) -> Seam | None:
        window = enumerate(self.grid.rows(start, min(start + 2 * _REACH, self._stop)), start)
        rows = {at: row for at, row in window if not _is_spacing(row)}
        titles = list(takewhile(lambda at: self._is_title(rows[at]), rows))
        body = list(rows)[len(titles) :]
        if not body:
            return None
        begins, cells, above = next(iter(rows)), rows[body[0]], self.grid.row(start - 1)
        if _words(above) == self._names and is_units(rows[begins]):
            return None
        if _words(cells) == self._names:  # exports that were joined repeat their header, and their titles
            if all(folded("".join(rows[at])) in self.table.titles for at in titles):
                return None
            return Seam(begins, body[0], (*titles, body[0]))
        if self._is_header(cells, [rows[at] for at in body[1:]]):
            # Not set apart, "Monday,closed" may as well be a row with a word for a missing value.
            words = {cell for column, cell in enumerate(cells) if column in self._valued and cell}
            sure = body[0] > start or len(words) > 1 or bool(set(_words(cells)) & set(self._names) - {""})
            return Seam(begins, body[0], (*titles, body[0]) if sure else ())
        if titles and filled(cells) == 1:  # a table of one column, whose header looks like a title
            return Seam(begins, titles[-1]) if begins > start or self.table.usual > 1 else None
        unlike = len(body) > 1 and all(_differs(rows[at], above) for at in body[:2])
        return Seam(begins) if titles or (begins > start and unlike) else None

    def _is_word(self, cell: str) -> bool:
        return kind(cell) == "text" and folded(cell) not in self.table.markers

    def _is_lead(self, row: Row) -> bool:
        return _is_spacing(row) or self._is_title(row)

    def _is_title(self, row: Row) -> bool:
        text = "".join(row)
        lone = filled(row) == 1 and self._is_word(text) and re.search(r"^[^\W\d]|[^\W\d]{3}", text)
        return bool(lone) and _words(row) != self._names and not self._has_a_label(row)

    def _is_header(self, row: Row, below: list[Row]) -> bool:
        """Whether the row has a name of the first table's, or else only words, some of them above values."""
        in_place = any(kind(a) == "text" and a == b for a, b in zip(_words(row), self._names, strict=False))
        if any(map(is_value, row)):
            return in_place and any(map(is_value, self.table.names))
        if self._has_a_label(row):
            return False
        columns = zip_longest(*below, fillvalue="")
        under = [next((cell for cell in column if kind(cell) != "missing"), "") for column in columns]
        return in_place or any(self._is_word(a) and is_value(b) for a, b in zip(row, under, strict=False))

    def _has_a_label(self, row: Row) -> bool:
        """Whether a word of the row is also in its column in a row of data, so that this is one too."""
        return any(cell in labels for cell, labels in zip(row, self._labels, strict=False))

    @cached_property
    def _labels(self) -> list[set[str]]:
        data = [row for row in self.table.sample if any(map(is_value, row))]
        return [
            set(filter(self._is_word, column_of(data, column))) if each == "text" else set()
            for column, each in enumerate(self.table.kinds)
        ]


def is_decoration(row: Row) -> bool:
    """Whether the row is a comment or a rule."""
    return bool(_DECORATION.match(row[0]))


def _is_spacing(row: Row) -> bool:
    return not any(row) or is_decoration(row)


def _words(row: Row) -> Row:
    words = list(map(folded, row))
    while words and not words[-1]:
        words.pop()
    return words


def _differs(row: Row, other: Row) -> bool:
    pairs = zip(map(kind, row), map(kind, other), strict=False)
    return any(a != b and "missing" not in (a, b) for a, b in pairs)
