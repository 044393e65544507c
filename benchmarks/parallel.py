"""What parallel runs gain, and what the loop and the journal cost. Run it on an idle machine.

    python -m benchmarks.parallel [jobs] [dask] [gap] [overhead] [--trials N] [--quick]

jobs      a whole `optimize` call with one job and with two, on a model that computes for 0.2 s
dask      the share of time that 16 Dask workers on loopback spend in a sleeping model
gap       the optimality gap of that study with batches, beside the sequential search's on the same seeds
overhead  the time of a run on a model that does nothing, for each further replication
"""

import argparse
import logging
import tempfile
import time
from functools import partial

import numpy as np

from inputmodels import fit
from optimize import Real
from studies import Study

# A newsvendor for each of two products with exponential demand, so that the true cost has a closed form.
MEAN_DEMAND = {"a": 10.0, "b": 20.0}
SHORTAGE_COST = 4.0  # of a unit; one left over costs 1
DAYS = 30
OBSERVATIONS = 200

CPU_SECONDS = 0.2
WORKERS = 16


def newsvendors(x, inputs, seed):
    left = np.array([x[name] - inputs[name].sample(DAYS) for name in MEAN_DEMAND])
    return {"cost": np.maximum(left, -SHORTAGE_COST * left).mean(axis=1).sum()}


def true_cost(x):
    return sum(
        x[name] - mean + (1 + SHORTAGE_COST) * mean * np.exp(-x[name] / mean)
        for name, mean in MEAN_DEMAND.items()
    )


def gap(x):
    return true_cost(x) - true_cost(
        {name: mean * np.log(1 + SHORTAGE_COST) for name, mean in MEAN_DEMAND.items()}
    )


def computing(x, inputs, seed):
    ends = time.thread_time() + CPU_SECONDS
    while time.thread_time() < ends:
        sum(range(10_000))
    return newsvendors(x, inputs, seed)


def sleeping(x, inputs, seed, seconds):
    began = time.time()
    time.sleep(seconds)
    return {**newsvendors(x, inputs, seed), "began": began, "ended": time.time()}


def make_study(simulate, seed, names=MEAN_DEMAND):
    rng = np.random.default_rng(seed)
    inputs = {name: fit(rng.exponential(MEAN_DEMAND[name], OBSERVATIONS), "dp") for name in names}
    return Study(simulate, {name: Real(0, 80) for name in MEAN_DEMAND}, inputs, minimize="cost", seed=seed)


def timed(study, **options):
    started = time.perf_counter()
    result = study.optimize(**options)
    return time.perf_counter() - started, result


def summary(values, digits=2):
    if len(values) == 1:
        return f"{values[0]:.{digits}f} (one trial)"
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f} ({len(values)} trials)"


def measure_jobs(args):
    options = {"budget": 24, "assessment": 0} if args.quick else {"budget": 200, "assessment": 100}
    options |= {"method": args.method, "batch": 2}
    make_study(newsvendors, 0).optimize(**options)  # so that neither side pays for the imports
    ratios = []
    for seed in range(args.trials or 3):
        (one, alone), (two, shared) = (timed(make_study(computing, seed), jobs=n, **options) for n in (1, 2))
        if (alone.x, alone.estimate) != (shared.x, shared.estimate):
            raise SystemExit(f"One job and two gave different results with seed {seed}.")
        ratios.append(one / two)
    print(f"speed-up of two jobs, with their start-up: {summary(ratios)}")


def search_options(args):
    return {
        "method": args.method,
        "budget": 100 if args.quick else args.budget,
        "assessment": 0,
        "check": False,
    }


def measure_dask(args):
    from distributed import Client, LocalCluster

    workers = 2 if args.quick else WORKERS
    model = partial(sleeping, seconds=0.02 if args.quick else args.sleep)
    options = search_options(args) | {"batch": args.batch}
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    whole, running = [], []
    with (
        LocalCluster(
            n_workers=workers, threads_per_worker=1, silence_logs=logging.CRITICAL, **loopback
        ) as cluster,
        Client(cluster) as client,
    ):
        for seed in range(args.trials or 3):
            here = make_study(newsvendors, seed).optimize(**options)
            seconds, result = timed(make_study(model, seed), cluster=client, **options)
            if result.x != here.x:
                raise SystemExit(f"Dask and one job gave different results with seed {seed}.")
            table = result.table("replications")
            busy = (table["ended"] - table["began"]).sum() / workers
            whole.append(100 * busy / seconds)
            running.append(100 * busy / (table["ended"].max() - table["began"].min()))
    print(f"{workers} Dask workers, % busy over the whole call: {summary(whole, 1)}")
    print(f"{workers} Dask workers, % busy from the first replication to the last: {summary(running, 1)}")


def measure_gap(args):
    """A result does not depend on the workers, so these runs need no cluster and no sleep."""
    seeds = range(args.trials or 20)
    sequential, batched = (
        np.array(
            [gap(make_study(newsvendors, seed).optimize(batch=n, **search_options(args)).x) for seed in seeds]
        )
        for n in (1, args.batch)
    )
    print(f"gap, sequential: {summary(sequential, 3)}")
    print(f"gap, batch={args.batch}: {summary(batched, 3)}")
    print(f"gap, paired difference: {summary(batched - sequential, 3)}")


def measure_overhead(args):
    """The difference between two budgets leaves out what a run costs once, such as its report."""
    small, large = (100, 1100) if args.quick else (1000, 11_000)

    def cost(budget, seed, journal, names):
        study = make_study(lambda x, inputs, seed: {"cost": x["a"] + seed % 7}, seed, names)
        cpu = time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            out = folder if journal else None
            took, result = timed(study, budget=budget, method="random", assessment=0, out=out)
        return np.array([took, time.process_time() - cpu, result.replications["search"]])

    cost(small, 0, True, MEAN_DEMAND)
    for label, *case in (
        ("loop", False, ()),
        ("loop and journal", True, ()),
        ("loop, journal and posterior draws of two inputs", True, MEAN_DEMAND),
    ):
        extra = [cost(large, seed, *case) - cost(small, seed, *case) for seed in range(args.trials or 5)]
        wall, cpu, count = np.transpose(extra)
        print(f"{label}, ms a replication: {summary(1000 * wall / count, 3)}")
        print(f"{label}, CPU ms a replication: {summary(1000 * cpu / count, 3)}")


PARTS = {"jobs": measure_jobs, "dask": measure_dask, "gap": measure_gap, "overhead": measure_overhead}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="all of them, if none is named")
    parser.add_argument("--trials", type=int, help="3 for jobs and dask, 20 for gap, 5 for overhead")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--budget", type=int, default=1280, help="for dask and gap")
    parser.add_argument("--batch", type=int, default=WORKERS, help="for dask and gap")
    parser.add_argument("--sleep", type=float, default=1.0, help="seconds a replication, for dask")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it runs")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    for name in args.parts or PARTS:
        PARTS[name](args)


if __name__ == "__main__":
    main()
