"""A run's replications, as the journal keeps them and the result lists them."""

import hashlib
from typing import Any, NamedTuple

from optimize.history import Request
from simulators.replication import Outcome

CHECK, SEARCH, ASSESSMENT = "check", "search", "assessment"


class Job(NamedTuple):
    """A replication to run. `repeat` tells apart the runs of one request by which the check works."""

    phase: str
    request: Request
    repeat: int = 0

    @property
    def id(self) -> str:
        """A short name that does not depend on when or where the replication ran."""
        text = repr((self.phase, *self.request, self.repeat))
        return (
            "r" + hashlib.blake2b(text.encode(), digest_size=6).hexdigest()
        )  # no spreadsheet reads it as a number


class Record(NamedTuple):
    """A finished replication: its decision, the `seed` that the model got, and what came of it."""

    job: Job
    x: dict[str, Any]
    seed: int
    outcome: Outcome
