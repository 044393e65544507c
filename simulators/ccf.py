"""A critical care facility: intensive care (ICU), coronary care (CCU) and shared intermediate care (IC).

Decisions: the beds in `icu`, `ccu` and `ic`. Inputs, in days: `interarrival`, `icu_stay`, `ccu_stay`,
`iicu_stay` and `iccu_stay` (intermediate care after each unit); and `route`, one of `ROUTES`.

A patient whose first unit is full is denied. One who finds intermediate care full keeps the first
bed, blocking it, and waits in a first-come queue.
"""

from collections import Counter
from collections.abc import Generator, Mapping
from typing import Any

import simpy

from inputmodels import InputError

__all__ = ["simulate"]

# route: (first unit, whether intermediate care follows)
ROUTES = {"icu": ("icu", False), "icu-ic": ("icu", True), "ccu": ("ccu", False), "ccu-ic": ("ccu", True)}
UNITS = ("icu", "ccu", "ic")

Process = Generator[simpy.Event, Any, None]


class Facility:
    def __init__(self, beds: Mapping[str, int], inputs: Mapping[str, Any], warm_up: float) -> None:
        self.env = simpy.Environment()
        self.inputs = inputs
        self.warm_up = warm_up
        self.free = {"icu": beds["icu"], "ccu": beds["ccu"]}  # nobody queues for these, so a count will do
        self.intermediate = simpy.Resource(self.env, beds["ic"])
        self.denied: Counter[str] = Counter()
        self.present = dict.fromkeys([*UNITS, "blocked"], 0)
        self.patient_days = dict.fromkeys(self.present, 0.0)
        self.changed_at = dict.fromkeys(self.present, warm_up)
        self.env.process(self.arrivals())

    def arrivals(self) -> Process:
        inputs = self.inputs
        while True:
            yield self.env.timeout(inputs["interarrival"].sample())
            route = inputs["route"].sample()
            if route not in ROUTES:
                raise InputError(
                    f"The route {route!r} is unknown. Label each patient one of {', '.join(ROUTES)}."
                )
            unit, goes_on = ROUTES[route]
            # Stays are drawn on arrival, for the denied too, so that every layout meets the same patients.
            stay = inputs[f"{unit}_stay"].sample()
            later_stay = inputs[f"i{unit}_stay"].sample() if goes_on else None
            if self.free[unit]:
                self.free[unit] -= 1
                self.env.process(self.patient(unit, stay, later_stay))
            elif self.env.now >= self.warm_up:
                self.denied[unit] += 1

    def patient(self, unit: str, stay: float, later_stay: float | None) -> Process:
        self.count(unit, +1)
        yield self.env.timeout(stay)
        if later_stay is None:
            self.leave(unit)
            return
        bed = self.intermediate.request()
        self.count("blocked", +1)
        yield bed
        self.count("blocked", -1)
        self.leave(unit)
        self.count("ic", +1)
        yield self.env.timeout(later_stay)
        self.count("ic", -1)
        self.intermediate.release(bed)

    def leave(self, unit: str) -> None:
        self.free[unit] += 1
        self.count(unit, -1)

    def count(self, state: str, change: int) -> None:
        """Change the number of patients in a state, and add up their days in it since the warm-up."""
        now = self.env.now
        if now > self.warm_up:
            self.patient_days[state] += self.present[state] * (now - self.changed_at[state])
            self.changed_at[state] = now
        self.present[state] += change


def simulate(
    x: Mapping[str, Any],
    inputs: Mapping[str, Any],
    seed: int,
    *,
    horizon: float = 600.0,
    warm_up: float = 300.0,
) -> dict[str, float]:
    """Run `horizon` days from an empty facility, and report on those after the first `warm_up`.

    The outputs are the denials a day, in all and by unit; each unit's share of beds in use; and the
    mean number of beds blocked by patients who wait for intermediate care.
    """
    if not 0 <= warm_up < horizon:
        raise InputError(f"warm_up ({warm_up}) must be at least 0 and shorter than horizon ({horizon}).")
    if min(x[unit] for unit in UNITS) < 1:
        raise InputError("Each of icu, ccu and ic needs at least one bed. Raise the lower bounds.")
    facility = Facility(x, inputs, warm_up)
    facility.env.run(until=horizon)
    for state in facility.present:
        facility.count(state, 0)
    days = horizon - warm_up
    return {
        "denied_per_day": facility.denied.total() / days,
        "icu_denied_per_day": facility.denied["icu"] / days,
        "ccu_denied_per_day": facility.denied["ccu"] / days,
        **{f"{unit}_occupancy": facility.patient_days[unit] / days / x[unit] for unit in UNITS},
        "blocked_beds": facility.patient_days["blocked"] / days,
    }
