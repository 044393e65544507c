"""`dabno run`."""

import itertools
import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from studies.terminal import Jobs, Json, Scheduler, progress_bar, say, say_json, warn

if TYPE_CHECKING:
    from studies.result import Result
    from studies.run import Run
    from studies.study import Study

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.TOML", help="The study file.", show_default=False)]
Seed = Annotated[int | None, typer.Option(help="Instead of the study file's seed.")]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Fail a replication that takes longer.")
]
ShowPrints = Annotated[bool, typer.Option("--show-prints", help="Pass the model's prints to standard error.")]

_INTERRUPTED = 130


def run(
    study_file: StudyFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Output folder; by default STUDY-results beside the file."),
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="auto, dabno-k, hist, parametric, etsso, cglo, vnsp, ...")
    ] = None,
    budget: Annotated[int | None, typer.Option(help="Replications for the search.")] = None,
    assessment: Annotated[int | None, typer.Option(help="Fresh replications that judge the choice.")] = None,
    seed: Seed = None,
    jobs: Jobs = None,
    batch: Annotated[
        int | None, typer.Option(help="Points to propose at once, to keep many workers busy.")
    ] = None,
    scheduler: Scheduler = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall-clock limit on the run.")
    ] = None,
    timeout: Timeout = None,
    show_prints: ShowPrints = False,
    json: Json = False,
) -> None:
    """Find the best decision, or resume the search for it."""
    from studies.driver import Interrupted
    from studies.study_file import load_study

    study = load_study(study_file, seed, show_prints)
    if method == study._defaults["method"].name:
        method = None  # the file's method, with the file's options
    shaping = {"method": method, "budget": budget, "assessment": assessment, "batch": batch}
    flags = [f"--{name}={value}" for name, value in {**shaping, "seed": seed}.items() if value is not None]
    settings = study._settings(**shaping, jobs=jobs, time_limit=time_limit, timeout=timeout, isolate=True)
    settings["command"] = shlex.join(["dabno", "run", study_file.name, *flags])
    try:
        result, folder = _optimize(study, settings, study_file, out, scheduler)
    except Interrupted as stop:
        if stop.result:
            _show(stop.result, json)
        say("Stopped. Every finished replication is stored, and the same command resumes.", err=True)
        raise typer.Exit(_INTERRUPTED) from None
    _show(result, json)
    if result.replications["failed"]:
        say(f"To run a failed replication again: dabno replay {shlex.quote(str(folder))} [ID]", err=True)
    say(f"Report: {folder / 'report.html'}", err=json)


def _optimize(
    study: "Study", settings: dict[str, Any], study_file: Path, out: Path | None, scheduler: str | None
) -> tuple["Result", Path]:
    """Run in `out`, or else in the first default folder that is empty or holds this very study."""
    from studies.definition import ChangedStudyError
    from studies.driver import Interrupted

    warned: set[str] = set()

    def warn_once(warnings: list[str]) -> None:
        warn(each for each in warnings if each not in warned)
        warned.update(warnings)

    def watch(state: "Run") -> None:
        warn_once(state.warnings)
        update(*state.progress())

    warn_once(study._data_warnings)
    for number in itertools.count(1):
        folder = out or study_file.with_name(f"{study_file.stem}{f'-{number}' if number > 1 else ''}-results")
        try:
            with progress_bar() as update:
                result = study._optimize(
                    settings | {"study_file": _seen_from(folder, study_file)}, folder, scheduler, watch
                )
            break
        except ChangedStudyError as error:
            if out is not None:
                raise
            say(f"{folder} is left as it is, because {'; '.join(error.changes)}.", err=True)
        except Interrupted as stop:
            warn_once(stop.result.warnings if stop.result else [])
            raise
    warn_once(result.warnings)
    return result, folder


def _seen_from(folder: Path, file: Path) -> str:
    try:
        return os.path.relpath(file.resolve(), folder.resolve())
    except ValueError:  # another drive
        return str(file.resolve())


def _show(result: "Result", json: bool) -> None:
    if json:
        say_json(result.to_dict())
    else:
        say(str(result))
