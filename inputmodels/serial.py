"""Inputs whose successive draws depend on each other: any model's margin, joined by a copula."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.arrays import Floats
from inputmodels.base import InputModel, Recipe, digest, latest_version
from inputmodels.distributions import Discrete, Distortion, Distribution, Marginal, Numeric, shifted_scores
from inputmodels.errors import InputError
from inputmodels.independence import FEWEST, dependence_warnings
from inputmodels.structured import Split, SplitInput

if TYPE_CHECKING:
    from inputmodels.autoregression import State
    from inputmodels.dependence import Dependence
    from inputmodels.stretches import Stretches

    Copula = Dependence | Stretches

# Two draws' dependence is compared by the deviations of totals over so many successive values.
_WINDOWS = (2, 3, 5, 8, 14, 28)
_FEW_EFFECTIVE = 10
# This share of the dependent draws joins stretches of the data in place of the autoregression, unless they
# would break a cycle. More suits series that switch between states; less suits very long spells.
_STRETCHED = 0.35
# A recipe's version is the margin's, plus this for each version of the dependence after the first.
_VERSION_STEP = 100


def total_spreads(dependence: "Copula", deviation: float) -> Floats:
    """Return numbers whose squared differences add up to the mean W₂² between normal totals, per value."""
    correlations = dependence.correlations
    ratios = [1 + 2 * correlations[1:size] @ (1 - np.arange(1, size) / size) for size in _WINDOWS]
    return deviation * np.sqrt(np.maximum(ratios, 0) / len(_WINDOWS))


def _atoms(spreads: Floats) -> list[Marginal]:
    return [Marginal(np.array([spread]), np.ones(1)) for spread in spreads]


class Serial(Numeric):
    """A series in which each value has the distribution `margin`."""

    def __init__(self, margin: Numeric, dependence: "Copula") -> None:
        self.margin, self.dependence = margin, dependence

    def quantile(self, u: Floats) -> NDArray[Any]:
        return self.margin.quantile(u)

    def mean(self) -> float:
        return self.margin.mean()

    def std(self) -> float:
        return self.margin.std()

    def cell_means(self, edges: Floats) -> Floats:
        return self.margin.cell_means(edges)

    def marginals(self) -> list[Marginal]:
        return self.margin.marginals() + _atoms(total_spreads(self.dependence, self.std()))


class SerialSplit(Split):
    """One series that runs through all the parts, in the order in which they are drawn from."""

    parts: dict[Any, Any]

    def __init__(self, parts: Mapping[Any, Numeric], dependence: "Copula") -> None:
        super().__init__(parts)
        self.dependence = dependence

    def marginals(self) -> list[Marginal]:
        deviation = float(np.linalg.norm([part.std() for part in self.parts.values()]))
        return super().marginals() + _atoms(total_spreads(self.dependence, deviation))


class SerialInput(InputModel):
    """The posterior of `margin`, which takes the observations as independent, widened and given dependence.

    Dependence adds to the error of a sample's distribution mainly in two ways: the mean and the deviation
    of its normal scores are less sure. A draw shifts and scales the margin's scores by that much, so the
    margin's level is as doubtful as the effective sample makes it. A draw that joins stretches of the data
    weighs the margin as it weighs the stretches.
    """

    def __init__(
        self, margin: InputModel, parts: NDArray[Any] | None = None, version: int | None = None
    ) -> None:
        """For a split `margin`, `parts` has the position of each observation's part, in time order."""
        from inputmodels.autoregression import dependence_posterior, with_unknown_level

        self.margin, self.uncertain, self.ranges = margin, margin.uncertain, margin.ranges
        models = list(margin.parts.values()) if isinstance(margin, SplitInput) else [margin]
        self._parts = np.zeros(margin.size or 0, int) if parts is None else parts
        self._version = version or latest_version("serial")
        values, levels, censored = np.zeros(self.size), np.zeros((2, self.size)), np.zeros(self.size, bool)
        for position, model in enumerate(models):
            levels[:, self._parts == position] = _levels(model)
            values[self._parts == position] = model.observations
            censored[self._parts == position] = model.ranges is not None and model.ranges.censored
        _require_series(values)
        self._states, self._scores = dependence_posterior(*levels)
        if self._version > 1:
            self._states = with_unknown_level(self._states, len(self._scores))

        usual = Counter(state.terms for state in self._states).most_common(1)[0][0]
        alike = [state.dependence for state in self._states if state.terms == usual]
        table = np.array([each.correlations for each in alike])
        self._typical = alike[np.argmin(((table - np.median(table, axis=0)) ** 2).sum(axis=1))]
        effective = self.size / np.median([self._inflation(state) for state in self._states])
        found = (
            f"{', '.join(usual)}; worth {effective:,.0f} independent observations" if usual else "none found"
        )
        self.description = f"{margin.description}; serial dependence: {found}"
        both = margin.recipe.version + _VERSION_STEP * (self._version - 1)
        self.recipe = Recipe(margin.recipe.model, {**margin.recipe.options, "serial": True}, both)
        self.warnings = (
            *margin.warnings,
            *dependence_warnings(values, parts, serial=True, censored=censored),
        )
        if effective < _FEW_EFFECTIVE:
            self.warnings += (
                f"The series changes so slowly that its {self.size:,} observations are worth about "
                f"{effective:.0f} independent ones, too few for the interval to be trusted. Use more data.",
            )

    def _inflation(self, state: "State") -> float:
        """Return the factor by which dependence raises the variance of the mean, if it does."""
        dependence = state.dependence
        variance = dependence.level_variance(self.size) if self._version > 1 else dependence.long_run_variance
        return max(variance / state.seen_variance, 1.0)

    def draw(self, rng: np.random.Generator) -> Distribution:
        from inputmodels.stretches import Stretches

        drawn = self.margin.draw(rng)
        if not self.uncertain:
            return _joined(drawn, self._typical)
        state = self._states[rng.integers(len(self._states))]
        shift = rng.standard_normal() * np.sqrt((self._inflation(state) - 1) / self.size)
        shifted = shifted_scores(shift, np.sqrt(state.dependence.variance / state.seen_variance))
        if not (state.terms and len(state.dependence.pattern) == 1 and rng.random() < _STRETCHED):
            return _joined(drawn, state.dependence, shifted)
        if self._version == 1:
            return _joined(drawn, Stretches(self._scores, rng, plenty=2), shifted)
        stretches = Stretches(self._scores, rng, plenty=self.size / len(self._scores))
        return _joined(drawn, stretches, stretches.distortion)

    @property
    def size(self) -> int:
        return len(self._parts)

    def empirical(self) -> Distribution:
        return _joined(self.margin.empirical(), self._typical)

    def fitted(self) -> Distribution:
        return _joined(self.margin.fitted(), self._typical)

    def at_version(self, version: int) -> InputModel:
        if version >= self.recipe.version:
            return self
        steps, of_margin = divmod(version, _VERSION_STEP)
        earlier = SerialInput(self.margin.at_version(of_margin), self._parts, steps + 1)
        earlier.warnings = self.warnings
        return earlier

    def fingerprint(self) -> str:
        return digest(self.margin.fingerprint(), self._parts.tolist())


