"""The posterior of a series' dependence: an autoregression of its normal scores, with a cycle.

    z_t = d_{t mod s} + Σ_k a_k z_{t-k} + e_t,   e_t ~ Normal(0, v)

z_t is the normal score of observation t. A tied or censored observation fixes only a range for it. The
coefficients a are sums of *terms*: single lags, and fading averages of the past for long spells. The levels d
of a cycle of length s are a term too. Each term is in or out, and a Gibbs sampler moves the terms, their
coefficients, v and the scores in turn. With no term in, the observations are independent.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.special import ndtr, ndtri

from inputmodels.arrays import Floats, Mask
from inputmodels.dependence import LONGEST_LAG, Dependence
from inputmodels.independence import CYCLES

# Only the latest observations are used, which bounds the time; more would hardly change a decision.
_MOST_USED = 4000
_SWEEPS, _BURN_IN = 320, 60
_FLIPS = 8  # terms that a sweep tries to put in or take out
# Prior odds that a term is in. Higher odds find weak dependence sooner, and see more where there is none.
_SPELL_ODDS = 0.7
_CYCLE_ODDS = 0.05
_INDEPENDENT_ODDS = 8  # a factor for no term at all: one kind of dependence makes others likelier
_FADING = (0.6, 0.85)  # of a spell's weights, from one lag to the next
# Prior deviations of the coefficients: of lag 1 and spells, of the other lags, and of a cycle's levels.
_WIDE, _NARROW, _LEVELS = 0.6, 0.3, 0.4
# A series forgets its past at least this many times over the data, so that a trend leaves it stationary.
_FORGETTINGS = 3
_LEAST_SQUARES = 1e-3  # of the innovations, so that a series that repeats exactly keeps some noise
# Scores move in every sweep if some range holds this share of the data, and in fewer where all are narrow
# and so matter little. They take most of the time.
_WIDE_RANGE, _LEAST_URGENCY = 0.25, 0.2
_SEED = 0


class _Term(NamedTuple):
    name: str
    columns: NDArray[np.intp]
    log_odds: float
    is_cycle: bool = False


class State(NamedTuple):
    """One draw of the dependence, with the variance of the scores that it was drawn from, and its terms."""

    dependence: Dependence
    seen_variance: float
    terms: tuple[str, ...]


class _Sampler:
    def __init__(self, low: Floats, high: Floats) -> None:
        self.rng, size = np.random.default_rng(_SEED), len(low)
        self.ends = ndtri([low, high])
        self.scores = ndtri((low + high) / 2)
        self.loose = (high - low > 1.5 * (high - low).min()) | ((high - low) * size > 1.5)
        self.loose[0] = False  # the likelihood is conditional on it
        self.urgency = bool(self.loose.any()) * max((high - low).max() / _WIDE_RANGE, _LEAST_URGENCY)
        self.lags = lags = np.arange(1, min(LONGEST_LAG, size // 5) + 1)
        spells = [fading**lags / (fading**lags).sum() for fading in _FADING]
        self.kernels = np.vstack([np.eye(len(lags)), spells])

        # The columns: an intercept, the kernels, then the cycles' levels.
        odds = [max(lag**-2.0, _CYCLE_ODDS * (lag in CYCLES)) for lag in lags] + [_SPELL_ODDS] * len(spells)
        names = [f"lag {lag}" for lag in lags] + ["long spells"] * len(spells)
        self.terms = [_Term(name, np.array([k + 1]), np.log(odds[k])) for k, name in enumerate(names)]
        deviations = [10.0, _WIDE, *[_NARROW] * (len(lags) - 1), *[_WIDE] * len(spells)]
        design = [np.ones((size, len(deviations)))]
        for length in (each for each in CYCLES if size >= 3 * each):
            columns = len(deviations) + np.arange(length)
            self.terms.append(_Term(f"a cycle of {length}", columns, np.log(_CYCLE_ODDS), is_cycle=True))
            deviations += [_LEVELS] * length
            design.append(np.eye(length)[np.arange(size) % length])
        self.design, self.precisions = np.hstack(design), np.array(deviations) ** -2
        tries = np.array([np.exp(term.log_odds / 2) for term in self.terms])
        self.tries = tries / tries.sum()
        self.active: Mask = np.arange(len(self.terms)) == 0
        self.variance = float(self.scores.var()) + _LEAST_SQUARES
        self._tabulate()

    def sweep(self) -> State:
        self._move_terms()
        columns = self._columns(self.active)
        _, root, whitened = self._solve(columns)
        weights = np.zeros(len(self.precisions))
        weights[columns] = np.linalg.solve(root.T, whitened + self.rng.standard_normal(len(columns)))
        errors = self.scores - self.design[:, columns] @ weights[columns]
        squares = errors[1:] @ errors[1:] + _LEAST_SQUARES
        self.variance = squares / self.rng.chisquare(len(errors) - 1)
        coefficients = np.trim_zeros(weights[1 : len(self.kernels) + 1] @ self.kernels, "b")
        terms = [term for term, active in zip(self.terms, self.active, strict=True) if active]
        levels = next((weights[term.columns] for term in terms if term.is_cycle), np.zeros(1))
        # The innovations' variance is held at its estimate: the margin's own posterior has that doubt.
        noise = float(np.sqrt(errors[1:].var() + _LEAST_SQUARES / len(errors)))
        stable = _stable(coefficients, 1 - _FORGETTINGS / len(errors))
        dependence = Dependence(stable, _pattern(stable, levels), noise)
        state = State(dependence, float(self.scores[1:].var()), tuple(dict.fromkeys(t.name for t in terms)))
        if self.rng.random() < self.urgency:
            self._move_scores(coefficients, errors)
            self._tabulate()
        return state

    def _tabulate(self) -> None:
        padded = np.r_[np.zeros(len(self.lags)), self.scores[:-1]]
        past = np.lib.stride_tricks.sliding_window_view(padded, len(self.lags))[:, ::-1]
        self.design[:, 1 : len(self.lags) + 1] = past
        self.design[:, len(self.lags) + 1 : len(self.kernels) + 1] = past @ self.kernels[len(self.lags) :].T
        self.gram, self.products = self.design[1:].T @ self.design[1:], self.scores[1:] @ self.design[1:]

    def _columns(self, active: Mask) -> NDArray[np.intp]:
        return np.concatenate([[0], *(self.terms[k].columns for k in np.flatnonzero(active))])

    def _solve(self, columns: NDArray[np.intp]) -> tuple[float, Floats, Floats]:
        """Return the log evidence for these columns, the root of their precision, and the whitened mean."""
        precision = self.gram[columns[:, None], columns] / self.variance + np.diag(self.precisions[columns])
        root = lapack.dpotrf(precision, lower=True)[0]
        whitened = lapack.dtrtrs(root, self.products[columns] / self.variance, lower=True)[0]
        evidence = whitened @ whitened / 2 + np.log(np.sqrt(self.precisions[columns]) / root.diagonal()).sum()
        return float(evidence), root, whitened

    def _move_terms(self) -> None:
        def height(active: Mask) -> float:
            terms = [self.terms[k] for k in np.flatnonzero(active)]
            if sum(term.is_cycle for term in terms) > 1:
                return -np.inf
            prior = sum(term.log_odds for term in terms) if terms else np.log(_INDEPENDENT_ODDS)
            return self._solve(self._columns(active))[0] + prior

        current = height(self.active)
        pairs = self.rng.choice(len(self.terms), (_FLIPS, 2), p=self.tries)
        for flip, pair in enumerate(pairs):
            proposal = self.active.copy()
            proposal[pair[: 1 + (flip % 4 == 3)]] ^= True  # two at once let one term replace another
            if (proposed := height(proposal)) > current - self.rng.standard_exponential():
                self.active, current = proposal, proposed

    def _move_scores(self, coefficients: Floats, errors: Floats) -> None:
        """Draw each loose score given the others. Those further apart than the longest lag move together."""
        recursion, size = np.r_[1, -coefficients], len(errors)
        stride = len(recursion)
        errors = np.r_[errors, np.zeros(2 * stride)]
        reach = np.cumsum(recursion**2)[np.minimum(size - 1 - np.arange(size), stride - 1)]
        for first in range(stride):
            places = first + stride * np.flatnonzero(self.loose[first::stride])
            window = places[:, None] + np.arange(stride)
            means = self.scores[places] - errors[window] @ recursion / reach[places]
            deviations = np.sqrt(self.variance / reach[places])
            low, high = ndtr((self.ends[:, places] - means) / deviations)
            levels = np.clip(low + (high - low) * self.rng.random(len(places)), 1e-15, 1 - 1e-15)
            moved = np.clip(means + deviations * ndtri(levels), *self.ends[:, places])
            errors[window] += (moved - self.scores[places])[:, None] * recursion
            errors[size:], self.scores[places] = 0, moved


def _stable(coefficients: Floats, limit: float) -> Floats:
    """Damp an autoregression until its slowest mode fades by `limit` a step."""
    lags = np.arange(1, len(coefficients) + 1)
    if np.abs(coefficients) @ limit**-lags <= 1:
        return coefficients
    slowest = np.abs(np.roots(np.r_[1, -coefficients])).max()
    return coefficients * min(limit / slowest, 1) ** lags


def _pattern(coefficients: Floats, levels: Floats) -> Floats:
    """Return the means over a cycle that these levels of the regression lead to."""
    length = len(levels)
    recursion = np.bincount(np.arange(len(coefficients) + 1) % length, np.r_[1, -coefficients], length)
    return np.fft.ifft(np.fft.fft(levels - levels.mean()) / np.fft.fft(recursion)).real


def with_unknown_level(states: list[State], size: int) -> list[State]:
    """Resample the states, from a flat prior on the regression's intercept to one on the series' mean.

    The intercept is the mean times 1 - Σ a. A flat prior on it thus claims to know the mean of a quick series
    better than that of a slow one, and counts against long memory, which a short series then understates.
    Integrating over the mean instead gives each state a weight: the mean's deviation over the innovations'.
    """
    weights = np.cumsum([each.level_variance(size) ** 0.5 / each.noise for each, _, _ in states])
    return [
        states[k] for k in weights.searchsorted((np.arange(len(states)) + 0.5) / len(states) * weights[-1])
    ]


def dependence_posterior(low: Floats, high: Floats) -> tuple[list[State], Floats]:
    """Return draws of the dependence, and one of the scores.

    Observation t lies between the levels `low[t]` and `high[t]`.
    """
    sampler = _Sampler(low[-_MOST_USED:], high[-_MOST_USED:])
    return [sampler.sweep() for _ in range(_SWEEPS)][_BURN_IN:], sampler.scores
