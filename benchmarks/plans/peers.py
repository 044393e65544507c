"""Other optimizers on the same problems, with common random numbers and the same budget.

Optuna's GP sampler and BoTorch's qLogNEI both take outcome constraints. Each is told, and in the end judged
by, the sample mean plus the margin that a confidence of 0.9 asks for.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import ndtri

from benchmarks.plans.problem import Problem
from benchmarks.plans.simopt_twins import SIMOPT
from inputmodels.arrays import Floats
from inputmodels.errors import InputError
from inputmodels.seeding import EMPIRICAL, InputSampler
from optimize.ocba import ocba
from simulators.replication import open_inputs

_POINTS = 40


class Trials:
    """The points that a peer has tried, in a unit cube that is mapped onto the feasible plans."""

    def __init__(self, problem: Problem, sampler: InputSampler, budget: int) -> None:
        self._problem, self._sampler = problem, sampler
        self._space = problem.space.on_log_scale(problem.space.wide)
        self.count = min(_POINTS, budget // 4)
        self._replications = budget // self.count
        self.plans: list[Floats] = []
        self.results: list[Floats] = []
        start = problem.current if problem.current is not None else problem.start
        self.first = None if start is None else self._space.scaled(np.array(start, dtype=float))

    def run(self, unit: Floats) -> Floats:
        """Return the mean cost, and each limit's excess."""
        x = self._space.unscaled(unit)
        if self._problem.constraints:  # a fixed total
            x = np.diff(np.rint(np.r_[0, x.cumsum()] * self._space.region.bounds[0] / x.sum()))
        x = np.where(self._space.whole, np.rint(x), x)
        values = np.array([_replicate(self._problem, self._sampler, x, k) for k in range(self._replications)])
        errors = values[:, 1:].std(axis=0, ddof=1) / np.sqrt(len(values))
        self.plans.append(x)
        self.results.append(values.mean(axis=0) + np.r_[0, ndtri(0.9) * errors - self._problem.limits])
        return self.results[-1]

    def best(self) -> Floats:
        results = np.array(self.results)
        return self.plans[np.lexsort((results[:, 0], np.maximum(results[:, 1:], 0).sum(axis=1)))[0]]


def _replicate(problem: Problem, sampler: InputSampler, x: Floats, stream: int) -> Floats:
    return problem.replicate(x, open_inputs(sampler, EMPIRICAL, stream))


