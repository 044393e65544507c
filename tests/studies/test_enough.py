"""The forecast of regret, the tolerance, and beginning from an earlier run."""

import hashlib
import json

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

from inputmodels import InputError, fit
from inputmodels.seeding import InputSampler
from optimize import Choice, Integer, Real
from optimize.regret.margin import Slack, expected_savings
from studies import Study, load
from studies.storage.journal import Journal

SETTINGS = {"target": 0.0}
DATA = np.random.default_rng(0).normal(10, 2, 120)


def squared(x, inputs, seed):
    """The best x is the mean, so the regret of the posterior's mean is its variance."""
    inputs["idle"].sample(3)
    return {"loss": float(np.mean((x["a"] - SETTINGS["target"] - inputs["demand"].sample(25)) ** 2))}


def study(data=DATA[:40], high=20, **rest):
    inputs = {"demand": fit(data, "dp"), "idle": fit(DATA[:30], "dp")}
    return Study(squared, {"a": Real(0, high)}, inputs, **rest)


def test_the_regret_of_data_is_the_posterior_variance_under_a_squared_loss():
    model = fit(DATA[:40], "dp")
    variance = np.var([InputSampler({"d": model}, 1).distributions(k)["d"].mean() for k in range(400)])
    result = study(units={"loss": "euros"}, labels={"demand": "Daily sales"}).optimize(300, assessment=10)
    regret = result.regret
    assert regret.data == pytest.approx(variance, rel=0.4)
    assert regret.search < 0.1 * regret.data
    assert regret.worth("demand", 40) == pytest.approx(regret.data / 2, rel=0.2)
    assert regret.worth("demand", 0) == 0 and regret.worth("idle", 1000) < 0.05 * regret.data
    assert regret.advice.startswith(
        "More simulation will hardly help; twice the data on Daily sales (40 more observations) would save"
    )
    assert regret.advice.endswith(" euros.") and regret.advice in str(result)
    with pytest.raises(InputError, match="no input 'demnad'"):
        regret.worth("demnad", 10)


def test_luck_shows_the_regret_where_the_draws_barely_differ():
    data = np.random.default_rng(1).normal(10, 2, 4000)
    regret = study(data).optimize(300, assessment=10).regret
    assert regret.data == pytest.approx(data.var() / len(data), rel=0.4)


def test_regrets_along_several_decisions_add_up():
    def simulate(x, inputs, seed):
        return float(sum(np.mean((x[name] - inputs[name].sample(25)) ** 2) for name in x))

    inputs = {name: fit(DATA[40 * k : 40 * k + 40], "dp") for k, name in enumerate("abc")}
    result = Study(simulate, dict.fromkeys("abc", Real(0, 20)), inputs).optimize(600, assessment=10)
    assert result.regret.data == pytest.approx(3 * DATA.var() / 40, rel=0.45)


def test_known_inputs_leave_no_regret_of_data(tmp_path):
    known = Study(squared, {"a": Real(0, 20)}, {"demand": stats.norm(10, 2), "idle": stats.norm()})
    result = known.optimize(40, assessment=10, out=tmp_path)
    assert result.regret.data == 0 < result.regret.search
    assert load(tmp_path).regret == result.regret
    assert json.loads((tmp_path / "result.json").read_text())["regret"]["data"] == 0


def test_the_safety_margin_costs_what_the_quantile_says():
    def simulate(x, inputs, seed):
        return {"short": float(inputs["demand"].sample(200).mean() - x["stock"])}

    covered = Study(
        simulate, {"stock": Real(5, 20)}, {"demand": fit(DATA[:40], "dp")}, minimize="3*stock",
        outcome_constraints=["short <= 0"],
    )  # fmt: skip
    result = covered.optimize(600, assessment=10)
    assert result.regret.data == pytest.approx(3 * 1.28 * DATA[:40].std() / 40**0.5, rel=0.4)
    assert result.regret.worth("demand", 120) == pytest.approx(result.regret.data / 2, rel=0.05)


