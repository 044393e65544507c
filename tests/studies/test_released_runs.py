"""Runs that a release stored open whole, resume and extend. Never regenerate the fixtures."""

import json
import math
import runpy
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from inputmodels import InputError
from studies import Study, load
from studies.storage.schema import FORMAT_VERSION

FIXTURES = Path(__file__).parents[1] / "fixtures"
FORMAT_1 = ["journal-v1", "journal-v1-shipped", "journal-v1-structured", "journal-v1-script/finished"]
FINISHED = [*FORMAT_1, "journal-v2", "journal-v2-serial"]


def restricted(value, like):
    """Return JSON without the keys that later releases have added."""
    if isinstance(like, dict):
        return {key: restricted(value[key], each) for key, each in like.items()}
    return [restricted(*pair) for pair in zip(value, like, strict=True)] if isinstance(like, list) else value


def stored_run(name, tmp_path, edits=()):
    """Return a copy of a fixture's output folder, and its study."""
    home = shutil.copytree(FIXTURES / Path(name).parts[0], tmp_path / Path(name).parts[0])
    for file, change in dict(edits).items():
        (home / file).write_text((home / file).read_text().replace(*change))
    if (home / "script.py").exists():
        return tmp_path / name, runpy.run_path(str(home / "script.py"))["study"]()
    return home, Study.from_file(home / "study.toml")


@pytest.mark.parametrize("name", FINISHED)
def test_stored_replications_give_their_stored_outputs_again(name, tmp_path):
    folder, study = stored_run(name, tmp_path)
    result = load(folder)
    stored = result.table("replications")
    same = []
    for row in stored[stored.failure.isna()][::7].to_dict("records"):
        outputs = study.replay(folder, row["id"])
        expected = {key: row[f"{key}.1" if key in result.x else key] for key in outputs}
        same.append(outputs == pytest.approx(expected, rel=1e-9))
    # In this run, about one in eight draws of the input "stay" hangs on how the processor rounds.
    assert np.mean(same) >= (0.5 if name == "journal-v1-structured" else 1)


@pytest.mark.parametrize("name", FINISHED)
def test_a_stored_result_opens_whole(name, tmp_path):
    folder, _ = stored_run(name, tmp_path)
    written = json.loads((folder / "result.json").read_text())
    if "cap" in written["x"]:
        assert (written["x"]["cap"], load(folder).x["cap"]) == (None, math.inf)
        written["x"]["cap"] = "inf"
    assert restricted(load(folder).to_dict(), written) == written
    assert len(load(folder).table("replications")) == sum(
        map(written["replications"].get, ["search", "assessment"])
    )


def format_of(folder):
    with closing(sqlite3.connect(folder / "journal.sqlite")) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_run_keeps_its_decision_and_can_be_extended(name, tmp_path):
    folder, study = stored_run(name, tmp_path)
    stored = load(folder)
    table, budget = stored.table("replications"), stored.replications["search"]
    assert format_of(folder) == (1 if name in FORMAT_1 else 2)  # reading changes nothing
    for _ in range(2):  # the migration, and then the migrated journal
        again = study.optimize(budget, assessment=10, out=folder)
        assert (again.to_dict()["x"], again.estimate) == (stored.to_dict()["x"], stored.estimate)
        assert set(again.table("replications").id) == set(table.id)
        assert not any("stored" in warning for warning in again.warnings)
        assert format_of(folder) == FORMAT_VERSION
    extended = study.optimize(budget + 20, assessment=10, out=folder).table("replications")
    assert set(table.id[table.phase != "assessment"]) < set(extended.id)
    assert (extended.phase != "assessment").sum() == budget + 20


def test_a_run_of_format_2_keeps_todays_plan_and_its_scenario(tmp_path):
    folder, study = stored_run("journal-v2", tmp_path)
    stored, again = load(folder), study.optimize(out=folder)
    for result in (stored, again):
        rows = result.table("replications").query("phase == 'assessment' and scenario == 'winter'")
        plans = (result.scenarios["winter"], result.current_scenarios["winter"])
        assert [plan.x for plan in plans] == [stored.x, {"staff": [8, 13, 10]}]
        assert np.mean([plan.estimate for plan in plans]) == pytest.approx(rows[result.objective].mean())
        assert [limit.side for limit in result.current.outcome_constraints] == ["late.0", "late.1", "late.2"]


def test_a_stored_serial_run_keeps_every_draw_though_a_new_run_has_others(tmp_path):
    folder, study = stored_run("journal-v2-serial", tmp_path)
    stored = load(folder)
    for record in stored.records:
        assert study.replay(folder, record.job.id) == pytest.approx(record.outcome.outputs, rel=1e-9)
    assert study.evaluate(stored.x, 10).estimate != pytest.approx(stored.estimate)


def test_each_format_has_a_fixture():
    formats = {format_of(FIXTURES / name) for name in FINISHED}
    assert formats == set(range(1, FORMAT_VERSION + 1))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.mark.parametrize("name", FINISHED)
def test_a_new_run_can_begin_from_a_stored_one_and_leaves_it_as_it_was(name, tmp_path):
    folder, study = stored_run(name, tmp_path)
    before = contents(folder)
    result = study.optimize(30, "auto", 0, out=tmp_path / "new", earlier=folder)
    assert result.to_dict()["earlier"]["x"] == load(folder).to_dict()["x"]
    assert result.earlier.x in [record.x for record in result.records]
    assert not any("the model has changed" in warning for warning in result.warnings)
    assert contents(folder) == before
    assert result.earlier.replications or any("only starting points" in each for each in result.warnings)
    if name == "journal-v1":  # its input model, "dp", has had only one version
        assert result.earlier.replications > 0


def test_a_killed_run_resumes(tmp_path):
    folder, study = stored_run("journal-v1-script/killed", tmp_path)
    with closing(sqlite3.connect(folder / "journal.sqlite")) as db:
        stored = {json.loads(row[0])["value"] for row in db.execute("SELECT outputs FROM replications")}
    result = study.optimize(60, "dabno-k", 10, out=folder)
    assert result.replications == {"search": 60, "assessment": 10, "failed": 0}
    assert len(stored) > 30 and stored < set(result.table("replications").value)


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "message"),
    [
        ("journal-v1-structured", "study.toml", "alpha = 2", "alpha = 3", "the input bounded changed"),
        ("journal-v1-structured", "visits.csv", "09:54:41", "09:55:41", "the data of input stay has changed"),
        ("journal-v1-structured", "model.py", "240 * x", "480 * x", r"model.py\) has changed"),
        ("journal-v1-shipped", "study.toml", "horizon = 60", "horizon = 70", "the parameter horizon"),
        ("journal-v1-script/finished", "script.py", "PRICE = 4", "PRICE = 5", "has changed"),
        ("journal-v1-script/killed", "script.py", "PRICE = 4", "PRICE = 5", "and now gives"),
        ("journal-v2", "study.toml", "0.91", "0.92", "the data of input busy has changed"),
        ("journal-v2", "study.toml", "10*sum", "11*sum", "the objective changed"),
    ],
)
def test_another_study_is_refused_and_the_journal_stays_as_it_was(name, file, old, new, message, tmp_path):
    folder, study = stored_run(name, tmp_path, {file: (old, new)})
    before = (folder / "journal.sqlite").read_bytes()
    with pytest.raises(InputError, match=message):
        study.optimize(80, "dabno-k" if "killed" in name else None, out=folder)
    assert (folder / "journal.sqlite").read_bytes() == before
