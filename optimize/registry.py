"""Methods by name."""

import dataclasses
import importlib
from collections.abc import Mapping
from typing import Any

from inputmodels.errors import InputError, choices_hint
from optimize.search import Method

# name: (module under optimize.methods, class). A module is imported when its method is first used.
METHODS = {
    "auto": ("auto", "Auto"),
    "dabno-k": ("dabno_k", "DabnoK"),
    "hist": ("dabno_k", "Hist"),
    "parametric": ("dabno_k", "Parametric"),
    "sko": ("baselines", "SKO"),
    "ego": ("baselines", "EGO"),
    "mq": ("baselines", "MQ"),
    "eqi": ("baselines", "EQI"),
    "tsso": ("tsso", "TSSO"),
    "etsso": ("tsso", "ETSSO"),
    "cglo": ("cglo", "CGLO"),
    "vnsp": ("vnsp", "VNSP"),
    "random": ("random_search", "RandomSearch"),
}


def make_method(method: str | Method, options: Mapping[str, Any] | None = None) -> Method:
    """Return a configured method as it is, or build the one of that name with `options`."""
    if isinstance(method, Method):
        return method
    name = str(method).strip().lower().replace("_", "-")
    if name not in METHODS:
        raise InputError(f"Unknown method {method!r}. {choices_hint(name, METHODS)}")
    module, class_name = METHODS[name]
    kind = getattr(importlib.import_module(f"optimize.methods.{module}"), class_name)
    known = [field.name for field in dataclasses.fields(kind)]
    for option in options or {}:
        if option not in known:
            raise InputError(f"The method {name!r} has no option {option!r}. {choices_hint(option, known)}")
    return kind(**(options or {}))