def with_optuna(problem: Problem, sampler: InputSampler, budget: int) -> Floats:
    import optuna
    import torch

    torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    trials, names = Trials(problem, sampler, budget), problem.space.names
    limits = (lambda trial: trials.results[trial.number][1:].tolist()) if problem.limits else None

    def suggest(trial: Any) -> list[float]:
        if problem.space.unordered.any():
            return [trial.suggest_categorical("x", np.linspace(0, 1, len(problem.space.points)).tolist())]
        return [trial.suggest_float(name, 0, 1) for name in names]

    with warnings.catch_warnings(action="ignore"):
        chooser = optuna.samplers.GPSampler(
            seed=sampler.seed, constraints_func=limits, n_startup_trials=min(10, trials.count // 2)
        )
        study = optuna.create_study(sampler=chooser)
        if trials.first is not None:
            study.enqueue_trial(dict(zip(names, trials.first, strict=True)))
        study.optimize(lambda trial: trials.run(np.array(suggest(trial)))[0], trials.count)
    return trials.best()


def with_botorch(problem: Problem, sampler: InputSampler, budget: int) -> Floats:
    import torch
    from botorch.acquisition.logei import qLogNoisyExpectedImprovement
    from botorch.acquisition.objective import GenericMCObjective
    from botorch.exceptions import ModelFittingError
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.set_num_threads(1)
    torch.manual_seed(sampler.seed)
    trials, dimension = Trials(problem, sampler, budget), problem.space.dimension
    tried = torch.quasirandom.SobolEngine(dimension, scramble=True).draw(
        trials.count // 3, dtype=torch.float64
    )
    if trials.first is not None:
        tried[0] = torch.tensor(trials.first)
    for unit in tried:
        trials.run(unit.numpy())
    cube = torch.stack([torch.zeros(dimension), torch.ones(dimension)]).double()
    with warnings.catch_warnings(action="ignore"):
        while len(tried) < trials.count:
            model = SingleTaskGP(tried, torch.tensor(np.array(trials.results)))
            with suppress(ModelFittingError):
                fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            acquisition = qLogNoisyExpectedImprovement(
                model,
                tried,
                SobolQMCNormalSampler(torch.Size([64])),
                GenericMCObjective(lambda samples, X=None: -samples[..., 0]),
                constraints=[lambda samples, k=k: samples[..., k + 1] for k in range(len(problem.limits))]
                or None,
            )
            chosen = optimize_acqf(acquisition, cube, 1, 4, 128, options={"maxiter": 50})[0].detach()
            tried = torch.cat([tried, chosen])
            trials.run(chosen[0].numpy())
    return trials.best()


def with_astrodf(problem: Problem, sampler: InputSampler, budget: int) -> Floats:
    from benchmarks.peers.with_astrodf import astrodf

    def replicate(x: dict[str, object], turn: int) -> float:
        return _replicate(problem, sampler, np.array(x["x"], ndmin=1), turn)[0]

    known = {"space": problem.space, "start": problem.start, "seed": sampler.seed, "common": True}
    objective = SimpleNamespace(**known, problem=SimpleNamespace(budget=budget), replicate=replicate)
    return np.array(astrodf(objective)["x"], ndmin=1)


def with_astrodf_gradients(problem: Problem, sampler: InputSampler, budget: int) -> Floats:
    """Run it on simoptlib's own version of the problem, whose replications return gradients too."""
    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.directory import problem_directory
    from simopt.solvers.astrodf import ASTRODF

    name = next((name for name, twin in SIMOPT.items() if twin is problem and not twin.limits), None)
    if name is None:
        raise InputError("astrodf-gradients needs one of SimOpt's problems with no limits: FIXEDSAN-1.")
    bounded = type(name, (problem_directory[name],), {"upper_bounds": tuple(problem.space.high)})
    theirs, solver = bounded(fixed_factors={"budget": budget}), ASTRODF()
    count = theirs.model.n_rngs
    streams = [MRG32k3a(s_ss_sss_index=[sampler.seed, k, 0]) for k in range(count + 3)]
    solver.solution_progenitor_rngs, solver.rng_list = streams[:count], streams[count:]
    found = solver.run(theirs)
    return np.array(found[found["budget"] <= budget]["solution"].iloc[-1])


def with_ocba(problem: Problem, sampler: InputSampler, budget: int) -> Floats:
    points = problem.space.points
    values: list[list[float]] = [[] for _ in points]
    added = np.full(len(points), np.clip(budget // (3 * len(points)), 2, 10))
    while added.sum():
        for x, seen, count in zip(points, values, added, strict=True):
            seen += [_replicate(problem, sampler, x, len(seen) + k)[0] for k in range(count)]
        means, variances, counts = np.array(
            [(np.mean(each), np.var(each, ddof=1), len(each)) for each in values]
        ).T
        added = ocba(means, variances, counts, int(min(max(budget // 40, 5), budget - counts.sum())))
    return points[means.argmin()]


def with_halving(problem: Problem, sampler: InputSampler, budget: int) -> Floats:
    points, totals, used = problem.space.points, np.zeros(len(problem.space.points)), 0
    for left in range(int(np.ceil(np.log2(len(points)))), 0, -1):
        count = max(budget // left // len(points), int(budget >= len(points)))
        totals += [sum(_replicate(problem, sampler, x, used + k)[0] for k in range(count)) for x in points]
        budget, used = budget - count * len(points), used + count
        kept = np.argsort(totals, kind="stable")[: -(-len(points) // 2)]
        points, totals = points[kept], totals[kept]
    return points[0]


PEERS: dict[str, Callable[[Problem, InputSampler, int], Floats]] = {
    "optuna": with_optuna,
    "botorch": with_botorch,
    "astrodf": with_astrodf,
    "astrodf-gradients": with_astrodf_gradients,
    "ocba": with_ocba,
    "halving": with_halving,
}
