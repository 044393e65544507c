"""Which points to compare with the incumbent on a block of common random numbers.

While exploring, it is the point with the highest expected improvement on the incumbent. Later only the
first pick is, and the rest are those that teach most about all the candidates together. If a candidate's
difference from the incumbent is N(μ, σ²), then a small fall Δ in σ² lowers the expected loss from choosing
wrongly between them by φ(μ/σ) Δ / 2σ. The sum of that over the candidates may prefer a point that is itself
no good, to learn a slope.
"""

import numpy as np

from inputmodels.arrays import Floats
from optimize.acquisition import climb, log_expected_improvement, steered
from optimize.history import sharing_with
from optimize.methods.auto.blocks import Blocks
from optimize.methods.auto.surrogates import Surrogates
from optimize.search import Search
from surrogates.lookahead import Lookahead

_MOST = 96
_EXPLORING_SCALES = np.repeat((0.05, 0.2), 32)
_LEARNING_SCALES = np.repeat((0.02, 0.06, 0.15, 0.3), 64)


class Candidates:
    """Promising points of the surrogates' space, from which a batch of visits is picked one by one."""

    def __init__(
        self, search: Search, surrogates: Surrogates, incumbent: Floats, blocks: Blocks, exploring: bool
    ) -> None:
        self._surrogates, self._exploring = surrogates, exploring
        self._infeasible = surrogates.violation(incumbent[None])[0] > 0
        ranked = np.vstack([incumbent, self._ranked(search, incumbent)]) + 0.0  # so that no zero is signed
        others = list({point.tobytes(): row for row, point in enumerate(ranked)}.values())[1:]
        if len(others) > _MOST:  # all of the first few, and ever fewer of the rest
            ranks = np.unique((np.linspace(0, 1, _MOST) ** 2 * (len(others) - 1)).astype(int))
            others = [others[rank] for rank in ranks]
        self._points = ranked[[0, *others]]
        self._free = np.array([False, *(tuple(x) not in blocks.visited for x in self._points[1:].tolist())])
        self._first = True

        response = surrogates.objective
        x = response.space.features(self._points)
        mean = response.model.mean(x)
        self._excess, self._log_chance = mean - mean[0], surrogates.log_chance(self._points)
        sharing = sharing_with(blocks.streams, response.table.streams())
        self._lookahead = Lookahead(response.model, x, response.noise(x) / blocks.size, sharing)

    @property
    def exhausted(self) -> bool:
        """Whether the present block has had every candidate."""
        return not self._free.any()

    def pick_incumbent(self) -> Floats:
        return self._pick(0)

    def pick_candidate(self) -> Floats:
        variances = np.maximum(self._lookahead.variances(), 1e-12 * self._surrogates.objective.model.nugget)
        if self._exploring or self._first:
            scores = self._improvement(self._excess, variances, self._log_chance)
        else:
            logs = -0.5 * (self._excess**2 / variances + np.log(variances))[1:]
            scores = np.exp(logs - logs.max()) @ self._lookahead.reductions()[1:]
        self._first = False
        return self._pick(int(np.flatnonzero(self._free)[scores[self._free].argmax()]))

    def change_block(self) -> None:
        self._lookahead.change_streams()
        self._free[1:], self._first = True, True

    def _pick(self, row: int) -> Floats:
        self._lookahead.observe(row)
        self._free[row] = False
        return self._points[row]

    def _improvement(self, excess: Floats, variances: Floats, log_chance: Floats) -> Floats:
        return log_chance if self._infeasible else log_chance + log_expected_improvement(-excess, variances)

    def _ranked(self, search: Search, incumbent: Floats) -> Floats:
        """Return points that do not keep failing, by falling expected improvement."""
        surrogates, rng = self._surrogates, search.rng
        space, model = surrogates.objective.space, surrogates.objective.model
        reference = space.features(incumbent)[0]

        def improvement(points: Floats) -> Floats:
            excess, variances = model.compare(space.features(points), reference)
            return self._improvement(excess, variances, surrogates.log_chance(points))

        scales = _EXPLORING_SCALES if self._exploring else _LEARNING_SCALES
        starts = space.neighbours(np.tile(incumbent, (len(scales), 1)), scales, rng)
        points, scores = climb(steered(improvement, search), space, starts, rng, self._exploring, rough=True)
        return points[np.isfinite(scores)]
