"""The command line."""

from typing import Annotated

import numpy as np
import typer

from benchmarks.plans.problems import PROBLEMS
from benchmarks.plans.trial import OURS, trial
from studies.cli.terminal import Jobs, say
from studies.experiments import harness
from studies.experiments.harness import Row

SIZES = (0, 50, 200)


def main(
    problem: Annotated[list[str] | None, typer.Option(help=f"Any of {', '.join(PROBLEMS)}.")] = None,
    held_out: Annotated[bool, typer.Option(help="The problems that have no part in tuning.")] = False,
    optimizer: Annotated[
        list[str] | None,
        typer.Option(help="ours, optuna, botorch, astrodf, astrodf-gradients, ocba or halving; repeatable."),
    ] = None,
    samples: Annotated[
        list[int] | None, typer.Option(help="Observations an input; 0 for known inputs.")
    ] = None,
    budgets: Annotated[str, typer.Option(help="all, least or most, of each problem's.")] = "all",
    trials: harness.Trials = 10,
    seed: harness.Seed = 1,
    jobs: Jobs = None,
    out: harness.Out = None,
) -> None:
    """Print each answer's cost over the exact one, and how often its limits truly hold."""
    harness.require_known("problem", problem, PROBLEMS)
    names = problem or [name for name, each in PROBLEMS.items() if each.held_out == held_out]
    picked = {"all": slice(None), "least": slice(1), "most": slice(-1, None)}[budgets]
    cases = [
        {
            "problem": name,
            "samples": size,
            "budget": budget,
            "optimizer": each,
            "data": size and harness.trial_seed(seed, name, size, k),
            "seed": harness.trial_seed(seed, name, k),
        }
        for name in names
        for size in samples or SIZES
        if not size or PROBLEMS[name].with_data
        for k in range(trials)
        for budget in PROBLEMS[name].budgets[picked]
        for each in optimizer or [OURS]
    ]
    rows = harness.run_trials(trial, cases, jobs, out=out)
    groups = harness.grouped(rows, "problem", "samples", "budget", "optimizer")
    header = ["problem", "s", "budget", "optimizer", "cost over, %", "limits met", "said unmet", "seconds"]
    say(harness.markdown_table(header, [[*key, *_summary(group)] for key, group in groups.items()]))
    ours = [row for row in rows if row["optimizer"] == OURS]
    if limited := [np.mean(row["met"]) for row in ours if row["met"]]:
        say(
            f"Limits truly met, each trial weighing alike: {harness.mean_and_error(limited)} in "
            f"{len(limited)}."
        )
    if compared := [row["worse"] for row in ours if row["worse"] is not None]:
        say(f"Worse than today's plan: {sum(compared)} of {len(compared)}.")


def _summary(rows: list[Row]) -> list[str]:
    met = [flag for row in rows for flag in row["met"]]
    return [
        harness.mean_and_error(100 * row["over"] for row in rows),
        f"{np.mean(met):.0%}" if met else "",
        str(sum(row["warned"] for row in rows) or ""),
        f"{np.mean([row['seconds'] for row in rows]):.1f}",
    ]


if __name__ == "__main__":
    harness.run_command(main)
