"""What a study calls its decisions and outputs, and which of them are parts of one whole."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from studies.findings import ConstraintEstimate, Findings, decision_json
from studies.labels import label, split, summed
from studies.report.text import all_numbers, decision_value, listed, number, shorten

FEW_PARTS = 4  # of an output or a decision: up to so many are listed one by one, and more are drawn


@dataclass(frozen=True)
class Names:
    """`kinds` has each decision's kind and options as a run's definition does: {"Integer": {"low": 1}}."""

    labels: Mapping[str, str]
    units: Mapping[str, str]
    kinds: Mapping[str, Any]

    @classmethod
    def of(cls, result: Findings) -> Self:
        return cls.defined(result.details.definition, result.labels, result.units)

    @classmethod
    def defined(
        cls, definition: Mapping[str, Any], labels: Mapping[str, str], units: Mapping[str, str]
    ) -> Self:
        names = definition.get("the decisions", [])
        return cls(labels, units, {name: definition[f"the decision {name}"] for name in names})

    def label(self, name: str) -> str:
        return shorten(label(name, self.labels), 80)

    def several(self, names: Iterable[str]) -> list[str]:
        """Return labels, with the parts of one whole under a single label: "Late [7 and 8]"."""
        groups: dict[str, list[str]] = {}
        for name in names:
            groups.setdefault(name if name in self.labels else split(name)[0], []).append(name)
        return [
            f"{self.label(whole)} [{listed(split(each)[1] for each in parts)}]"
            if parts[1:] and whole not in parts
            else listed(map(self.label, parts))
            for whole, parts in groups.items()
        ]

    def unit(self, name: str) -> str:
        found = (self.units[each] for each in (name, split(name)[0], summed(name)) if each in self.units)
        return shorten(next(found, ""), 30)

    def heading(self, name: str) -> str:
        return f"{self.label(name)} ({self.unit(name)})" if self.unit(name) else self.label(name)

    def amount(self, name: str, text: str) -> str:
        """Return a number with its unit: "12 minutes", "12%" or "£12"."""
        unit = self.unit(name)
        if len(unit) == 1 and unicodedata.category(unit) == "Sc":
            return re.sub(r"^([-+]?)", lambda sign: sign[1] + unit, text)
        return f"{text}{'' if unit in ('', '%') else ' '}{unit}"

    def target(self, limit: ConstraintEstimate, whole: str | None = None) -> str:
        """Return a constraint in words, for its own side or for the `whole` that the side is a part of."""
        if limit.side is None:
            return shorten(limit.text, 120)
        bound = self.amount(limit.side, number(limit.bound, 10))
        return f"{self.label(whole or limit.side)} at {'most' if limit.at_most else 'least'} {bound}"

    def options(self, name: str) -> dict[str, Any]:
        return dict(next(iter(self.kinds.get(name, {}).values()), {}))

    def parts(self, name: str, value: Any) -> dict[str, Any]:
        """Return a vector decision's values by key. Any other has none, even a choice of lists."""
        if self.options(name).get("size") is None or not isinstance(value, list | dict):
            return {}
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return {str(key): decision_json(each) for key, each in pairs}

    def coordinates(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """Return single values, with each part of a vector under a name such as "staff[3]"."""
        found: dict[str, Any] = {}
        for name, value in x.items():
            parts = {f"{name}[{key}]": each for key, each in self.parts(name, value).items()}
            found |= parts or {name: decision_json(value)}
        return found

    def active(self, x: Mapping[str, Any]) -> dict[str, Any]:
        """Return a plan without the decisions that do not matter under its choices."""

        def rules_out(choice: str, wanted: Any) -> bool:
            plain = isinstance(x.get(choice), str | int | float)  # the definition only describes other values
            return plain and x[choice] not in (wanted if isinstance(wanted, list) else [wanted])

        return {
            name: decision_json(value)
            for name, value in x.items()
            if not any(rules_out(*each) for each in self.options(name).get("when", {}).items())
        }

    def setting(self, name: str, value: Any, most: int = 60) -> str:
        """Return a decision's value. A vector of over `most` characters is summed up."""
        text, parts = decision_value(decision_json(value)), list(self.parts(name, value).values())
        if not parts:
            return self.amount(name, shorten(text, most))
        if len(text) > most and all_numbers(parts):
            low, high = number(min(parts)), number(max(parts))
            ends = f"of {low}" if low == high else f"from {low} to {high}"
            return f"{self.amount(name, number(sum(parts), 6))} in all ({len(parts)} values {ends})"
        return f"{shorten(text, most)} {self.unit(name)}".rstrip()

    def plan(self, x: Mapping[str, Any], most: int = 60) -> str:
        return ", ".join(
            f"{self.label(name)} = {self.setting(name, value, most)}"
            for name, value in self.active(x).items()
        )

    def changes(self, x: Mapping[str, Any], reference: Mapping[str, Any]) -> list[str]:
        """Return a plan by the values in which it differs from another."""
        values, others = (self.coordinates(self.active(each)) for each in (x, reference))
        differing = [name for name in values if name not in others or values[name] != others[name]]
        return [
            f"{self.label(name)} = {self.setting(name, values[name], 40)}" for name in differing or values
        ]


def wholes(outputs: Iterable[str]) -> dict[str, dict[str, str]]:
    """Return the outputs that have many parts, such as one a period, with each part's name by its key."""
    found: dict[str, dict[str, str]] = {}
    for name in outputs:
        whole, key = split(name)
        if key:
            found.setdefault(whole, {})[key] = name
    return {whole: parts for whole, parts in found.items() if len(parts) > FEW_PARTS}
