"""Reservoirs, alone or in cascade: what they hold, and what flows in and out."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.derived.water_sizes import WaterSizes
from powerdispatch.core.hydro import Reservoir
from powerdispatch.models.base import Limit, add_cost, by_name_and_period, describe_limit, finite, set_scale
from powerdispatch.models.blocks.curves import polynomial

# For the solver, a reservoir's usual release counts like the output of a unit of this size.
_USUAL_MW = 100.0


def add_reservoirs(model: pyo.ConcreteModel, case: Case, sizes: WaterSizes) -> None:
    """`volume` is at the end of the period; `spill` and `inflow` are per hour."""
    lakes = {lake.name: lake for lake in case.reservoir}
    model.reservoirs = pyo.Set(initialize=list(lakes))
    first = {name: lake.initial_volume for name, lake in lakes.items()}
    inflows = by_name_and_period(lakes, np.transpose([case.series(lake.inflow) for lake in case.reservoir]))
    model.initial_volume = pyo.Param(model.reservoirs, initialize=first, mutable=True, within=pyo.Reals)
    model.inflow = pyo.Param(model.reservoirs, model.periods, initialize=inflows, mutable=True, within=pyo.Reals)
    model.volume = pyo.Var(model.reservoirs, model.periods)
    model.spill = pyo.Var(model.reservoirs, model.periods, bounds=lambda _, r, t: (0, lakes[r].max_spill), initialize=0)

    for name, lake in lakes.items():
        low, high = lake.volume_range(case.periods)
        guess = np.clip(lake.initial_volume, low, high)
        for t, (least, most, start) in enumerate(zip(low.tolist(), high.tolist(), guess.tolist(), strict=True), 1):
            model.volume[name, t].bounds = finite(least), finite(most)
            model.volume[name, t].value = start
            set_scale(model.volume[name, t], sizes.volume[name] / _USUAL_MW)
            if lake.max_spill != 0:
                set_scale(model.spill[name, t], sizes.release[name] / _USUAL_MW)

    priced = [(name, lake.spill_cost) for name, lake in lakes.items() if lake.spill_cost]
    spilled = (cost * model.weight[t] * model.spill[name, t] for name, cost in priced for t in model.periods)
    add_cost(model, "spill_cost", pyo.quicksum(spilled))

    targets = [name for name, lake in lakes.items() if lake.final_volume is not None or lake.min_final_volume]

    @model.Constraint(targets)
    def final_volume(m: Any, name: str) -> Any:
        if lakes[name].final_volume == "initial":
            return m.volume[name, case.periods] == m.initial_volume[name]
        low, high = lakes[name].final_range
        return m.volume[name, case.periods] == low if low == high else m.volume[name, case.periods] >= low

    for name, row in model.final_volume.items():
        set_scale(row, sizes.volume[name] / _USUAL_MW)
    per_mwh = weigh_water(sizes) * case.hours.max()
    describe_limit(model.final_volume, Limit("the final volume of water in {0}", "", 10 * per_mwh))
    describe_limit(model.volume, Limit("the volume of water in {0} after period {1}", "", 10 * per_mwh))
    describe_limit(model.spill, Limit("the spill of {0} in period {1}", "", 4 * weigh_water(sizes)))


def weigh_water(sizes: WaterSizes) -> float:
    """The flow that gives about one MW."""
    return max((flow / sizes.mw[name] for name, flow in sizes.flow.items()), default=1.0)


def volume_before(model: Any, name: str, t: int) -> Any:
    return model.volume[name, t - 1] if t > 1 else model.initial_volume[name]


def level(model: Any, lake: Reservoir, t: int) -> Any:
    """The volume that sets the head and the losses in a period."""
    first, last = lake.level_span(t)
    before, after = volume_before(model, lake.name, first), model.volume[lake.name, last]
    if lake.level_at == "mean":
        return 0.5 * before + 0.5 * after
    return before if lake.level_at == "start" else after


def add_water_balance(model: pyo.ConcreteModel, case: Case, sizes: WaterSizes) -> None:
    """The rise in volume is inflow and arrivals from upstream, less turbined flow, spill, evaporation and seepage."""
    lakes = {lake.name: lake for lake in case.reservoir}
    turbines = {name: [unit.name for unit in case.hydro if unit.reservoir == name] for name in lakes}
    above = {name: [lake for lake in case.reservoir if lake.downstream == name] for name in lakes}
    travel = {lake.name: _hours_in_transit(case, lake.delay_hours) for lake in case.reservoir if lake.downstream}
    season = {name: case.series(lake.evaporation_factor).tolist() for name, lake in lakes.items()}
    hours = case.hours.tolist()

    def released(name: str, t: int, length: float) -> list[Any]:
        if t == 0:
            return [length * lakes[name].previous_release]
        return [length * model.spill[name, t], *(length * model.flow[unit, t] for unit in turbines[name])]

    @model.Constraint(model.reservoirs, model.periods)
    def water_balance(m: Any, name: str, t: int) -> Any:
        lake, length = lakes[name], hours[t - 1]
        leaving = released(name, t, length)
        if lake.evaporation:
            leaving.append(length * season[name][t - 1] * polynomial(lake.evaporation, level(m, lake, t)))
        if lake.seepage:
            leaving.append(length * polynomial(lake.seepage, level(m, lake, t)))
        for source in above[name]:
            for sent, overlap in travel[source.name][t - 1]:
                leaving += released(source.name, sent, -overlap)
        return sum(leaving, m.volume[name, t] - volume_before(m, name, t)) == length * m.inflow[name, t]

    for (name, _), row in model.water_balance.items():
        set_scale(row, sizes.volume[name] / _USUAL_MW)


def _hours_in_transit(case: Case, delay: float) -> list[list[tuple[int, float]]]:
    """For each period, (earlier period, hours of its release that arrive now). Period 0 is all time before."""
    edges = np.concatenate([[-np.inf, 0.0], np.cumsum(case.hours)])
    starts, ends = edges[1:-1] - delay, edges[2:] - delay
    firsts, lasts = np.searchsorted(edges, starts, "right") - 1, np.searchsorted(edges, ends, "left") - 1
    times = edges.tolist()
    arrivals = []
    for start, end, first, last in zip(starts.tolist(), ends.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
        overlaps = ((s, min(end, times[s + 1]) - max(start, times[s])) for s in range(first, last + 1))
        arrivals.append([(s, overlap) for s, overlap in overlaps if overlap > 1e-9 * (end - start)])
    return arrivals
