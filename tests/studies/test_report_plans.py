"""What a manager reads of service levels, rosters, fronts, scenarios and comparisons."""

import csv
import dataclasses
import io
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from report_reading import TAG, Page, changed, text_of
from scipy import stats

from inputmodels import fit
from optimize import Choice, Integer, Real
from studies import Study, load
from studies.findings import ConstraintEstimate, DataWorth, EarlierRun, ObservedOutput, Regret
from studies.report.charts.catalogue import FIGURES
from studies.report.html import render_notebook, render_report
from studies.report.plans import tally
from studies.report.text import Cell, Table, percent, rounded, span

WORK = {"work": fit(np.random.default_rng(0).gamma(25, 0.4, 80))}  # its mean is near 10
LOADS = 3 + 9 * np.sin(np.linspace(0, np.pi, 24)) ** 2


def desk(x, inputs, seed):
    return {"wait": inputs["work"].sample(50).mean() * 4 / x["staff"]}


def staffing(today=2, most=12, **options):
    options = {"labels": {"staff": "Clerks", "wait": "Wait"}, "units": {"wait": "min"}} | options
    return Study(
        desk, {"staff": Integer(1, most)}, WORK, minimize="staff", outcome_constraints=["wait <= 9"],
        current={"staff": today}, **options,
    )  # fmt: skip


def charts(result, name):
    return FIGURES[name][0](result)


def marked(chart, label):
    return next(each for each in chart.marks if each.label == label)


def screen_lines(result):
    return sum(math.ceil(len(line) / 100) or 1 for line in str(result).splitlines())


@pytest.fixture(scope="module")
def short_staffed():
    scenarios = {"busy": {"scale": {"work": 1.5}}, TAG: {"scale": {"work": 0.5}}}
    return staffing(scenarios=scenarios).optimize(60, assessment=40)


@pytest.fixture(scope="module")
def roster():
    def day(x, inputs, seed):
        return {"late": (inputs["work"].sample((10, 24)) / 10 * LOADS > x["staff"]).mean(axis=0)}

    study = Study(
        day, {"staff": Integer(0, 25, size=24)}, WORK, minimize="180*sum(staff)",
        outcome_constraints=["late.* <= 0.2"], current={"staff": [9] * 24},
        labels={"staff": TAG, "late": TAG}, units={"180*sum(staff)": "$", "late": TAG},
    )  # fmt: skip
    return study.optimize(500, assessment=20)


@pytest.fixture(scope="module")
def front():
    decisions = {"staff": Integer(1, 12)}
    study = Study(
        desk, decisions, WORK, minimize=["staff", "wait"], current={"staff": 2}, labels={"wait": TAG}
    )
    return study.optimize(60, assessment=12)


def test_a_plan_that_misses_the_target_is_not_called_better(short_staffed):
    top = Page(render_report(short_staffed).partition("<section")[0]).text
    today, new = (each.outputs["wait"] for each in (short_staffed.current, short_staffed))
    assert "Set Clerks to 5 (today: 2)" in top
    assert f"Today's plan gives {rounded(today.estimate, today.interval)} min, and misses it" in top
    assert f"The recommended plan gives {rounded(new.estimate, new.interval)} min, and meets it" in top
    for text in (text_of(short_staffed), str(short_staffed)):
        assert "it is better" not in text and "To be surer of Wait, measure work" in text
        assert re.search(r"Wait at most 9 min +Not met .*? Met ", text)


def test_one_fewer_and_one_more_are_shown_by_the_limited_output(short_staffed):
    waits, chances = charts(short_staffed, "response")
    curve = marked(waits, "the search's estimate")
    assert (waits.title, waits.x.label) == ("Wait (min)", "Clerks")
    assert np.interp([4, 5, 6], curve.x, curve.y) == pytest.approx(40 / np.array([4, 5, 6]), rel=0.08)
    assert np.interp([4, 6], chances.marks[1].x, chances.marks[1].y) == pytest.approx([0, 1], abs=0.1)
    assert re.search(
        r"One fewer Clerks = 4 about \S+ Not met .* One more Clerks = 6 about \S+ Met", text_of(short_staffed)
    )
    assert list(short_staffed.table("neighbours").value) == [4, 6]
    assert not re.search('id="(response|validation)"', render_report(short_staffed))


