"""How large a case's flows and volumes are, since water may be counted in any unit."""

from dataclasses import dataclass

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.hydro import Hydro, Reservoir


@dataclass(frozen=True)
class WaterSizes:
    """Positive figures by name, for scaling a model and judging a miss. None of them is a limit."""

    mw: dict[str, float]  # of a hydro unit
    flow: dict[str, float]  # of a hydro unit at that output
    release: dict[str, float]  # of a reservoir, per hour
    volume: dict[str, float]  # of a reservoir


def water_sizes(case: Case) -> WaterSizes:
    lakes = {lake.name: lake for lake in case.reservoir}
    share = float(np.abs(case.demand).max()) / max(len(case.units), 1) or 100.0
    points = {unit.name: _typical_point(case, unit, lakes.get(unit.reservoir or ""), share) for unit in case.hydro}
    release, volume = {}, {}
    for name, lake in lakes.items():
        turbined = sum(points[unit.name][1] for unit in case.hydro if unit.reservoir == name)
        release[name] = turbined or float(np.abs(lake.inflow).max()) or _stock(lake) / float(case.hours.sum()) or 1.0
        volume[name] = max(_stock(lake), release[name] * float(case.hours.mean()))
    mw, flow = ({name: point[k] for name, point in points.items()} for k in (0, 1))
    return WaterSizes(mw, flow, release, volume)


def _stock(lake: Reservoir) -> float:
    # Not max_volume, for which people write a huge number to mean no limit.
    return max(lake.initial_volume, lake.final_range[0], float(np.max(lake.min_volume)))


def _typical_point(case: Case, unit: Hydro, lake: Reservoir | None, share_mw: float) -> tuple[float, float]:
    low, high = unit.output_range(case.periods)
    mw = float(np.clip(share_mw, low.max(), max(high.max(), low.max()))) or 1.0
    level = lake.initial_volume if lake else 0.0
    if unit.output is None:
        flow = unit.flow_at(mw, lake.head.value(level) if lake and lake.head else None)
    elif unit.max_flow:
        flow = unit.max_flow
    else:
        per_flow = abs(unit.output.flow + unit.output.volume_flow * (level or _capacity(lake)))
        flow = mw / per_flow if per_flow else np.sqrt(mw / abs(unit.output.flow_squared or 1.0))
    return mw, abs(float(flow)) or 1.0


def _capacity(lake: Reservoir | None) -> float:
    return 0.0 if lake is None or lake.max_volume is None else float(np.max(lake.max_volume))
