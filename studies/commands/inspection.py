"""What `dabno inspect` finds in a file, and how a terminal shows it."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inputmodels.base import describe_frozen, tally_labels
from inputmodels.diagnostics import dependence_warnings
from inputmodels.files.inputs import arrival_rates, fit_sample, split_values
from inputmodels.files.options import OPTION_NAMES, make_options
from inputmodels.files.samples import Sample, only_column, open_table, read_sample
from inputmodels.structured import WEEKDAYS

_FILE_OPTIONS = {"sheet", "encoding", "delimiter", "header", "footer"}
_BINS = 12
_RANKED = 20_000  # observations that families are ranked on


def as_flags(message: str) -> str:
    """Spell the options that a message names as the command line does. Quoted cells stay as they are."""
    names = "|".join(OPTION_NAMES)
    joined = "|".join(name for name in OPTION_NAMES if "_" in name)
    pattern = rf"(?<!\w)'[^']*'|(?<![\w/\\.-])(?:({names})=(true)?|(?<=option )({names})\b|({joined})\b)"

    def flag(match: re.Match[str]) -> str:
        name = match[1] or match[3] or match[4]
        return f"--{name.replace('_', '-')}{' ' * bool(match[1] and not match[2])}" if name else match[0]

    return re.sub(pattern, flag, message)


def examine(path: Path, given: dict[str, Any]) -> dict[str, Any]:
    """Return the file's columns and, where the options or the file single out an input, its description."""
    options = make_options(given)
    table = open_table(path, options)
    findings: dict[str, Any] = {"file": table.grid.name, "rows": len(table.rows), "columns": []}
    for column, (name, kind) in enumerate(zip(table.names, table.kinds, strict=True)):
        examples = [row[column] for row in table.sample if column < len(row) and row[column]][:3]
        if name or examples:
            holds = {"missing": "nothing", "duration": "time"}.get(kind, kind)
            findings["columns"].append(
                {"number": column + 1, "name": name, "holds": holds, "examples": examples}
            )
    asked = {
        name for name, value in given.items() if value is not None and value is not False
    } - _FILE_OPTIONS
    only = only_column(table)
    if not asked and (only is None or table.kinds[only] == "timestamp"):
        return findings | {"notes": table.notes, "warnings": table.warnings}
    sample = read_sample(table, options)
    findings |= {"skipped": sample.log.skipped, "unit": sample.unit, "notes": sample.log.notes}
    return findings | _describe(sample)


def _describe(sample: Sample) -> dict[str, Any]:
    if sample.days is not None:
        rates = arrival_rates(sample)
        hours = [f"{hour:02}:00" for hour in range(24)]
        names = {24: hours, 7: WEEKDAYS}.get(len(rates.counts)) or [
            f"{d} {h}" for d in WEEKDAYS for h in hours
        ]
        periods = [
            {
                "period": name,
                "arrivals": int(count),
                "hours": float(hours),
                "per_hour": count / hours if hours else 0.0,
            }
            for name, count, hours in zip(names, rates.counts, rates.exposure, strict=True)
        ]
        warnings = [*sample.log.warnings, *rates.warnings]
        return {
            "count": rates.size,
            "mean": None,
            "min": None,
            "max": None,
            "rates": periods,
            "warnings": warnings,
        }
    found = _summary(sample.values)
    if sample.parts is not None or sample.columns is not None:
        parts = sample.columns or split_values(sample)
        found["parts"] = [{"name": name, **_summary(values)} for name, values in parts.items()]
        return found | {"warnings": list(fit_sample(sample, "empirical").warnings)}
    found["warnings"] = [*sample.log.warnings, *dependence_warnings(sample.values)]
    if sample.values.dtype == object:
        labels, counts = tally_labels(sample.values)
        order = np.argsort(-counts, kind="stable")
        return found | {"histogram": [{"label": labels[i], "count": int(counts[i])} for i in order]}
    return found | {"histogram": _histogram(sample.values), "families": _families(sample.values)}


def _summary(values: NDArray[Any]) -> dict[str, Any]:
    if values.dtype == object:
        return {"count": len(values), "mean": None, "min": None, "max": None}
    return {
        "count": len(values),
        "mean": float(values.mean()),
        "std": float(values.std(ddof=1)) if len(values) > 1 else 0.0,
        "min": values.min().item(),
        "median": float(np.median(values)),
        "max": values.max().item(),
    }


