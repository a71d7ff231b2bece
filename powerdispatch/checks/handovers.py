"""What each level of a plan hands down, beside what the next one did, from their tables alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.reading import Tables, matrix, unit_matrix
from powerdispatch.core.case import Case
from powerdispatch.core.derived.plan_levels import Month
from powerdispatch.core.derived.water_sizes import water_sizes

LEVELS = ("year", "month", "week", "dispatch")
_COLUMNS = ["from_level", "to_level", "quantity", "name", "period", "handed", "followed"]


def tables_of(level: str, tables: Tables) -> dict[str, pd.DataFrame]:
    """The dispatch has the plain names, and the levels above it a prefix."""
    if level == "dispatch":
        return {name: table for name, table in tables.items() if name.split("_")[0] not in LEVELS}
    return {name.removeprefix(f"{level}_"): table for name, table in tables.items() if name.startswith(f"{level}_")}


def handovers(month: Month, day: Case, tables: Tables) -> pd.DataFrame:
    """`period` is that of the level which follows."""
    return pd.DataFrame([*_volumes(month, tables), *_programme(month, day, tables)], columns=_COLUMNS)


def _volumes(month: Month, tables: Tables) -> Iterator[tuple[Any, ...]]:
    case = month.by_steps
    lakes = [lake.name for lake in case.reservoir]
    first = matrix(case, tables, "month_reservoirs", "start_volume", "name", lakes)[month.steps - 1]
    by_days, by_steps = (matrix(case, tables, f"{at}_reservoirs", "volume", "name", lakes) for at in ("month", "week"))
    for k, name in enumerate(lakes):
        yield "year", "month", "start_volume", name, 1, month.ends[0, k], first[k]
        yield "year", "month", "volume", name, case.periods, month.ends[1, k], by_days[-1, k]
        for t in (day * month.steps for day in month.week_ends):
            yield "month", "week", "volume", name, t, by_days[t - 1, k], by_steps[t - 1, k]


def _programme(month: Month, day: Case, tables: Tables) -> Iterator[tuple[Any, ...]]:
    weeks = tables_of("week", tables)
    for quantity, units in (("on", day.thermal), ("p_mw", (*day.hydro, *day.pumped_storage, *day.contract))):
        handed, followed = unit_matrix(month.by_steps, weeks, quantity), unit_matrix(day, tables, quantity)
        for k in (day.unit_names.index(unit.name) for unit in units):
            for t, step in enumerate(month.day_steps):
                yield "week", "dispatch", quantity, day.unit_names[k], t + 1, handed[step, k], followed[t, k]


def check_handovers(ledger: Ledger, month: Month, day: Case, tables: Tables) -> None:
    found, sizes = handovers(month, day, tables), water_sizes(month.by_steps).volume
    rows = list(found.itertuples())
    places = [f"{row.name} ({row.quantity} in period {row.period} of the {row.to_level})" for row in rows]
    scale = np.array([{"on": 1.0, "p_mw": ledger.base_mw}.get(row.quantity) or sizes[row.name] for row in rows])
    ledger.equal("hand-over", found["followed"], found["handed"].to_numpy(), places, "", scale)
    reported = found[_COLUMNS[:-2]].merge(tables["handovers"].drop_duplicates(_COLUMNS[:-2]), how="left")
    for column in _COLUMNS[-2:]:
        ledger.equal("reported hand-over", reported[column], found[column].to_numpy(), places, "", scale)
