"""A store of water as dynamic programming sees it: what its plant can give between two levels."""

from typing import Any

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.derived.turbines import Turbine
from powerdispatch.core.errors import NotApplicableError
from powerdispatch.core.hydro import WaterState, extremes
from powerdispatch.core.part import Array


class PumpedStore:
    """A rise of the store means pumping and a fall means generating, so no arc does both."""

    def __init__(self, case: Case) -> None:
        self.plant, self.hours = case.pumped_storage[0], case.hours
        self.column = case.unit_names.index(self.plant.name)

    def limits(self) -> tuple[Array, Array]:
        """Of the state, at the start and after each period."""
        plant, between = self.plant, len(self.hours) - 1
        low, high = ([plant.initial_mwh, *[end] * between, plant.target_mwh] for end in (plant.min_mwh, plant.max_mwh))
        elapsed = np.append(0.0, np.cumsum(self.hours))
        reach = plant.initial_mwh - elapsed * plant.max_mw, plant.initial_mwh + elapsed * plant.max_pump_mw
        return np.clip(reach[0], low, high), np.clip(reach[1], low, high)

    def outputs(self, t: int, before: Any, after: Any) -> tuple[Array, Array, Any]:
        """The least and the greatest output on an arc, and by how many MW the arc misses a limit of the water."""
        fall = (before - after) / self.hours[t]
        mw = np.where(fall < 0, fall / self.plant.efficiency, fall)
        return mw, mw, 0.0

    def state(self, path: Array, mw: Array) -> WaterState:
        nothing = np.empty((len(mw), 0))
        return WaterState(nothing, nothing, nothing, path[1:, None])


class Dam:
    """One reservoir and its one plant. What an arc releases and the plant does not take is spilled."""

    def __init__(self, case: Case) -> None:
        self.unit, self.lake, self.hours = case.hydro[0], case.reservoir[0], case.hours
        self.column, self.turbine = len(case.thermal), Turbine(self.unit, self.lake)
        self.inflow, self.season = case.series(self.lake.inflow), case.series(self.lake.evaporation_factor)
        self.low_mw, self.high_mw = self.unit.output_range(case.periods)
        self.max_spill = np.inf if self.lake.max_spill is None else self.lake.max_spill
        if self.unit.discharge and not self.unit.discharge.is_quadratic:
            raise NotApplicableError(f"dynamic-programming needs a quadratic discharge, which {self.unit.name} has not")
        self.mw_per_flow = self._require_rising_output()

    def limits(self) -> tuple[Array, Array]:
        lake = self.lake
        low, high = (np.append(lake.initial_volume, limit) for limit in lake.volume_range(len(self.hours)))
        low[-1], high[-1] = max(low[-1], lake.final_range[0]), min(high[-1], lake.final_range[1])
        gain = np.maximum(self.inflow, 0.0)
        for curve, factor in ((lake.evaporation, self.season), (lake.seepage, np.ones(1))):
            if curve:  # rain on the lake is negative evaporation
                ends = np.nan_to_num(extremes(curve, 0.0, high.max()), posinf=0.0, neginf=0.0)
                gain = gain + np.maximum(-np.outer(ends, factor).min(axis=0), 0.0)
        return low, np.clip(lake.initial_volume + np.append(0.0, np.cumsum(self.hours * gain)), low, high)

    def outputs(self, t: int, before: Any, after: Any) -> tuple[Array, Array, Any]:
        level, release = self._arc(t, before, after)
        least = np.maximum(self._flow(self.low_mw[t], level), self.unit.min_flow)
        most = np.fmin(self._flow(self.high_mw[t], level), self.unit.flow_range[1])
        miss = np.maximum(least - np.minimum(release, most), 0.0) + np.maximum(release - self.max_spill - most, 0.0)
        flows = (np.clip(flow, least, most) for flow in (release - self.max_spill, release))
        low, high = (self.turbine.mw(flow, level) for flow in flows)
        return low, high, miss * self.mw_per_flow

    def state(self, path: Array, mw: Array) -> WaterState:
        level, release = self._arc(np.arange(len(mw)), path[:-1], path[1:])
        flow = self._flow(mw, level)
        spill = np.clip(release - flow, 0.0, self.max_spill)
        return WaterState(flow[:, None], path[1:, None], spill[:, None], np.empty((len(mw), 0)))

    def _arc(self, t: Any, before: Any, after: Any) -> tuple[Array, Array]:
        lake = self.lake
        level = lake.end_share * after + (1 - lake.end_share) * before
        lost = self.season[t] * lake.evaporation.value(level) if lake.evaporation else 0.0
        lost = lost + (lake.seepage.value(level) if lake.seepage else 0.0)
        return level, self.inflow[t] - lost + (before - after) / self.hours[t]

    def _flow(self, mw: Any, level: Any) -> Array:
        return np.full(np.shape(level), np.inf) if np.all(np.isinf(mw)) else self.turbine.flow(mw, level)

    def _require_rising_output(self) -> float:
        """More water must give more power, at every level. Returns about how much."""
        low, high = self.limits()
        _, linear, quadratic = self.turbine.curve(np.linspace(low.min(), high.max(), 50))
        start, end = self.unit.flow_range if self.unit.output else (self.low_mw.min(), self.high_mw.max())
        slopes = np.array([linear + 2 * quadratic * x for x in (start, min(end, 1e30))])
        if np.any(slopes < 0) or not np.any(slopes > 0):
            raise NotApplicableError(f"dynamic-programming needs the output of {self.unit.name} to rise with its flow")
        usual = float(np.mean(linear + 2 * quadratic * (start + (min(end, start + 200) - start) / 2)))
        return usual if self.unit.output else 1 / usual


Store = PumpedStore | Dam


def store_of(case: Case) -> Store:
    counts = len(case.hydro), len(case.reservoir), len(case.pumped_storage)
    if counts == (0, 0, 1):
        return PumpedStore(case)
    if counts == (1, 1, 0) and case.hydro[0].reservoir:
        return Dam(case)
    raise NotApplicableError(
        "dynamic-programming takes one store: a reservoir with one hydro unit, or one pumped-storage plant"
    )
