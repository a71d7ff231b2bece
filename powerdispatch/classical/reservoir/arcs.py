"""The arcs of the lattice: how the plants run, and what it costs, between two given sets of levels in a month."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.reservoir.peak_shaving import Spread
from powerdispatch.classical.reservoir.supply_curve import SupplyCurve
from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.derived.turbines import Turbine, turbines_of
from powerdispatch.core.derived.water_sizes import water_sizes
from powerdispatch.core.errors import NotApplicableError
from powerdispatch.core.hydro import Reservoir, WaterState
from powerdispatch.core.part import Array
from powerdispatch.core.river import upstream_first
from powerdispatch.core.schedule import Schedule

_ROUNDING = 1e-9
_SLACK_MW = 1e-7


@dataclass(frozen=True)
class Operation:
    """Arrays run over the arcs, and then over the load blocks. The dictionaries are by name."""

    cost: Array  # infinite for an arc that cannot be run
    flow: dict[str, Array]
    mw: dict[str, Array]
    spill: dict[str, Array]  # for the month as a whole
    rest_mw: Array  # what is left to the merit order


class Arcs:
    """Volumes are arrays of any shape whose last axis runs over the reservoirs. Months count from 0."""

    def __init__(self, case: MonthlyCase) -> None:
        _refuse_what_is_beyond(case)
        self.case = case
        self.position = {lake.name: k for k, lake in enumerate(case.reservoir)}
        self.lakes = upstream_first(case)
        self.inflow = np.column_stack([case.series(lake.inflow)[case.month_ends] for lake in case.reservoir])
        self.first = np.array([lake.initial_volume for lake in case.reservoir])
        self.curves = [SupplyCurve(case, t) for t in range(case.periods)]
        self.sizes = water_sizes(case)
        # Where plants share a reservoir, the one that makes the most of its water goes first.
        self._plants = sorted(turbines_of(case), key=lambda p: self.sizes.flow[p.unit.name] / self._typical_mw(p))
        self._shares = case.by_month(case.hours) / case.month_hours[:, None]
        self._room = case.by_month(case.demand - [curve.loads[0] for curve in self.curves])
        self._paid_to_take = case.by_month(np.array([curve.cheapest_load - curve.loads[0] for curve in self.curves]))

    def run(self, m: int, start: Array, end: Array, inflow: Array | None = None) -> Operation:
        """Each reservoir turbines all that it can of what it releases, and the merit order gives the rest."""
        check_clock()
        case, shares = self.case, self._shares[m]
        inflow = self.inflow[m] if inflow is None else inflow
        levels = {lake.name: _level(lake, start[..., k], end[..., k]) for k, lake in enumerate(case.reservoir)}
        floors = {p.unit.name: self._least(m, p, levels[p.lake.name]) for p in self._plants}
        rest, room = case.by_month(case.demand)[m], self._room[m] - sum(mw for _, mw in floors.values())
        arriving: dict[str | None, Any] = {}
        flows, outputs, spills = {}, {}, {}
        cost: Any = 0.0
        for lake in self.lakes:
            k, level = self.position[lake.name], levels[lake.name]
            drawn = (start[..., k] - end[..., k]) / case.month_hours[m]
            release = drawn + inflow[..., k] + arriving.get(lake.name, 0.0) - self.losses(m, lake, level)
            arriving[lake.downstream] = arriving.get(lake.downstream, 0.0) + release
            spare = release - sum(floors[p.unit.name][0] @ shares for p in self._plants_of(lake))
            # Power at a negative price is not displaced by water that can be spilled for nothing.
            kept = self._paid_to_take[m] if lake.max_spill is None and not lake.spill_cost else 0.0
            for plant in self._plants_of(lake):
                name = plant.unit.name
                (least, least_mw), (low, high) = floors[name], self._limits_mw(m, plant)
                _, most = plant.flow_range(low, np.clip(room - kept + least_mw, low, high), level[..., None])
                extra = np.clip(spare, 0.0, (most - least) @ shares)
                spread = Spread(plant, level[..., None], least, most, shares)
                flows[name] = spread.flows(np.asarray(least @ shares + extra), rest, partial(self._supply_cost, m))
                outputs[name] = mw = plant.mw(flows[name], level[..., None])
                spare, rest, room = spare - extra, rest - mw, room + least_mw - mw
                cost = cost + np.where(((mw >= low - _SLACK_MW) & (mw <= high + _SLACK_MW)).all(axis=-1), 0.0, np.inf)
            spills[lake.name] = np.maximum(spare, 0.0)
            cost = cost + self._spill_cost(m, lake, spare)
        rest = np.broadcast_to(rest, (*cost.shape, case.blocks))
        return Operation(cost + self._supply_cost(m, rest), flows, outputs, spills, rest)

    def simulate(self, volumes: Array, inflows: Array | None = None) -> tuple[Schedule, WaterState]:
        """Follows volumes by month and reservoir. Any axes before these two are kept, before that of the periods."""
        case, lead = self.case, volumes.shape[:-2]
        p_mw, price = np.zeros((*lead, case.periods, len(case.units))), np.zeros((*lead, case.periods))
        flow, spill = (np.zeros((*lead, case.periods, len(parts))) for parts in (case.hydro, case.reservoir))
        for m in range(case.months):
            start = volumes[..., m - 1, :] if m else self.first
            month = self.run(m, start, volumes[..., m, :], None if inflows is None else inflows[..., m, :])
            periods = self._periods(m)
            for column, unit in enumerate(case.hydro):
                flow[..., periods, column] = month.flow[unit.name]
                p_mw[..., periods, len(case.thermal) + column] = month.mw[unit.name]
            for name, k in self.position.items():
                spill[..., periods, k] = month.spill[name][..., None]
            for block, t in enumerate(periods):
                curve, rest = self.curves[t], month.rest_mw[..., block]
                p_mw[..., t, curve.columns], price[..., t] = curve.dispatch(rest), curve.price(rest)
        held = np.repeat(volumes, case.blocks, axis=-2)
        return Schedule(p_mw, price), WaterState(flow, held, spill, np.empty((case.periods, 0)))

    def turbine_range(self, m: int, lake: Reservoir, level: Array) -> tuple[Any, Any]:
        """The mean flow of the month with the valves closed, and with them fully open."""
        closed, opened = np.zeros(np.shape(level)), np.zeros(np.shape(level))
        for plant in self._plants_of(lake):
            low, high = self._limits_mw(m, plant)
            flows = plant.flow_range(low, np.clip(self._room[m], low, high), np.asarray(level)[..., None])
            least, most = (np.sum(flow * self._shares[m], axis=-1) for flow in flows)
            closed, opened = closed + least, opened + most
        return closed, opened

    def losses(self, m: int, lake: Reservoir, level: Any) -> Any:
        lost = lake.seepage.value(level) if lake.seepage else 0.0
        if lake.evaporation:
            season = self.case.series(lake.evaporation_factor)[self.case.month_ends[m]]
            lost = lost + season * lake.evaporation.value(level)
        return lost

    def other_end(self, m: int, lake: Reservoir, known: Any, gain: Callable[[Any], Any], backward: bool = False) -> Any:
        """The volume at the end of a month from that at its start, or `backward`, before any limit.

        `gain` is the water gained per hour before losses. Both depend on the level, so the balance is iterated.
        """
        low, high = (limit[self.case.month_ends[m]] for limit in lake.volume_range(self.case.periods))
        low, high = (0.0, np.max(lake.max_volume or np.inf)) if backward else (low, high)
        hours, other = self.case.month_hours[m] * (-1 if backward else 1), known
        for _ in range(50):
            held = np.clip(other, low, high)
            level = _level(lake, held, known) if backward else _level(lake, known, held)
            before, other = other, known + hours * (gain(level) - self.losses(m, lake, level))
            if not np.any(np.abs(other - before) > 1e-13 * self.sizes.volume[lake.name]):
                break
        return other

    def volume_range(self, m: int) -> tuple[Array, Array]:
        """By reservoir, at the end of a month. The final targets are not in it."""
        ranges = np.array([lake.volume_range(self.case.periods) for lake in self.case.reservoir])
        low, high = ranges[:, :, self.case.month_ends[m]].T
        return low, high

    def _supply_cost(self, m: int, load: Array) -> Any:
        return sum(self.case.weights[t] * self.curves[t].cost(load[..., b]) for b, t in enumerate(self._periods(m)))

    def _spill_cost(self, m: int, lake: Reservoir, spill: Array) -> Array:
        slack = _ROUNDING * self.sizes.release[lake.name]
        allowed = (spill >= -slack) & (spill <= (np.inf if lake.max_spill is None else lake.max_spill + slack))
        return np.where(allowed, lake.spill_cost * self.case.weights[self._periods(m)].sum() * spill, np.inf)

    def _least(self, m: int, plant: Turbine, level: Array) -> tuple[Array, Array]:
        low, _ = self._limits_mw(m, plant)
        flow = np.clip(plant.flow(low, level[..., None]), *plant.unit.flow_range)
        return flow, plant.mw(flow, level[..., None])

    def _limits_mw(self, m: int, plant: Turbine) -> tuple[Array, Array]:
        low, high = plant.unit.output_range(self.case.periods)
        return low[self._periods(m)], high[self._periods(m)]

    def _typical_mw(self, plant: Turbine) -> float:
        return max(float(plant.mw(self.sizes.flow[plant.unit.name], plant.lake.initial_volume)), _SLACK_MW)

    def _plants_of(self, lake: Reservoir) -> list[Turbine]:
        return [plant for plant in self._plants if plant.lake is lake]

    def _periods(self, m: int) -> range:
        return range(m * self.case.blocks, (m + 1) * self.case.blocks)


def _level(lake: Reservoir, start: Any, end: Any) -> Array:
    return np.asarray(lake.end_share * end + (1 - lake.end_share) * start)


def _refuse_what_is_beyond(case: MonthlyCase) -> None:
    if case.balance_kind != "copper-plate":
        raise NotApplicableError(f'dynamic-programming cannot handle balance = "{case.balance_kind}"')
    if not np.all(np.isfinite(case.output_range[0])):
        raise NotApplicableError("dynamic-programming needs a finite min_mw for every unit")
    for unit in case.hydro:
        if unit.discharge and not unit.discharge.is_quadratic:
            raise NotApplicableError(f"dynamic-programming needs a discharge of degree two or less for {unit.name}")
