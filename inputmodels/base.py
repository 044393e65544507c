"""Input models: what is believed about one input, given its data."""

import hashlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inputmodels.distributions import Categorical, Discrete, Distribution, Frozen
from inputmodels.errors import InputError
from inputmodels.ranges import Ranges, kaplan_meier

UNBOUNDED = (-np.inf, np.inf)


# A change to what a model draws needs a new version here, and the old behaviour kept for the old number,
# because a stored run goes on under the version that it began with. A model not listed is at version 1.
VERSIONS = {
    "auto": 2,  # a few stray negative values keep to themselves, and the samplers stop sooner
    "dp-mixture": 2,  # stray negative values keep to themselves
    "rates": 2,  # busy and quiet days
    "serial": 2,  # the level is drawn together with the dependence; stored with its margin's version
}


def latest_version(model: str) -> int:
    return VERSIONS.get(model, 1)


class Recipe(NamedTuple):
    """What was asked for, which with the data fixes every draw. `options` leaves out those not given."""

    model: str
    options: dict[str, Any]
    version: int = 1


class InputModel(ABC):
    """A posterior over one input's distribution. Instances can be pickled.

    Attributes:
        description: the model and its settings in a few words.
        recipe, refit: what identifies it in a stored run, and the function from a version to its model.
        observations: the data in its original order, or None for an input that is known.
        ranges: where the real values lie, if some observations are censored or binned.
        uncertain: whether two draws can differ.
        warnings: what a user should hear about the data.
    """

    description: str
    recipe = Recipe("other", {})
    refit: Callable[[int], "InputModel"] | None = None
    observations: NDArray[Any] | None = None
    ranges: Ranges | None = None
    uncertain: bool = True
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Distribution:
        """Return one distribution from the posterior. The result depends on `rng` alone."""

    @property
    def size(self) -> int | None:
        """The number of observations, which the posterior's variance falls in proportion to."""
        return None if self.observations is None else len(self.observations)

    def empirical(self) -> Distribution:
        """Return the distribution that resamples the data."""
        assert self.observations is not None
        return empirical_distribution(self.observations, self.ranges)

    def fitted(self) -> Distribution:
        """Return the parametric family that fits the data best."""
        from inputmodels.families import best_family

        assert self.observations is not None
        if self.observations.dtype == object or np.ptp(self.observations) == 0:
            return self.empirical()
        return best_family(self.observations, self.ranges).distribution

    def at_version(self, version: int) -> "InputModel":
        """Return the model as the release that had this `version` fitted it, if that is an earlier one."""
        return self.refit(version) if self.refit and version < self.recipe.version else self

    def fingerprint(self) -> str:
        """Return a digest of the data, by which a resumed run notices that it has changed."""
        data = self.observations
        if data is None:
            return ""
        content = repr(data.tolist()).encode() if data.dtype == object else data.astype("<f8").tobytes()
        if self.ranges is not None:
            content += np.r_[self.ranges.low, self.ranges.high].astype("<f8").tobytes()
        return hashlib.sha256(content).hexdigest()

    def __repr__(self) -> str:
        source = "" if self.size is None else f", {self.size} observations"
        return f"<input: {self.description}{source}>"


class Fixed(InputModel):
    """One distribution, treated as the truth."""

    uncertain = False

    def __init__(
        self, distribution: Distribution, description: str, observations: NDArray[Any] | None = None
    ) -> None:
        self.distribution = distribution
        self.description = description
        self.observations = observations

    def draw(self, rng: np.random.Generator) -> Distribution:
        return self.distribution

    def empirical(self) -> Distribution:
        return self.distribution if self.observations is None else super().empirical()

    def fitted(self) -> Distribution:
        named = self.observations is None or isinstance(self.distribution, Frozen)
        return self.distribution if named else super().fitted()


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def tally_labels(labels: NDArray[Any]) -> tuple[list[Any], NDArray[np.int64]]:
    """Return the distinct labels, in an order that does not depend on the data's, and their counts."""
    counts = Counter(labels.tolist())
    distinct = sorted(counts, key=str)
    return distinct, np.array([counts[label] for label in distinct])


def empirical_distribution(observations: NDArray[Any], ranges: Ranges | None = None) -> Distribution:
    if ranges is not None:
        return kaplan_meier(observations, ranges.censored, ranges.beyond)
    if observations.dtype == object:
        return Categorical(*tally_labels(observations))
    return Discrete(*np.unique(observations, return_counts=True))


def describe_frozen(frozen: Any) -> str:
    """Write a frozen SciPy distribution as the call that makes it."""
    if not hasattr(frozen, "dist"):
        return f"{type(frozen).__name__} with mean {frozen.mean():.10g} and deviation {frozen.std():.10g}"
    arguments = [f"{value:.10g}" for value in frozen.args]
    arguments += [f"{key}={value:.10g}" for key, value in frozen.kwds.items()]
    return f"{frozen.dist.name}({', '.join(arguments)})"


def describe_bounds(bounds: tuple[float, float]) -> str:
    """Return what bounds add to a model's description."""
    return "" if bounds == UNBOUNDED else f", from {bounds[0]:.10g} to {bounds[1]:.10g}"


def as_input(name: str, given: Any) -> InputModel:
    """Accept what a user may give as an input: an input model or a frozen SciPy distribution."""
    if isinstance(given, InputModel):
        return given
    if not hasattr(given, "ppf"):
        raise InputError(
            f"Input {name!r} is a {type(given).__name__}. Pass fit(values) for data, or a frozen SciPy "
            "distribution such as scipy.stats.expon(scale=2) for an input that is known."
        )
    try:
        valid = np.isfinite(float(given.ppf(0.5)))
    except TypeError:
        valid = False
    if not valid:
        raise InputError(
            f"Input {name!r} is a SciPy distribution with missing or impossible parameters. "
            "Give one number for each, as in scipy.stats.gamma(2, scale=3)."
        )
    known = Fixed(Frozen(given), f"known, {describe_frozen(given)}")
    known.recipe = Recipe("known", {"distribution": describe_frozen(given)})
    return known
