"""Write the synthetic files in this folder, and the clinic's log: python examples/data/make.py"""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
rng = np.random.default_rng(1)


def arrivals(days, hourly):
    """Return Poisson arrival times on the days, at `hourly[h]` an hour."""
    times = [
        day + pd.Timedelta(seconds=int(3600 * (hour + share)))
        for day in days
        for hour, rate in hourly.items()
        for share in np.sort(rng.random(rng.poisson(rate)))
    ]
    return pd.Series(times)


def visits(days, hourly):
    arrived = arrivals(days, hourly)
    urgent = rng.random(len(arrived)) < 0.25
    minutes = rng.lognormal(np.where(urgent, 2.9, 2.3), 0.45)
    seen = arrived + pd.to_timedelta(rng.exponential(300, len(arrived)).round(), "s")
    left = seen + pd.to_timedelta((60 * minutes).round(), "s")
    return pd.DataFrame(
        {"arrived": arrived, "seen": seen, "left": left, "kind": np.where(urgent, "urgent", "routine")}
    )


def repairs():
    """A German export: Windows-1252, semicolons, decimal commas, a title and a total."""
    hours = rng.gamma(3, 1.2, 40).round(1)
    costs = (250 * hours + rng.gamma(4, 60, 40)).round(2)
    swap = str.maketrans(",.", ".,")
    lines = ["Reparaturen Mai 2024 (synthetisch)", "", "Auftrag;Stunden;Kosten"]
    for number, (hour, cost) in enumerate(zip(hours, costs, strict=True), 1):
        lines.append(f"R-{number:03};{'n/a' if number == 17 else hour};{cost:,.2f} €".translate(swap))
    lines.append(f"Summe;{hours.sum() - hours[16]:.1f};{costs.sum():,.2f} €".translate(swap))
    return "\r\n".join([*lines, ""]).encode("cp1252")


def sales():
    days = pd.date_range("2024-04-01", periods=84)
    dates = days.repeat(rng.poisson(np.resize([2, 2, 2, 3, 5, 9, 1], len(days))))
    return pd.DataFrame(
        {
            "date": dates.strftime("%d/%m/%Y"),
            "product": rng.choice(["bread", "cake"], len(dates), p=[0.7, 0.3]),
            "quantity": 1 + rng.poisson(1.5, len(dates)),
        }
    )


(HERE / "repairs.csv").write_bytes(repairs())
sales().to_csv(HERE / "sales.csv", index=False)
visits(pd.date_range("2024-05-06", periods=7), {9: 8, 10: 6, 11: 3}).to_csv(HERE / "visits.csv", index=False)
clinic = visits(pd.date_range("2024-05-06", periods=5), dict(enumerate([14, 18, 13, 9, 7, 10, 8, 5], 8)))
clinic.to_csv(HERE.parent / "clinic" / "log.csv", index=False)
