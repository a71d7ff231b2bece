"""The DC approximation of a network, with MATPOWER's conventions."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.models.base import Limit, describe_limit, set_scale
from powerdispatch.models.blocks import grid
from powerdispatch.models.blocks.grid import rows


def add_dc_network(model: pyo.ConcreteModel, case: Case) -> None:
    buses = case.grid.buses
    grid.add_buses(model, case)
    grid.add_phase_shifters(model, case)
    grid.add_dc_lines(model, case)
    add_dc_flows(model, case)
    shunts = {(bus, t): mw for bus, mw in rows(buses.number, buses.shunt_mw) if mw for t in model.periods}
    grid.add_active_balance(model, case, shunts)
    add_flow_limits(model, case)
    grid.add_angle_limits(model, case)
    grid.add_area_exports(model, case)


def add_dc_flows(model: pyo.ConcreteModel, case: Case) -> None:
    """P = (angle difference - shift) / (x * tap), with no losses."""
    network, branches = case.grid, case.grid.branches
    for position in np.flatnonzero(branches.x_pu == 0).tolist():
        raise CaseError(f"branch {network.branch_name(position)} has no reactance, which the DC network divides by")
    susceptance = network.base_mva / (branches.x_pu * branches.tap)
    columns = branches.from_bus, branches.to_bus, susceptance, np.radians(branches.shift_deg)
    data = dict(zip(model.branches, rows(*columns), strict=True))

    @model.Expression(model.branches, model.periods)
    def p_from_mw(m: Any, k: int, t: int) -> Any:
        start, end, mw_per_rad, shift = data[k]
        shift = m.shift_rad[k, t] if (k, t) in m.shift_rad else shift
        return mw_per_rad * (m.va_rad[start, t] - m.va_rad[end, t] - shift)

    model.p_to_mw = pyo.Expression(model.branches, model.periods, rule=lambda m, k, t: -m.p_from_mw[k, t])


def add_flow_limits(model: pyo.ConcreteModel, case: Case) -> None:
    branches = case.grid.branches
    rating = {k: mva for k, mva in rows(branches.number, branches.max_mva) if mva < np.inf}

    @model.Constraint(list(rating), model.periods)
    def flow_limit(m: Any, k: int, t: int) -> Any:
        return -rating[k], m.p_from_mw[k, t], rating[k]

    set_scale(model.flow_limit, case.grid.base_mva)
    describe_limit(model.flow_limit, Limit(grid.branch_place, size=2))
