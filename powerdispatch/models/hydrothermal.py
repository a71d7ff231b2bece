"""Short-term scheduling of thermal and hydro units."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import new_model
from powerdispatch.models.blocks.balance import add_power_balance
from powerdispatch.models.blocks.hydro import add_hydro_system
from powerdispatch.models.blocks.objective import add_objective
from powerdispatch.models.blocks.supply import add_supply
from powerdispatch.models.blocks.thermal import add_thermal_units


def build_hydrothermal(case: Case) -> pyo.ConcreteModel:
    """Least-cost schedule of thermal and hydro units with the water that there is."""
    model = new_model(case)
    add_thermal_units(model, case)
    add_hydro_system(model, case)  # discharge, water volumes, reservoirs and pumped storage
    add_supply(model, case)  # run-of-river plants, contracts and unserved energy
    add_power_balance(model, case)  # copper plate, Kron losses, areas, or the DC or AC network
    add_objective(model, case, _hydro_goal(model, case))
    return model


def _hydro_goal(model: pyo.ConcreteModel, case: Case) -> Any:
    if case.objective == "water":
        return pyo.quicksum(model.water_used.values())
    if case.objective == "energy":
        plants = [unit.name for unit in (*case.hydro, *case.run_of_river, *case.pumped_storage)]
        return -pyo.quicksum(model.hours[t] * model.p_mw[name, t] for name in plants for t in model.periods)
    return None
