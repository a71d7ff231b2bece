"""The part of each table that is worth a reader's first look."""

from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase

import pandas as pd

from powerdispatch.core.result import Result

# Only drawn, or only printed on request.
_NOT_PRINTED = ("cost_curves", "lattice", "iterations", "cuts", "path_*")
# Too fine for a first look, but on the page.
_DETAIL = (
    *("discharges", "paths", "water_values", "year_*", "month_*", "week_*"),
    *("area_optima", "block_curves", "benefit_curves", "years", "cash_flows"),
)
# A first look ends after about so many rows; only a short table, or the user's own constraints, still follows.
_FIRST_LOOK_ROWS, _SHORT = 90, 8
_BY_MONTH = ("policy", "months", "reservoirs", "water", "level_quantiles")
_MOST_UNITS_ABREAST = 12
# For a long table: the column that ranks its rows, whether low comes first, and what to call those rows.
_RANKINGS = {
    "units": [("p_mw", False, "largest outputs")],
    "buses": [("vm_pu", True, "lowest voltages"), ("price", False, "highest prices")],
    "branches": [("loading", False, "most loaded"), ("loss_mw", False, "largest losses")],
}
_LEFT_OUT = {"buses": ["min_pu", "max_pu", "price_mvar"]}


@dataclass(frozen=True)
class Excerpt:
    title: str
    table: pd.DataFrame
    note: str = ""


def excerpts(result: Result, most_rows: int) -> Iterator[Excerpt]:
    leading = _BY_MONTH if "months" in result.tables else ()
    for name, table in sorted(result.tables.items(), key=lambda item: item[0] not in leading):
        if _is_among(name, _NOT_PRINTED) or table.empty:
            continue
        if name == "units" and (schedule := _outputs_abreast(table)) is not None:
            yield cut("units", schedule, most_rows)
        else:
            yield cut(
                name, without_idle_columns(table.drop(columns=_LEFT_OUT.get(name, []), errors="ignore")), most_rows
            )


def first_look(result: Result, most_rows: int) -> tuple[list[Excerpt], list[str]]:
    """The excerpts that fit on a screen or two, and the titles of the others."""
    shown: list[Excerpt] = []
    others = []
    for excerpt in excerpts(result, most_rows):
        name, rows = excerpt.title.replace(" ", "_"), len(excerpt.table)
        fits = rows <= _SHORT or rows + sum(len(each.table) for each in shown) <= _FIRST_LOOK_ROWS
        if name == "constraints" or (fits and not _is_among(name, _DETAIL)):
            shown.append(excerpt)
        else:
            others.append(name)
    return shown, others


def _is_among(name: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def _outputs_abreast(units: pd.DataFrame) -> pd.DataFrame | None:
    if not {"period", "name", "p_mw"} <= set(units) or units.duplicated(["period", "name"]).any():
        return None
    if units["period"].nunique() == 1 or units["name"].nunique() > _MOST_UNITS_ABREAST:
        return None
    outputs = units.pivot(index="period", columns="name", values="p_mw")[units["name"].unique()]
    return outputs.rename(columns=lambda name: f"p_mw[{name}]").rename_axis(columns=None).reset_index()


def without_idle_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out what is empty, and the period or kind where there is only one."""
    empty = [name for name in table if (table[name].isna() | (table[name] == "")).all()]
    constant = [name for name in ("period", "kind") if name in table and table[name].nunique() == 1]
    return table.drop(columns=empty + constant)


def cut(name: str, table: pd.DataFrame, most_rows: int) -> Excerpt:
    title = name.replace("_", " ")
    if len(table) <= most_rows:
        return Excerpt(title, table)
    shown = most_rows // 2
    for column, ascending, which in _RANKINGS.get(name, []):
        if column in table and table[column].nunique() > 1:
            ranked = table.sort_values(column, ascending=ascending, kind="stable").head(shown)
            return Excerpt(title, ranked, f"the {shown} {which} of {len(table)} rows")
    return Excerpt(title, table.head(shown), f"the first {shown} of {len(table)} rows")
