"""A run that optimizes: the check, the search, then the assessment.

The method hears results in the order that it asked for them, so its course depends on nothing else.
"""

import math
from pathlib import Path
from typing import Any, Self

import numpy as np

from inputmodels.errors import InputError
from optimize.goal import Goal
from optimize.methods.auto.front_stage import FRONT_SIZE
from optimize.methods.registry import make_method
from optimize.regret.forecast import search_regret
from optimize.search import Problem, Recalled
from optimize.space import Point
from studies.analysis.assessment import plan_assessment
from studies.analysis.build_result import Evidence, Recommendation, build_findings
from studies.analysis.input_use import input_use_warnings
from studies.findings import as_json
from studies.problem import MAX_REPLICATIONS, RunOptions, StudySpec
from studies.records import CHECK, SEARCH, PlannedReplication, Record, always_failing
from studies.report.regret import with_advice
from studies.result import Result
from studies.running.earlier import Earlier, EarlierFolder
from studies.running.run import Batches, Run
from studies.running.seed_check import CHECK_COST, check_seeding, seed_warning
from studies.storage.identity import (
    ChangedStudyError,
    Identity,
    described,
    described_scenarios,
    identify,
    scenario_key,
)
from studies.storage.journal import Journal

_LEAST_BUDGET_FOR_CHECK = 20
_PLAN_RANGE = (60, 20_000)  # of a budget that is planned from a time limit
_FIRST_LEG = 100  # replications for each decision
_SEARCH_SHARE = 0.85  # of a time limit; the assessment gets the rest
_PLANNED_SHARE = 0.7  # of a time limit, for the search's replications; the method needs time too
_OWN_PACE = 0.0007  # seconds that the search typically adds to a replication


