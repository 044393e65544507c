"""Distributions: what one replication draws an input from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inputmodels.arrays import Floats

MAX_ATOMS = 128

Distortion = Callable[[Floats], Floats]  # an increasing map of [0, 1] onto itself


def tail_refined_edges(cells: int, smallest: float) -> Floats:
    """Cut [0, 1] into `cells` cells that shrink toward both ends, the outermost of mass `smallest`."""
    reach = np.sqrt(-np.log(2 * smallest) + 1) - 1
    steps = np.linspace(-reach, reach, cells - 1)
    tail = 0.5 * np.exp(1 - (np.abs(steps) + 1) ** 2)
    return np.concatenate([[0.0], np.where(steps < 0, tail, 1 - tail), [1.0]])


_EDGES = tail_refined_edges(MAX_ATOMS, 2e-6)


class Marginal(NamedTuple):
    """At most `MAX_ATOMS` sorted atoms with weights that sum to 1; labels have weights alone."""

    values: Floats | None
    weights: Floats


class Distribution(ABC):
    """Anything that an input model can draw. Instances are immutable and can be pickled."""

    @abstractmethod
    def marginals(self) -> list[Marginal]:
        """Return the one-dimensional pieces by which two draws of one input are compared.

        All draws of one input have the same pieces in the same order. Their squared distance is
        the sum over the pieces, so numeric pieces should be on comparable scales.
        """


class Numeric(Distribution):
    """A distribution on the real line."""

    @abstractmethod
    def quantile(self, u: Floats) -> NDArray[Any]:
        """Invert the distribution function at `u` in [0, 1); whole numbers come back as integers."""

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def std(self) -> float: ...

    def cell_means(self, edges: Floats) -> Floats:
        """Return the mean of the quantile function between each pair of neighbouring `edges`."""
        nodes = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(4) + 0.5) / 4
        return self.quantile(nodes.ravel()).reshape(nodes.shape).mean(axis=1)

    def marginals(self) -> list[Marginal]:
        return [Marginal(self.cell_means(_EDGES), np.diff(_EDGES))]

    def distorted(self, distortion: Distortion) -> "Numeric":
        """Return the distribution on the same values whose distribution function is `distortion` of this."""
        raise NotImplementedError(f"A {type(self).__name__} is never a posterior's draw.")


class Discrete(Numeric):
    """Weights on finitely many numbers."""

    def __init__(self, values: ArrayLike, weights: ArrayLike) -> None:
        values = np.asarray(values)
        order = np.argsort(values, kind="stable")
        self.values = values[order]
        self.weights, self._cumulative = _normalized(np.asarray(weights, dtype=float)[order])

    def quantile(self, u: Floats) -> NDArray[Any]:
        return self.values[self._cumulative[:-1].searchsorted(u, side="right")]

    def cdf(self, values: Floats) -> Floats:
        return np.r_[0, self._cumulative][self.values.searchsorted(values, side="right")]

    def mean(self) -> float:
        return float(self.weights @ self.values)

    def std(self) -> float:
        return float(np.sqrt(self.weights @ (self.values - self.mean()) ** 2))

    def cell_means(self, edges: Floats) -> Floats:
        centre = self.mean()  # taken out, so that thin cells survive the cumulative sum
        integral = np.concatenate([[0.0], np.cumsum(self.weights * (self.values - centre))])
        at_edges = np.interp(edges, np.concatenate([[0.0], self._cumulative]), integral)
        return centre + np.diff(at_edges) / np.diff(edges)

    def marginals(self) -> list[Marginal]:
        if len(self.values) > MAX_ATOMS:
            return super().marginals()
        return [Marginal(self.values.astype(float), self.weights)]

    def distorted(self, distortion: Distortion) -> "Discrete":
        return Discrete(self.values, _distorted_masses(np.r_[0, self._cumulative], distortion))


class Lattice(NamedTuple):
    """The multiples of `step`: integers if it is one, or else floats with `decimals` places, where known."""

    step: int | float
    decimals: int | None = None

    def values(self, multiples: Floats) -> NDArray[Any]:
        if isinstance(self.step, int):
            return multiples.astype(np.int64) * self.step
        values = multiples * self.step
        return values if self.decimals is None else np.round(values, self.decimals)


class Histogram(Numeric):
    """Masses spread evenly between neighbouring `edges`; a cell of no width is an atom.

    On a lattice the edges count steps and lie halfway between points, and values are rounded to a point.
    """

    def __init__(self, edges: Floats, masses: Floats, lattice: Lattice | None = None) -> None:
        self.edges, self.lattice = edges, lattice
        self._cumulative = np.zeros(len(edges))
        np.cumsum(np.maximum(masses, 0), out=self._cumulative[1:])
        self._cumulative /= self._cumulative[-1]

    def quantile(self, u: Floats) -> NDArray[Any]:
        values = np.interp(u, self._cumulative, self.edges)
        if self.lattice is None:
            return values
        return self.lattice.values(np.minimum(np.floor(values + 0.5), self.edges[-1] - 0.5))

    def mean(self) -> float:
        return self._moments()[0]

    def std(self) -> float:
        return self._moments()[1]

    def distorted(self, distortion: Distortion) -> "Histogram":
        return Histogram(self.edges, _distorted_masses(self._cumulative, distortion), self.lattice)

    def _moments(self) -> tuple[float, float]:
        masses, widths = np.diff(self._cumulative), np.diff(self.edges)
        middles, span = self.edges[:-1] + widths / 2, self.edges[-1] - self.edges[0]
        step, rounding = (1, 0) if self.lattice is None else (self.lattice.step, span**-2)
        mean = masses @ middles
        variance = masses @ (((middles - mean) / span) ** 2 + ((widths / span) ** 2 - rounding) / 12)
        return float(step * mean), float(step * span * np.sqrt(max(variance, 0)))


class Categorical(Distribution):
    """Weights on labels that have no order."""

    def __init__(self, labels: Sequence[Any], weights: ArrayLike) -> None:
        self.labels = np.fromiter(labels, dtype=object, count=len(labels))
        self.weights, self._cumulative = _normalized(np.asarray(weights, dtype=float))

    def index(self, u: Floats) -> NDArray[np.intp]:
        """Return the position of the label that each uniform number selects."""
        return self._cumulative[:-1].searchsorted(u, side="right")

    def quantile(self, u: Floats) -> NDArray[Any]:
        return self.labels[self.index(u)]

    def marginals(self) -> list[Marginal]:
        return [Marginal(None, self.weights)]


class Frozen(Numeric):
    """A frozen SciPy distribution."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.whole = hasattr(frozen, "pmf") and float(frozen.median()).is_integer()
        if hasattr(getattr(frozen, "dist", frozen), "xk"):
            self.whole = bool(np.all(getattr(frozen, "dist", frozen).xk % 1 == 0))

    def quantile(self, u: Floats) -> NDArray[Any]:
        # SciPy answers u = 0 with a point below the support.
        values = np.asarray(self._inverse(np.maximum(u, 1e-17)))
        return values.astype(np.int64) if self.whole else values

    @cached_property
    def _inverse(self) -> Callable[[Floats], NDArray[Any]]:
        from inputmodels.inversion import quick_inverse

        return quick_inverse(self.frozen)

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (self.frozen,)

    def mean(self) -> float:
        return float(self.frozen.mean())

    def std(self) -> float:
        return float(self.frozen.std())


def shifted_scores(shift: float, scale: float) -> Distortion:
    """Return the distortion after which a distribution's normal scores have this mean and deviation."""
    from scipy.special import ndtr, ndtri

    return lambda levels: ndtr((ndtri(levels) - shift) / scale)


def _distorted_masses(cumulative: Floats, distortion: Distortion) -> Floats:
    return np.maximum(np.diff(distortion(cumulative / cumulative[-1])), 0)


def _normalized(weights: Floats) -> tuple[Floats, Floats]:
    weights = weights / weights.sum()
    return weights, np.cumsum(weights)
