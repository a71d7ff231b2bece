"""A schedule as the tables that every operating study shares."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.core.case import UNIT_KINDS, Case
from powerdispatch.core.derived.costs import running_cost, unit_costs, unit_emissions
from powerdispatch.core.part import Array
from powerdispatch.core.result import Optimality, Result
from powerdispatch.core.schedule import AreaState, Schedule
from powerdispatch.studies.network.tables import network_tables
from powerdispatch.studies.shared.long_table import long_table

_BINDING = 1e-6


def result_of(case: Case, schedule: Schedule, optimality: Optimality | None) -> Result:
    """A classical method's schedule as a result."""
    return Result(optimality=optimality, cost=running_cost(case, schedule), tables=schedule_tables(case, schedule))


def schedule_tables(
    case: Case, schedule: Schedule, on: Array | None = None, unit_columns: Mapping[str, Any] | None = None
) -> dict[str, pd.DataFrame]:
    """`on` is by period and thermal unit. `unit_columns` are further arrays by period and unit."""
    p_mw = schedule.p_mw
    units = _unit_columns(case, schedule, on) | dict(unit_columns or {})
    periods: dict[str, Any] = {"period": np.arange(1, case.periods + 1)}
    if case.period_labels:
        periods["label"] = case.period_labels
    periods |= {"hours": case.hours, "demand_mw": case.demand, "losses_mw": 0.0}
    others: dict[str, pd.DataFrame] = {}
    if schedule.network:
        others, totals = network_tables(case, schedule)
        periods |= totals
    elif schedule.areas:
        others = _area_tables(case, p_mw, schedule.areas)
        periods["losses_mw"] = others["ties"]["loss_mw"].to_numpy().reshape(case.periods, len(case.tie)).sum(axis=1)
    elif case.losses and case.balance_kind == "kron":
        periods["losses_mw"] = case.losses.total(p_mw)
    if schedule.price is not None:
        periods["price"] = schedule.price
    for column in ("cost_per_hour", "emissions_per_hour"):
        if column in units:
            periods[column] = units[column].sum(axis=1)
    if schedule.iterations:
        others["iterations"] = pd.DataFrame(schedule.iterations)
    return {"units": long_table(case.periods, units), "periods": pd.DataFrame(periods), **others}


def _unit_columns(case: Case, schedule: Schedule, on: Array | None) -> dict[str, Any]:
    p_mw = schedule.p_mw
    columns: dict[str, Any] = {
        "name": case.unit_names,
        "kind": [kind for kind in UNIT_KINDS for _ in getattr(case, kind)],
    }
    if case.area:
        columns["area"] = [unit.area for unit in case.units]
    if schedule.network:
        columns["bus"] = [unit.bus for unit in case.units]
    columns["p_mw"] = p_mw
    if schedule.network and schedule.network.q_mvar is not None:
        columns["q_mvar"] = schedule.network.q_mvar
    columns["limit"] = binding_limits(case, p_mw, on)
    columns["incremental_cost"] = incremental_costs(case, p_mw)
    if case.balance_kind in ("copper-plate", "kron"):
        columns["penalty_factor"] = penalty_factors(case, p_mw)
    columns["cost_per_hour"] = unit_costs(case, p_mw, on)
    if "thermal.emissions" in case.keys_used:
        columns["emissions_per_hour"] = unit_emissions(case, p_mw, on)
    return columns


def incremental_costs(case: Case, p_mw: Array) -> Array:
    """The cost of each unit's next MWh; NaN for units that spend water and not money."""
    slopes = np.full(p_mw.shape, np.nan)
    column_of = {name: column for column, name in enumerate(case.unit_names)}
    for column, unit in enumerate(case.thermal):
        slopes[:, column] = unit.incremental_cost(p_mw[:, column] + _BINDING)
    for supply in case.supplies:
        slopes[:, column_of[supply.name]] = supply.price
    return slopes


def penalty_factors(case: Case, p_mw: Array) -> Array:
    if case.losses and case.balance_kind == "kron":
        return 1 / (1 - case.losses.incremental(p_mw))
    return np.ones(p_mw.shape)


def binding_limits(case: Case, p_mw: Array, on: Array | None = None) -> Array:
    """`min`, `max`, `ramp up`, `ramp down`, `off`, or nothing, by period and unit."""
    low, high = case.output_range
    margin = _BINDING * np.maximum(np.abs(p_mw), 10)
    previous, up, down = (
        np.array([getattr(unit, key, None) for unit in case.units], dtype=float)
        for key in ("previous_mw", "ramp_up_mw_per_hour", "ramp_down_mw_per_hour")
    )
    rise = np.diff(p_mw, axis=0, prepend=previous[None, :])
    off = np.zeros(p_mw.shape, dtype=bool)
    if on is not None:
        off[:, : len(case.thermal)] = np.logical_not(on)
    tests = {
        "off": off,
        "max": p_mw >= high - margin,
        "min": p_mw <= low + margin,
        "ramp up": rise >= np.outer(case.hours, up) - margin,
        "ramp down": -rise >= np.outer(case.hours, down) - margin,
    }
    return np.select(list(tests.values()), list(tests), "")


def _area_tables(case: Case, p_mw: Array, state: AreaState) -> dict[str, pd.DataFrame]:
    names = [area.name for area in case.area]
    output = p_mw @ np.array([[unit.area == name for name in names] for unit in case.units])
    areas = {"name": names, "demand_mw": case.area_demand, "output_mw": output, "price": state.price}
    ties = {
        "tie": np.arange(1, len(case.tie) + 1),
        "from_area": [tie.from_area for tie in case.tie],
        "to_area": [tie.to_area for tie in case.tie],
        "forward_mw": state.forward_mw,
        "reverse_mw": state.reverse_mw,
        "loss_mw": (state.forward_mw + state.reverse_mw) * np.array([tie.loss_fraction for tie in case.tie]),
    }
    return {"area_periods": long_table(case.periods, areas), "ties": long_table(case.periods, ties)}
