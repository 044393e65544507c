"""`fit`: from observations to an input model."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.base import Fixed, InputModel, describe_frozen, empirical_distribution
from inputmodels.dirichlet import DirichletLabels, DirichletProcess
from inputmodels.errors import InputError, choices_hint

FAMILY_NAMES = ("exponential", "lognormal", "gamma", "weibull", "normal", "poisson", "negative-binomial")
MODELS = ("auto", "dp", "dp-mixture", "empirical", "categorical", "parametric", *FAMILY_NAMES)


def fit(
    values: Any,
    model: str = "auto",
    *,
    alpha: float | None = None,
    base: Any = None,
    bounds: tuple[float | None, float | None] | None = None,
) -> InputModel:
    """Return what `values` say about an input's distribution.

    Args:
        values: the result of `read_column`, or any sequence of numbers or of labels.
        model: "auto", "dp", "empirical", "categorical" (numbers as labels), a family such as
            "lognormal", or "parametric" for the family with the lowest AIC.
        alpha: the prior's weight, in observations; 1 by default.
        base: the prior's guess for "dp", a frozen SciPy distribution.
    """
    name = str(model).strip().lower().replace("_", "-").replace(" ", "-")
    if name not in MODELS:
        raise InputError(f"Unknown input model {model!r}. {choices_hint(name, MODELS)}")
    observations = as_observations(values, labels=name == "categorical")
    fitted = _build(observations, name, alpha, base)
    fitted.warnings = (*getattr(values, "warnings", ()), *fitted.warnings)
    return fitted


def _build(observations: NDArray[Any], model: str, alpha: float | None, base: Any) -> InputModel:
    weight = 1.0 if alpha is None else alpha
    if model in ("auto", "dp", "dp-mixture", "categorical"):
        if observations.dtype != object:
            return DirichletProcess(observations, weight, base)
        if base is not None:
            raise InputError("Labels have no base distribution. Leave base out.")
        return DirichletLabels(observations, weight)
    if alpha is not None or base is not None:
        raise InputError(f'The {model} model has no alpha or base. Leave them out, or use model="dp".')
    if model == "empirical":
        return Fixed(empirical_distribution(observations), "empirical", observations)
    if observations.dtype == object:
        raise InputError(f'The {model} model needs numbers, and these values are text. Use model="auto".')

    from inputmodels.families import best_family, fit_family

    family = best_family(observations) if model == "parametric" else fit_family(observations, model)
    return Fixed(family.distribution, f"fitted {describe_frozen(family.distribution.frozen)}", observations)


def as_observations(values: Any, labels: bool = False) -> NDArray[Any]:
    """Return a copy of `values` as int64 (whole numbers), float64, or objects (labels)."""
    if isinstance(values, str | bytes) or not hasattr(values, "__iter__"):
        raise InputError(f"fit needs a sequence of observations, not {values!r}; see read_column for files.")
    array = np.asarray(values) if hasattr(values, "__array__") else np.array(list(values), dtype=object)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"fit takes one column of observations, and this has the shape {array.shape}.")
    if len(array) == 0:
        raise InputError("fit got no observations. Give it at least one.")
    if array.dtype.kind in "mM":
        raise InputError("fit got dates or durations. Convert them to numbers with read_column(..., unit=).")
    if array.dtype.kind in "iuf":
        array = _as_numbers(array)
    elif all(issubclass(kind, str | bool | np.bool_) for kind in set(map(type, array))):
        array = array.astype(object)
        if not labels:
            _refuse_numbers_as_text(array)
    else:
        for position, value in enumerate(array):
            if isinstance(value, complex) or not isinstance(value, numbers.Number):
                raise InputError(
                    f"Observation {position + 1} is {value!r}, among values of another kind. Remove it, "
                    "or load the data with read_column, which skips missing values."
                )
        array = _as_numbers(array)
    return array.astype(object) if labels else array


def _as_numbers(array: NDArray[Any]) -> NDArray[Any]:
    array = array.astype(float)
    bad = np.flatnonzero(~np.isfinite(array))
    if len(bad):
        raise InputError(
            f"Observation {bad[0] + 1} is {array[bad[0]]} ({len(bad)} in all are missing or infinite). "
            "Remove them, or load the data with read_column, which skips missing values."
        )
    whole = np.all(array == np.rint(array)) and np.abs(array).max() < 2**53
    return array.astype(np.int64) if whole else array


def _refuse_numbers_as_text(labels: NDArray[Any]) -> None:
    def is_number(label: Any) -> bool:
        try:
            return isinstance(label, str) and bool(np.isfinite(float(label)))
        except ValueError:
            return False

    distinct = set(labels.tolist())
    if 2 * sum(map(is_number, distinct)) > len(distinct):
        raise InputError(
            f"These observations are numbers written as text, such as {min(filter(is_number, distinct))!r}. "
            'Convert them to numbers, or pass model="categorical" if they are labels.'
        )
