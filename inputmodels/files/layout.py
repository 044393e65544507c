"""Finding the table in a grid: its header, and the titles, totals and notes around it."""

import re
from collections import Counter
from itertools import zip_longest

import numpy as np

from inputmodels.errors import InputError, choices_hint
from inputmodels.files.cells import Grid, Rows, folded, quoted
from inputmodels.files.kinds import VALUES, is_value, kind
from inputmodels.files.options import SECONDS, SHORT_UNITS, Name, Options, wanted_names

Row = list[str]

_SAMPLE = 300
_FOOT = 40  # the most rows of totals and notes that are looked for
_TOTAL = r"(grand |sub[- ]?)?(totals?|totale?s?|totaal|sum|summe|gesamt|gesamtsumme|zwischensumme|合计|合計)"
_STATISTIC = (
    r"average|avg|mean|median|min(imum)?|max(imum)?|count|n|rows|records|sd|std\.? ?(dev\.?)?|stdev"
    r"|standard deviation|variance|overall|all|mittelwert|durchschnitt|moyenne|promedio"
)
_REMARK = re.compile(
    r"[*#†©]|//|(notes?|sources?|end of|generated|exported|printed|page \d)\b|[^\d]+:( |$)|\(\d+ "
)


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _is_units(row: Row) -> bool:
    words = [folded(cell) for cell in row if cell]
    return all(
        re.fullmatch(r"[(\[].*[)\]]", word) or word in SHORT_UNITS or word in SECONDS for word in words
    )


def _column_kinds(rows: list[Row]) -> list[str]:
    """Return each column's commonest kind of cell, or "missing" for an empty one."""
    kinds = []
    for column in zip_longest(*rows, fillvalue=""):
        counts = Counter(map(kind, column))
        best = max(VALUES, key=counts.__getitem__)
        values = sum(counts[each] for each in VALUES)
        kinds.append(best if values and values >= counts["text"] else "text" if counts["text"] else "missing")
    return kinds


def _guess_header(rows: list[Row]) -> tuple[int | None, int]:
    """Return the header's row, if there is one, and the first row of data."""
    kinds = _column_kinds([row for row in rows if any(map(is_value, row))])
    valued = [column for column, each in enumerate(kinds) if each in VALUES]
    widths = Counter(_filled(row) for row in rows if any(row))
    usual = max(widths, key=lambda width: (widths[width], width))
    if 10 * sum(any(map(is_value, row)) for row in rows) < widths.total() and widths.total() > 20:
        valued = []
    for first, row in enumerate(rows):
        found = [kind(row[column]) for column in valued if column < len(row)]
        fits = 2 * sum(each in VALUES for each in found) >= len(valued) and "text" not in found
        if valued and fits and 2 * _filled(row) >= usual and not row[0].endswith(":"):
            above = [i for i in range(first) if any(kind(cell) == "text" for cell in rows[i])]
            above = [i for i in above if 2 * _filled(rows[i]) >= usual]
            if not above:
                return None, first
            header = max(above, key=lambda i: (_filled(rows[i]), not _is_units(rows[i]) or i == above[0], i))
            if usual == 1 and re.fullmatch(r"\d\S*", rows[header][0]):  # a mistyped first value
                return None, header
            return header, header + 1
    # Labels alone. A first row that comes again is one of them.
    first = next(i for i, row in enumerate(rows) if _filled(row) >= usual)
    return (None, first) if usual == 1 and rows[first] in rows[first + 1 :] else (first, first + 1)


def _find_header(rows: list[Row], wanted: list[str]) -> tuple[int | None, int]:
    guess = _guess_header(rows)
    matches = [len(set(wanted) & set(map(folded, row))) for row in rows]
    if not any(matches) or (guess[0] is not None and matches[guess[0]] == max(matches)):
        return guess
    header = max(range(len(rows)), key=lambda i: (matches[i], _filled(rows[i]), -i))
    if (
        guess[0] is not None
        and header > guess[0]
        and any(map(is_value, rows[header]))
        and _filled(rows[header]) > 1
    ):
        return guess  # the name is a label in a row of data
    return header, header + 1


