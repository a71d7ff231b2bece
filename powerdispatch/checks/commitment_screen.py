"""Quick proofs that no commitment can work, which name the unit or the period at fault."""

import numpy as np

from powerdispatch.checks.capacity import proved, screen_capacity
from powerdispatch.checks.water_range import screen_water
from powerdispatch.core.case import Case
from powerdispatch.core.derived.switching import held_by_history, reserve_required
from powerdispatch.core.errors import InfeasibleError
from powerdispatch.core.part import Array

_MARGIN_MW = 1e-6


def screen_commitment(case: Case) -> None:
    held_on, held_off = held_by_history(case)
    must_run = np.array([unit.must_run for unit in case.thermal], dtype=bool)
    for k in np.flatnonzero(must_run & held_off[0])[:1]:
        unit = case.thermal[k]
        history = f"has been off for {unit.hours_before:g} h of its min_down_hours, {unit.min_down_hours:g}"
        raise InfeasibleError(proved(f"{unit.name} must run, and {history}"))
    _screen_first_ramps(case, held_on[0] | must_run)
    nowhere = np.zeros_like(held_on)
    screen_capacity(case, *_output_range(case, nowhere, nowhere))
    forced_on = held_on | must_run
    for t in _periods_out_of_reach(case, *_output_range(case, forced_on, held_off)):
        screen_capacity(case, *_output_range(case, forced_on, held_off, t), _who_is_held(case, held_on[t], held_off[t]))
    _screen_least_unit(case, held_off)
    _screen_reserve(case, held_off)
    screen_water(case)


def _output_range(case: Case, on: Array, off: Array, only: int | None = None) -> tuple[Array, Array]:
    """With units held on or off, in every period or in one."""
    low, high = (np.array(limit) for limit in case.output_range)
    thermal, counts = slice(len(case.thermal)), np.arange(case.periods)[:, None] == only if only is not None else True
    on, off = on & counts, off & counts
    low[:, thermal] = np.where(on, low[:, thermal], np.where(off, 0.0, np.minimum(low[:, thermal], 0)))
    high[:, thermal] = np.where(on, high[:, thermal], np.where(off, 0.0, np.maximum(high[:, thermal], 0)))
    return low, high


def _periods_out_of_reach(case: Case, low: Array, high: Array) -> list[int]:
    return np.flatnonzero((low.sum(axis=1) > case.demand) | (high.sum(axis=1) < case.demand)).tolist()


def _who_is_held(case: Case, held_on: Array, held_off: Array) -> str:
    reasons = []
    for unit, is_on, is_off in zip(case.thermal, held_on, held_off, strict=True):
        if unit.must_run:
            reasons.append(f"{unit.name} must run")
        elif is_on or is_off:
            state, key = ("on", "min_up_hours") if is_on else ("off", "min_down_hours")
            history = f"{unit.hours_before:g} h of its {key}, {getattr(unit, key):g}"
            reasons.append(f"{unit.name} must stay {state}, having been so for {history}")
    more = f"; and {len(reasons) - 5} more units are held" if len(reasons) > 5 else ""
    return f" ({'; '.join(reasons[:5])}{more})"


def _screen_first_ramps(case: Case, forced_on: Array) -> None:
    hours = case.hours[0]
    for k, unit in enumerate(case.thermal):
        previous, (up, down), high = unit.previous_mw, unit.ramp_rates, case.output_range[1][0, k]
        if previous is None or not unit.was_on:
            continue
        can_run = previous + up * hours >= unit.min_mw - _MARGIN_MW and previous - down * hours <= high + _MARGIN_MW
        if not can_run and (forced_on[k] or previous > unit.stop_limit_mw(hours) + _MARGIN_MW):
            move = f"ramp from {previous:g} MW into its range, {unit.min_mw:g} to {high:g} MW"
            raise InfeasibleError(proved(f"{unit.name} can neither stop nor {move}"))


def _screen_least_unit(case: Case, held_off: Array) -> None:
    """Demand may need a thermal unit, and yet be too small for any."""
    low, high = case.output_range
    count = len(case.thermal)
    if case.balance_kind != "copper-plate" or not count or (low[:, :count] <= 0).any():
        return
    smallest = np.where(held_off, np.inf, low[:, :count]).min(axis=1)
    needed, room = (case.demand - limit[:, count:].sum(axis=1) for limit in (high, low))
    for t in np.flatnonzero((needed > _MARGIN_MW) & (room < smallest - _MARGIN_MW))[:1]:
        need = f"period {t + 1} needs a thermal unit, and has room for only {room[t]:.10g} MW"
        raise InfeasibleError(proved(f"{need}, while the least min_mw of those that can run is {smallest[t]:.10g}"))


def _screen_reserve(case: Case, held_off: Array) -> None:
    required = reserve_required(case)
    low, high = _output_range(case, np.zeros_like(held_off), held_off)
    holders = np.arange(len(case.units)) < len(case.thermal) + len(case.hydro)
    holders[len(case.thermal) :] &= np.isfinite(high[:, len(case.thermal) :]).all(axis=0)
    most = (high - low)[:, holders].sum(axis=1)
    if case.balance_kind == "copper-plate":
        most = np.minimum(most, high.sum(axis=1) - case.demand)
    for t in np.flatnonzero(required > most + _MARGIN_MW)[:1]:
        room = f"the units that can run have at most {most[t]:.10g} MW to spare"
        raise InfeasibleError(proved(f"period {t + 1} needs {required[t]:.10g} MW of spinning reserve, and {room}"))
