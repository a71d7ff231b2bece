"""What a policy does on its simulated paths, as tables."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.core.derived.scenarios import ScenarioTree
from powerdispatch.core.derived.water_sizes import water_sizes
from powerdispatch.core.hydro import WaterState
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies.annual.year_tables import month_table, year_tables
from powerdispatch.studies.shared.long_table import long_table

VOLUMES_VALUED = 21  # the points on each curve of `water_values`
_PERCENTILES = (5, 25, 50, 75, 95)
_MISSED = 1e-6


@dataclass(frozen=True)
class Paths:
    """Every array of the schedule and the water has a first axis more than usual, which runs over the paths."""

    schedule: Schedule
    water: WaterState
    costs: Array


def policy_tables(
    tree: ScenarioTree, paths: Paths, mean: Schedule, water_value: Array | None, **summary: Any
) -> dict[str, pd.DataFrame]:
    """The usual tables hold means over the paths. `summary` adds columns to `policy`."""
    case, water = tree.case, paths.water
    volumes = water.volume[:, case.month_ends]
    misses = tree.misses(volumes[:, -1])
    missed = (misses > _MISSED * np.array(list(water_sizes(case).volume.values()))).any(axis=1)
    cost, half_width, penalties = (
        float(tree.mean(paths.costs)),
        tree.half_width(paths.costs),
        misses @ tree.shortfall_prices,
    )
    summary |= {
        "simulated_cost": cost,
        "cost_low": cost - half_width,
        "cost_high": cost + half_width,
        "paths": len(paths.costs),
        "shortfall_cost": float(tree.mean(penalties)),
        "shortfall_probability": float(tree.mean(missed)),
    }
    each = {"probability": tree.path_weights, "cost": paths.costs, "shortfall_cost": penalties}
    return {
        "policy": pd.DataFrame([summary]),
        **_mean_tables(tree, paths, mean, water_value),
        "level_quantiles": _quantiles(tree, volumes),
        "paths": pd.DataFrame({"path": np.arange(1, len(volumes) + 1), **each}),
        **_path_tables(tree, paths),
    }


def _mean_tables(tree: ScenarioTree, paths: Paths, mean: Schedule, value: Array | None) -> dict[str, pd.DataFrame]:
    case, water = tree.case, paths.water
    inflows = np.repeat(tree.mean(tree.path_inflows), case.blocks, axis=0).T
    lakes = [lake.replace(inflow=inflow) for lake, inflow in zip(case.reservoir, inflows, strict=True)]
    means = {name: tree.mean(getattr(water, name)) for name in ("flow", "volume", "spill")}
    costs = [tree.mean(unit.cost_per_hour(paths.schedule.p_mw[..., k])) for k, unit in enumerate(case.units)]
    mean_water = replace(water, **means, water_value=value)
    return year_tables(case.replace(reservoir=lakes), mean, mean_water, np.column_stack(costs))


def _quantiles(tree: ScenarioTree, volumes: Array) -> pd.DataFrame:
    order = np.argsort(volumes, axis=0)
    ranked, reached = np.take_along_axis(volumes, order, axis=0), np.cumsum(tree.path_weights[order], axis=0)
    columns: dict[str, Any] = {"name": [lake.name for lake in tree.case.reservoir]}
    for percent in _PERCENTILES:
        columns[f"p{percent:02}"] = np.where(reached >= percent / 100 - 1e-9, ranked, np.inf).min(axis=0)
    return month_table(tree.case, columns)


def _path_tables(tree: ScenarioTree, paths: Paths) -> dict[str, pd.DataFrame]:
    case, water = tree.case, paths.water
    lakes = {
        "name": [lake.name for lake in case.reservoir],
        "scenario": tree.paths[..., None] + 1,
        "inflow": tree.path_inflows,
        "volume": water.volume[:, case.month_ends],
        "spill": np.moveaxis(case.monthly_mean(np.moveaxis(water.spill, 0, -1)), -1, 0),
    }
    tables = {
        "path_units": _by_path(tree, case.periods, {"name": case.unit_names, "p_mw": paths.schedule.p_mw}),
        "path_reservoirs": _by_path(tree, case.months, lakes),
    }
    if areas := paths.schedule.areas:
        ties = {"tie": np.arange(1, len(case.tie) + 1), "forward_mw": areas.forward_mw, "reverse_mw": areas.reverse_mw}
        tables["path_ties"] = _by_path(tree, case.periods, ties)
    return tables


def _by_path(tree: ScenarioTree, steps: int, columns: dict[str, Any]) -> pd.DataFrame:
    """The first column holds the names; the others run over paths, `steps` periods or months, and names."""
    rows = len(tree.paths) * steps
    (key, names), *others = columns.items()
    flat = {name: values.reshape(rows, values.shape[-1]) for name, values in others}
    table = long_table(rows, {key: np.array(names, dtype=object if key == "name" else int), **flat})
    path, step = np.divmod(table["period"] - 1, steps)
    table.insert(0, "path", path + 1)
    return table.assign(period=(step + 1) * (tree.case.periods // steps))


def water_value_table(tree: ScenarioTree, curves: list[tuple[int, str, Array, Array]]) -> pd.DataFrame:
    """From (month counted from 0, reservoir, volumes, discounted values), in the money of that month."""
    undiscount = (tree.case.hours / tree.case.weights)[tree.case.month_ends]
    rows = [
        (m + 1, name, volume, value + 0.0)
        for m, name, volumes, values in curves
        for volume, value in zip(volumes.tolist(), (values * undiscount[m]).tolist(), strict=True)
    ]
    return pd.DataFrame(rows, columns=["month", "name", "volume", "water_value"])
