"""Choosing sample paths that together are typical of the posterior.

A sample path's distributions and random numbers can be seen before it is simulated. So of many random
candidates, each next one is that which brings the totals of its features, over all chosen so far,
closest to their expectation (kernel herding). The part of the noise that those features explain
cancels, as with control variates, but with no coefficients to estimate. Each replication is still an
ordinary sample path.
"""

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.busy_days import busyness
from inputmodels.distributions import Categorical, Numeric, tail_refined_edges
from inputmodels.seeding import InputSampler, uniform_numbers
from inputmodels.serial import SerialSplit
from inputmodels.structured import Rates
from optimize.methods.auto.halving import balanced_order
from surrogates.wasserstein import main_directions

_CELLS = 40
_MOST_DRAWS_SEEN = 5000  # of one stream
_MOST_DAYS_SEEN = 28  # of arrivals
_MOST_WORK = 1200  # candidates in a pool, over all inputs
_LEVEL_WEIGHT = 1.5


class Balancer:
    """Hands out draws and streams, never the same twice. It plans for about `expected` of each.

    `usage` is the number of draws that a replication takes from each input. Where it is empty at
    first, streams are balanced from the moment that it is filled. Where the draws must show the posterior's
    `tails`, they come in the order of `halving` instead.
    """

    def __init__(
        self, sampler: InputSampler, usage: dict[str, int], expected: int, first_draw: int = 0,
        tails: bool = False,
    ) -> None:  # fmt: skip
        self._sampler, self._usage, self._expected, self._tails = sampler, usage, expected, tails
        self._cells: dict[str, tuple[Floats, Floats]] = {}
        self._next_draw, self._next_stream = first_draw, 0
        self._pool, self._pool_size = np.zeros(0, dtype=int), 0
        self._pool_features = np.zeros((0, 0))
        self._draw_total: Floats | float = 0.0
        self._stream_total: Floats | float = 0.0

    @property
    def _lengths(self) -> dict[str, int]:
        first = self._sampler.distributions(0)
        lengths = {}
        for name, count in self._usage.items():
            if count and isinstance(first[name], Numeric | Categorical | SerialSplit):
                lengths[name] = min(count, _MOST_DRAWS_SEEN)  # of a series, these are the innovations
            elif count and isinstance(rates := first[name], Rates) and self._swings(name):
                lengths[name] = int(
                    np.clip(round(count / rates.by_day.sum(axis=1).mean()), 1, _MOST_DAYS_SEEN)
                )
        return lengths

    def _swings(self, name: str) -> bool:
        typical = self._sampler.inputs[name].empirical()
        return isinstance(typical, Rates) and typical.swings.spread > 0

    def draws(self, count: int) -> list[int]:
        if not self._sampler.uncertain:
            return [0] * count
        if self._tails:
            return self._in_order(count)
        if len(self._pool) - count < self._pool_size // 3 or not len(self._pool):
            self._pool_size = max(self._affordable(), 2 * count)
            (self._pool, self._pool_features), self._draw_total = self._new_draws(self._pool_size), 0.0
        rows, self._draw_total = _herd(self._pool_features, count, self._draw_total)
        chosen = self._pool[rows].tolist()
        self._pool, self._pool_features = np.delete(self._pool, rows), np.delete(self._pool_features, rows, 0)
        return chosen

    def streams(self, count: int, first: int) -> list[int]:
        """Return `count` stream numbers, none below `first`."""
        work = sum(1 + length / 1000 for length in self._lengths.values())
        size = max(count, min(5 * count + 20, int(_MOST_WORK / work))) if work else count
        candidates = range(max(first, self._next_stream), max(first, self._next_stream) + size)
        self._next_stream = candidates.stop
        if size == count:
            return list(candidates)
        features = np.hstack([self._stream_features(name, candidates) for name in self._lengths])
        rows, self._stream_total = _herd(features, count, self._stream_total)
        return [candidates[row] for row in rows]

    def _in_order(self, count: int) -> list[int]:
        while len(self._pool) < count:
            draws, features = self._new_draws(2 ** int(np.log2(self._affordable())))
            rng = np.random.default_rng(self._sampler.key("order", self._next_draw))
            self._pool = np.r_[self._pool, draws[balanced_order(features, rng)]]
        chosen, self._pool = np.split(self._pool, [count])
        return chosen.tolist()

    def _affordable(self) -> int:
        return min(max(4 * self._expected, 64), _MOST_WORK // len(self._sampler.uncertain), 400)

    def _new_draws(self, count: int) -> tuple[np.ndarray, Floats]:
        """Return the numbers of so many unused draws, and their centred features."""
        draws = np.arange(self._next_draw, self._next_draw + count)
        self._next_draw += count
        drawn = [self._sampler.distributions(int(draw)) for draw in draws]
        scores = [main_directions([each[name] for each in drawn], 3) for name in self._sampler.uncertain]
        features = np.hstack([_with_spread(each[:, :1], each[:, 1:] / np.sqrt(2)) for each in scores])
        return draws, features - features.mean(axis=0)

    def _cell_features(self, name: str) -> tuple[Floats, Floats]:
        """Return cells of [0, 1], and for a draw in each: its value, then whether it is below each edge."""
        edges = tail_refined_edges(_CELLS, min(0.5 / (self._lengths[name] * self._expected), 0.02))
        masses = np.diff(edges)
        typical = [
            self._sampler.distributions(draw)[name]
            for draw in range(8 if name in self._sampler.uncertain else 1)
        ]
        values = [each.cell_means(edges) if isinstance(each, Numeric) else edges[:-1] for each in typical]
        features = np.column_stack([np.mean(values, axis=0), np.triu(np.ones((_CELLS, _CELLS - 1)))])
        features -= masses @ features
        features /= np.sqrt(masses @ features**2) + 1e-9 * np.abs(values).max() * np.eye(_CELLS)[0] + 1e-300
        features[:, 1:] *= np.sqrt(2 / _CELLS)
        return edges[1:-1], features

    def _stream_features(self, name: str, streams: range) -> Floats:
        length = self._lengths[name]
        keys = (self._sampler.stream_key(name, stream) for stream in streams)
        if isinstance(self._sampler.distributions(0)[name], Rates):
            levels = np.array([[busyness(key, length)] for key in keys])
            return _with_spread(levels, levels[:, 1:])
        if name not in self._cells:
            self._cells[name] = self._cell_features(name)
        edges, features = self._cells[name]
        uniforms = np.sort([uniform_numbers(key)(length) for key in keys])
        counts = np.diff([row.searchsorted(edges) for row in uniforms], prepend=0, append=length)
        totals = counts @ features / np.sqrt(length)
        return _with_spread(totals[:, :1], totals[:, 1:])


def _with_spread(level: Floats, shape: Floats) -> Floats:
    """Join an input's features with the square of its level, or only middling candidates would be chosen."""
    squares = (level**2 - 1) * level.any()
    return np.hstack(
        [
            _LEVEL_WEIGHT * level,
            shape,
            squares / max(float(squares.std()), np.sqrt(2)) if level.size else level,
        ]
    )


def _herd(features: Floats, count: int, total: Floats | float) -> tuple[list[int], Floats | float]:
    rows: list[int] = []
    for _ in range(count):
        distances = ((features + total) ** 2).sum(axis=1)
        distances[rows] = np.inf
        rows.append(int(distances.argmin()))
        total = total + features[rows[-1]]
    return rows, total
