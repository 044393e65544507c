"""Compare input models alone, on objectives that need no simulation and no search.

    python -m benchmarks.input_models [--models auto dp] [--trials 100] [--sizes 10 100 1000]

A trial draws s observations an input and picks the decision with the least posterior-mean cost. Its gap is
that decision's true cost less the least true cost. The empirical distribution decides on the same data.
The interval is the central 90% of the posterior draws' costs at the decision.
"""

import argparse
import time
import zlib

import numpy as np
from scipy import stats

from benchmarks.shapes import HELD_OUT, INVENTORY_DEMAND, SHAPES
from inputmodels import fit
from inputmodels.distributions import tail_refined_edges

DRAWS = 200
FRACTILES = (0.75, 0.9, 0.95)


class Atoms:
    """Some distributions, each as its quantiles in the middle of the same thin slices of probability."""

    def __init__(self, quantiles, slices=512):
        edges = tail_refined_edges(slices, 1e-7)
        self.weights = np.diff(edges)
        self.values = np.array([quantile(edges[:-1] + self.weights / 2) for quantile in quantiles], float)

    def expect(self, function):
        return function(self.values) @ self.weights


class Newsvendor:
    def __init__(self, fractile):
        self.fractile = fractile

    def decide(self, demand):
        weights = np.tile(demand.weights, len(demand.values))
        return np.quantile(demand.values.ravel(), self.fractile, weights=weights, method="inverted_cdf")

    def costs(self, order, demand):
        return demand.expect(lambda d: (d - order) * (self.fractile - (d < order)))


class OnGrid:
    """A problem whose `table` has the cost of every decision, shape (distributions, decisions)."""

    def decide(self, *inputs):
        return self.table(*inputs).mean(axis=0).argmin()

    def costs(self, decision, *inputs):
        return self.table(*inputs)[:, decision]

    def table(self, *inputs):
        if not hasattr(inputs[0], "table"):
            inputs[0].table = self.tabulate(*inputs)
        return inputs[0].table


class Inventory(OnGrid):
    """The paper's (s, S) inventory, by renewal theory with demand on a grid."""

    STEP = 250
    REORDER, UP_TO = np.arange(40, 91), np.arange(91, 141)  # in steps

    def tabulate(self, demand):
        top, mean = self.UP_TO[-1], demand.expect(lambda d: d)[:, None]
        steps = np.minimum(demand.values / self.STEP, top + 1)
        masses = np.zeros((len(steps), top + 3))
        for row, values in zip(masses, steps, strict=True):
            below = values.astype(int)
            row += np.bincount(below, demand.weights * (1 - values + below), len(row))
            row += np.bincount(below + 1, demand.weights * (values - below), len(row))
        held = self.STEP * np.c_[np.zeros(len(masses)), masses.cumsum(1).cumsum(1)][:, : top + 1]
        period = held + 100 * (mean - self.STEP * np.arange(top + 1) + held)
        # The expected number of periods in a cycle that start with j steps sold.
        visits = np.zeros((len(masses), top - self.REORDER[0] + 1))
        for j in range(visits.shape[1]):
            visits[:, j] = ((j == 0) + (visits[:, :j] * masses[:, j:0:-1]).sum(1)) / (1 - masses[:, 0])
        length = visits.cumsum(1) - visits / 2
        columns = []
        for up_to in self.UP_TO:
            spans = up_to - self.REORDER
            paid = visits[:, : spans[0] + 1] * period[:, up_to - np.arange(spans[0] + 1)]
            columns.append((100 + (paid.cumsum(1) - paid / 2)[:, spans]) / length[:, spans])
        return (np.hstack(columns) + mean) / 100


class Queue(OnGrid):
    """The speed of an M/G/1 server: 2 a unit, plus the Pollaczek-Khinchine wait, which is capped at 20."""

    SPEEDS = np.geomspace(0.8, 5, 600)

    def tabulate(self, service, between):
        rate = 1 / between.expect(lambda t: t)[:, None]
        slack = np.maximum(1 - rate * service.expect(lambda t: t)[:, None] / self.SPEEDS, 1e-9)
        wait = rate * service.expect(np.square)[:, None] / self.SPEEDS**2 / (2 * slack)
        return 2 * self.SPEEDS + np.minimum(wait, 20)


