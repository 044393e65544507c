"""Finding the header among a grid's first rows."""

import re
from collections import Counter
from itertools import pairwise, zip_longest
from typing import NamedTuple

from inputmodels.files.options import SECONDS, SHORT_UNITS
from inputmodels.files.parsing.columns import folded
from inputmodels.files.parsing.kinds import VALUES, is_value, kind
from inputmodels.files.sources.grid import Row, filled

_YEAR = re.compile(r"(19[5-9]|20[0-4])\d")


class Top(NamedTuple):
    """The header's row if there is one, the first row of data, and whether the header could be data."""

    header: int | None
    first: int
    doubtful: bool = False


def is_units(row: Row) -> bool:
    words = [folded(cell) for cell in row if cell]
    return all(re.fullmatch(r"[(\[].*[)\]]", w) or w in SHORT_UNITS or w in SECONDS for w in words)


def column_kinds(rows: list[Row]) -> list[str]:
    """Return each column's commonest kind of cell, or "missing" for an empty one."""
    kinds = []
    for column in zip_longest(*rows, fillvalue=""):
        counts = Counter(map(kind, column))
        values = sum(counts[each] for each in VALUES)
        if values and values >= counts["text"]:
            kinds.append(max(VALUES, key=counts.__getitem__))
        else:
            kinds.append("text" if counts["text"] else "missing")
    return kinds


def find_header(rows: list[Row], wanted: list[str]) -> Top:
    """The header is the row with the `wanted` names, or else the fullest row of text above the data."""
    guess = _numbered_header(rows, _guess(rows))
    matches = [len(set(wanted) & set(map(folded, row))) for row in rows] if wanted else []
    if not any(matches):
        return guess
    if guess.header is not None and matches[guess.header] == max(matches):
        header = rows.index(rows[guess.header])  # the first, if the header is repeated
        return Top(header, header + 1)
    header = max(range(len(rows)), key=lambda i: (matches[i], filled(rows[i]), -i))
    if guess.header is not None and header > guess.header and any(map(is_value, rows[header])):
        named = any(kind(cell) == "text" for cell in rows[header] if folded(cell) in wanted)
        if named and sum(map(is_value, rows[header])) >= sum(map(is_value, rows[-1])):
            return guess  # the name is a label in a row of data
    return Top(header, header + 1)


def _numbered_header(rows: list[Row], guess: Top) -> Top:
    """Correct a guess whose first row of data names periods: years, dates, or numbers that run on."""
    first, *below = [i for i in range(guess.first, len(rows)) if any(rows[i])] or [0]
    if guess.header is not None and filled(rows[guess.header]) >= filled(rows[first]):
        return guess
    columns = [column for column, cell in enumerate(rows[first]) if is_value(cell)]
    names = [rows[first][column] for column in columns]
    under = [cell for i in below for column, cell in enumerate(rows[i]) if column in columns and cell]
    if not under:
        return Top(first, first + 1) if len(names) > 2 and all(map(_YEAR.fullmatch, names)) else guess
    for is_period in (_YEAR.fullmatch, lambda cell: kind(cell) == "timestamp"):
        if names and all(map(is_period, names)) and 4 * sum(bool(is_period(c)) for c in under) < len(under):
            if len(names) > 1 and len(set(names)) == len(names):
                return Top(first, first + 1)
            if all(cell.isdecimal() and int(cell) < 500 for cell in under):  # one year, far above the rest
                return Top(first, first + 1, doubtful=True)
    counting = len(names) >= 5 and names in ([str(i + start) for i in range(len(names))] for start in (0, 1))
    return Top(first, first + 1, doubtful=True) if counting else guess


def earlier_header(above: list[Row], wanted: list[str]) -> int | None:
    """Return a row `above` the header that also has the `wanted` names, and a value under one of them."""
    for i, (row, below) in enumerate(pairwise(above)):
        words = list(map(folded, row))
        under = [cell for word, cell in zip(words, below, strict=False) if word in wanted]
        if set(wanted) <= set(words) and any(map(is_value, under)):
            return i
    return None


def _guess(rows: list[Row]) -> Top:
    """Find the first row whose values are where most rows have theirs, and the header above that."""
    with_values = [row for row in rows if any(map(is_value, row))]
    widths = Counter(filled(row) for row in (with_values if len(with_values) > 2 else rows) if any(row))
    usual = max(widths, key=lambda width: (widths[width], width))
    valued = [column for column, each in enumerate(column_kinds(with_values)) if each in VALUES]
    only_labels = not valued or sum(map(any, rows)) > max(20, 10 * len(with_values))
    values = [[row[column] for column in valued if column < len(row)] for row in rows]
    texts = [sum(kind(cell) == "text" for cell in row) for row in rows]
    for first, row in enumerate([] if only_labels else rows):
        kinds = list(map(kind, values[first]))
        fits = 2 * sum(each in VALUES for each in kinds) >= len(valued) and "text" not in kinds
        # "Exported,2024-05-01" has a value too, but it comes before the first row that is all text.
        below = range(first + 1, min(first + 6, len(rows) - 12))
        later = [texts[i] for i in below if not _numerals(values[i])]
        detail = row[0].endswith(":") or (texts[first] and max(later, default=0) > max(texts[: first + 1]))
        if fits and not detail and 2 * filled(row) >= usual:
            return _header_above(first, rows, values, texts, usual)
    first = next(i for i, row in enumerate(rows) if filled(row) >= usual)
    is_a_label = usual == 1 and rows[first] in rows[first + 1 :]  # since it comes again
    return Top(None, first) if is_a_label else Top(first, first + 1)


def _header_above(first: int, rows: list[Row], values: list[Row], texts: list[int], usual: int) -> Top:
    """Of each row, `values` has the cells in the columns of values, and `texts` counts those of text."""
    above = [i for i in range(first) if texts[i] and 2 * filled(rows[i]) >= usual]
    if not above:
        return Top(None, first)

    def merit(i: int) -> tuple[int, ...]:
        return texts[i], -_numerals(values[i]) * any(rows[i + 1]), not is_units(rows[i]) or i == above[0], i

    header = max(above, key=merit)
    mistyped = all(re.match(r"\W?\d\S*$|$", cell) for cell in values[header])
    if mistyped and _numerals(values[header]) and 2 * texts[header] <= max(usual, 2):
        return Top(None, header)  # a first row with a mistyped value
    header = rows.index(rows[header])
    rival = header - 1 in above and texts[header - 1] == texts[header]
    return Top(header, header + 1, rival or (usual == 1 and bool(_numerals(values[header]))))


def _numerals(cells: Row) -> int:
    """Count the cells that have a digit, or say "infinity"."""
    return sum(bool(re.search(r"\d|^[-+]?inf(inity)?$", folded(cell))) for cell in cells)
