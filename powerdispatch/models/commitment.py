"""Unit commitment: which thermal units run, and what every unit gives."""

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import new_model
from powerdispatch.models.blocks.balance import add_power_balance
from powerdispatch.models.blocks.committed_curves import add_committed_emissions, add_fuel_cost
from powerdispatch.models.blocks.committed_output import add_output_limits, add_ramps, switch_reactive_output
from powerdispatch.models.blocks.hydro import add_hydro_system
from powerdispatch.models.blocks.objective import add_objective
from powerdispatch.models.blocks.reserve import add_reserve
from powerdispatch.models.blocks.status import add_minimum_times, add_status, add_switching_costs
from powerdispatch.models.blocks.supply import add_supply
from powerdispatch.models.blocks.timing import timings
from powerdispatch.models.commitment_edits import remember_expressions


def build_commitment(case: Case) -> pyo.ConcreteModel:
    """The problem as stated, curves and losses included. `Linearised` makes the MILP of it."""
    model, units = new_model(case), timings(case)
    add_status(model, units)
    add_minimum_times(model, units)
    add_switching_costs(model, case, units)
    add_output_limits(model, case, units)
    add_ramps(model, units)
    add_fuel_cost(model, units)
    add_committed_emissions(model, case, units)
    add_hydro_system(model, case)  # discharge, water volumes, reservoirs and pumped storage
    add_supply(model, case)  # renewables, contracts and unserved energy
    add_power_balance(model, case)  # copper plate, Kron losses, areas, or the DC or AC network
    switch_reactive_output(model, case)
    add_reserve(model, case)
    add_objective(model, case)
    remember_expressions(model)
    return model
