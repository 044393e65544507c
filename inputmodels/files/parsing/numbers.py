"""Numbers as people write them: decimal commas, thousands separators, currency signs, percentages."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.arrays import Floats, Mask
from inputmodels.files.parsing.columns import CellPattern, RawColumn

_GAP = "[ \xa0\u2009\u202f]*"
_CURRENCY = (
    r"[A-Z]{0,3}\$|[£€¥￥₹₩₽₺₪₫₴₦฿¢元円]|USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR"
    r"|kr\.?|zł|Kč|Ft|Rs\.?|Fr\."
)
_SIGN = "[-+−–]"


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"9{{1,3}}(?P<group>[{thousands}'’ \xa0\u2009\u202f])999(?:(?P=group)999)*"
    indian = "|99?(?:,99)+,999" if thousands == "," else ""
    return re.compile(
        rf"(?P<lead>[(]|{_SIGN})?{_GAP}(?P<before>{_CURRENCY})?{_GAP}(?P<sign>[(]|{_SIGN})?"
        rf"(?P<digits>(?=[{decimal}]?9)(?:9*|{grouped}{indian})(?:[{decimal}](?P<fraction>9*))?)"
        rf"(?:[eE](?P<power>[-+]?9{{1,3}}))?(?P<close>[)])?{_GAP}(?P<after>{_CURRENCY}|%)?(?P<trail>[-)])?"
    )


_NINES = str.maketrans("012345678", "9" * 9)
_FIVES = 5 ** np.arange(26, dtype=np.int64)
ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}){_GAP}[-–]|[-–]{_GAP}({_CURRENCY})")
_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


@lru_cache(maxsize=4096)
def readings(shape: str) -> dict[str, re.Match[str]]:
    """Return the shape's reading as a number under each decimal mark that allows one."""
    found = {}
    for mark, grammar in _GRAMMARS.items():
        match = grammar.fullmatch(shape)
        if match and shape.count("(") == shape.count(")") and sum(map(bool, _signs(match))) <= 1:
            found[mark] = match
    return found


def _signs(match: re.Match[str]) -> list[str]:
    return [(match[group] or "").strip(")") for group in ("lead", "sign", "trail")]


def shape_of(text: str) -> str:
    return text.translate(_NINES).strip("\"'=")


def marks_shown(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that some of the texts can only be read with."""
    marks: set[str] = set()
    for text in texts:
        found = readings(shape_of(text))
        if len(found) == 1:
            marks.update(found)
        elif found and (zero := re.fullmatch(r"-?0([.,])\d{3}", text)):
            marks.add(zero[1])
    return marks


@dataclass
class Numbers:
    """A column read as numbers. Cells such as 1,234 wait, read as thousands, for `settle`."""

    values: Floats  # NaN where a cell is not a number
    shown: dict[str, int] = field(default_factory=dict)  # a decimal mark, and a row that needs it
    open: dict[str, Mask] = field(default_factory=dict)  # the rows such as 1,234, by their mark
    symbols: dict[str, int] = field(default_factory=dict)  # a currency sign, % or "", and a row with it
    ungrouped: bool = False  # whether a number of four digits or more has no thousands separator

    def settle(self, decimal: str) -> Floats:
        if decimal in self.open:
            self.values[self.open[decimal]] /= 1000
        return self.values


def typed_numbers(texts: Sequence[str], decimal: str | None = None) -> Floats:
    """Read numbers that a user gives in an option. Unless `decimal` says otherwise, 1,234 is thousands."""
    return parse_numbers(RawColumn.of(texts)).settle(decimal or ".")


def parse_numbers(cells: RawColumn, decimal: str | None = None) -> Numbers:
    found = Numbers(np.full(len(cells), np.nan) if cells.numbers is None else cells.numbers.copy())
    for shape in cells.shapes():
        ways = {mark: way for mark, way in readings(shape.text).items() if decimal in (None, mark)}
        rows = shape.rows
        if not ways:
            if ACCOUNTING_ZERO.fullmatch(shape.text):
                found.values[rows] = 0
            continue
        match = min(ways.values(), key=lambda way: len(way["fraction"] or ""))
        places = shape.positions(match.span("digits"))
        if len(ways) == 1:
            found.shown.setdefault(next(iter(ways)), rows[0])
        elif match["group"] in (".", ","):
            found.open.setdefault(match["group"], np.zeros(len(cells), bool))[rows] = True
            zeros = shape.chars[:, places[0]] == ord("0")
            if zeros.any() or match["power"]:  # thousands do not begin with 0
                found.shown.setdefault(match["group"], rows[zeros.argmax()])
        found.ungrouped |= match["digits"].startswith("9999")
        found.symbols.setdefault(match["before"] or match["after"] or "", rows[0])

        power: NDArray[np.int64] | int = -len(match["fraction"] or "") - 2 * (match["after"] == "%")
        if match["power"]:
            power = power + shape.digits(match.span("power")) * (-1 if "-" in match["power"] else 1)
        values = _scaled(shape, places, power)
        found.values[rows] = -values if set(_signs(match)) - {"", "+"} else values
    return found


def _scaled(shape: CellPattern, places: list[int], power: NDArray[np.int64] | int) -> Floats:
    """Return digits × 10^power, rounded as `float` rounds the text."""
    if isinstance(power, int) and len(places) <= 15:  # both terms are exact, so there is one rounding
        return shape.whole(places) / 10.0**-power
    whole, powers = shape.whole(places).view(np.uint64), np.broadcast_to(power, len(shape.chars))
    values, sure = _divided(whole, np.clip(-power, 0, len(_FIVES) - 1))
    sure &= (shape.chars[:, places[:-19]] == ord("0")).all(axis=1) & (power <= 0) & (-power < len(_FIVES))
    digits = shape.chars[~sure].take(places, axis=1).view(f"S{len(places)}").ravel().tolist()
    values[~sure] = [float(b"%se%d" % pair) for pair in zip(digits, powers[~sure].tolist(), strict=True)]
    return values


def _divided(whole: NDArray[np.uint64], k: Any) -> tuple[Floats, Mask]:
    """Return whole / 10^k to the nearest float, and where that is sure.

    A first quotient M × 2^e is out by a few units of M: by (whole × 2^(-e-k) - M × 5^k) / 5^k. That numerator
    is small, so arithmetic modulo 2^64 gives it exactly. A correction across a power of 2 is not sure.
    """
    fives = _FIVES[k]
    bits = (whole / (fives * 2.0**k)).view(np.int64)
    exponent = bits >> 52
    shift = 1075 - k - exponent
    mantissa = bits & (2**52 - 1) | 2**52
    error = (whole << shift.view(np.uint64)).view(np.int64) - mantissa * fives
    bits += (error + fives // 2) // fives
    zero = whole == 0
    bits[zero] = 0
    return bits.view(float), zero | ((shift >= 0) & ((bits - 1) >> 52 == exponent))
