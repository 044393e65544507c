"""Whether a tail that censoring hid decides the answer, from the replications that a run already has.

A replication's draw and stream give back the values that its model drew. The goal's outputs are regressed on
how far those values went beyond the cut, given all that the data does show of them. The assessment tells
whether the estimates move with the tail. The search's runs of nearby plans on common paths tell whether the
gaps between plans do, and so the choice. An effect is that of a tail twice as long, or of the step between
the quartiles of the posterior's tails if that is more.
"""

from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from inputmodels.arrays import Floats
from inputmodels.oddities import SEE_THE_TAIL, unseen_tail
from inputmodels.seeding import InputSampler
from optimize.regret.forecast import Forecast
from optimize.space import Point, Space
from optimize.space.constraints import members
from simulators.replication.streams import Stream, open_stream
from studies.analysis.assessment import column
from studies.analysis.partial_effect import Effect, partial_effect
from studies.findings import Evaluation
from studies.labels import label
from studies.problem import StudySpec
from studies.records import Record
from surrogates.wasserstein import main_directions

_MOST_RECORDS, _MOST_VALUES = 1000, 2000  # which bound the time
_FEWEST = 10  # streams that reach the tail, and replications in which an output is off its usual value
# An effect is slight below this share of the output's interval, or of the gaps to nearby plans. At that share
# of the gaps, the best plan moves a quarter of the way to them. More would reassure more often, and wrongly.
_SLIGHT_LEVEL, _SLIGHT_GAP = 0.25, 0.5
_TRIFLING = 0.25  # of a slight effect: one that is real but smaller may be the regression's own error
_AT_THE_CUT = 0.05  # relative: a decision so near the cut is perhaps held there, where no slope shows it
_SURELY, _CLEARLY = 2, 3  # standard errors, to call an effect slight and to call it real
_PATHS_A_CONTROL, _MOST_CONTROLS = 3, 30  # more controls take out more noise, and cost more to estimate
_LEVELS = (np.arange(400) + 0.5) / 400


class Influence(Enum):
    SLIGHT = auto()
    UNKNOWN = auto()
    CLEAR = auto()

    @property
    def verdict(self) -> bool | None:
        return None if self is Influence.UNKNOWN else self is Influence.CLEAR


class TailFinding(NamedTuple):
    """What an unseen tail does to the choice of plan and to each output of the goal, and that in words."""

    choice: Influence
    levels: dict[str, Influence]
    remark: str | None

    def on(self, output: str) -> Influence:
        """A tail that may decide the plan is not cleared by what it does under this plan alone."""
        level = self.levels.get(output, Influence.UNKNOWN)
        doubted = level is Influence.SLIGHT and self.choice is not Influence.SLIGHT
        return Influence.UNKNOWN if doubted else level


def tail_findings(
    spec: StudySpec,
    searched: Sequence[Record],
    assessed: Sequence[Record],
    judged: Evaluation | None,
    forecast: Forecast,
) -> dict[str, TailFinding]:
    """Return what the replications show, for each input with an unseen tail."""
    names = [name for name, model in spec.sampler.inputs.items() if unseen_tail(model.ranges)]
    if judged is None or not names:
        return {}
    searched, assessed = _successes(searched), _successes(assessed)[:_MOST_RECORDS]
    goal, chosen = spec.goal.for_outputs(judged.outputs), assessed[0].job.request.point
    terms = [term for limit in goal.outcome_constraints for term in limit.coefficients]
    limited = list(dict.fromkeys(name for term in terms for name in members(term, judged.outputs)))
    aims = [judged.objective, *(each.output for each in goal.others if each.output)]
    known = [name for name in aims if _is_known(name, [*searched, *assessed])]
    slight = {name: _SLIGHT_LEVEL * np.ptp(each.interval or (0, 0)) for name, each in judged.outputs.items()}

    nearby = _nearby(searched, chosen, spec.space)
    plans = np.array([record.job.request.point for record in nearby])
    steps = _steps(plans, chosen, spec.space) if nearby else None
    gaps = {name: _gap(name, nearby) for name in limited}
    gaps[judged.objective] = 0.0 if steps is None else float(np.sqrt(np.mean(forecast.excess(plans) ** 2)))
    amounts = [
        each for each in spec.space.coordinates.named(chosen).values() if isinstance(each, int | float)
    ]

    found = {}
    for name in names:
        tail = _Tail(spec.sampler, name, assessed)
        levels = {each: _judge(tail.on_level(each), slight[each]) for each in (*aims, *limited)}
        levels |= dict.fromkeys(known, Influence.SLIGHT)
        between = {each: _judge(tail.on_gaps(each, nearby, steps), _SLIGHT_GAP * gaps[each]) for each in gaps}
        choice = between[judged.objective]
        # The tail may also decide whether this plan or a near one meets a limit, and how risky each is.
        doubts = {each[output] for each in (levels, between) for output in limited} - {Influence.SLIGHT}
        held = np.isclose(amounts, tail.cut, rtol=_AT_THE_CUT, atol=0).any()
        if choice is Influence.SLIGHT and (doubts or held or goal.risk.kind != "mean" or goal.others):
            choice = Influence.UNKNOWN
        moved = [label(each, spec.labels) for each, level in levels.items() if level is Influence.CLEAR]
        objective = label(judged.objective, spec.labels)
        found[name] = TailFinding(
            choice, levels, _in_words(choice, levels[judged.objective], objective, moved)
        )
    return found


