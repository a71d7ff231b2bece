"""Each area's own optimum at given tie flows: solved once, audited, and kept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd

from powerdispatch.checks.schedule import require_sound
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import costs_per_hour
from powerdispatch.core.derived.flows import ac_flows
from powerdispatch.core.derived.interconnection import area_case, exports, part_of, terminals
from powerdispatch.core.derived.pool import JointSchedule
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies.shared.resolving import require_time
from powerdispatch.studies.study import Settings
from powerdispatch.studies.trade.joint import areas_of

# Takes an area's name, and the area in one period as a case of its own.
AreaSolver = Callable[[str, Case], Schedule]

_DECIMALS = 9  # sums of the same blocks in another order differ by rounding


@dataclass(frozen=True)
class Optimum:
    status: str = "solved"  # or infeasible, or failed
    cost_per_hour: float = nan
    losses_mw: float = nan
    max_violation: float = nan
    reason: str = ""


def _audited(own: Case, schedule: Schedule) -> list[Optimum]:
    """By period."""
    violation = require_sound(own, schedule)
    losses = ac_flows(own.grid, schedule.network).losses_mw if schedule.network else np.zeros(own.periods)
    costs = costs_per_hour(own, schedule)
    return [Optimum("solved", cost, mw, violation) for cost, mw in zip(costs.tolist(), losses.tolist(), strict=True)]


class AreaOptima:
    def __init__(self, case: Case, solve: AreaSolver, settings: Settings) -> None:
        self.case, self._solve, self._settings = case, solve, settings
        self._areas = {area.name: area for area in case.area}
        self._ties = {area.name: [k for k, _, _ in terminals(case, area)] for area in case.area}
        self._periods: dict[int, Case] = {}
        self._by_flows: dict[tuple[str, int, tuple[float, ...]], Optimum] = {}
        self._by_problem: dict[tuple[object, ...], Optimum] = {}

    def at(self, area: str, period: int, tie_mw: Array) -> Optimum:
        """`tie_mw` runs over all the ties, and the period counts from 0."""
        key = self._key(area, period, tie_mw)
        if key not in self._by_flows:
            self._by_flows[key] = self._look_up_or_solve(area, period, tie_mw)
        return self._by_flows[key]

    def keep(self, joint: JointSchedule, periods: Sequence[int], tie_mw: Array) -> None:
        """A joint optimum at fixed flows is each of its areas' optimum at them. `tie_mw` has a row for each period."""
        for area, own, schedule in areas_of(joint):
            for period, flows, optimum in zip(periods, tie_mw, _audited(own, schedule), strict=True):
                self._by_flows.setdefault(self._key(area.name, period, flows), optimum)

    def _key(self, area: str, period: int, tie_mw: Array) -> tuple[str, int, tuple[float, ...]]:
        return area, period, tuple((np.round(tie_mw[self._ties[area]], _DECIMALS) + 0.0).tolist())

    def of_all(self, tie_mw: Array, what: str = "cost_per_hour") -> Array:
        """By period and area, at flows by period and tie; NaN where an area has no optimum."""
        return np.array([[getattr(self.at(a, t, mw), what) for a in self._areas] for t, mw in enumerate(tie_mw)])

    def _look_up_or_solve(self, name: str, period: int, tie_mw: Array) -> Optimum:
        if period not in self._periods:
            self._periods[period] = part_of(self.case, list(self._areas), [period]).replace(period_hours=1.0)
        hour = self._periods[period]
        own = area_case(hour, hour.area[list(self._areas).index(name)], exports(hour, tie_mw[None]))
        # Equal hours, and equal net exports of a plain fleet, are the same problem.
        loads = np.round(own.bus_loads if own.network else own.demand, _DECIMALS) + 0.0
        problem = name, loads.tobytes(), own.supplies
        if problem not in self._by_problem:
            self._by_problem[problem] = self._solved(name, own)
        return self._by_problem[problem]

    def _solved(self, name: str, own: Case) -> Optimum:
        require_time(self._settings)
        if not own.units and not own.network:
            lacking = f"It has no units, and {own.demand[0]:.10g} MW to supply."
            return (
                Optimum("solved", 0.0, 0.0, 0.0) if abs(own.demand[0]) < 1e-7 else Optimum("infeasible", reason=lacking)
            )
        try:
            return _audited(own, self._solve(name, own))[0]
        except NoAnswerError as error:
            require_time(self._settings)
            return Optimum(error.status, reason=str(error))

    def require_no_failure(self) -> None:
        for (area, period, _), optimum in self._by_flows.items():
            if optimum.status == "failed":
                raise NoAnswerError(f"No optimum was found for area {area} in period {period + 1}. {optimum.reason}")

    def table(self) -> pd.DataFrame:
        """Every optimum that was asked for, with the flows on the area's own ties."""
        flows = [f"tie_mw[{k}]" for k in range(1, len(self.case.tie) + 1)]
        rows = [
            {"period": period + 1, "area": area}
            | {flows[k]: mw for k, mw in zip(self._ties[area], tie_mw, strict=True)}
            | vars(optimum)
            for (area, period, tie_mw), optimum in sorted(self._by_flows.items())
        ]
        return pd.DataFrame(rows, columns=["period", "area", *flows, *vars(Optimum())])
