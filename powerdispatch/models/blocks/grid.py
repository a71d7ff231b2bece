"""What the AC and the DC network share: buses, angles, phase shifters, DC lines and area exports."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.models.base import (
    Limit,
    add_cost,
    by_name_and_period,
    describe_limit,
    finite,
    over_horizon,
    set_scale,
)
from powerdispatch.models.blocks.curves import add_curves

DEGREES = math.degrees(1)
NEAR_LIMIT = 0.7


def rows(*columns: Any) -> Iterator[tuple[Any, ...]]:
    """Columns of a table as rows of plain Python numbers, which Pyomo handles fastest."""
    return zip(*(np.asarray(column).tolist() for column in columns), strict=True)


def set_lazy(limits: pyo.Constraint, fraction: float) -> None:
    """Let the solver leave out each of these limits while it is below `fraction` of its bound, as most always are."""
    model = limits.model()
    if model.component("lazy_fraction") is None:
        model.lazy_fraction = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    model.lazy_fraction.set_value(limits, fraction, expand=False)


def branch_place(case: Case, branch: int, t: int) -> str:
    return f"branch {case.grid.branch_name(case.grid.branches.number.tolist().index(branch))} in period {t}"


def angle_place(case: Case, branch: int, t: int) -> str:
    return f"the angle across {branch_place(case, branch, t)}"


def add_buses(model: pyo.ConcreteModel, case: Case) -> None:
    """Loads, and angles measured from each island's reference bus."""
    network, buses = case.grid, case.grid.buses
    model.buses = pyo.Set(initialize=buses.number.tolist())
    model.branches = pyo.Set(initialize=network.branches.number.tolist())
    loads = by_name_and_period(model.buses, case.bus_loads[0])
    model.load_mw = pyo.Param(model.buses, model.periods, initialize=loads, mutable=True, within=pyo.Any)

    island_angle = np.zeros(network.island.max() + 1)
    island_angle[network.island[network.references]] = np.radians(buses.va_deg[network.references])
    start = dict(rows(buses.number, island_angle[network.island]))
    model.va_rad = pyo.Var(model.buses, model.periods, initialize=lambda _, bus, t: start[bus])
    for bus, angle in rows(buses.number[network.references], np.radians(buses.va_deg[network.references])):
        for t in model.periods:
            model.va_rad[bus, t].fix(angle)
    set_scale(model.p_mw, network.base_mva)


def add_phase_shifters(model: pyo.ConcreteModel, case: Case) -> None:
    branches = case.grid.branches
    controls = {int(branches.number[control.position(case.grid)]): control for control in case.opf.phase_shift}
    model.shift_rad = pyo.Var(
        list(controls),
        model.periods,
        bounds=lambda _, k, t: (math.radians(controls[k].min_deg), math.radians(controls[k].max_deg)),
        initialize=lambda _, k, t: math.radians(controls[k].min_deg + controls[k].max_deg) / 2,
    )


def add_angle_limits(model: pyo.ConcreteModel, case: Case) -> None:
    branches = case.grid.branches
    limits = np.radians(branches.min_angle_deg), np.radians(branches.max_angle_deg)
    limited = {
        k: (start, end, finite(low), finite(high))
        for k, start, end, low, high in rows(branches.number, branches.from_bus, branches.to_bus, *limits)
        if math.isfinite(low) or math.isfinite(high)
    }

    @model.Constraint(list(limited), model.periods)
    def angle_limit(m: Any, k: int, t: int) -> Any:
        start, end, low, high = limited[k]
        return low, m.va_rad[start, t] - m.va_rad[end, t], high

    set_lazy(model.angle_limit, NEAR_LIMIT)
    describe_limit(model.angle_limit, Limit(angle_place, "degrees", size=0.1 / case.grid.base_mva, shown=DEGREES))


