"""Timestamps on a local clock, which may go forward and back."""

import zoneinfo
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.errors import InputError, choices_hint
from inputmodels.files.extraction.reader import ColumnReader
from inputmodels.files.parsing.columns import Rows
from inputmodels.files.parsing.times import DAY, HOUR

_CHANGES = ("03-08", "03-25", "10-25", "11-01")  # clocks change on the first Sunday from each of these days


@dataclass
class Timestamps:
    """When each row happened, in microseconds; NaN where that is missing.

    Attributes:
        wall: the time on the local clock, since 1970 or, if not `dated`, since midnight.
        utc: the time that differences are taken in. Where the clock went back, `late` is the second reading.
        plain: these are bare numbers, in a unit that is not known.
        date_column: the column that gave the date, if the time came from another.
    """

    wall: Floats
    utc: Floats
    late: Floats | None = None
    dated: bool = True
    timed: bool = True
    zoned: bool = False
    plain: bool = False
    date_column: int | None = None

    def take(self, rows: Rows) -> "Timestamps":
        """Return the times of these rows, with NaN for the row -1."""
        wall, utc = (np.append(times, np.nan)[rows] for times in (self.wall, self.utc))
        late = None if self.late is None else np.append(self.late, np.nan)[rows]
        return replace(self, wall=wall, utc=utc, late=late, date_column=None)


def _index(times: Floats) -> Any:
    import pandas as pd

    return pd.DatetimeIndex(times.astype("datetime64[us]"))


def microseconds(index: Any) -> Floats:
    times = index.tz_localize(None).to_numpy("datetime64[us]")
    return np.where(np.isnat(times), np.nan, times.astype(np.int64))


def _zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = choices_hint(name, sorted(zoneinfo.available_timezones())).partition("Choose")[0]
        raise InputError(f'Unknown timezone {name!r}. {hint}Use a name such as "Europe/London".') from None


def wall_clock(utc: Floats, zone: str) -> Floats:
    return microseconds(_index(utc).tz_localize("UTC").tz_convert(_zone(zone)))


def localize(log: ColumnReader, moments: Timestamps) -> Timestamps:
    if log.options.timezone is None or not moments.timed:
        return moments
    zone, index = _zone(log.options.timezone), _index(moments.wall)
    one, other = (
        microseconds(index.tz_localize(zone, np.full(len(index), summer), "NaT").tz_convert("UTC"))
        for summer in (True, False)
    )
    skipped = np.flatnonzero(np.isnan(one) & ~np.isnan(moments.wall))
    if len(skipped) and not log.options.drop_unreadable:
        raise log.error(
            skipped[0],
            f"{index[skipped[0]]} never showed on a clock in {zone}, which went forward that night. "
            "Correct it, check the option timezone, or skip such rows with drop_unreadable.",
        )
    moments.utc, moments.late, moments.zoned = np.minimum(one, other), np.maximum(one, other), True
    moments.wall[skipped] = np.nan
    return moments


def warn_of_clock_changes(log: ColumnReader, start: Floats, end: Floats, positions: Rows) -> None:
    """Warn where a span without a zone crosses a night when the clocks change in Europe or North America."""
    if not len(start):
        return
    first, last = np.array([start.min(), end.max()]).astype("M8[us]").astype("M8[Y]")
    days = np.array([f"{year}-{day}" for year in np.arange(first, last + 1) for day in _CHANGES], "M8[D]")
    nights = np.busday_offset(days, 0, "forward", "Sun").astype(float) * DAY + 2 * HOUR
    crossing = (nights.searchsorted(end, "right") > nights.searchsorted(start)) & (end - start < 2 * DAY)
    if crossing.any():
        log.warn_at(
            positions[crossing.argmax()],
            "this span crosses a night when clocks change in Europe or North America "
            f"({crossing.sum():,} in all), so it may be an hour out. Give the option timezone, such as "
            '"Europe/London", or "UTC" if the clock did not change.',
        )
