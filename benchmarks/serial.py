"""Compare ways to treat dependent demand, on a base stock that needs no search.

    python -m benchmarks.serial [--trials 40] [--sizes 100 500]
    python -m benchmarks.serial --restaurant yaz_restaurant_demand.csv

The stock covers six days' demand, and a unit short costs nine times a unit left over. A trial picks the
stock with the least posterior-mean cost. Its regret is that stock's true cost over the least, less 1. The
interval is the central 90% of the draws' costs. The block bootstrap joins circular blocks of two weeks.
"""

import argparse
import zlib

import numpy as np

from benchmarks.input_models import ratio_with_error, standard_error
from benchmarks.processes import HELD_OUT, PROCESSES
from inputmodels import fit, read_column
from inputmodels.serial import SerialInput
from simulators.replication.streams import open_stream

LEAD_TIME, FRACTILE, BLOCK = 6, 0.9, 14
DRAWS, DAYS, TRUE_DAYS = 80, 10_000, 500_000
METHODS = ("serial", "independent", "block bootstrap")
DISHES = ("calamari", "fish", "shrimp", "chicken", "koefte", "lamb", "steak")


def totals(days):
    """Return the demand over each stretch of the lead time, along the last axis."""
    sums = np.cumsum(days, axis=-1, dtype=float)
    return sums[..., LEAD_TIME:] - sums[..., :-LEAD_TIME]


def cost(stock, demand):
    return ((demand - stock) * (FRACTILE - (demand < stock))).mean(axis=-1)


def decide(data, rng):
    """Yield each method's stock, and its cost under each of the method's draws."""
    independent = fit(data)
    for model in (SerialInput(independent), independent):  # the first is fit(data, serial=True)
        days = [open_stream(model.draw(rng), int(rng.integers(2**62))).sample(DAYS) for _ in range(DRAWS)]
        demand = totals(days)
        stock = np.quantile(demand[:, ::LEAD_TIME], FRACTILE)
        yield stock, cost(stock, demand)
    starts = rng.integers(len(data), size=(400, -(-len(data) // BLOCK), 1))
    demand = totals(data[(starts + np.arange(BLOCK)).reshape(400, -1)[:, : len(data)] % len(data)])
    stock = np.quantile(demand, FRACTILE)
    yield stock, cost(stock, demand)


def compare(name, sizes, trials, seed):
    long_run = PROCESSES[name](TRUE_DAYS, np.random.default_rng([seed, zlib.crc32(name.encode())]))
    truth, correlation = totals(long_run), np.corrcoef(long_run[1:], long_run[:-1])[0, 1]
    least = cost(np.quantile(truth, FRACTILE), truth)
    for size in sizes:
        regrets, hits, lows = np.zeros((3, len(METHODS), trials))
        for trial in range(trials):
            rng = np.random.default_rng([seed, zlib.crc32(name.encode()), size, trial])
            for row, (stock, costs) in enumerate(decide(PROCESSES[name](size, rng), rng)):
                true_cost, (low, high) = cost(stock, truth), np.quantile(costs, [0.05, 0.95])
                regrets[row, trial], hits[row, trial] = true_cost / least - 1, low <= true_cost <= high
                lows[row, trial] = high < true_cost
        ratios = [ratio_with_error(regrets[0], rival) for rival in regrets[1:]]
        cells = [
            name + "*" * (name in HELD_OUT),
            f"{correlation:.2f}",
            size,
            f"{100 * regrets[0].mean():.1f} ± {standard_error(regrets[0]):.1%}",
            *(f"{ratio:.2f} ± {ratio * standard_error(errors):.2f}" for ratio, errors in ratios),
            ", ".join(f"{share:.0%}" for share in hits.mean(axis=1)),
            f"{lows[0].mean():.0%}",
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def restaurant(path, sizes, seed, ahead=100):
    """Fit each dish on a stretch of days, and pay the stock's cost on the `ahead` days that follow."""
    print("| days | stretches | method | cost over independent | lead times short | cost over promised |")
    print("|---" * 6 + "|")
    dishes = [read_column(path, dish).values for dish in DISHES]
    for size in sizes:
        rng, results = np.random.default_rng([seed, size]), []
        for demand in dishes:
            for end in range(size, len(demand) - ahead + 1, ahead):
                later, scale = totals(demand[end : end + ahead]), demand.mean()
                results.append(
                    [
                        (cost(stock, later) / scale, np.mean(later > stock), costs.mean() / scale)
                        for stock, costs in decide(demand[end - size : end], rng)
                    ]
                )
        paid, short, promised = np.transpose(results)
        for row, method in enumerate(METHODS):
            ratio, errors = ratio_with_error(paid[row], paid[1])
            print(
                f"| {size} | {len(results)} | {method} | {ratio:.2f} ± {ratio * standard_error(errors):.2f} "
                f"| {short[row].mean():.0%} | {paid[row].mean() / promised[row].mean():.2f} |"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 500])
    parser.add_argument("--cases", nargs="+", choices=PROCESSES, default=list(PROCESSES), metavar="CASE")
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--restaurant", metavar="FILE", help="the YAZ restaurant's daily demand")
    arguments = parser.parse_args()
    if arguments.restaurant:
        restaurant(arguments.restaurant, arguments.sizes, arguments.seed)
        return
    rivals = f"over {METHODS[1]} | over {METHODS[2]}"
    print(f"| process | lag 1 | s | regret | {rivals} | coverage of the three | serial too low |")
    print("|---" * 8 + "|")
    for name in arguments.cases:
        compare(name, arguments.sizes, arguments.trials, arguments.seed)


if __name__ == "__main__":
    main()
