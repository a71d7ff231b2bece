"""The year by months: the hydrothermal model over the load blocks of each month."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.derived.scenarios import ScenarioTree
from powerdispatch.models.base import add_cost, new_model
from powerdispatch.models.blocks.balance import add_power_balance
from powerdispatch.models.blocks.hydro import add_hydro_system
from powerdispatch.models.blocks.objective import add_objective
from powerdispatch.models.blocks.supply import add_supply
from powerdispatch.models.blocks.thermal import add_thermal_units


def build_reservoir(case: MonthlyCase) -> pyo.ConcreteModel:
    """Least-cost use of the year's water."""
    model = new_model(case)
    add_thermal_units(model, case)
    add_hydro_system(model, case)  # head, cascades, evaporation, seepage, spill and the final level
    add_supply(model, case)  # run-of-river plants, contracts and tiers of unserved energy
    add_power_balance(model, case)  # copper plate, Kron losses or areas
    if case.uncertainty:
        soften_final_volumes(model, case)
    add_objective(model, case)
    return model


def soften_final_volumes(model: pyo.ConcreteModel, case: MonthlyCase) -> None:
    """No policy can meet a target in every dry year, so a miss is allowed at a price."""
    last = case.periods
    prices = dict(zip(model.reservoirs, ScenarioTree(case).shortfall_prices.tolist(), strict=True))
    index = [(name, last) for name in model.final_volume]
    model.final_shortfall = pyo.Var(index, domain=pyo.NonNegativeReals, initialize=0)
    model.final_excess = pyo.Var(index, domain=pyo.NonNegativeReals, initialize=0)
    for name, target in model.final_volume.items():
        reached = target.body + model.final_shortfall[name, last] - model.final_excess[name, last]
        target.set_value(reached == target.lower if target.equality else reached >= target.lower)

    def missed(name: str) -> Any:
        return model.final_shortfall[name, last] + model.final_excess[name, last]

    add_cost(model, "shortfall_cost", pyo.quicksum(prices[name] * missed(name) for name in model.final_volume))
