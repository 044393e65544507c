"""Taking up a stored run, once it is sure to be this study's.

Three checks guard against mixing two studies. The identities must agree. The inputs must give the same
random numbers, which a newer NumPy might not. And a stored replication, run again, must give its stored
outputs: that catches what no digest sees, such as a settings dict or a file that the model opens.
"""

import platform
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from inputmodels.seeding import InputSampler, uniform_numbers
from simulators.executors import Executor
from studies.analysis.warnings import differing_outputs
from studies.problem import RunOptions, StudySpec
from studies.records import Record
from studies.running.run import Run
from studies.storage import identity
from studies.storage.identity import ChangedStudyError
from studies.storage.journal import Journal

_TOLERANCE = 1e-6  # relative; another machine's rounding stays well below it
_SLOW = 30.0  # seconds: a replication is run again only if there is more to simulate
_THOROUGH = 5  # replications run again where the model's digests say nothing
_OPINIONS = 3  # runs that must agree with each other before the model is said to have changed
_MOST_OF_TIME_LIMIT = 0.1

AnyRun = TypeVar("AnyRun", bound=Run)


def as_stored(spec: StudySpec, journal: Journal) -> StudySpec:
    """Return the study with each input's model at the version that the stored run began with."""
    versions = identity.input_versions(journal.get("definition") or {})
    return replace(spec, sampler=spec.sampler.at_versions(versions))


class Resumption(Generic[AnyRun]):
    """A run and its journal, which is not written to until `confirm`. With no folder, a plain run."""

    def __init__(
        self, kind: type[AnyRun], spec: StudySpec, options: RunOptions, folder: Path | None, stack: ExitStack
    ) -> None:
        self.run = kind(spec, options, None)  # so that a method refuses a problem before anything is written
        self._doubt: str | None = None
        if folder is None:
            return
        journal = stack.enter_context(closing(Journal(folder)))
        if all(record.outcome.failure for record in journal.records):
            journal.clear()  # a model that never worked may be mended and run again in the same folder
            self.run.journal = journal
            return
        spec = as_stored(spec, journal)
        current = self.run.identify(spec)
        self._compare_identities(spec, current, journal)
        self.run = self.run.taken_up(spec, journal)
        self.run.identity = current
        self._compare_draws(journal)

    def confirm(self, executor: Executor | None) -> None:
        """Run a stored replication again, and then bring the journal's account of the study up to date."""
        run, journal = self.run, self.run.journal
        if journal is None:
            return
        if executor and journal.records:
            self._rerun(executor, journal)
        if self._doubt:
            run.warnings.append(self._doubt)
        journal.set(
            definition=run.identity,
            python=_python(),
            draws=journal.get("draws") or _draws(run.spec.sampler),
            scenario=run.spec.scenario,
            study_file=run.options.study_file or journal.get("study_file"),
            **run.notes_for_journal(),
        )

    def _compare_identities(self, spec: StudySpec, current: identity.Identity, journal: Journal) -> None:
        stored, python = journal.get("definition") or {}, journal.get("python")
        if python is None:
            current = identity.in_format_1(current, spec, stored)
            finished = journal.get("result")
            python = finished and finished["details"]["versions"]["python"].rpartition(".")[0]
        if not (changed := identity.changes(stored, current)):
            return
        if python == _python() or identity.changes(
            *(identity.without_bytecode(each, spec) for each in (stored, current))
        ):
            raise ChangedStudyError(journal.folder, changed)
        self._doubt = (
            "The model's code differs from the stored run's, perhaps only because Python's version does, and "
            "no stored replication could be run again to tell. If you edited the model, use another folder."
        )

    def _compare_draws(self, journal: Journal) -> None:
        sampler, first = self.run.spec.sampler, journal.records[0]
        now = _draws(sampler)
        moved = [
            name
            for name, numbers in (journal.get("draws") or {}).items()
            if len(numbers) != len(now[name]) or not np.allclose(numbers, now[name], _TOLERANCE, 0, True)
        ]
        if moved or sampler.model_seed(first.job.request.stream) != first.seed:
            what = f"the input {moved[0]}" if moved else "the model"
            self._object(
                journal, f"{what} gets other random numbers now, as it may under another NumPy or SciPy"
            )

    def _rerun(self, executor: Executor, journal: Journal) -> None:
        run, limit = self.run, self.run.options.time_limit
        witnesses = _witnesses([each for each in run.stored.values() if not each.job.scenario])
        if not (witnesses := witnesses[: _THOROUGH if self._doubt else 1]):
            return
        seconds = witnesses[0].outcome.seconds
        if seconds > _SLOW:
            witnesses = witnesses[:1]
            if (limit and seconds > _MOST_OF_TIME_LIMIT * limit) or not run.ask():
                run.warnings.append(
                    "The model is slow, so no stored replication was run again to check that it is unchanged."
                )
                return
        for stored in witnesses:
            again = self._outputs(executor, stored, 1)
            if _differing(stored, again):
                again += self._outputs(executor, stored, _OPINIONS - 1)
            # An output that varies from one run to the next, such as a timing, shows nothing.
            unsteady = differing_outputs(again, _TOLERANCE)
            if changed := [name for name in _differing(stored, again) if name not in unsteady]:
                was, now = (each.get(changed[0], "nothing") for each in (stored.outcome.outputs, again[0]))
                self._object(
                    journal,
                    f"replication {stored.job.id} gave {changed[0]} = {was} and now gives {now}, so the "
                    "model has changed, or a setting or a file that it reads, or the version of "
                    "NumPy or SciPy",
                )
                return
            if set(unsteady) >= stored.outcome.outputs.keys() or not all(again):
                run.warnings.append(
                    "The model does not repeat its results, so a change to it since the stored replications "
                    "would go unnoticed."
                )
                return
        self._doubt = None

    def _outputs(self, executor: Executor, stored: Record, times: int) -> list[dict[str, float]]:
        recorder = self.run.recorder
        returned = executor.run([recorder.task(stored.job)] * times)
        return [recorder.record(stored.job, each, proven=True).outcome.outputs for _, each in returned]

    def _object(self, journal: Journal, reason: str) -> None:
        """Refuse the folder; or only warn, if the user has turned the checks off."""
        if self.run.options.check:
            raise ChangedStudyError(
                journal.folder, [f"{reason} (with check = false, this is only a warning)"]
            )
        self.run.warnings.append(f"The stored replications may not belong with the new ones: {reason}.")


