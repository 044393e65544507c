"""Time `read_column` against `pandas.read_csv` on synthetic files: python -m benchmarks.reading [--scaling]

Times are CPU seconds. The readers take turns, and each turn gives one ratio. `read_csv` leaves a log's
timestamps as text, so for the logs pandas is timed a second time, going on to the same values.
"""

import argparse
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from inputmodels import InputError, read_column
from inputmodels.files.sources.grid import MAX_ROWS

ROWS = 1_000_000
DISTINCT = 100_000  # rows; a longer file repeats them


def cases():
    """Yield a name, a table, the options of `to_csv` and `read_csv`, and those of `read_column`."""
    rng = np.random.default_rng(1)
    seconds = rng.lognormal(3, 1, DISTINCT)
    start = pd.Timestamp("2024-04-01") + pd.to_timedelta(rng.integers(0, 60, DISTINCT).cumsum(), "s")
    log = pd.DataFrame(
        {
            "id": np.arange(DISTINCT),
            "ward": rng.choice(["north", "south", "east"], DISTINCT),
            "start": start,
            "end": start + pd.to_timedelta(seconds.round(), "s"),
            "seconds": seconds.round(2),
        }
    )
    column = {"column": "seconds"}
    yield "one column, whole numbers", log[["seconds"]].astype(int), {}, column
    yield "one column, 2 decimals", log[["seconds"]], {}, column
    yield "one column, 17 digits", pd.DataFrame({"seconds": seconds}), {}, column
    yield "three columns", log[["id", "ward", "seconds"]], {}, column
    yield "semicolons, decimal commas", log[["id", "ward", "seconds"]], {"sep": ";", "decimal": ","}, column
    yield "every cell quoted", log[["id", "ward", "seconds"]], {"quoting": 1}, column
    yield "a filter", log[["id", "ward", "seconds"]], {}, column | {"where": "ward = north"}
    yield "labels", log[["id", "ward", "seconds"]], {}, {"column": "ward"}
    yield "log: end minus start", log, {}, {"start": "start", "end": "end"}
    yield "log: gaps within a day", log, {}, {"column": "start", "gaps": True, "within": "day"}
    yield "log: rows a day", log, {}, {"time": "start", "per": "day"}


def pandas_durations(path):
    log = pd.read_csv(path)
    return (pd.to_datetime(log["end"]) - pd.to_datetime(log["start"])).dt.total_seconds()


def pandas_gaps(path):
    times = pd.to_datetime(pd.read_csv(path)["start"]).sort_values()
    return times.groupby(times.dt.normalize()).diff().dropna().dt.total_seconds()


def pandas_days(path):
    days = pd.to_datetime(pd.read_csv(path)["start"]).dt.normalize()
    return days.value_counts().sort_index().asfreq("D", fill_value=0)


SAME_JOB = {
    "log: end minus start": pandas_durations,
    "log: gaps within a day": pandas_gaps,
    "log: rows a day": pandas_days,
}


def write(path, table, dialect, rows):
    header, body = table.to_csv(index=False, **dialect).encode().split(b"\n", 1)
    path.write_bytes(header + b"\n" + body * (rows // DISTINCT))


def cpu_seconds(call):
    started = time.process_time()
    call()
    return time.process_time() - started


def against(ours, theirs):
    """Return two cells of the table: their mean time, and the mean ratio with its standard error."""
    ratios = ours / theirs
    return f"{theirs.mean():.3f} | {ratios.mean():.2f} ({ratios.std(ddof=1) / np.sqrt(len(ratios)):.2f})"


def compare(path, trials):
    print("| file | MB | read_column, s | read_csv, s | ratio | pandas, same job, s | ratio |")
    print("|---" * 7 + "|")
    for name, table, dialect, options in cases():
        write(path, table, dialect, ROWS)
        readers = [partial(read_column, path, **options), partial(pd.read_csv, path, **dialect)]
        if name in SAME_JOB:
            readers.append(partial(SAME_JOB[name], path))
            np.testing.assert_array_equal(readers[0]().values, readers[2]())
        times = np.array([[cpu_seconds(reader) for reader in readers] for _ in range(trials + 1)])[1:]
        ours, plain, *same_job = times.T
        last = against(ours, *same_job) if same_job else "|"
        size = path.stat().st_size / 1e6
        print(f"| {name} | {size:.0f} | {ours.mean():.3f} | {against(ours, plain)} | {last} |")


def scale(path):
    _, table, dialect, options = next(case for case in cases() if case[0] == "three columns")

    def read():
        try:
            read_column(path, **options)
        except InputError:
            return ", refused"
        return ""

    print("| rows | file, MB | seconds | peak memory, MB |\n|---|---|---|---|")
    for rows in (ROWS, 2 * ROWS, 5 * ROWS, MAX_ROWS, MAX_ROWS + ROWS):
        write(path, table, dialect, rows)
        tracemalloc.start()
        refused, peak = read(), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        size = path.stat().st_size / 1e6
        print(f"| {rows:,}{refused} | {size:.0f} | {cpu_seconds(read):.2f} | {peak / 1e6:.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--scaling", action="store_true", help="time and memory from 1 to 11 million rows")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "data.csv"
        scale(file) if arguments.scaling else compare(file, arguments.trials)
