"""Water that was tidied after a solve goes back into the model, so that the model and the tables agree."""

import pyomo.core as pyo

from powerdispatch.core.hydro import WaterState


def write_water(model: pyo.ConcreteModel, water: WaterState) -> None:
    for variables, values in ((model.volume, water.volume), (model.spill, water.spill)):
        for variable, value in zip(variables.values(), values.T.ravel().tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
