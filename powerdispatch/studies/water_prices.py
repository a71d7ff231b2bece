"""Prices and water values of the fixed-head problem, where the multipliers are not unique."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from powerdispatch.checks.compare import OUTPUT_TOLERANCE, PRICE_TOLERANCE, schedule_differences
from powerdispatch.checks.reading import period_column, unit_matrix
from powerdispatch.core.case import Case
from powerdispatch.core.hydro import WaterState
from powerdispatch.core.part import Array
from powerdispatch.core.result import Result
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies.tables import binding_limits, incremental_costs, penalty_factors


def incremental_costs_with_water(case: Case, p_mw: Array, water: WaterState) -> Array:
    """For a fixed-head unit, the next MWh costs the water that it takes: gamma * dq/dP."""
    slopes = incremental_costs(case, p_mw)
    if water.budget_value is not None and case.objective == "cost":
        for k, unit in enumerate(case.hydro):
            if unit.discharge and unit.water_volume is not None:
                column = len(case.thermal) + k
                per_mwh = unit.discharge_factor * unit.discharge.slope(p_mw[:, column])
                slopes[:, column] = water.budget_value[k] * per_mwh * case.hours / case.weights
    return slopes


def price_of_next_mwh_with_water(case: Case, schedule: Schedule, water: WaterState) -> Schedule:
    """In a period with every unit at a limit, the cost of one more MWh; at full capacity, that of the last."""
    if schedule.price is None:
        return schedule
    p_mw, (low, high) = schedule.p_mw, case.output_range
    limit, penalty = binding_limits(case, p_mw), penalty_factors(case, p_mw)
    delivered = incremental_costs_with_water(case, p_mw, water) * penalty
    movable = (high > low) & (penalty > 0)
    can_rise = movable & (limit != "max")
    next_mwh = np.where(can_rise, delivered, np.inf).min(axis=1)
    wanted = np.where(can_rise.any(axis=1), next_mwh, np.where(movable, delivered, -np.inf).max(axis=1))
    return replace(schedule, price=np.where((limit == "").any(axis=1) | ~np.isfinite(wanted), schedule.price, wanted))


def water_differences(case: Case, model: Result, other: Result) -> Iterator[str]:
    """Outputs, prices and water values, wherever the optimum leaves them only one value."""
    p_mw, their_mw = (unit_matrix(case, result.tables, "p_mw") for result in (model, other))
    margin = OUTPUT_TOLERANCE * max(np.abs(case.demand).max(), 1)
    periods, plants = _pinned(case, p_mw, margin)
    prices = model.tables["periods"].assign(price=np.where(periods, period_column(case, model.tables, "price"), np.nan))
    yield from schedule_differences(case, model.replace(tables={**model.tables, "periods": prices}), other)
    usual_price = max(np.nan_to_num(prices["price"].abs().max()), 0.1)
    for k in np.flatnonzero(plants):
        unit, column = case.hydro[k], len(case.thermal) + k
        ours, theirs = (result.tables["water"]["water_value"].iloc[k] for result in (model, other))
        per_mwh = np.abs(unit.flow_at(p_mw[:, column] + 0.5) - unit.flow_at(p_mw[:, column] - 0.5)).max()
        if not abs(ours - theirs) * per_mwh <= PRICE_TOLERANCE * usual_price:
            yield f"values the water of {unit.name} at {theirs:.7g}, and the model at {ours:.7g}"
        if unit.is_linear or ours * per_mwh <= 0.01 * usual_price:
            continue
        for t in np.flatnonzero(np.abs(p_mw - their_mw)[:, column] > 10 * margin)[:1]:
            outputs = f"{their_mw[t, column]:.6g} MW in period {t + 1}, and the model {p_mw[t, column]:.6g}"
            yield f"gives {unit.name} {outputs}"


def _pinned(case: Case, p_mw: Array, margin: float) -> tuple[Array, Array]:
    """The periods and the plants that a chain of units between their limits ties to a cost in money."""
    low, high = case.output_range
    free = (p_mw > low + margin) & (p_mw < high - margin)
    columns = slice(len(case.thermal), len(case.thermal) + len(case.hydro))
    periods, hydro = np.delete(free, columns, axis=1).any(axis=1), free[:, columns]
    for _ in case.hydro:
        periods = periods | hydro[:, hydro[periods].any(axis=0)].any(axis=1)
    return np.asarray(periods), np.asarray(hydro[periods].any(axis=0))
