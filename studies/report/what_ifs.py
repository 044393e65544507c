"""What would happen otherwise: with one fewer or one more, or with a runner-up."""

from dataclasses import replace

from studies.findings import ConstraintEstimate, Findings, Neighbour
from studies.report import plans
from studies.report.names import FEW_PARTS, Names
from studies.report.text import Cell, Table, all_numbers, listed, number, percent, rounded

_SOURCES = (
    "Steps are rough estimates from the search's own replications. There is none for a step that it did not "
    "explore, or that the study does not allow."
)


def neighbours(result: Findings) -> dict[str, dict[int, Neighbour]]:
    """Return the step down (-1) and the step up (1) of each whole number, where the study allows them."""
    found: dict[str, dict[int, Neighbour]] = {}
    for each in result.neighbours:
        found.setdefault(each.decision, {})[each.change] = each
    return found


def neighbour_limit(result: Findings, names: Names, step: Neighbour) -> ConstraintEstimate:
    return _reconciled(result, names, step)[0]


def neighbour_value(result: Findings, names: Names, step: Neighbour) -> tuple[str, str]:
    """Return "about", "under" or "over", and the value that a step gives to its target's left side."""
    limit, word = _reconciled(result, names, step)
    return word, rounded(limit.estimate, limit.interval) if limit.interval else _roughly(limit)


def _reconciled(result: Findings, names: Names, step: Neighbour) -> tuple[ConstraintEstimate, str]:
    """Return how a step stands to its target, in a way that agrees with the assessment.

    A step to today's plan was itself assessed. Of any other, the search knows the direction better than the
    level, so a step that helps is never shown as worse than the answer, nor one that harms as better.
    """
    limit, chosen = step.outcome_constraint, names.coordinates(result.x)
    if result.current and names.coordinates(result.current.x) == chosen | {step.decision: step.value}:
        return _same_limit(result.current.outcome_constraints, limit), "about"
    fresh, along = _same_limit(result.outcome_constraints, limit), result.details.slices.get(step.decision)
    target = along.target if along else None
    if not target or (target.side, target.bound) != (limit.side, limit.bound):
        return limit, "about"
    estimate, assessed = limit.estimate or 0.0, fresh.estimate or 0.0
    if not (rise := estimate - target.estimates[target.values.index(chosen[step.decision])]):
        return limit, "about"
    helps = (rise < 0) == limit.at_most
    if helps and (step.difference > 0) == result.maximize:  # a saving must stand on its own evidence
        return limit, "about"
    chance = (max if helps else min)(limit.probability, fresh.probability)
    if rise * (estimate - assessed) < 0:
        return replace(fresh, probability=chance), "over" if rise > 0 else "under"
    return replace(limit, probability=chance), "about"


def chosen_limit(result: Findings, steps: dict[int, Neighbour]) -> ConstraintEstimate | None:
    """Return how the answer itself stands to the target that these steps matter to."""
    limit = next(iter(steps.values())).outcome_constraint
    return _same_limit(result.outcome_constraints, limit) if result.outcome_constraints else None


def _same_limit(limits: list[ConstraintEstimate], like: ConstraintEstimate) -> ConstraintEstimate:
    return next((each for each in limits if each.text == like.text), like)


def _step_name(step: Neighbour, chosen: object) -> str:
    if not all_numbers([step.value, chosen]) or not isinstance(chosen, int | float):
        return "A step up" if step.change > 0 else "A step down"
    size = number(abs(step.value - chosen))
    return f"{'One' if size == '1' else size} {'more' if step.value > chosen else 'fewer'}"


def has_many_neighbours(result: Findings) -> bool:
    return len(neighbours(result)) >= FEW_PARTS


