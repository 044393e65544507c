"""A service desk with one queue, where customers give up if it is long."""

import simpy


def simulate(x, inputs, seed, customers=300, longest_queue=8):
    env = simpy.Environment()
    booths = simpy.Resource(env, capacity=x["booths"])
    waits = []

    def customer(arrival, service):
        yield env.timeout(arrival)
        if len(booths.queue) < longest_queue:
            with booths.request() as turn:
                yield turn
                waits.append(env.now - arrival)
                yield env.timeout(service)

    for arrival in inputs["gap"].sample(customers).cumsum():
        env.process(customer(arrival, inputs["service"].sample()))
    env.run()
    return {"booths": x["booths"], "wait": sum(waits) / len(waits), "lost": 1 - len(waits) / customers}
