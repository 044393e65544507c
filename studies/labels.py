"""What the reader calls a decision, an output or an input, given the study's labels."""

import re
from collections.abc import Mapping

_PART = re.compile(r"(.+)\[(.+)\]|(.+)\.([^.]+)", re.DOTALL)


def label(name: str, labels: Mapping[str, str]) -> str:
    """A part, such as "staff[3]" or "late.3", and a sum take the label of their whole."""
    whole, key = split(name)
    if name not in labels and whole in labels:
        return f"{labels[whole]} [{key}]"
    if name not in labels and summed(name) in labels:
        return f"{labels[summed(name)]} in all"
    return labels.get(name, name)


def split(name: str) -> tuple[str, str]:
    """Return the whole and the key of "staff[3]" or "late.3", and for any other name, itself and ""."""
    match = _PART.fullmatch(name)
    return (match[1] or match[3], match[2] or match[4]) if match else (name, "")


def summed(name: str) -> str:
    """Return the whole of "sum(staff)", and any other name as it is."""
    return name[4:-1] if name.startswith("sum(") and name.endswith(")") else name
