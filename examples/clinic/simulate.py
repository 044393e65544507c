from model import Scenario, single_run


def simulate(x, inputs, seed, doctor_cost=600, minute_cost=1.0):
    scenario = Scenario(n_doctors=x["doctors"], random_seed=seed)
    scenario.arrival_dist = inputs["arrivals"].starting_at(hour=8)
    scenario.consult_dist = inputs["consultation"]
    day = single_run(scenario)
    day["cost"] = doctor_cost * x["doctors"] + minute_cost * day["patients"] * day["mean_wait"]
    return day
