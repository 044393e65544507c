"""What more simulation and more data would be worth, as advice and as a table."""

from dataclasses import replace

from studies.findings import Findings, Regret
from studies.report.evidence import IF_IN_FULL, MOST_INPUTS, see_the_tail, tail_note, which_to_measure
from studies.report.names import Names
from studies.report.text import Cell, Table, count, number

_MINOR = 0.2  # one part of the regret beside the other
_SLIGHT = 0.05  # of the data's part: what doubling one input's data must win to be advised
_NEGLIGIBLE = 1e-5  # of the objective
_MORE_DATA = (0.5, 1, 3)  # as multiples of the observations at hand


def with_advice(result: Findings) -> Findings:
    return replace(result, regret=result.regret and replace(result.regret, advice=sentence(result) or ""))


def sentence(result: Findings) -> str | None:
    names, regret, verb = Names.of(result), result.regret, _verb(result)
    if regret is None:
        return None
    hidden = [name for name, each in result.inputs.items() if each.tail_moves_plan]
    settled = regret.search + regret.data <= _NEGLIGIBLE * abs(result.estimate)
    if settled and not hidden:
        return "Neither more simulation nor more data is likely to change the decision."
    # Where no unit says what the figures count, the first of them names the objective.
    of_what = "" if names.unit(result.objective) else f" in {names.label(result.objective)}"
    simulation = "More simulation will hardly help"
    if regret.search >= _MINOR * regret.data and not settled:
        amount = _gain(names, result, regret.search)
        simulation, of_what = f"More simulation could {verb} up to about {amount}{of_what}", ""
    minor = settled or not regret.data or regret.data < _MINOR * regret.search
    rivals = [] if minor else _worth_measuring(regret)
    if hidden and (not rivals or set(hidden) & set(rivals)):
        return f"{simulation}; to choose better, {see_the_tail(result, hidden)}."
    if minor:
        return f"{simulation}; more data will hardly help." if regret.data else f"{simulation}."
    at_most = f"could {verb} up to about {_gain(names, result, regret.data)}{of_what}"
    if not rivals:
        return f"{simulation}; only far more data {at_most}."
    if rivals[1:]:
        which = which_to_measure(result, rivals)
        return f"{simulation}; more data {at_most}, but it takes a larger assessment to tell {which}."
    name, more = rivals[0], regret.inputs[rivals[0]].suggested
    if more == regret.inputs[name].observations:
        data = f"twice the data on {names.label(name)} ({more:,} more observations)"
    else:
        data = f"collecting {more:,} more observations of {names.label(name)}"
    amount = _gain(names, result, regret.worth(name, more))
    condition = IF_IN_FULL if result.inputs[name].tail_moves_plan is None else ""
    return f"{simulation}; {data} would {verb} about {amount}{of_what}{condition}."


def _worth_measuring(regret: Regret) -> list[str]:
    """Return the input whose data would gain most and any that may do so, or none if the gain is slight."""
    worths = {name: regret.worth(name, each.suggested) for name, each in regret.inputs.items()}
    best, *others = sorted(worths, key=lambda name: -worths[name])
    rivals = [best, *(name for name in others if regret.inputs[name].may_be_best)]
    return rivals if worths[best] >= _SLIGHT * regret.data else []


def worth_table(result: Findings) -> Table:
    """Return what more observations of each input are expected to gain, by leading to a better plan."""
    names, regret = Names.of(result), result.regret
    if regret is None:
        return Table([], [])
    sizes = {name: each.observations for name, each in regret.inputs.items() if each.observations}
    rows = [
        [
            Cell(names.label(name), count(sizes[name], "observation")),
            *(
                Cell(_gain(names, result, regret.worth(name, more)), f"with {more:,} more")
                for more in (max(round(factor * sizes[name]), 1) for factor in _MORE_DATA)
            ),
        ]
        for name in sorted(sizes, key=lambda name: -regret.worth(name, sizes[name]))[:MOST_INPUTS]
    ]
    search, data = (_gain(names, result, each) for each in (regret.search, regret.data))
    note = (
        f"Each figure is what choosing again with more data is expected to {_verb(result)} in "
        f"{names.label(result.objective)}. Unlimited data would {_verb(result)} about {data}, and unlimited "
        f"simulation about {search}."
    )
    if sum(bool(each.may_be_best) for each in regret.inputs.values()) > 1:
        note += " The order of the inputs is not sure, and a larger assessment may change it."
    note = f"{note} {tail_note(result, about_plan=True)}".rstrip()
    return Table(["Input", "Half as much again", "Twice the data", "Four times the data"], rows, note)


def _verb(result: Findings) -> str:
    return "gain" if result.maximize else "save"


def _gain(names: Names, result: Findings, amount: float) -> str:
    """A forecast is worth one digit, or two if the first is small."""
    digits = 1 if f"{amount:e}"[0] > "2" else 2
    return names.amount(result.objective, number(float(f"{amount:.{digits}g}"), 2))
