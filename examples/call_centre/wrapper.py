from model import CallCentre, Settings

from simulators import override


def simulate(x, inputs, seed, agent_day, lost_call):
    means = {"mean_gap": inputs["gap"].mean(), "mean_talk": inputs["talk"].mean()}
    with override(Settings, agents=x["agents"], **means):
        calls = CallCentre().run()
    return {"cost": agent_day * x["agents"] + lost_call * calls["lost"].sum(), **calls}
