"""Finding the table in a grid: its header, and the titles, totals and notes around it."""

import re

import numpy as np

from inputmodels.errors import InputError
from inputmodels.files.options import Options, wanted_names
from inputmodels.files.parsing.columns import Rows, folded, quoted
from inputmodels.files.parsing.kinds import VALUES, is_value, kind
from inputmodels.files.sources.grid import Grid, Row
from inputmodels.files.table.base import Table
from inputmodels.files.table.header import column_kinds, earlier_header, find_header, is_units
from inputmodels.files.table.stacked import find_seams
from inputmodels.files.table.totals import Totals, end_of_content

_SAMPLE = 300


def find_table(grid: Grid, options: Options) -> Table:
    table, header, first = Table(grid, options), None, 0
    if grid.names is None:
        header, first = _read_header(table)
    else:
        table.names = list(grid.names)
    table.end = end_of_content(grid, first, grid.size)
    top = grid.rows(first, max(first, min(first + _SAMPLE, table.end - (options.footer or 0))))
    table.sample = [row for row in top if any(row) and row != table.names]
    # Notes under a short table must not outvote its data.
    valued = [row for row in table.sample if any(map(is_value, row))]
    kinds = column_kinds(valued if 3 * len(valued) >= len(table.sample) else table.sample)
    if header is None and grid.names is None:
        table.names = [""] * len(kinds)
    elif _lacks_a_name(table):
        raise InputError(
            f"{grid.place(first)} ({grid.content(first)}) and the rows below have more cells than the "
            "header, so the names may be out of place. Add a name for the extra column to the header, "
            "or put double quotes round cells that contain the delimiter."
        )
    table.kinds = (kinds + ["missing"] * len(table.names))[: len(table.names)]
    units = header is not None and first < grid.size and _is_row_of_units(table, grid.row(first))
    _find_rows(table, first + units, left_out=[first] if units else [])
    if grid.names is None:
        find_seams(table)
    return table


def _read_header(table: Table) -> tuple[int | None, int]:
    """Give the table its names and titles. Return the header's row, and the first row of data."""
    grid, line, wanted = table.grid, table.options.header, wanted_names(table.options)
    top = grid.rows(0, _SAMPLE + (line or 0))
    if not any(map(any, top)):
        raise InputError(f"{grid.name} is empty. Check that the export worked.")
    if line is None:
        header, first, doubtful = find_header(top, wanted)
        if doubtful:
            table.warnings.append(
                f"{grid.place(first - 1)}: {grid.content(first - 1)} was taken for the header. "
                "If it is data, set the option header."
            )
        if (rival := earlier_header(top[: header or 0], wanted)) is not None:
            table.warnings.append(
                f"{grid.place(first - 1)} ({grid.content(first - 1)}) begins a second table, and only "
                f"that was read. For the table above it, pass header={grid.line(rival)}."
            )
    else:
        header = next((i for i in range(len(top)) if grid.line(i) == line), None)
        if line and header is None:
            raise InputError(f"{grid.name} has no {grid.row_word} {line} to be the header.")
        first = 0 if header is None else header + 1
    above = [i for i in range(first if header is None else header) if any(top[i])]
    table.names = [] if header is None else top[header]
    table.titles = {folded(cell) for i in above for cell in top[i] if cell}
    where = "No header." if header is None else f"The header is {grid.row_word} {grid.line(header)}."
    table.notes.append(where + (f" Left out above: {grid.list_rows(above)}." if above else ""))
    return header, first


def _find_rows(table: Table, first: int, left_out: list[int]) -> None:
    """Give the table its rows, from `first` on, without totals and notes."""
    grid, footer, totals = table.grid, table.options.footer, Totals(table, table.end)
    stop = totals.foot(first) if footer is None else table.end - footer
    table.rows = np.arange(first, stop)
    subtotals = totals.among(table.rows) if footer != 0 and first < stop else []
    table.leave_out(subtotals if footer is None else [])
    if footer is None:
        left_out += subtotals + [i for i, row in enumerate(grid.rows(stop, table.end), stop) if any(row)]
    elif subtotals:
        table.warnings.append(
            f"{grid.name}: read as data, though labelled as totals: {grid.list_rows(subtotals)}. "
            "With the option footer no other row is left out, so delete these or filter them with where."
        )
    if left_out:
        table.warnings.append(
            f"{grid.name}: left out as totals or notes: {grid.list_rows(left_out)}. "
            "The option footer sets how many rows at the end to leave out; footer=0 keeps them all."
        )


def _lacks_a_name(table: Table) -> bool:
    """Whether the rows are numbered and one cell longer than the header, as R writes them."""
    longer = (len(row) == len(table.names) + 1 and row[-1] for row in table.sample)
    numbered = (row[0] == str(i) for i, row in enumerate(table.sample, 1))
    return len(table.sample) > 1 and all(longer) and all(numbered)


def _is_row_of_units(table: Table, row: Row) -> bool:
    misfits = [cell for cell, each in zip(row, table.kinds, strict=False) if cell and each in VALUES]
    units = bool(misfits) and is_units(misfits) and all(kind(cell) == "text" for cell in misfits)
    return units and not any(map(is_value, row)) and row != table.names


def refuse_shifted_rows(table: Table, column: int, rows: Rows) -> None:
    """Refuse a row with too many cells, if a delimiter inside a cell may have moved this column."""
    if not any(table.names):
        return
    grid, kinds = table.grid, table.kinds
    width = max(column, *(i for i, name in enumerate(table.names) if name)) + 1
    long = grid.longer_than(width, rows)
    long = long[grid.cells(width, long).where(bool)] if len(long) else long

    def misfits(row: Row) -> int:
        pairs = zip(map(kind, row), kinds, strict=False)
        return sum((a == "text") != (b == "text") and "missing" not in (a, b) for a, b in pairs)

    for at in long[:2000].tolist():
        row = grid.row(at)
        for i in range(column + 1):
            joined = f"{row[i]}{grid.delimiter}{row[i + 1]}"
            whole = is_value(joined) or (kind(row[i]) == "text" == kinds[i] and i < column)
            whole |= bool(re.fullmatch(r"\d{1,3},\d{3}(\.\d+)?", joined))
            if whole and row[i + 1] and misfits([*row[:i], joined, *row[i + 2 :]]) <= misfits(row):
                raise InputError(
                    f"{grid.place(at)} ({grid.content(at)}) has more cells than the header, "
                    f"and {quoted(joined)} may be one cell cut in two. Put such cells in double quotes, "
                    "or add a name for the extra column to the header."
                )
