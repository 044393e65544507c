"""A walk-in clinic: patients queue for a doctor. Time is in minutes from opening."""

import numpy as np
import pandas as pd
import simpy


class Exponential:
    def __init__(self, mean, random_seed=None):
        self.mean = mean
        self.rng = np.random.default_rng(random_seed)

    def sample(self, size=None):
        return self.rng.exponential(self.mean, size)


class Scenario:
    """The clinic's settings and distributions."""

    def __init__(self, n_doctors=3, open_minutes=480, random_seed=None):
        self.n_doctors = n_doctors
        self.open_minutes = open_minutes
        seeds = np.random.SeedSequence(random_seed).spawn(2)
        self.arrival_dist = Exponential(6.0, seeds[0])
        self.consult_dist = Exponential(13.0, seeds[1])


class Clinic:
    def __init__(self, scenario):
        self.scenario = scenario
        self.env = simpy.Environment()
        self.doctors = simpy.Resource(self.env, capacity=scenario.n_doctors)
        self.waits = []
        self.last_departure = 0.0

    def arrivals(self):
        while True:
            yield self.env.timeout(self.scenario.arrival_dist.sample())
            if self.env.now >= self.scenario.open_minutes:
                return
            self.env.process(self.patient(self.scenario.consult_dist.sample()))

    def patient(self, minutes):
        arrived = self.env.now
        with self.doctors.request() as request:
            yield request
            self.waits.append(self.env.now - arrived)
            yield self.env.timeout(minutes)
        self.last_departure = self.env.now

    def run(self):
        self.env.process(self.arrivals())
        self.env.run()
        overtime = max(0.0, self.last_departure - self.scenario.open_minutes)
        return pd.DataFrame(
            [{"patients": len(self.waits), "mean_wait": np.mean(self.waits), "overtime": overtime}]
        )


def single_run(scenario):
    """Simulate one day, and return its results as one row."""
    return Clinic(scenario).run()


if __name__ == "__main__":
    print(single_run(Scenario(random_seed=1)))
