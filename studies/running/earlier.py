"""Beginning from an earlier run's folder, which is only read.

Its decision is always searched first. Its replications count too if the model is the same. Where the inputs
have changed, they are replications under other distributions, and count for less the further the posterior
has moved in Wasserstein distance.
"""

import hashlib
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.errors import InputError
from inputmodels.seeding import InputSampler
from optimize.goal import Goal
from optimize.history import Request
from optimize.regret.sensitivity import DRAWS
from optimize.search import Recalled, as_point
from optimize.space import Point
from optimize.space.variables import Choice
from studies.analysis.assessment import column
from studies.analysis.regret import are_apart
from studies.analysis.warnings import differing_outputs
from studies.findings import EarlierRun, decision_json
from studies.problem import StudySpec
from studies.records import SEARCH, PlannedReplication, Record, Recorder
from studies.result_files import stored_result
from studies.storage import identity
from studies.storage.journal import Journal
from surrogates.wasserstein import profile

_MOST_DRIFT = 1.0  # past this, all earlier replications together say less than one new one
_PROBES = 6  # new replications of an earlier decision, which show a changed model
_FIRST_PROBE = 2**39  # a draw and a stream that no search reaches
_SURPRISE = 5.0  # standard errors


def posterior_summaries(sampler: InputSampler) -> dict[str, Any]:
    """Return where each posterior lies and how wide it is, for a later run to measure its move by."""
    found = {}
    for name in sampler.uncertain:
        profiles = np.array([profile(sampler.distributions(draw)[name]) for draw in range(DRAWS)])
        found[name] = {
            "centre": np.median(profiles, axis=0).tolist(),
            "spread": (np.subtract(*np.quantile(profiles, [0.84, 0.16], axis=0)) / 2).tolist(),
        }
    return found


class EarlierFolder:
    """What the folder holds, whatever the study is now.

    Attributes:
        records: the replications that succeeded, outside any scenario.
        digest: what the new run's identity knows it by.
    """

    def __init__(self, path: Path) -> None:
        with closing(Journal(path, write=False)) as journal:
            self.path, self.result = path, stored_result(journal)
            self.definition, self.posteriors = journal.get("definition"), journal.get("posteriors") or {}
            self.is_format_1 = journal.get("python") is None
        self.records = [
            each for each in self.result.records if not (each.outcome.failure or each.job.scenario)
        ]
        self.digest = hashlib.sha256("".join(each.job.id for each in self.records).encode()).hexdigest()[:16]


