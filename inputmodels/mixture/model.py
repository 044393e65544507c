"""The models "dp-mixture" and "auto": candidates weighed by how well they predict held-out observations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.base import InputModel
from inputmodels.dirichlet import DirichletProcess
from inputmodels.distributions import Floats, Numeric
from inputmodels.mixture.candidate import Candidate, pick, softmax
from inputmodels.mixture.cells import Cells
from inputmodels.mixture.shapes import shapes_for
from inputmodels.mixture.simple import simple_posteriors
from inputmodels.mixture.sticks import mixture_posteriors
from inputmodels.mixture.support import find_support

# The share of draws that reweight the data grows in proportion to its size, up to all of them at this size.
PLENTY = 5000

_SEED = 0


class Averaged(InputModel):
    """Each draw comes from one candidate, picked by its weight, or else reweights the cells' counts."""

    def __init__(self, cells: Cells, candidates: list[Candidate], reweight: bool) -> None:
        scores = np.array([cells.counts @ np.log(each.held_out) + each.log_prior for each in candidates])
        self._cells, self._candidates, self._weights = cells, candidates, softmax(scores)
        self._cumulative = np.cumsum(self._weights)
        held_out = self._weights @ [each.held_out for each in candidates]
        self._rough = _rough_share(cells, held_out) if reweight else 0.0

    def draw(self, rng: np.random.Generator) -> Numeric:
        rough = rng.random() < self._rough
        cdf = self._candidates[pick(self._cumulative, rng)].draw(rng)
        if rough:  # the smooth draw keeps the weight of one observation, and with it a tail
            cdf *= rng.standard_exponential()
            cdf[1:] += np.cumsum(rng.standard_gamma(self._cells.all_counts))
            cdf /= cdf[-1]
        return self._cells.histogram(cdf, rng)

    def shares(self) -> dict[str, float]:
        """Return the share of the draws that each kind of candidate gives, the largest first."""
        shares = {"reweighted data": self._rough}
        for candidate, weight in zip(self._candidates, self._weights, strict=True):
            shares[candidate.name] = shares.get(candidate.name, 0.0) + float(weight) * (1 - self._rough)
        return dict(sorted(shares.items(), key=lambda item: -item[1]))


def _rough_share(cells: Cells, smooth: Floats) -> float:
    """Return the share of the counts themselves that predicts held-out observations best, or the floor."""
    shares = np.linspace(0, 1, 51)
    counted = (cells.counts - 1 + smooth) / cells.size
    scores = np.log(smooth + shares[:, None] * (counted - smooth)) @ cells.counts
    return float(max(shares[np.argmax(scores - 2 * shares)], cells.size / PLENTY))


def fit_smooth(
    observations: NDArray[Any], model: str, alpha: float, bounds: tuple[float, float]
) -> InputModel:
    """Return the posterior that `model`, "auto" or "dp-mixture", names."""
    support = find_support(observations, bounds)
    fitted: InputModel
    if len(support.values) == 0 or (model == "auto" and support.counts.sum() >= PLENTY):
        fitted = DirichletProcess(observations, alpha=0)
        fitted.description = "reweighted data"
        return fitted
    cells = Cells(support)
    if model == "auto":
        candidates = simple_posteriors(shapes_for(cells), cells, _SEED)
        fitted = Averaged(cells, candidates + mixture_posteriors(cells, alpha, 150, _SEED), reweight=True)
        fitted.description = "average of simple shapes and Dirichlet-process mixtures"
    else:
        fitted = Averaged(cells, mixture_posteriors(cells, alpha, 600, _SEED), reweight=False)
        fitted.description = f"Dirichlet-process mixture, alpha {alpha:g}"
    fitted.observations = observations
    return fitted
