"""The answer in words, for someone who reads nothing else: a headline, a paragraph and a few figures."""

from typing import NamedTuple

from studies.findings import Difference, Evaluation, Findings
from studies.report import plans, trade_offs
from studies.report.names import Names
from studies.report.text import all_numbers, count, is_exact, listed, number, percent, rounded, span, stated

_FITS_A_HEADLINE = 80


class Tile(NamedTuple):
    """A headline figure. `tone` is "good", "doubtful", "bad" or empty."""

    label: str
    value: str
    detail: str
    tone: str = ""


def headline(result: Findings) -> str:
    names, today = Names.of(result), plans.todays_plan(result)
    if not result.feasible:
        targets = "the target" if len(plans.target_texts(result)) <= 1 else "all the targets"
        return f"No plan that was tried {'was shown to meet' if _comes_close(result) else 'meets'} {targets}"
    if len(result.front) > 1:
        return f"Choose among {len(result.front)} plans that trade {trade_offs.aims(result)}"
    if plans.unchanged(result):
        return "Keep today's plan"
    x = {name: value for name, value in names.active(result.x).items() if name not in result.idle}
    if len(x) == 1:
        ((name, value),) = x.items()
        if not (parts := list(names.parts(name, value).values())):
            before = f" (today: {names.setting(name, today[name])})" if today else ""
            if (
                len(text := f"{names.label(name)} to {names.setting(name, value)}{before}")
                <= _FITS_A_HEADLINE
            ):
                return f"Set {text}"
        elif all_numbers(parts):
            earlier = list(names.parts(name, today[name]).values()) if today else []
            before = f" (today: {number(sum(earlier), 6)})" if earlier else ""
            total = names.amount(name, number(sum(parts), 6))
            return f"Set {names.label(name)} as below, {total} in all{before}"
    text = listed(f"{names.label(name)} to {names.setting(name, value)}" for name, value in x.items())
    single = not any(names.parts(name, value) for name, value in x.items())
    return f"Set {text}" if single and len(x) <= 3 and len(text) <= _FITS_A_HEADLINE else "Use the plan below"


def _comes_close(result: Findings) -> bool:
    return (
        bool(result.outcome_constraints) and plans.least_sure(result.outcome_constraints).probability >= 0.5
    )


def lead(result: Findings) -> str:
    names, sentences = Names.of(result), []
    if result.front:
        sentences += trade_offs.sentences(result)
    if result.outcome_constraints:
        sentences += _target_sentences(result, names)
    elif plans.target_texts(result):
        sentences.append("The targets were not checked on fresh replications.")
    if not result.front:
        sentences += _objective_sentences(result, names)
    if not result.feasible:
        sentences.append(
            "A larger budget or more data may show that it is good enough."
            if _comes_close(result)
            else "It may take a larger budget, wider bounds on the decisions, or a looser target."
        )
    return " ".join(sentences)


def _target_sentences(result: Findings, names: Names) -> list[str]:
    limits, sentences = result.outcome_constraints, []
    if len(limits) == 1:
        sentences.append(f"The target: {names.target(limits[0])}.")
    elif len(rows := plans.target_table({"": plans.recommended(result)}, names, result.confidence).rows) <= 2:
        sentences.append(f"The targets: {listed(str(row[0]) for row in rows)}.")
    for role, plan in plans.side_by_side(result).items():
        subject = "Today's plan" if role == plans.TODAY else f"The {role.lower()} plan"
        sentences.append(f"{subject} {_standing(plan, names, result.confidence)}.")
    if result.feasible and not plans.meets(plans.recommended(result), result.confidence):
        sentences.append(f"Fresh replications did not confirm the {stated(result.confidence)} asked for.")
    return sentences


