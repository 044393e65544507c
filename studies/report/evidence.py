"""How far the answer can be trusted, and what would make it surer."""

import numpy as np

from studies.findings import Findings, InputSummary, ObservedOutput
from studies.report.names import Names
from studies.report.text import Cell, Table, is_exact, listed, number, percent, rounded, span, stated

_NARROW = 0.005  # of an estimate: an interval that more data need not narrow
_NARROWER = (0.75, 0.5)
_MOST_RIVALS = 3  # inputs that a sentence names
MOST_INPUTS = 12
IF_IN_FULL = ", if the new values are not cut off"


def advised_label(result: Findings) -> str:
    return Names.of(result).label(result.advice_on or result.objective)


def advice_sentence(result: Findings) -> str | None:
    """Return which data would narrow the interval most, or that more replications would help more."""
    shares, output = {name: each.share for name, each in result.inputs.items() if each.share}, result.advised
    if output is None or output.interval is None or is_exact(output.interval) or not shares:
        return None
    subject, width = advised_label(result), output.interval[1] - output.interval[0]
    rivals, narrow = leading_inputs(result), width < _NARROW * abs(output.estimate)
    noisy = output.standard_error > output.input_sd
    hidden = [name for name, each in result.inputs.items() if each.tail_moves_estimate]
    if hidden and (narrow or noisy or set(hidden) & set(rivals)):
        return f"To be surer of {subject}, {see_the_tail(result, hidden)}."
    if narrow:
        return f"More data would add little: {subject} is known to within {_NARROW:.1%}."
    if noisy:
        return (
            f"Most of the interval of {subject} is simulation noise: "
            "a larger assessment would narrow it more than new data."
        )
    if rivals[1:]:
        return (
            f"To be surer of {subject}, first run a larger assessment: this one cannot tell "
            f"{which_to_measure(result, rivals)}."
        )
    name = max(shares, key=shares.__getitem__)
    more = result.inputs[name].observations or 0
    after = result.width_after(name, more)
    share = _share_range(result.inputs[name]) or f"{shares[name]:.0%}"
    part = f" ({share} of the input uncertainty)" if len(shares) > 1 else ""
    condition = IF_IN_FULL if result.inputs[name].tail_moves_estimate is None else ""
    return (
        f"To be surer of {subject}, measure {Names.of(result).label(name)}{part}: {more:,} more observations "
        f"would narrow its interval from {number(width, 2)} to about {number(after, 2)} wide{condition}."
    )


def leading_inputs(result: Findings) -> list[str]:
    """Return the input with the largest share, and any others that may really have it."""
    ranked = ranked_inputs(result)
    return [name for name in ranked if result.inputs[name].may_be_largest] or ranked[:1]


def which_to_measure(result: Findings, rivals: list[str]) -> str:
    if len(rivals) > _MOST_RIVALS:
        return f"which of {len(rivals)} inputs to measure"
    *others, last = map(Names.of(result).label, rivals)
    return f"whether to measure {', '.join(others)} or {last}"


def see_the_tail(result: Findings, hidden: list[str]) -> str:
    """Return the advice for inputs of which only values beyond the censoring would help."""
    labels = listed(map(Names.of(result).label, hidden), _MOST_RIVALS)
    return f"observe {labels} in full, beyond where the data is cut off"


def tail_note(result: Findings, about_plan: bool = False) -> str:
    """Return the condition on forecasts about the estimate or the plan, where an unseen tail may matter."""
    labels = [
        Names.of(result).label(name)
        for name, each in result.inputs.items()
        if (each.tail_moves_plan if about_plan else each.tail_moves_estimate) is not False
    ]
    return f"For {listed(labels)}, count only on observations that are not cut off." if labels else ""


def _share_range(summary: InputSummary) -> str:
    low, high = (f"{end:.0%}" for end in summary.share_interval or (0, 0))
    return "" if low == high else f"{low} to {high}"


def earlier_sentence(result: Findings) -> str | None:
    if (earlier := result.earlier) is None:
        return None
    names, used = Names.of(result), earlier.replications
    reuse = f"{used:,} of its replications were used again" if used else "it gave only starting points"
    same = "The plan has moved from" if earlier.moved else "The plan has not moved to speak of from"
    alike = earlier.moved and earlier.x.keys() == result.x.keys()
    before = listed(names.changes(earlier.x, result.x)) if alike else names.plan(earlier.x)
    return f"{same} the earlier run's {before}; {reuse}."


def observed_sentence(result: Findings) -> str | None:
    if not result.observed:
        return None
    names, size = Names.of(result), len(result.observed)
    if missed := [each.output for each in result.observed if not each.reproduced]:
        which = f"{len(missed)} of the {size} observed outputs:" if size > 1 else "the observed"
        return f"Under today's plan the model does not reproduce {which} {listed(names.several(missed), 3)}."
    what = (
        names.label(result.observed[0].output)
        if size == 1
        else f"values of {'both' if size == 2 else f'all {size}'} outputs"
    )
    return f"Under today's plan the model agrees with the observed {what}."


def observed_range(result: Findings, seen: ObservedOutput) -> tuple[float, float]:
    """Return where the observed value should lie, within 0 and 1 if the output is a share."""
    values = [seen.observed, *(each.outcome.outputs.get(seen.output, 0.0) for each in result.records)]
    low, high = seen.interval
    return (max(low, 0.0), min(high, 1.0)) if min(values) >= 0 and max(values) <= 1 else (low, high)