def test_a_step_that_helps_is_never_shown_as_worse_than_the_answer(short_staffed):
    lucky = dataclasses.replace(short_staffed.outcome_constraints[0], estimate=2.0, interval=(1.5, 2.5))
    assert "With one more (6), Wait is under 2.0 min" in str(
        changed(short_staffed, outcome_constraints=[lucky])
    )
    unlucky = dataclasses.replace(lucky, estimate=20.0, probability=0.0)
    assert "With one fewer (4), Wait is over 20.0 min" in str(
        changed(short_staffed, outcome_constraints=[unlucky])
    )


@pytest.mark.parametrize(
    ("options", "headline"),
    [({"today": 5}, "Keep today's plan"), ({"most": 3}, "No plan that was tried meets the target")],
)
def test_no_change_and_no_answer_are_headlines(options, headline):
    result = staffing(**options).optimize(40, assessment=20)
    assert str(result).startswith(headline) and text_of(result).startswith(headline)


def test_scenarios_say_where_the_target_holds(short_staffed):
    text = text_of(short_staffed)
    assert (
        f'Under "busy", the recommended plan misses the target. Under "{TAG}", it meets the target.' in text
    )
    assert '"busy" has work scaled by 1.5.' in text
    assert re.search(r"busy +\S+, not met .* \S+, not met", str(short_staffed))
    table = short_staffed.table("scenarios").fillna("").set_index(["scenario", "plan"])
    assert table.wait["busy", "today"] == pytest.approx(1.5 * table.wait["", "today"])
    assert table.staff["busy", "recommended"] == 5
    assert short_staffed.table("replications").scenario.value_counts()["busy"] == 2 * 40


def test_a_plan_for_a_scenario_says_so():
    result = staffing(scenarios={"busy": {"scale": {"work": 1.5}}}).optimize(
        40, assessment=4, scenario="busy"
    )
    assert all('optimized under the scenario "busy"' in text for text in (str(result), text_of(result)))
    assert set(result.table("replications").scenario) == {"busy"}


def test_a_roster_is_drawn_beside_todays_and_its_limits_are_one_row(roster):
    (plan,), (late,) = charts(roster, "plan"), charts(roster, "outputs")
    assert list(marked(plan, plan.marks[0].label).y[1::5]) == roster.x["staff"]
    assert set(marked(plan, "today").y) == {9} and set(marked(late, "target").y) == {0.2}
    met = sum(each.probability >= 0.9 for each in roster.current.outcome_constraints)
    assert len(re.findall(rf"  {met} of 24 met", str(roster))) == 1
    assert f"$38,880 → ${roster.estimate:,.0f}" in text_of(roster)
    assert list(roster.table("replications").columns[2:26]) == [f"staff[{k}]" for k in range(24)]


def test_a_scenario_is_drawn_period_by_period(roster):
    (chart,) = charts(changed(roster, scenarios={"busy": roster.current}), "scenarios")
    assert chart.title.endswith('under "busy"')
    expected = [roster.current.outputs[f"late.{k}"].estimate for k in range(24)]
    assert list(chart.marks[1].y) == pytest.approx(expected)


def test_each_step_of_a_roster_is_judged_by_its_own_period(roster):
    own = [each.decision[6:-1] == each.outcome_constraint.side[5:] for each in roster.neighbours]
    assert np.mean(own) > 0.9
    for each in roster.neighbours:  # none is called safe that clearly is not
        load = LOADS[int(each.decision[6:-1])]
        assert (
            each.outcome_constraint.probability < 0.9 or stats.gamma(25, scale=load / 25).sf(each.value) < 0.3
        )
    assert all(0 <= each.outcome_constraint.estimate <= 1 for each in roster.neighbours)


