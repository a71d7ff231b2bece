"""The list of variations that a sweep is asked for."""

import itertools
import math
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from powerdispatch.core.case import Case
from powerdispatch.core.derived.outages import outages_of
from powerdispatch.core.derived.variation import check_key
from powerdispatch.core.errors import CaseError
from powerdispatch.io.spreadsheets.cells import header_key, is_remark
from powerdispatch.io.spreadsheets.tables import read_table

MAX_VARIATIONS = 1_000_000
LABEL = "scenario"

Scenarios: TypeAlias = pd.DataFrame | str | PathLike[str]
Changes = dict[str, Any]


def list_variations(
    case: Case, vary: Mapping[str, Iterable[Any]], scenarios: Scenarios | None, outages: str | None
) -> list[Changes]:
    """Every combination of a value for each key, a row of the scenarios, and an outage."""
    axes = [[{key: _plain(value)} for value in _values(key, values)] for key, values in vary.items()]
    if scenarios is not None:
        axes.insert(0, _scenario_rows(case, scenarios))
    if outages:
        if not (each := list(outages_of(case, outages))):
            raise CaseError(f"the case has no {outages} to take out")
        axes.append([{"outage": outage} for outage in ("", *each)])
    if not axes:
        raise CaseError("nothing varies: give values to vary, scenarios or outages")
    keys = [key for axis in axes for key in dict.fromkeys(key for changes in axis for key in changes) if key != LABEL]
    for key in keys:
        check_key(case, key)
        if keys.count(key) > 1:
            raise CaseError(f"{key} is varied twice")
    if (count := math.prod(map(len, axes))) > MAX_VARIATIONS:
        raise CaseError(f"that makes {count} variations, and the limit is {MAX_VARIATIONS}")
    return [{key: value for part in parts for key, value in part.items()} for parts in itertools.product(*axes)]


def _values(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or not (listed := list(values)):
        raise CaseError(f"{key}: expected a list of values to try, found {values!r}")
    return listed


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray | pd.Series) else value


def _scenario_rows(case: Case, scenarios: Scenarios) -> list[Changes]:
    """An empty cell leaves the case's own value."""
    table = scenarios if isinstance(scenarios, pd.DataFrame) else _read_scenarios(case, Path(scenarios))
    if table.empty:
        raise CaseError("the table of scenarios has no rows")
    rows = table.rename(columns={"name": LABEL}).to_dict("records")
    return [{key: _plain(value) for key, value in row.items() if not _is_blank(value)} for row in rows]


def _is_blank(value: Any) -> bool:
    return np.ndim(value) == 0 and (pd.isna(value) or value == "")


def _read_scenarios(case: Case, path: Path) -> pd.DataFrame:
    table = read_table(path)
    columns = {}
    for position in table.filled_columns():
        if is_remark(header := table.headers[position]):
            continue
        key = _key_of(case, header)
        if key in columns:
            raise CaseError(f"{path}: two columns give {key}")
        if key != LABEL:
            check_key(case, key, f"{path}: column ")
        # A column with some numbers in it is one of numbers, so that a mistyped one is a fault.
        has_numbers = not np.isnan(table.numbers_and_faults(position, math.nan)[0]).all()
        is_text = key in (LABEL, "outage") or not has_numbers
        columns[key] = table.texts(position) if is_text else table.numbers(position, blank=math.nan)
    return pd.DataFrame(columns)


def _key_of(case: Case, header: str) -> str:
    """As in any table, letter case and spacing do not matter: `Thermal.g1.Max (MW)` is `thermal.G1.max_mw`."""
    first, *rest = header.split(".")
    field = header_key(first)
    parts = getattr(case, field) if field in Case.model_fields else ()
    names = [part.name for part in parts if hasattr(part, "name")] if isinstance(parts, tuple) else []
    for name in sorted(names, key=lambda name: not header.startswith(f"{first}.{name}.")):
        steps = name.count(".") + 1
        if ".".join(rest[:steps]).strip().casefold() == name.casefold():
            return ".".join([field, name, *map(header_key, rest[steps:])])
    key = ".".join([field, *(step if step == "*" else header_key(step) for step in rest)])
    return LABEL if key == "name" else key
