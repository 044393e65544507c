"""The cheapest plan that meets a service level: stated, found and checked."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from inputmodels import InputError, fit
from optimize import Choice, Integer, Real
from studies import Study, load

WORK = {"work": fit(np.random.default_rng(0).exponential(10, 60))}
NOISE = {"u": stats.norm()}
POLICIES = {"k": Choice(["A", "B", "C"]), "a": Real(0, 1), "b": Real(0, 1), "c": Real(0, 1)}


def desk(x, inputs, seed):
    return {"wait": inputs["work"].sample(50).mean() * 4 / x["staff"]}


def staffing(model=desk, inputs=WORK, high=12, **options):
    options = {"minimize": "staff", "outcome_constraints": ["wait <= 8"]} | options
    return Study(model, {"staff": Integer(1, high)}, inputs, **options)


def policy(x, inputs, seed):
    costs = {"A": 5 + 8 * (x["a"] - 0.3) ** 2, "B": 4 + 40 * (x["b"] - 0.7) ** 2 + 40 * (x["c"] - 0.2) ** 2}
    return costs.get(x["k"], 6) + 0.3 * inputs["u"].sample()


def searched(result):
    return [record.x for record in result.records if record.job.phase == "search"]


def test_the_fewest_staff_are_found_with_what_one_fewer_would_give():
    means = np.array([WORK["work"].draw(np.random.default_rng(k)).mean() for k in range(1000)])
    exact = {staff: np.mean(4 * means / staff <= 8) for staff in (6, 7, 8)}
    assert exact[6] < 0.9 < exact[7] < 0.97  # so a search may take 8 to be safe
    results = [staffing(seed=seed, current={"staff": 2}).optimize(200, assessment=20) for seed in range(4)]
    right = [each for each in results if each.x == {"staff": 7}]
    assert len(right) >= 3 and all(each.x["staff"] in (7, 8) for each in results)
    for result in right:
        chances = {each.value: each.outcome_constraint.probability for each in result.neighbours}
        assert chances == pytest.approx({6: exact[6], 8: exact[8]}, abs=0.15)
        assert (result.interval, result.feasible, result.keep_current) == ((7, 7), True, False)
        assert result.current.outcome_constraints[0].probability < 0.01


def test_nothing_dearer_than_a_plan_known_to_be_good_enough_is_simulated():
    result = staffing(inputs={"work": stats.expon(scale=10)}, high=40, current={"staff": 9}).optimize(
        150, assessment=0
    )
    assert result.x == {"staff": 6}
    assert searched(result)[0] == {"staff": 9} and max(record.x["staff"] for record in result.records) == 9


def test_a_formula_adds_outputs_to_decisions_and_an_output_of_its_name_wins():
    total = staffing(minimize="3*staff + 2*wait + 1", outcome_constraints=[]).evaluate({"staff": 4}, 10)
    assert total.estimate == pytest.approx(13 + 2 * total.outputs["wait"].estimate)
    named = staffing(lambda *given: desk(*given) | {"staff": 99}).evaluate({"staff": 4}, 10)
    assert named.estimate == 99


def test_a_single_number_is_what_the_constraint_limits_or_else_the_objective_with_a_warning():
    def wait(*given):
        return desk(*given)["wait"]

    assert staffing(wait).evaluate({"staff": 4}, 10).estimate == 4
    assert "own number" in " ".join(
        staffing(wait, outcome_constraints=[]).optimize(20, assessment=0).warnings
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimize": False}, "maximize=True"),
        ({"minimize": "staff * wait"}, "no linear formula"),
        ({"minimize": "staff + 2*wiat"}, "Did you mean 'wait'"),
        ({"outcome_constraints": ["late.* <= 1"]}, "matches no output"),
        ({"outcome_constraints": ["05_time(non-urgent) <= 60"]}, r"`05_time\(non-urgent\)`"),
    ],
)
def test_a_goal_that_cannot_be_meant_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        staffing(**options).optimize(20)


def test_a_roster_from_a_study_file_meets_a_limit_in_each_period(tmp_path, dabno):
    loads = [4, 7, 12, 9, 5, 10, 14, 6]
    (tmp_path / "model.py").write_text(
        "def simulate(x, inputs, seed):\n"
        f"    work = inputs['work'].sample((20, 8)) * {loads}\n"
        "    return {'late': (work > x['staff']).mean(axis=0)}\n"
        "def steady(x):\n    return min(x['staff']) ** 2 >= 36\n"
    )
    (tmp_path / "study.toml").write_text(
        'model = "model.py:simulate"\nminimize = "40*sum(staff)"\nbudget = 1200\nassessment = 20\n'
        'outcome_constraints = ["late.* <= 0.15"]\nconstraints = ["sum(staff) <= 150", "model.py:steady"]\n'
        'units = { late = "share" }\ndecisions.staff = { type = "integer", low = 0, high = 30, size = 8 }\n'
        'inputs.work.distribution = { name = "uniform", loc = 0.5, scale = 1 }\n'
    )
    result = Study.from_file(tmp_path / "study.toml").optimize(out=tmp_path / "out")
    exact = np.maximum(np.ceil(1.35 * np.array(loads)), 6)
    assert (result.x["staff"] >= exact).all() and sum(result.x["staff"]) <= exact.sum() + 2
    assert [each.text for each in result.outcome_constraints] == [f"late.{k} <= 0.15" for k in range(8)]
    assert load(tmp_path / "out") == result and result.estimate == 40 * sum(result.x["staff"])
    assert (
        "3,200"
        in dabno("evaluate", "study.toml", "--at", "staff=" + ",".join(["10"] * 8), "--replications", 4).out
    )


def test_rare_large_losses_count_in_full_and_are_no_sign_of_a_fixed_seed():
    def cost(x, inputs, seed):  # its mean is 50 - 20 p
        return 30 * x["p"] + 1000 * (1 - x["p"]) * (inputs["u"].sample() < 0.05)

    results = [
        Study(cost, {"p": Real(0, 1)}, {"u": stats.uniform()}, seed=k).optimize(300, assessment=0)
        for k in range(6)
    ]
    assert np.mean([each.x["p"] for each in results]) > 0.8
    assert not any("seed" in warning for each in results for warning in each.warnings)


def test_no_event_seen_is_no_certainty():
    def model(x, inputs, seed):
        return {"overflow": inputs["peak"].sample() > x["c"]}

    study = Study(
        model,
        {"c": Integer(1, 100)},
        {"peak": stats.expon(scale=10)},
        minimize="c",
        outcome_constraints=["overflow <= 0.01"],
    )
    unseen = study.evaluate({"c": 100}, 100)
    assert unseen.outputs["overflow"].interval == pytest.approx((0, -math.log(0.05) / 100))
    assert unseen.outcome_constraints[0].probability == pytest.approx(1 - math.exp(-1), abs=1e-3)
    result = study.optimize(400)
    assert result.x["c"] >= 47 or not result.feasible


def test_a_rare_events_chance_is_as_doubtful_as_the_data_leaves_it():
    """With a Bayesian bootstrap of 2 events in 200, their chance has a beta posterior."""
    inputs = {"event": fit([1] * 2 + [0] * 198, "dp", alpha=0)}
    study = Study(lambda x, inputs, seed: inputs["event"].sample(), {"k": Integer(0, 1)}, inputs)
    (low, high), exact = study.evaluate({"k": 0}, 8000).interval, stats.beta(2, 198).interval(0.9)
    assert 0 < low < 1.5 * exact[0] and high == pytest.approx(exact[1], rel=0.5)


def test_a_noise_free_limit_is_kept_exactly():
    def model(x, inputs, seed):
        return {"p": x["a"] + x["b"] + 0.1 * inputs["u"].sample(), "r": x["a"] ** 2 + x["b"] ** 2}

    box = {"a": Real(0, 5), "b": Real(0, 5)}
    result = Study(model, box, NOISE, maximize="p", outcome_constraints=["r <= 9"]).optimize(
        200, assessment=20
    )
    assert (result.feasible, result.outcome_constraints[0].probability) == (True, 1)
    assert sum(result.x.values()) == pytest.approx(math.sqrt(18), abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_penalty_and_a_range_over_four_decades_do_no_harm(seed):
    def walled(x, inputs, seed):
        return 1e6 if x["a"] ** 2 + x["b"] ** 2 > 9 else 10 - x["a"] - x["b"] + 0.1 * inputs["u"].sample()

    def lot(x, inputs, seed):
        return (1 + 0.1 * inputs["u"].sample()) * (20 / x["q"] + x["q"] / 20)

    x = Study(walled, {"a": Real(0, 5), "b": Real(0, 5)}, NOISE, seed=seed).optimize(200, assessment=0).x
    assert sum(x.values()) == pytest.approx(math.sqrt(18), abs=0.12)
    assert Study(lot, {"q": Real(1, 1e4)}, NOISE, seed=seed).optimize(200, assessment=0).x[
        "q"
    ] == pytest.approx(20, rel=0.1)


def test_many_real_decisions_keep_converging():
    def model(x, inputs, seed):  # least at 1, 2, ..., 12
        amounts = np.array(x["q"])
        return amounts @ inputs["u"].sample(12) + (np.arange(1, 13) ** 2 / amounts).sum()

    result = Study(model, {"q": Real(0.01, 100, size=12)}, {"u": stats.gamma(9, scale=1 / 9)}).optimize(
        2000, assessment=0
    )
    ratios = result.x["q"] / np.arange(1, 13)
    assert np.arange(1, 13) @ (ratios + 1 / ratios) < 1.02 * 156


def test_every_alternative_is_tried_and_the_close_ones_most():
    means = np.random.default_rng(100).permutation(40)

    def model(x, inputs, seed):
        return means[x["k"]] + np.random.default_rng([seed, x["k"]]).normal()

    result = Study(model, {"k": Choice(range(40))}).optimize(200, assessment=0)
    tried = Counter(means[x["k"]] for x in searched(result))
    assert (means[result.x["k"]], len(tried)) == (0, 40)
    assert {rank for rank, _ in tried.most_common(2)} == {0, 1}
    short = Study(model, {"k": Choice(range(40))}).optimize(20, assessment=0)
    assert "were never tried" in " ".join(short.warnings)


def test_the_cheapest_alternative_that_meets_the_limit_is_selected():
    def model(x, inputs, seed):
        return {"cost": x["k"] + inputs["u"].sample(), "wait": 9 - x["k"] + inputs["u"].sample()}

    study = Study(model, {"k": Choice(range(9))}, NOISE, minimize="cost", outcome_constraints=["wait <= 4.5"])
    assert study.optimize(200, assessment=0).x == {"k": 5}


@pytest.mark.parametrize("seed", [3, 4])
def test_conditional_decisions_are_searched_under_their_choice(seed):
    under = {name: Real(0, 1, when={"k": "A" if name == "a" else "B"}) for name in "abc"}
    result = Study(policy, POLICIES | under, NOISE, seed=seed).optimize(300, assessment=0)
    assert (result.x["k"], result.idle, result.warnings) == ("B", ["a"], [])
    assert (result.x["b"], result.x["c"]) == pytest.approx((0.7, 0.2), abs=0.03)


def test_todays_plan_and_the_starts_come_first_and_a_best_plan_is_kept():
    today, start = {"k": "B", "a": 0.5, "b": 0.7, "c": 0.2}, {"k": "C", "a": 0.1, "b": 0.1, "c": 0.1}
    result = Study(policy, POLICIES, NOISE, current=today).optimize(60, assessment=10, starts=[start])
    assert list({str(x): x for x in searched(result)}.values())[:2] == [today, start]
    assert (result.x, result.keep_current) == (today, True)
    with pytest.raises(InputError, match='Only the method "auto"'):
        Study(policy, POLICIES, NOISE).optimize(60, "random", starts=[start])


def test_no_method_headlines_a_plan_that_the_assessment_finds_worse_than_todays():
    today = {"k": "B", "a": 0.5, "b": 0.7, "c": 0.2}
    result = Study(policy, POLICIES, NOISE, current=today).optimize(20, "random", assessment=20)
    assert (result.x, result.estimate) == (today, result.current.estimate)
    assert "proved worse than today's" in " ".join(result.warnings)


def test_an_answer_on_a_guessed_bound_is_pointed_out():
    result = staffing(minimize="staff + 10*wait", outcome_constraints=[]).optimize(40, assessment=0)
    assert result.x == {"staff": 12} and "on a bound that you chose (staff = 12)" in " ".join(result.warnings)


def test_a_formulas_interval_stops_at_its_known_part():
    def simulate(x, inputs, seed):
        return {"wait": inputs["work"].sample() ** 4}

    study = Study(simulate, {"k": Integer(1, 9)}, {"work": stats.expon()}, minimize="100*k + wait")
    assert study.evaluate({"k": 5}, 6).interval[0] == 500


def test_a_rule_that_does_better_at_no_cost_is_taken():
    speeds = {"a": 1.0, "b": 1.25, "c": 0.8, "d": 1.1}

    def model(x, inputs, seed):
        load = 20 * inputs["work"].sample(8).mean() / (speeds[x["rule"]] * (0.5 + x["own"] + 2 * x["hired"]))
        return {"wait": math.exp(min(4 * (load - 1), 9))}

    decisions = {"rule": Choice(list(speeds)), "own": Integer(0, 40), "hired": Integer(0, 30)}
    goal = {"minimize": "3*own + 5*hired", "outcome_constraints": ["wait <= 0.5"]}
    studies = (
        Study(model, decisions, {"work": stats.gamma(4, scale=0.25)}, **goal, seed=k) for k in range(8)
    )
    assert [each.optimize(200, assessment=0).x["rule"] for each in studies] == ["b"] * 8


@pytest.mark.parametrize("seed", range(3))
def test_data_is_worth_something_while_one_fewer_may_do(seed):
    result = staffing(current={"staff": 7}, seed=seed).optimize(150)
    assert result.x == {"staff": 7} and result.regret.data > 0.2
