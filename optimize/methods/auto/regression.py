"""One output's mean near a centre, by a generalized linear model of single replications.

Notation: z is a point's offset from the centre, in radii; B(z) its terms (slopes, curvatures, products);
η = a + B β the *link* of the mean μ: its logit for a share, its logarithm for a positive quantity such as a
wait, and else μ itself. A constraint that is steep in μ is nearly linear in η. Nothing is done to the
replications themselves, so the fit is of the mean however skewed they are.

β is estimated within sample paths, so a path's luck does not touch it. The level a needs many paths, and
its error and the spread over the input posterior come from the paths' residuals.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit, logit

from inputmodels.arrays import Floats
from optimize.crossed_design import input_variance, relative_variance_of_rare
from optimize.output_posterior import Support

Codes = NDArray[np.intp]

_ITERATIONS = 25
_LONGEST_STEP = 2.0  # in η, of one iteration
_UNSEEN_EVENTS = 0.6  # added to a rare output's count; with none seen, this gives the exact 90% bound
_MOST_DISPERSION = 2.0  # times the bound; more than that is a misfit, which must not flatten the slopes
_FEW_EVENTS = 10
_FAR, _GRID = 5, (np.arange(40) + 0.5) / 40  # errors, and shares of the range between them
_BALANCED = 0.8  # the share of the draws' luck that balancing is credited with removing


class Link(NamedTuple):
    """η is the logit of μ - `floor` if `kind` is "logit", its logarithm if "log", and else μ."""

    kind: str = "identity"
    floor: float = 0.0

    @classmethod
    def for_limit(cls, support: Support, bound: float) -> "Link":
        if not (support.event and -np.inf < support.low < bound):
            return cls()
        return cls("logit" if bound < support.high < np.inf else "log", support.low)

    def __call__(self, mean: float) -> float:
        excess = max(mean - self.floor, 1e-12)
        if self.kind == "identity":
            return mean
        return float(logit(min(excess, 1 - 1e-12)) if self.kind == "logit" else np.log(excess))

    def inverse(self, eta: Floats) -> Floats:
        if self.kind == "identity":
            return eta
        return self.floor + (expit(eta) if self.kind == "logit" else np.exp(np.minimum(eta, 300)))

    def slope(self, mean: Floats) -> Floats:
        """Return dμ/dη, which is also the variance of a replication up to a factor."""
        excess = mean - self.floor
        if self.kind == "identity":
            return np.ones_like(mean)
        return np.maximum(excess * (1 - excess) if self.kind == "logit" else excess, 1e-14)


class Layout:
    """How n replications are related.

    Attributes:
        weights: (n,) how near each is to the centre.
        path, stream, draw: (n,) codes. Paths are numbered in the order of their first use.
        stencil: (n,) codes for the replications whose errors go together: those of one path, if they are few.
    """

    def __init__(
        self, weights: Floats, draws: Codes, streams: Codes, uncertain: bool, points: Codes | None = None
    ) -> None:
        self.weights, self.uncertain = weights, uncertain
        self.stream, self.draw = (np.unique(each, return_inverse=True)[1] for each in (streams, draws))
        keys = self.stream * (self.draw.max() + 1) + self.draw
        _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
        self.path = np.argsort(np.argsort(first))[codes]
        crowded = np.bincount(self.path)[self.path] > 4
        self.stencil = np.unique(
            np.where(crowded, -1 - np.arange(len(keys)), self.path), return_inverse=True
        )[1]
        self.by_path, self.by_stencil = _summing(self.path), _summing(self.stencil)
        draw_of_path = self.draw[np.sort(first)]
        starts = np.flatnonzero(draw_of_path[:-1] == draw_of_path[1:]) if uncertain else np.zeros(0, int)
        self.pairs = np.column_stack([starts, starts + 1])  # the two paths of each draw of a chain
        places = self.stream if points is None else self.stream * (points.max() + 1) + points
        order = np.argsort(places, kind="stable")
        same = np.flatnonzero(places[order[:-1]] == places[order[1:]])
        self.twins = np.column_stack([order[same], order[same + 1]])  # one point and stream under two draws

    def within(self, values: Floats, weights: Floats) -> Floats:
        """Return (n, p) values less their weighted mean over each path."""
        totals = self.by_path @ (values * weights[:, None])
        return values - (totals / (self.by_path @ weights + 1e-300)[:, None])[self.path]


class Regression:
    """Attributes:
    coefficients, covariance: of β.
    level_variance, input_variance: of η at the middle of the data, for want of paths and of data.
    paths: the effective number of independent paths.
    few_events, seen: whether the fit of a rare output rests on few events, and on any at all.
    misfit: the largest residual near the centre.
    """

    def __init__(
        self, terms: Floats, groups: Codes, prior: tuple[Floats, Floats], y: Floats, layout: Layout,
        link: Link, bound: float | None = None, event: float = 0.0, doubt: float = 0.0,
    ) -> None:  # fmt: skip
        """`groups` (p,) sort the terms by their noise, and `prior` has their means and deviations.

        `event` is the size of one event of a rare output, or else 0. `doubt`, up to 1, is how far unseen
        events are to count.
        """
        self.link, self._bound, self._layout, self._event = link, bound, layout, event
        self._unseen = doubt * event
        self.coefficients: Floats = np.zeros(terms.shape[1])
        weights, (guesses, priors) = layout.weights, prior
        self._level = link(float(weights @ y + self._unseen * weights.mean()) / weights.sum())
        hat = np.zeros(terms.shape[1])
        most_noise = np.inf
        if bound is not None and link.kind != "identity":
            self._start(terms, y, priors, bound)
            most_noise = max(_MOST_DISPERSION * (bound - link.floor), event)
        for _ in range(_ITERATIONS):
            relevance, precision, residuals = self._settle_level(terms, y)
            centred = layout.within(terms, precision)
            information = centred.T @ (centred * precision[:, None])
            paired = layout.within((residuals / (precision + 1e-300))[:, None], precision)[:, 0] * precision
            noise = self._noise(centred, paired, precision, groups, hat)
            ridge = (
                np.minimum(noise, most_noise) / priors**2
                + 1e-11 * information.diagonal().max(initial=0)
                + 1e-300
            )
            inverse = np.linalg.inv(information + np.diag(ridge))
            hat = 1 - ridge * inverse.diagonal()
            step = inverse @ (centred.T @ residuals - ridge * (self.coefficients - guesses))
            change = np.abs(centred @ step).max()
            self.coefficients += step * (
                1 if link.kind == "identity" else min(1, _LONGEST_STEP / (change + 1e-300))
            )
            self.covariance = inverse * np.sqrt(np.outer(noise, noise))
            if (step**2 <= 0.01 * self.covariance.diagonal()).all():
                break
        relevance, precision, residuals = self._settle_level(terms, y)
        self._middle = precision @ terms / precision.sum()
        self.few_events = precision.sum() < _FEW_EVENTS * self._event * self._one_path(relevance)
        self.seen = not self._event or relevance @ (y - link.floor) > 0.5 * self._event * self._one_path(
            relevance
        )
        self.misfit = float(np.abs(residuals).max())
        self._measure_level(y, relevance, precision, residuals)

    def eta(self, terms: Floats) -> Floats:
        return self._level + terms @ self.coefficients

    def variance(self, terms: Floats, reference: Floats | None = None) -> Floats:
        """Return the variance of η less its value at `reference`, by default the middle of the data."""
        offsets = terms - (self._middle if reference is None else reference)
        return np.maximum(((offsets @ self.covariance) * offsets).sum(axis=1), 0.0)

    def _start(self, terms: Floats, y: Floats, priors: Floats, bound: float) -> None:
        """Begin at least squares on the links of the values, or a steep response is first taken for noise."""
        link, weights = self.link, self._layout.weights
        sizes = np.maximum(y - link.floor, 0.1 * (bound - link.floor))
        linked = (
            logit(np.minimum(sizes, 0.5 + 0.5 * max(bound - link.floor, 0.9)))
            if link.kind == "logit"
            else np.log(sizes)
        )
        centred = self._layout.within(terms, weights)
        information = centred.T @ (centred * weights[:, None]) + np.diag(priors**-2.0)
        self.coefficients = np.linalg.inv(information) @ centred.T @ (weights * linked)
        self._level = float(np.average(linked - terms @ self.coefficients, weights=weights))

    def _settle_level(self, terms: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """Fit a. Return each replication's weight, that times dμ/dη, and that times its residual."""
        link, offsets = self.link, terms @ self.coefficients
        for _ in range(_ITERATIONS):
            mean, relevance = link.inverse(self._level + offsets), self._layout.weights
            if (
                link.kind != "identity" and self._bound is not None
            ):  # far past the bound, a misfit is harmless
                relevance = relevance * np.minimum(
                    1, (self._bound - link.floor) / (mean - link.floor + 1e-300)
                )
            precision, residuals = relevance * link.slope(mean), relevance * (y - mean)
            unseen = _UNSEEN_EVENTS * self._unseen * self._one_path(relevance)
            step = (residuals.sum() + unseen) / (precision.sum() + unseen)
            if link.kind != "identity" and (
                abs(step) < 0.01 or self._level + offsets.min() > 12 + link(y.max())
            ):
                break
            if link.kind == "identity":
                self._level += step
                return relevance, precision, residuals - relevance * step
            self._level += float(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
        return relevance, precision, residuals

    def _one_path(self, relevance: Floats) -> float:
        """Return the weight of a typical stream's replications."""
        totals = np.bincount(self._layout.stream, relevance)
        return float(totals @ totals / totals.sum())

    def _noise(
        self, centred: Floats, paired: Floats, precision: Floats, groups: Codes, hat: Floats
    ) -> Floats:
        """Return, for each term, the variance of its score for a unit of its information."""
        sum_up = self._layout.by_stencil
        scores = ((sum_up @ (centred * paired[:, None])) ** 2).sum(axis=0)
        informations = sum_up @ (centred**2 * precision[:, None])
        noise = np.zeros(len(groups))
        for group in np.unique(groups):
            columns = groups == group
            information = informations[:, columns].sum(axis=1)
            count = information.sum() ** 2 / (information @ information + 1e-300)
            left = max(1 - hat[columns].sum() / max(count, 1e-9), 0.1)
            noise[columns] = scores[columns].sum() / left / (information.sum() + 1e-300)
        # A few events can be fitted exactly, which says little.
        events = precision.sum() / self._event if self._event else np.inf
        return np.maximum(noise, self._event / (1 + 0.2 * events))

    def _measure_level(self, y: Floats, relevance: Floats, precision: Floats, residuals: Floats) -> None:
        layout, total = self._layout, precision.sum()
        squares = {
            name: (np.bincount(getattr(layout, name), residuals) ** 2).sum()
            for name in ("stream", "draw", "path")
        }
        self.paths = float(relevance.sum() / self._one_path(relevance))
        variance = squares["stream"] + layout.uncertain * max(squares["draw"] - squares["path"], 0.0)
        variance /= max(1 - 1 / self.paths, 0.25)
        self.input_variance = 0.0
        if layout.uncertain:
            errors, sizes = layout.by_path @ residuals, layout.by_path @ precision
            self.input_variance = float(errors @ errors / (sizes @ sizes))  # at most all that paths differ by
            error = 0.0
            if len(layout.pairs) >= 3 and (size := sizes[layout.pairs].prod(axis=1).mean()) > 0:
                found, error = (each / size for each in input_variance(errors[layout.pairs]))
                self.input_variance = min(_likely_variance(found, error), self.input_variance)
            if self._event:
                coincidence = (self._event * relevance.sum() / total) ** 2 / self.paths  # what one would add
                self.input_variance = relative_variance_of_rare(
                    (relevance * (y - self.link.floor))[layout.twins],
                    self._event * float(relevance.mean()),
                    max(self.input_variance, coincidence),
                    error,
                )
        self.level_variance = float(variance / total**2)
        self.level_variance -= _BALANCED * min(self.input_variance / self.paths, self.level_variance)
        self.level_variance += _UNSEEN_EVENTS * (self._unseen * self._one_path(relevance) / total) ** 2
        if self.link.kind != "identity":  # these are squared relative errors, as of a lognormal
            self.level_variance, self.input_variance = np.log1p(
                [self.level_variance, self.input_variance]
            ).tolist()


def _likely_variance(estimate: float, error: float) -> float:
    """Return the mean of a variance that is measured with this normal error, under a flat prior on its root.

    A flat prior on the variance itself would add most of an error to each of many small ones.
    """
    estimate = max(estimate, -_FAR * error)
    if error <= 0:
        return max(estimate, 0.0)
    ends = np.sqrt([max(estimate - _FAR * error, 0), max(estimate, 0) + _FAR * error])
    variances = np.interp(_GRID, (0, 1), ends) ** 2
    return float(np.average(variances, weights=np.exp(-0.5 * ((variances - estimate) / error) ** 2)))


def _summing(codes: Codes) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
