"""The power flow as a square model: as many equations as free variables, and nothing to minimise."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.derived.setpoints import ReactiveLimits, Setpoints, setpoints_of, starting_voltages
from powerdispatch.core.part import Array
from powerdispatch.models.base import new_model
from powerdispatch.models.blocks.ac_network import add_ac_physics
from powerdispatch.models.blocks.grid import rows


def build_power_flow(case: Case) -> pyo.ConcreteModel:
    setpoints = setpoints_of(case)
    model = new_model(case)
    add_ac_physics(model, case)
    drop_limits(model)
    fix_active_power(model, case, setpoints)
    fix_voltages(model, case, setpoints)
    add_reactive_sharing(model, case, setpoints)
    model.objective = pyo.Objective(expr=0.0)
    return model


def drop_limits(model: pyo.ConcreteModel) -> None:
    """A power flow reports limits and does not enforce them. Costs play no part either."""
    for variable in (model.p_mw, model.q_mvar, model.vm_pu, model.dc_mw, model.dc_from_mvar, model.dc_to_mvar):
        variable.setlb(None)
        variable.setub(None)
    for constraint in model.component_objects(pyo.Constraint):
        if constraint is not model.p_balance and constraint is not model.q_balance:
            constraint.deactivate()


def fix_active_power(model: pyo.ConcreteModel, case: Case, setpoints: Setpoints) -> None:
    lines, slack = case.grid.dc_lines, set(setpoints.slack_units.tolist())
    for t, outputs in enumerate(setpoints.mw.tolist(), 1):
        for column, name in enumerate(case.unit_names):
            model.p_mw[name, t].value = outputs[column]
            model.p_mw[name, t].fixed = column not in slack
        for line, mw in rows(lines.number, lines.setpoint_mw):
            model.dc_mw[line, t].fix(mw)


def fix_voltages(model: pyo.ConcreteModel, case: Case, setpoints: Setpoints) -> None:
    numbers = case.grid.buses.number
    is_slack = np.isin(np.arange(len(numbers)), setpoints.slack_buses)
    for bus, vm, va, held, slack in rows(
        numbers, *starting_voltages(case, setpoints), setpoints.is_regulated, is_slack
    ):
        for t in model.periods:
            model.vm_pu[bus, t].value, model.vm_pu[bus, t].fixed = vm, held
            model.va_rad[bus, t].value, model.va_rad[bus, t].fixed = va, slack


def add_reactive_sharing(model: pyo.ConcreteModel, case: Case, setpoints: Setpoints) -> None:
    """The sources of a PV or slack bus share its Q. The others give their set-points."""
    numbers = case.grid.buses.number
    model.bus_mvar = pyo.Var(numbers[setpoints.is_regulated].tolist(), model.periods, initialize=0.0)
    outputs = [(model.q_mvar, name) for name in case.unit_names]
    outputs += [(end, line) for end in (model.dc_from_mvar, model.dc_to_mvar) for line in model.dc_lines]
    shares = {}
    for source, (bus, offset, share) in enumerate(rows(numbers[setpoints.bus], *setpoints.sharing), 1):
        variable, name = outputs[source - 1]
        for t in model.periods:
            if (bus, t) in model.bus_mvar:
                shares[source, t] = variable[name, t] == offset + share * model.bus_mvar[bus, t]
            else:
                variable[name, t].fix(float(setpoints.mvar[t - 1, source - 1]))
    model.q_sharing = pyo.Constraint(list(shares), rule=lambda _, source, t: shares[source, t])


def switch_buses(model: pyo.ConcreteModel, case: Case, t: int, limits: ReactiveLimits) -> bool:
    """After a solve, trade a fixed voltage for a fixed Q, or back. Says whether any bus changed."""
    vm_pu = np.array([model.vm_pu[bus, t].value for bus in model.buses])
    mvar = np.array([model.bus_mvar[bus, t].value if (bus, t) in model.bus_mvar else 0.0 for bus in model.buses])
    was_limited = limits.side != 0
    has_changed = limits.switch(vm_pu, mvar)
    restore_buses(model, case, t, limits, was_limited & (limits.side == 0))
    for bus, limit in rows(case.grid.buses.number[limits.side != 0], limits.mvar[limits.side != 0]):
        model.vm_pu[bus, t].unfix()
        model.bus_mvar[bus, t].fix(limit)
    return has_changed


def restore_buses(model: pyo.ConcreteModel, case: Case, t: int, limits: ReactiveLimits, which: Array) -> None:
    """Make these buses hold their voltage again."""
    for bus, setpoint in rows(case.grid.buses.number[which], limits.setpoints.vm_pu[which]):
        model.vm_pu[bus, t].fix(setpoint)
        model.bus_mvar[bus, t].unfix()


def fixed_values(model: pyo.ConcreteModel) -> list[Array]:
    """Of P and Q by period and unit, then of magnitude and angle by period and bus; NaN for what is free."""

    def read(variable: Any) -> Array:
        values = [item.value if item.fixed else np.nan for item in variable.values()]
        return np.array(values, dtype=float).reshape(-1, len(model.periods)).T

    return [read(variable) for variable in (model.p_mw, model.q_mvar, model.vm_pu, model.va_rad)]


def mismatches(model: pyo.ConcreteModel) -> Array:
    """Complex MVA by period and bus, at the model's present values."""

    def residuals(balance: Any) -> Array:
        values = [pyo.value(row.body) - row.ub for row in balance.values()]
        return np.array(values).reshape(-1, len(model.periods)).T

    return residuals(model.p_balance) + 1j * residuals(model.q_balance)
