"""Whether more work would change the decision: the expected regret and the runners-up."""

from dataclasses import replace

import numpy as np

from inputmodels.arrays import Floats
from optimize.regret.forecast import Forecast
from optimize.regret.margin import SHARES
from optimize.search import Search
from optimize.space import Point, Space
from studies.analysis.input_shares import Shares, contenders
from studies.findings import DataWorth, Regret, RunnerUp
from studies.problem import StudySpec

_MOST_RUNNERS_UP = 5
_MOST_RIVALS = 150
_APART = 0.03  # of a decision's range: closer decisions count as the same
_FEW_STEPS = 60  # in a whole decision's range, up to which every step counts


def expected_regret(
    forecast: Forecast, search: Search, chosen: Point, spec: StudySpec, margin_shares: Shares
) -> Regret | None:
    """`margin_shares` are the inputs' shares of the uncertainty about the nearest outcome constraint."""
    margin = search.margin_savings(chosen)
    if margin is None or not forecast.knows_data:
        return None
    gains, inputs, worths = forecast.gains(), {}, {}
    resampled: dict[str, Floats] = {}
    nothing = Shares.exactly(dict.fromkeys(spec.sampler.inputs, 0.0))
    margin_shares = nothing.beside(Shares.unknown(spec.sampler.uncertain, spec.sampler)).beside(margin_shares)
    for name, model in spec.sampler.inputs.items():
        share = margin_shares.estimates[name]
        savings = gains.inputs.get(name, 0.0) + np.interp(share * SHARES, SHARES, margin) - margin[0]
        inputs[name] = DataWorth(model.size or 0, SHARES.tolist(), savings.tolist())
        removed = inputs[name].suggested / (inputs[name].observations + inputs[name].suggested)
        worths[name] = float(np.interp(removed, SHARES, savings))
        others = np.interp(removed * margin_shares.resampled[name], SHARES, margin)
        resampled[name] = others - np.interp(removed * share, SHARES, margin) + worths[name]
    best = contenders(worths, resampled)
    inputs = {name: replace(each, may_be_best=name in best) for name, each in inputs.items()}
    return Regret(gains.search + float(margin[0]), gains.data + float(margin[-1] - margin[0]), "", inputs)


def are_apart(space: Space, point: Floats, others: Floats) -> bool:
    """Whether a point differs to speak of from each of the (n, d) others."""
    far = np.abs(space.scaled(others) - space.scaled(point)) > _APART
    return bool(
        np.where(space.whole & (space.high - space.low <= _FEW_STEPS), others != point, far).any(axis=1).all()
    )


def runners_up(forecast: Forecast, search: Search, chosen: Point, level: float) -> list[RunnerUp]:
    """Return the distinct decisions tried that are in the smallest set which holds the best at `level`."""
    space, points = search.space, search.history.table().points
    points = points[search.acceptable(points)]
    listed = [np.array(chosen)]
    for point in points[np.argsort(forecast.excess(points), kind="stable")][: 10 * _MOST_RIVALS]:
        if len(listed) <= _MOST_RIVALS and are_apart(space, point, np.array(listed)):
            listed.append(point)
    if len(listed) == 1:
        return []
    rivals = np.array(listed[1:])
    samples, differences = forecast.real_excess(rivals), search.goal.sign * forecast.excess(rivals)
    winners = np.column_stack([np.zeros(len(samples)), samples]).argmin(axis=1)
    own, *best = np.bincount(winners, minlength=len(listed)) / len(samples)
    found: list[RunnerUp] = []
    for row in np.argsort(-np.array(best), kind="stable")[:_MOST_RUNNERS_UP]:
        if own + sum(each.probability_best or 0 for each in found) < level:
            better = float(np.mean(samples[:, row] < 0))
            found.append(
                RunnerUp(space.decode(rivals[row]), float(differences[row]), better, float(best[row]))
            )
    return found
