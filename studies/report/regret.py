"""What more simulation and more data would be worth, as advice and as a table."""

from dataclasses import replace

from studies.findings import Findings
from studies.report.evidence import MOST_INPUTS, which_to_measure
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
    if regret.search + regret.data <= _NEGLIGIBLE * abs(result.estimate):
        return "Neither more simulation nor more data is likely to change the decision."
    # Where no unit says what the figures count, the first of them names the objective.
    of_what = "" if names.unit(result.objective) else f" in {names.label(result.objective)}"
    simulation = "More simulation will hardly help"
    if regret.search >= _MINOR * regret.data:
        amount = _gain(names, result, regret.search)
        simulation, of_what = f"More simulation could {verb} up to about {amount}{of_what}", ""
    if not regret.data:
        return f"{simulation}."
    if regret.data < _MINOR * regret.search:
        return f"{simulation}; more data will hardly help."
    more = {name: each.suggested for name, each in regret.inputs.items()}
    name, *others = sorted(more, key=lambda name: -regret.worth(name, more[name]))
    rivals = [name, *(each for each in others if regret.inputs[each].may_be_best)]
    if (worth := regret.worth(name, more[name])) < _SLIGHT * regret.data:
        data, worth = f"only far more data could {verb} up to", regret.data
    elif rivals[1:]:
        return (
            f"{simulation}; more data could {verb} up to about {_gain(names, result, regret.data)}{of_what}, "
            f"but it takes a larger assessment to tell {which_to_measure(result, rivals)}."
        )
    elif more[name] == regret.inputs[name].observations:
        data = f"twice the data on {names.label(name)} ({more[name]:,} more observations) would {verb}"
    else:
        data = f"collecting {more[name]:,} more observations of {names.label(name)} would {verb}"
    return f"{simulation}; {data} about {_gain(names, result, worth)}{of_what}."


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
    return Table(["Input", "Half as much again", "Twice the data", "Four times the data"], rows, note)


def _verb(result: Findings) -> str:
    return "gain" if result.maximize else "save"


def _gain(names: Names, result: Findings, amount: float) -> str:
    """A forecast is worth one digit, or two if the first is small."""
    digits = 1 if f"{amount:e}"[0] > "2" else 2
    return names.amount(result.objective, number(float(f"{amount:.{digits}g}"), 2))
