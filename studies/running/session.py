"""Ask and tell, for a simulator outside Python."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from inputmodels.errors import InputError
from optimize.search import Search
from simulators.errors import Failure
from simulators.replication import ReplicationResult, fresh_copy, open_inputs
from simulators.replication.outputs import read_outputs
from simulators.replication.scenario import AS_IT_IS
from simulators.replication.streams import Inputs
from studies.problem import RunOptions, StudySpec
from studies.records import PlannedReplication
from studies.result import Result
from studies.result_files import save
from studies.running.driver import run_conditions
from studies.running.optimization import Optimization
from studies.running.resume import Resumption


@dataclass(frozen=True, eq=False)
class Replication:
    """One replication to run.

    Attributes:
        id: its name, by which `tell` knows it, even in a later process.
        x, inputs, seed, parameters: what `simulate(x, inputs, seed, **parameters)` would get.
    """

    id: str
    x: dict[str, Any]
    inputs: Inputs
    seed: int
    parameters: dict[str, Any]


class Session:
    """A run whose replications you perform yourself. `Study.start` makes one, and has a whole example.

    Use it in a `with` block, so that its output folder is released whatever happens.
    """

    def __init__(self, spec: StudySpec, options: RunOptions, out: Path | None) -> None:
        with run_conditions(), ExitStack() as stack:
            resumption = Resumption(Optimization, spec, options.checked(spec), out, stack)
            resumption.confirm(None)
            self._run, self._resources = resumption.run, stack.pop_all()
        self._open: dict[str, tuple[PlannedReplication, Replication]] = {}

    @property
    def search(self) -> Search:
        """The method's state, for the experiments that follow its course."""
        return self._run.search

    def ask(self) -> list[Replication]:
        """Return the replications that wait for their outputs, or an empty list once the run is over.

        The search moves on when all of them have been told. Until then, asking again gives those still left.

        Example:
            for each in session.ask():
                print(each.id, each.x, each.inputs["demand"].sample(30), each.seed)
        """
        with run_conditions():
            jobs = self._run.ask()
        sampler = self._run.spec.sampler
        names = [job.id for job in jobs]
        for name, job in zip(names, jobs, strict=True):
            if name not in self._open:
                x, draw, stream, named = self._run.recorder.task(job)
                scenario = self._run.spec.scenarios[named] if named else AS_IT_IS
                inputs = open_inputs(sampler, draw, stream, scenario)
                parameters = fresh_copy({**self._run.spec.parameters, **scenario.parameters})
                self._open[name] = (
                    job,
                    Replication(name, fresh_copy(x), inputs, sampler.model_seed(stream), parameters),
                )
        return [self._open[name][1] for name in names]

    def tell(self, replication: Replication | str, outputs: Any) -> None:
        """Record what a replication gave. Replications may be told in any order.

        Args:
            replication: one that `ask` returned, or its `id`.
            outputs: a number or a dict, as a model would return. An exception or NaN records a failure.

        Raises:
            InputError: if that replication is not waiting, as when it has been told already.

        Example:
            session.tell(each, {"cost": 41.5, "wait": 3.2})
        """
        name = replication.id if isinstance(replication, Replication) else replication
        if name not in self._open:
            self.ask()  # it may have been handed out by an earlier process
        if name not in self._open:
            raise InputError(
                f"Replication {name!r} is not waiting for a result. Tell each one from ask() once."
            )
        job, asked = self._open[name]
        if isinstance(outputs, BaseException):
            outcome = ReplicationResult(failure=Failure("error", f"{type(outputs).__name__}: {outputs}"))
        else:
            usage = (replication if isinstance(replication, Replication) else asked).inputs.usage()
            unseen = not usage and isinstance(replication, str)  # the draws were taken in another process
            read = read_outputs(outputs, self._run.spec.vectors)
            outcome = ReplicationResult(*read, dict.fromkeys(asked.inputs) if unseen else usage)
        self._run.tell(job, outcome)
        del self._open[name]

    def result(self) -> Result:
        """End the session and return its `Result`, which is the best so far if replications still wait.

        Example:
            print(session.result().x)
        """
        run = self._run
        with run_conditions():
            while run.ask():
                if not any(each.outcome.failure is None for each in run.stored.values()):
                    raise InputError("There is no result before a replication has been told.")
                run.cut_short("replications were still waiting")
            result = run.result()
        if run.journal:
            save(result, run.journal)
        self.close()
        return result

    def close(self) -> None:
        """Release the output folder without a result. What was told is stored, and starting again resumes.

        Example:
            session.close()
        """
        self._resources.close()
        self._run.journal = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
