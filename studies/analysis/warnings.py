"""Warnings about the data and the model, before the search and after it."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from inputmodels.independence import dependence_warnings
from inputmodels.oddities import unseen_tail
from inputmodels.seeding import InputSampler
from studies.records import Record

_FEW_OBSERVATIONS = 5


def data_warnings(sampler: InputSampler, tails: Mapping[str, str] | None = None) -> list[str]:
    """`tails` has what a run showed of an input's unseen tail, which replaces the general caution."""
    found = []
    for name, model in sampler.inputs.items():
        remarks = list(model.warnings)
        if tails and name in tails and (tail := unseen_tail(model.ranges)):
            remarks = [f"{tail} {tails[name]}" if each.startswith(tail) else each for each in remarks]
        if model.observations is not None:
            censored = None if model.ranges is None else model.ranges.censored
            remarks += dependence_warnings(model.observations, censored=censored)
        fit_has_warned = model.observations is not None and model.size == 1
        if model.size is not None and not model.uncertain:
            remarks.append(
                f"Its model ({model.description}) is taken as the truth, "
                "so the interval leaves out its uncertainty."
            )
        elif model.size is not None and model.size < _FEW_OBSERVATIONS and not fit_has_warned:
            remarks.append(
                f"It has only {model.size} observation(s), too few for the interval to be trusted."
            )
        found += [f"Input {name!r}: {remark}" for remark in dict.fromkeys(remarks)]
    return found


def differing_outputs(runs: list[dict[str, float]], tolerance: float = 1e-12) -> list[str]:
    """Return the outputs of the first run that differ, beyond this relative tolerance, in another."""

    def same(name: str) -> bool:
        values = [run.get(name, np.nan) for run in runs]
        return bool(np.allclose(values, values[0], rtol=tolerance, atol=0, equal_nan=True))

    return [name for name in runs[0] if not same(name)]


def failure_warning(records: Sequence[Record]) -> list[str]:
    failed = [record for record in records if record.outcome.failure]
    if not failed:
        return []
    words = {
        "error": "raised an error",
        "nan": "gave NaN or infinity",
        "crash": "killed their worker",
        "timeout": "timed out",
    }
    failures = [record.outcome.failure for record in failed if record.outcome.failure]
    kinds = ", ".join(
        f"{count} {words[kind]}" for kind, count in Counter(each.kind for each in failures).items()
    )
    return [
        f"{len(failed)} of {len(records)} replications failed ({kinds}) and were dropped, which may bias the "
        f"result. The first is {failed[0].job.id}, at {failed[0].x} with seed {failed[0].seed}: "
        f"{failures[0].message}"
    ]
