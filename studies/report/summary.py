"""A result on one screen, for the terminal and the notebook."""

import math
from typing import NamedTuple

from studies.findings import Findings
from studies.report import evidence, plans, recommendation, regret, scenarios, trade_offs, what_ifs
from studies.report.names import Names
from studies.report.text import Table, listed, number, rounded, shorten, stated

_HEIGHT, _WIDTH = 23, 100  # of the screen, less a line for the report's path
# The lines that a table keeps, with its header and what is left out: beside extras, and at the least.
_FEW_ROWS, _LEAST_ROWS = 7, 4


class Summary(NamedTuple):
    """`remarks` are shown whatever the room, and `extras` in their order while there is room."""

    opening: list[str]
    tables: list[Table]
    remarks: list[str]
    extras: list[str]


def summary_of(result: Findings) -> Summary:
    names, shown = Names.of(result), plans.side_by_side(result)
    if result.front:
        tables = [trade_offs.table(result, brief=True)]
    else:
        tables = [plans.output_table(shown, names), plans.target_table(shown, names, result.confidence)]
    remarks = [
        *recommendation.cautions(result),
        recommendation.change_sentence(result),
    ]
    if not result.outputs and plans.target_texts(result):
        remarks.append("The targets were not checked on fresh replications.")
    if not result.outputs and not plans.has_known_cost(result):
        remarks.append(
            f"The search's own estimate of {names.label(result.objective)} is {number(result.estimate)}; "
            "it has no interval."
        )
    if result.risk_value is not None:
        value = rounded(result.risk_value, result.interval)
        remarks.append(plans.risk_sentence(result.risk, names.label(result.objective), value))
    if result.front and result.feasible:
        remarks.append("The balanced plan is the one whose worst objective, scaled over the front, is best.")
    remarks += [
        regret.sentence(result),
        evidence.observed_sentence(result),
        evidence.earlier_sentence(result),
    ]
    others = [listed(names.changes(each.x, result.x), 3) for each in result.runners_up[:2]]
    extras = [
        *what_ifs.neighbour_sentences(result),
        evidence.advice_sentence(result),
        *result.notes,
        f"About as good: {'; or '.join(others)}." if others else None,
        *evidence.warm_up_sentences(result)[:3],
    ]
    tables = [each for each in (*tables, scenarios.brief_table(result)) if each.rows]
    return Summary(_opening(result, names), tables, list(filter(None, remarks)), list(filter(None, extras)))


def _opening(result: Findings, names: Names) -> list[str]:
    x = {name: value for name, value in result.x.items() if name not in result.idle}
    plan = shorten(names.plan(x, max(4 * _WIDTH // len(x), 40)), 4 * _WIDTH + 40)
    if not result.feasible:
        lines = [f"{recommendation.headline(result)}.", f"Nearest: {plan}"]
    elif result.front:
        return [f"{recommendation.headline(result)}.", f"Balanced: {plan}"]
    else:
        lines = [f"Keep today's plan: {plan}" if plans.unchanged(result) else f"Recommended: {plan}"]
    if (today := plans.todays_plan(result)) and not plans.unchanged(result):
        lines.append(f"Today: {shorten(names.plan(today, max(_WIDTH // len(x) - 20, 40)), 2 * _WIDTH - 10)}")
    return lines


def summarize(result: Findings) -> str:
    opening, tables, remarks, extras = summary_of(result)
    counts = result.replications
    failed = f", {counts['failed']:,} failed" if counts["failed"] else ""
    ranges = f"Ranges are {stated(result.level)} intervals. " if result.interval else ""
    closing = (
        f"{ranges}Method {result.method}, seed {result.seed}: "
        f"{counts['search']:,} replications to search, {counts['assessment']:,} to assess{failed}."
    )
    room = _HEIGHT - _height([*opening, *remarks, closing]) - len(tables) - 1
    # A front is the answer itself, so it is never cut. Other tables give way to the first extras.
    width = math.inf if result.front else _WIDTH
    rows = [min(len(each.rows) + 1, _HEIGHT) for each in tables]

    def taken() -> int:
        return sum(_height(each.lines(size, width)) for each, size in zip(tables, rows, strict=True))

    for floor, reserved in ((_FEW_ROWS, _height(extras[:3])), (_LEAST_ROWS, 0)):
        least = [size if result.front and not k else min(size, floor) for k, size in enumerate(rows)]
        while taken() > room - reserved and rows != least:
            rows[max(range(len(rows)), key=lambda k: rows[k] - least[k])] -= 1
    room -= taken()
    for each in extras:
        if _height([each]) <= room:
            remarks.append(each)
            room -= _height([each])
    blocks = [
        opening,
        *(each.lines(size, width) for each, size in zip(tables, rows, strict=True)),
        [*remarks, closing],
    ]
    return "\n\n".join(map("\n".join, blocks))


def _height(lines: list[str]) -> int:
    return sum(math.ceil(len(each) / _WIDTH) for each in lines)
