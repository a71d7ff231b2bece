"""Runs the system through every year of every scenario, without and with each candidate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd

from powerdispatch.checks.schedule import require_sound
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import running_cost
from powerdispatch.core.derived.forecast import plan_of, year_case
from powerdispatch.core.errors import InfeasibleError, NoAnswerError
from powerdispatch.core.expansion import NO_CANDIDATE, Candidate
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies.shared.preparation import prepare_operation
from powerdispatch.studies.shared.resolving import require_time
from powerdispatch.studies.study import Settings

# Takes the name of the candidate in service, and the year as an operating case. Returns the case that it solved.
YearSolver = Callable[[str, Case], tuple[Case, Schedule]]

_NOTICEABLE = 1e-6  # of the peak


@dataclass(frozen=True)
class Operation:
    status: str  # met, unserved or infeasible
    peak_mw: float
    cost: float = nan
    unserved_mwh: float = nan
    max_violation: float = nan
    reason: str = ""


def operate(case: Case, solve: YearSolver, settings: Settings) -> pd.DataFrame:
    """Years with the same equipment and the same demand are solved once."""
    known: dict[tuple[str, float], Operation] = {}
    rows = []
    for name, scenario, year, factor, candidate in _system_years(case):
        key = candidate.name if candidate else NO_CANDIDATE, round(factor, 12)
        if key not in known:
            require_time(settings)
            try:
                known[key] = _operation(key[0], prepare_operation(year_case(case, factor, candidate)), solve)
            except NoAnswerError as error:
                raise NoAnswerError(f"Year {year} of scenario {scenario}, with candidate {name}: {error}") from None
        place = {"candidate": name, "scenario": scenario, "year": year, "in_service": candidate is not None}
        rows.append(place | vars(known[key]))
    return pd.DataFrame(rows)


def _system_years(case: Case) -> Iterator[tuple[str, str, int, float, Candidate | None]]:
    plan = plan_of(case)
    horizon = plan.horizon(case.candidate)
    for candidate in (None, *case.candidate):
        name, life = (candidate.name, plan.life_of(candidate)) if candidate else (NO_CANDIDATE, range(0))
        for scenario in plan.scenarios:
            for year, factor in zip(horizon, scenario.demand_factors(len(horizon)).tolist(), strict=True):
                yield name, scenario.name, year, factor, candidate if year in life else None


def _operation(system: str, year: Case, solve: YearSolver) -> Operation:
    try:
        year, schedule = solve(system, year)
    except InfeasibleError as error:
        return Operation("infeasible", float(year.demand.max()), reason=str(error))
    peak, cost, violation = float(year.demand.max()), running_cost(year, schedule), require_sound(year, schedule)
    unserved = schedule.p_mw[:, len(year.units) - len(year.unserved) :].sum(axis=1)
    unserved = np.where(unserved > _NOTICEABLE * max(peak, 1), unserved, 0.0)
    if not unserved.any():
        return Operation("met", peak, cost, 0.0, violation)
    reason = f"Up to {unserved.max():.6g} MW of demand goes unserved, most in period {unserved.argmax() + 1}."
    return Operation("unserved", peak, cost, float(year.hours @ unserved), violation, reason)
