"""A day at a call centre whose callers hang up when they have waited too long. It runs as a script."""

import random

import pandas as pd
import simpy


class Settings:
    agents = 6
    mean_gap = 0.9  # all times are in minutes
    mean_talk = 4.5
    mean_patience = 5.0
    warm_up = 60
    duration = 480


class CallCentre:
    def __init__(self):
        self.env = simpy.Environment()
        self.agents = simpy.Resource(self.env, capacity=Settings.agents)
        self.calls = []

    def arrivals(self):
        while True:
            yield self.env.timeout(random.expovariate(1 / Settings.mean_gap))
            talk = random.gammavariate(2, Settings.mean_talk / 2)
            patience = random.expovariate(1 / Settings.mean_patience)
            self.env.process(self.call(talk, patience))

    def call(self, talk, patience):
        arrived = self.env.now
        with self.agents.request() as agent:
            answered = agent in (yield agent | self.env.timeout(patience))
            print(f"{self.env.now:6.1f}  call {'answered' if answered else 'lost'}")
            if arrived >= Settings.warm_up:
                wait = self.env.now - arrived if answered else float("nan")
                self.calls.append({"wait": wait, "lost": not answered})
            if answered:
                yield self.env.timeout(talk)

    def run(self):
        """Return a row for each caller. One who hung up has no wait."""
        self.env.process(self.arrivals())
        self.env.run(until=Settings.warm_up + Settings.duration)
        return pd.DataFrame(self.calls, columns=["wait", "lost"])


if __name__ == "__main__":
    print(CallCentre().run().mean())