def test_a_listed_plan_saves_with_its_chance_of_proving_good_enough():
    slack = Slack(*np.array([[[0.0], [-1.0], [5.0]], [[1.0]] * 3, [[0.0]] * 3]))
    savings = expected_savings(np.array([2.0, 5.0, -1.0]), slack, 0.9)
    assert savings[0] == 0 and savings[-1] == pytest.approx(2 * 0.5 + 3 * stats.norm.cdf(-1))


def test_runners_up_allow_for_limited_data():
    """Simulation alone tells the two apart; the data, whose mean is 0.5 standard errors off, does not."""
    data = DATA[:40] - DATA[:40].mean() + 0.5 * DATA[:40].std() / 40**0.5

    def simulate(x, inputs, seed):
        return {"low": 1, "high": -1, "far": 0}[x["side"]] * inputs["d"].sample(500).mean() + 5 * (
            x["side"] == "far"
        )

    result = Study(simulate, {"side": Choice(["low", "high", "far"])}, {"d": fit(data, "dp")}).optimize(400)
    (second,) = result.runners_up
    assert (result.x["side"], second.x["side"]) == ("high", "low")
    assert (
        second.probability_best == second.probability_better == pytest.approx(stats.norm.cdf(-0.5), abs=0.12)
    )


def noisy(x, inputs, seed):
    return float((x["a"] - inputs["demand"].sample()) ** 2)


def test_a_tighter_tolerance_takes_more_replications_and_resumes(tmp_path):
    hard = Study(noisy, {"a": Real(0, 20)}, {"demand": stats.expon(scale=5)})
    wide = hard.optimize(tolerance=1.0, assessment=10, out=tmp_path)
    tight = hard.optimize(tolerance=wide.regret.search / 3, assessment=10, out=tmp_path)
    assert wide.replications["search"] < tight.replications["search"] < 5000
    assert [each.job for each in wide.records[:100]] == [each.job for each in tight.records[:100]]
    assert (wide.x["a"] - 5) ** 2 < 1.0 and not any("tolerance" in each for each in wide.warnings)
    capped = hard.optimize(60, tolerance=1e-9, assessment=0)
    assert capped.replications["search"] == 60 and any("did not reach" in each for each in capped.warnings)


@pytest.mark.parametrize(
    "options", [{"tolerance": 0}, {"tolerance": "5"}, {"tolerance": 1, "method": "random"}]
)
def test_a_tolerance_is_checked(options):
    with pytest.raises(InputError, match="tolerance"):
        study().optimize(**options)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    study(DATA[:100]).optimize(150, assessment=30, out=folder)
    return folder


def contents(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.iterdir()}


def test_new_data_uses_the_earlier_replications_and_leaves_their_folder(earlier, tmp_path):
    before = contents(earlier)
    result = study(DATA).optimize(40, assessment=10, earlier=earlier, out=tmp_path)
    assert (
        result.earlier.replications > 140 and not result.earlier.moved and result.earlier.x == load(earlier).x
    )
    assert result.x["a"] == pytest.approx(DATA.mean(), abs=0.15)
    assert result.replications == {"search": 40, "assessment": 10, "failed": 0}
    assert contents(earlier) == before
    assert (
        study(DATA).optimize(40, assessment=10, earlier=earlier, out=tmp_path).to_dict() == result.to_dict()
    )
    with pytest.raises(InputError, match="the earlier run changed"):
        study(DATA).optimize(40, out=tmp_path)
    with pytest.raises(InputError, match="left as it is"):
        study(DATA).optimize(40, earlier=earlier, out=earlier)


