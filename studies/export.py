"""A result's files: writing them, and loading a run again."""

import csv
import io
import json
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from inputmodels.errors import InputError
from studies.journal import Journal, StorageError
from studies.result import Result
from studies.tables import replication_rows


def save(result: Result, journal: Journal, quick: bool = False) -> None:
    """Store a result in its journal and write its files beside it; if `quick`, all but the report."""
    used = [record.job.id for record in result._records]
    journal.set("result", {**result.to_dict(), "details": asdict(result._details), "records": used})
    write_files(result, journal.folder, quick)


def write_files(result: Result, folder: Path, quick: bool = False) -> None:
    write_text(folder / "result.json", json.dumps(result.to_dict(), indent=2) + "\n")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in replication_rows(result))
    write_text(folder / "replications.csv", text.getvalue())
    if quick:
        (folder / "report.html").unlink(missing_ok=True)  # it would describe an earlier result
    else:
        result.report(folder / "report.html")


def load(folder: str | Path) -> Result:
    """Return the result of the run in an output folder, without simulating."""
    from pydantic import TypeAdapter, ValidationError

    with closing(Journal(Path(folder), write=False)) as journal:
        stored, by_id = journal.get("result"), {record.job.id: record for record in journal.records}
    if stored is None:
        raise InputError(f"The run in {folder} has no result yet. Run the same command again to finish it.")
    try:
        result = TypeAdapter(Result).validate_python(stored | {"_details": stored["details"], "_records": []})
        result._records.extend(by_id[name] for name in stored["records"])
    except (ValidationError, KeyError, TypeError):
        raise InputError(
            f"The result stored in {folder} is damaged. Run the same command again to rebuild it."
        ) from None
    return result


def write_text(path: Path, text: str) -> Path:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    partial = path.with_name(path.name + ".partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Free some disk space, or close the program that has it "
            "open, and run the same command again; no replication is lost."
        ) from None
    return path


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from reading a user's text as a formula."""
    if not isinstance(cell, str):
        return cell
    if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")):
        return f"'{cell}"
    return cell.replace("\r", " ")
