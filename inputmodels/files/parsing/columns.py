"""Columns of cells, held as bytes so that a million of them are read without a Python loop.

A cell's *shape* is its text with every digit written as 9: "$1,234.50" has the shape "$9,999.99". A column
has few shapes, so each is interpreted once, by ordinary code, and the digits are then read as arrays.
"""

import hashlib
import unicodedata
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.arrays import Floats, Mask

Rows = NDArray[np.integer[Any]]

WIDEST = 64  # bytes; a longer cell is neither a number nor a date
TOO_WIDE = "a long text"
SPACES = "\0 \t\r\n\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000\ufeff"

_BLOCK = 1 << 17  # rows at a time: fewer stay in the cache of the processor, and more take fewer calls
_MIX = np.uint64(0x9E3779B97F4A7C15)


def tidy(text: str) -> str:
    """Return a cell of a text file without its padding and quotes."""
    text = text.strip(SPACES)
    if text.endswith('"') and text.startswith(('"', '="')) and len(text) > 1:
        return text[text.index('"') + 1 : -1].replace('""', '"').strip(SPACES)
    return text


def folded(text: object) -> str:
    """Return text as it is compared: without regard to case, spacing or Unicode form."""
    plain = unicodedata.normalize("NFKC", str(text)).replace("’", "'")
    return " ".join(plain.strip(SPACES).casefold().split())


def gist(label: str) -> str:
    """Return what two spellings of one label would share, such as "north" for "North." and "north"."""
    return folded(label).replace(" ", "").rstrip(".,;:")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 70 else text[:67] + "...")


def number_text(number: float) -> str:
    return "" if number != number else repr(float(number)).removesuffix(".0")


class CellPattern:
    """Cells of one shape: the shape as `text`, their positions in the column as `rows`, and their bytes."""

    def __init__(self, raw: str, rows: Rows, chars: NDArray[np.uint8]) -> None:
        self.text = raw.strip(SPACES + "\"'=")
        self.rows = rows
        self.chars = chars
        self._raw = raw

    def positions(self, span: tuple[int, int]) -> list[int]:
        """Return the columns of `chars` that hold the digits of `text[span]`."""
        lead = len(self._raw[: self._raw.index(self.text) + span[0]].encode())
        return [lead + i for i, byte in enumerate(self.text[span[0] : span[1]].encode()) if byte == ord("9")]

    def whole(self, positions: Sequence[int]) -> NDArray[np.int64]:
        """Return the whole number that the digits at `positions` spell, modulo 2^64."""
        total = np.zeros(len(self.chars), np.int64)
        for digit in self.chars.T[list(positions)] & 15:
            total *= 10
            total += digit
        return total

    def digits(self, span: tuple[int, int]) -> NDArray[np.int64]:
        return self.whole(self.positions(span))


