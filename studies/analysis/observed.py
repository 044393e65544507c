"""Whether the model, under today's decision, reproduces the outputs seen in the real system."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

from inputmodels.errors import choices_hint
from studies.findings import Estimate, Evaluation, ObservedOutput
from studies.labels import label

_MOST_NAMED = 3


def compare_with_observed(
    observed: Mapping[str, Sequence[float]], today: Evaluation | None
) -> list[ObservedOutput]:
    """The intervals are so wide that a right model passes all of them at once, at the study's level."""
    if today is None:
        return []
    known = {name: values for name, values in observed.items() if name in today.outputs}
    tail = (1 - today.level) / (2 * max(len(known), 1))
    return [
        _compared(name, values, today.outputs[name], today.level, tail)
        for name, values in known.items()
        if today.outputs[name].interval
    ]


def _compared(
    name: str, values: Sequence[float], model: Estimate, level: float, tail: float
) -> ObservedOutput:
    assert model.interval is not None
    count, mean = len(values), float(np.mean(values))
    # The mean of a few days has the noise of the days themselves, or that which the model gives a day.
    noise = 0.0
    if count > 1:
        seen = stdtrit(count - 1, 1 - tail) * np.std(values, ddof=1) if count > 4 else 0.0
        noise = max(seen, ndtri(1 - tail) * model.replication_sd) / math.sqrt(count)
    widening = ndtri(1 - tail) / ndtri(0.5 + level / 2)
    below, above = (math.hypot(widening * (end - model.estimate), noise) for end in model.interval)
    low, high = model.estimate - below, model.estimate + above
    if min(model.interval[0], *values) >= 0:
        low = max(low, 0.0)
    rounding = 1e-9 * abs(mean)
    return ObservedOutput(
        name, mean, count, model.estimate, (low, high), low - rounding <= mean <= high + rounding
    )


def observed_warnings(
    observed: Mapping[str, Sequence[float]],
    compared: list[ObservedOutput],
    today: Evaluation | None,
    labels: Mapping[str, str],
) -> list[str]:
    if not observed:
        return []
    if today is None:
        return ["Today's decision was not assessed, so the model was not compared with the observed outputs."]
    found = [_missing(name, today) for name in observed if name not in today.outputs][:_MOST_NAMED]
    read = (warning for values in observed.values() for warning in getattr(values, "warnings", ()))
    found += [f"In the observed outputs: {warning}" for warning in dict.fromkeys(read)][:_MOST_NAMED]
    if missed := [each for each in compared if not each.reproduced]:
        named = "; ".join(
            f"{label(each.output, labels)} is {each.estimate:.3g} in the model "
            f"and {each.observed:.3g} in reality"
            for each in missed[:_MOST_NAMED]
        )
        more = f"; and {len(missed) - _MOST_NAMED} more" if len(missed) > _MOST_NAMED else ""
        found.append(
            f"Under today's decision the model does not reproduce what was observed: {named}{more}. Every "
            "interval takes the model as right, so look for the cause before you act on this result."
        )
    return found


def _missing(name: str, today: Evaluation) -> str:
    whole, _, key = name.rpartition(".")
    if key.isdecimal() and whole in today.outputs and f"{whole}.0" not in today.outputs:
        return (
            f"The replications hold {whole!r} only as one number, so {name!r} was not compared with its "
            "observed values. Name the objective with minimize or maximize if you have not, and run the "
            "study in a new folder."
        )
    hint = choices_hint(name, today.outputs)
    return f"The model has no output {name!r} to compare with its observed values. {hint}"
