"""Text files: their encoding, their delimiter, and where each cell lies."""

import csv
import re
from collections import Counter
from itertools import pairwise

import numpy as np

from inputmodels.arrays import Mask
from inputmodels.errors import InputError
from inputmodels.files.options import Options, as_list, wanted_names
from inputmodels.files.parsing.columns import SPACES, RawColumn, Rows, folded, tidy
from inputmodels.files.parsing.kinds import is_value
from inputmodels.files.sources.encoding import HEAD, decode
from inputmodels.files.sources.grid import Grid, limit_size

_TITLES = 100  # lines allowed beyond the limit
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": "\n"}


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == "\n":
        return [[tidy(line)] for line in lines]
    try:
        return [list(map(tidy, row)) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]
    except csv.Error:
        return [list(map(tidy, line.split(delimiter))) for line in lines]


def _sniff(lines: list[str], name: str, options: Options, warnings: list[str]) -> str:
    """Return the delimiter that shows the wanted columns and cuts the lines into the most values."""
    wanted = wanted_names(options)
    scores = {}
    for delimiter in "\t;|,\n":
        rows = _split(lines, delimiter)
        least = 1 if delimiter == "\n" else 2
        named = bool(wanted) and any(
            len(row) >= least and set(map(folded, row)) >= set(wanted) for row in rows
        )
        cut = [row for row in rows if len(row) >= least]
        tabular = [row for row in cut if any(map(is_value, row))]
        if named or 2 * len(cut) > len(rows) or len(tabular) >= 2:
            # A line counts for its characters that end up in values or serve as delimiters.
            used = sum(sum(len(cell) for cell in row if is_value(cell)) + len(row) - 1 for row in tabular)
            even = max(Counter(map(len, cut)).values()) / len(rows) if least == 2 else 0.5
            scores[delimiter] = (named, round(used / sum(map(len, lines)), 2) + even / 100)
    best = max(scores, key=scores.__getitem__, default="\n")
    if best == "," and not scores[best][0] and _commas_are_in_numbers(lines, name, options, warnings):
        return "\n"
    if best == "\n" and not (scores and scores[best][0]):
        # "12 kg" is one cell, and so is "2024-05-01 09:30".
        valued = [line for line in lines if any(map(is_value, line.split()[1:]))]
        spaced = [line for line in valued if not is_value(tidy(line))]
        if 2 * len(spaced) > len(lines) and (len({len(line.split()) for line in spaced[1:-1]}) <= 2):
            return " "
    return best


def _commas_are_in_numbers(lines: list[str], name: str, options: Options, warnings: list[str]) -> bool:
    """Whether lines such as `12,5` are one column. A header with as many commas says that they are not."""
    values = [is_value(tidy(line)) for line in lines]
    data = [line for line, value in zip(lines, values, strict=True) if value and "," in line]
    if not data or sum(values) < sum(any(map(is_value, row)) for row in _split(lines, ",")) / 2:
        return False
    first = values.index(True)
    if first:
        return len(_split([lines[first - 1]], ",")[0]) == 1
    if options.decimal is None and len(data) == sum(values):
        if as_list(options.column) in ([1], ["1"]):
            raise InputError(
                f"{name} has no header, and {data[0].strip()!r} can be one number or several. Pass "
                'delimiter="comma" for columns, or delimiter="none" for one number a line.'
            )
        if options.column is not None or options.start or options.time or options.columns:
            return False
        warnings.append(
            f"{name} has no header, and each line, such as {data[0].strip()!r}, was read as one number. "
            'If the commas part columns, pass delimiter="comma" and a column; if not, delimiter="none".'
        )
    return True