def _standing(plan: Evaluation, names: Names, confidence: float) -> str:
    limits, worst = plan.outcome_constraints, plans.least_sure(plan.outcome_constraints)
    chance = percent(worst.probability, confidence)
    if len(limits) > 1:
        least = f", the least sure of them with probability {chance}" * plans.meets(plan, confidence)
        return plans.tally(limits, confidence) + least
    value = names.amount(worst.side or "", rounded(worst.estimate, worst.interval))
    gives = "" if worst.estimate is None else f"gives {value}, and "
    if worst.probability >= min(confidence, 0.5):
        odds = "probability" if worst.probability >= confidence else "a probability of only"
        return f"{gives}meets it with {odds} {chance}"
    return f"{gives}misses it with probability {percent(1 - worst.probability)}"


def _objective_sentences(result: Findings, names: Names) -> list[str]:
    name, changed = names.label(result.objective), result.difference and not plans.unchanged(result)
    estimate = names.amount(result.objective, rounded(result.estimate, result.interval))
    allowing = "" if result.risk == "mean" else ", allowing for risk"
    sentences = []
    if result.feasible and plans.unchanged(result):
        also = " that meets them" if len(plans.target_texts(result)) > 1 else " that meets it"
        sentences.append(
            f"The search found no clearly better plan{also * bool(result.outcome_constraints)}{allowing}."
        )
    elif result.feasible and not result.outcome_constraints:
        aim = "highest" if result.maximize else "lowest"
        sentences.append(f"Of the plans searched, this promises the {aim} {name}{allowing}.")
    if plans.has_known_cost(result):
        return sentences
    if result.interval is None:
        sentences.append(f"The estimate of {name}, {estimate}, is rough and has no interval.")
    elif is_exact(result.interval):
        sentences.append(f"It gave {estimate} in every fresh replication.")
    else:
        sentences.append(
            f"Expect {name} to average {estimate}; with probability {stated(result.level)}, "
            f"the true average is from {span(result.interval)}."
        )
    if changed and result.difference and today_is_a_rival(result):
        chance = result.difference.probability_better
        if chance >= result.level:
            sentences.append(f"It beats today's plan with probability {percent(chance)}.")
        elif chance > 1 - result.level:
            sentences.append("It cannot be told from today's plan with confidence.")
        else:
            sentences.append(f"On average {name} alone, today's plan does better.")
    return sentences


def today_is_a_rival(result: Findings) -> bool:
    """Whether the objective alone decides between today's plan and the new: not if either misses a target."""
    if result.front or not result.feasible:
        return False
    return not plans.target_texts(result) or bool(
        result.current and plans.meets(result.current, result.confidence)
    )


def change_sentence(result: Findings) -> str | None:
    """Return how the objective moves from today's, unless it is a decision, whose change is plain to see."""
    difference, names = result.difference, Names.of(result)
    if not difference or plans.unchanged(result) or result.front:
        return None
    if plans.repeats_a_decision(plans.recommended(result), result.objective):
        return None
    change = _change(difference, names, result.objective)
    text = f"Change in {names.label(result.objective)} from today: {change}"
    if is_exact(difference.interval):
        return f"{text}."
    within = f" ({_within(difference, result.level)})" if difference.interval else ""
    better = f"; it is better with probability {percent(difference.probability_better)}"
    return f"{text}{within}{better * today_is_a_rival(result)}."


def tiles(result: Findings) -> list[Tile]:
    if result.front:
        return []
    names, name = Names.of(result), result.objective
    estimate = names.amount(name, rounded(result.estimate, result.interval))
    difference = None if plans.unchanged(result) else result.difference
    if not result.outputs:
        found = [Tile(names.label(name), estimate, "the search's own estimate, which tends to be optimistic")]
    elif plans.has_known_cost(result):
        before = names.amount(name, number(result.estimate - difference.estimate, 6)) if difference else ""
        detail = (
            f"{_change(difference, names, name)} than today" if difference and difference.estimate else ""
        )
        found = [Tile(names.label(name), f"{before} → {estimate}" if detail else estimate, detail)]
    else:
        spread = result.interval and not is_exact(result.interval)
        detail = f"{stated(result.level)} interval {span(result.interval)}"
        found = [
            Tile(
                f"Expected {names.label(name)}",
                estimate,
                detail if spread else "the mean of fresh replications",
            )
        ]
        found += _gain_tiles(result, difference, names) if difference else []
    if result.outcome_constraints:
        found += _target_tiles(result, names)
    if result.risk_value is not None:
        detail = f"{result.risk} of {names.label(name)} over the input posterior"
        found.append(
            Tile("Allowing for risk", names.amount(name, rounded(result.risk_value, result.interval)), detail)
        )
    return found


