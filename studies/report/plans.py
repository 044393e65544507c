"""Plans side by side: their outputs, and how they stand to the targets (the outcome constraints)."""

from collections.abc import Mapping, Sequence

from studies.findings import ConstraintEstimate, Estimate, Evaluation, Findings, decision_json
from studies.labels import split
from studies.report.names import FEW_PARTS, Names, wholes
from studies.report.text import Cell, Table, count, is_exact, number, percent, rounded, span, stated

Plans = Mapping[str, Evaluation]
TODAY = "Today"


def role(result: Findings) -> str:
    """Return what to call the plan `result.x`."""
    return "Nearest" if not result.feasible else "Balanced" if result.front else "Recommended"


def recommended(result: Findings) -> Evaluation:
    return Evaluation(
        result.x, result.objective, result.estimate, result.interval, result.level, result.outputs,
        result.outcome_constraints, result.risk_value, 0, 0, result.difference,
    )  # fmt: skip


def todays_plan(result: Findings) -> dict[str, object] | None:
    """A result stored by an early release has today's plan only in its difference."""
    known = result.current or result.difference
    return known.x if known else None


def unchanged(result: Findings) -> bool:
    return result.keep_current or decision_json(todays_plan(result)) == decision_json(result.x)


def side_by_side(result: Findings) -> dict[str, Evaluation]:
    if unchanged(result):
        return {TODAY: recommended(result)}
    return ({TODAY: result.current} if result.current else {}) | {role(result): recommended(result)}


def target_texts(result: Findings) -> list[str]:
    defined = result.details.definition.get("the outcome constraints")
    return [each.text for each in result.outcome_constraints] or defined or []


def has_known_cost(result: Findings) -> bool:
    """Whether the objective is certain, as a count of staff is, so that only the targets are in doubt."""
    if result.interval is None:
        slices = result.details.slices.values()
        return bool(target_texts(result) and slices) and all(each.low == each.high for each in slices)
    return is_exact(result.interval) and bool(target_texts(result))


def least_sure(limits: Sequence[ConstraintEstimate]) -> ConstraintEstimate:
    """Of those as likely, take the one whose estimate lies furthest towards or past its bound."""

    def room(limit: ConstraintEstimate) -> float:
        gap = (limit.bound or 0.0) - (limit.estimate or 0.0)
        return (gap if limit.at_most else -gap) / (abs(limit.bound or 0.0) or 1.0)

    return min(limits, key=lambda limit: (limit.probability, room(limit)))


def meets(plan: Evaluation, confidence: float) -> bool:
    return all(limit.probability >= confidence for limit in plan.outcome_constraints)


def verdict(limits: Sequence[ConstraintEstimate], confidence: float) -> Cell:
    """Return whether targets are met, and the probability of the least sure."""
    chance = least_sure(limits).probability
    word, tone = ("In doubt", "doubtful") if chance >= 0.5 else ("Not met", "bad")
    if chance >= confidence:
        word, tone = "Met", "good"
    if len(limits) == 1:
        return Cell(word, f"chance {percent(chance, confidence)}", tone)
    met = sum(limit.probability >= confidence for limit in limits)
    return Cell(f"{met} of {len(limits)} met", f"lowest chance {percent(chance, confidence)}", tone)


def tally(limits: Sequence[ConstraintEstimate], confidence: float) -> str:
    """Return how a plan stands to several targets: "misses 3 of the 17 targets and may miss 1 more"."""
    tones = [verdict([limit], confidence).tone for limit in limits]
    missed, doubtful, size = tones.count("bad"), tones.count("doubtful"), len(limits)
    verb, some = ("misses", missed) if missed else ("may miss", doubtful) if doubtful else ("meets", size)
    share = f"{some} of the {size}" if some < size else "both" if size == 2 else f"all {size}"
    return f"{verb} {share} targets" + f" and may miss {doubtful} more" * bool(missed and doubtful)


def estimated(output: Estimate | None) -> Cell:
    if output is None:
        return Cell("n/a")
    within = "" if output.interval is None or is_exact(output.interval) else span(output.interval)
    return Cell(rounded(output.estimate, output.interval), within)


def key_outputs(plan: Evaluation, objectives: Sequence[str] = ()) -> list[str]:
    """Return the objectives and then the limited outputs, without any that only repeats a decision."""
    limited = [limit.side or "" for limit in plan.outcome_constraints]
    names = dict.fromkeys([plan.objective, *objectives, *limited])
    return [name for name in names if name in plan.outputs and not repeats_a_decision(plan, name)]


def repeats_a_decision(plan: Evaluation, name: str) -> bool:
    output = plan.outputs.get(name)
    return bool(output and is_exact(output.interval) and plan.x.get(name) == output.estimate)


def output_table(plans: Plans, names: Names, objectives: Sequence[str] = ()) -> Table:
    """Return a row an output, the most important first, and one row for all the parts of a long one."""
    *_, last = plans.values()
    outputs = [name for plan in plans.values() for name in plan.outputs]
    # One that no plan changes, such as the number of arrivals, comes last.
    outputs.sort(key=lambda name: len({estimated(plan.outputs.get(name)) for plan in plans.values()}) == 1)
    long, rows = wholes(outputs), {}
    for name in dict.fromkeys([*key_outputs(last, objectives), *outputs]):
        whole = split(name)[0]
        if whole in long and name not in (last.objective, *objectives):
            rows[whole, True] = [Cell(names.heading(whole), count(len(long[whole]), "part"))]
        elif not all(repeats_a_decision(plan, name) for plan in plans.values()):
            rows[name, False] = [Cell(names.heading(name))]
    for (name, is_long), row in rows.items():
        for plan in plans.values():
            row.append(
                _range(plan, list(long[name].values())) if is_long else estimated(plan.outputs.get(name))
            )
    note = f"Each is a long-run average, with its {stated(last.level)} interval."
    return Table(["Output", *plans], list(rows.values()), note)


