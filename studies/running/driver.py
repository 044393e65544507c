"""The one loop: a run's replications go to an executor, until it is over, out of time or interrupted."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

from threadpoolctl import threadpool_limits

from inputmodels.errors import InputError, require_fraction
from simulators.executors import Executor, open_executor
from simulators.replication import Replicator
from studies.analysis.build_result import TIME_LIMIT
from studies.findings import Evaluation
from studies.problem import RunOptions, StudySpec, require_replications
from studies.records import PlannedReplication
from studies.result import Interrupted, Result
from studies.result_files import INTERRUPTED, save, save_comparison
from studies.running.comparison import Comparison
from studies.running.earlier import posterior_summaries
from studies.running.optimization import Optimization
from studies.running.resume import Resumption
from studies.running.run import Run

_REPLICATIONS = 200  # of each decision in a comparison
_MOST_FOR_PRECISION = 20_000


def optimize(
    spec: StudySpec,
    options: RunOptions,
    out: Path | None,
    watch: Callable[[Optimization], None] = lambda run: None,
) -> Result:
    """Run or resume a search and its assessment. `watch` is called after each replication."""
    spec, options = spec.under(options.scenario), options.checked(spec)
    if spec.simulate is None:
        raise _no_model()
    if out and options.earlier and out.resolve() == Path(options.earlier).resolve():
        raise InputError(f"The earlier run in {out} is left as it is. Name another output folder.")
    with run_conditions(), ExitStack() as stack:
        try:
            resumption = Resumption(Optimization, spec, options, out, stack)
        except KeyboardInterrupt:
            raise Interrupted from None
        run, interrupted = resumption.run, False
        try:
            with open_workers(run.spec, options) as executor:
                run.workers, started = executor.workers, time.monotonic()
                resumption.confirm(executor)
                if options.retry:
                    _perform(run, run.forget_failures(), executor)
                drive(run, executor, started, options.time_limit, lambda: watch(run))
        except KeyboardInterrupt:
            interrupted = True
            run.cut_short(INTERRUPTED)
        if run.choice is None:
            if interrupted:
                raise Interrupted from None
            raise InputError("The time limit passed before the search had a result. Raise time_limit.")
        result = run.result()
        if run.journal:
            save(result, run.journal, interrupted)
            if not interrupted:
                run.journal.set(posteriors=posterior_summaries(run.spec.sampler))
    if interrupted:
        raise Interrupted(result) from None
    return result


def compare(
    spec: StudySpec,
    options: RunOptions,
    decisions: Sequence[Mapping[str, Any]],
    replications: int | None,
    precision: float | None = None,
    out: Path | None = None,
    watch: Callable[[Comparison], None] = lambda run: None,
) -> list[Evaluation]:
    """Evaluate decisions on the same replications. With `out` they are kept there, and used again."""
    spec = spec.under(options.scenario)
    precision = None if precision is None else require_fraction("precision", precision)
    default = _MOST_FOR_PRECISION if precision else _REPLICATIONS
    count = require_replications("replications", default if replications is None else replications, 2)
    points = [spec.point(x) for x in decisions]
    if not points:
        return []
    if spec.simulate is None:
        raise _no_model()
    with run_conditions(), ExitStack() as stack:
        resumption = Resumption(Comparison, spec, options, out, stack)
        run = resumption.run
        run.points, run.replications, run.precision = points, count, precision
        with open_workers(run.spec, options) as executor:
            resumption.confirm(executor)
            drive(run, executor, watch=lambda: watch(run))
        evaluations = run.evaluations()
        if run.journal:
            save_comparison(evaluations, run.spec, run.journal)
    return evaluations


def drive(
    run: Run,
    executor: Executor,
    started: float = 0.0,
    time_limit: float | None = None,
    watch: Callable[[], None] = lambda: None,
) -> None:
    while jobs := run.ask():
        deadline = None if time_limit is None else started + run.time_share() * time_limit
        _perform(run, jobs, executor, deadline, watch)
        if deadline and time.monotonic() >= deadline and any(job not in run.stored for job in jobs):
            run.cut_short(TIME_LIMIT)


def _perform(
    run: Run,
    jobs: list[PlannedReplication],
    executor: Executor,
    deadline: float | None = None,
    watch: Callable[[], None] = lambda: None,
) -> None:
    for position, outcome in executor.run([run.recorder.task(job) for job in jobs], deadline):
        run.tell(jobs[position], outcome)
        watch()


def open_workers(spec: StudySpec, options: RunOptions) -> Executor:
    if spec.simulate is None:
        raise _no_model()
    work = Replicator(
        spec.simulate, spec.sampler, spec.parameters, spec.show_prints, spec.vectors, spec.scenarios
    )
    return open_executor(
        work, jobs=options.jobs, cluster=options.cluster, timeout=options.timeout, isolate=options.isolate
    )


def _no_model() -> InputError:
    return InputError("This study has no model to run. Give it one, or use start() to ask and tell.")


@contextmanager
def run_conditions() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C. Keep BLAS to one thread, so that its sums are always the same."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise KeyboardInterrupt

    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    main = threading.current_thread() is threading.main_thread()
    ours = [number for number in numbers if main and signal.getsignal(number) == signal.SIG_DFL]
    for number in ours:
        signal.signal(number, interrupt)
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
