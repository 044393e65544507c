"""From what was read to an input model."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.base import InputModel, Recipe
from inputmodels.errors import InputError
from inputmodels.files.extraction.groups import is_calendar
from inputmodels.files.extraction.samples import Sample
from inputmodels.files.to_rates import arrival_rates
from inputmodels.fitting import fit
from inputmodels.independence import dependence_warnings, follow_each_other
from inputmodels.serial import SerialInput
from inputmodels.structured import SplitInput, WholeRows, weekday_number

_MOST_PARTS = 200
_FEW = 10
_NAMED = 8  # parts that one warning lists


def fit_sample(sample: Sample, model: str = "auto", **settings: Any) -> InputModel:
    """`settings` are those of `fit`, None where not given."""
    settings = {name: value for name, value in settings.items() if value is not None}
    fitted: InputModel
    if sample.parts is not None:
        fitted = _split_input(sample, model, settings)
    elif sample.days is None and sample.columns is None:
        fitted = fit(sample, model, **settings)
    elif settings or model not in ("auto", "empirical"):
        what = "Whole rows" if sample.columns else "Arrival rates, which keep spells of busy days unasked,"
        raise InputError(
            f'{what} take model="auto" or "empirical", and no alpha, base, bounds or serial. Leave them out.'
        )
    elif sample.columns is None:
        fitted = arrival_rates(sample, uncertain=model == "auto")
    else:
        fitted = WholeRows(sample.columns)
        fitted.uncertain = model == "auto"
        fitted.recipe = Recipe("rows", {} if fitted.uncertain else {"model": model})
        for name, values in sample.columns.items():
            fitted.warnings += tuple(f"{name}: {warning}" for warning in dependence_warnings(values))
    fitted.warnings = (*sample.log.warnings, *fitted.warnings)
    return fitted


def _split_rows(sample: Sample) -> dict[Any, NDArray[np.bool_]]:
    """Return which observations are in each part. Labels that are whole numbers become integers."""
    assert sample.parts is not None
    labels, codes = sample.parts
    used = np.unique(codes).tolist()
    if len(used) > _MOST_PARTS:
        raise InputError(
            f"{sample.log.grid.name}: the split has {len(used):,} parts, and the most is {_MOST_PARTS}. "
            "Split by a column with fewer values."
        )
    if all(re.fullmatch("0|-?[1-9][0-9]*", str(labels[code])) for code in used):
        labels = [int(label) if code in used else label for code, label in enumerate(labels)]
        used.sort(key=labels.__getitem__)
    else:
        used.sort(key=lambda code: (weekday_number(labels[code]) or 0, str(labels[code])))
    return {labels[code]: codes == code for code in used}


def _split_input(sample: Sample, model: str, settings: dict[str, Any]) -> InputModel:
    assert sample.parts is not None
    options, parts = sample.log.options, {}
    by = f"place in a cycle of {options.cycle}" if options.cycle else str(options.by)
    split = _split_rows(sample)
    one_series = settings.get("serial") is True and _is_one_series(sample, list(split))
    if one_series:
        settings = settings | {"serial": False}
    for label, rows in split.items():
        try:
            parts[label] = fit(sample.take(rows), model, **settings)
        except InputError as error:
            raise InputError(f"{sample.log.grid.name}, where the {by} is {label!r}: {error}") from None
    warnings = _part_warnings(parts)
    few = [f"{label!r} ({part.size})" for label, part in parts.items() if (part.size or 0) < _FEW]
    if few:
        warnings.append(
            f"Parts with under {_FEW} observations: {', '.join(few[:_NAMED])}. Use fewer parts or more data."
        )
    fitted = SplitInput(parts, by)
    fitted.warnings = tuple(warnings)
    if one_series:
        return SerialInput(fitted, np.argmax(list(split.values()), axis=0))
    if not settings.get("serial") and sample.counts is None:
        fitted.warnings += tuple(
            dependence_warnings(sample.values, sample.parts[1], censored=sample.censored)
        )
    return fitted


def _part_warnings(parts: dict[Any, InputModel]) -> list[str]:
    """Give each kind of warning once, for the first part that has it, and name the others."""
    kinds: dict[str, list[tuple[Any, str]]] = {}
    for label, part in parts.items():
        for warning in part.warnings:
            kinds.setdefault(" ".join(re.findall("[A-Za-z]+", warning)[:5]), []).append((label, warning))
    found = []
    for (label, warning), *rest in kinds.values():
        others = ", ".join(repr(each) for each, _ in rest[:_NAMED]) + ", ..." * (len(rest) > _NAMED)
        found.append(f"Part {label!r}: {warning}" + f" Other such parts: {others}." * bool(rest))
    return found


def _is_one_series(sample: Sample, labels: list[Any]) -> bool:
    """Whether the parts take turns in one series, as weekdays do, or each has its own, as shops have."""
    assert sample.parts is not None
    options = sample.log.options
    if sample.counts is not None or sample.values.dtype == object:  # for `fit` to refuse
        return False
    if options.by is None or is_calendar(sample.log, options.by):
        return True
    named_days = all(isinstance(label, str) and weekday_number(label) is not None for label in labels)
    return named_days or follow_each_other(sample.values, sample.parts[1])
