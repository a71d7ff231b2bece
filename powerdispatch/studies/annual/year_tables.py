"""A year's schedule as tables: power by load block, water and money by month."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.classical.reservoir.lattice import Trajectory, best_states
from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.hydro import WaterState
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies.shared.long_table import long_table
from powerdispatch.studies.shared.tables import schedule_tables
from powerdispatch.studies.water.tables import water_tables

_STATES_DRAWN = 32


def year_tables(
    case: MonthlyCase, schedule: Schedule, water: WaterState, unit_costs: Array | None = None
) -> dict[str, pd.DataFrame]:
    """`unit_costs`, per hour by period and unit, are for a mean schedule, whose cost is not the mean cost."""
    columns = None if unit_costs is None else {"cost_per_hour": unit_costs}
    tables = schedule_tables(case, schedule, unit_columns=columns) | water_tables(case, schedule.p_mw, water)
    return in_months(case, tables)


def in_months(case: MonthlyCase, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """From the tables of a schedule by period."""
    periods = tables["periods"].copy()
    periods.insert(1, "month", np.arange(case.periods) // case.blocks + 1)
    if case.load_block:
        periods.insert(2, "block", [block.name for block in case.load_block] * case.months)
    monthly = {"reservoirs": _by_month(case, tables["reservoirs"]), "months": _months(case, periods)}
    return {**tables, "periods": periods, **monthly}


def month_table(case: MonthlyCase, columns: dict[str, Any]) -> pd.DataFrame:
    """From arrays by month and name. A month's `period` is its last."""
    table = long_table(case.months, columns)
    table.insert(1, "month", table["period"])
    return table.assign(period=table["month"] * case.blocks)


def _by_month(case: MonthlyCase, reservoirs: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, Any] = {"name": [lake.name for lake in case.reservoir]}
    for name in reservoirs.columns.drop(["period", "name"]):
        values = reservoirs[name].to_numpy(dtype=float).reshape(case.periods, -1)
        at_one_time = case.by_month(values)[:, 0 if name == "start_volume" else -1]
        columns[name] = at_one_time if name.endswith("volume") else case.monthly_mean(values)
    return month_table(case, columns)


def _months(case: MonthlyCase, periods: pd.DataFrame) -> pd.DataFrame:
    months: dict[str, Any] = {"month": np.arange(1, case.months + 1)}
    if case.period_labels:
        suffix = f" {case.load_block[0].name}" if case.load_block else ""
        months["label"] = [label.removesuffix(suffix) for label in case.period_labels[:: case.blocks]]
    means = {name: case.monthly_mean(periods[name].to_numpy()) for name in ("demand_mw", "price", "cost_per_hour")}
    cost = means.pop("cost_per_hour") * case.month_hours
    return pd.DataFrame(months | {"hours": case.month_hours, **means, "cost": cost})


def lattice_table(case: MonthlyCase, trajectory: Trajectory) -> pd.DataFrame:
    """The arcs that survive into a sample of each month's states, and then those of the best trajectory."""
    layers, rows = trajectory.lattice, []
    best = np.vstack([layers[0].volumes, trajectory.volumes])
    for month, (before, layer, state) in enumerate(zip(layers, layers[1:], best_states(layers)[1:], strict=False), 1):
        ranked = np.lexsort(layer.volumes.T)
        drawn = np.unique([state, *ranked[np.linspace(0, len(ranked) - 1, _STATES_DRAWN).round().astype(int)]])
        arcs = [(before.volumes[layer.parent[s]], layer.volumes[s], False) for s in drawn]
        for starts, ends, is_best in [*arcs, (best[month - 1], best[month], True)]:
            lakes = zip(case.reservoir, starts.tolist(), ends.tolist(), strict=True)
            rows += [(month, lake.name, start, end, is_best) for lake, start, end in lakes]
    return pd.DataFrame(rows, columns=["month", "name", "start_volume", "volume", "best"]).drop_duplicates(
        ignore_index=True
    )
