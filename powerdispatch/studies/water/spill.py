"""Water that is worth nothing may be spilled at any time. An operator keeps it until the reservoir is full."""

from dataclasses import replace

import numpy as np

from powerdispatch.checks.water import arrivals, releases
from powerdispatch.core.case import Case
from powerdispatch.core.hydro import Reservoir, WaterState
from powerdispatch.core.part import Array
from powerdispatch.core.river import upstream_first


def spill_late(case: Case, water: WaterState) -> WaterState:
    """The same flows through the turbines, with as little spill, as late, as will do.

    Reservoirs whose level sets an output or a loss are left alone, and so is spill that is needed downstream.
    """
    for lake in upstream_first(case):
        if water.spill[:, case.reservoir.index(lake)].any():
            water = _held_back(case, water, lake) or water
    return water


def _held_back(case: Case, water: WaterState, first: Reservoir) -> WaterState | None:
    """Changes one reservoir and those below it; None if one of them cannot take it."""
    volume, spill = water.volume.copy(), water.spill.copy()
    position = {lake.name: k for k, lake in enumerate(case.reservoir)}
    name: str | None = first.name
    while name:
        k, lake = position[name], case.reservoir[position[name]]
        follows_level = any(unit.reservoir == name and unit.depends_on_level for unit in case.hydro)
        if follows_level or lake.evaporation or lake.seepage or lake.spill_cost:
            return None
        released = releases(case, water.flow, spill)
        gain = case.hours * (case.series(lake.inflow) + (arrivals(case, released) - released + spill)[:, k])
        low, high = (np.array(limit) for limit in lake.volume_range(case.periods))
        low[-1], high[-1] = max(low[-1], lake.final_range[0]), min(high[-1], lake.final_range[1])
        most = case.hours * (np.inf if lake.max_spill is None else lake.max_spill)
        volume[:, k], spilled = _fullest(lake.initial_volume, gain, high, most)
        margin = 1e-8 * max(float(volume[:, k].max()), float(np.abs(gain).max()))
        if np.any(volume[:, k] < low - margin) or np.any(spilled > most + margin):
            return None
        spill[:, k], name = np.minimum(spilled, most) / case.hours, lake.downstream
    return replace(water, volume=volume, spill=spill)


def _fullest(first: float, gain: Array, high: Array, most_spilled: Array) -> tuple[Array, Array]:
    ceiling = high.copy()
    for t in range(len(gain) - 1, 0, -1):
        ceiling[t - 1] = min(ceiling[t - 1], ceiling[t] - gain[t] + most_spilled[t])
    unspilled = first + np.cumsum(gain)
    spilled_so_far = np.maximum.accumulate(np.maximum(unspilled - ceiling, 0.0))
    return unspilled - spilled_so_far, np.diff(spilled_so_far, prepend=0.0)
