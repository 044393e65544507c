"""A result's tables, as rows under a header."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from inputmodels.errors import InputError, choices_hint
from studies.findings import Evaluation, Findings
from studies.report import plans, scenarios, trade_offs
from studies.report.names import Names

if TYPE_CHECKING:
    import pandas

Rows = list[list[Any]]


def output_rows(result: Findings) -> Rows:
    header = ["output", "estimate", "low", "high", "input_sd", "standard_error", "replication_sd"]
    return [header] + [
        [
            name,
            each.estimate,
            *(each.interval or (None, None)),
            each.input_sd,
            each.standard_error,
            each.replication_sd,
        ]
        for name, each in result.outputs.items()
    ]


def input_rows(result: Findings) -> Rows:
    rows: Rows = [["input", "model", "observations", "share", "width_if_doubled", "share_low", "share_high"]]
    for name, each in result.inputs.items():
        advisable = (
            result.advised and result.advised.interval and each.observations and each.share is not None
        )
        doubled = result.width_after(name, each.observations or 0) if advisable else None
        ends = each.share_interval or (None, None)
        rows.append([name, each.description, each.observations, each.share, doubled, *ends])
    return rows


def runner_up_rows(result: Findings) -> Rows:
    flat = Names.of(result).coordinates
    rows = [[*flat(each.x).values(), each.difference, each.probability_better] for each in result.runners_up]
    return [_distinct([*flat(result.x), "difference", "probability_better"]), *rows]


def replication_rows(result: Findings) -> Rows:
    flat, varied = Names.of(result).coordinates, bool(result.scenarios or result.scenario)
    outputs = list(dict.fromkeys(name for record in result.records for name in record.outcome.outputs))
    rows = [
        _distinct(
            ["id", "phase", *flat(result.x), *outputs, "seed", "draw", "failure", *["scenario"] * varied]
        )
    ]
    for job, x, seed, outcome in result.records:
        failure = outcome.failure and f"{outcome.failure.kind}: {outcome.failure.message}"
        values = [outcome.outputs.get(name) for name in outputs]
        scenario = [job.scenario_name or result.scenario] * varied
        rows.append(
            [job.id, job.phase, *flat(x).values(), *values, seed, job.request.draw, failure, *scenario]
        )
    return rows


def plan_rows(evaluations: Sequence[Evaluation], names: Names, **columns: Sequence[Any]) -> Rows:
    """Return a row a plan: its decisions, its outputs, its chance of meeting each target, and `columns`."""
    outputs = list(dict.fromkeys(name for each in evaluations for name in each.outputs))
    limits = list(dict.fromkeys(limit.text for each in evaluations for limit in each.outcome_constraints))
    header = [*names.coordinates(evaluations[0].x)] if evaluations else []
    header += [f"{name}{end}" for name in outputs for end in ("", " low", " high")]
    rows = [_distinct([*header, *(f"P({text})" for text in limits), *columns])]
    for position, each in enumerate(evaluations):
        row = list(names.coordinates(each.x).values())
        for output in map(each.outputs.get, outputs):
            row += [output.estimate, *(output.interval or (None, None))] if output else [None] * 3
        chances = {limit.text: limit.probability for limit in each.outcome_constraints}
        rows.append([*row, *map(chances.get, limits), *(column[position] for column in columns.values())])
    return rows


def trade_off_rows(result: Findings) -> Rows:
    found = trade_offs.numbered(result)
    balanced = [key != plans.TODAY and trade_offs.is_balanced(result, plan) for key, plan in found.items()]
    return plan_rows(
        list(found.values()), Names.of(result), balanced=balanced, today=[key == plans.TODAY for key in found]
    )


def scenario_rows(result: Findings) -> Rows:
    found = [
        (name, role, plan)
        for name, each in scenarios.by_scenario(result).items()
        for role, plan in each.items()
    ]
    header, *rows = plan_rows([plan for *_, plan in found], Names.of(result))
    return [
        _distinct(["scenario", "plan", *header]),
        *([name, role.lower(), *row] for (name, role, _), row in zip(found, rows, strict=True)),
    ]


def neighbour_rows(result: Findings) -> Rows:
    rows: Rows = [["decision", "value", "change", "difference", "constraint", "estimate", "probability"]]
    for each in result.neighbours:
        limit = each.outcome_constraint
        rows.append(
            [
                each.decision,
                each.value,
                each.change,
                each.difference,
                limit.text,
                limit.estimate,
                limit.probability,
            ]
        )
    return rows


TABLES: dict[str, Callable[[Findings], Rows]] = {
    "outputs": output_rows,
    "inputs": input_rows,
    "runners-up": runner_up_rows,
    "neighbours": neighbour_rows,
    "trade-off": trade_off_rows,
    "scenarios": scenario_rows,
    "replications": replication_rows,
}


def make_table(result: Findings, name: str) -> "pandas.DataFrame":
    import pandas

    if name not in TABLES:
        raise InputError(f"There is no table {name!r}. {choices_hint(name, TABLES)}")
    header, *rows = TABLES[name](result)
    return pandas.DataFrame(rows, columns=header)


def _distinct(names: list[str]) -> list[Any]:
    """Number a column whose name is taken, as when a model returns one of its decisions."""
    return [f"{name}.{names[:k].count(name)}" if name in names[:k] else name for k, name in enumerate(names)]