def observed_table(result: Findings) -> Table:
    names, rows = Names.of(result), []
    for each in result.observed:
        expected = observed_range(result, each)
        rows.append(
            [
                Cell(names.heading(each.output)),
                Cell(rounded(each.observed, expected), f"mean of {each.count:,}" * (each.count > 1)),
                Cell(rounded(each.estimate, expected), span(expected)),
                Cell("Yes", tone="good") if each.reproduced else Cell("No", tone="bad"),
            ]
        )
    note = "The range under the model's value is where the observed one should lie if the model is right."
    return Table(["Output", "Observed", "Model", "Agrees"], rows, note)


def warm_up_sentences(result: Findings) -> list[str]:
    """Return advice for the series whose start differs visibly from the rest."""
    names, sentences = Names.of(result), []
    for name, advice in result.warm_up.items():
        if not advice.settled:
            sentences.append(
                f"The series {names.label(name)} still drifts halfway through; "
                "for a steady state, run it longer."
            )
        elif advice.drop:
            sentences.append(
                f"The series {names.label(name)} settles after about {advice.drop:,} of its "
                f"{advice.length:,} values; for a steady state, drop those as warm-up."
            )
    return sentences


def ranked_inputs(result: Findings) -> list[str]:
    return sorted(result.inputs, key=lambda name: -(result.inputs[name].share or 0))


def variance_parts(result: Findings) -> tuple[dict[str, float], float]:
    """Return each input's share of the advised output's variance, largest first, and simulation noise's."""
    output = result.advised
    if output is None or output.interval is None or is_exact(output.interval):
        return {}, 0.0
    if not (total := np.hypot(output.input_sd, output.standard_error)):
        return {}, 0.0
    noise = float(output.standard_error / total) ** 2
    shares = {name: share for name in ranked_inputs(result) if (share := result.inputs[name].share)}
    if not shares and output.input_sd:
        shares = {"all inputs": 1.0}
    return {name: share * (1 - noise) for name, share in shares.items()}, noise


def uncertainty_sentence(result: Findings) -> str:
    parts, noise = variance_parts(result)
    if result.advised is None or result.advised.interval is None:
        return "The uncertainty was not measured. Run again with an assessment of 100 replications or more."
    if not parts and not noise:
        same = f"Every fresh replication gave the same {advised_label(result)}"
        if is_exact(result.advised.interval):
            return f"{same}, so it has no uncertainty to explain."
        return f"{same}. Its interval allows for rare events, and a larger assessment narrows it."
    if not parts:
        return (
            "No input adds uncertainty that could be measured. The interval is all simulation noise: "
            "four times as many replications in the assessment would halve it."
        )
    return (
        f"Limited data accounts for {percent(1 - noise)} of the uncertainty in {advised_label(result)}; "
        f"only more observations reduce that. Simulation noise accounts for {percent(noise)}; "
        "more replications reduce that."
    )


def width_table(result: Findings) -> Table:
    """Return for each input its share, the width with twice the data, and the data for narrower intervals."""
    if result.advised is None or (interval := result.advised.interval) is None or is_exact(interval):
        return Table([], [])
    width, names, rows = interval[1] - interval[0], Names.of(result), []
    for name in ranked_inputs(result):
        share, size = result.inputs[name].share, result.inputs[name].observations
        if share and size:
            needed = [result.observations_needed(name, factor * width) for factor in _NARROWER]
            more = ["out of reach" if each is None else number(float(f"{each:.2g}")) for each in needed]
            part = f"{share:.0%}" if share >= 0.01 else percent(share)
            widths = map(Cell, [number(result.width_after(name, size), 2), *more])
            rows.append([Cell(names.label(name)), Cell(part, _share_range(result.inputs[name])), *widths])
    header = ["Input", "Share of input uncertainty", "Width with twice the data"]
    header += [f"Observations to add for width {number(factor * width, 2)}" for factor in _NARROWER]
    note = f"The interval is {number(width, 2)} wide. Each row adds observations of that input alone."
    if any(row[1].detail for row in rows):
        note += f" Each share has a {stated(result.level)} interval, which a larger assessment narrows."
    if len(rows) > MOST_INPUTS:
        note += f" The {MOST_INPUTS} inputs that matter most are listed, of {len(result.inputs)}."
    return Table(header, rows[:MOST_INPUTS], f"{note} {tail_note(result)}".rstrip())


def validation_sentence(result: Findings) -> str:
    errors = np.abs(result.details.validation.errors)
    inside = int(np.sum(errors <= 2))
    # A sound surrogate leaves 5% outside. Doubt it past twice that share, if chance cannot explain it.
    if len(errors) - inside <= max(0.1 * len(errors), 0.05 * len(errors) + 2.5 * np.sqrt(0.05 * len(errors))):
        verdict = "which gives no reason to doubt its bands"
    else:
        verdict = "so read its curves and the runners-up with caution"
    fresh = " The estimate and its interval do not rest on it." if result.outputs else ""
    return (
        f"{inside:,} of {len(errors):,} predictions are within two standard deviations, where about 95% "
        f"should be, {verdict}.{fresh}"
    )
