"""Several files as one table. Each has its own header and totals, and their columns are matched by name."""

import dataclasses
from pathlib import PurePath

import numpy as np

from inputmodels.arrays import Mask
from inputmodels.errors import InputError
from inputmodels.files.options import Options, as_list
from inputmodels.files.parsing.columns import RawColumn, Rows, folded
from inputmodels.files.sources.grid import Grid, Row, limit_size
from inputmodels.files.table.base import Table
from inputmodels.files.table.layout import find_table, refuse_shifted_rows
from inputmodels.files.table.stacked import refuse_other_column


def join(name: str, tables: list[Table], options: Options) -> Table:
    named = "file" in map(folded, [*as_list(options.within), options.by, options.per])
    joined = find_table(_JoinedGrid(name, tables, named), dataclasses.replace(options, footer=0))
    joined.titles = set().union(*(table.titles for table in tables))
    return joined


class _JoinedGrid(Grid):
    """The rows of data of each table in turn. With `named`, a column "file" holds each row's file."""

    names: list[str]

    def __init__(self, name: str, tables: list[Table], named: bool) -> None:
        first = tables[0].grid
        self.row_word, self.typed, self.delimiter = first.row_word, first.typed, first.delimiter
        self._tables, self._edges = tables, np.cumsum([0, *(len(table.rows) for table in tables)])
        self.name, self.size = name, self._edges[-1]
        limit_size(name, self.size)
        self._keys = [[folded(table.name(i)) for i in range(len(table.names))] for table in tables]
        self._columns: dict[str, str] = {}  # each key's name
        for keys, table in zip(self._keys, tables, strict=True):
            self._columns.update(zip(keys, table.names, strict=True))
        self._columns |= {"file": "file"} if named else {}
        self.names = list(self._columns.values())
        self.guessed_encoding = next(filter(None, (table.grid.guessed_encoding for table in tables)), None)
        self.notes = [f"{len(tables):,} files, from {tables[0].grid.name} to {tables[-1].grid.name}."]
        self.warnings = [warning for table in tables for warning in table.warnings] + _overlaps(tables)

    def _split(self, rows: Rows) -> list[tuple[int, Table, Rows]]:
        """Return each table that has some of the rows, with its number and those rows in its own grid."""
        pieces = enumerate(np.split(rows, rows.searchsorted(self._edges[1:-1])))
        return [
            (i, self._tables[i], self._tables[i].rows[own - self._edges[i]]) for i, own in pieces if len(own)
        ]

    def rows(self, start: int, stop: int) -> list[Row]:
        found = []
        for i, table, rows in self._split(np.arange(start, min(stop, self.size))):
            for row in rows:
                cells = {"file": _label(table)} | dict(zip(self._keys[i], table.grid.row(row), strict=False))
                found.append([cells.get(key, "") for key in self._columns])
        return found

    def cells(self, column: int, rows: Rows) -> RawColumn:
        key, pieces = list(self._columns)[column], []
        for i, table, own in self._split(rows):
            if key in self._keys[i]:
                pieces.append(table.grid.cells(self._keys[i].index(key), own))
            else:
                pieces.append(RawColumn.of([_label(table) * (key == "file")]).take(np.zeros(len(own), int)))
        return RawColumn.joined(pieces or [RawColumn.of([])])

    def require(self, column: int, rows: Rows) -> None:
        key = list(self._columns)[column]
        for i, table, own in self._split(rows):
            if key in self._keys[i]:
                refuse_other_column(table, self._keys[i].index(key), own)
                refuse_shifted_rows(table, self._keys[i].index(key), own)
            elif key != "file":
                raise InputError(
                    f"{table.grid.name} has no column {self.names[column] or key!r}, which another file has. "
                    "Give the files the same header, or leave this one out."
                )

    def files(self, rows: Rows) -> list[tuple[int, int]]:
        return list(zip(self._edges[:-1], self._edges[1:] - 1, strict=True))

    def line(self, row: int) -> str:
        _, table, own = self._split(np.array([row]))[0]
        return f"{table.grid.line(own[0])} of {_label(table)}"

    def blank(self, rows: Rows) -> Mask:
        pieces = [table.grid.blank(own) for _, table, own in self._split(rows)]
        return np.concatenate(pieces or [np.zeros(0, bool)])


def _overlaps(tables: list[Table]) -> list[str]:
    """Warn of a file that begins as an earlier one does, or with one of its last dated rows."""
    seen, warnings = dict[tuple[str, ...], str](), []
    for table in (each for each in tables if each.holding("timestamp") or len(each.sample) > 5):
        if other := seen.get(key := tuple(map(str, table.sample))) or seen.get(tuple(table.sample[0])):
            warnings.append(f"{table.grid.name} begins with rows that {other} has too. Do they overlap?")
        tail = [table.grid.row(row) for row in table.rows[-300:]] if table.holding("timestamp") else []
        seen |= dict.fromkeys([key, *map(tuple, tail)], table.grid.name)
    return warnings


def _label(table: Table) -> str:
    return PurePath(table.grid.name).name