def _joined(margin: Any, dependence: "Copula", distortion: Distortion | None = None) -> Distribution:
    def changed(part: Numeric) -> Numeric:
        return part if distortion is None else part.distorted(distortion)

    if isinstance(margin, Split):
        return SerialSplit({label: changed(part) for label, part in margin.parts.items()}, dependence)
    return Serial(changed(margin), dependence)


def _levels(model: InputModel) -> Floats:
    """Return the shares of the data below each observation, and up to what it may be; shape (2, size)."""
    values, data = model.observations, model.empirical()
    if values is None or not isinstance(data, Discrete):
        raise InputError(
            "serial needs numbers, and these are labels. Code two labels as 0 and 1, or drop it."
        )
    low, high = data.cdf(np.nextafter(values, -np.inf)), data.cdf(values)
    if model.ranges is not None:
        high = np.where(model.ranges.censored, 1.0, high)
    return np.clip([low, high], 0, 1)


def _require_series(values: Floats) -> None:
    if len(values) < FEWEST:
        raise InputError(
            f"serial needs at least {FEWEST} observations, and there are {len(values)}. Leave it out."
        )
    steps = np.diff(values)
    if not steps.any():
        raise InputError(f"serial needs values that vary, and these are all {values[0]:g}. Leave it out.")
    if np.count_nonzero(steps) >= 3 and (steps.min() >= 0 or steps.max() <= 0):
        raise InputError(
            "serial needs the observations in time order, and these are in order of size. Sort them by time; "
            "if they are running totals, take their differences."
        )
