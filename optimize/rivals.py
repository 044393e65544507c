"""Which points to compare with the leader on a block of common random numbers.

While exploring, it is the point with the highest expected improvement on the leader. Later only a
batch's first is, and the rest are those that teach most about all the rivals together. If a rival's
difference from the leader is N(μ, σ²), then a small fall Δ in σ² lowers the expected loss from choosing
wrongly between them by φ(μ/σ) Δ / 2σ. The sum of that over the rivals may prefer a point that is itself
no good, to learn a slope.
"""

import numpy as np

from inputmodels.distributions import Floats
from optimize.acquisition import climb, log_expected_improvement, steered
from optimize.blocks import Blocks
from optimize.history import sharing_with
from optimize.outcomes import Beliefs
from optimize.search import Search, as_point
from surrogates.lookahead import Lookahead

_MOST = 96
_EXPLORING_SCALES = np.repeat((0.05, 0.2), 32)
_LEARNING_SCALES = np.repeat((0.02, 0.06, 0.15, 0.3), 64)


class Rivals:
    """Promising points of the beliefs' space, from which a batch of visits is picked one by one."""

    def __init__(
        self, search: Search, beliefs: Beliefs, leader: Floats, blocks: Blocks, exploring: bool
    ) -> None:
        self._beliefs, self._exploring = beliefs, exploring
        self._infeasible = beliefs.violation(leader[None])[0] > 0
        ranked = self._ranked(search, leader)
        fresh = dict.fromkeys(map(tuple, ranked.tolist()))
        for point in (as_point(leader), *blocks.visited):
            fresh.pop(point, None)
        # All of the first few, and ever fewer of the rest.
        kept = np.unique(np.linspace(0, 1, _MOST) ** 2 * (len(fresh) - 1) // 1).astype(int)
        points = np.reshape(list(fresh), (-1, len(leader)))
        self._points = np.vstack([leader, points[kept] if len(points) > _MOST else points])
        self._free = np.arange(len(self._points)) > 0

        response = beliefs.objective
        x = response.space.features(self._points)
        mean = response.model.mean(x)
        self._excess, self._log_chance = mean - mean[0], beliefs.log_chance(self._points)
        sharing = sharing_with(blocks.streams, response.table.streams())
        self._lookahead = Lookahead(response.model, x, response.noise(x) / blocks.size, sharing)

    @property
    def exhausted(self) -> bool:
        """Whether the present block has had every rival."""
        return not self._free.any()

    def pick_leader(self) -> Floats:
        return self._pick(0)

    def pick_rival(self) -> Floats:
        variances = np.maximum(self._lookahead.variances(), 1e-12 * self._beliefs.objective.model.nugget)
        if self._exploring or self._free[1:].all():
            scores = self._improvement(self._excess, variances, self._log_chance)
        else:
            logs = -0.5 * (self._excess**2 / variances + np.log(variances))[1:]
            scores = np.exp(logs - logs.max()) @ self._lookahead.reductions()[1:]
        return self._pick(int(np.flatnonzero(self._free)[scores[self._free].argmax()]))

    def change_block(self) -> None:
        self._lookahead.change_streams()
        self._free[1:] = True

    def _pick(self, row: int) -> Floats:
        self._lookahead.observe(row)
        self._free[row] = False
        return self._points[row]

    def _improvement(self, excess: Floats, variances: Floats, log_chance: Floats) -> Floats:
        return log_chance if self._infeasible else log_chance + log_expected_improvement(-excess, variances)

    def _ranked(self, search: Search, leader: Floats) -> Floats:
        """Return points that do not keep failing, by falling expected improvement."""
        beliefs, rng = self._beliefs, search.rng
        space, model = beliefs.objective.space, beliefs.objective.model
        reference = space.features(leader)[0]

        def improvement(points: Floats) -> Floats:
            excess, variances = model.compare(space.features(points), reference)
            return self._improvement(excess, variances, beliefs.log_chance(points))

        scales = _EXPLORING_SCALES if self._exploring else _LEARNING_SCALES
        starts = space.neighbours(np.tile(leader, (len(scales), 1)), scales, rng)
        points, scores = climb(steered(improvement, search), space, starts, rng, refine=self._exploring)
        return points[np.isfinite(scores)]