def add_dc_lines(model: pyo.ConcreteModel, case: Case) -> None:
    lines = case.grid.dc_lines
    model.dc_lines = pyo.Set(initialize=lines.number.tolist())
    model.dc_mw = dc_line_variable(model, case, lines.min_mw, lines.max_mw)
    describe_limit(model.dc_mw, Limit("DC line {0} in period {1}", size=2))
    loss = {k: (fixed, fraction) for k, fixed, fraction in rows(lines.number, lines.loss_mw, lines.loss_fraction)}

    @model.Expression(model.dc_lines, model.periods)
    def dc_delivered_mw(m: Any, k: int, t: int) -> Any:
        return (1 - loss[k][1]) * m.dc_mw[k, t] - loss[k][0]

    add_curves(model, "dc_cost_per_hour", dict(zip(model.dc_lines, case.grid.dc_line_costs, strict=False)), model.dc_mw)
    add_cost(model, "dc_line_cost", over_horizon(model, model.dc_cost_per_hour))


def dc_line_variable(model: pyo.ConcreteModel, case: Case, low: Any, high: Any) -> pyo.Var:
    limits = {k: (least, most) for k, least, most in rows(case.grid.dc_lines.number, low, high)}
    return pyo.Var(
        model.dc_lines,
        model.periods,
        bounds=lambda _, k, t: (finite(limits[k][0]), finite(limits[k][1])),
        initialize=lambda _, k, t: min(max(0.0, limits[k][0]), limits[k][1]),
    )


def active_terminals(model: pyo.ConcreteModel, case: Case, t: int) -> Iterator[tuple[int, int, Any]]:
    """(bus, far bus, MW that leave the bus) for both ends of every branch and DC line."""
    branches, lines = case.grid.branches, case.grid.dc_lines
    for k, start, end in rows(branches.number, branches.from_bus, branches.to_bus):
        yield start, end, model.p_from_mw[k, t]
        yield end, start, model.p_to_mw[k, t]
    for k, start, end in rows(lines.number, lines.from_bus, lines.to_bus):
        yield start, end, model.dc_mw[k, t]
        yield end, start, -model.dc_delivered_mw[k, t]


def add_active_balance(model: pyo.ConcreteModel, case: Case, shunt_mw: dict[tuple[int, int], Any]) -> None:
    """At each bus, output less what leaves by branches, DC lines and the shunt meets the load."""
    supplied, leaving = defaultdict(list), defaultdict(list, {key: [drawn] for key, drawn in shunt_mw.items()})
    entering_lines = defaultdict(list)
    for t in model.periods:
        for unit in case.units:
            supplied[unit.bus, t].append(model.p_mw[unit.name, t])
        for bus, _, flow in active_terminals(model, case, t):
            leaving[bus, t].append(flow)
            entering_lines[t].append(flow)

    @model.Constraint(model.buses, model.periods)
    def p_balance(m: Any, bus: int, t: int) -> Any:
        return sum(supplied[bus, t]) - sum(leaving[bus, t]) == m.load_mw[bus, t]

    model.losses_mw = pyo.Expression(model.periods, rule=lambda _, t: pyo.quicksum(entering_lines[t]))
    set_scale(model.p_balance, case.grid.base_mva)
    describe_limit(model.p_balance, Limit("bus {0} in period {1}", balance=True))


def add_area_exports(model: pyo.ConcreteModel, case: Case) -> None:
    scheduled = {export.area: case.series(export.mw).tolist() for export in case.opf.export}
    area_of = dict(rows(case.grid.buses.number, case.grid.buses.area))

    @model.Constraint(list(scheduled), model.periods)
    def area_export(m: Any, area: int, t: int) -> Any:
        crossing = [flow for bus, far, flow in active_terminals(m, case, t) if area_of[bus] == area != area_of[far]]
        if not crossing:
            raise CaseError(f"opf.export: no line joins area {area} to another")
        return sum(crossing) == scheduled[area][t - 1]

    set_scale(model.area_export, case.grid.base_mva)
    describe_limit(model.area_export, Limit("the export of area {0} in period {1}", size=2))
