"""MATPOWER's generators and costs, as the keys of thermal units."""

import math
from typing import Any

import numpy as np

from powerdispatch.core.part import Array
from powerdispatch.io.matpower.columns import PIECEWISE_LINEAR
from powerdispatch.io.matpower.source import Source


def generator_keys(source: Source, used: Array) -> list[dict[str, Any]]:
    generators, costs = source.fields["gen"][:, :16].tolist(), source.fields["gencost"].tolist()
    units = []
    for row in np.flatnonzero(used).tolist():
        unit = {"name": f"G{row + 1}"} | _machine(generators[row])
        if costs:
            unit |= _costs(costs[row])
        if len(costs) > len(generators) and (mvar_cost := curve_keys(costs[len(generators) + row])):
            unit["mvar_cost"] = mvar_cost
        units.append(unit)
    return units


def curve_keys(row: list[float]) -> dict[str, Any]:
    """A row of gencost or dclinecost, as the keys of a curve."""
    count, values = int(row[3]), row[4:]
    if row[0] == PIECEWISE_LINEAR:
        return {"points": list(zip(values[0 : 2 * count : 2], values[1 : 2 * count : 2], strict=True))}
    rising = values[:count][::-1]
    named = zip(("constant", "linear", "quadratic", "cubic"), rising, strict=False)
    return {key: value for key, value in named if value} | ({"higher_powers": rising[4:]} if any(rising[4:]) else {})


def _machine(row: list[float]) -> dict[str, Any]:
    bus, mw, mvar, max_mvar, min_mvar, voltage, _, _, max_mw, min_mw, *chart = row
    unit: dict[str, Any] = {"bus": int(bus), "min_mw": min_mw, "setpoint_mw": mw, "setpoint_mvar": mvar}
    for key, limit in (("max_mw", max_mw), ("min_mvar", min_mvar), ("max_mvar", max_mvar)):
        if math.isfinite(limit):
            unit[key] = limit
    if voltage > 0:
        unit["setpoint_pu"] = voltage
    is_load = min_mw < 0 == max_mw and (min_mvar == 0) != (max_mvar == 0)
    if is_load and math.isfinite(min_mvar + max_mvar + min_mw):
        unit["mvar_per_mw"] = (min_mvar + max_mvar) / min_mw
    if chart[0] != chart[1]:
        unit["capability"] = _capability(*chart)
    return unit


def _capability(p1: float, p2: float, q1_min: float, q1_max: float, q2_min: float, q2_max: float) -> list[Any]:
    """Q stays below the line through the two upper points, and above that through the two lower ones."""
    upper, lower = (q2_max - q1_max) / (p2 - p1), (q2_min - q1_min) / (p2 - p1)
    return [
        {"mw": -upper, "mvar": 1.0, "limit": q1_max - upper * p1},
        {"mw": lower, "mvar": -1.0, "limit": lower * p1 - q1_min},
    ]


def _costs(row: list[float]) -> dict[str, Any]:
    keys: dict[str, Any] = {"cost": curve_keys(row)}
    if row[1]:
        keys["startup"] = [{"cost": row[1]}]
    if row[2]:
        keys["shutdown_cost"] = row[2]
    return keys
