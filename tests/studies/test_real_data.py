"""`dabno run` on real files, against brute force."""

import json
from pathlib import Path

import numpy as np
import pytest

from inputmodels import read_column
from studies import Study

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_reorder_policy_for_the_restaurants_steak(dabno, shared, tmp_path):
    data = shared / "data" / "yaz_restaurant_demand.csv"
    text = (EXAMPLES / "inventory" / "study.toml").read_text()
    (tmp_path / "study.toml").write_text(
        text.replace("demand.csv", data.as_posix()).replace('"units"', '"steak"')
    )
    run = dabno("run", "study.toml", "--json")
    assert "week" in run.err

    x = json.loads(run.out)["x"]
    policies = [(x["reorder_point"], x["order_up_to"])] + [
        (s, s + q) for s in range(0, 80, 3) for q in range(9, 250, 6)
    ]
    low, high = np.array(policies, dtype=float).T
    position, cost = high.copy(), np.zeros(len(policies))
    for demand in np.random.default_rng(0).choice(np.asarray(read_column(data, "steak")), 30_000):
        ordering = position < low
        position = np.where(ordering, high, position) - demand
        cost += 60 * ordering + np.maximum(0.2 * position, -5 * position)
    assert cost[0] == pytest.approx(cost.min(), rel=0.015)


def test_the_number_of_booths_at_wellington_station(dabno, shared, tmp_path):
    dabno("init", ".")
    text = (
        (tmp_path / "study.toml").read_text().replace("low = 2", "low = 1").replace("hours = 8", "hours = 2")
    )
    text = text.replace("log.csv", (shared / "data" / "wellington_ticket_booths.csv").as_posix())
    text = text.replace("seconds_since_last", "inter.arr.sec").replace("service_seconds", "Serv_time_sec")
    (tmp_path / "study.toml").write_text(text)
    x = json.loads(dabno("run", "study.toml", "--assessment=0", "--json").out)["x"]
    sweep = Study.from_file(tmp_path / "study.toml").compare([{"booths": k} for k in range(1, 11)], 60)
    assert x == min(sweep, key=lambda each: each.estimate).x
