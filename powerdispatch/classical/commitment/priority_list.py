"""The priority list: commit units in order of their average cost at full load, until demand and reserve are met."""

import numpy as np

from powerdispatch.classical.commitment.committed_fleet import MARGIN_MW, Period, periods_of, schedule_of
from powerdispatch.core.case import Case
from powerdispatch.core.derived.switching import period_starts
from powerdispatch.core.errors import NotApplicableError
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.core.thermal import HOURS_MARGIN, Thermal


def priority_list(case: Case) -> tuple[Array, Schedule]:
    periods, begins, units = periods_of(case, "priority-list"), period_starts(case), case.thermal
    # Step 1: rank the units.
    merit = np.array([_full_load_average(unit, float(case.demand.max())) for unit in units])
    must_run = np.array([unit.must_run for unit in units], dtype=bool)
    min_up, min_down = (np.array([getattr(u, key) for u in units]) for key in ("min_up_hours", "min_down_hours"))

    # Step 2: see which of them each period would take, if no minimum time held any.
    nobody = np.zeros(len(units), dtype=bool)
    wanted = np.array([_from_the_top(period, merit, must_run, nobody) for period in periods])

    # Step 3: go forward in time. A minimum time holds a unit, and so does being wanted before it could be back.
    running = np.array([unit.was_on for unit in units], dtype=bool)
    since = np.array([-unit.hours_before for unit in units])
    on, trace = np.zeros_like(wanted), []
    for t, (period, now) in enumerate(zip(periods, begins, strict=True)):
        held = now - since < np.where(running, min_up, min_down) - HOURS_MARGIN
        wanted_soon = (wanted[t:] & (begins[t:, None] - now < min_down - HOURS_MARGIN)).any(axis=0)
        for kept in (held | wanted_soon, held):
            on[t] = _from_the_top(period, merit, must_run | (running & kept), held & ~running)
            if dispatch := period.dispatch(on[t]):
                break
        else:
            raise NotApplicableError(f"priority-list finds no feasible set of units in its list for period {t + 1}")
        running, since = on[t], np.where(on[t] != running, now, since)
        names = ", ".join(units[k].name for k in np.argsort(merit, kind="stable") if running[k])
        trace.append({"period": t + 1, "committed": names, "cost_per_hour": dispatch.cost_per_hour})
    return on, schedule_of(periods, on, trace)


def _full_load_average(unit: Thermal, peak_mw: float) -> float:
    full = max(peak_mw, unit.min_mw) if unit.max_mw is None else unit.max_mw
    return float(unit.cost_per_hour(full) / full) if full > 0 else -np.inf


def _from_the_top(period: Period, merit: Array, held_on: Array, held_off: Array) -> Array:
    """Add units until there are enough. Other supply counts only if it is cheaper than the next unit in the list."""
    fleet, thermal, on = period.fleet, period.thermal, held_on.copy()
    low, high = fleet.low[thermal], fleet.high[thermal]
    for k in np.argsort(merit, kind="stable"):
        if on[k] or held_off[k]:
            continue
        others = np.where(fleet.linear <= merit[k], fleet.high, np.maximum(fleet.low, 0))[~thermal].sum()
        if high[on].sum() + others >= period.demand + period.reserve_mw - MARGIN_MW and period.dispatch(on):
            break
        # A unit whose minimum output would not fit under the demand is passed over.
        on[k] = low[on].sum() + low[k] + fleet.low[~thermal].sum() <= period.demand + MARGIN_MW
    return on