def default_assessment(budget: int) -> int:
    return max(min(budget, 100), min(budget // 3, 400))


class Optimization(Run):
    """`options` have been checked.

    Attributes:
        plan: the budget that shapes the design. A stored run keeps its first; a larger one carries it on.
        searched: the records of the check and the search so far, in the order asked.
        choice: the recommendation, once the search is over.
        decided: the journal's `choice`, which a finished search left there.
        workers: how many there are, by which a run with no budget plans.
    """

    def __init__(
        self,
        spec: StudySpec,
        options: RunOptions,
        journal: Journal | None = None,
        earlier: EarlierFolder | None = None,
    ) -> None:
        super().__init__(spec, options, journal)
        self._method, budget = make_method(options.method), options.budget
        checked = options.check and (budget is None or budget >= _LEAST_BUDGET_FOR_CHECK)
        self.plan = (journal and journal.get("plan")) or {"budget": self._first_leg(), "check": checked}
        self._folder = earlier or (EarlierFolder(Path(options.earlier)) if options.earlier else None)
        self._predecessor = Earlier(self._folder, spec) if self._folder else None
        self.searched: list[Record] = []
        self.choice: Recommendation | None = None
        self.decided = journal and (journal.get("choice") or self._choice_of_format_1(journal))
        self.stopped: str | None = None
        self.workers = 1
        self._early_warnings: list[str] = []  # from the check, of things which the whole run judges better
        self._unclaimed = dict.fromkeys(job for job in self.stored if job.phase == SEARCH)
        self._usage: dict[str, int] = {}
        spent = sum(job.phase in (CHECK, SEARCH) for job in self.stored)
        if journal and budget is not None and spent > budget:
            reason = f"it has spent {spent} replications, more than the budget of {budget}"
            raise ChangedStudyError(journal.folder, [reason])
        self._start_search()

    def identify(self, spec: StudySpec) -> Identity:
        before = {"the earlier run": self._folder.digest} if self._folder else {}
        return identify(spec, self._method, self.options.batch) | before

    def taken_up(self, spec: StudySpec, journal: Journal) -> Self:
        return type(self)(spec, self.options, journal, self._folder)

    def notes_for_journal(self) -> dict[str, Any]:
        return {"plan": self.plan, "choice": self.decided}

    @property
    def assessment(self) -> int:
        if self.options.assessment is not None:
            return self.options.assessment
        usual = default_assessment((not self.options.tolerance and self.options.budget) or len(self.searched))
        return (
            max(usual // 3, min(usual, 30)) if self.spec.goal.others else usual
        )  # a front has many decisions

    def time_share(self) -> float:
        return _SEARCH_SHARE if self.choice is None and self.assessment else 1.0

    def progress(self) -> tuple[str, int, int | None]:
        """Return the phase, how many of its replications have finished, and how many it has."""
        if self.choice is None:
            return "Search", len(self.searched) + len(self._batch) - self._waiting, self.options.budget
        return "Assessment", len(self._batch) - self._waiting, len(self._batch)

    def seconds_left(self) -> float | None:
        """Return how long the run has still to go, once the check has shown the model's pace."""
        if not self.options.budget or self.options.tolerance or len(self.stored) < CHECK_COST:
            return None
        assessed = (1 + bool(self.spec.current)) * (1 + len(self.spec.scenarios) - bool(self.spec.scenario))
        assessed += (FRONT_SIZE - 1) * bool(self.spec.goal.others)
        left = self.options.budget + assessed * self.assessment - len(self.stored)
        pace = float(np.median([record.outcome.seconds for record in self.stored.values()]))
        return min(max(left, 0) * (pace / self.workers + _OWN_PACE), self.options.time_limit or math.inf)

    def cut_short(self, reason: str) -> None:
        """After the search, the assessment still follows."""
        self.stopped = self.stopped or reason
        super().cut_short(reason)
        if self.choice is None:
            self._finish_search()
            self._batches = self._assess()

    def result(self) -> Result:
        """Return the result of a run that has chosen a decision, with as much assessment as it has."""
        assert self.choice is not None
        assessed = {key: self._finished(jobs) for key, jobs in self._assessments().items()}
        records = [*self.searched, *(record for each in assessed.values() for record in each)]
        posed = [record for record in records if not record.job.scenario]
        late = seed_warning(posed, final=True)[0] if self.plan["check"] else None
        warnings = [
            *(each for each in self.warnings if each not in self._early_warnings),
            *filter(None, [late]),
        ]
        definition = described(self.identity, self.spec) | described_scenarios(self.spec)
        evidence = Evidence(
            self.spec, self.options, self.search.successor or self.search, self.choice, self.searched,
            assessed, warnings, self.stopped, definition,
            self._predecessor.beside if self._predecessor else None,
        )  # fmt: skip
        return Result(**vars(with_advice(build_findings(evidence))))

    def forget_failures(self) -> list[PlannedReplication]:
        """The search then decides anew."""
        failed = super().forget_failures()
        if self.journal and any(job.phase == SEARCH for job in failed):
            self.decided = None
            self.journal.set(choice=None)
        return failed

    def _phases(self) -> Batches:
        if self.plan["check"] or self.plan["budget"] is None:
            yield from self._check()
        if self.plan["budget"] is None:
            self._plan_by_time()
        if self._predecessor:
            self._start_search(*(yield from self._predecessor.recall(self._collect, self._usage)))
            self.warnings += self._predecessor.warnings
        yield from self._search()
        self._finish_search()
        yield from self._assess()

    def _first_leg(self) -> int | None:
        """Return the budget to plan for. A search that ends at a tolerance plans for little, and goes on."""
        space, budget = self.spec.space, self.options.budget
        if self.options.tolerance is None:
            return budget
        listed = len(space.points) if space.points is not None and space.unordered.all() else 0
        return min(max(_FIRST_LEG * space.dimension, 3 * listed), budget or _PLAN_RANGE[1] // 2)

    def _start_search(self, goal: Goal | None = None, recalled: Recalled | None = None) -> None:
        spec, options = self.spec, self.options
        spent = max(CHECK_COST * bool(self.plan["check"]), len(self.searched) * (recalled is not None))
        today = spec.current if spec.allows_current else None
        starts = (*map(spec.point, options.starts), *(self._predecessor.starts if self._predecessor else ()))
        problem = Problem(
            spec.space, spec.sampler, (self.plan["budget"] or _PLAN_RANGE[1]) - spent, options.batch,
            goal or spec.goal, self._usage, today, starts, options.tolerance, recalled,
        )  # fmt: skip
        self.search = self._method.start_search(problem)

    def _check(self) -> Batches:
        if self._unclaimed:  # the search has begun, so the stored check is complete
            stored = [job for job in self.stored if job.phase == CHECK]
            records = self._collect(sorted(stored, key=lambda job: (job.request.stream, job.repeat)))
            warning = seed_warning(records)[0]
        else:
            warning = yield from check_seeding(self.spec, self.search.probe_draw, self._collect)
        unused = input_use_warnings(self.searched, self.spec.sampler, final=False)
        self._early_warnings = [*filter(None, [warning]), *unused]
        self.warnings += self._early_warnings

    def _plan_by_time(self) -> None:
        seconds = np.mean([record.outcome.seconds for record in self.searched]) + 1e-3
        affordable = _PLANNED_SHARE * (self.options.time_limit or 0.0) * self.workers / seconds
        planned = int(np.clip(self.options.budget or affordable, *_PLAN_RANGE))
        self.plan = {"budget": max(planned, self.spec.least_budget + CHECK_COST), "check": True}
        if self.journal:
            self.journal.set(plan=self.plan)
        self._start_search()

    def _search(self) -> Batches:
        tolerance = self.options.tolerance
        budget = self.options.budget or (_PLAN_RANGE[1] if tolerance else MAX_REPLICATIONS)
        while (room := budget - len(self.searched)) > 0:
            jobs = [PlannedReplication(SEARCH, request) for request in self.search.ask(room)]
            if not jobs:
                return
            asked = set(jobs)
            if not asked <= self.stored.keys():
                # Another release or machine went another way from here. Its replications still count.
                self._collect([job for job in self._unclaimed if job not in asked])
                room = budget - len(self.searched)
                if room < len(jobs):
                    jobs = sorted(jobs, key=lambda job: job not in self.stored)[:room]
            yield jobs
            self._collect(jobs)
        if (
            tolerance
            and self.search.history.successes
            and search_regret(self.search, self.search.best()) > tolerance
        ):
            self.warnings.append(
                f"The search did not reach the tolerance of {tolerance:g} within {budget:,} replications. "
                "Give a larger budget, or a wider tolerance."
            )

    def _collect(self, jobs: list[PlannedReplication]) -> list[Record]:
        self._batch = []
        records = [self.stored[job] for job in jobs]
        for record in records:
            job, outcome = record.job, record.outcome
            self.searched.append(record)
            self._unclaimed.pop(job, None)
            if not outcome.failure and not self._usage:
                self._usage.update({name: count or 0 for name, count in outcome.usage.items()})
            if job.phase == SEARCH:
                self.search.tell(job.request, None if outcome.failure else self._values(record))
        return records

    def _values(self, record: Record) -> list[float] | None:
        if self.search.goal is self.spec.goal:
            self.search.goal = self.spec.goal.for_outputs(record.outcome.outputs)
        values = self.search.goal.values(
            record.outcome.outputs, self.recorder.named(record.job.request.point)
        )
        return None if any(map(math.isnan, values)) else values

    def _finish_search(self) -> None:
        collected = {record.job for record in self.searched}
        self._collect(
            sorted(job for job in self.stored if job.phase in (CHECK, SEARCH) and job not in collected)
        )
        if not any(site.count for site in self.search.history.sites.values()):
            if self.stopped is None:
                raise always_failing([record for record in self.searched if record.outcome.failure])
            return
        # What a finished search decided stands, though another release might decide otherwise.
        stored = self.decided
        if stored and stored["replications"] == len(self.searched):
            self.choice = Recommendation(
                tuple(stored["point"]),
                stored["feasible"],
                stored["method"],
                tuple(map(tuple, stored.get("front", ()))),
            )
            return
        search = self.search.successor or self.search
        point = self.search.best()
        self.choice = Recommendation(point, search.feasible(point), search.name, tuple(search.front()))
        if self.journal and self.stopped is None:
            self.decided = {**self.choice._asdict(), "replications": len(self.searched)}
            self.journal.set(choice=self.decided)

    def _assessments(self) -> dict[tuple[Point, str], list[PlannedReplication]]:
        """Return the fresh replications of each decision to judge, as posed and in each scenario."""
        spec = self.spec
        points = filter(None, [self.choice.point, spec.current] if self.choice and self.assessment else [])
        keys = {"": ""} | {name: scenario_key(spec, name) for name in spec.scenarios if name != spec.scenario}
        wanted = [(point, name) for point in points for name in keys]
        wanted += [(point, "") for point in self.choice.front] if self.choice and self.assessment else []
        return {
            (point, name): plan_assessment(point, self.assessment, spec.sampler, keys[name])
            for point, name in wanted
        }

    def _assess(self) -> Batches:
        yield [job for same in zip(*self._assessments().values(), strict=True) for job in same]

    def _finished(self, jobs: list[PlannedReplication]) -> list[Record]:
        """Return the records up to the first that is missing, since quick replications are no fair sample."""
        missing = next((k for k, job in enumerate(jobs) if job not in self.stored), len(jobs))
        return [self.stored[job] for job in jobs[:missing]]

    def _choice_of_format_1(self, journal: Journal) -> dict[str, Any] | None:
        """That format has the decision of a finished search only in its result, with null for infinity."""
        stored = journal.get("result")
        if not stored or stored["stopped"] or journal.get("python"):
            return None
        point = next(
            (job.request.point for job, each in self.stored.items() if as_json(each.x) == stored["x"]), None
        )
        if point is None:  # recommended without having been simulated
            try:
                point = self.spec.space.encode(stored["x"])
            except InputError:
                return None
        kept = {key: stored[key] for key in ("feasible", "method")}
        return {"point": point, **kept, "replications": stored["replications"]["search"]}