@pytest.mark.parametrize("shift", [0.35, 3])
def test_the_decision_follows_data_that_has_moved(earlier, shift):
    result = study(DATA + shift).optimize(60, assessment=0, earlier=earlier)
    assert result.x["a"] == pytest.approx(DATA.mean() + shift, abs=0.15 if shift < 1 else 0.5)
    assert result.earlier.moved == (shift == 3) == (not result.earlier.replications)


def test_a_changed_cost_is_recomputed_from_the_earlier_outputs(earlier):
    result = study(DATA[:100], minimize="loss + 4*a").optimize(30, assessment=0, earlier=earlier)
    assert result.earlier.replications > 140 and result.earlier.moved
    assert result.x["a"] == pytest.approx(DATA[:100].mean() - 2, abs=0.25)


def test_narrower_bounds_leave_out_what_lies_beyond(earlier):
    result = study(DATA[:100], high=8).optimize(30, assessment=0, earlier=earlier)
    assert 0 < result.earlier.replications < 100 and result.x["a"] == pytest.approx(8, abs=0.05)


@pytest.mark.parametrize("data", [DATA[:100], DATA])
def test_a_changed_setting_is_noticed(earlier, data, monkeypatch):
    monkeypatch.setitem(SETTINGS, "target", 5.0)
    result = study(data).optimize(60, assessment=0, earlier=earlier)
    assert result.earlier.replications == 0 and result.earlier.moved
    assert any("gave only starting points" in each and "another loss" in each for each in result.warnings)


def test_a_changed_model_and_other_decisions_are_noticed(earlier):
    inputs = {"demand": fit(DATA[:100], "dp")}
    result = Study(noisy, {"a": Real(0, 20)}, inputs).optimize(30, assessment=0, earlier=earlier)
    assert any("the model (" in each for each in result.warnings) and result.earlier.replications == 0
    with pytest.raises(InputError, match="decided a, and this study decides b"):
        Study(noisy, {"b": Real(0, 20)}, inputs).optimize(30, earlier=earlier)


def test_a_changed_limit_begins_from_the_earlier_replications(tmp_path):
    def simulate(x, inputs, seed):
        return {"late": [float(np.mean(inputs["load"].sample(200) > each)) for each in x["staff"]]}

    def limited(limit):
        decisions, inputs = {"staff": Integer(0, 30, size=3)}, {"load": stats.poisson(10)}
        return Study(
            simulate, decisions, inputs, minimize="sum(staff)", outcome_constraints=[f"late.* <= {limit}"]
        )

    assert limited(0.25).optimize(300, assessment=0, out=tmp_path).x == {"staff": [12] * 3}
    result = limited(0.11).optimize(150, assessment=0, earlier=tmp_path)
    assert result.x == {"staff": [14] * 3} and result.earlier.replications > 250


def test_the_command_takes_an_earlier_run_and_a_tolerance(tmp_path):
    from studies.cli import app

    runner, file = CliRunner(), str(tmp_path / "study.toml")
    assert runner.invoke(app, ["init", str(tmp_path)]).exit_code == 0
    assert runner.invoke(app, ["run", file, "--budget=60", "--assessment=4"]).exit_code == 0
    before = contents(tmp_path / "study-results")
    again = [
        "run",
        file,
        f"--earlier={tmp_path / 'study-results'}",
        "--tolerance=1000",
        "--assessment=4",
        "--json",
    ]
    assert json.loads(runner.invoke(app, again).stdout)["earlier"]["replications"] > 50
    assert contents(tmp_path / "study-results") == before and (tmp_path / "study-2-results").is_dir()


def test_the_earlier_folder_is_read_once_a_run(earlier, tmp_path, monkeypatch):
    opened, open_journal = [], Journal.__init__

    def counted(journal, folder, **options):
        opened.append(folder)
        open_journal(journal, folder, **options)

    monkeypatch.setattr(Journal, "__init__", counted)
    for runs in (1, 2):  # the second resumes
        study(DATA).optimize(20, assessment=0, earlier=earlier, out=tmp_path)
        assert opened.count(earlier) == runs
