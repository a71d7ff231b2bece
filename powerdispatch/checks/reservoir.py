"""The audit of a year by months, from the case and the result's tables alone."""

import numpy as np
import pandas as pd

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.operation import check_operation
from powerdispatch.checks.reading import Tables, has_column, matrix
from powerdispatch.checks.water import arrivals, check_water, releases
from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.derived.water_sizes import water_sizes
from powerdispatch.core.hydro import cost_of_spill
from powerdispatch.core.part import Array
from powerdispatch.core.result import Result


def check_year(ledger: Ledger, case: MonthlyCase, result: Result) -> None:
    spill = np.repeat(by_month(case, result.tables, "spill"), case.blocks, axis=0)
    running = None if result.cost is None else result.cost - cost_of_spill(case, np.nan_to_num(spill))
    check_operation(ledger, case, result.replace(cost=running))
    flow = matrix(case, result.tables, "discharges", "flow", "name", [unit.name for unit in case.hydro])
    released = releases(case, flow, spill)
    check_water(ledger, case, {**result.tables, "reservoirs": _by_block(case, result.tables, released, spill)})
    if has_column(result.tables, "reservoirs", "turbined"):
        sizes, reported = water_sizes(case).release, by_month(case, result.tables, "turbined")
        true = case.monthly_mean(released - spill)
        ledger.equal("reported turbined", reported, true, list(sizes), "", np.array(list(sizes.values())))


def by_month(case: MonthlyCase, tables: Tables, column: str) -> Array:
    """A column of `reservoirs`, by month and reservoir."""
    return matrix(case, tables, "reservoirs", column, "name", [lake.name for lake in case.reservoir])[case.month_ends]


def _by_block(case: MonthlyCase, tables: Tables, released: Array, spill: Array) -> pd.DataFrame:
    """Within a month the volume is a running total, so the whole month's balance falls on its last block."""
    ends = by_month(case, tables, "volume")
    net, rows = arrivals(case, released) - released, []
    for k, lake in enumerate(case.reservoir):
        losses = sum(lake.losses(lake.levels(np.repeat(ends[:, k], case.blocks))))
        gains = case.by_month(case.hours * (case.series(lake.inflow) + net[:, k] - losses))
        held = np.append(lake.initial_volume, ends[:-1, k])[:, None] + np.cumsum(gains, axis=1)
        held[:, -1] = ends[:, k]
        columns = {"name": lake.name, "volume": held.ravel(), "spill": spill[:, k]}
        rows.append(pd.DataFrame({"period": np.arange(1, case.periods + 1), **columns}))
    return pd.concat(rows)
