"""Run-of-river plants and other renewables, contracts with neighbours, and unserved energy."""

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import add_cost


def add_supply(model: pyo.ConcreteModel, case: Case) -> None:
    """Their limits are the bounds of `p_mw`. A sale is a negative output, so its price is an income."""
    payments = [
        weight * price * model.p_mw[unit.name, t]
        for unit in case.supplies
        for t, (weight, price) in enumerate(
            zip(case.weights.tolist(), case.series(unit.price).tolist(), strict=True), 1
        )
        if price
    ]
    add_cost(model, "supply_cost", pyo.quicksum(payments))
