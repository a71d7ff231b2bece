"""Spinning reserve."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.derived.switching import reserve_required
from powerdispatch.models.base import Limit, describe_limit


def add_reserve(model: pyo.ConcreteModel, case: Case) -> None:
    """What running thermal units could add, with the hydro units' room below `max_mw`, covers the requirement."""
    fixed = case.series(case.reserve_mw).tolist()
    tops = {unit.name: case.series(unit.max_mw).tolist() for unit in case.hydro if unit.max_mw is not None}
    needed = [t for t, mw in zip(model.periods, reserve_required(case), strict=True) if mw > 0 or case.reserve_fraction]

    @model.Constraint(needed)
    def reserve(m: Any, t: int) -> Any:
        held = [m.headroom_mw[g, t] - m.above_min_mw[g, t] for g in m.thermal_units]
        held += [top[t - 1] - m.p_mw[name, t] for name, top in tops.items()]
        if not held:
            return pyo.Constraint.Skip  # the screen has refused any requirement above zero
        return pyo.quicksum(held) >= fixed[t - 1] + case.reserve_fraction * total_demand(m, t)

    describe_limit(model.reserve, Limit("the spinning reserve in period {0}", size=0.5))


def total_demand(model: Any, t: int) -> Any:
    """In terms of the parameters that a user may change."""
    if model.component("load_mw") is not None:
        return sum(model.load_mw[bus, t] for bus in model.buses)
    if model.component("area_demand_mw") is not None:
        return sum(model.area_demand_mw[area, t] for area in model.areas)
    return model.demand_mw[t]
