"""Machines that break down, spares that stand in for them, and a repair crew. It runs as a script."""

import numpy as np
import pandas as pd
import simpy

MACHINES = 10
SPARES = 2
REPAIRERS = 2
MEAN_LIFE = 120.0  # all times are in hours
REPAIR_MEAN = 18.0
REPAIR_STD = 9.0
HOURS = 2000

SPARE_COST = 6.0  # all costs are per hour
REPAIRER_COST = 35.0
STANDSTILL_COST = 150.0


def repair(env, crew, shelf, hours):
    with crew.request() as repairer:
        yield repairer
        yield env.timeout(hours)
    yield shelf.put(1)


def station(env, crew, shelf, hours_worked):
    while True:
        yield shelf.get(1)
        life = np.random.exponential(MEAN_LIFE)
        hours_worked.append(min(life, HOURS - env.now))
        yield env.timeout(life)
        shape = (REPAIR_MEAN / REPAIR_STD) ** 2
        env.process(repair(env, crew, shelf, np.random.gamma(shape, REPAIR_MEAN / shape)))


def run_shop():
    env = simpy.Environment()
    crew = simpy.Resource(env, capacity=REPAIRERS)
    shelf = simpy.Container(env, init=MACHINES + SPARES)
    hours_worked = []
    for _ in range(MACHINES):
        env.process(station(env, crew, shelf, hours_worked))
    env.run(until=HOURS)
    standing = MACHINES - sum(hours_worked) / HOURS
    cost = SPARE_COST * SPARES + REPAIRER_COST * REPAIRERS + STANDSTILL_COST * standing
    return pd.Series({"cost": cost, "availability": 1 - standing / MACHINES})


if __name__ == "__main__":
    print(run_shop())
