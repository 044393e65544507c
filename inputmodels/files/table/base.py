"""A table: the part of a grid that holds data, and its columns by name."""

import re
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from inputmodels.errors import InputError, choices_hint
from inputmodels.files.options import Name, Options, as_list
from inputmodels.files.parsing.columns import Rows, folded, quoted
from inputmodels.files.sources.grid import Grid, Row, column_of, filled


class Seam(NamedTuple):
    """Where another table seems to begin.

    Attributes:
        row: its first row.
        header: its header's row, if it has one.
        no_data: its titles and header, if they cannot be data.
    """

    row: int
    header: int | None = None
    no_data: tuple[int, ...] = ()


class Table:
    """What is known of a table. `find_table` fills it in.

    Attributes:
        names: the columns' names, "" where there is none.
        titles: the cells above the header, folded.
        kinds: what the first rows of each column mostly hold.
        rows: the grid's rows of data, in order. Blank rows and repeated headers are still among them.
        end: the row after the last that is not blank, from which the option footer counts.
        sample: the first rows, as text.
        markers: the user's words for a missing value, folded.
        seams: the other tables that seem to lie among the rows.
        seam_hint: what an error below the first of those should add.
    """

    names: Row
    kinds: list[str]
    rows: Rows
    end: int
    sample: list[Row]

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid, self.options = grid, options
        self.notes, self.warnings = list(grid.notes), list(grid.warnings)
        self.markers = {folded(marker) for marker in as_list(options.missing)}
        self.titles: set[str] = set()
        self.seams: list[Seam] = []
        self.seam_hint = ""

    @cached_property
    def usual(self) -> float:
        """The number of filled cells in a usual row."""
        return median(map(filled, self.sample)) if self.sample else 0

    def leave_out(self, rows: list[int]) -> None:
        """Leave these rows out, if any, and refuse a table that then has none."""
        if rows:
            self.rows = np.setdiff1d(self.rows, rows, assume_unique=True)
        if not len(self.rows):
            raise InputError(
                f"{self.grid.name} has no rows of data. Check it, or the options header and footer."
            )

    def has(self, name: Name) -> bool:
        return bool(self._matches(name))

    def find(self, name: Name) -> int:
        """Return the position of the column with this name, or with this number."""
        found = self._matches(name)
        if len(found) > 1:
            raise InputError(
                f"{self.grid.name} has more than one column {name!r}. Give its number instead of its name: "
                f"{' or '.join(str(column + 1) for column in found)}."
            )
        if found:
            return found[0]
        if str(name).isdecimal() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        if not any(self.names):
            raise InputError(
                f"{self.grid.name} has no column {name!r}, and seems to have no header. Give a column's "
                f"number, from 1 to {len(self.names)}, or the header's {self.grid.row_word} as the option "
                "header."
            )
        raise InputError(
            f"{self.grid.name} has no column {name!r}. {choices_hint(name, filter(None, self.names))}"
            + self.seam_hint
        )

    def _matches(self, name: Name) -> list[int]:
        for spell in (str, folded, lambda text: re.sub(r"^# *|[ _.-]", "", folded(text))):
            found = [i for i, each in enumerate(self.names) if each and spell(each) == spell(name)]
            if found:
                return found
        return []

    def counts_rows(self, column: int) -> bool:
        cells = self.top(column)[:10]
        return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))

    def top(self, column: int) -> list[str]:
        """Return the column's cells in the rows of `sample`."""
        return column_of(self.sample, column)

    def holding(self, *kinds: str) -> list[int]:
        return [column for column, each in enumerate(self.kinds) if each in kinds]

    def name(self, column: int) -> str:
        """Return what a user calls the column: its name, or its number where that is needed."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else str(column + 1)

    def title(self, column: int) -> str:
        return f"column {quoted(self.names[column]) if self.names[column] else column + 1}"
