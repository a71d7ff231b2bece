"""Thermal units that run throughout: their cost, ramps and emissions."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import Limit, add_cost, describe_limit, over_horizon
from powerdispatch.models.blocks.curves import add_curves


def add_thermal_units(model: pyo.ConcreteModel, case: Case) -> None:
    model.thermal_units = pyo.Set(initialize=[unit.name for unit in case.thermal])
    add_curves(model, "cost_per_hour", {unit.name: unit.cost_curve for unit in case.thermal}, model.p_mw)
    add_cost(model, "fuel_cost", over_horizon(model, model.cost_per_hour))
    add_ramp_limits(model, case)
    add_emissions(model, case)


def add_ramp_limits(model: pyo.ConcreteModel, case: Case) -> None:
    """Into each period, output moves by at most the ramp rate times that period's length."""
    previous = {unit.name: unit.previous_mw for unit in case.thermal}
    up = {unit.name: unit.ramp_up_mw_per_hour for unit in case.thermal if unit.ramp_up_mw_per_hour is not None}
    down = {unit.name: unit.ramp_down_mw_per_hour for unit in case.thermal if unit.ramp_down_mw_per_hour is not None}

    def steps(units: dict[str, float]) -> list[tuple[str, int]]:
        return [(unit, t) for unit in units for t in model.periods if t > 1 or previous[unit] is not None]

    def rise(unit: str, t: int) -> Any:
        return model.p_mw[unit, t] - (model.p_mw[unit, t - 1] if t > 1 else previous[unit])

    model.ramp_up = pyo.Constraint(steps(up), rule=lambda m, unit, t: rise(unit, t) <= up[unit] * m.hours[t])
    model.ramp_down = pyo.Constraint(steps(down), rule=lambda m, unit, t: -rise(unit, t) <= down[unit] * m.hours[t])
    describe_limit(model.ramp_up, Limit("the ramp up of {0} into period {1}", size=2))
    describe_limit(model.ramp_down, Limit("the ramp down of {0} into period {1}", size=2))


def add_emissions(model: pyo.ConcreteModel, case: Case) -> None:
    curves = {unit.name: unit.emissions for unit in case.thermal if unit.emissions}
    add_curves(model, "emissions_per_hour", curves, model.p_mw)
    add_emissions_cap(model, case)


def add_emissions_cap(model: pyo.ConcreteModel, case: Case) -> None:
    model.total_emissions = pyo.Expression(expr=over_horizon(model, model.emissions_per_hour, discounted=False))
    if case.emissions_cap is not None:
        model.emissions_cap = pyo.Constraint(expr=model.total_emissions <= case.emissions_cap)
        describe_limit(model.emissions_cap, Limit("the total of emissions", unit="", size=1 + case.emissions_cap))
