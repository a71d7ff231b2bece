"""From a solved model back to arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.network import PeriodLoads
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import AreaState, NetworkState, Schedule
from powerdispatch.models.base import origin_of
from powerdispatch.models.blocks.curves import settle_piecewise_levels
from powerdispatch.models.water_edits import water_as_edited

Duals = Mapping[Any, float]


def values_of(component: Any, periods: int) -> Array:
    """A variable or mutable parameter indexed by (name, period), as an array by period and name."""
    return np.array([item.value for item in component.values()], dtype=float).reshape(-1, periods).T


def duals_of(constraint: Any, duals: Duals, periods: int) -> Array:
    """Likewise for the duals of a constraint; NaN where the solver gave none."""
    return np.array([duals.get(row, np.nan) for row in constraint.values()], dtype=float).reshape(-1, periods).T


def operating_cost(model: pyo.ConcreteModel) -> float:
    settle_piecewise_levels(model)
    return float(pyo.value(model.operating_cost))


def read_schedule(model: pyo.ConcreteModel, case: Case, duals: Duals) -> Schedule:
    """Prices are per MWh. Where there are several, a period's price is their mean, weighted by demand."""
    p_mw = values_of(model.p_mw, case.periods)
    per_mwh = 1 / (case.weights if case.objective == "cost" else case.hours)[:, None]
    if model.component("p_balance") is not None:
        state = _read_network(model, case, duals, per_mwh)
        return Schedule(p_mw, mean_price(state.price, case.bus_loads[0]), network=state)
    if model.component("area_balance") is not None:
        forward, reverse = values_of(model.tie_forward_mw, case.periods), values_of(model.tie_reverse_mw, case.periods)
        # Power that a free, lossless tie sends both ways at once is only the solver's indifference.
        both = np.minimum(forward, reverse) * [not (tie.loss_fraction or tie.cost_per_mwh) for tie in case.tie]
        prices = duals_of(model.area_balance, duals, case.periods) * per_mwh
        return Schedule(
            p_mw, mean_price(prices, case.area_demand), areas=AreaState(forward - both, reverse - both, prices)
        )
    return Schedule(p_mw, (duals_of(model.power_balance, duals, case.periods) * per_mwh)[:, 0])


def mean_price(prices: Any, demand: Array) -> Array:
    weights = np.maximum(demand, 0)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
    return np.sum(np.where(weights > 0, prices, 0) * weights, axis=1) / weights.sum(axis=1)


def _read_network(model: pyo.ConcreteModel, case: Case, duals: Duals, per_mwh: Array) -> NetworkState:
    def read(name: str) -> Any:
        return None if model.component(name) is None else values_of(model.component(name), case.periods)

    def setting(name: str, controls: Any, fixed: Array, unit: float = 1.0) -> Array | None:
        if not controls or model.component(name) is None:
            return None
        settings = np.tile(fixed, (case.periods, 1)).astype(float)
        settings[:, [control.position(case.grid) for control in controls]] = unit * read(name)
        return settings

    va_deg, is_ac = np.degrees(read("va_rad")), model.component("vm_pu") is not None
    return NetworkState(
        vm_pu=read("vm_pu") if is_ac else np.ones_like(va_deg),
        va_deg=va_deg,
        q_mvar=read("q_mvar"),
        price=duals_of(model.p_balance, duals, case.periods) * per_mwh,
        price_mvar=duals_of(model.q_balance, duals, case.periods) * per_mwh if is_ac else None,
        tap=setting("tap", case.opf.tap, case.grid.branches.tap),
        shift_deg=setting("shift_rad", case.opf.phase_shift, case.grid.branches.shift_deg, np.degrees(1)),
        dc_mw=read("dc_mw"),
        dc_from_mvar=read("dc_from_mvar"),
        dc_to_mvar=read("dc_to_mvar"),
    )


def case_as_edited(model: pyo.ConcreteModel) -> Case:
    """The model's case with the demand and water that the user has since set, for which the answer is audited."""
    case = water_as_edited(model, origin_of(model).case)
    if model.component("load_mw") is not None:
        mw, mvar = values_of(model.load_mw, case.periods), case.bus_loads[1]
        if model.component("load_mvar") is not None:
            mvar = values_of(model.load_mvar, case.periods)
        if not np.array_equal((mw, mvar), case.bus_loads):
            return case.replace(demand_mw=None, network=case.grid.replace(period_loads=PeriodLoads(mw, mvar)))
    elif model.component("area_demand_mw") is not None:
        demand = values_of(model.area_demand_mw, case.periods)
        if not np.array_equal(demand, case.area_demand):
            return case.replace(area=[area.replace(demand_mw=mw) for area, mw in zip(case.area, demand.T, strict=True)])
    elif model.component("demand_mw") is not None:
        demand = values_of(model.demand_mw, case.periods)[:, 0]
        if not np.array_equal(demand, case.demand):
            return case.replace(demand_mw=demand)
    return case
