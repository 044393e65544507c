"""Numbers, lists and tables as people read them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

Interval = tuple[float, float] | None

_ROUNDING = 1e-12  # relative: an interval narrower than this is one number
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class Cell(NamedTuple):
    """A table's cell, with a `detail` in smaller print. `tone` is "good", "doubtful", "bad" or "strong"."""

    text: str
    detail: str = ""
    tone: str = ""

    def __str__(self) -> str:
        return f"{self.text} ({self.detail})" if self.detail else self.text


class Table(NamedTuple):
    """What the terminal, the notebook and the report each lay out in their own way."""

    header: list[str]
    rows: list[list[Cell]]
    note: str = ""

    def lines(self, most: int | None = None, width: float = math.inf) -> list[str]:
        """Return the header and rows as aligned text, in at most `most` lines.

        If that brings it within `width`, the details of the first columns are left out.
        """
        tried = [self._lines(most, bare) for bare in range(len(self.header) or 1)]
        return next((each for each in tried if max(map(len, each), default=0) <= width), tried[0])

    def _lines(self, most: int | None, bare: int) -> list[str]:
        kept = self.rows if most is None or len(self.rows) < most else self.rows[: max(most - 2, 1)]
        rows = [list(map(Cell, self.header)), *kept]
        texts = [
            [str(Cell(shorten(cell.text, 50), cell.detail * (k >= bare))) for k, cell in enumerate(row)]
            for row in rows
        ]
        widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in texts]
        if len(kept) < len(self.rows):
            lines.append(f"  and {len(self.rows) - len(kept):,} more")
        return lines if self.rows else []


def number(value: float | None, digits: int = 4) -> str:
    """Return a number with `digits` significant digits, and all of its whole part."""
    if value is None:
        return "n/a"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def is_exact(interval: Interval) -> bool:
    return interval is not None and interval[1] - interval[0] <= _ROUNDING * max(map(abs, interval))


def rounded(value: float | None, interval: Interval) -> str:
    """Return a number to the second digit of its interval's width, but with two digits of its own."""
    if value is None or interval is None or is_exact(interval) or not math.isfinite(sum(interval) + value):
        return number(value, 6 if is_exact(interval) else 3)
    places = 1 - math.floor(math.log10(interval[1] - interval[0]))
    if abs(value) < 10.0 ** -(places + 1):
        return "0"
    size = math.floor(math.log10(abs(value)))
    if not 1e-4 <= abs(value) < 1e12:
        return number(value, max(places + size + 1, 2))
    places = max(places, -size + (size >= -places))
    return f"{round(value, places):,.{max(places, 0)}f}"


def span(interval: Interval) -> str:
    return "n/a" if interval is None else " to ".join(rounded(end, interval) for end in interval)


def percent(probability: float, threshold: float = 0.0) -> str:
    """Return a probability, never rounded to a certainty, nor up to a threshold that it misses."""
    if probability < threshold and (probability > 0.99 or round(probability, 2) >= threshold):
        return f"{math.floor(1000 * probability) / 10:g}%"
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def stated(probability: float) -> str:
    """Return a level or a confidence, as the user gave it."""
    return f"{100 * probability:g}%"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def listed(parts: Iterable[str], most: int = 6) -> str:
    """Return "a, b and c", or "a, b and 7 more"."""
    texts = list(parts)
    if len(texts) > most:
        texts = [*texts[: most - 1], f"{len(texts) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def decision_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {decision_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(decision_value, value))}]"
    return number(value, 5) if isinstance(value, float) else f"{value}"


def decision(x: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {decision_value(value)}" for name, value in x.items())


def all_numbers(values: Sequence[Any]) -> bool:
    return all(type(each) in (int, float) and math.isfinite(each) for each in values)


def shorten(text: str, most: int) -> str:
    """Cut the middle out of a long text, since names often differ only at their ends."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"


def printable(text: str) -> str:
    """Replace what cannot be encoded, or would reorder or garble the text around it."""
    return _UNPRINTABLE.sub("\ufffd", text)
