"""`dabno report` and `dabno replay`, which work on a run's output folder."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from studies.commands.run import Timeout
from studies.terminal import Json, say, say_json, warn

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run's output folder.", show_default=False)]


def report(folder: Folder, json: Json = False) -> None:
    """Show a stored result and redraw its report, without simulating."""
    from studies.export import load, write_files

    result = load(folder)
    write_files(result, folder)
    warn(result.warnings)
    if json:
        say_json(result.to_dict())
    else:
        say(f"{result}\nReport: {folder / 'report.html'}")


def replay(
    folder: Folder,
    replication: Annotated[
        str | None,
        typer.Argument(metavar="ID", help="From replications.csv; by default the first failure."),
    ] = None,
    timeout: Timeout = None,
) -> None:
    """Run a stored replication again, with its prints and traceback."""
    from inputmodels.errors import InputError
    from studies.journal import Journal
    from studies.study_file import load_study

    with closing(Journal(folder, write=False)) as journal:
        study_file, definition = journal.get("study_file"), journal.get("definition")
    if study_file is None:
        raise InputError(
            f"The run in {folder} was started from Python. Replay it there, with study.replay(folder)."
        )
    study = load_study(folder / study_file, definition["the seed"])
    outputs = study.replay(folder, replication, timeout=timeout)
    say("\n".join(f"{name} = {value}" for name, value in outputs.items()))
