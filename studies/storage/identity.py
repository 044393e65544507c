"""What makes two runs the same run, and how to tell a user where they differ.

An identity is a flat JSON object. Its keys are part of the journal's format, and read as phrases. Its values
are data: names, options that are not at their default, digests and versions.
"""

import dataclasses
import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from inputmodels.errors import InputError
from inputmodels.structured import SplitInput
from optimize.search import Method
from simulators.loading import Model, model_fingerprint, shipped_names
from studies.problem import StudySpec

Identity = dict[str, Any]

_INPUT, _DATA, _MODEL = "the input ", "the data of input ", "the model ("


class ChangedStudyError(InputError):
    """An output folder holds a run of another study."""

    def __init__(self, folder: object, changes: list[str]) -> None:
        super().__init__(
            f"{folder} holds a run of a different study: {'; '.join(changes)}. Nothing was mixed or "
            "overwritten. Undo the change to resume, or name another output folder."
        )
        self.folder, self.changes = folder, changes

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.folder, self.changes)


def identify(spec: StudySpec, method: Method | None, batch: int) -> Identity:
    """Return everything that a replication's result or the search's course depends on."""
    goal, inputs = spec.goal, spec.sampler.inputs
    code = {} if spec.simulate is None else model_fingerprint(spec.simulate)
    return {
        "the seed": spec.sampler.seed,
        "the method": method and method.name,
        **{f"the method's option {name}": value for name, value in _set_fields(method).items()},
        "the batch size": batch,
        "the objective": "; ".join(
            f"{'minimize' if each.sign > 0 else 'maximize'} {each.output or 'the output'}"
            for each in (goal, *goal.others)
        ),
        "the scenario": spec.scenario and _plain(vars(spec.scenarios[spec.scenario])),
        "the risk": str(goal.risk),
        "the decisions": list(spec.space.decisions),
        **{
            f"the decision {name}": {type(kind).__name__: _set_fields(kind)}
            for name, kind in spec.space.decisions.items()
        },
        "the constraints": spec.space.constraint_texts,
        "the constraints' code": [model_fingerprint(each.function) for each in spec.space.rules] or None,
        "the outcome constraints": list(dict.fromkeys(each.text for each in goal.outcome_constraints)),
        "the confidence": goal.confidence if goal.outcome_constraints else None,
        **{_INPUT + name: model.recipe._asdict() for name, model in inputs.items()},
        **{_DATA + name: model.fingerprint() for name, model in inputs.items()},
        **{f"the parameter {name}": _plain(value) for name, value in spec.parameters.items()},
        **{f"{_MODEL}{name})": digest for name, digest in code.items()},
    }


def scenario_key(spec: StudySpec, name: str) -> str:
    """Return what a replication under a scenario is known by."""
    return f"{name}#{hashlib.sha256(json.dumps(_plain(vars(spec.scenarios[name]))).encode()).hexdigest()[:8]}"


def described(identity: Identity, spec: StudySpec) -> Identity:
    """Return the identity with each input in words, as the report shows it."""
    return identity | {_INPUT + name: model.description for name, model in spec.sampler.inputs.items()}


def described_scenarios(spec: StudySpec) -> Identity:
    """Return what each scenario changes, for the report. A run may be resumed with others."""
    return {
        f"the scenario {name}": _plain({part: values for part, values in vars(each).items() if values})
        for name, each in spec.scenarios.items()
    }


def input_versions(stored: Identity) -> dict[str, int]:
    """Return the version of each input's model. Format 1 has words there, and all its versions are 1."""
    return {
        key.removeprefix(_INPUT): 1 if isinstance(value, str) else value["version"]
        for key, value in stored.items()
        if key.startswith(_INPUT)
    }


def in_format_1(identity: Identity, spec: StudySpec, stored: Identity) -> Identity:
    """Return `identity` in the terms of a journal of format 1, which holds `stored`."""
    older = described(identity, spec)
    for name, model in spec.sampler.inputs.items():
        if isinstance(model, SplitInput):
            older[_DATA + name] = model.described_fingerprint()
        # Which shape leads is a finding, which rounding may change.
        unled = [re.sub(r", led by [^,;]*", "", str(each.get(_INPUT + name))) for each in (older, stored)]
        if unled[0] == unled[1]:
            older[_INPUT + name] = stored[_INPUT + name]
    names = shipped_names(spec.simulate)
    if any(f"{_MODEL}{name})" in stored for name in names):  # then known by digests of its code
        older = {key: value for key, value in older.items() if not key.startswith(_MODEL)}
        older |= {key: value for key, value in stored.items() if key.startswith(_MODEL)}
    return older


def without_bytecode(identity: Identity, spec: StudySpec) -> Identity:
    """Return an identity less the digests that another version of Python would change."""
    files = isinstance(spec.simulate, Model)
    return {
        key: value
        if files and key.startswith(_MODEL)
        else json.loads(re.sub(r'"[0-9a-f]{16}"', '"code"', json.dumps(value)))
        for key, value in identity.items()
    }


def changes(stored: Identity, current: Identity) -> list[str]:
    """Return a phrase for each difference."""
    found = []
    for key in {**stored, **current}:
        old, new = stored.get(key), current.get(key)
        if json.dumps(old) == json.dumps(new):
            continue
        if key.startswith((_DATA, _MODEL, "the constraints' code")):
            found.append(f"{key} has changed")
        else:
            found.append(f"{key} changed from {_shown(old)} to {_shown(new)}")
    return found


def model_changes(stored: Identity, current: Identity) -> list[str]:
    """Return a phrase for each difference that changes a replication's outputs whatever its inputs."""
    parts = (_MODEL, "the parameter ", "the scenario")
    return changes(*({key: each[key] for key in each if key.startswith(parts)} for each in (stored, current)))


def input_changed(stored: Identity, current: Identity, name: str) -> bool:
    return bool(
        changes(*({key: each.get(key + name) for key in (_INPUT, _DATA)} for each in (stored, current)))
    )


def _shown(value: Any) -> str:
    return "none" if value is None else json.dumps(value, ensure_ascii=False)[:120]


def _set_fields(options: Any) -> dict[str, Any]:
    """Return a dataclass's fields that are not at their default, so that it can gain one and still resume."""
    fields = dataclasses.fields(options) if options else ()
    values = {each.name: (getattr(options, each.name), each.default) for each in fields}
    return {name: _plain(value, 2) for name, (value, default) in values.items() if value != default}


def _plain(value: Any, depth: int = 0) -> Any:
    """Return a JSON value that stands for `value` in any process: never a memory address."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if depth > 8:
        return type(value).__name__
    if isinstance(value, np.generic):
        return _plain(value.item(), depth + 1)
    if isinstance(value, Mapping):
        return {str(key): _plain(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, depth + 1) for each in value]
    if isinstance(value, set | frozenset):
        return sorted((_plain(each, depth + 1) for each in value), key=str)
    if hasattr(value, "__array__"):
        return hashlib.sha256(repr(np.asarray(value).tolist()).encode()).hexdigest()
    if hasattr(value, "__code__"):
        return model_fingerprint(value)
    if hasattr(value, "__dict__") and not hasattr(value, "__name__"):
        public = {key: each for key, each in vars(value).items() if not key.startswith("_")}
        return {type(value).__name__: _plain(public, depth + 1) if public else repr(value).split(" at 0x")[0]}
    return repr(value).split(" at 0x")[0]
