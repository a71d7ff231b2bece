"""The audit of a power flow: Kirchhoff's laws and the set-points. Limits are findings, and fail nothing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.network import check_network_limits, check_network_physics
from powerdispatch.checks.operation import check_added_constraints, check_cost
from powerdispatch.checks.reading import Tables, matrix, period_column, schedule_in
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import running_cost
from powerdispatch.core.derived.flows import ac_flows, sum_at_buses
from powerdispatch.core.derived.setpoints import setpoints_of
from powerdispatch.core.part import Array
from powerdispatch.core.result import Audit, Result, Violation
from powerdispatch.core.schedule import Schedule

_VOLTAGE_TOLERANCE, _ANGLE_TOLERANCE_DEG = 1e-5, 1e-3


def audit_power_flow(case: Case, result: Result) -> Audit:
    ledger, schedule = Ledger(case), schedule_in(case, result.tables)
    flows = check_network_physics(ledger, case, schedule, result.tables)
    _check_setpoints(ledger, case, schedule, result.tables)
    for column, true in (("demand_mw", case.demand), ("losses_mw", flows.losses_mw)):
        ledger.equal(f"reported {column}", period_column(case, result.tables, column)[:, None], true[:, None])
    check_added_constraints(ledger, result.tables)
    if result.cost is not None:
        check_cost(ledger, result, running_cost(case, schedule))
    return ledger.close()


def _check_setpoints(ledger: Ledger, case: Case, schedule: Schedule, tables: Tables) -> None:
    """A bus may leave its voltage only for a Q limit, or because the user changed the model there."""
    given, state, buses, units = setpoints_of(case), schedule.network, case.grid.buses, len(case.units)
    assert state is not None
    at_max, at_min, edited = (_is_of_kind(case, tables, kind) for kind in ("max Q", "min Q", "edited"))

    def bus(position: int) -> str:
        return f"bus {buses.number[position]}"

    def check(what: str, values: Any, wanted: Array, applies: Array, *naming: Any) -> None:
        ledger.equal(what, np.where(applies, values, 0), np.where(applies, wanted, 0), *naming)

    as_given, names = ~edited[:, case.unit_buses], case.unit_names
    is_scheduled = ~np.isin(np.arange(units), given.slack_units)
    check("output", schedule.p_mw, given.mw[:, :units], as_given & is_scheduled, names)
    is_fixed = as_given & ~given.is_regulated[case.unit_buses]
    check("reactive output", state.q_mvar, given.mvar[:, :units], is_fixed, names, "Mvar")
    check("voltage", state.vm_pu, given.vm_pu, given.is_regulated & ~(at_max | at_min | edited), bus, "pu", 1.0)
    is_slack = np.isin(np.arange(len(buses)), given.slack_buses)
    check("angle", state.va_deg, buses.va_deg, is_slack & ~edited, bus, "degrees")
    by_source = np.hstack([state.q_mvar, state.dc_from_mvar, state.dc_to_mvar])  # type: ignore[list-item]
    low, high = given.bus_mvar_range
    supplied = sum_at_buses(case.grid, given.bus, by_source)
    check("reactive output at its limit", supplied, np.where(at_max, high, low), at_max | at_min, bus, "Mvar")


def _is_of_kind(case: Case, tables: Tables, kind: str) -> Array:
    rows = tables["buses"].reindex(columns=["period", "bus", "kind"])
    marked = {"buses": rows.assign(kind=rows["kind"] == kind)}
    return matrix(case, marked, "buses", "kind", "bus", case.grid.buses.number) == 1


def exceeded_limits(case: Case, schedule: Schedule) -> tuple[Violation, ...]:
    """The worst comes first."""
    assert schedule.network is not None
    ledger = Ledger(case)
    ledger.within("output", schedule.p_mw, *case.output_range, case.unit_names)
    check_network_limits(ledger, case, schedule, ac_flows(case.grid, schedule.network))
    return ledger.close().violations


def voltage_differences(case: Case, model: Result, other: Result) -> Iterator[str]:
    numbers = case.grid.buses.number
    for column, tolerance in (("vm_pu", _VOLTAGE_TOLERANCE), ("va_deg", _ANGLE_TOLERANCE_DEG)):
        ours, theirs = (matrix(case, result.tables, "buses", column, "bus", numbers) for result in (model, other))
        apart = np.abs((ours - theirs + 180) % 360 - 180)
        for t, k in np.argwhere(~(apart <= tolerance))[:1]:
            place = f"bus {numbers[k]} in period {t + 1}"
            yield f"gives {column} = {theirs[t, k]:.7g} at {place}, and the model {ours[t, k]:.7g}"
