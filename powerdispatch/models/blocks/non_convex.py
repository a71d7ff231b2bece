"""Valve points, prohibited zones and several fuels, stated exactly."""

from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import UnaryFunctionExpression

from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.thermal import ValvePoint
from powerdispatch.models.blocks.curves import polynomial


def add_non_convex_costs(model: pyo.ConcreteModel, case: Case) -> None:
    """Completes `cost_per_hour`, which the thermal block has begun."""
    add_valve_points(model, case)
    add_prohibited_zones(model, case)
    add_fuels(model, case)


def add_valve_points(model: pyo.ConcreteModel, case: Case) -> None:
    for unit in case.thermal:
        for t in model.periods if unit.valve_point else ():
            cost = model.cost_per_hour[unit.name, t]
            cost.expr = cost.expr + _ripple(unit.valve_point, unit.min_mw, model.p_mw[unit.name, t])


def add_prohibited_zones(model: pyo.ConcreteModel, case: Case) -> None:
    zones = {(unit.name, k): zone for unit in case.thermal for k, zone in enumerate(unit.prohibited_mw, 1)}

    @model.Constraint([(unit, k, t) for unit, k in zones for t in model.periods])
    def prohibited_zone(m: Any, unit: str, k: int, t: int) -> Any:
        low, high = zones[unit, k]
        return (m.p_mw[unit, t] - low) * (m.p_mw[unit, t] - high) >= 0


def add_fuels(model: pyo.ConcreteModel, case: Case) -> None:
    """A unit burns one fuel at a time, and its output lies in that fuel's range."""
    units = {unit.name: unit for unit in case.thermal if unit.fuels}
    fuels = {name: range(1, len(unit.fuels) + 1) for name, unit in units.items()}
    edges = {name: [unit.min_mw, *(fuel.up_to_mw for fuel in unit.fuels)] for name, unit in units.items()}
    index = [(unit, k, t) for unit in units for k in fuels[unit] for t in model.periods]
    model.burns = pyo.Var(index, domain=pyo.Binary, initialize=lambda _, unit, k, t: int(k == 1))

    @model.Constraint(list(units), model.periods)
    def one_fuel(m: Any, unit: str, t: int) -> Any:
        return sum(m.burns[unit, k, t] for k in fuels[unit]) == 1

    @model.Constraint(list(units), model.periods)
    def fuel_start(m: Any, unit: str, t: int) -> Any:
        return m.p_mw[unit, t] >= sum(edges[unit][k - 1] * m.burns[unit, k, t] for k in fuels[unit])

    @model.Constraint(list(units), model.periods)
    def fuel_end(m: Any, unit: str, t: int) -> Any:
        return m.p_mw[unit, t] <= sum(edges[unit][k] * m.burns[unit, k, t] for k in fuels[unit])

    for unit, k, t in index:
        fuel, p, cost = units[unit].fuels[k - 1], model.p_mw[unit, t], model.cost_per_hour[unit, t]
        its_cost = _curve(fuel.cost, p) + _ripple(fuel.valve_point, edges[unit][k - 1], p)
        cost.expr = cost.expr + model.burns[unit, k, t] * its_cost


def _ripple(valve_point: ValvePoint | None, start_mw: float, p: Any) -> Any:
    if valve_point is None:
        return 0
    return valve_point.amplitude * _size(pyo.sin(valve_point.rad_per_mw * (p - start_mw)))


def _size(x: Any) -> Any:
    # Pyomo's interface to SCIP knows the absolute value only as a function by that name, not as Python's abs().
    return UnaryFunctionExpression((x,), "abs", abs)


def _curve(curve: Curve, p: Any) -> Any:
    if not curve.points:
        return polynomial(curve, p)
    slope, intercept = curve.segments[0]
    bends = zip(curve.points[1:], curve.segments, curve.segments[1:], strict=False)
    hinges = ((after - before) * (p - mw + _size(p - mw)) / 2 for (mw, _), (before, _), (after, _) in bends)
    return intercept + slope * p + sum(hinges)
