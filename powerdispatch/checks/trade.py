"""The audit of an interchange: the joint schedule area by area, then the books of the block sales."""

from dataclasses import replace

import numpy as np
import pandas as pd

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.operation import check_added_constraints, check_balance, check_cost
from powerdispatch.checks.reading import Tables, matrix, period_column, schedule_in
from powerdispatch.checks.trade_books import check_books
from powerdispatch.core.areas import Area
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import costs_per_hour
from powerdispatch.core.derived.interconnection import area_case
from powerdispatch.core.derived.pool import unpooled
from powerdispatch.core.part import Array
from powerdispatch.core.result import Audit, Result


def audit_interchange(case: Case, result: Result) -> Audit:
    """Each area is checked on its own network, so nothing rests on the merging of the networks."""
    case, tables = unpooled(case), result.tables
    ledger = Ledger(case)
    exported, charges = _check_ties(ledger, case, tables)
    audits, costs = zip(*(_audit_area(case, area, exported, tables) for area in case.area), strict=True)
    per_hour = np.column_stack(costs)
    names = [area.name for area in case.area]
    stated = matrix(case, tables, "area_periods", "cost_per_hour", "name", names)
    ledger.equal("reported cost", stated, per_hour, [f"area {name}" for name in names], "", 1)
    total = per_hour.sum(axis=1) + charges
    ledger.equal(
        "reported cost", period_column(case, tables, "cost_per_hour")[:, None], total[:, None], unit="", scale=1
    )
    check_cost(ledger, result, float(case.hours @ total))
    check_added_constraints(ledger, tables)
    if "areas" in tables:
        check_books(ledger, case, tables, case.hours @ per_hour, float(case.hours @ total))
    audits = (*audits, ledger.close())
    worst_first = sorted(audits, key=lambda audit: -audit.max_violation)
    violations = tuple(violation for audit in worst_first for violation in audit.violations)
    return Audit(all(audit.passed for audit in audits), worst_first[0].max_violation, violations)


def _check_ties(ledger: Ledger, case: Case, tables: Tables) -> tuple[Array, Array]:
    """Returns what leaves each end of each tie, and the charges per hour."""
    numbers = range(1, len(case.tie) + 1)
    forward, reverse, lost = (
        matrix(case, tables, "ties", column, "tie", numbers) for column in ("forward_mw", "reverse_mw", "loss_mw")
    )
    names, loss = [f"tie {k}" for k in numbers], np.array([tie.loss_fraction for tie in case.tie])
    ledger.within("forward flow", forward, 0, [tie.limits_mw[0] for tie in case.tie], names)
    ledger.within("reverse flow", reverse, 0, [tie.limits_mw[1] for tie in case.tie], names)
    ledger.equal("flow both ways at once", np.minimum(forward, reverse), 0, names)
    ledger.equal("reported loss", lost, (forward + reverse) * loss, names)
    exported = np.stack([forward - (1 - loss) * reverse, reverse - (1 - loss) * forward], axis=-1)
    return np.nan_to_num(exported), (forward + reverse) @ np.array([tie.cost_per_mwh for tie in case.tie])


def _audit_area(case: Case, area: Area, exported: Array, tables: Tables) -> tuple[Audit, Array]:
    own = area_case(case, area, exported)
    rows: dict[str, pd.DataFrame] = {
        name: tables[name][tables[name]["area"] == area.name]
        for name in ("units", "buses", "branches", "dc_lines")
        if name in tables
    }
    ledger, schedule = Ledger(own if area.network else case), schedule_in(own, rows)
    columns = [unit.area == area.name for unit in case.units]
    low, high = (limit[:, columns] for limit in case.output_range)
    ledger.within("output", schedule.p_mw, low, high, own.unit_names)
    check_balance(ledger, own, schedule, rows)
    audit = ledger.close()
    placed = tuple(replace(v, place=f"{v.place} in area {area.name}".removeprefix(" in ")) for v in audit.violations)
    return replace(audit, violations=placed), costs_per_hour(own, schedule)