def _histogram(values: NDArray[Any]) -> list[dict[str, Any]]:
    """Return bins [low, high) of a round width. A long upper tail goes in one last, wider bin."""
    low, bulk, high = np.quantile(values, [0, 0.99, 1])
    top = bulk if bulk > low and high - bulk > (bulk - low) / 2 else high
    least = max((top - low) / _BINS, 1 if values.dtype.kind == "i" or top == low else 0)
    width = next(step for step in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least)) if step >= least)
    edges = width * np.arange(low // width, top // width + 2)
    edges[0] = min(edges[0], low)
    if edges[-1] < high:
        edges = np.r_[edges, width * (high // width + 1)]
    counts = np.histogram(values, edges)[0].tolist()
    return [
        {"low": a, "high": b, "count": n}
        for a, b, n in zip(edges.tolist(), edges[1:].tolist(), counts, strict=False)
    ]


def _families(values: NDArray[Any]) -> list[dict[str, Any]]:
    from inputmodels.families import rank_families

    if len(values) > _RANKED and values.dtype.kind == "f":
        values = np.sort(values)[np.linspace(0, len(values) - 1, _RANKED).astype(int)]
    fits = [fit for fit in rank_families(values) if np.isfinite(fit.aic)]
    return [{"family": f.family, "aic": f.aic, "scipy": describe_frozen(f.distribution.frozen)} for f in fits]


def _figure(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.5g}"


def _fitting(examples: list[str], width: int = 44) -> str:
    while len(examples) > 1 and len(" | ".join(examples)) > width:
        examples = examples[:-1]
    text = " | ".join(examples)
    return text if len(text) <= width else text[: width - 3] + "..."


def show(findings: dict[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    plain = console.options.ascii_only

    def printable(text: str) -> str:
        visible = "".join(char if char.isprintable() else " " for char in text)
        return visible.encode(console.encoding, "replace").decode(console.encoding)

    def table(headings: list[str], rows: list[list[str]], right: range) -> None:
        grid = Table(box=None, pad_edge=False)
        for position, heading in enumerate(headings):
            grid.add_column(heading, justify="right" if position in right else "left", overflow="fold")
        for row in rows:
            grid.add_row(*map(printable, row))
        console.print()
        console.print(grid)

    def bars(sizes: list[float]) -> list[str]:
        return [("#" if plain else "█") * int(np.ceil(36 * size / max(sizes))) for size in sizes]

    console.print(printable(f"{findings['file']}: {findings['rows']:,} rows"), style="bold", soft_wrap=True)
    for note in findings["notes"]:
        console.print(printable(note), soft_wrap=True)
    rows = [[str(c["number"]), c["name"], c["holds"], _fitting(c["examples"])] for c in findings["columns"]]
    table(["#", "column", "holds", "first values"], rows, range(1))
    console.print()
    if "count" not in findings:
        console.print("Choose one with --column, or see --help for durations, gaps and totals.")
        return
    unit = f" in {findings['unit']}" if findings["unit"] and "rates" not in findings else ""
    console.print(f"Read {findings['count']:,} values{unit}; skipped {findings['skipped']:,}.", style="bold")
    statistics = ["mean", "std", "min", "median", "max"]
    if "parts" in findings:
        rows = [
            [str(p["name"]), *(_figure(p.get(key)) for key in ["count", *statistics])]
            for p in findings["parts"]
        ]
        table(["", "count", *statistics], rows, range(1, 7))
    elif "rates" in findings:
        periods = [each for each in findings["rates"] if each["arrivals"]]
        rows = [
            [p["period"], *(_figure(p[key]) for key in ("arrivals", "hours")), f"{p['per_hour']:.2f}"]
            for p in periods
        ]
        rows = [[*row, bar] for row, bar in zip(rows, bars([p["per_hour"] for p in periods]), strict=True)]
        table(["period", "arrivals", "hours watched", "an hour", ""], rows, range(1, 4))
    else:
        if findings["mean"] is not None:
            console.print(", ".join(f"{key} {_figure(findings[key])}" for key in statistics))
        bins = findings["histogram"][:20]
        names = [
            str(b["label"]) if "label" in b else f"{_figure(b['low'])} to under {_figure(b['high'])}"
            for b in bins
        ]
        counts = [b["count"] for b in bins]
        table(
            ["value", "count", ""],
            [[a, f"{n:,}", c] for a, n, c in zip(names, counts, bars(counts), strict=True)],
            range(2),
        )
        if len(findings["histogram"]) > len(bins):
            console.print(f"and {len(findings['histogram']) - len(bins):,} rarer labels")
    if findings.get("families"):
        best = findings["families"][0]["aic"]
        short = [
            re.sub(r"\d+\.\d+", lambda m: _figure(float(m[0])).replace(",", ""), f["scipy"])
            for f in findings["families"]
        ]
        rows = [
            [f["family"], f"{f['aic'] - best:,.1f}", text]
            for f, text in zip(findings["families"], short, strict=True)
        ]
        table(["family", "AIC above the best", "in SciPy"], rows, range(1, 2))
