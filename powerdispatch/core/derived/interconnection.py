"""An interconnection seen in parts: some of its areas and periods, or one area at given exports."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import InstanceOf

from powerdispatch.core.areas import Area
from powerdispatch.core.case import UNIT_KINDS, Case
from powerdispatch.core.network import PeriodLoads
from powerdispatch.core.part import Array
from powerdispatch.core.supply import Supply, Unserved
from powerdispatch.core.unit import Unit


class _LoadedArea(Area):
    """Its buses' loads need not follow one curve, as after a user has edited some in the joint model."""

    loads: InstanceOf[PeriodLoads]


def own_loads(case: Case, area: Area) -> tuple[Array, Array]:
    """MW and Mvar by period and bus. A plain fleet has one bus."""
    if area.network is None:
        return case.series(area.demand_mw, 0.0)[:, None].copy(), np.zeros((case.periods, 1))
    if isinstance(area, _LoadedArea):
        return area.loads.mw.astype(float), area.loads.mvar.astype(float)
    buses = area.network.buses
    scale = np.ones(case.periods) if area.demand_mw is None else case.series(area.demand_mw) / buses.load_mw.sum()
    return np.outer(scale, buses.load_mw), np.outer(scale, buses.load_mvar)


def with_loads(area: Area, mw: Array, mvar: Array) -> Area:
    return _LoadedArea(name=area.name, demand_mw=mw.sum(axis=1), network=area.network, loads=PeriodLoads(mw, mvar))


def terminals(case: Case, area: Area) -> list[tuple[int, int, int]]:
    """(tie, 0 for its from end or 1 for its to end, bus) for each tie that ends in the area, all as positions."""
    return [
        (k, end, int(area.network.positions(bus)) if area.network else 0)
        for k, tie in enumerate(case.tie)
        for end, (name, bus) in enumerate([(tie.from_area, tie.from_bus), (tie.to_area, tie.to_bus)])
        if name == area.name
    ]


def exports(case: Case, tie_mw: Array) -> Array:
    """MW that leave each end of each tie, on a new last axis. `tie_mw` is what is sent, negative in reverse."""
    kept = 1 - np.array([tie.loss_fraction for tie in case.tie])
    forward, reverse = np.maximum(tie_mw, 0), np.maximum(-tie_mw, 0)
    return np.stack([forward - kept * reverse, reverse - kept * forward], axis=-1)


def tie_charges(case: Case, tie_mw: Array) -> Array:
    """Per hour, for all the ties together."""
    return np.abs(tie_mw) @ np.array([tie.cost_per_mwh for tie in case.tie])


def area_case(case: Case, area: Area, exported: Array) -> Case:
    """The area as a case of its own. Its exports, by period, tie and end, are loads at unity power factor."""
    mw, mvar = own_loads(case, area)
    for k, end, bus in terminals(case, area):
        mw[:, bus] += exported[:, k, end]
    units = units_in(case, [area.name], range(case.periods), area=None)
    if area.network is None:
        return Case(period_hours=case.hours, demand_mw=mw[:, 0], **units)
    return Case(period_hours=case.hours, network=area.network.replace(period_loads=PeriodLoads(mw, mvar)), **units)


def part_of(case: Case, names: Sequence[str], periods: Sequence[int]) -> Case:
    """These areas and the ties among them, in these periods, counted from 0."""
    rows = list(periods)
    areas = [with_loads(a, *(load[rows] for load in own_loads(case, a))) for a in case.area if a.name in names]
    ties = [tie for tie in case.tie if tie.from_area in names and tie.to_area in names]
    return Case(period_hours=case.hours[rows], area=tuple(areas), tie=tuple(ties), **units_in(case, names, rows))


def units_in(case: Case, names: Sequence[str], periods: Sequence[int], **changes: Any) -> dict[str, Any]:
    """The units of these areas in these periods, by kind."""
    rows = list(periods)

    def cut(unit: Unit) -> Unit:
        if not isinstance(unit, Supply):
            return unit.replace(**changes) if changes else unit
        given = {key: getattr(unit, key) for key in ("min_mw", "max_mw", "price")}
        series: dict[str, Any] = {key: case.series(v)[rows] for key, v in given.items() if isinstance(v, tuple)}
        if isinstance(unit, Unserved):
            # Its limit is a part of the area's own demand, whatever the area exports or is merged with.
            series |= {"max_mw": case.output_range[1][rows, case.unit_names.index(unit.name)], "max_fraction": 1.0}
        return unit.replace(**series, **changes)

    return {kind: tuple(cut(unit) for unit in getattr(case, kind) if unit.area in names) for kind in UNIT_KINDS}
