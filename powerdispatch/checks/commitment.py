"""The audit of a commitment: minimum times, history, ramps, reserve and start-up costs, from the schedule alone."""

import numpy as np

from powerdispatch.checks.ledger import TOLERANCE, Ledger
from powerdispatch.checks.operation import (
    check_added_constraints,
    check_balance,
    check_cost,
    check_emissions,
    check_unit_costs,
)
from powerdispatch.checks.reading import Tables, has_column, matrix, schedule_in, unit_matrix
from powerdispatch.checks.water import check_water
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import running_cost
from powerdispatch.core.derived.switching import (
    held_by_history,
    on_before,
    period_starts,
    reserve_required,
    spinning_reserve,
    switches,
    switching_cost,
)
from powerdispatch.core.hydro import cost_of_spill
from powerdispatch.core.part import Array
from powerdispatch.core.result import Audit, Result
from powerdispatch.core.thermal import HOURS_MARGIN, Thermal


def audit_commitment(case: Case, result: Result) -> Audit:
    ledger, tables = Ledger(case), result.tables
    schedule, on = schedule_in(case, tables), commitment_in(case, tables)
    _check_status(ledger, case, tables, on)
    _check_output(ledger, case, schedule.p_mw, on)
    _check_minimum_times(ledger, case, on)
    _check_ramps(ledger, case, schedule.p_mw, on)
    if (required := reserve_required(case)).any():
        held = np.minimum(spinning_reserve(case, schedule.p_mw, on).sum(axis=1), required)
        ledger.within("spinning reserve", held[:, None], required[:, None], np.inf)
    check_balance(ledger, case, schedule, tables, on)
    check_water(ledger, case, tables)
    check_emissions(ledger, case, schedule.p_mw, on)
    check_added_constraints(ledger, tables)
    _check_reported_figures(ledger, case, tables, schedule.p_mw, on)
    check_cost(ledger, result, commitment_cost(case, tables))
    return ledger.close()


def commitment_cost(case: Case, tables: Tables) -> float:
    """The true cost of the schedule in the tables, with its starts and stops."""
    on = commitment_in(case, tables)
    spill = matrix(case, tables, "reservoirs", "spill", "name", [lake.name for lake in case.reservoir])
    return running_cost(case, schedule_in(case, tables), on) + switching_cost(case, on) + cost_of_spill(case, spill)


def commitment_in(case: Case, tables: Tables) -> Array:
    """By period and thermal unit: the `on` column, or else what the outputs imply."""
    if has_column(tables, "units", "on"):
        return unit_matrix(case, tables, "on")[:, : len(case.thermal)] > 0.5
    on = np.abs(unit_matrix(case, tables, "p_mw")[:, : len(case.thermal)]) > TOLERANCE * Ledger(case).base_mw
    held_on, held_off = held_by_history(case)
    for k, unit in enumerate(case.thermal):
        if unit.min_mw <= 0:
            is_free = unit.cost_per_hour(0.0) <= 0 and (unit.was_on or not unit.start_cost(np.inf))
            idles = ~held_off[:, k] & (unit.must_run or is_free)
            on[:, k] = _idling_where_needed(unit, on[:, k] | held_on[:, k] | idles, period_starts(case))
    return on


def _idling_where_needed(unit: Thermal, on: Array, begins: Array) -> Array:
    """A unit that can run at no output is taken to have done so where a stop would break a minimum time."""
    on, running, started = on.copy(), unit.was_on, -unit.hours_before
    for t, now in enumerate(begins):
        if running and not on[t]:
            back = begins[t:][on[t:]].min(initial=np.inf)
            on[t] = now - started < unit.min_up_hours - HOURS_MARGIN or back - now < unit.min_down_hours - HOURS_MARGIN
        running, started = on[t], now if on[t] and not running else started
    return on


def _check_status(ledger: Ledger, case: Case, tables: Tables, on: Array) -> None:
    if has_column(tables, "units", "on"):
        stated = unit_matrix(case, tables, "on")[:, : len(case.thermal)]
        ledger.equal("on, which must be 0 or 1,", stated, on.astype(float), case.unit_names, "", 1.0)
    must_run = np.array([unit.must_run for unit in case.thermal], dtype=float)
    ledger.within("must-run status", on, must_run, 1.0, case.unit_names, "", 1.0)


def _check_reported_figures(ledger: Ledger, case: Case, tables: Tables, p_mw: Array, on: Array) -> None:
    names = case.unit_names[: len(case.thermal)]
    check_unit_costs(ledger, case, p_mw, tables, on)
    if has_column(tables, "units", "reserve_mw"):
        reported, true = unit_matrix(case, tables, "reserve_mw"), spinning_reserve(case, p_mw, on)
        # A unit without max_mw holds endless reserve, which a table cannot state.
        reported, true = (np.where(np.isinf(true), 0.0, mw)[:, : len(names)] for mw in (reported, true))
        ledger.equal("reported reserve", reported, true, names)
    if has_column(tables, "switches", "cost"):
        reported, true = np.nan_to_num(matrix(case, tables, "switches", "cost", "name", names)), np.zeros(on.shape)
        for switch in switches(case, on):
            true[switch.period, switch.unit] = switch.cost
        ledger.equal("reported cost of the start or stop", reported, true, names, "", 1)


def _check_output(ledger: Ledger, case: Case, p_mw: Array, on: Array) -> None:
    running = np.ones(p_mw.shape, dtype=bool)
    running[:, : len(case.thermal)] = on
    low, high = (np.where(running, limit, 0.0) for limit in case.output_range)
    ledger.within("output", p_mw, low, high, case.unit_names)


def _check_minimum_times(ledger: Ledger, case: Case, on: Array) -> None:
    """Each switch is held against the time since the one before, which may lie before the horizon."""
    for is_start, what, key in ((False, "time on", "min_up_hours"), (True, "time off", "min_down_hours")):
        least = np.array([getattr(unit, key) for unit in case.thermal])
        lasted = np.tile(least, (case.periods, 1))
        for switch in switches(case, on):
            if switch.is_start == is_start:
                lasted[switch.period, switch.unit] = min(switch.after_hours, least[switch.unit])
        ledger.within(
            f"{what} before the {'start' if is_start else 'stop'}", lasted, least, np.inf, case.unit_names, "h", 1.0
        )


def _check_ramps(ledger: Ledger, case: Case, p_mw: Array, on: Array) -> None:
    before = on_before(case, on)
    for k, unit in enumerate(case.thermal):
        output, (up, down) = p_mw[:, k], unit.ramp_rates
        previous = np.append(np.nan if unit.previous_mw is None else unit.previous_mw, output[:-1])
        was_on = before[:, k] & ((np.arange(case.periods) > 0) | (unit.previous_mw is not None))
        for what, applies, value, low, high in (
            ("ramp", was_on & on[:, k], output - previous, -down * case.hours, up * case.hours),
            ("output at the start", ~before[:, k] & on[:, k], output, -np.inf, unit.start_limit_mw(case.hours)),
            ("output before the stop", was_on & ~on[:, k], previous, -np.inf, unit.stop_limit_mw(case.hours)),
        ):
            if applies.any():
                columns = (np.where(applies, part, 0.0)[:, None] for part in (value, low, high))
                ledger.within(what, next(columns), next(columns), next(columns), [unit.name])
