"""The AC network in polar form. Flows go straight into the bus balances, with no variables of their own."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import Limit, by_name_and_period, describe_limit, finite, set_scale
from powerdispatch.models.blocks import grid
from powerdispatch.models.blocks.ac_start import set_starting_point
from powerdispatch.models.blocks.grid import rows
from powerdispatch.models.blocks.reactive import add_capability, add_reactive_output, add_voltage_controls


def add_ac_network(model: pyo.ConcreteModel, case: Case) -> None:
    add_ac_physics(model, case)
    set_starting_point(model, case)
    add_capability(model, case)
    add_voltage_controls(model, case)
    add_mva_limits(model, case)
    grid.add_angle_limits(model, case)
    grid.add_area_exports(model, case)


def add_ac_physics(model: pyo.ConcreteModel, case: Case) -> None:
    """The variables, with their bounds, and the balance of P and Q at every bus."""
    buses = case.grid.buses
    grid.add_buses(model, case)
    add_voltages(model, case)
    add_reactive_output(model, case)
    add_taps(model, case)
    grid.add_phase_shifters(model, case)
    grid.add_dc_lines(model, case)
    add_branch_flows(model, case)
    shunts = [(bus, mw) for bus, mw in rows(buses.number, buses.shunt_mw) if mw]
    drawn = {(bus, t): mw * model.vm_pu[bus, t] ** 2 for bus, mw in shunts for t in model.periods}
    grid.add_active_balance(model, case, drawn)
    add_reactive_balance(model, case)


def add_voltages(model: pyo.ConcreteModel, case: Case) -> None:
    buses = case.grid.buses
    limits = {bus: (finite(low), finite(high)) for bus, low, high in rows(buses.number, buses.min_pu, buses.max_pu)}
    start = dict(rows(buses.number, np.clip(1.0, buses.min_pu, buses.max_pu)))
    model.vm_pu = pyo.Var(
        model.buses, model.periods, bounds=lambda _, bus, t: limits[bus], initialize=lambda _, bus, t: start[bus]
    )
    describe_limit(model.vm_pu, Limit("the voltage of bus {0} in period {1}", "pu", size=0.2 / case.grid.base_mva))


def add_taps(model: pyo.ConcreteModel, case: Case) -> None:
    controls = {int(case.grid.branches.number[control.position(case.grid)]): control for control in case.opf.tap}
    model.tap = pyo.Var(
        list(controls),
        model.periods,
        bounds=lambda _, k, t: (controls[k].min_ratio, controls[k].max_ratio),
        initialize=lambda _, k, t: (controls[k].min_ratio + controls[k].max_ratio) / 2,
    )


def add_branch_flows(model: pyo.ConcreteModel, case: Case) -> None:
    """MW and Mvar that enter each end of a pi section behind an ideal transformer.

    The series admittance g + jb is also written as y at the angle phi, which leaves one sine or cosine in each flow.
    """
    branches, base = case.grid.branches, case.grid.base_mva
    series = base / (branches.r_pu + 1j * branches.x_pu)
    admittance = series.real, series.imag + base * branches.b_pu / 2, np.abs(series), np.angle(series)
    transformer = branches.tap, np.radians(branches.shift_deg)
    vm, va, taps, shifts = (dict(each.items()) for each in (model.vm_pu, model.va_rad, model.tap, model.shift_rad))
    squared = {index: voltage**2 for index, voltage in vm.items()}
    periods = list(model.periods)
    p_from, q_from, p_to, q_to = {}, {}, {}, {}
    for k, start, end, g, b, y, phi, fixed_tap, fixed_shift in rows(
        branches.number, branches.from_bus, branches.to_bus, *admittance, *transformer
    ):
        for t in periods:
            i, j, branch = (start, t), (end, t), (k, t)
            tap, shift = taps.get(branch, fixed_tap), shifts.get(branch, fixed_shift)
            mutual = -y / tap * vm[i] * vm[j]
            forward, backward = va[i] - va[j] - (phi + shift), va[j] - va[i] - (phi - shift)
            p_from[branch] = g / tap**2 * squared[i] + mutual * pyo.cos(forward)
            q_from[branch] = -b / tap**2 * squared[i] + mutual * pyo.sin(forward)
            p_to[branch] = g * squared[j] + mutual * pyo.cos(backward)
            q_to[branch] = -b * squared[j] + mutual * pyo.sin(backward)
    model.p_from_mw = pyo.Expression(model.branches, model.periods, rule=lambda _, k, t: p_from[k, t])
    model.q_from_mvar = pyo.Expression(model.branches, model.periods, rule=lambda _, k, t: q_from[k, t])
    model.p_to_mw = pyo.Expression(model.branches, model.periods, rule=lambda _, k, t: p_to[k, t])
    model.q_to_mvar = pyo.Expression(model.branches, model.periods, rule=lambda _, k, t: q_to[k, t])


def add_reactive_balance(model: pyo.ConcreteModel, case: Case) -> None:
    buses, branches, lines = case.grid.buses, case.grid.branches, case.grid.dc_lines
    loads = by_name_and_period(model.buses, case.bus_loads[1])
    model.load_mvar = pyo.Param(model.buses, model.periods, initialize=loads, mutable=True, within=pyo.Any)
    model.dc_from_mvar = grid.dc_line_variable(model, case, lines.from_min_mvar, lines.from_max_mvar)
    model.dc_to_mvar = grid.dc_line_variable(model, case, lines.to_min_mvar, lines.to_max_mvar)

    supplied, leaving = defaultdict(list), defaultdict(list)
    for t in model.periods:
        for unit in case.units:
            supplied[unit.bus, t].append(model.q_mvar[unit.name, t])
        for bus, mvar in rows(buses.number, buses.shunt_mvar):
            if mvar:
                supplied[bus, t].append(mvar * model.vm_pu[bus, t] ** 2)
        for k, start, end in rows(lines.number, lines.from_bus, lines.to_bus):
            supplied[start, t].append(model.dc_from_mvar[k, t])
            supplied[end, t].append(model.dc_to_mvar[k, t])
        for k, start, end in rows(branches.number, branches.from_bus, branches.to_bus):
            leaving[start, t].append(model.q_from_mvar[k, t])
            leaving[end, t].append(model.q_to_mvar[k, t])

    @model.Constraint(model.buses, model.periods)
    def q_balance(m: Any, bus: int, t: int) -> Any:
        return sum(supplied[bus, t]) - sum(leaving[bus, t]) == m.load_mvar[bus, t]

    set_scale(model.q_balance, case.grid.base_mva)
    describe_limit(model.q_balance, Limit("bus {0} in period {1}", "Mvar", balance=True))


def add_mva_limits(model: pyo.ConcreteModel, case: Case) -> None:
    """P^2 + Q^2 <= rating^2 at both ends."""
    branches = case.grid.branches
    rating = {k: mva for k, mva in rows(branches.number, branches.max_mva) if mva < np.inf}

    @model.Constraint(list(rating), model.periods)
    def from_limit(m: Any, k: int, t: int) -> Any:
        return m.p_from_mw[k, t] ** 2 + m.q_from_mvar[k, t] ** 2 <= rating[k] ** 2

    @model.Constraint(list(rating), model.periods)
    def to_limit(m: Any, k: int, t: int) -> Any:
        return m.p_to_mw[k, t] ** 2 + m.q_to_mvar[k, t] ** 2 <= rating[k] ** 2

    for limit in (model.from_limit, model.to_limit):
        set_scale(limit, case.grid.base_mva**2)
        grid.set_lazy(limit, grid.NEAR_LIMIT**2)
        describe_limit(limit, Limit(grid.branch_place, "MVA", size=4, squared=True))