def _range(plan: Evaluation, parts: list[str]) -> Cell:
    found = sorted((plan.outputs[name] for name in parts if name in plan.outputs), key=lambda o: o.estimate)
    return Cell(f"lowest {estimated(found[0]).text}, highest {estimated(found[-1]).text}" if found else "n/a")


def target_table(plans: Plans, names: Names, confidence: float) -> Table:
    """Return a row a target, the least sure first, and one row for a limit on all the parts of an output."""
    *_, last = plans.values()
    long = wholes(limit.side or "" for limit in last.outcome_constraints)
    groups: dict[tuple[str, bool | None], list[ConstraintEstimate]] = {}
    for limit in last.outcome_constraints:
        whole = split(limit.side or "")[0]
        groups.setdefault((whole if whole in long else limit.text, limit.at_most), []).append(limit)
    rows = []
    for (whole, _), limits in sorted(groups.items(), key=lambda group: least_sure(group[1]).probability):
        row = [Cell(names.target(limits[0]))]
        if len(limits) > 1:
            alike = len({limit.bound for limit in limits}) == 1
            text = names.target(limits[0], whole) if alike else f"{names.label(whole)} within its limit"
            row = [Cell(text, f"in each of {len(limits)} parts")]
        texts = {limit.text for limit in limits}
        for plan in plans.values():
            own = [limit for limit in plan.outcome_constraints if limit.text in texts]
            cell = verdict(own, confidence) if own else Cell("n/a")
            if len(own) == 1 and own[0].side not in plan.outputs and own[0].estimate is not None:
                cell = cell._replace(detail=f"at {rounded(own[0].estimate, own[0].interval)}, {cell.detail}")
            row.append(cell)
        rows.append(row)
    note = f"A target counts as met when the chance that it holds is at least {stated(confidence)}."
    return Table(["Target", *plans], rows, note)


def part_table(plans: Plans, parts: Mapping[str, str], confidence: float) -> Table:
    """Return a row for each part of a long output, with the chance of meeting its target if it has one."""
    rows = []
    for key, name in parts.items():
        row = [Cell(key)]
        for plan in plans.values():
            cell = estimated(plan.outputs.get(name))
            if limits := [limit for limit in plan.outcome_constraints if limit.side == name]:
                chance = percent(least_sure(limits).probability, confidence)
                cell = Cell(cell.text, chance, verdict(limits, confidence).tone)
            row.append(cell)
        rows.append(row)
    note = (
        "Beside each value is the chance that it meets its target. Each target is judged by itself, so among "
        "many that count as met, a few may be missed slightly."
    )
    return Table(["", *plans], rows, note if any(cell.tone for row in rows for cell in row) else "")


def decision_table(result: Findings, names: Names) -> Table:
    """Return a row for each decision that matters, or for each part of a short vector."""
    today = None if unchanged(result) else todays_plan(result)
    plans = ({TODAY: today} if today else {}) | {TODAY if unchanged(result) else role(result): result.x}
    active = [names.active(x) for x in plans.values()]
    active[-1] = {name: value for name, value in active[-1].items() if name not in result.idle}
    rows = []
    for name in (name for name in result.x if any(name in x for x in active)):
        options = names.options(name)
        searched = count(len(options["values"]), "option") if "values" in options else ""
        if "low" in options:
            searched = f"searched from {number(options['low'], 6)} to {number(options['high'], 6)}"
        keys = list(names.parts(name, result.x[name]))
        short = 0 < len(keys) <= FEW_PARTS
        for each in [f"{name}[{key}]" for key in keys] if short else [name]:
            values = [names.coordinates(x) if short else x for x in active]
            *old, new = (names.setting(each, x[each], 40) if each in x else "not used" for x in values)
            rows.append([Cell(names.label(each), searched), *map(Cell, old), Cell(new, tone="strong")])
    return Table(["Decision", *plans], rows)


def vector_tables(result: Findings, names: Names) -> dict[str, Table]:
    """Return the values of each long vector that matters, beside today's."""
    today, tables = {} if unchanged(result) else names.active(todays_plan(result) or result.x), {}
    for name, value in names.active(result.x).items():
        if name not in result.idle and len(parts := names.parts(name, value)) > FEW_PARTS:
            before = names.parts(name, today[name]) if todays_plan(result) and name in today else {}
            rows = [
                [
                    Cell(key),
                    *([Cell(names.setting("", before[key]))] if before else []),
                    Cell(names.setting("", each), tone="strong"),
                ]
                for key, each in parts.items()
            ]
            header = ["", *[TODAY] * bool(before), TODAY if unchanged(result) else role(result)]
            tables[name] = Table(header, rows)
    return tables


def risk_sentence(risk: str, objective: str, value: str) -> str:
    return f"The objective, {risk} of {objective} over the input posterior, is {value}."