class Table:
    """The part of a grid that holds data.

    Attributes:
        names: the columns' names, "" where there is none.
        kinds: what the first rows of each column mostly hold.
        rows: the grid's rows of data, in order. Blank rows and repeated headers are still among them.
        sample: the first of those rows, as text.
    """

    def __init__(self, grid: Grid, options: Options) -> None:
        self.grid = grid
        self.notes, self.warnings = list(grid.notes), list(grid.warnings)
        self.titles: set[str] = set()
        header, first = self._read_header(options)
        self.sample = [row for row in grid.rows(first, first + _SAMPLE) if any(row) and row != self.names]
        # Notes under a short table must not outvote its data.
        valued = [row for row in self.sample if any(map(is_value, row))]
        self.kinds = _column_kinds(valued if 3 * len(valued) >= len(self.sample) else self.sample)
        if header is None and grid.names is None:
            self.names = [""] * len(self.kinds)
        elif len(self.sample) > 1 and all(
            len(row) == len(self.names) + 1 and row[0] == str(i) for i, row in enumerate(self.sample, 1)
        ):
            self.names.insert(0, "")  # R writes no name above its row numbers
        self.kinds = (self.kinds + ["missing"] * len(self.names))[: len(self.names)]
        self._usual = np.median([_filled(row) for row in self.sample] or [0])
        self._asked_for = folded(options.where or "")

        left_out = []
        if (
            header is not None
            and first < grid.size
            and self._is_second_header(grid.rows(first, first + 1)[0])
        ):
            left_out.append(first)
            first += 1
        stop = self._end_of_data(first, options.footer)
        self.rows: Rows = np.arange(first, max(first, stop))
        if not len(self.rows):
            raise InputError(
                f"{grid.name} has no rows of data. If that is wrong, set the options header and footer."
            )
        if options.footer is None:
            totals = self._subtotals()
            self.rows = np.setdiff1d(self.rows, totals, assume_unique=True) if totals else self.rows
            left_out += totals + [stop + i for i, row in enumerate(grid.rows(stop, stop + _FOOT)) if any(row)]
        if left_out:
            self.warnings.append(
                f"{grid.name}: left out as totals or notes: {self.list_rows(left_out)}. "
                "The option footer sets how many rows at the end to leave out; footer=0 keeps them all."
            )

    def _read_header(self, options: Options) -> tuple[int | None, int]:
        grid = self.grid
        if grid.names is not None:
            self.names = list(grid.names)
            return None, 0
        top = grid.rows(0, _SAMPLE + (options.header or 0))
        if not any(map(any, top)):
            raise InputError(f"{grid.name} is empty. Check that the export worked.")
        if options.header is None:
            header, first = _find_header(top, wanted_names(options))
        elif options.header == 0:
            header, first = None, 0
        else:
            first = next((i + 1 for i in range(len(top)) if grid.line(i) == options.header), 0)
            if not first:
                raise InputError(f"{grid.name} has no {grid.row_word} {options.header} to be the header.")
            header = first - 1
        self.names = [] if header is None else top[header]
        self.titles = {
            folded(cell) for row in top[: first if header is None else header] for cell in row if cell
        }
        where = "No header." if header is None else f"The header is {grid.row_word} {grid.line(header)}."
        above = [i for i in range(first if header is None else header) if any(top[i])]
        self.notes.append(where + (f" Left out above: {self.list_rows(above)}." if above else ""))
        return header, first

    def list_rows(self, rows: list[int] | Rows, most: int = 5) -> str:
        grid = self.grid
        listed = ", ".join(f"{grid.row_word} {grid.line(row)} ({grid.content(row)})" for row in rows[:most])
        return listed + (f" and {len(rows) - most:,} more" if len(rows) > most else "")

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
                f"number, from 1 to {len(self.names)}, or the header's {self.grid.row_word} as the option header."
            )
        raise InputError(
            f"{self.grid.name} has no column {name!r}. {choices_hint(name, filter(None, self.names))}"
        )

    def _matches(self, name: Name) -> list[int]:
        for spell in (str, folded, lambda text: re.sub(r"^# *|[ _.-]", "", folded(text))):
            found = [i for i, each in enumerate(self.names) if each and spell(each) == spell(name)]
            if found:
                return found
        return []

    def title(self, column: int) -> str:
        return f"column {quoted(self.names[column]) if self.names[column] else column + 1}"

    def _is_second_header(self, row: Row) -> bool:
        misfits = [cell for cell, each in zip(row, self.kinds, strict=False) if cell and each in VALUES]
        units = bool(misfits) and _is_units(misfits) and all(kind(cell) == "text" for cell in misfits)
        return units and not any(map(is_value, row)) and row != self.names

    def _end_of_data(self, first: int, footer: int | None) -> int:
        stop = self.grid.size
        while stop > first:  # a spreadsheet can leave a great many empty rows
            start = max(first, stop - 4096)
            filled = np.flatnonzero(~self.grid.blank(np.arange(start, stop)))
            stop = start + (int(filled[-1]) + 1 if len(filled) else 0)
            if len(filled):
                break
        if footer is not None:
            return stop - footer
        start = max(first + 1, stop - _FOOT)
        tail = self.grid.rows(start, stop)
        spaced = 3 * sum(not any(row) for row in tail) > len(tail) > 12  # blank rows then set nothing apart
        for cut in range(len(tail)):
            apart = False
            for row in tail[cut:]:
                if any(row) and not self._is_footer(row, apart):
                    break
                apart |= bool(self._summary(row, apart)) if any(row) else not spaced
            else:
                return start + cut
        return stop

    def _summary(self, row: Row, apart: bool, words: str = f"{_TOTAL}|{_STATISTIC}") -> bool:
        """Whether the row is labelled as a total or another statistic."""
        sparse = _filled(row) < self._usual
        for column, (cell, usually) in enumerate(zip(row, self.kinds, strict=False)):
            if kind(cell) != "text":
                continue
            label = folded(cell).strip(" :*=")
            if not label or label in self._asked_for:
                return False
            if re.fullmatch(_TOTAL, label) and (column == 0 or sparse or usually != "text"):
                return True
            if sum(other[column : column + 1] == [cell] for other in self.sample) > 1 and usually == "text":
                return False  # one of the column's labels
            named = re.fullmatch(rf"({words})(\W.*)?|.* {_TOTAL}", label)
            return (
                bool(named)
                and (apart or sparse or usually != "text")
                and not (len(self.names) > 1 and is_value(row[0]))
            )
        return False

    def _is_footer(self, row: Row, apart: bool) -> bool:
        """Whether a row at the end is no data. `apart` says that a blank row or a total comes before it."""
        column = next(i for i, cell in enumerate(row) if cell)
        if self._summary(row, apart):
            return True
        if kind(row[column]) != "text":
            return apart and all(re.fullmatch(r"[-=_]*", cell) for cell in row)
        remark = bool(_REMARK.match(folded(row[column])))
        bare = not any(map(is_value, row))
        if column >= len(self.kinds) or self.kinds[column] != "text":
            return apart or remark or (bare and _filled(row) <= max(1, self._usual / 2))
        others = [other[column] for other in self.sample if column < len(other)]
        remark &= sum(bool(_REMARK.match(folded(other))) for other in others) <= max(3, len(others) / 20)
        wordy = len(row[column].split()) > 2 + np.median([len(other.split()) for other in others] or [0])
        if bare and (remark or (apart and wordy) or (_filled(row) < self._usual and (apart or wordy))):
            return True
        return apart and (remark or _filled(row) < self._usual / 2)

    def _subtotals(self) -> list[int]:
        if not self.grid.may_contain((b"otal", b"OTAL", b"umme", b"Gesamt", b"Sum"), self.rows):
            return []
        labelled = np.zeros(len(self.rows), bool)
        for column in range(min(3, len(self.names))):
            cells = self.grid.cells(column, self.rows)
            labelled |= cells.where(lambda shape: re.search(rf"^{_TOTAL}\b|\b{_TOTAL}:?$", folded(shape)))
        rows = self.rows[labelled].tolist()
        # Where nearly every such row is data, as with "Total knee replacement", the first few show it.
        if not any(self._summary(self.grid.rows(row, row + 1)[0], False, _TOTAL) for row in rows[:200]):
            return []
        return [row for row in rows if self._summary(self.grid.rows(row, row + 1)[0], False, _TOTAL)]
