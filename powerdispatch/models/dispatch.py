"""Economic dispatch and optimal power flow: one problem, with three kinds of balance."""

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.derived.pieces import is_non_convex
from powerdispatch.models.base import new_model
from powerdispatch.models.blocks.balance import add_power_balance
from powerdispatch.models.blocks.non_convex import add_non_convex_costs
from powerdispatch.models.blocks.objective import add_objective
from powerdispatch.models.blocks.supply import add_supply
from powerdispatch.models.blocks.thermal import add_thermal_units


def build_dispatch(case: Case) -> pyo.ConcreteModel:
    """Least-cost output of units that all run."""
    model = new_model(case)
    add_thermal_units(model, case)
    if any(map(is_non_convex, case.thermal)):
        add_non_convex_costs(model, case)  # valve points, prohibited zones and fuels
    add_supply(model, case)  # renewables, contracts and unserved energy
    add_power_balance(model, case)  # copper plate, Kron losses, areas, or the DC or AC network
    add_objective(model, case)
    return model
