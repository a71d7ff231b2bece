"""The audit of a schedule's balance, limits and cost, from the case and the result's tables alone."""

import numpy as np

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.network import check_network_limits, check_network_physics
from powerdispatch.checks.reading import Tables, has_column, period_column, schedule_in, unit_matrix
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import running_cost, unit_costs, unit_emissions
from powerdispatch.core.part import Array
from powerdispatch.core.result import Audit, Result
from powerdispatch.core.schedule import AreaState, Schedule


def audit_operation(case: Case, result: Result) -> Audit:
    ledger = Ledger(case)
    check_operation(ledger, case, result)
    return ledger.close()


def check_operation(ledger: Ledger, case: Case, result: Result) -> Schedule:
    """Everything that holds when all units run. Returns the schedule that it read."""
    schedule = schedule_in(case, result.tables)
    ledger.within("output", schedule.p_mw, *case.output_range, case.unit_names)
    check_ramps(ledger, case, schedule.p_mw)
    check_zones(ledger, case, schedule.p_mw)
    check_balance(ledger, case, schedule, result.tables)
    check_emissions(ledger, case, schedule.p_mw)
    check_added_constraints(ledger, result.tables)
    check_unit_costs(ledger, case, schedule.p_mw, result.tables)
    check_cost(ledger, result, running_cost(case, schedule))
    return schedule


def check_ramps(ledger: Ledger, case: Case, p_mw: Array) -> None:
    for column, unit in enumerate(case.thermal):
        if (unit.ramp_up_mw_per_hour, unit.ramp_down_mw_per_hour) != (None, None):
            output = p_mw[:, [column]]
            rise = np.diff(output, axis=0, prepend=output[0, 0] if unit.previous_mw is None else unit.previous_mw)
            down, up = (
                case.series(r, np.inf) * case.hours for r in (unit.ramp_down_mw_per_hour, unit.ramp_up_mw_per_hour)
            )
            ledger.within("ramp", rise, -down[:, None], up[:, None], [unit.name])


def check_zones(ledger: Ledger, case: Case, p_mw: Array) -> None:
    for column, unit in enumerate(case.thermal):
        output = p_mw[:, [column]]
        for low, high in unit.prohibited_mw:
            below = output < (low + high) / 2
            allowed = np.where(below, -np.inf, high), np.where(below, low, np.inf)
            ledger.within(f"output in the prohibited zone {low:g} to {high:g}", output, *allowed, [unit.name])


def check_balance(ledger: Ledger, case: Case, schedule: Schedule, tables: Tables, on: Array | None = None) -> None:
    """`on`, by period and thermal unit, says which may give reactive power; without it, all may."""
    if schedule.network:
        flows = check_network_physics(ledger, case, schedule, tables)
        check_network_limits(ledger, case, schedule, flows, on)
        losses = flows.losses_mw
    elif schedule.areas:
        losses = _check_areas(ledger, case, schedule.p_mw, schedule.areas)
    else:
        losses = (
            case.losses.total(schedule.p_mw) if case.losses and case.balance_kind == "kron" else np.zeros(case.periods)
        )
        ledger.equal("power delivered", (schedule.p_mw.sum(axis=1) - losses)[:, None], case.demand[:, None])
    for column, true in (("demand_mw", case.demand), ("losses_mw", losses)):
        if has_column(tables, "periods", column):
            ledger.equal(f"reported {column}", period_column(case, tables, column)[:, None], true[:, None])


def _check_areas(ledger: Ledger, case: Case, p_mw: Array, flows: AreaState) -> Array:
    names = [area.name for area in case.area]
    delivered = p_mw @ np.array([[unit.area == name for name in names] for unit in case.units])
    for k, tie in enumerate(case.tie):
        directions = (tie.from_area, tie.to_area, flows.forward_mw), (tie.to_area, tie.from_area, flows.reverse_mw)
        for (source, sink, sent), limit in zip(directions, tie.limits_mw, strict=True):
            ledger.within("flow", sent[:, [k]], 0, limit, [f"the tie from {source} to {sink}"])
            delivered[:, names.index(source)] -= sent[:, k]
            delivered[:, names.index(sink)] += (1 - tie.loss_fraction) * sent[:, k]
    ledger.equal("power delivered", delivered, case.area_demand, [f"area {name}" for name in names])
    return (flows.forward_mw + flows.reverse_mw) @ np.array([tie.loss_fraction for tie in case.tie])


def check_emissions(ledger: Ledger, case: Case, p_mw: Array, on: Array | None = None) -> None:
    if case.emissions_cap is not None:
        total = case.hours @ unit_emissions(case, p_mw, on).sum(axis=1)
        ledger.within("total of emissions", total, -np.inf, case.emissions_cap, unit="", scale=1)


def check_added_constraints(ledger: Ledger, tables: Tables) -> None:
    """The audit cannot recompute a user's constraint, but the value reported for it must be within its limits."""
    if "constraints" in tables and len(rows := tables["constraints"]):
        low, high = rows["lower"].astype(float).fillna(-np.inf), rows["upper"].astype(float).fillna(np.inf)
        ledger.within("value", rows["value"], low.to_numpy(), high.to_numpy(), rows["name"].tolist(), "")


def check_unit_costs(ledger: Ledger, case: Case, p_mw: Array, tables: Tables, on: Array | None = None) -> None:
    if has_column(tables, "units", "cost_per_hour"):
        reported = unit_matrix(case, tables, "cost_per_hour")
        ledger.equal("reported cost per hour", reported, unit_costs(case, p_mw, on), case.unit_names, "", 1)


def check_cost(ledger: Ledger, result: Result, true_cost: float) -> None:
    ledger.equal("reported cost", np.nan if result.cost is None else result.cost, true_cost, unit="", scale=1)
