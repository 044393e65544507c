"""Synthetic problems of staffing, stock and choice. Those that are `held_out` have no part in tuning."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.plans import solvers
from benchmarks.plans.problem import Problem, Values, rows
from benchmarks.plans.simopt_twins import SIMOPT
from inputmodels.arrays import Floats
from optimize import Choice, Integer, Real

Outputs = Callable[[Floats, Values], Floats]


def _stations(prices: list[float], sizes: list[float], x: Floats, values: Values) -> Floats:
    """Stations in a row, each with x servers and first come, first served. The outputs are the mean waits."""
    times, waits = values["gap"].cumsum(axis=0), []
    everyone = np.arange(times.shape[1])
    for servers, size, work in zip(x.astype(int), sizes, np.split(values["work"], len(x)), strict=True):
        free, starts = np.zeros((servers, len(everyone))), np.empty_like(times)
        for k, (arrival, duration) in enumerate(zip(times, size * work, strict=True)):
            first = free.argmin(axis=0)
            starts[k] = np.maximum(arrival, free[first, everyone])
            free[first, everyone] = starts[k] + duration
        waits.append((starts - times).mean(axis=0))
        times = np.sort(starts + size * work, axis=0)
    return rows(x @ prices, *waits)


def _queues(prices: list[float], sizes: list[float], most: int, customers: int, **rest: object) -> Problem:
    work = (stats.gamma(2, scale=0.5), customers * len(sizes))
    return Problem(
        partial(_stations, prices, sizes),
        Integer(1, most, size=len(sizes)),
        {"gap": (stats.expon(), customers), "work": work},
        solve=solvers.station_by_station,
        start=[int(size) + 1 for size in sizes],
        formula=" + ".join(f"{price}*x[{k}]" for k, price in enumerate(prices)),
        paths=8000,
        **rest,
    )


def _roster(loads: Floats, length: int, share: bool, limit: float, **rest: object) -> Problem:
    """Shifts of `length` periods start in each period of a cycle. Its work is its load times a draw."""
    count = len(loads)
    cover = ((np.arange(count)[:, None] - np.arange(count)) % count < length).astype(float)

    def outputs(x: Floats, values: Values) -> Floats:
        short = values["work"].reshape(count, 4, -1) * loads[:, None, None] - (cover @ x)[:, None, None]
        return rows(x.sum(), *((short > 1e-9) if share else np.maximum(short, 0)).mean(axis=1))

    return Problem(
        outputs,
        Integer(0, 36 // length + 3, size=count),
        {"work": (stats.gamma(16, scale=1 / 16), 4 * count)},
        solve=solvers.by_covering(cover, np.ones(count)),
        limits=[limit] * count,
        formula="sum(x)",
        **rest,
    )


def _sites(sizes: Floats, weights: Floats, source: object, total: int, **rest: object) -> Problem:
    """A fixed stock is shared among sites, today in proportion to their demand. Shortages differ in cost."""

    def outputs(x: Floats, values: Values) -> Floats:
        demand = values["demand"].reshape(len(x), 5, -1) * sizes[:, None, None]
        return rows(weights @ np.maximum(demand - x[:, None, None], 0).mean(axis=1))

    today = np.diff(np.rint(np.r_[0, sizes.cumsum()] * total / sizes.sum()))
    return Problem(
        outputs,
        Integer(0, 80, size=len(sizes)),
        {"demand": (source, 5 * len(sizes))},
        solve=solvers.by_exchange,
        constraints=[f"sum(x) == {total}"],
        current=today,
        **rest,
    )


def _alternatives(count: int, seed: int, limited: bool = False, **rest: object) -> Problem:
    """Each has a cost, a share of the common demand's noise, and noise of its own."""
    rng = np.random.default_rng(seed)
    means, spreads = 10 + rng.gamma(2, 0.5, count), rng.uniform(0.5, 1.5, count)

    def outputs(x: Floats, values: Values) -> Floats:
        k = int(x[0])
        cost = means[k] + spreads[k] * (values["own"][k] + 0.5 * (values["demand"][0] - 2))
        return rows(cost, *[values["demand"][1:].mean(axis=0) * spreads[::-1][k]] * limited)

    inputs = {"demand": (stats.gamma(2), 11), "own": (stats.norm(), count)}
    limits = [2.0] * limited
    return Problem(outputs, Choice(range(count)), inputs, solve=solvers.by_listing, limits=limits, **rest)


def _insurance(price: float, loss: Callable[[Floats], Floats], x: Floats, values: Values) -> Floats:
    return rows(price * x[0] + (1 - x[0]) * loss(values["shock"][0]))


def _tanks(x: Floats, values: Values) -> Floats:
    """Four tanks whose cost is not linear; each pair of neighbours must seldom spill much."""
    inflow = values["inflow"].reshape(4, 6, -1) * np.array([10, 25, 15, 40])[:, None, None]
    spill = np.maximum(inflow - x[:, None, None], 0).mean(axis=1)
    return rows((x**1.3) @ [1, 0.7, 1.5, 0.5], spill[0] + spill[1], spill[2] + spill[3])


