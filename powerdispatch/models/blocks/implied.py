"""Rows that the others imply, stated over the statuses alone, where the solver can derive cuts from them."""

from collections.abc import Iterator
from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.derived.switching import reserve_required
from powerdispatch.models.blocks.committed_output import band_limits
from powerdispatch.models.blocks.timing import timings
from powerdispatch.models.commitment_edits import is_as_built


def capacity_rows(model: pyo.ConcreteModel, case: Case) -> Iterator[Any]:
    """Enough units are on for demand and reserve, and not so many that their minimum outputs exceed demand.

    They take the other units' limits from the model, so they hold after a user has changed those.
    """
    if case.balance_kind != "copper-plate" or not case.thermal:
        return
    if not (is_as_built(model, "output") and is_as_built(model, "max_output")):
        return
    units, others = timings(case), case.unit_names[len(case.thermal) :]
    tops = {unit.name: case.series(unit.max_mw) for unit in case.hydro if unit.max_mw is not None}
    for t, demand, reserve in zip(model.periods, case.demand.tolist(), reserve_required(case).tolist(), strict=True):
        if not is_as_built(model, "power_balance", t):
            continue
        ranges = [(x.value, x.value) if x.fixed else x.bounds for x in (model.p_mw[name, t] for name in others)]
        least = pyo.quicksum(timing.unit.min_mw * model.on[g, t] for g, timing in units.items())
        if all(low is not None for low, _ in ranges):
            yield least <= demand - sum(low for low, _ in ranges)
        if all(high is not None for _, high in ranges):
            # A hydro unit's output and reserve together reach its max_mw, whatever its bounds.
            rest = sum(
                max(high, tops[name][t - 1]) if name in tops else high
                for name, (_, high) in zip(others, ranges, strict=True)
            )
            above = (band_limits(model, u, t, u.unit.min_mw, u.max_mw, True)[0] for u in units.values())
            held = reserve if t in model.reserve and is_as_built(model, "reserve", t) else 0.0
            yield least + pyo.quicksum(above) >= demand + held - float(rest)
