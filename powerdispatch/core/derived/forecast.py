"""The system of an expansion study as it stands in one year."""

from typing import Any

import numpy as np

from powerdispatch.core.case import HOURS_PER_YEAR, Case
from powerdispatch.core.derived.months import demand_keys, in_blocks
from powerdispatch.core.expansion import Candidate, Expansion, Line
from powerdispatch.core.network import Branches, Network, PeriodLoads


def plan_of(case: Case) -> Expansion:
    return case.expansion or Expansion()


def year_case(case: Case, demand_factor: float, candidate: Candidate | None) -> Case:
    """An operating case. Its periods are stretched to fill a year, and its costs are not discounted."""
    year = _equipped(case, candidate)
    if year.load_block:
        year = Case(**in_blocks(year).given() | {"load_block": ()})
    changes: dict[str, Any] = {"period_hours": year.hours * (HOURS_PER_YEAR / year.hours.sum())}
    if year.network:
        loads = PeriodLoads(*(demand_factor * load for load in year.bus_loads))
        changes |= {"demand_mw": None, "network": year.network.replace(period_loads=loads)}
    elif year.area or year.demand_mw is not None:
        changes |= demand_keys(year, np.arange(year.periods), np.array(demand_factor))
    return year.replace(**changes)


def _equipped(case: Case, candidate: Candidate | None) -> Case:
    changes: dict[str, Any] = {"study": None, "candidate": (), "expansion": None, "discount_rate": 0.0}
    # A candidate's series may be all that says how many periods there are.
    changes["period_hours"] = case.hours
    if candidate:
        changes |= {kind: getattr(case, kind) + getattr(candidate, kind) for kind in ("thermal", "renewable", "tie")}
        changes["losses"] = candidate.losses or case.losses
        changes["network"] = case.network and _with_lines(case.network, candidate.line)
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
