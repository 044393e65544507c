"""Telling totals and notes from data."""

import re
from functools import partial

import numpy as np

from inputmodels.files.parsing.columns import RawColumn, Rows, folded
from inputmodels.files.parsing.kinds import is_value, kind
from inputmodels.files.parsing.numbers import parse_numbers
from inputmodels.files.sources.grid import Grid, Row, column_of, filled
from inputmodels.files.table.base import Table

_FOOT = 40  # the most rows of totals and notes that are looked for
_TOTAL = r"(grand |sub[- ]?)?(totals?|totale?s?|totaal|sum|summe|gesamt|gesamtsumme|zwischensumme|合计|合計)"
_STATISTIC = (
    r"average|avg|mean|median|min|minimum|maximum|count|sd|std\.? ?(dev\.?)?|stdev|standard deviation"
    r"|variance|overall|mittelwert|durchschnitt|moyenne|promedio"
)
_NAME_OR_STATISTIC = "max|n|all|rows|records"
_GROUP = re.compile(rf"^{_TOTAL}\b( for)?|\b({_TOTAL}|average|count|ergebnis|mittelwert):?$")
_REMARK = re.compile(
    r"[*#†©]|//|(notes?|sources?|end of|generated|exported|printed|page \d)\b|[^\d]+:( |$)|\(\d+ "
)


def end_of_content(grid: Grid, first: int, stop: int) -> int:
    """Return `stop`, less the blank rows before it. A spreadsheet can leave a great many."""
    while stop > first:
        start = max(first, stop - 4096)
        used = np.flatnonzero(~grid.blank(np.arange(start, stop)))
        if len(used):
            return start + int(used[-1]) + 1
        stop = start
    return stop


def is_statistic(row: Row) -> bool:
    """Whether the row has a value, and a label such as "Average"."""
    return any(map(_names_a_statistic, row)) and any(map(is_value, row))


def _names_a_statistic(cell: str) -> bool:
    return bool(re.fullmatch(_STATISTIC, folded(cell).strip(":")))


def names_a_summary(name: str) -> bool:
    return bool(re.search(rf"\b({_TOTAL}|average|avg|mean|ytd)\b|^({_STATISTIC}|max)$", name))


