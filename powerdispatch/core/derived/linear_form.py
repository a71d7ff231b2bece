"""The linear form of a case: fixed head, and straight lines in place of curves."""

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.derived.months import MonthlyCase, without
from powerdispatch.core.derived.turbines import Turbine, turbines_of
from powerdispatch.core.hydro import Hydro, Output, Reservoir, is_straight
from powerdispatch.core.thermal import Thermal

COST_CHORDS = 10


def is_linear(case: Case) -> bool:
    parts = all(unit.is_linear for unit in case.hydro) and all(lake.is_linear for lake in case.reservoir)
    return parts and all(is_straight(unit.cost_curve) for unit in case.thermal)


def linear_form(case: MonthlyCase) -> MonthlyCase:
    """Heads are those of half-full reservoirs. What is linear already stays as it is."""
    if is_linear(case):
        return case
    most_mw = most_absorbed(case)
    return case.replace(
        thermal=[_with_chords(unit, most_mw) for unit in case.thermal],
        hydro=[
            plant.unit if plant.unit.is_linear else _as_line(plant, sum(_extent(plant.lake)) / 2, most_mw)
            for plant in turbines_of(case)
        ],
        reservoir=[_with_straight_losses(lake) for lake in case.reservoir],
    )


def most_absorbed(case: Case) -> float:
    """More MW than this finds no use: the demand, with every sale and pump at its limit."""
    return max(float((case.demand - np.minimum(case.output_range[0], 0).sum(axis=1)).max()), 1.0)


def _as_line(plant: Turbine, level: float, most_mw: float) -> Hydro:
    """The straight line between the unit's least and greatest output at this level."""
    unit = plant.unit
    low = float(np.min(unit.min_mw))
    high = max(most_mw, low) if unit.max_mw is None else float(np.max(unit.max_mw))
    least, most = map(float, plant.flow_range(low, high, level))
    first, last = (float(plant.mw(flow, level)) for flow in (least, most))
    if unit.discharge and not unit.discharge.is_quadratic:
        outputs = np.linspace(low, high, 1001)
        first, last = np.interp([least, most], plant.flow(outputs, level), outputs).tolist()
    slope = (last - first) / (most - least) if most > least and last > first else 1.0
    line = Output(constant=first - slope * least, flow=slope)
    keys = unit.given() | {"output": line, "min_flow": least, "max_flow": most}
    return Hydro(**keys | {"discharge": None, "head_factor": None, "discharge_factor": 1.0})


def _extent(lake: Reservoir) -> tuple[float, float]:
    """Without an upper limit, a reservoir is taken to swing about its first volume."""
    low = min(float(np.min(lake.min_volume)), lake.initial_volume)
    return low, 2 * lake.initial_volume - low if lake.max_volume is None else float(np.max(lake.max_volume))


def _with_straight_losses(lake: Reservoir) -> Reservoir:
    low, high = _extent(lake)

    def chord(curve: Curve) -> Curve:
        slope = (curve.value(high) - curve.value(low)) / (high - low) if high > low else 0.0
        return Curve(constant=curve.value(low) - slope * low, linear=slope)

    curved = [key for key in ("evaporation", "seepage") if not is_straight(getattr(lake, key))]
    return lake.replace(**{key: chord(getattr(lake, key)) for key in curved})


def _with_chords(unit: Thermal, most_mw: float) -> Thermal:
    if is_straight(unit.cost_curve):
        return unit
    top = most_mw if unit.max_mw is None else unit.max_mw
    outputs = np.linspace(unit.min_mw, top if top > unit.min_mw else unit.min_mw + 1, COST_CHORDS + 1)
    return with_cost_points(unit, outputs.tolist(), unit.cost_curve.value(outputs).tolist())


def with_cost_points(unit: Thermal, outputs: list[float], costs: list[float]) -> Thermal:
    curve = Curve(points=tuple(zip(outputs, costs, strict=True)))
    return without(unit, "heat_rate", "fuel_price").replace(cost=curve)
