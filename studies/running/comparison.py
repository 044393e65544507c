"""A run that evaluates given decisions on the same replications, until they are enough."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

from optimize.space import Point
from studies.analysis.assessment import evaluate, plan_assessment
from studies.analysis.best import with_chances_of_being_best
from studies.analysis.input_use import input_use_warnings
from studies.analysis.warnings import data_warnings, failure_warning
from studies.findings import Evaluation
from studies.problem import StudySpec
from studies.records import Record
from studies.running.run import Batches, Run
from studies.storage.identity import Identity, identify

_FIRST_LOOK = 50  # replications; fewer show the noise too poorly to stop on
_GROWTH = (1.2, 4.0)  # of the replications from one look to the next


class Comparison(Run):
    """Set `points`, `replications` and any `precision` before asking. A precision may need fewer."""

    points: Sequence[Point] = ()
    replications = 0
    precision: float | None = None
    _count = 0

    def identify(self, spec: StudySpec) -> Identity:
        return identify(spec, None, 1)

    def progress(self) -> tuple[str, int, int | None]:
        return "Replications", len(self._batch) - self._waiting, len(self._batch)

    def records(self) -> list[list[Record]]:
        planned = (plan_assessment(point, self._count, self.spec.sampler) for point in self.points)
        return [[self.stored[job] for job in each] for each in planned]

    def evaluations(self) -> list[Evaluation]:
        """Return an evaluation of each decision, with its difference from the first."""
        records, warnings = self.records(), [*data_warnings(self.spec.sampler), *self.warnings]
        everywhere = [record for same in zip(*records, strict=True) for record in same]
        warnings += input_use_warnings(everywhere, self.spec.sampler)
        found = [
            replace(
                evaluate(each, self.spec, records[0] if position else (), everywhere),
                warnings=[*warnings, *failure_warning(each)],
            )
            for position, each in enumerate(records)
        ]
        return with_chances_of_being_best(found, records, self.spec)

    def _phases(self) -> Batches:
        self._count = min(_FIRST_LOOK, self.replications) if self.precision else self.replications
        while True:
            planned = [plan_assessment(point, self._count, self.spec.sampler) for point in self.points]
            yield [job for same in zip(*planned, strict=True) for job in same]
            if (
                not self.precision
                or (excess := max(map(self._error_over_precision, self.evaluations()))) <= 1
            ):
                return
            if self._count == self.replications:
                self.warnings.append(
                    f"{self._count:,} replications did not reach a precision of {self.precision:g}. "
                    "Allow more replications; but an output whose mean is near 0 has no relative precision."
                )
                return
            growth = min(max(1.1 * excess**2, _GROWTH[0]), _GROWTH[1])
            self._count = min(math.ceil(growth * self._count), self.replications)

    def _error_over_precision(self, evaluation: Evaluation) -> float:
        """Return the largest half-width that noise gives an output of the goal, over the one asked for."""
        z, worst = NormalDist().inv_cdf(0.5 + evaluation.level / 2), 0.0
        bounds = {limit.side: limit.bound for limit in evaluation.outcome_constraints}
        for name, output in evaluation.outputs.items():
            if name == evaluation.objective or name in bounds:
                low, high = output.interval or (0.0, 0.0)
                unseen = not (output.standard_error or output.input_sd)  # an event that has yet to happen
                error = high - low if unseen else z * output.standard_error
                size = max(abs(output.estimate), abs(bounds.get(name) or 0.0), 1e-300)
                worst = max(worst, min(error / size / (self.precision or 1.0), 1e6))
        return worst
