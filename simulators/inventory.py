"""An (s, S) inventory with backorders, reviewed once a period.

Decisions: `reorder_point` and `order_up_to`. Input: `demand`, a period's.
"""

from collections.abc import Generator, Mapping
from typing import Any

import simpy

from inputmodels import InputError

__all__ = ["simulate"]


def simulate(
    x: Mapping[str, Any],
    inputs: Mapping[str, Any],
    seed: int,
    *,
    order_cost: float = 100.0,
    unit_cost: float = 1.0,
    holding_cost: float = 1.0,
    backorder_cost: float = 100.0,
    cost_scale: float = 100.0,
    horizon: int = 1000,
    warm_up: int = 100,
) -> dict[str, float]:
    """Run `horizon` periods from a full shelf, and report on those after the first `warm_up`.

    Each period: below the reorder point, order up to the level, delivered at once; meet the demand;
    pay for each unit held or backordered. The outputs are means a period, and `cost` is in units of
    `cost_scale`.
    """
    if not 0 <= warm_up < horizon:
        raise InputError(f"warm_up ({warm_up}) must be at least 0 and shorter than horizon ({horizon}).")
    env = simpy.Environment()
    reorder_point, order_up_to = x["reorder_point"], x["order_up_to"]
    next_demand = inputs["demand"].sample
    orders = ordered = demanded = unmet = held = backordered = 0.0

    def store() -> Generator[simpy.Event, Any, None]:
        nonlocal orders, ordered, demanded, unmet, held, backordered
        position = order_up_to
        while True:
            if position < reorder_point and position < order_up_to:
                orders += 1
                ordered += order_up_to - position
                position = order_up_to
            demand = next_demand()
            demanded += demand
            position -= demand
            if position >= 0:
                held += position
            else:
                backordered -= position
                unmet += min(demand, -position)
            yield env.timeout(1)

    env.process(store())
    if warm_up:
        env.run(until=warm_up)
        orders = ordered = demanded = unmet = held = backordered = 0.0
    env.run(until=horizon)

    periods = horizon - warm_up
    cost = order_cost * orders + unit_cost * ordered + holding_cost * held + backorder_cost * backordered
    return {
        "cost": cost / periods / cost_scale,
        "fill_rate": 1 - unmet / demanded if demanded else 1.0,
        "stock": held / periods,
        "backorders": backordered / periods,
        "orders": orders / periods,
    }
