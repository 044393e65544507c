"""A result's files: writing them, and loading a run again."""

import csv
import io
import json
import re
from contextlib import closing
from pathlib import Path
from typing import Any

from inputmodels.errors import InputError
from studies.findings import Evaluation, as_json
from studies.problem import StudySpec
from studies.report.comparison import Compared
from studies.report.html import render_comparison
from studies.report.tables import replication_rows
from studies.result import Result
from studies.storage.files import write_text
from studies.storage.journal import Journal
from studies.storage.values import from_stored, to_stored

INTERRUPTED = "interrupted"


def save(result: Result, journal: Journal, interrupted: bool = False) -> None:
    """Store a result in its journal and write its files beside it, unless the stored one says more."""
    if (stored := journal.get("result")) and _says_less(result, stored, interrupted):
        return
    fields = {name: value for name, value in vars(result).items() if name != "records"}
    journal.set(result={**to_stored(fields), "records": [each.job.id for each in result.records]})
    write_files(result, journal.folder, quick=interrupted)


def _says_less(result: Result, stored: dict[str, Any], interrupted: bool) -> bool:
    """Whether a run that was stopped early would replace one that was not, or take its interval away."""
    if interrupted and stored["stopped"] != INTERRUPTED:
        return True
    return bool(result.stopped and stored["interval"] and not result.interval)


def write_files(result: Result, folder: Path, quick: bool = False) -> None:
    write_text(folder / "result.json", json.dumps(result.to_dict(), indent=2) + "\n")
    _write_csv(folder / "replications.csv", replication_rows(result))
    if quick:
        (folder / "report.html").unlink(missing_ok=True)  # it would describe an earlier result
    else:
        result.report(folder / "report.html")


def save_comparison(evaluations: list[Evaluation], spec: StudySpec, journal: Journal) -> None:
    """Write a comparison's table and report beside its journal."""
    write_text(
        journal.folder / "comparison.json", json.dumps({"evaluations": as_json(evaluations)}, indent=2) + "\n"
    )
    compared = Compared.of(evaluations, spec)
    _write_csv(journal.folder / "comparison.csv", compared.rows())
    write_text(journal.folder / "report.html", render_comparison(compared))


def load(folder: str | Path) -> Result:
    """Return the `Result` of the run in an output folder, without simulating and without writing there.

    Args:
        folder: what `optimize` was given as `out`, or the folder that `dabno run` named.

    Raises:
        InputError: if the folder holds no result, or is damaged.

    Example:
        load("study-results").report("again.html")
    """
    with closing(Journal(Path(folder), write=False)) as journal:
        return stored_result(journal)


def stored_result(journal: Journal) -> Result:
    from pydantic import TypeAdapter, ValidationError

    folder, stored = journal.folder, journal.get("result")
    by_id = {record.job.id: record for record in journal.records}
    if (journal.get("definition") or {"the method": ""})["the method"] is None:
        raise InputError(f"{folder} holds a comparison, which has no recommendation. See its report.html.")
    if stored is None:
        raise InputError(f"The run in {folder} has no result yet. Run the same command again to finish it.")
    try:
        records = [by_id[name] for name in stored["records"]]
        fields = from_stored(stored) | {"records": []}
        for holder in filter(None, [fields, fields["difference"], *fields["runners_up"]]):
            holder["x"] = _with_infinities(holder["x"], [record.x for record in records])
        result = TypeAdapter(Result).validate_python(fields)
    except (ValidationError, KeyError, TypeError):
        raise InputError(
            f"The result stored in {folder} is damaged. Run the same command again to rebuild it."
        ) from None
    result.records.extend(records)
    return result


def _with_infinities(x: dict[str, Any], tried: list[dict[str, Any]]) -> dict[str, Any]:
    """A result of format 1 has null for a choice of infinity, which its replications still hold."""
    if "null" not in json.dumps(x, default=str) or x in tried:
        return x
    blanked = (re.sub("-?Infinity", "null", json.dumps(each, default=str)) for each in tried)
    return next((each for each, text in zip(tried, blanked, strict=True) if text == json.dumps(x)), x)


def _write_csv(path: Path, rows: list[list[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    write_text(path, text.getvalue())


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from reading a user's text as a formula."""
    if not isinstance(cell, str):
        return cell
    if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")):
        return f"'{cell}"
    return cell.replace("\r", " ")