class RawColumn:
    """A column: cell i is `data[starts[i]:ends[i]]`, or else the spreadsheet's own `numbers[i]`.

    `data` is UTF-8. `numbers` is NaN for a cell that is text.
    """

    def __init__(self, data: bytes, starts: Rows, ends: Rows, numbers: Floats | None = None) -> None:
        self.data, self.starts, self.ends, self.numbers = data, starts, ends, numbers

    @classmethod
    def of(cls, texts: Sequence[str], numbers: Floats | None = None) -> "RawColumn":
        encoded = [text.encode(errors="replace") for text in texts]
        ends = np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)))
        return cls(b"".join(encoded), np.r_[0, ends][:-1], ends, numbers)

    @classmethod
    def joined(cls, pieces: Sequence["RawColumn"]) -> "RawColumn":
        shifts = np.repeat(np.cumsum([0, *(len(each.data) for each in pieces)])[:-1], list(map(len, pieces)))
        numbers = [np.full(len(each), np.nan) if each.numbers is None else each.numbers for each in pieces]
        return cls(
            b"".join(each.data for each in pieces),
            np.concatenate([each.starts for each in pieces]) + shifts,
            np.concatenate([each.ends for each in pieces]) + shifts,
            np.concatenate(numbers) if any(each.numbers is not None for each in pieces) else None,
        )

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, rows: Rows) -> "RawColumn":
        numbers = None if self.numbers is None else self.numbers[rows]
        return RawColumn(self.data, self.starts[rows], self.ends[rows], numbers)

    def text(self, row: int) -> str:
        if self.numbers is not None and not np.isnan(self.numbers[row]):
            return number_text(self.numbers[row])
        return tidy(self.data[self.starts[row] : self.ends[row]].decode(errors="replace"))

    def as_text(self) -> "RawColumn":
        if self.numbers is None:
            return self
        texts, codes = self.distinct()
        return RawColumn.of(texts).take(codes)

    def shapes(self) -> Iterator[CellPattern]:
        """Yield the cells by shape. One shape may come several times."""
        for first in range(0, len(self), _BLOCK):
            chars, wide = self._chars(slice(first, first + _BLOCK))
            outline = np.maximum(chars, (chars - ord("0") < 10).view(np.uint8) * ord("9"))
            keys = np.where(wide, 1, _keys(outline))
            order = (keys >> np.uint64(48)).astype(np.uint16).argsort(kind="stable")  # quick, and nearly all
            order = order[keys[order].argsort(kind="stable")]
            for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
                raw = outline[rows[0]].tobytes().rstrip(b"\0").decode(errors="replace")
                yield CellPattern(TOO_WIDE if wide[rows[0]] else raw, rows + first, chars.take(rows, axis=0))

    def where(self, test: Callable[[str], object]) -> Mask:
        """Return which cells have a shape that passes `test`."""
        found = np.zeros(len(self), bool)
        for shape in self.shapes():
            if test(shape.text):
                found[shape.rows] = True
        return found

    def edged_by_digit(self, at_end: bool = False) -> Mask:
        """Return which cells begin, or end, with a digit, but for a sign or a quote. It is very quick."""
        chars, lengths = np.frombuffer(self.data or b" ", np.uint8), self.ends - self.starts
        edges, inward = (self.ends - 1, -1) if at_end else (self.starts, 1)
        outer = chars.take(edges, mode="clip")
        found = (outer - ord("0") < 10) & (lengths > 0)
        if (signed := ~found & (outer < ord("A")) & (lengths > 1)).any():
            found |= signed & (chars.take(edges + inward, mode="clip") - ord("0") < 10)
        return found if self.numbers is None else found | ~np.isnan(self.numbers)

    def distinct(self) -> tuple[list[str], Rows]:
        """Return the different texts, and the position of each cell's text among them."""
        keys = np.empty(len(self), np.uint64)
        for first in range(0, len(self), _BLOCK):
            chars, wide = self._chars(slice(first, first + _BLOCK))
            keys[first : first + _BLOCK] = _keys(chars)
            for row in (np.flatnonzero(wide) + first).tolist():
                keys[row] = int.from_bytes(hashlib.blake2b(self.text(row).encode(), digest_size=8).digest())
        if self.numbers is not None:
            keys = np.where(np.isnan(self.numbers), keys, ~self.numbers.view(np.uint64))
        ordered = np.unique(keys, return_counts=True)[0]  # NumPy then sorts, which is quicker than hashing
        codes, examples = ordered.searchsorted(keys), np.empty(len(ordered), np.intp)
        examples[codes] = np.arange(len(codes))
        texts: dict[str, int] = {}
        merged = [texts.setdefault(self.text(row), len(texts)) for row in examples.tolist()]
        return list(texts), np.array(merged, np.intp)[codes]

    def among(self, words: Container[str]) -> Mask:
        """Return which cells, when folded, are one of the `words`."""
        texts, codes = self.distinct()
        return np.array([folded(text) in words for text in texts], bool)[codes]

    def filled(self) -> Mask:
        return ~self.among({""})

    def _chars(self, block: slice) -> tuple[NDArray[np.uint8], Mask]:
        """Return the cells as rows of bytes, padded with zeros to whole words, and which did not fit."""
        starts, lengths = self.starts[block], self.ends[block] - self.starts[block]
        wide = lengths > WIDEST
        lengths[wide] = 0
        width = 8 * max(1, (int(lengths.max()) + 7) // 8)
        data = self.data
        if starts.max() + width > len(data):
            data, starts = data[starts.min() :] + bytes(2 * width), starts - starts.min()
        windows = np.ndarray(len(data) - width + 1, f"V{width}", data, strides=(1,))
        chars = windows[starts].view(np.uint8).reshape(-1, width)
        return chars * np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0), wide


def _keys(chars: NDArray[np.uint8]) -> NDArray[np.uint64]:
    """Hash each row to 64 bits, whatever zeros end it.

    The keys order a column's groups, and so the gaps within them. Stored runs depend on that order.
    """
    keys = np.zeros(len(chars), np.uint64)
    for word in chars.view(np.uint64).T[::-1]:
        keys = (keys ^ keys >> np.uint64(29)) * _MIX
        keys = ((keys ^ keys >> np.uint64(32)) + word) * _MIX
    return keys
