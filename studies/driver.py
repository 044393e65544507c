"""Running a run's jobs on an executor, until it is over, out of time or interrupted."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from threadpoolctl import threadpool_limits

from simulators.executors import Executor
from studies.result import Result
from studies.run import TIME_LIMIT, Run

Watcher = Callable[[Run], None]

_SEARCH_SHARE = 0.85  # of a time limit; the assessment gets the rest


class Interrupted(KeyboardInterrupt):
    """A run was stopped by Ctrl-C or SIGTERM. `result` is the best so far, or None if there is none yet."""

    def __init__(self, result: Result | None = None) -> None:
        super().__init__(
            "no replication had finished" if result is None else f"the best so far is {result.x}"
        )
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)


def drive(run: Run, executor: Executor, time_limit: float | None, watcher: Watcher | None) -> None:
    started = time.monotonic()
    run.worker_seconds = (time_limit or 0.0) * executor.workers
    while jobs := run.ask():
        share = _SEARCH_SHARE if run.chosen is None and run.assessment else 1.0
        deadline = None if time_limit is None else started + share * time_limit
        for position, outcome in executor.run([run.recorder.task(job) for job in jobs], deadline):
            run.tell(jobs[position], outcome)
            if watcher:
                watcher(run)
        if (
            deadline is not None
            and time.monotonic() >= deadline
            and any(job not in run.stored for job in jobs)
        ):
            run.cut_short(TIME_LIMIT)


@contextmanager
def run_conditions() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, and keep BLAS to one thread, so that its sums are the same everywhere."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise KeyboardInterrupt

    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    if ours:
        signal.signal(signal.SIGTERM, interrupt)
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
