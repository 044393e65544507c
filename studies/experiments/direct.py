"""Driving a search without a `Study`, for test functions that cost less than its bookkeeping."""

from collections.abc import Callable

from optimize.history import Request
from optimize.search import Search


def spend(search: Search, budget: int, loss: Callable[[Request], float]) -> None:
    """Tell the search the loss of each request, until `budget` is spent or it asks no more."""
    while (left := budget - search.history.spent) and (requests := search.ask(left)):
        for request in requests:
            search.tell(request, [loss(request)])
