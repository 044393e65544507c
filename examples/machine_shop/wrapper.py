import model

from simulators import override


def simulate(x, inputs, seed):
    life, repair = inputs["life"], inputs["repair"]
    with (
        override(model, SPARES=x["spares"], REPAIRERS=x["repairers"]),
        override(model, MEAN_LIFE=life.mean(), REPAIR_MEAN=repair.mean(), REPAIR_STD=repair.std()),
    ):
        return model.run_shop()
