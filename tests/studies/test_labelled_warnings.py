"""Warnings call things what the summary calls them, unless they point to the model's code."""

from optimize import Integer
from optimize.goal import Goal
from studies import Study
from studies.analysis.verdicts import constraint_warnings

LABELS = {"late": "Share late", "staff": "Clerks", "spare": "Spare desks"}


def desk(x, inputs, seed):
    return {"cost": 20 - x["staff"], "late": {"7": 1 / x["staff"], "8": 2 / x["staff"]}}


def study(**rest):
    decisions = {"staff": Integer(2, 10), "spare": Integer(2, 10)}
    return Study(desk, decisions, minimize="cost", labels=LABELS, **rest)


def test_findings_have_labels_and_the_models_code_has_its_own_names():
    result = study(current={"staff": 4, "spare": 5}, observed={"late.7": [0.9], "late.9": [0.1]}).optimize(60)
    warnings = " ".join(result.warnings)
    assert "Share late [7] is 0.25 in the model" in warnings and "late.7 is" not in warnings
    assert "a bound that you chose (Clerks = 10)" in warnings
    assert "x['spare']" in warnings and "no output 'late.9'" in warnings


def test_a_target_in_doubt_is_named_by_its_label_if_it_has_one():
    posed = study(outcome_constraints=["late.* <= 0.3"])
    judged, goal = posed.evaluate({"staff": 4, "spare": 5}, 4), Goal()
    assert "'Share late [8] at most 0.3' holds" in constraint_warnings(goal, judged, True, LABELS)[0]
    assert "'late.8 <= 0.3' holds" in constraint_warnings(goal, judged, True, {})[0]
