"""From a result's tables back to arrays. The audit sees only what the user sees."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import AreaState, NetworkState, Schedule

Tables = Mapping[str, pd.DataFrame]


def has_column(tables: Tables, table: str, column: str) -> bool:
    return table in tables and column in tables[table]


def matrix(case: Case, tables: Tables, table: str, column: str, key: str, names: Sequence[Any] | Array) -> Array:
    """One column by period and name, whatever the order of the rows. What is absent or given twice is NaN."""
    values = np.full((case.periods, len(names)), np.nan)
    if has_column(tables, table, column) and len(names):
        rows = tables[table]
        period, place = rows["period"].to_numpy(dtype=int) - 1, pd.Index(names).get_indexer(rows[key])
        known = (place >= 0) & (period >= 0) & (period < case.periods)
        cells = period[known], place[known]
        values[cells] = rows[column].to_numpy(dtype=float, na_value=np.nan)[known]
        count = np.zeros(values.shape, dtype=int)
        np.add.at(count, cells, 1)
        values[count > 1] = np.nan
    return values


def unit_matrix(case: Case, tables: Tables, column: str) -> Array:
    return matrix(case, tables, "units", column, "name", case.unit_names)


def period_column(case: Case, tables: Tables, column: str) -> Array:
    return tables["periods"].set_index("period")[column].reindex(range(1, case.periods + 1)).to_numpy(dtype=float)


def schedule_in(case: Case, tables: Tables) -> Schedule:
    network = _network_state(case, tables) if case.balance_kind in ("ac", "dc") else None
    areas = None
    if case.balance_kind == "areas":
        ties = range(1, len(case.tie) + 1)
        areas = AreaState(*(matrix(case, tables, "ties", way, "tie", ties) for way in ("forward_mw", "reverse_mw")))
    return Schedule(unit_matrix(case, tables, "p_mw"), network=network, areas=areas)


def _network_state(case: Case, tables: Tables) -> NetworkState:
    network, is_ac = case.grid, case.balance_kind == "ac"

    def of_branches(column: str) -> Array | None:
        given = has_column(tables, "branches", column)
        return matrix(case, tables, "branches", column, "branch", network.branches.number) if given else None

    def of_dc_lines(column: str) -> Array:
        return matrix(case, tables, "dc_lines", column, "dc_line", network.dc_lines.number)

    return NetworkState(
        vm_pu=matrix(case, tables, "buses", "vm_pu", "bus", network.buses.number),
        va_deg=matrix(case, tables, "buses", "va_deg", "bus", network.buses.number),
        q_mvar=unit_matrix(case, tables, "q_mvar") if is_ac else None,
        tap=of_branches("tap"),
        shift_deg=of_branches("shift_deg"),
        dc_mw=of_dc_lines("p_from_mw"),
        dc_from_mvar=of_dc_lines("from_mvar") if is_ac else None,
        dc_to_mvar=of_dc_lines("to_mvar") if is_ac else None,
    )
