"""Dates in a `strptime` format: the user's, or one of those that could as well be numbers or labels."""

import datetime as dt
import re

import numpy as np

from inputmodels.errors import InputError
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.extraction.time_zones import microseconds
from inputmodels.files.parsing.columns import RawColumn, quoted
from inputmodels.files.parsing.numbers import shape_of
from inputmodels.files.parsing.times import DAY, ParsedTimestamps

# The shape of a cell, and the formats that it may have.
_FORMATS = {
    "9{14}": ["%Y%m%d%H%M%S"],
    "9{12}": ["%Y%m%d%H%M"],
    "9{7,8}": ["%d%m%Y", "%m%d%Y"],
    "9{6}": ["%Y%m", "%y%m%d", "%d%m%y", "%m%d%y"],
    "9999[-/M]99": ["%Y-%m", "%Y/%m", "%YM%m"],
    "99?[-/]9999": ["%m/%Y", "%m-%Y"],
    "9999-?W99?(-9)?": ["%G-W%V", "%GW%V", "%G-W%V-%u"],
    "[A-Za-z]{3}[- ]99": ["%b-%y", "%b %y"],
    "[A-Za-z]{3,9}[- ]9999": ["%b-%Y", "%b %Y", "%B %Y"],
}
_MOST = 0.9  # the share of cells that must be dates, for the rest to be mistakes
_YEARS = (-70 * 365, 130 * 365)  # in days since 1970: an inferred date lies between 1900 and 2100


def in_given_format(log: ColumnReader, column: int, form: str) -> ParsedTimestamps | None:
    """Read the column, if any cell fits. Of a date column and a time column, each has its half of `form`."""
    cells = log.cells(column)
    read = [_parse(cells, each) for each in dict.fromkeys([form, *re.split(r"[ T](?=%[HI])", form)])]
    best = max(read, key=lambda each: np.count_nonzero(~np.isnan(each.clock)))
    if not np.isnan(best.clock).all():
        return best
    if log.kind(column) != "duration":
        title = log.table.title(column)
        log.warn(f"{log.grid.name}: date_format fits no cell of {title}, such as {quoted(cells.text(0))}.")
    return None


def in_known_format(log: ColumnReader, column: int, dates_meant: bool) -> ParsedTimestamps | None:
    """Read the column, if it has one of `_FORMATS`. `dates_meant` says that bare numbers would not do."""
    options, title = log.options, log.table.title(column)
    shapes = [shape_of(cell) for cell in log.table.top(column) if re.search(r"\d", cell)]
    fits = (each for each in _FORMATS if 2 * sum(bool(re.fullmatch(each, s)) for s in shapes) > len(shapes))
    forms = _FORMATS.get(next(fits, ""), [])
    if options.date_order and "%d%m" in "".join(forms):
        forms = [form for form in forms if form.lower().replace("%", "") == options.date_order]
    if not forms:
        return None
    cells = log.cells(column)
    read = {form: _parse(cells, form) for form in forms}
    enough = max(1, _MOST * np.count_nonzero(cells.as_text().where(lambda shape: "9" in shape)))
    days = {form: each.days_in() for form, each in read.items()}
    days = {form: each[(_YEARS[0] < each) & (each < _YEARS[1])] for form, each in days.items()}
    forms = [form for form in forms if len(days[form]) >= enough]
    if not forms:
        return None
    # The dates of a log lie close together, and in the wrong order they would scatter.
    form = min(forms, key=lambda each: (-len(days[each]), each != "%Y%m", np.ptp(days[each])))
    example = f"{log.grid.name}: {title}, such as {quoted(cells.text(int(np.nanargmax(read[form].clock))))},"
    remedy = f'date_format="{form}"'
    if log.kind(column) == "number" and "%H" not in form and not (dates_meant or options.date_order):
        if options.from_unit is None:
            log.warn(f"{example} was read as numbers. If they are dates, pass {remedy}.")
        return None
    steps = np.abs(np.diff(days[form]))
    if form[:2] == "%b" and form[-1] == "y" and np.count_nonzero(steps > 360) > np.count_nonzero(steps) / 2:
        days_meant = f'date_format="{form[:-1]}d"'
        raise InputError(f"{example} may end in a year or a day. Pass {remedy} or {days_meant}.")
    if len(forms) > 1:
        log.warn(f"{example} was read as dates with {remedy}. Other orders fit too, so pass it to be sure.")
    log.note(f"The dates in {title} have the format {form}.")
    return read[form]


def _parse(cells: RawColumn, form: str) -> ParsedTimestamps:
    import pandas as pd

    texts, codes = cells.distinct()
    if (example := dt.datetime(2010, 10, 10).strftime(form)).isdecimal():  # a number loses its leading zeros
        texts = [text.zfill(len(example)) if text.isdecimal() else text for text in texts]
    if form.endswith("%V"):  # a week stands for its Monday
        texts, form = [f"{text} 1" for text in texts], f"{form} %u"
    local, offset = re.sub(r"\s*%z$", "", form), None
    try:
        wall = microseconds(pd.to_datetime(texts, format=local, exact=local == form, errors="coerce"))[codes]
        if local != form:
            offset = wall - microseconds(pd.to_datetime(texts, format=form, utc=True, errors="coerce"))[codes]
    except (ValueError, re.error) as error:
        raise InputError(
            f'date_format cannot be {form!r} ({error}). Write it as in "%d/%m/%Y %H:%M".'
        ) from None
    dated, timed = (bool(re.search(fields, form)) for fields in ("%[dmbByYGj]", "%[HI]"))
    return ParsedTimestamps({"": np.floor(wall / DAY)}, wall % DAY, offset, dated, timed)
