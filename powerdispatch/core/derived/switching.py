"""What follows from a commitment, in NumPy: its starts and stops, their cost, and the spinning reserve.

`on` is always an array of booleans by period and thermal unit.
"""

from dataclasses import dataclass

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.core.thermal import HOURS_MARGIN


@dataclass(frozen=True)
class Switch:
    """A start or a stop at the beginning of a period, after so many hours in the other state."""

    period: int  # counted from 0
    unit: int
    is_start: bool
    after_hours: float
    cost: float


def period_starts(case: Case) -> Array:
    """Hours from the beginning of the horizon to that of each period."""
    return np.concatenate([[0.0], np.cumsum(case.hours)[:-1]])


def on_before(case: Case, on: Array) -> Array:
    """The state in the period before each."""
    return np.vstack([np.array([unit.was_on for unit in case.thermal], dtype=bool), on[:-1]])


def switches(case: Case, on: Array) -> list[Switch]:
    """In order of time."""
    since = [-unit.hours_before for unit in case.thermal]
    times, found = period_starts(case).tolist(), []
    for t, k in np.argwhere(on != on_before(case, on)).tolist():
        unit, hours = case.thermal[k], times[t] - since[k]
        found.append(Switch(t, k, bool(on[t, k]), hours, unit.start_cost(hours) if on[t, k] else unit.shutdown_cost))
        since[k] = times[t]
    return found


def switching_cost(case: Case, on: Array) -> float:
    """Of all starts and stops, discounted like the running cost."""
    discount = case.weights / case.hours
    return float(sum(discount[switch.period] * switch.cost for switch in switches(case, on)))


def held_by_history(case: Case) -> tuple[Array, Array]:
    """Where a minimum time that began before the horizon still holds a unit on, and where it holds one off."""
    was_on = np.array([unit.was_on for unit in case.thermal], dtype=bool)
    left = [(u.min_up_hours if u.was_on else u.min_down_hours) - u.hours_before for u in case.thermal]
    held = period_starts(case)[:, None] < np.array(left) - HOURS_MARGIN
    return held & was_on, held & ~was_on


def reserve_required(case: Case) -> Array:
    return case.series(case.reserve_mw) + case.reserve_fraction * case.demand


def reachable_output(case: Case, p_mw: Array, on: Array) -> Array:
    """The most that each thermal unit could have given in each period, given what it did before and after."""
    reach = np.array(case.output_range[1][:, : len(case.thermal)])
    before = on_before(case, on)
    for k, unit in enumerate(case.thermal):
        previous = np.append(np.inf if unit.previous_mw is None else unit.previous_mw, p_mw[:-1, k])
        rising = np.where(before[:, k], previous + unit.ramp_rates[0] * case.hours, unit.start_limit_mw(case.hours))
        stopping = np.append(np.where(on[1:, k], np.inf, unit.stop_limit_mw(case.hours[1:])), np.inf)
        reach[:, k] = np.minimum(reach[:, k], np.minimum(rising, stopping))
    return np.where(on, reach, 0.0)


def spinning_reserve(case: Case, p_mw: Array, on: Array) -> Array:
    """By period and unit: what running thermal units could add, and the room below each hydro unit's `max_mw`."""
    thermal, hydro = slice(len(case.thermal)), slice(len(case.thermal), len(case.thermal) + len(case.hydro))
    ceiling, top = np.array(p_mw), case.output_range[1][:, hydro]
    ceiling[:, thermal] = reachable_output(case, p_mw, on)
    ceiling[:, hydro] = np.where(np.isfinite(top), top, p_mw[:, hydro])
    return np.maximum(ceiling - p_mw, 0.0)