def neighbour_table(result: Findings) -> Table:
    """Return three rows for each of a few numbers, or one row for each of many."""
    names, found = Names.of(result), neighbours(result)
    chosen, role = names.coordinates(result.x), plans.TODAY if plans.unchanged(result) else plans.role(result)
    if has_many_neighbours(result):
        rows = []
        for name, steps in found.items():
            row = [Cell(name.partition("[")[2][:-1] if len(result.x) == 1 else names.label(name))]
            for change in (-1, 1):
                limits = [neighbour_limit(result, names, steps[change])] if change in steps else []
                cells = [
                    Cell(
                        percent(each.probability, result.confidence),
                        "",
                        plans.verdict([each], result.confidence).tone,
                    )
                    for each in limits
                ]
                row += cells or [Cell("n/a")]
            rows.append(row)
        note = "Each figure is the chance of meeting the target that the step matters most to."
        return Table(["", "A step down", "A step up"], rows, f"{note} {_SOURCES}")
    costed = result.objective not in found or len(found) > 1
    targets = {step.outcome_constraint.text: step.outcome_constraint for step in result.neighbours}
    rows = []
    for name, steps in found.items():
        for change in (-1, 0, 1):
            step = steps.get(change)
            limit = (
                neighbour_limit(result, names, step)
                if step
                else None
                if change
                else chosen_limit(result, steps)
            )
            if limit is None:
                continue
            setting = f"{names.label(name)} = {names.setting(name, step.value if step else chosen[name])}"
            cost = _signed(step.difference, 6 if plans.has_known_cost(result) else 2) if step else ""
            value = (
                " ".join(neighbour_value(result, names, step))
                if step
                else rounded(limit.estimate, limit.interval)
            )
            rows.append(
                [
                    Cell(_step_name(step, chosen[name]), setting) if step else Cell(role, setting, "strong"),
                    *[Cell(cost)] * costed,
                    Cell(value, names.target(limit) if len(targets) > 1 else ""),
                    plans.verdict([limit], result.confidence),
                ]
            )
    side = names.heading(next(iter(targets.values())).side or "") if len(targets) == 1 else "Expected"
    header = ["Plan", *[f"Change in {names.heading(result.objective)}"] * costed, side, "Target"]
    return Table(header, rows, _SOURCES)


def _signed(change: float, digits: int) -> str:
    return f"{'+' * (change > 0)}{number(change, digits)}"


def _roughly(limit: ConstraintEstimate) -> str:
    """A search's estimate has no interval. It is worth two digits, or as many as tell it from the bound."""
    gap = abs((limit.estimate or 0.0) - (limit.bound or 0.0))
    return rounded(limit.estimate, (0.0, 10 * max(gap, 1e-3 * abs(limit.bound or 0.0))))


def neighbour_sentences(result: Findings) -> list[str]:
    names, found = Names.of(result), neighbours(result)
    if len(found) == 1:
        sentences = []
        for step in result.neighbours:
            limit = neighbour_limit(result, names, step)
            side, single = limit.side or "", len(plans.target_texts(result)) == 1
            word, value = neighbour_value(result, names, step)
            which = _step_name(step, names.coordinates(result.x)[step.decision]).lower()
            change = names.amount(result.objective, _signed(step.difference, 2))
            cost = f"{names.label(result.objective)} changes by {change}, " * (
                not plans.has_known_cost(result)
            )
            sentences.append(
                f"With {which} ({names.setting(step.decision, step.value)}), {cost}{names.label(side)} is "
                f"{word} {names.amount(side, value)}, and the chance of meeting "
                f"{'the' if single else 'its'} target is {percent(limit.probability, result.confidence)}."
            )
        return sentences
    sign = -1 if result.maximize else 1
    saving = [step for step in result.neighbours if sign * step.difference < 0]
    if not saving or not result.feasible:
        return []
    best = max(saving, key=lambda step: neighbour_limit(result, names, step).probability)
    chance = neighbour_limit(result, names, best).probability
    setting = f"{names.label(best.decision)} = {names.setting(best.decision, best.value)}"
    improves, odds = f"improves {names.label(result.objective)}", percent(chance, result.confidence)
    if chance >= result.confidence:
        return [f"The step to {setting} {improves}, and seems to meet its target too (chance {odds})."]
    return [
        f"Of the single steps explored, none that {improves} seems safe. The nearest, {setting}, meets its "
        f"target with probability {odds}."
    ]


def runner_up_table(result: Findings) -> Table:
    names = Names.of(result)
    rows = [
        [
            Cell(listed(names.changes(each.x, result.x))),
            Cell(_signed(each.difference, 2)),
            Cell(percent(each.probability_better)),
        ]
        for each in result.runners_up
    ]
    header = ["Instead", f"Change in {names.heading(result.objective)}", "Chance that it is really better"]
    note = (
        "The chance is that of beating the recommendation in the real system, allowing for the limited data."
    )
    return Table(header, rows, note)
