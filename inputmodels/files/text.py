"""Text files: their encoding, their delimiter, and where each cell lies."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from inputmodels.errors import InputError
from inputmodels.files import cells as limits
from inputmodels.files.cells import PADDING, SPACES, Cells, Grid, Mask, Rows, folded, tidy, too_large
from inputmodels.files.kinds import is_value
from inputmodels.files.options import Options, as_list, wanted_names

_HEAD = 1 << 18  # bytes that the encoding and the delimiter are judged by
_BLOCK = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp850",
    "mac_roman",
    "cp1254",
    "cp1253",
    "cp932",
    "gbk",
    "cp949",
)
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": "\n"}


def decode(raw: bytes, name: str, options: Options) -> tuple[bytes, str, bool]:
    """Return the file in UTF-8, the encoding that it had, and whether that is a guess."""
    encoding = options.encoding or next((code for mark, code in _MARKS.items() if raw.startswith(mark)), None)
    head = raw[:_HEAD]
    if encoding is None and b"\0" in head.rstrip(b"\0"):
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 16:
            raise InputError(f"{name} is neither text nor a workbook. Export the data as CSV or xlsx.")
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding in (None, "utf-8") and raw.removeprefix(codecs.BOM_UTF8).isascii():
        return raw.removeprefix(codecs.BOM_UTF8), "utf-8", False
    try:
        return raw.decode(encoding or "utf-8").replace("\ufeff", "").encode(), encoding or "utf-8", False
    except LookupError:
        raise InputError(f'Unknown encoding {encoding!r}. Use a name such as "utf-8" or "cp1252".') from None
    except UnicodeError as error:
        if encoding is not None:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f'{name}, line {line} is not {encoding} text. Give its true encoding, as in encoding="cp1252".'
            ) from None
    # Digits are the same in every code page, so what matters is that the columns' names come out right.
    wanted = [name for name in wanted_names(options) if not name.isascii()]
    pages = (page for page in _CODE_PAGES if all(w in folded(head.decode(page, "replace")) for w in wanted))
    encoding = next(pages, "cp1252")
    return raw.decode(encoding, "replace").encode(), encoding, True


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
        spaced = [line for line in lines if sum(map(is_value, line.split())) and not is_value(tidy(line))]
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
        head = data[:_HEAD]
        if head.count(b"\r") - head.count(b"\r\n") - head.count(b"\r\r\n") > head.count(b"\n"):
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if len(data) > limits.MAX_ROWS and data.count(b"\n") > limits.MAX_ROWS + 100:
            raise too_large(name)
        if len(data) > limits.MAX_BYTES:
            raise too_large(name)
        if re.match(rb'\s*(<(\?xml|!doctype|html|table)|\{\s*"|\[\s*\{|%PDF)', head, re.IGNORECASE):
            raise InputError(f"{name} holds HTML, XML, JSON or PDF, not a table. Export it as CSV or xlsx.")
        data = self._choose_delimiter(data, options)
        self._data = b"".join([data, b"" if data.endswith(b"\n") else b"\n", PADDING])
        self._cut()
        self.size = len(self._first) - 1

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
            lines = data[:_HEAD].decode(errors="ignore").split("\n")[max((options.header or 0) - 1, 0) :]
            lines = [line.rstrip("\r") for line in lines if line.strip(SPACES + ",;")][:200]
            given = _sniff(lines, self.name, options, self.warnings) if lines else "\n"
        self.delimiter = _DELIMITERS.get(given.lower(), given.replace("\\t", "\t"))
        if len(self.delimiter.encode()) != 1 or self.delimiter == '"':
            raise InputError(f"delimiter is one character or one of {', '.join(_DELIMITERS)}, not {given!r}.")
        if self.delimiter == " ":  # any run of spaces parts two cells
            data = re.sub(rb"(?m)^[ \t]+", b"", data)
            data = re.sub(rb"[ \t]{2,}|\t", b" ", data)
        return data

    def _cut(self) -> None:
        chars = np.frombuffer(self._data, np.uint8)
        quotes = self._quotes(chars)
        cuts, ends_row = [np.array([-1], np.int32)], [np.array([True])]
        for start in range(0, len(chars), _BLOCK):
            block = chars[start : start + _BLOCK]
            found = np.flatnonzero((block == ord(self.delimiter)) | (block == ord("\n"))).astype(np.int32)
            found += start
            if len(quotes):
                low, high = quotes.searchsorted(np.array([start, start + _BLOCK], np.int32))
                found = found[(low + quotes[low:high].searchsorted(found)) % 2 == 0]
            cuts.append(found)
            ends_row.append(chars.take(found) == ord("\n"))
        self._cuts = np.concatenate(cuts)
        self._first = np.flatnonzero(np.concatenate(ends_row))
        self._widths = np.diff(self._first)
        self._has_quotes = bool(len(quotes))

    def _quotes(self, chars: Rows) -> Rows:
        """Return the positions of the quotes that open and close cells."""
        if b'"' not in self._data:
            return np.empty(0, np.int32)
        quotes = np.flatnonzero(chars == ord('"')).astype(np.int32)
        beside = np.zeros(256, bool)
        beside[list(f'{self.delimiter}\r\n"\0'.encode())] = True
        if (
            len(quotes) % 2 == 0
            and beside[chars[quotes[::2] - 1]].all()
            and beside[chars[quotes[1::2] + 1]].all()
        ):
            return quotes
        # There are stray quotes, as in 5" pipe. Only those round a whole cell count.
        mark = re.escape(self.delimiter.encode())
        cell = rb'(?<![^%s\n])[ =]*(")(?:[^"]|"")*+(") *(?=[%s\r\n])' % (mark, mark)
        return np.array(
            [at for m in re.finditer(cell, self._data) for at in (m.start(1), m.start(2))], np.int32
        )

    def rows(self, start: int, stop: int) -> list[list[str]]:
        rows = []
        for row in range(start, min(stop, self.size)):
            cuts = self._cuts[self._first[row] : self._first[row + 1] + 1].tolist()
            spans = zip(cuts, cuts[1:], strict=False)
            rows.append([tidy(self._data[low + 1 : high].decode(errors="replace")) for low, high in spans])
        return rows

    def cells(self, column: int, rows: Rows) -> Cells:
        index = _as_slice(rows)
        at = self._first[index] + column
        starts, ends = self._cuts.take(at, mode="clip"), self._cuts[1:].take(at, mode="clip")
        starts += 1
        if column:
            short = self._widths[index] <= column
            starts[short] = ends[short] = 0
        return Cells(self._data, starts, ends)

    def line(self, row: int) -> int:
        return self._data.count(b"\n", 0, self._start(row)) + 1 if self._has_quotes else int(row) + 1

    def blank(self, rows: Rows) -> Mask:
        lines = Cells(self._data, self._cuts[self._first[rows]] + 1, self._cuts[self._first[rows + 1]])
        lengths = lines.ends - lines.starts
        only_spaces = lines.where(lambda shape: not shape.strip(SPACES + self.delimiter + '"'))
        # A line of just "" is how a missing value is written in a file of one column.
        missing = (self._widths[rows] == 1) & (np.frombuffer(self._data, np.uint8)[lines.starts] == ord('"'))
        return (only_spaces | (lengths < self._widths[rows])) & ~missing

    def longer_than(self, width: int, rows: Rows) -> Rows:
        return rows[self._widths[_as_slice(rows)] > width]

    def may_contain(self, words: Sequence[bytes], rows: Rows) -> bool:
        span = self._start(rows[0]), self._start(rows[-1] + 1)
        # Looking for one byte is much quicker than looking for a word.
        return any(
            self._data.find(word[:1], *span) >= 0 and self._data.find(word, *span) >= 0 for word in words
        )

    def _start(self, row: int) -> int:
        return int(self._cuts[self._first[row]]) + 1


def _as_slice(rows: Rows) -> Rows | slice:
    return slice(rows[0], rows[-1] + 1) if len(rows) and rows[-1] - rows[0] + 1 == len(rows) else rows