def _spares(x: Floats, values: Values) -> Floats:
    """Five stocks of spare parts, with one limit on what is short of them all."""
    needed = values["failures"].reshape(5, 8, -1) * np.array([6, 9, 7, 14, 4])[:, None, None]
    return rows(x @ [9, 2, 5, 1, 14], np.maximum(needed - x[:, None, None], 0).mean(axis=1).sum(axis=0))


def _flood(x: Floats, values: Values) -> Floats:
    """Return how far a season's highest surge rises over the worse of two dikes."""
    return (values["surge"].reshape(2, 5, -1).max(axis=1) * np.array([[1], [1.4]]) - x[:, None]).max(axis=0)


_HOURS = np.arange(24)
_DAY = 5 + 12 * np.exp(-(((_HOURS - 10) / 3) ** 2)) + 9 * np.exp(-(((_HOURS - 17) / 2.5) ** 2))
_TWENTY, _THIRTY = np.random.default_rng(1).random((2, 20)), np.random.default_rng(2).random((2, 30))

PROBLEMS = {
    "staffing": _queues([1], [5.2], 30, 60, limits=[0.3], budgets=[40, 200, 1000]),
    "line": _queues(
        [100, 180, 400], [1.6, 3.4, 2.3], 10, 40, limits=[0.3, 0.6, 0.6], budgets=[80, 400, 1500]
    ),
    "roster": _roster(_DAY, 3, True, 0.2, budgets=[1000, 5000]),
    "stock": _sites(
        8 + 25 * _TWENTY[0], 1 + 9 * _TWENTY[1], stats.gamma(9, scale=1 / 9), 480, budgets=[300, 4000]
    ),
    "10-alternatives": _alternatives(10, 1, budgets=[40, 400], with_data=False),
    "100-alternatives": _alternatives(100, 2, budgets=[300, 2000], with_data=False),
    "chance": Problem(
        lambda x, values: rows(x[0], values["peak"][0] > x[0]),
        Real(1, 200),
        {"peak": (stats.expon(scale=10), 1)},
        [400, 50_000],
        solvers.by_bisection,
        [0.01],
        "x",
        paths=100_000,
    ),
    "rare-loss": Problem(
        partial(_insurance, 30, lambda shock: 1000 * (shock < 0.05)),
        Real(0, 1),
        {"shock": (stats.uniform(), 1)},
        [300, 2000],
        solvers.by_listing,
        with_data=False,
    ),
    "tanks": Problem(
        _tanks,
        Real(5, 150, size=4),
        {"inflow": (stats.weibull_min(1.7), 24)},
        [300, 4000],
        solvers.by_slsqp([18, 45, 25, 70]),
        [0.6, 1.0],
    ),
    **SIMOPT,
    "desk": _queues([1], [11.5], 25, 100, limits=[0.2], budgets=[40, 1000], current=[13], held_out=True),
    "clinic": _queues(
        [3, 5, 2, 7],
        [0.8, 2.6, 4.1, 1.4],
        12,
        30,
        limits=[0.2, 0.5, 0.4, 0.3],
        budgets=[100, 1500],
        current=[3, 5, 7, 4],
        held_out=True,
    ),
    "week": _roster(9 + 6 * np.sin(np.arange(14)) ** 2, 1, False, 0.15, budgets=[600, 4000], held_out=True),
    "depots": _sites(
        5 + 30 * _THIRTY[0],
        1 + 4 * _THIRTY[1] ** 2,
        stats.lognorm(0.5),
        800,
        budgets=[500, 6000],
        held_out=True,
    ),
    "suppliers": _alternatives(30, 3, limited=True, budgets=[200, 1500], with_data=False, held_out=True),
    "spares": Problem(
        _spares,
        Real(0, 60, size=5),
        {"failures": (stats.gamma(3, scale=1 / 3), 40)},
        [300, 4000],
        solvers.by_slsqp([8, 15, 10, 25, 5]),
        [1.5],
        "9*x[0] + 2*x[1] + 5*x[2] + x[3] + 14*x[4]",
        held_out=True,
    ),
    "dikes": Problem(
        lambda x, values: rows(x @ [3, 2], _flood(x, values) > 0),
        Real(1, 12, size=2),
        {"surge": (stats.gumbel_r(2, 0.5), 10)},
        [600, 10_000],
        solvers.by_slsqp([5, 7], lambda x, values: np.quantile(_flood(x, values), [0.95])),
        [0.05],
        "3*x[0] + 2*x[1]",
        paths=100_000,
        with_data=False,
        held_out=True,
    ),
    "storm": Problem(
        partial(_insurance, 20, lambda shock: 400 * np.maximum(shock - 2.5, 0)),
        Real(0, 1),
        {"shock": (stats.expon(), 1)},
        [300, 2000],
        solvers.by_listing,
        with_data=False,
        held_out=True,
    ),
}
