"""Pumped storage, which either pumps or generates in a period."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import Limit, describe_limit


def add_pumped_storage(model: pyo.ConcreteModel, case: Case) -> None:
    """`pumping[plant, t]` is the binary choice between the two. `stored_mwh` is at the end of the period."""
    plants = {plant.name: plant for plant in case.pumped_storage}
    model.pumped_plants = pyo.Set(initialize=list(plants))
    index = model.pumped_plants, model.periods
    model.pumping = pyo.Var(*index, domain=pyo.Binary, initialize=0)
    model.pump_mw = pyo.Var(*index, domain=pyo.NonNegativeReals, initialize=0)
    model.generate_mw = pyo.Var(*index, domain=pyo.NonNegativeReals, initialize=0)
    model.stored_mwh = pyo.Var(
        *index,
        bounds=lambda _, s, t: (plants[s].min_mwh, plants[s].max_mwh),
        initialize=lambda _, s, t: plants[s].initial_mwh,
    )

    @model.Constraint(*index)
    def storage_output(m: Any, s: str, t: int) -> Any:
        return m.p_mw[s, t] == m.generate_mw[s, t] - m.pump_mw[s, t]

    @model.Constraint(*index)
    def pump_limit(m: Any, s: str, t: int) -> Any:
        return m.pump_mw[s, t] <= plants[s].max_pump_mw * m.pumping[s, t]

    @model.Constraint(*index)
    def generate_limit(m: Any, s: str, t: int) -> Any:
        return m.generate_mw[s, t] <= plants[s].max_mw * (1 - m.pumping[s, t])

    @model.Constraint(*index)
    def storage_balance(m: Any, s: str, t: int) -> Any:
        before = m.stored_mwh[s, t - 1] if t > 1 else plants[s].initial_mwh
        gain = m.hours[t] * (plants[s].efficiency * m.pump_mw[s, t] - m.generate_mw[s, t])
        return m.stored_mwh[s, t] - before - gain == 0

    @model.Constraint(model.pumped_plants)
    def final_storage(m: Any, s: str) -> Any:
        return m.stored_mwh[s, case.periods] == plants[s].target_mwh

    size = 10 * case.hours.max()
    describe_limit(model.stored_mwh, Limit("the store of {0} after period {1}", "MWh", size))
    describe_limit(model.final_storage, Limit("the final store of {0}", "MWh", size))