class Earlier:
    """An earlier run, as it bears on this study.

    Attributes:
        starts: its decision and its runners-up, as far as the study still allows them.
        warnings: why its replications were not used, if they were not.
    """

    def __init__(self, folder: EarlierFolder, spec: StudySpec) -> None:
        self._folder, self._spec, self.warnings = folder, spec, list[str]()
        result, stored, current = folder.result, folder.definition, identity.identify(spec, None, 1)
        if folder.is_format_1:
            current = identity.in_format_1(current, spec, stored)
        if set(stored["the decisions"]) != set(spec.space.decisions):
            raise InputError(
                f"The run in {folder.path} decided {', '.join(stored['the decisions'])}, and this study "
                f"decides {', '.join(spec.space.decisions)}. Leave earlier out, and give a plan as one of "
                "starts."
            )
        self._model_changes = identity.model_changes(stored, current)
        self._changed_inputs = [
            name
            for name, model in spec.sampler.inputs.items()
            if identity.input_changed(stored, current, name)
            or identity.input_versions(stored).get(name) != model.recipe.version  # format 1 holds only words
        ]
        self._same_draws = stored["the seed"] == spec.sampler.seed and not self._changed_inputs
        self._decision = self._encoded(result.x)
        others = [*(each.x for each in result.runners_up[:2]), *(each.x for each in result.front)]
        plans = [self._decision, *map(self._encoded, others)]
        self.starts = list(dict.fromkeys(filter(None, (self._allowed(x, clipped=True) for x in plans))))
        tried = {each.job.request.point: each.x for each in folder.records}
        points = {old: self._allowed(self._encoded(x)) for old, x in tried.items()}
        self._records = [
            (point, each) for each in folder.records if (point := points[each.job.request.point])
        ]

    def beside(self, chosen: Point, recalled: Recalled) -> EarlierRun:
        """Return what a result that recommends `chosen` says of this run."""
        moved = self._decision is None or are_apart(self._spec.space, np.array(chosen), self._decision[None])
        return EarlierRun(self._as_declared(self._folder.result.x), moved, len(recalled.results))

    def recall(
        self, collect: Callable[[list[PlannedReplication]], list[Record]], usage: dict[str, int]
    ) -> Generator[list[PlannedReplication], None, tuple[Goal, Recalled]]:
        """Yield the replications that show whether the model is the same, and return what may be used."""
        goal = self._spec.goal
        if self._model_changes:
            return goal, self._unused("; ".join(self._model_changes))
        if not self._records:
            return goal, self._unused("none of its decisions is allowed now")
        counts: dict[Point, list[Record]] = {}
        for point, record in self._records:
            counts.setdefault(point, []).append(record)
        point, old = max(counts.items(), key=lambda each: len(each[1]))
        paths = (
            [old[0].job.request[1:]]
            if self._same_draws
            else [(_FIRST_PROBE + k,) * 2 for k in range(_PROBES)]
        )
        yield (jobs := [PlannedReplication(SEARCH, Request(point, *path), 1) for path in paths])
        new = collect(jobs)
        drift = self._drift(usage)
        if drift is None:
            return goal, self._unused("its inputs were too different, or it does not say what they were")
        if output := self._differing(old, new, drift):
            reason = (
                f"the same decision now gives another {output}, so the model has changed, or what it reads"
            )
            return goal, self._unused(reason)
        recorder, results = Recorder(self._spec), []
        for point, record in self._records:
            _, draw, stream = record.job.request
            job = PlannedReplication(SEARCH, Request(point, draw if self._same_draws else -3 - draw, stream))
            outcome = recorder.record(job, record.outcome, proven=True).outcome
            # A plug-in distribution is no draw of the posterior, and the assessment stays out of searches.
            if record.job.phase == SEARCH and draw >= 0 and stream < _FIRST_PROBE and not outcome.failure:
                goal = goal.for_outputs(outcome.outputs) if goal is self._spec.goal else goal
                results.append((job.request, goal.values(outcome.outputs, recorder.named(point))))
        results = [each for each in results if np.isfinite(each[1]).all()]
        return goal, Recalled(results, drift) if results else self._unused("none gives what this study needs")

    def _unused(self, reason: str) -> Recalled:
        self.warnings = [f"The run in {self._folder.path.name} gave only starting points, because {reason}."]
        return Recalled()

    def _as_declared(self, x: dict[str, Any]) -> dict[str, Any]:
        """Format 1 stored a choice's tuple as a list."""
        declared = dict(x)
        for name, kind in self._spec.space.decisions.items():
            if isinstance(kind, Choice) and kind.size is None and isinstance(x[name], list):
                same = (each for each in kind.values if decision_json(each) == decision_json(x[name]))
                declared[name] = next(same, x[name])
        return declared

    def _encoded(self, x: dict[str, Any]) -> Floats | None:
        try:
            return np.array(self._spec.space.encode(self._as_declared(x)))
        except InputError:
            return None

    def _allowed(self, point: Floats | None, clipped: bool = False) -> Point | None:
        space = self._spec.space
        if point is None:
            return None
        if clipped:
            point = np.clip(np.where(space.whole, np.rint(point), point), space.low, space.high)
        allowed = not (point[space.whole] % 1).any() and space.contains(point[None])[0]
        return as_point(point) if allowed else None

    def _drift(self, usage: dict[str, int]) -> float | None:
        """Return `Recalled.drift`, or None if it is too large or cannot be known."""
        sampler, drift = self._spec.sampler, 0.0
        now = posterior_summaries(sampler) if self._changed_inputs else {}
        for name in self._changed_inputs:
            old, new = self._folder.posteriors.get(name), now.get(name)
            if not (old and new) or len(old["centre"]) != len(new["centre"]):
                return None
            moved = np.sum(np.subtract(old["centre"], new["centre"]) ** 2) / (
                np.sum(np.square(new["spread"])) + 1e-300
            )
            # Of a replication's variance, the posterior's share is about n / (n + s) for n draws from s data.
            size, length = sampler.inputs[name].size or 1, usage.get(name)
            drift = max(drift, moved * (length / (length + size) if length else 1.0), 1e-9)
        return drift if drift <= _MOST_DRIFT else None

    def _differing(self, old: list[Record], new: list[Record], drift: float) -> str | None:
        """Return an output in which one decision's new replications differ from its old ones."""
        if all(record.outcome.failure for record in new):
            return "outcome"
        names = [name for name in old[0].outcome.outputs if any(name in each.outcome.outputs for each in new)]
        if self._same_draws:
            runs = [{name: each[0].outcome.outputs[name] for name in names} for each in (old, new)]
            return next(iter(differing_outputs(runs, 1e-6)), None)
        for name in names:
            before, after = (values[np.isfinite(values)] for values in (column(old, name), column(new, name)))
            if len(before) and len(after):
                variance = max(before.var(), after.var()) * (2 / len(before) + 1 / len(after) + drift)
                if abs(before.mean() - after.mean()) > _SURPRISE * np.sqrt(variance) + 1e-9 * abs(
                    after.mean()
                ):
                    return name
        return None
