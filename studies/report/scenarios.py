"""The recommendation and today's plan under each scenario."""

from studies.findings import Evaluation, Findings
from studies.report import plans
from studies.report.names import FEW_PARTS, Names
from studies.report.text import Cell, Table, decision_value, listed, shorten

_CHANGES = {"scale": "scaled by", "shift": "shifted by", "parameters": "set to"}


def by_scenario(result: Findings) -> dict[str | None, dict[str, Evaluation]]:
    """Return the plans under each scenario, beginning with the one searched under, which may be None."""
    if not result.scenarios:
        return {}
    found: dict[str | None, dict[str, Evaluation]] = {result.scenario: plans.side_by_side(result)}
    for name, plan in result.scenarios.items():
        today = result.current_scenarios.get(name)
        found[name] = ({plans.TODAY: today} if today else {}) | {[*found[result.scenario]][-1]: plan}
    return found


def shown_outputs(result: Findings) -> list[str]:
    """Return up to three outputs that a scenario can change and that the study cares about."""
    plan = plans.recommended(result)
    outputs = plans.key_outputs(plan, list(result.objectives))
    if len(result.outcome_constraints) > FEW_PARTS:
        outputs = [name for name in outputs if name in (plan.objective, *result.objectives)]
    return [name for name in outputs if name != plan.objective or not plans.has_known_cost(result)][:3]


def table(result: Findings) -> Table:
    names, outputs, limited = Names.of(result), shown_outputs(result), bool(result.outcome_constraints)
    rows = [
        [
            Cell("" if position else scenario or "No scenario"),
            Cell(role),
            *(plans.estimated(plan.outputs.get(name)) for name in outputs),
            *([plans.verdict(plan.outcome_constraints, result.confidence)] if limited else []),
        ]
        for scenario, found in by_scenario(result).items()
        for position, (role, plan) in enumerate(found.items())
    ]
    return Table(["Scenario", "Plan", *map(names.heading, outputs), *["Targets"] * limited], rows)


def brief_table(result: Findings) -> Table:
    """Return a row a scenario, with each plan's first output and verdict in one cell."""
    names, outputs = Names.of(result), shown_outputs(result)[:1]

    def cell(plan: Evaluation) -> Cell:
        values = [plans.estimated(plan.outputs.get(name)) for name in outputs]
        if not plan.outcome_constraints:
            return values[0] if values else Cell("n/a")
        met = plans.verdict(plan.outcome_constraints, result.confidence)
        return Cell(", ".join([*(each.text for each in values), met.text.lower()]), met.detail)

    roles, (_, *others) = list(plans.side_by_side(result)), by_scenario(result).items() or [("", {})]
    rows = [
        [Cell(name or ""), *(cell(found[role]) if role in found else Cell("n/a") for role in roles)]
        for name, found in others
    ]
    return Table([": ".join(["Scenario", *map(names.heading, outputs)]), *roles], rows)


def sentence(result: Findings) -> str | None:
    if not result.scenarios or not result.outcome_constraints:
        return None
    verbs = {"bad": "misses", "doubtful": "may miss", "good": "meets"}
    standings: dict[str, list[str]] = {}
    for name, plan in sorted(
        result.scenarios.items(), key=lambda each: plans.meets(each[1], result.confidence)
    ):
        limits = plan.outcome_constraints
        standing = f"{verbs[plans.verdict(limits, result.confidence).tone]} the target"
        standing = plans.tally(limits, result.confidence) if limits[1:] else standing
        standings.setdefault(standing, []).append(f'"{name}"')
    subject = "today's plan" if plans.unchanged(result) else f"the {plans.role(result).lower()} plan"
    return " ".join(
        f"Under {listed(names)}, {'it' if position else subject} {standing}."
        for position, (standing, names) in enumerate(standings.items())
    )


def descriptions(result: Findings) -> list[str]:
    """Return what each scenario changes. A result of an earlier release does not say."""
    names, found = Names.of(result), []
    for scenario in filter(None, by_scenario(result)):
        changes = [
            f"{names.label(name)} {_CHANGES[part]} {shorten(decision_value(value), 40)}"
            for part, values in result.details.definition.get(f"the scenario {scenario}", {}).items()
            for name, value in values.items()
        ]
        found += [f'The scenario "{scenario}" has {listed(changes)}.'] if changes else []
    return found