def _differing(stored: Record, again: list[dict[str, float]]) -> list[str]:
    """A list's parts come and go with what the study observes. Its mean is always there to compare."""
    outputs, now = stored.outcome.outputs, again[0]
    kept = {name: outputs[name] for name in outputs if name in now or name.rpartition(".")[0] not in now}
    return differing_outputs([kept, *again], _TOLERANCE)


def _witnesses(records: list[Record]) -> list[Record]:
    """Return a success at each point: first those in which most happened, and of slow ones the quickest."""

    def rank(record: Record) -> tuple[float, int]:
        return max(record.outcome.seconds, _SLOW), -sum(map(bool, record.outcome.outputs.values()))

    ranked = sorted((each for each in reversed(records) if not each.outcome.failure), key=rank)
    first: dict[object, Record] = {}
    for record in ranked:
        first.setdefault(record.job.request.point, record)
    return list(first.values())


def _draws(sampler: InputSampler) -> dict[str, list[float]]:
    """Return a few numbers that change if an input's posterior draws or its streams do."""
    found = {}
    for name, distribution in sampler.distributions(0).items():
        levels = [
            w[0] if values is None else np.abs(values) @ w for values, w in distribution.marginals()[:3]
        ]
        found[name] = [*map(float, levels), *uniform_numbers(sampler.stream_key(name, 0))(1).tolist()]
    return found


def _python() -> str:
    return ".".join(platform.python_version_tuple()[:2])