def _in_words(choice: Influence, estimate: Influence, objective: str, moved: list[str]) -> str | None:
    if choice is Influence.UNKNOWN and not moved:
        return None
    assumed = "an assumed shape and not on the data"
    if choice is Influence.CLEAR:
        return f"Which plan is best depends on them, so the recommendation rests on {assumed}. {SEE_THE_TAIL}"
    if choice is Influence.UNKNOWN:
        return (
            f"The result for {', '.join(moved[:3])}{' and others' * (len(moved) > 3)} depends on them, so it "
            f"rests on {assumed}. The choice of plan may depend on them too. {SEE_THE_TAIL}"
        )
    if estimate is Influence.SLIGHT:
        return (
            "That seems not to matter here: in the replications, their size made little difference to the "
            "objective, to any target, or to which plan is best. It may matter to other outputs, plans and "
            "scenarios."
        )
    return (
        "The recommendation seems not to depend on them: in the replications, their size affected nearby "
        f"plans alike. But the estimate of {objective} {'rests' if moved else 'may rest'} on their assumed "
        "shape. If you need that figure, observe some of them in full."
    )


def _judge(effects: list[Effect], slight: float) -> Influence:
    """Judge one effect as each measure of the tail's length shows it."""
    if any(size > max(_CLEARLY * error, _TRIFLING * slight) for size, error in effects):
        return Influence.CLEAR
    if effects and all(size + _SURELY * error <= slight for size, error in effects):
        return Influence.SLIGHT
    return Influence.UNKNOWN


def _gap(output: str, nearby: list[Record]) -> float:
    """Return the usual difference in an output between two nearby plans on one path."""
    paths = defaultdict(list)
    for record, value in zip(nearby, column(nearby, output), strict=True):
        paths[record.job.request[1:]].append(value)
    variances = [np.var(values, ddof=1) for values in paths.values() if len(values) > 1]
    return float(np.sqrt(2 * np.mean(variances))) if variances else 0.0


def _is_known(output: str, records: list[Record]) -> bool:
    """Whether the plan alone fixes an output, as it does a wage bill."""
    plans = [each.job.request.point for each in records]
    return len(set(zip(plans, column(records, output).tolist(), strict=True))) == len(set(plans))


