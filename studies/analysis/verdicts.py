"""Warnings about the recommendation itself.

They use the study's labels, except where they quote what the model's code must spell.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from optimize.goal import Goal, total
from optimize.space import Point, Space
from optimize.space.constraints import members
from optimize.space.variables import Choice
from studies.analysis.warnings import differing_outputs
from studies.findings import ConstraintEstimate, Evaluation
from studies.labels import label
from studies.problem import StudySpec
from studies.records import Record

_MOST_NAMED = 4
_MOST_SCANNED = 200_000  # replications times coordinates, in the search for decisions without effect
_SLACK = 0.05  # by which a fresh probability may fall short of the confidence, being noisy itself


def decision_warnings(
    spec: StudySpec, chosen: Point, searched: Sequence[Record], flat: list[str]
) -> list[str]:
    """`flat` are the decisions along which the search's surrogate does not change."""
    space = spec.space
    effects = decision_effects(searched[: _MOST_SCANNED // space.dimension], space)
    idle = space.coordinates.idle(np.array([chosen]))[0]
    mattering = [name for name, flag in zip(space.names, idle, strict=True) if not flag]
    unused = [name for name in mattering if not effects.get(name, name not in flat)]
    found = [
        f"The decision {name!r} had no effect that the search could measure, so its value is arbitrary. "
        f"Check that the model uses x[{name!r}]."
        for name in unused[:_MOST_NAMED]
    ]
    values, on_bounds = space.coordinates.named(chosen), []
    for k, (name, kind) in enumerate(zip(space.names, space.coordinates.kinds, strict=True)):
        free = name in mattering and name not in unused and not isinstance(kind, Choice)
        if (
            free
            and space.high[k] - space.low[k] > space.whole[k]
            and _is_a_guessed_bound(space, k, chosen[k])
        ):
            on_bounds.append(f"{label(name, spec.labels)} = {values[name]:g}")
    if on_bounds:
        found.append(
            f"The answer lies on a bound that you chose ({_some(on_bounds)}), so a better one may lie "
            "beyond it. "
            "Widen the bound, unless it is a real limit."
        )
    tried = {each.job.request.point for each in searched}
    for k in np.flatnonzero(space.unordered).tolist():
        if missed := int(space.high[k]) + 1 - len({point[k] for point in tried}):
            found.append(
                f"{missed} of the {int(space.high[k]) + 1} values of {label(space.names[k], spec.labels)!r} "
                "were never tried, and the best may be among them. Raise the budget."
            )
    outputs = next(each.outcome.outputs for each in searched if not each.outcome.failure)
    terms = [term for term in spec.goal.formula if members(term, space.names)]
    if (
        len(outputs) == 1
        and terms
        and any(
            not np.isclose(each.outcome.outputs[spec.goal.output or ""], known)
            for each in searched[:20]
            if not each.outcome.failure
            for known in [total(spec.goal.formula, space.coordinates.named(each.job.request.point))]
        )
    ):
        found.append(
            f"The model's own number was taken as the objective {spec.goal.output!r}, though that names a "
            'decision. To have it worked out as a formula, return the outputs by name, as in {"wait": 4.2}.'
        )
    return found


def _is_a_guessed_bound(space: Space, position: int, number: float) -> bool:
    """Nobody guesses a lower bound of nothing, or of one whole thing."""
    near = 0.0 if space.whole[position] else 1e-6 * (space.high[position] - space.low[position])
    lowest = space.values(space.low)[position]
    if lowest == 0 and space.values(space.high)[position] == 1:  # a share
        return False
    natural = lowest == 0 or (lowest == 1 and space.whole[position])
    return bool(
        number >= space.high[position] - near or (number <= space.low[position] + near and not natural)
    )


def constraint_warnings(
    goal: Goal, judged: Evaluation | None, feasible: bool, labels: Mapping[str, str]
) -> list[str]:
    limits = judged.outcome_constraints if judged else []
    short = [each for each in limits if each.probability < goal.confidence - _SLACK]
    if not feasible:
        hopeless = not limits or any(each.probability < 0.5 for each in limits)
        return [
            f"No decision tried meets the outcome constraints with probability {goal.confidence:.0%}; "
            "the one "
            "shown is the nearest. "
            + (
                "Widen the bounds, loosen a constraint or lower confidence; with many decisions, first raise "
                "the budget."
                if hopeless
                else "It may well meet them, but the budget or the data was too small to tell. Raise "
                "the budget."
            )
        ]
    if not short:
        return []
    listed = _some(
        [f"{_target(each, labels)} holds with probability {each.probability:.0%}" for each in short]
    )
    return [
        f"On fresh replications {listed}, short of the {goal.confidence:.0%} asked for. The budget or the "
        "assessment was too small to tell; raise them."
    ]


def _target(limit: ConstraintEstimate, labels: Mapping[str, str]) -> str:
    if limit.side is None or label(limit.side, labels) == limit.side:
        return repr(limit.text)
    return f"'{label(limit.side, labels)} at {'most' if limit.at_most else 'least'} {limit.bound:.10g}'"


def _some(texts: list[str]) -> str:
    more = len(texts) - _MOST_NAMED
    return ", ".join(texts[:_MOST_NAMED]) + (f", and {more} more" if more > 0 else "")


def decision_effects(records: Sequence[Record], space: Space) -> dict[str, bool]:
    """Return whether changing a decision alone, on one draw and stream, ever changed an output.

    Decisions that were changed alone too rarely to tell are left out.
    """
    effects = {}
    good = [record for record in records if record.outcome.failure is None]
    for position, name in enumerate(space.names):
        groups: dict[object, dict[float, dict[str, float]]] = defaultdict(dict)
        for record in good:
            point, draw, stream = record.job.request
            others = point[:position], point[position + 1 :], draw, stream
            groups[others][point[position]] = record.outcome.outputs
        varied = [list(group.values()) for group in groups.values() if len(group) > 1]
        tried = {value for group in groups.values() if len(group) > 1 for value in group}
        if any(map(differing_outputs, varied)):
            effects[name] = True
        elif varied and np.ptp(list(tried)) >= 0.5 * (space.high[position] - space.low[position]):
            effects[name] = False
    return effects
