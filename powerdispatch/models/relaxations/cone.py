"""The second-order cone relaxation of a study on an AC network, with what the user has added to that study."""

import math
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import identify_variables, replace_expressions

from powerdispatch.core.case import Case
from powerdispatch.models.base import finite, new_model, origin_of, seal
from powerdispatch.models.blocks.cone_network import add_cone_network, voltage_limits
from powerdispatch.models.blocks.grid import rows
from powerdispatch.models.blocks.hydro import add_hydro_system
from powerdispatch.models.blocks.objective import add_objective
from powerdispatch.models.blocks.supply import add_supply
from powerdispatch.models.blocks.thermal import add_thermal_units
from powerdispatch.models.edits import added_constraints, is_convex

# Each is a convex set, whatever the curvature of the function that describes it.
CONES = ("cone", "from_limit", "to_limit")


def build_cone_relaxation(case: Case, original: pyo.ConcreteModel | None = None) -> pyo.ConcreteModel:
    """Every schedule that is feasible on the AC network is feasible here, at the same cost."""
    model = new_model(case)
    add_thermal_units(model, case)
    if case.hydro or case.pumped_storage:
        add_hydro_system(model, case)
    add_supply(model, case)
    add_cone_network(model, case, _voltages(case, original))
    add_objective(model, case)
    return seal(model, "relaxation")


def _voltages(case: Case, original: pyo.ConcreteModel | None) -> dict[tuple[int, int], tuple[float, float]]:
    limits = rows(case.grid.buses.number, *voltage_limits(case))
    voltages = {(bus, t + 1): (low, high) for bus, low, high in limits for t in range(case.periods)}
    for index, voltage in original.vm_pu.items() if original is not None else ():
        voltages[index] = _narrowed(voltages[index], voltage)
    return voltages


def _narrowed(limits: tuple[float | None, float | None], variable: Any) -> tuple[float, float]:
    own = (variable.value, variable.value) if variable.fixed else variable.bounds
    lows, highs = ([limit for limit in pair if limit is not None] for pair in zip(limits, own, strict=True))
    return max(lows, default=-math.inf), min(highs, default=math.inf)


def carry_over_edits(original: pyo.ConcreteModel, relaxed: pyo.ConcreteModel) -> list[str]:
    """Copy the user's bounds and constraints. Returns the names of the constraints that are not convex here.

    A variable that the relaxation lacks, such as an angle, gets a stand-in that only its own bounds hold.
    """
    swaps: dict[int, Any] = {}
    for name in origin_of(original).own_components:
        theirs, ours = original.component(name), relaxed.component(name)
        if theirs is not None and ours is not None and theirs.ctype is ours.ctype:
            for index, item in theirs.items() if theirs.ctype in (pyo.Var, pyo.Expression) else ():
                swaps[id(item)] = ours[index]
                if theirs.ctype is pyo.Var:
                    ours[index].bounds = tuple(map(finite, _narrowed(ours[index].bounds, item)))
    relaxed.stand_in, relaxed.carried_over = pyo.VarList(), pyo.ConstraintList()
    not_convex = []
    for constraint in added_constraints(original):
        for variable in identify_variables(constraint.body):
            if id(variable) not in swaps:
                swaps[id(variable)] = stand_in = relaxed.stand_in.add()
                stand_in.bounds = tuple(map(finite, _narrowed((None, None), variable)))
                stand_in.set_value(variable.value, skip_validation=True)
        copy = relaxed.carried_over.add((constraint.lb, replace_expressions(constraint.body, swaps), constraint.ub))
        if not is_convex(copy):
            not_convex.append(constraint.name)
    return not_convex
