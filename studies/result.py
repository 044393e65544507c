"""The result of a run: plain data, which can be stored and drawn again without simulating."""

import dataclasses
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inputmodels.errors import InputError, choices_hint
from studies.assessment import Difference, Limit
from studies.details import Details
from studies.journal import StorageError
from studies.mser import WarmUp
from studies.records import Record
from studies.uncertainty import Estimate

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class InputSummary:
    """An input's model, its number of observations, and its share of the objective's input uncertainty."""

    description: str
    observations: int | None
    share: float | None


@dataclass(frozen=True)
class RunnerUp:
    """A decision that the search could not tell from the winner, and its objective minus the winner's."""

    x: dict[str, Any]
    difference: float
    probability_better: float


@dataclass(frozen=True)
class Result:
    """A recommended decision `x`, and how good it is. docs/reference.md describes each attribute."""

    x: dict[str, Any]
    estimate: float
    interval: tuple[float, float] | None
    level: float
    method: str
    seed: int
    warnings: list[str]
    replications: dict[str, int]
    objective: str
    maximize: bool
    risk: str
    risk_value: float | None
    outputs: dict[str, Estimate]
    feasible: bool
    confidence: float
    outcome_constraints: list[Limit]
    inputs: dict[str, InputSummary]
    runners_up: list[RunnerUp]
    difference: Difference | None
    warm_up: dict[str, WarmUp]
    notes: list[str]
    stopped: str | None
    _details: Details = field(repr=False)
    _records: list[Record] = field(repr=False, compare=False)

    def width_after(self, name: str, more: int) -> float:
        """Return the interval's expected width with `more` further observations of the input `name`.

        An input's part of the variance falls in proportion to its number of observations.
        """
        width, part, size = self._reducible(name)
        if more < 0:
            raise InputError(f"The number of further observations cannot be negative, as {more} is.")
        return width * math.sqrt(1 - part * more / (size + more))

    def observations_needed(self, name: str, width: float) -> int | None:
        """Return how many more observations of `name` bring the interval to `width`; None if none can."""
        present, part, size = self._reducible(name)
        if width >= present:
            return 0
        removed = 1 - (max(width, 0) / present) ** 2
        return math.ceil(size * removed / (part - removed) - 1e-9) if removed < part else None

    def _reducible(self, name: str) -> tuple[float, float, int]:
        if name not in self.inputs:
            raise InputError(f"There is no input {name!r}. {choices_hint(name, self.inputs)}")
        summary = self.inputs[name]
        if self.interval is None or summary.share is None:
            raise InputError(
                "Advice on data needs a larger assessment. Run again with assessment=100 or more."
            )
        output = self.outputs[self.objective]
        total = output.input_sd**2 + output.standard_error**2
        part = summary.share * output.input_sd**2 / total if total else 0.0
        return self.interval[1] - self.interval[0], part, summary.observations or 1

    def table(self, name: str = "outputs") -> "pandas.DataFrame":
        """Return the table "outputs", "inputs", "runners-up" or "replications"."""
        from studies.tables import make_table

        return make_table(self, name)

    def plot(self, name: str = "response") -> "Figure":
        """Return the figure "response", "inputs", "progress", "uncertainty", "validation" or "warm-up"."""
        from studies.report import make_figure

        return make_figure(self, name)

    def report(self, path: str | Path = "report.html") -> Path:
        """Write the report, one self-contained HTML file."""
        from studies.export import write_text
        from studies.report import render_report

        path = Path(path)
        if path.is_dir():
            raise StorageError(f"{path} is a folder. Name a file, such as {path / 'report.html'}.")
        if not path.parent.is_dir():
            raise StorageError(f"Cannot write {path}: there is no folder {path.parent}. Make it first.")
        return write_text(path, render_report(self))

    def to_dict(self) -> dict[str, Any]:
        """Return what `result.json` holds."""
        public = [each.name for each in dataclasses.fields(self) if not each.name.startswith("_")]
        return {name: as_json(getattr(self, name)) for name in public}

    def __str__(self) -> str:
        from studies.summary import summarize

        return summarize(self)

    def _repr_html_(self) -> str:
        from studies.report import render_notebook

        return render_notebook(self)


def as_json(value: Any) -> Any:
    """Return `value` in JSON's types. A choice of another type becomes its text."""
    if (
        dataclasses.is_dataclass(value)
        and not isinstance(value, type)
        and type(value).__module__.startswith("studies.")
    ):
        return {each.name: as_json(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {str(key): as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(each) for each in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
