"""The default method."""

from dataclasses import dataclass
from typing import ClassVar

from optimize.methods.dabno_k import DabnoK
from optimize.search import Method, Problem, Search


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    name: ClassVar[str] = "auto"

    def _start(self, problem: Problem) -> Search:
        return DabnoK(common_random_numbers=True)._start(problem)
