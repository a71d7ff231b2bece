"""The water's side of a schedule as tables."""

from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.checks.water import arrivals, releases
from powerdispatch.core.case import Case
from powerdispatch.core.hydro import WaterState
from powerdispatch.core.part import Array
from powerdispatch.models.readout import Duals, duals_of, values_of
from powerdispatch.studies.shared.long_table import long_table
from powerdispatch.studies.study import Model


def read_water(model: Model, case: Case, duals: Duals) -> WaterState:
    """Like prices, the values of a period are in the money of that period. They are NaN without duals."""
    undiscount = (case.hours / case.weights)[:, None] if case.objective == "cost" else 1.0
    budgets = [model.water_budget[u.name] if u.name in model.water_budget else None for u in case.hydro]
    return WaterState(
        **{name: values_of(model.component(name), case.periods) for name in ("flow", "volume", "spill", "stored_mwh")},
        budget_value=0.0 - np.array([np.nan if row is None else duals.get(row, np.nan) for row in budgets]),
        water_value=0.0 - duals_of(model.water_balance, duals, case.periods) * undiscount,
        stored_value=0.0 - duals_of(model.storage_balance, duals, case.periods) * undiscount,
    )


def water_tables(case: Case, p_mw: Array, water: WaterState) -> dict[str, pd.DataFrame]:
    """`water`, `discharges`, `reservoirs` and `storage`, each only if the case has something to put in it."""
    tables = {}
    if case.hydro or case.reservoir:
        tables["water"] = _totals(case, water)
    if case.hydro:
        output = p_mw[:, len(case.thermal) : len(case.thermal) + len(case.hydro)]
        columns = {"name": [unit.name for unit in case.hydro], "p_mw": output, "flow": water.flow}
        tables["discharges"] = long_table(case.periods, columns)
    if case.reservoir:
        tables["reservoirs"] = _reservoirs(case, water)
    if case.pumped_storage:
        tables["storage"] = _storage(case, p_mw, water)
    return tables


def _totals(case: Case, water: WaterState) -> pd.DataFrame:
    """One row for each source of water: a unit with no reservoir, or a reservoir."""
    used = case.hours @ water.flow
    rows: list[tuple[Any, ...]] = []
    for k, unit in enumerate(case.hydro):
        if unit.reservoir is None:
            value = np.nan if water.budget_value is None else water.budget_value[k]
            available = np.nan if unit.water_volume is None else unit.water_volume
            rows.append((unit.name, "hydro", available, used[k], 0.0, value))
    received = case.hours @ arrivals(case, releases(case, water.flow, water.spill))
    for k, lake in enumerate(case.reservoir):
        kept = max(lake.final_range[0], case.series(lake.min_volume)[-1])
        available = lake.initial_volume - kept + case.hours @ case.series(lake.inflow) + received[k]
        turbined = used @ [unit.reservoir == lake.name for unit in case.hydro]
        value = np.nan if water.water_value is None else water.water_value[0, k]
        rows.append((lake.name, "reservoir", available, turbined, case.hours @ water.spill[:, k], value))
    return pd.DataFrame(rows, columns=["name", "kind", "available", "used", "spilled", "water_value"])


def _reservoirs(case: Case, water: WaterState) -> pd.DataFrame:
    lakes = case.reservoir
    levels = [lake.levels(water.volume[:, k]) for k, lake in enumerate(lakes)]
    low, high = np.transpose([lake.volume_range(case.periods) for lake in lakes], (1, 2, 0))
    evaporation, seepage = np.transpose([lake.losses(v) for lake, v in zip(lakes, levels, strict=True)], (1, 2, 0))
    heads = [lake.head.value(v) if lake.head else np.nan * v for lake, v in zip(lakes, levels, strict=True)]
    released = releases(case, water.flow, water.spill)

    def if_any(key: str, values: Any) -> Any:
        return values if any(getattr(lake, key) for lake in lakes) else None

    columns = {
        "name": [lake.name for lake in lakes],
        "start_volume": np.vstack([[lake.initial_volume for lake in lakes], water.volume[:-1]]),
        "volume": water.volume,
        "min_volume": low,
        "max_volume": high,
        "head": if_any("head", np.transpose(heads)),
        "inflow": np.transpose([case.series(lake.inflow) for lake in lakes]),
        "from_upstream": if_any("downstream", arrivals(case, released)),
        "turbined": released - water.spill,
        "spill": water.spill,
        "evaporation": if_any("evaporation", evaporation),
        "seepage": if_any("seepage", seepage),
        "water_value": water.water_value,
    }
    return long_table(case.periods, columns)


def _storage(case: Case, p_mw: Array, water: WaterState) -> pd.DataFrame:
    plants = case.pumped_storage
    output = p_mw[:, [case.unit_names.index(plant.name) for plant in plants]]
    columns = {
        "name": [plant.name for plant in plants],
        "pump_mw": np.maximum(0.0 - output, 0.0),
        "generate_mw": np.maximum(output, 0.0),
        "start_mwh": np.vstack([[plant.initial_mwh for plant in plants], water.stored_mwh[:-1]]),
        "stored_mwh": water.stored_mwh,
        "min_mwh": [plant.min_mwh for plant in plants],
        "max_mwh": [plant.max_mwh for plant in plants],
        "stored_value": water.stored_value,
    }
    return long_table(case.periods, columns)