def test_the_summary_fits_a_screen(roster, short_staffed, front):
    roster = changed(roster, labels={"staff": "Staff on duty", "late": "Share that is late"}, units={})
    outputs = {f"output {k}": roster.outputs["late.3"] for k in range(30)}
    large = changed(
        roster, x={"staff": [12] * 100}, outputs=roster.outputs | outputs, neighbours=[], runners_up=[]
    )
    assert all(screen_lines(each) <= 24 for each in (roster, large, short_staffed, front))
    assert str(large).count("12, ") == 99


def test_named_parts_are_columns_and_an_idle_decision_is_not_recommended():
    def model(x, inputs, seed):
        return abs(x["stock"]["north"] - 3) + x["stock"]["south"] + (x["policy"] == "B") * (5 + x["share"])

    decisions = {
        "stock": Integer(0, 5, size=["north", "south"]),
        "policy": Choice(["A", "B"]),
        "share": Real(0, 1, when={"policy": "B"}),
    }
    result = Study(model, decisions).optimize(60, assessment=4)
    assert str(result).startswith("Recommended: stock = {north: 3, south: 0}, policy = A\n")
    assert "share" not in Page(render_report(result).partition('id="reproduce"')[0]).text
    assert list(charts(result, "plan")[0].y.ticks.values()) == ["north", "south"]
    assert list(result.table("runners-up").columns[:2]) == ["stock[north]", "stock[south]"]


def test_a_front_has_todays_plan_and_the_balanced_one_on_it(front):
    table, (chart,) = front.table("trade-off"), charts(front, "trade-off")
    assert list(table.staff[table.balanced]) == [front.x["staff"]] and list(table.staff[table.today]) == [2]
    assert table.wait.to_numpy() == pytest.approx(40 / table.staff.to_numpy(), rel=0.1)
    assert list(marked(chart, "balanced").x) == [front.x["staff"]] and list(marked(chart, "today").x) == [2]
    assert "worst score is least" in text_of(front) and "(balanced)" in str(front)
    assert "Chance that it is better" not in text_of(front)


def test_regret_an_earlier_run_and_observed_outputs_are_put_in_words(short_staffed):
    result = changed(
        short_staffed,
        regret=Regret(0.1, 0.8, "", {"work": DataWorth(80, [0, 1], [0, 0.8])}),
        earlier=EarlierRun({"staff": 7}, True, 120),
        observed=[ObservedOutput("wait", 31.0, 12, 20.0, (18.0, 22.0), False)],
    )
    for text in (Page(render_report(result).partition("<section")[0]).text, str(result)):
        assert "More simulation will hardly help;" in text and "does not reproduce the observed Wait" in text
        assert "moved from the earlier run's Clerks = 7; 120 of its replications" in text
    labelled = changed(result, labels={"work": "Talk time", "staff": "Clerks"})
    assert "on Talk time (80 more observations) would save about 0.4 in Clerks." in str(labelled)
    assert "0.4 with 80 more 0.6 with 240 more" in text_of(result)
    assert "Wait (min) 31.0 mean of 12 20.0 18.0 to 22.0 No" in text_of(result)


@pytest.mark.filterwarnings("error")
def test_every_new_figure_draws_and_labels_stay_text(roster, front, short_staffed):
    seen = [ObservedOutput(f"late.{k}", 0.5, 1, 0.9, (0.7, 1.1), k > 3) for k in range(24)]
    observed = changed(roster, observed=seen)
    assert "0.70 to 1.00" in text_of(observed)
    figures = [
        (observed, "plan outputs neighbours observed"),
        (front, "trade-off"),
        (short_staffed, "scenarios"),
    ]
    for result, names in figures:
        assert all("img" not in Page(render(result)).tags for render in (render_report, render_notebook))
        assert not re.search(r"\b(nan|inf|None)\b", render_report(result) + str(result))
        for figure in map(result.plot, names.split()):
            figure.savefig(io.BytesIO(), format="png", dpi=30)
            assert figure.axes


def test_a_sweep_has_a_report_that_names_the_safe_plan(tmp_path):
    found = staffing(labels={"wait": TAG}).compare([{"staff": k} for k in range(3, 8)], 20, out=tmp_path)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "meet the target, the best is staff = 5" in page.text and "img" not in page.tags
    assert f"is staff = 5 ({percent(found[2].probability_best)})" in page.text
    assert all(span(each.outputs["wait"].interval) in page.text for each in found)


