"""From arrival times, or from counts in intervals, to arrival rates."""

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.base import latest_version
from inputmodels.errors import InputError
from inputmodels.files.extraction.groups import calendar
from inputmodels.files.extraction.samples import Sample
from inputmodels.files.options import SECONDS
from inputmodels.files.parsing.times import DAY, HOUR
from inputmodels.independence import LEVEL
from inputmodels.structured import WEEKDAYS, ArrivalRates

_CLEARLY_MISSING = -np.log(LEVEL)  # expected arrivals, from which none at all means that nobody was counting


def arrival_rates(sample: Sample, uncertain: bool = True) -> ArrivalRates:
    """Count the arrivals in each hour of each day, and the share of that hour that was watched."""
    assert sample.days is not None
    options, starts = sample.log.options, sample.days
    cycle, weekdays = options.rates or "", calendar(starts, "weekday").astype(np.intp)
    counts, watched, warnings = _from_times(sample) if sample.counts is None else _from_intervals(sample)
    clock = str(sample.unit), SECONDS[sample.unit or "seconds"]
    fitted = ArrivalRates(counts, watched, weekdays, cycle, clock, uncertain, latest_version("rates"))
    unseen = [WEEKDAYS[day] for day in range(7) if day not in weekdays]
    if cycle != "hour" and unseen and not options.drop_empty:
        warnings.append(
            f"The log covers no {' or '.join(unseen)}, so nobody arrives then. Give it whole weeks."
        )
    fitted.warnings = (*warnings, *fitted.warnings)
    return fitted


def _from_times(sample: Sample) -> tuple[Floats, Floats, list[str]]:
    assert sample.days is not None
    times = sample.values
    hours = (sample.days[:, None] + HOUR * np.arange(24)).ravel()
    counts = np.bincount(hours.searchsorted(times, side="right") - 1, minlength=len(hours)).reshape(-1, 24)
    # The first and the last day count in full, unless arrivals are clearly lacking before or after the log.
    inside = np.clip((np.minimum(hours + HOUR, times.max()) - np.maximum(hours, times.min())) / HOUR, 0, 1)
    inside, watched = inside.reshape(-1, 24), np.ones(counts.shape)
    usual = counts.sum(axis=0) / inside.sum(axis=0).clip(1)
    for edge in (0, -1) if (times % DAY).any() and sample.log.options.rates != "weekday" else ():
        if usual @ (1 - inside[edge]) > _CLEARLY_MISSING:
            watched[edge] = inside[edge]
    return counts.astype(float), watched, []


def _from_intervals(sample: Sample) -> tuple[Floats, Floats, list[str]]:
    """An interval with no row had no arrivals, unless its day's missing intervals usually have many."""
    assert sample.days is not None and sample.counts is not None and sample.interval is not None
    name, cycle, starts = sample.log.grid.name, sample.log.options.rates, sample.days
    length = sample.interval * HOUR / 3600
    if length > DAY or (length == DAY and cycle != "weekday"):
        raise InputError(
            f"{name}: a row covers {length / HOUR:g} hours, which is too long for rates by {cycle}. "
            'Counts a day need rates="weekday"; for longer periods, read the counts as the input.'
        )
    if np.min(sample.counts) < 0 or not np.any(sample.counts):
        raise InputError(f"{name}: counts of arrivals cannot be negative, or all 0. Check the column.")
    day = starts.searchsorted(sample.values, side="right") - 1
    slots, slot = np.unique(sample.values - starts[day], return_inverse=True)
    counts, listed = np.zeros((2, len(starts), len(slots)))
    np.add.at(counts, (day, slot), sample.counts)
    listed[day, slot] = 1

    groups = calendar(starts, "weekday").astype(int) * (cycle != "hour")
    alike = groups[:, None] == np.arange(7)
    usual = (alike.T @ counts / (alike.T @ listed).clip(1))[groups]
    missing = (1 - listed) * (((1 - listed) * usual).sum(axis=1, keepdims=True) > _CLEARLY_MISSING)
    # The part of each hour, wrapped round at midnight, that each interval of the day covers.
    hours = HOUR * np.arange(48)
    overlap = (np.minimum(slots[:, None] + length, hours + HOUR) - np.maximum(slots[:, None], hours)).clip(0)
    overlap = overlap[:, :24] + overlap[:, 24:]
    # An hour was watched for the share of its usual arrivals that the listed intervals have.
    whole, lost = (each @ overlap for each in (usual, usual * missing))
    if cycle == "weekday":  # the period is the whole day
        whole, lost = (each.sum(axis=1, keepdims=True).repeat(24, axis=1) for each in (whole, lost))
    watched = 1 - np.divide(lost, whole, out=np.zeros(whole.shape), where=whole > 0)
    gaps = int(np.count_nonzero((missing * usual).any(axis=1)))
    warnings = [
        f"{gaps:,} of the {len(starts):,} days lack rows for intervals that are usually busy. They count as "
        "not watched; if nobody arrived then, add rows with a count of 0."
    ]
    return counts @ overlap / length, watched, warnings if gaps else []
