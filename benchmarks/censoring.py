"""Compare ways to treat censored observations, on newsvendors that need no search.

    python -m benchmarks.censoring [--trials 36] [--sizes 200]
    python -m benchmarks.censoring --tails [--trials 36]

"Stock" cuts every value at one level, as a fixed stock cuts sales. "Random" cuts each at an independent
time, as the end of a study cuts stays. Trials take turns at censoring 15%, 25% and 40% on average. Regret and
coverage are as in `benchmarks.input_models`, over its three fractiles. Kaplan-Meier's left-over mass is at
the largest value seen. The model's settings were chosen on the shapes outside `HELD_OUT`.

With --tails, whole studies are run, and the table counts what their results say of the unseen tail.
"""

import argparse
import heapq
import zlib
from collections import Counter, defaultdict

import numpy as np
from scipy import optimize

from benchmarks.input_models import DRAWS, FRACTILES, Atoms, Newsvendor, ratio_with_error, standard_error
from benchmarks.shapes import SHAPES
from inputmodels import fit
from optimize import Integer, Real
from studies import Study

SHARES = (0.15, 0.25, 0.4)
CASES = ("bell", "skewed", "heavy-tailed", "counts", "many-zeros-2", "bounded-2", "bimodal-2")
STOCK, BUDGET = 25, 300
FINDINGS = {
    "the choice depends": "Which plan is best depends",
    "an estimate depends, and the choice may": "The choice of plan may",
    "cannot tell": "If the answer depends",
    "the choice seems not to": "seems not to depend",
    "seems not to matter": "seems not to matter",
}


def limits(kind, truth, share, size, rng):
    """Return where each observation is cut off."""
    values, weights = truth.values[0], truth.weights
    if kind == "stock":
        return np.full(size, values[np.cumsum(weights).searchsorted(1 - share)])
    scale = optimize.brentq(lambda scale: weights @ -np.expm1(-values / scale) - share, 1e-3, 1e6)
    cuts = rng.exponential(scale, size)
    return cuts if (values % 1).any() else np.ceil(cuts)


def compare(name, kind, size, trials, seed):
    truth, problems = Atoms([SHAPES[name].ppf], 16384), [Newsvendor(p) for p in FRACTILES]
    least = [problem.costs(problem.decide(truth), truth)[0] for problem in problems]
    results, warned = np.zeros((3, len(problems), trials)), 0
    for trial in range(trials):
        rng = np.random.default_rng([seed, zlib.crc32(f"{name} {kind}".encode()), size, trial])
        real = SHAPES[name].rvs(size=size, random_state=rng)
        cuts = limits(kind, truth, SHARES[trial % len(SHARES)], size, rng)
        model = fit(np.minimum(real, cuts), censored=real >= cuts)
        warned += any("never observed" in warning for warning in model.warnings)
        posterior = Atoms([model.draw(rng).quantile for _ in range(DRAWS)])
        kaplan_meier = Atoms([model.empirical().quantile], 8192)
        for row, problem in enumerate(problems):
            order = problem.decide(posterior)
            cost, rival = (problem.costs(x, truth)[0] for x in (order, problem.decide(kaplan_meier)))
            low, high = np.quantile(problem.costs(order, posterior), [0.05, 0.95])
            results[:, row, trial] = cost / least[row] - 1, rival / least[row] - 1, low <= cost <= high
    regrets, rivals, hits = results.mean(axis=1)
    ratio, errors = ratio_with_error(regrets, rivals)
    print(
        f"| {name} | {kind} | {size} | {100 * regrets.mean():.1f} ± {standard_error(regrets):.1%} | "
        f"{ratio:.2f} ± {ratio * standard_error(errors):.2f} | {hits.mean():.0%} | {warned / trials:.0%} |",
        flush=True,
    )


def shop(fractile, days, penalized, whole, seed):
    """A newsvendor whose sales were cut at `STOCK`, with or without a penalty for lost sales."""

    def simulate(x, inputs, seed):
        demand, order = inputs["demand"].sample(days), x["order"]
        cost = (1 - fractile) * order - np.minimum(order, demand) + penalized * fractile * demand
        return {"cost": cost.mean()}

    demand = np.random.default_rng(seed).gamma(6, 20 / 6, 200)
    demand = np.rint(demand) if whole else demand
    inputs = {"demand": fit(np.minimum(demand, STOCK), censored=demand >= STOCK)}
    return Study(simulate, {"order": (Integer if whole else Real)(5, 60)}, inputs, minimize="cost", seed=seed)


def call_centre(longest, seed):
    """The fewest agents who lose at most 4% of calls. No caller in the data waited more than `longest`."""

    def simulate(x, inputs, seed, calls=400):
        rng, free, lost = np.random.default_rng(seed), [0.0] * x["agents"], 0
        times = rng.exponential(20, calls).cumsum(), rng.exponential(180, calls)
        for arrival, talk, patience in np.transpose([*times, inputs["patience"].sample(calls)]).tolist():
            if free[0] - arrival > patience:
                lost += 1
            else:
                heapq.heapreplace(free, max(free[0], arrival) + talk)
        return {"lost": lost / calls}

    rng = np.random.default_rng(seed)
    patience, waits = rng.exponential(280, 400), np.minimum(rng.exponential(longest, 400), longest)
    inputs = {"patience": fit(np.minimum(patience, waits), censored=patience > waits)}
    limit = ["lost <= 0.04"]
    return Study(
        simulate, {"agents": Integer(5, 25)}, inputs, minimize="agents", outcome_constraints=limit, seed=seed
    )


def finding(result):
    return next(name for name, words in FINDINGS.items() if words in " ".join(result.warnings))


def tails(trials, seed):
    found, rng = defaultdict(Counter), np.random.default_rng(seed)
    for trial in range(trials):
        for fractile in rng.uniform([0.2, 0.6, 0.8], [0.6, 0.8, 0.97]):
            kind = (1, 30)[trial % 2], bool(trial // 2 % 2), bool(trial // 4 % 2)
            result = shop(fractile, *kind, int(rng.integers(2**31))).optimize(BUDGET)
            share = result.x["order"] / STOCK
            where = "at or above" if share >= 1 else "just below" if share > 0.85 else "well below"
            found[f"an order {where} the stock"][finding(result)] += 1
        for longest in (10, 400):
            result = call_centre(longest, int(rng.integers(2**31))).optimize(BUDGET)
            found[f"patience seen up to {longest} s"][finding(result)] += 1
    print(f"| study | {' | '.join(FINDINGS)} |\n" + "|---" * (1 + len(FINDINGS)) + "|")
    for name, counts in sorted(found.items()):
        print(f"| {name} | {' | '.join(str(counts[each]) for each in FINDINGS)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", nargs="+", type=int, default=[200])
    parser.add_argument("--cases", nargs="+", choices=SHAPES, default=CASES, metavar="CASE")
    parser.add_argument("--trials", type=int, default=36)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tails", action="store_true")
    arguments = parser.parse_args()
    if arguments.tails:
        tails(arguments.trials, arguments.seed)
        return
    print("| shape | cut by | s | regret | over Kaplan-Meier's | coverage | warned |\n" + "|---" * 7 + "|")
    for size in arguments.sizes:
        for kind in ("stock", "random"):
            for name in arguments.cases:
                compare(name, kind, size, arguments.trials, arguments.seed)


if __name__ == "__main__":
    main()