class _Tail:
    """One input's values beyond the cut, in each replication.

    Their length is measured twice: by their mean, for outputs that grow with it, and by their mean rank, for
    outputs that only ask whether a value passed some level.
    """

    def __init__(self, sampler: InputSampler, name: str, assessed: Sequence[Record]) -> None:
        ranges = sampler.inputs[name].ranges
        assert ranges is not None
        self._sampler, self._name, self._assessed, self.cut = sampler, name, assessed, ranges.low.max()
        # The same count in every replication, because the count itself may depend on the plan or the tail.
        self._count = min(
            int(np.median([each.outcome.usage.get(name) or 0 for each in assessed])), _MOST_VALUES
        )
        self._path = cache(self._drawn)
        excess = self._values(assessed) - self.cut
        self._ranked = np.sort(excess[excess >= 0])
        doubling = (self._lengths(2 * excess) - self._lengths(excess)).mean(axis=1)
        shapes = [self._quantiles(draw) for draw in {each.job.request.draw for each in assessed}]
        doubt = np.ptp(np.quantile(self._lengths(np.array(shapes) - self.cut), [0.25, 0.75], axis=1), axis=0)
        self._units = np.maximum(doubling, doubt)

    def on_level(self, output: str) -> list[Effect]:
        """Return the effects on an output of the assessed plan."""
        records = self._assessed
        values, (_, draws, streams) = (
            column(records, output),
            zip(*(each.job.request for each in records), strict=True),
        )
        if (
            np.count_nonzero(values != np.median(values)) < _FEWEST
        ):  # a longer tail may make a rare event common
            return []
        others = [name for name in self._sampler.uncertain if name != self._name]
        drawn = [self._sampler.distributions(draw) for draw in draws]
        shifts = [main_directions([each[name] for each in drawn], 1) for name in others]
        lengths, seen = self._features(records, 3)  # a chain has half as many clusters, and other inputs
        controls = np.column_stack([seen, *shifts])
        # Comparing the two runs of a stream takes out its luck, and with it what its own values show.
        return [
            min(
                partial_effect(values, length[:, None], controls, draws),
                partial_effect(values, length[:, None], controls, streams, within=True),
                key=lambda effect: effect.error,
            )
            for length in lengths
        ]

    def on_gaps(self, output: str, nearby: Sequence[Record], steps: Floats | None) -> list[Effect]:
        """Return the effects on the gaps between plans that are `steps` from the assessed one."""
        if steps is None:
            return []
        lengths, seen = self._features(nearby, steps.shape[1])
        paths = [hash(each.job.request[1:]) for each in nearby]
        slopes = (steps[:, :, None] * seen[:, None, :]).reshape(len(steps), -1)
        controls = np.column_stack([slopes, steps**2])
        values = column(nearby, output)
        return [
            partial_effect(values, steps * each[:, None], controls, paths, within=True) for each in lengths
        ]

    def _features(self, records: Sequence[Record], directions: int = 1) -> tuple[list[Floats], Floats]:
        """Return the measures of length, if they can be had, and (n, m) features that the data does show.

        Those are the mean, and the shares that reach the cut and as many lower levels as the paths can bear.
        """
        values = self._values(records)
        capped = np.minimum(values, self.cut)
        paths = len({each.job.request[1:] for each in records})
        count = min(paths // (_PATHS_A_CONTROL * directions), _MOST_CONTROLS)
        lower = np.quantile(capped, np.arange(count + 1) / (count + 1) * np.mean(values < self.cut))
        shares = [(values >= level).mean(axis=1) for level in np.unique([*lower, self.cut])]
        seen = np.column_stack([*shares, (capped.mean(axis=1) - capped.mean()) / (capped.std() or 1)])
        reaching = {each.job.request.stream for each, share in zip(records, shares[-1], strict=True) if share}
        if len(reaching) < _FEWEST or not self._units.all():
            return [], seen
        return list(self._lengths(values - self.cut) / self._units[:, None]), seen

    def _lengths(self, excess: Floats) -> Floats:
        """Turn (n, count) distances beyond the cut into the (2, n) measures."""
        return np.array([np.maximum(excess, 0).mean(axis=1), self._ranked.searchsorted(excess).mean(axis=1)])

    def _values(self, records: Sequence[Record]) -> Floats:
        return np.array([self._path(*each.job.request[1:]) for each in records], float)

    def _drawn(self, draw: int, stream: int) -> Floats:
        """Return the values that a model drew, or quantiles where it took only summaries of the input."""
        return self._open(draw, stream).sample(self._count) if self._count else self._quantiles(draw)

    def _quantiles(self, draw: int) -> Floats:
        return self._open(draw, 0).quantile(_LEVELS)

    def _open(self, draw: int, stream: int) -> Stream:
        key = self._sampler.stream_key(self._name, stream)
        return open_stream(self._sampler.distributions(draw)[self._name], key)


def _successes(records: Sequence[Record]) -> list[Record]:
    return [each for each in records if not each.outcome.failure]


def _coordinates(points: Floats, chosen: Point, space: Space) -> Floats:
    """Return each plan's (n, k) offsets from the chosen, with a column for each other value of a choice."""
    offsets = space.scaled(points) - space.scaled(np.array(chosen))
    others = [
        points[:, k] == value
        for k in np.flatnonzero(space.unordered)
        for value in np.unique(points[:, k])
        if value != chosen[k]
    ]
    return np.column_stack([offsets[:, ~space.unordered], *others])


def _nearby(records: list[Record], chosen: Point, space: Space) -> list[Record]:
    """Return the runs of the chosen plan, and the nearer half of the others."""
    points = np.array([each.job.request.point for each in records])
    if not records or not (distances := np.linalg.norm(_coordinates(points, chosen, space), axis=1)).any():
        return []
    reach = np.median(distances[distances > 0])
    return [each for each, far in zip(records, distances, strict=True) if far <= reach][-_MOST_RECORDS:]


def _steps(plans: Floats, chosen: Point, space: Space) -> Floats | None:
    """Return the offsets on axes of unit mean square, or None if some decision was not varied."""
    if ((plans == chosen).all(axis=0) & (space.high > space.low)).any():
        return None
    axes, sizes, _ = np.linalg.svd(_coordinates(plans, chosen, space), full_matrices=False)
    return axes[:, sizes > 1e-9 * sizes[0]] * np.sqrt(len(plans))