def test_evaluate_prints_the_chances_and_writes_a_vector_as_columns(dabno, tmp_path):
    (tmp_path / "m.py").write_text("def f(x, inputs, seed):\n    return sum(x['n']) + inputs['u'].sample()\n")
    (tmp_path / "s.toml").write_text(
        'model = "m.py:f"\ndecisions.n = { type = "integer", low = 0, high = 9, size = 2 }\n'
        'inputs.u.distribution = { name = "uniform" }'
    )
    shown = dabno("evaluate", "s.toml", "--at=n=4,2", "--at=n=3,2", "--replications=8", "--out=o").out
    assert "real system is n[0] = 3 (over 99%)" in shown and "report.html" in shown
    assert [row["n[0]"] for row in csv.DictReader((tmp_path / "o/comparison.csv").open())] == ["4", "3"]


@pytest.mark.parametrize("name", ["", "-shipped", "-structured", "-script/finished"])
def test_a_result_stored_by_the_first_release_is_shown(name, tmp_path):
    result = load(shutil.copytree(Path(__file__).parents[1] / f"fixtures/journal-v1{name}", tmp_path / "old"))
    estimate = rounded(result.estimate, result.interval)
    assert all(estimate in text for text in (text_of(result), str(result), render_notebook(result)))


def test_rounding_follows_the_interval_and_never_moves_a_number_far():
    assert (rounded(42.1837, (39.56, 48.06)), span((39.56, 48.06))) == ("42.2", "39.6 to 48.1")
    assert (rounded(123_456.0, (1e5, 1.5e5)), rounded(5.305, (0, 19.22))) == ("123,000", "5.3")
    for value, size in stats.norm.rvs(size=(500, 2), random_state=0) * [1, 3]:
        value, width = math.copysign(10 ** (3 * value), size), 10**size
        shown = float(rounded(value, (value - width / 2, value + width / 2)).replace(",", ""))
        assert abs(shown - value) <= max(0.051 * width, 1e-5 * abs(value))


@pytest.mark.parametrize(
    ("chances", "words"),
    [
        ([0.01, 0.4, 0.72], "misses 2 of the 3 targets and may miss 1 more"),
        ([0.95, 0.6, 1.0], "may miss 1 of the 3 targets"),
        ([0.0, 0.1], "misses both targets"),
        ([0.9, 1.0, 1.0], "meets all 3 targets"),
    ],
)
def test_several_targets_are_counted_with_the_worst_news_first(chances, words):
    assert tally([ConstraintEstimate("", chance, 0.0) for chance in chances], 0.9) == words


def test_parts_that_the_model_does_not_reproduce_share_one_label(roster):
    seen = [ObservedOutput(f"late.{k}", 0.5, 1, 0.9, (0.7, 1.1), k > 1) for k in range(24)]
    result = changed(roster, observed=seen, labels={"late": "Late"})
    assert "does not reproduce 2 of the 24 observed outputs: Late [0 and 1]." in str(result)


def test_a_chart_of_whole_agents_has_whole_ticks():
    shifts = {"staff": Integer(1, 2, size=["early", "late"]), "spare": Integer(1, 2, size=2)}
    study = Study(lambda x, inputs, seed: {"cost": x["staff"]["early"] - x["spare"][0]}, shifts)
    named, numbered = charts(study.optimize(30, assessment=0), "plan")
    assert {0, 1} <= set(named.x.ticks) <= {0, 1, 2} and set(numbered.y.ticks) == {0, 1, 2}


def test_a_table_too_wide_for_the_screen_keeps_the_details_of_its_last_columns():
    table = Table(
        ["", "Today", "New"], [[Cell("wait", "17 parts"), Cell("9", "8 to 10"), Cell("2", "1 to 3")]]
    )
    assert table.lines(width=35)[1] == "  wait  9 (8 to 10)  2 (1 to 3)"
    assert table.lines(width=5) == table.lines()
