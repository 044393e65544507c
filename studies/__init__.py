"""Studies: from a model, decisions and inputs to a recommendation."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from studies.assessment import Evaluation
    from studies.driver import Interrupted
    from studies.export import load
    from studies.mser import warm_up
    from studies.result import Result
    from studies.study import Study

__all__ = ["Evaluation", "Interrupted", "Result", "Study", "load", "warm_up"]

# Each name is imported when first used, so that `dabno --help` need not wait for NumPy.
_MODULES = {
    "Evaluation": "assessment",
    "Interrupted": "driver",
    "Result": "result",
    "Study": "study",
    "load": "export",
    "warm_up": "mser",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'studies' has no attribute {name!r}")
    return getattr(importlib.import_module(f"studies.{_MODULES[name]}"), name)
