"""A run: a source of replications to perform, and the keeper of those that have finished.

Whoever performs them, an executor or a user, tells their results in any order. To resume, a run starts
over and finds what it asks for among the stored ones.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

from simulators.errors import Failure
from simulators.replication import ReplicationResult
from studies.problem import RunOptions, StudySpec
from studies.records import PlannedReplication, Recorder, always_failing
from studies.storage.identity import Identity, scenario_key
from studies.storage.journal import Journal

Batches = Iterator[list[PlannedReplication]]

_HOPELESS = 30  # failures without a success, at `_SEVERAL_POINTS` or more, end the run
_SEVERAL_POINTS = 10


class Run(ABC):
    """Attributes:
    stored: every finished replication, whether the journal held it or it was told.
    warnings: what the run has noticed so far.
    """

    def __init__(self, spec: StudySpec, options: RunOptions, journal: Journal | None) -> None:
        self.spec, self.options, self.journal, self.recorder = spec, options, journal, Recorder(spec)
        self.stored = {
            record.job: record._replace(x=self.recorder.decode(record.job.request.point))
            for record in (journal.records if journal else ())
        }
        self.warnings: list[str] = []
        self._any_success = any(record.outcome.failure is None for record in self.stored.values())
        self._batch: list[PlannedReplication] = []
        self._waiting = 0
        self._batches = self._phases()

    @abstractmethod
    def _phases(self) -> Batches:
        """Yield batches. Each is in `stored` when the generator goes on."""

    @abstractmethod
    def identify(self, spec: StudySpec) -> Identity:
        """Return what a stored run must match to be taken up, with the study as `spec` has it."""

    def taken_up(self, spec: StudySpec, journal: Journal) -> Self:
        """Return a run like this one that goes on from a journal."""
        return type(self)(spec, self.options, journal)

    @cached_property
    def identity(self) -> Identity:
        return self.identify(self.spec)

    def notes_for_journal(self) -> dict[str, Any]:
        """Return what the journal's table `meta` is to hold of this kind of run."""
        return {}

    def forget_failures(self) -> list[PlannedReplication]:
        """Return the failed replications, to be told again."""
        return [job for job, record in self.stored.items() if record.outcome.failure and self._is_wanted(job)]

    def _is_wanted(self, job: PlannedReplication) -> bool:
        return not job.scenario or job.scenario in [
            scenario_key(self.spec, name) for name in self.spec.scenarios
        ]

    def time_share(self) -> float:
        """Return the share of a time limit by which the present phase must end."""
        return 1.0

    def cut_short(self, reason: str) -> None:
        """End the present phase with what has finished."""
        self._batch, self._batches = [], iter(())

    def ask(self) -> list[PlannedReplication]:
        """Return the replications that must be told before the run can go on; none once it is over."""
        while not (waiting := [job for job in self._batch if job not in self.stored]):
            self._batch = []
            batch = next(self._batches, None)
            if batch is None:
                return []
            self._batch = batch
        waiting = list(dict.fromkeys(waiting))
        self._waiting = len(waiting)
        return waiting

    def tell(self, job: PlannedReplication, outcome: ReplicationResult | Failure) -> None:
        record = self.recorder.record(job, outcome, proven=self._any_success)
        if self.journal:
            self.journal.add(record)
        self.stored[job] = record
        self._waiting -= 1
        self._any_success |= record.outcome.failure is None
        if not self._any_success and len(self.stored) >= _HOPELESS:
            points, _, streams = map(set, zip(*(job.request for job in self.stored), strict=True))
            if len(points) >= _SEVERAL_POINTS and len(streams) > 2:  # neither one region nor one seed
                raise always_failing(list(self.stored.values()))
