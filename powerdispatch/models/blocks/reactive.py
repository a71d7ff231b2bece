"""Reactive power of the units, and the control of voltage."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import Limit, add_cost, add_penalty, describe_limit, over_horizon, set_scale
from powerdispatch.models.blocks.curves import add_curves


def add_reactive_output(model: pyo.ConcreteModel, case: Case) -> None:
    limits = {unit.name: unit.mvar_range for unit in case.units}
    model.q_mvar = pyo.Var(
        model.units,
        model.periods,
        bounds=lambda _, unit, t: limits[unit],
        initialize=lambda _, unit, t: min(max(0.0, limits[unit][0]), limits[unit][1]),
    )
    set_scale(model.q_mvar, case.grid.base_mva)
    describe_limit(model.q_mvar, Limit("the reactive output of {0} in period {1}", "Mvar"))
    add_curves(model, "mvar_cost_per_hour", {u.name: u.mvar_cost for u in case.units if u.mvar_cost}, model.q_mvar)
    add_cost(model, "reactive_cost", over_horizon(model, model.mvar_cost_per_hour))


def add_capability(model: pyo.ConcreteModel, case: Case) -> None:
    """What ties a unit's Q to its P: an MVA rating, a capability chart, or a constant power factor."""
    rating = {unit.name: unit.max_mva for unit in case.units if unit.max_mva}
    ratio = {unit.name: unit.mvar_per_mw for unit in case.units if unit.mvar_per_mw is not None}
    sides = {(unit.name, k): side for unit in case.units for k, side in enumerate(unit.capability, 1)}

    @model.Constraint(list(rating), model.periods)
    def unit_mva_limit(m: Any, unit: str, t: int) -> Any:
        return m.p_mw[unit, t] ** 2 + m.q_mvar[unit, t] ** 2 <= rating[unit] ** 2

    @model.Constraint(list(ratio), model.periods)
    def power_factor(m: Any, unit: str, t: int) -> Any:
        return m.q_mvar[unit, t] == ratio[unit] * m.p_mw[unit, t]

    @model.Constraint([(unit, k, t) for unit, k in sides for t in model.periods])
    def capability(m: Any, unit: str, k: int, t: int) -> Any:
        side = sides[unit, k]
        return side.mw * m.p_mw[unit, t] + side.mvar * m.q_mvar[unit, t] <= side.limit

    set_scale(model.unit_mva_limit, case.grid.base_mva**2)
    describe_limit(model.unit_mva_limit, Limit("{0} in period {1}", "MVA", squared=True))
    describe_limit(model.capability, Limit("side {1} of the capability chart of {0} in period {2}", ""))


def add_voltage_controls(model: pyo.ConcreteModel, case: Case) -> None:
    if case.opf.voltage_penalty:
        soften_voltage_limits(model, case.opf.voltage_penalty)
    if case.opf.hold_voltages:
        for bus, setpoint in case.voltage_setpoints.items():
            for t in model.periods:
                model.vm_pu[bus, t].bounds = setpoint, setpoint
                model.vm_pu[bus, t].value = setpoint


def soften_voltage_limits(model: pyo.ConcreteModel, penalty: float) -> None:
    """Voltage may leave its band, at `penalty` per hour for each pu squared."""
    model.voltage_excess_pu = pyo.Var(model.buses, model.periods, initialize=0.0)

    @model.Constraint(model.buses, model.periods)
    def voltage_band(m: Any, bus: int, t: int) -> Any:
        voltage = m.vm_pu[bus, t]
        if voltage.lb is None and voltage.ub is None:
            return pyo.Constraint.Skip
        return voltage.lb, voltage - m.voltage_excess_pu[bus, t], voltage.ub

    for voltage in model.vm_pu.values():
        voltage.bounds = 0, None
    squares = {index: penalty * excess**2 for index, excess in model.voltage_excess_pu.items()}
    add_penalty(model, "voltage_penalty", over_horizon(model, squares))