class TextGrid(Grid):
    """Cell j of row r lies between `_cuts[_first[r] + j]` and the next cut."""

    row_word = "line"
    delimiter: str

    def __init__(self, raw: bytes, name: str, options: Options) -> None:
        self.name, self.warnings = name, []
        data, encoding, guessed = decode(raw, name, options)
        self.guessed_encoding = encoding if guessed else None
        data = data.rstrip(b"\0\x1a")
        head = data[:HEAD]
        if head.count(b"\r") - head.count(b"\r\n") - head.count(b"\r\r\n") > head.count(b"\n"):
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if re.match(rb"\s*(<(\?xml|!doctype|html|table)|%PDF)", head, re.IGNORECASE):
            raise InputError(f"{name} holds HTML, XML or PDF, not a table. Export it as CSV or xlsx.")
        data = self._choose_delimiter(data, options)
        self._data = data if data.endswith(b"\n") else data + b"\n"
        self._has_quotes = b'"' in self._data
        self._cuts = np.concatenate([[-1], np.flatnonzero(self._separators())], dtype=np.int32)
        line_ends = np.frombuffer(self._data, np.uint8)[self._cuts] == ord("\n")  # the last byte is one
        self._first = np.flatnonzero(line_ends)
        self._widths, self.size = np.diff(self._first).astype(np.int32), len(self._first) - 1

        called = {mark: word for word, mark in _DELIMITERS.items()}.get(self.delimiter, repr(self.delimiter))
        self.notes = [
            f"Text in {encoding}, " + ("one column." if called == "none" else f"{called}-separated.")
        ]

    def _choose_delimiter(self, data: bytes, options: Options) -> bytes:
        given = options.delimiter
        declared = re.match(rb'"?sep=(.)"?[,;\t ]*(?=\r?\n)', data, re.IGNORECASE)
        if declared:  # Excel's hint; the line stays, empty, so that line numbers hold
            data = data[declared.end() :]
            given = given or declared[1].decode(errors="replace")
        if given is None:
            lines = data[:HEAD].decode(errors="ignore").split("\n", (options.header or 0) + 600)
            lines = lines[max((options.header or 0) - 1, 0) :]
            lines = [line.rstrip("\r") for line in lines[:500] if line.strip(SPACES + ",;")][:100]
            given = _sniff(lines, self.name, options, self.warnings) if lines else "\n"
        self.delimiter = _DELIMITERS.get(given.lower(), given.replace("\\t", "\t"))
        if len(self.delimiter.encode()) != 1 or self.delimiter == '"':
            raise InputError(f"delimiter is one character or one of {', '.join(_DELIMITERS)}, not {given!r}.")
        if self.delimiter == " ":  # any run of spaces parts two cells
            data = re.sub(rb"(?m)^[ \t]+", b"", data)
            data = re.sub(rb"[ \t]{2,}|\t", b" ", data)
        return data

    def _separators(self) -> Mask:
        """Mark the line ends and delimiters that are outside quotes."""
        chars = np.frombuffer(self._data, np.uint8)
        marks = chars == ord("\n")
        limit_size(self.name, int(np.count_nonzero(marks)) - _TITLES, len(chars))
        marks |= chars == ord(self.delimiter)
        if self._has_quotes:
            quotes = chars == ord('"')
            inside = np.logical_xor.accumulate(quotes)
            text = ~(marks | quotes | (chars == ord("\r")))
            # A quote is stray if it is never closed, or has text next to it on the outside.
            text &= ~inside
            if inside[-1] or (quotes[1:] & text[:-1]).any() or (quotes[:-1] & text[1:]).any():
                inside = np.logical_xor.accumulate(self._quotes_round_cells())
            marks &= ~inside
        return marks

    def _quotes_round_cells(self) -> Mask:
        """Mark the quotes that enclose a whole cell, unlike the one in 5" pipe."""
        mark = re.escape(self.delimiter.encode())
        cell = rb'(?<![^%s\n])[ =]*(")(?:[^"]|"")*+(") *(?![^%s\r\n])' % (mark, mark)
        quotes = np.zeros(len(self._data), bool)
        quotes[[match.start(side) for match in re.finditer(cell, self._data) for side in (1, 2)]] = True
        return quotes

    def rows(self, start: int, stop: int) -> list[list[str]]:
        rows = []
        for row in range(start, min(stop, self.size)):
            cuts = self._cuts[self._first[row] : self._first[row + 1] + 1].tolist()
            spans = pairwise(cuts)
            rows.append([tidy(self._data[low + 1 : high].decode(errors="replace")) for low, high in spans])
        return rows

    def cells(self, column: int, rows: Rows) -> RawColumn:
        at = self._first[rows] + column
        starts, ends = self._cuts.take(at, mode="clip") + 1, self._cuts[1:].take(at, mode="clip")
        np.copyto(ends, starts, where=self._widths[rows] <= column)
        return RawColumn(self._data, starts, ends)

    def line(self, row: int) -> int:
        return self._data.count(b"\n", 0, self._start(row)) + 1 if self._has_quotes else int(row) + 1

    def blank(self, rows: Rows) -> Mask:
        lines = RawColumn(self._data, self._cuts[self._first[rows]] + 1, self._cuts[self._first[rows + 1]])
        lengths = lines.ends - lines.starts
        only_spaces = lines.where(lambda shape: not shape.strip(SPACES + self.delimiter + '"'))
        # A line of just "" is how a missing value is written in a file of one column.
        opening = np.frombuffer(self._data, np.uint8).take(lines.starts, mode="clip")
        missing = (self._widths[rows] == 1) & (opening == ord('"'))
        return (only_spaces | (lengths < self._widths[rows])) & ~missing

    def longer_than(self, width: int, rows: Rows) -> Rows:
        return rows[self._widths[rows] > width]

    def may_have_letters(self, rows: Rows) -> bool:
        chars = np.frombuffer(self._data, np.uint8)[self._start(rows[0]) : self._start(rows[-1] + 1)]
        return bool(chars.max(initial=0) >= ord("A"))

    def _start(self, row: int) -> int:
        return int(self._cuts[self._first[row]]) + 1