class Totals:
    """The totals and notes of a table that ends before row `stop`.

    A label that the filter `where` names is data, whatever it says.
    """

    def __init__(self, table: Table, stop: int) -> None:
        self.grid, self.kinds, self.sample, self.usual = table.grid, table.kinds, table.sample, table.usual
        self._stop, self._asked_for = stop, folded(table.options.where or "")

    def foot(self, first: int) -> int:
        """Return the row at which the totals and notes under the data begin."""
        start = max(first + 1, self._stop - _FOOT)
        tail = self.grid.rows(start, self._stop)
        spaced = 3 * sum(not any(row) for row in tail) > len(tail) > 12  # blank rows then set nothing apart
        for cut in range(len(tail)):
            apart = False
            for row in tail[cut:]:
                if any(row) and not self._is_footer(row, apart):
                    break
                apart |= self._is_summary(row, apart) if any(row) else not spaced
            else:
                return start + cut
        return self._stop

    def among(self, rows: Rows) -> list[int]:
        """Return the rows that are labelled as totals."""
        found: set[int] = set()
        for column in range(min(3, len(self.kinds)) if self.grid.may_have_letters(rows) else 0):
            cells = self.grid.cells(column, rows)
            suspects = np.arange(len(rows))
            if self.kinds[column] != "text":  # few cells are then worth a look
                suspects = suspects[~(cells.edged_by_digit() & cells.edged_by_digit(at_end=True))]
            suspects = suspects[cells.take(suspects).where(lambda shape: _GROUP.search(folded(shape)))]
            is_total = partial(self._is_total, cells, rows)
            # Where nearly every such row is data, as with "Total knee replacement", the first few show it.
            if any(map(is_total, suspects[:200])):
                found.update(rows[list(filter(is_total, suspects))].tolist())
        return sorted(found)

    def _is_total(self, labels: RawColumn, rows: Rows, at: int) -> bool:
        """Whether `rows[at]` is a total outright, or such as "A Total" under the rows of the group A."""
        row, label = self.grid.row(rows[at]), folded(labels.text(at))
        if self._is_summary(row, apart=False, at_foot=False):
            return True
        group, top = _GROUP.sub("", label).strip(" :-"), at
        while top and folded(labels.text(top - 1)) in (group, ""):
            top -= 1
        members = {folded(labels.text(each)) for each in range(top, at)}
        if label in self._asked_for or not group or group not in members:
            return False
        for column in (column for column, each in enumerate(self.kinds) if each == "number"):
            values = parse_numbers(self.grid.cells(column, rows[top : at + 1])).values
            if at - top > 1 and abs(np.nansum(values[:-1]) - values[-1]) < 1e-3 * abs(values[-1]):
                return True
        # "Total hip" may follow "Hip" as a label of its own, but then it has no reason to stand alone.
        twins = sum(label in map(folded, other) for other in self.sample)
        return twins <= 1 and (
            (label.startswith(group) and at - top > 1) or row[1:] == self.grid.row(rows[at - 1])[1:]
        )

    def _is_summary(self, row: Row, apart: bool, at_foot: bool = True) -> bool:
        """Whether the row's first text labels it as a total or, at the foot, as another statistic."""
        column = next((i for i, cell in enumerate(row[: len(self.kinds)]) if kind(cell) == "text"), None)
        label = "" if column is None else folded(row[column]).strip(" :*=")
        if column is None or label in self._asked_for:
            return False
        odd = apart or filled(row) < self.usual or self.kinds[column] != "text"
        if re.fullmatch(_TOTAL, label) and (column == 0 or odd):
            return True
        words = f"{_TOTAL}|{_STATISTIC}|{_NAME_OR_STATISTIC}" if at_foot else _TOTAL
        if not re.fullmatch(rf"({words})(\W.*)?|.* {_TOTAL}", label) or (column and is_value(row[0])):
            return False
        if self.kinds[column] != "text":
            return True
        if re.match(rf"({_NAME_OR_STATISTIC})\b", label) and not self._has_statistics(column):
            return False
        # In a column of labels it may be one of them: "Total hip" after "Total knee", or someone called Max.
        others = [folded(other[column]) for other in self.sample if column < len(other) and other != row]
        if any(other.split()[:1] == label.split()[:1] for other in others[: max(1, len(others) - 5)]):
            return odd and label not in others
        telling = re.match(rf"({_TOTAL}|{_STATISTIC})\b", label) and any(map(is_value, row))
        return odd or bool(at_foot and telling and column == 0)

    def _has_statistics(self, column: int) -> bool:
        tail = self.grid.rows(max(0, self._stop - 8), self._stop)
        return any(map(_names_a_statistic, column_of(tail, column)))

    def _is_footer(self, row: Row, apart: bool) -> bool:
        """Whether a row at the end is no data. `apart` says that a blank row or a total comes before it."""
        column = next(i for i, cell in enumerate(row) if cell)
        if self._is_summary(row, apart):
            return True
        if kind(row[column]) != "text":
            return apart and all(re.fullmatch(r"[-=_]*", cell) for cell in row)
        if re.fullmatch(r"[<>~≈≤≥=$£€ -]*\d\S*", row[column]):  # a value that cannot be read, such as >100
            return False
        remark = bool(_REMARK.match(folded(row[column])))
        bare = not any(map(is_value, row))
        if column >= len(self.kinds) or self.kinds[column] != "text":
            return apart or remark or (bare and filled(row) <= max(1, self.usual / 2))
        others = [other[column] for other in self.sample if column < len(other)]
        remark &= sum(bool(_REMARK.match(folded(other))) for other in others) <= max(3, len(others) / 20)
        wordy = len(row[column].split()) > 2 + np.median([len(other.split()) for other in others] or [0])
        if bare and (remark or (apart and wordy) or (filled(row) < self.usual and (apart or wordy))):
            return True
        return apart and (remark or filled(row) < self.usual / 2)
