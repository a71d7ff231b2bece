"""The system of an expansion study as it stands in one year."""

from typing import Any

import numpy as np

from powerdispatch.core.case import HOURS_PER_YEAR, Case
from powerdispatch.core.expansion import Candidate, Expansion, Line
from powerdispatch.core.network import Branches, Network, PeriodLoads


def plan_of(case: Case) -> Expansion:
    return case.expansion or Expansion()


def year_case(case: Case, demand_factor: float, candidate: Candidate | None) -> Case:
    """An operating case. Its periods are stretched to fill a year, and its costs are not discounted."""
    changes: dict[str, Any] = {"study": None, "candidate": (), "expansion": None, "discount_rate": 0.0}
    changes["period_hours"] = case.hours * (HOURS_PER_YEAR / case.hours.sum())
    if network := case.network:
        network = network.replace(period_loads=PeriodLoads(*(demand_factor * load for load in case.bus_loads)))
        changes |= {"demand_mw": None, "network": _with_lines(network, candidate.line if candidate else ())}
    elif case.area:
        demands = zip(case.area, demand_factor * case.area_demand.T, strict=True)
        changes["area"] = [area.replace(demand_mw=mw) for area, mw in demands]
    elif case.demand_mw is not None:
        changes["demand_mw"] = demand_factor * case.demand
    if candidate:
        changes |= {kind: getattr(case, kind) + getattr(candidate, kind) for kind in ("thermal", "renewable", "tie")}
        changes["losses"] = candidate.losses or case.losses
    return case.replace(**changes)


def _with_lines(network: Network, lines: tuple[Line, ...]) -> Network:
    if not lines:
        return network
    old = network.branches
    new = {key: [getattr(line, key) for line in lines] for key in ("from_bus", "to_bus", "r_pu", "x_pu", "b_pu")}
    new["max_mva"] = [line.max_mva or np.inf for line in lines]
    new["number"] = [old.number.max(initial=0) + k for k in range(1, len(lines) + 1)]
    for key, value in (("tap", 1.0), ("shift_deg", 0.0), ("min_angle_deg", -np.inf), ("max_angle_deg", np.inf)):
        new[key] = [value] * len(lines)
    return network.replace(branches=Branches(**{key: np.append(getattr(old, key), new[key]) for key in new}))
