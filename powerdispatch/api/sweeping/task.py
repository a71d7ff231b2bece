"""One variation, from a pickled case to a row. This is what runs in a worker."""

import pickle
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from powerdispatch.api.solve import solve
from powerdispatch.api.sweeping.variations import LABEL, Changes
from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseWarning, PowerDispatchError
from powerdispatch.core.result import Result
from powerdispatch.core.variation import varied

Row = dict[str, Any]

# A column for each unit's energy would swamp the table of a large system.
_MOST_UNITS = 50


@dataclass(frozen=True)
class Task:
    pickled_case: bytes
    arguments: Mapping[str, Any]  # of `solve`
    measure: Callable[[Result], Mapping[str, Any]] | None

    def __call__(self, changes: Changes) -> Row:
        try:
            with warnings.catch_warnings():
                # The case's own warnings were given once, before the sweep.
                warnings.simplefilter("ignore", CaseWarning)
                case = varied(_unpickled(self.pickled_case), {k: v for k, v in changes.items() if k != LABEL})
                result = solve(case, **self.arguments)
            row = {"status": result.status, "cost": result.cost, "message": result.message}
            return row | _figures(result) | dict(self.measure(result) if self.measure else {}) if result.ok else row
        except Exception as error:
            return failed_row(error)


def failed_row(error: BaseException) -> Row:
    cause = str(error) if isinstance(error, PowerDispatchError) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "cost": None, "message": "; ".join(cause.splitlines())}


@lru_cache(maxsize=1)
def _unpickled(pickled_case: bytes) -> Case:
    return pickle.loads(pickled_case)


def _figures(result: Result) -> Row:
    figures: Row = {} if result.lower_bound is None else {"lower_bound": result.lower_bound}
    periods, units = result.tables.get("periods"), result.tables.get("units")
    if periods is not None and {"hours", "demand_mw"} <= set(periods):
        energy = periods["hours"] * periods["demand_mw"]
        figures["demand_mwh"] = energy.sum()
        if "losses_mw" in periods:
            figures["losses_mwh"] = periods["hours"] @ periods["losses_mw"]
        if "price" in periods and energy.sum():
            figures["mean_price"] = energy @ periods["price"] / energy.sum()
        if units is not None and {"period", "p_mw"} <= set(units) and len(units) <= _MOST_UNITS * len(periods):
            hours = dict(zip(periods["period"], periods["hours"], strict=True))
            for period, name, mw in zip(units["period"], units["name"], units["p_mw"], strict=True):
                figures[f"energy_mwh[{name}]"] = figures.get(f"energy_mwh[{name}]", 0.0) + hours[period] * mw
    if "buses" in result.tables:
        figures |= {
            "min_vm_pu": result.tables["buses"]["vm_pu"].min(),
            "max_vm_pu": result.tables["buses"]["vm_pu"].max(),
        }
        figures["max_loading"] = result.tables["branches"]["loading"].max()
    return {name: float(value) for name, value in figures.items()}
