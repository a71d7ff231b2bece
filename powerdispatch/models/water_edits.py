"""The water that a user has set in a model since it was built."""

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import finite


def water_as_edited(model: pyo.ConcreteModel, case: Case) -> Case:
    """The case with the inflows, first volumes and water volumes that the user has since set in the model."""
    if model.component("water_volume") is None or model.component("inflow") is None:
        return case
    units, lakes = list(case.hydro), list(case.reservoir)
    for k, unit in enumerate(units):
        if unit.name in model.water_volume and model.water_volume[unit.name].value != unit.water_volume:
            units[k] = unit.replace(water_volume=float(model.water_volume[unit.name].value))
    for k, lake in enumerate(lakes):
        first = float(model.initial_volume[lake.name].value)
        inflow = [model.inflow[lake.name, t].value for t in model.periods]
        if first != lake.initial_volume or not np.array_equal(inflow, case.series(lake.inflow)):
            lakes[k] = lake.replace(initial_volume=first, inflow=inflow)
    unchanged = all(new is old for new, old in zip([*units, *lakes], [*case.hydro, *case.reservoir], strict=True))
    return case if unchanged else case.replace(hydro=units, reservoir=lakes)


def water_limits_are_as_built(model: pyo.ConcreteModel, case: Case) -> bool:
    """Whether no volume or spill has been fixed or given other bounds, and no rule of the water switched off."""
    for lake in case.reservoir:
        low, high = (limit.tolist() for limit in lake.volume_range(case.periods))
        for t, least, most in zip(model.periods, low, high, strict=True):
            volume, spill = model.volume[lake.name, t], model.spill[lake.name, t]
            limits = (volume.bounds, spill.bounds) == ((finite(least), finite(most)), (0, lake.max_spill))
            if volume.fixed or spill.fixed or not limits:
                return False
    return all(
        row.active for rule in (model.water_budget, model.water_balance, model.final_volume) for row in rule.values()
    )