def _target_tiles(result: Findings, names: Names) -> list[Tile]:
    limits, today = result.outcome_constraints, None if plans.unchanged(result) else result.current
    now = plans.verdict(limits, result.confidence)
    if len(limits) > 1:
        before = f"today: {plans.verdict(today.outcome_constraints, result.confidence).text}" if today else ""
        return [Tile("Targets", now.text, before or now.detail, now.tone)]
    limit, old = limits[0], today.outcome_constraints[0] if today else None
    detail = (
        f"today: {percent(old.probability, result.confidence)}"
        if old
        else f"{stated(result.confidence)} was asked for"
    )
    found = [
        Tile("Chance of meeting the target", percent(limit.probability, result.confidence), detail, now.tone)
    ]
    if limit.side and plans.has_known_cost(result):
        values = [rounded(each.estimate, each.interval) for each in (old, limit) if each]
        bound = names.amount(limit.side, number(limit.bound, 10))
        aim = f"target: at {'most' if limit.at_most else 'least'} {bound}"
        found.insert(0, Tile(names.heading(limit.side), " → ".join(values), aim))
    return found


def _gain_tiles(result: Findings, difference: Difference, names: Names) -> list[Tile]:
    change, chance = difference.estimate, difference.probability_better
    today, rival = result.estimate - change, today_is_a_rival(result)
    tone = "good" if chance >= result.level else "doubtful" if chance > 1 - result.level else "bad"
    if not rival or (tone != "good" and result.risk != "mean"):
        tone = ""  # a worse mean may be the price of the targets or of safety
    relative = today > 0 and result.estimate >= 0 and 0.005 <= abs(change) / today < 10
    share = f" ({abs(change) / today:.0%})" if relative else ""
    before = names.amount(result.objective, rounded(today, (result.current or result).interval))
    gain = _change(difference, names, result.objective) + share
    found = [Tile(f"Against today's {before}", gain, _within(difference, result.level), tone)]
    if rival:
        found.append(Tile("Chance that it is better", percent(chance), "than today's plan", tone))
    return found


def _change(difference: Difference, names: Names, name: str) -> str:
    amount = names.amount(name, rounded(abs(difference.estimate), difference.interval))
    return f"{amount} {_direction(difference.estimate)}" if difference.estimate else "unchanged"


def _within(difference: Difference, level: float) -> str:
    if difference.interval is None or is_exact(difference.interval):
        return ""
    nearer, further = sorted(difference.interval, key=abs)
    first, second = (rounded(abs(end), difference.interval) for end in (nearer, further))
    other_way = f" {_direction(nearer)}" if nearer * further < 0 else ""
    return f"{stated(level)} interval {first}{other_way} to {second} {_direction(further)}"


def _direction(change: float) -> str:
    return "higher" if change > 0 else "lower"


def cautions(result: Findings) -> list[str]:
    """Return what every figure of a result depends on."""
    found = []
    if result.scenario:
        found.append(
            f'This plan was optimized under the scenario "{result.scenario}", and the figures assume it.'
        )
    if result.outputs and result.interval is None:
        found.append(
            "A single replication cannot show how sure any figure is. Raise the assessment before you act."
        )
    return found


def mishaps(result: Findings) -> list[str]:
    found = ["The run stopped early, so this is the best so far."] if result.stopped else []
    if failed := result.replications["failed"]:
        found.append(f"{count(failed, 'replication')} failed.")
    return found