# name: (the true inputs, the problems that are solved on them)
CASES = {name: ([shape], [Newsvendor(p) for p in FRACTILES]) for name, shape in SHAPES.items()}
CASES["inventory"] = ([INVENTORY_DEMAND], [Inventory()])
CASES["queue"] = ([stats.lognorm(0.6, scale=0.835), stats.expon()], [Queue()])


def run_case(name, size, model, trials, seed):
    """Return each trial's gap, empirical gap, hit and width, shape (4, problems, trials), and the times."""
    shapes, problems = CASES[name]
    truth = [Atoms([shape.ppf], 16384) for shape in shapes]
    least = [problem.costs(problem.decide(*truth), *truth)[0] for problem in problems]
    results, fit_time = np.zeros((4, len(problems), trials)), 0.0
    for trial in range(trials):
        rng = np.random.default_rng([seed, zlib.crc32(name.encode()), size, trial])
        data = [shape.rvs(size=size, random_state=rng) for shape in shapes]
        fit_time -= time.process_time()
        fits = [fit(values, model) for values in data]
        fit_time += time.process_time()
        posterior = [Atoms([each.draw(rng).quantile for _ in range(DRAWS)]) for each in fits]
        empirical = [Atoms([each.empirical().quantile], 8192) for each in fits]
        for row, problem in enumerate(problems):
            decision = problem.decide(*posterior)
            cost, rival = (problem.costs(x, *truth)[0] for x in (decision, problem.decide(*empirical)))
            low, high = np.quantile(problem.costs(decision, *posterior), [0.05, 0.95])
            results[:, row, trial] = cost - least[row], rival - least[row], low <= cost <= high, high - low
    results[3] /= np.array(least)[:, None]
    return results, fit_time / trials / len(shapes)


def ratio_with_error(gaps, rivals):
    """Return the ratio of the means along the last axis, and each trial's part in its logarithm's error."""
    means, rival_means = gaps.mean(-1, keepdims=True), rivals.mean(-1, keepdims=True)
    return (means / rival_means)[..., 0], gaps / means - rivals / rival_means


def standard_error(values):
    return values.std(axis=-1, ddof=1) / np.sqrt(values.shape[-1])


def report(model, size, names, trials, seed):
    print(f"\n{model}, s = {size}, {trials} trials. Newsvendors have the fractiles {FRACTILES}.\n")
    print("| case | gap over empirical | coverage | width over least cost | fit, s |\n|---|---|---|---|---|")
    rows = {}
    for name in names:
        (gaps, rivals, hits, widths), seconds = run_case(name, size, model, trials, seed)
        ratios, errors = ratio_with_error(gaps + 1e-12, rivals + 1e-12)
        rows[name] = np.log(ratios).mean(), errors.mean(0), hits.mean(0)
        text = ", ".join(
            f"{r:.2f} ± {r * e:.2f}" for r, e in zip(ratios, standard_error(errors), strict=True)
        )
        if name == "inventory":
            text += f" ({gaps.mean():.1f} ± {standard_error(gaps[0]):.1f} against {rivals.mean():.1f})"
        print(f"| {name} | {text} | {hits.mean():.0%} | {widths.mean():.2f} | {seconds:.2f} |", flush=True)
    for label, group in (("all", list(rows)), ("held out", [name for name in rows if name in HELD_OUT])):
        if group:
            logs, errors, hits = (np.array(part) for part in zip(*map(rows.get, group), strict=True))
            mean = np.exp(logs.mean())
            ratio = f"{mean:.2f} ± {mean * standard_error(errors.mean(0)):.2f}"
            coverage = f"{hits.mean():.1%} ± {standard_error(hits.mean(0)):.1%}"
            print(f"| **{label}** (geometric mean) | {ratio} | {coverage} | | |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", nargs="+", default=["auto"])
    parser.add_argument("--sizes", nargs="+", type=int, default=[10, 100, 1000])
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES), metavar="CASE")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for model in arguments.models:
        for size in arguments.sizes:
            report(model, size, arguments.cases, arguments.trials, arguments.seed)


if __name__ == "__main__":
    main()
