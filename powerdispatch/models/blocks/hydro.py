"""Hydro units: the flow that their output takes, and the water that they may use."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.derived.water_sizes import WaterSizes, water_sizes
from powerdispatch.core.hydro import Hydro, Output
from powerdispatch.models.base import Limit, describe_limit, finite, set_scale
from powerdispatch.models.blocks.curves import polynomial
from powerdispatch.models.blocks.pumped_storage import add_pumped_storage
from powerdispatch.models.blocks.reservoirs import add_reservoirs, add_water_balance, level, weigh_water


def add_hydro_system(model: pyo.ConcreteModel, case: Case) -> None:
    """Linear when the curves are. Pumped storage brings the only integers."""
    sizes = water_sizes(case)
    add_reservoirs(model, case, sizes)
    add_hydro_units(model, case, sizes)
    add_water_budgets(model, case, sizes)
    add_water_balance(model, case, sizes)
    add_pumped_storage(model, case)


def add_hydro_units(model: pyo.ConcreteModel, case: Case, sizes: WaterSizes) -> None:
    """flow = K psi(head) phi(P) for a unit with a discharge curve, and P = output(flow, level) for the others."""
    units = {unit.name: unit for unit in case.hydro}
    lakes = {lake.name: lake for lake in case.reservoir}
    model.hydro_units = pyo.Set(initialize=list(units))
    guesses = {name: float(np.clip(sizes.flow[name] / 2, *unit.flow_range)) for name, unit in units.items()}
    model.flow = pyo.Var(
        model.hydro_units,
        model.periods,
        bounds=lambda _, name, t: _flow_bounds(units[name]),
        initialize=lambda _, name, t: guesses[name],
    )

    @model.Constraint([name for name, unit in units.items() if unit.discharge], model.periods)
    def discharge_curve(m: Any, name: str, t: int) -> Any:
        unit: Any = units[name]
        factor = unit.discharge_factor
        if unit.head_factor:
            lake: Any = lakes[unit.reservoir]
            factor = factor * polynomial(unit.head_factor, polynomial(lake.head, level(m, lake, t)))
        return m.flow[name, t] - factor * polynomial(unit.discharge, m.p_mw[name, t]) == 0

    @model.Constraint([name for name, unit in units.items() if unit.output], model.periods)
    def output_curve(m: Any, name: str, t: int) -> Any:
        unit: Any = units[name]
        volume = level(m, lakes[unit.reservoir], t) if unit.depends_on_level else 0.0
        return m.p_mw[name, t] - _output(unit.output, m.flow[name, t], volume) == 0

    for component in (model.flow, model.discharge_curve):
        for (name, _), item in component.items():
            set_scale(item, sizes.flow[name] / sizes.mw[name])
    describe_limit(model.flow, Limit("the flow of {0} in period {1}", "", 2 * weigh_water(sizes)))


def _flow_bounds(unit: Hydro) -> tuple[float | None, float | None]:
    # A discharge curve is never negative. Saying so twice would leave the multipliers undetermined.
    low, high = unit.flow_range
    return None if unit.discharge and not low else low, finite(high)


def _output(output: Output, flow: Any, volume: Any) -> Any:
    mw = output.constant
    for coefficient, term in (
        (output.flow, flow),
        (output.volume, volume),
        (output.flow_squared, flow**2),
        (output.volume_squared, volume**2),
        (output.volume_flow, volume * flow),
    ):
        if coefficient:
            mw = mw + coefficient * term
    return mw


def add_water_budgets(model: pyo.ConcreteModel, case: Case, sizes: WaterSizes) -> None:
    """Over the horizon, a unit without a reservoir uses its `water_volume`: exactly, or at most."""
    units = {unit.name: unit for unit in case.hydro if unit.water_volume is not None}
    volumes = {name: unit.water_volume for name, unit in units.items()}
    model.water_volume = pyo.Param(list(units), initialize=volumes, mutable=True, within=pyo.NonNegativeReals)
    hours = list(enumerate(case.hours.tolist(), 1))

    @model.Expression(model.hydro_units)
    def water_used(m: Any, name: str) -> Any:
        return pyo.quicksum(length * m.flow[name, t] for t, length in hours)

    @model.Constraint(list(units))
    def water_budget(m: Any, name: str) -> Any:
        if units[name].water_use == "exactly":
            return m.water_used[name] == m.water_volume[name]
        return m.water_used[name] <= m.water_volume[name]

    for name, row in model.water_budget.items():
        set_scale(row, sizes.flow[name] / sizes.mw[name] * case.hours.mean())
    describe_limit(model.water_budget, Limit("the water used by {0}", "", 10 * weigh_water(sizes) * case.hours.max()))
