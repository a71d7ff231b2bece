"""The columns of a sweep's table, from one variation's result."""

from collections.abc import Iterator

import pandas as pd

from powerdispatch.core.result import Result

Figures = Iterator[tuple[str, float]]

# A column for each unit's energy would swamp the table of a large system.
_MOST_UNITS = 50


def figures_of(result: Result) -> dict[str, float]:
    tables = result.tables
    figures = {} if result.lower_bound is None else {"lower_bound": result.lower_bound}
    if result.study == "interchange" and "totals" in tables:
        figures["saving"] = tables["totals"].set_index("arrangement")["saving"]["joint"]
        figures |= _by_name(tables["areas"], "benefit")
    if "candidates" in tables:
        figures |= _by_name(tables["candidates"].sort_values("name"), "npv")
    # A plan's cost is that of its year, and its `periods` are those of one day.
    level = "year_" if "year_periods" in tables else ""
    figures |= _energy(tables.get(f"{level}periods"), tables.get(f"{level}units"))
    if "buses" in tables:
        figures |= {"min_vm_pu": tables["buses"]["vm_pu"].min(), "max_vm_pu": tables["buses"]["vm_pu"].max()}
        figures["max_loading"] = tables["branches"]["loading"].max()
    return {name: float(value) for name, value in figures.items()}


def _by_name(table: pd.DataFrame, column: str) -> Figures:
    return ((f"{column}[{name}]", value) for name, value in zip(table["name"], table[column], strict=True))


def _energy(periods: pd.DataFrame | None, units: pd.DataFrame | None) -> Figures:
    if periods is None or not {"hours", "demand_mw"} <= set(periods):
        return
    energy = periods["hours"] * periods["demand_mw"]
    yield "demand_mwh", energy.sum()
    if "losses_mw" in periods:
        yield "losses_mwh", periods["hours"] @ periods["losses_mw"]
    if "price" in periods and energy.sum():
        yield "mean_price", energy @ periods["price"] / energy.sum()
    if units is not None and {"period", "p_mw"} <= set(units) and len(units) <= _MOST_UNITS * len(periods):
        hours = dict(zip(periods["period"], periods["hours"], strict=True))
        mwh = dict.fromkeys(units["name"], 0.0)
        for period, name, mw in zip(units["period"], units["name"], units["p_mw"], strict=True):
            mwh[name] += hours[period] * mw
        yield from ((f"energy_mwh[{name}]", value) for name, value in mwh.items())
