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
from powerdispatch.studies.shared.tables import binding_limits, incremental_costs, penalty_factors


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


def values_of_one_more(case: Case, schedule: Schedule, water: WaterState) -> tuple[Schedule, WaterState]:
    """At a kink of the cost, the price of the next MWh and the value of the next unit of water.

    Where there can be no more of either, it is that of the last.
    """
    if schedule.price is None or water.budget_value is None:
        return schedule, water
    margins = _Margins(case, schedule, water)
    greatest, least = margins.extreme_values(1), margins.extreme_values(-1)
    if greatest is None or least is None:
        return schedule, water
    (next_mwh, last_water), (last_mwh, next_water) = greatest, least
    price = _first_finite(next_mwh, last_mwh, schedule.price)
    gamma = _first_finite(next_water, last_water, water.budget_value)
    return replace(schedule, price=price), replace(water, budget_value=gamma)


class _Margins:
    """Which units can move in each period, and what that takes of money or water for each MWh delivered."""

    def __init__(self, case: Case, schedule: Schedule, water: WaterState) -> None:
        p_mw, (low, high) = schedule.p_mw, case.output_range
        limit, penalty = binding_limits(case, p_mw), penalty_factors(case, p_mw)
        movable = (high > low) & (penalty > 0)
        self.can_move = {1: movable & (limit != "max"), -1: movable & (limit != "min")}
        self.plants = slice(len(case.thermal), len(case.thermal) + len(case.hydro))
        self.per_mwh = incremental_costs_with_water(case, p_mw, replace(water, budget_value=np.ones(len(case.hydro))))
        self.per_mwh *= penalty
        self.price, self.gamma = np.asarray(schedule.price), np.asarray(water.budget_value)
        self.known_periods, self.known_plants = _pinned(case, movable & (limit == ""))
        self.known_plants |= (self.per_mwh[:, self.plants] <= 0).any(axis=0)
        self.may_leave = np.array([unit.water_use == "at-most" for unit in case.hydro], dtype=bool)
        volumes = np.array([unit.water_volume for unit in case.hydro], dtype=float)
        self.leaves = self.may_leave & (case.hours @ water.flow < volumes * (1 - 1e-6))

    def extreme_values(self, sign: int) -> tuple[Array, Array] | None:
        """The greatest prices and gammas that fit the schedule, or for sign -1 the least; infinite if there are none.

        One more MWh comes from the cheapest unit that can rise. If that is a plant, its water is taken from the period
        where it is missed least, and so on down the chain. Less demand and more water are the mirror image.
        None if the chain gains at every round: the plants are wasting water, and the multipliers say what it is worth.
        """
        prices, own = np.full(len(self.price), np.inf), self.per_mwh[:, self.plants]
        given = np.where(self.known_plants, sign * self.gamma, np.inf)
        given = np.where(self.leaves | (self.may_leave & ~self.known_plants & (sign < 0)), 0.0, given)
        gammas, offers = given, sign * self.per_mwh
        with np.errstate(invalid="ignore", divide="ignore"):
            for _ in range(len(gammas) + 2):
                offers[:, self.plants] = gammas * own
                cheapest = np.where(self.can_move[sign], offers, np.inf).min(axis=1)
                prices = np.where(self.known_periods, sign * self.price, cheapest)
                missed = np.where(self.can_move[-sign][:, self.plants], prices[:, None] / own, np.inf).min(axis=0)
                before, gammas = gammas, np.where(self.known_plants | self.leaves, given, np.minimum(given, missed))
        return (sign * prices, sign * gammas + 0.0) if np.allclose(gammas, before, rtol=1e-5, atol=0) else None


def _first_finite(first: Array, second: Array, third: Array) -> Array:
    return np.where(np.isfinite(first), first, np.where(np.isfinite(second), second, third))


def water_differences(case: Case, model: Result, other: Result) -> Iterator[str]:
    """Outputs, prices and water values, wherever the optimum leaves them only one value."""
    p_mw, their_mw = (unit_matrix(case, result.tables, "p_mw") for result in (model, other))
    margin = OUTPUT_TOLERANCE * max(np.abs(case.demand).max(), 1)
    low, high = case.output_range
    periods, plants = _pinned(case, (p_mw > low + margin) & (p_mw < high - margin))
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


def _pinned(case: Case, free: Array) -> tuple[Array, Array]:
    """The periods and the plants that a chain of units that are `free` of their limits ties to a cost in money."""
    columns = slice(len(case.thermal), len(case.thermal) + len(case.hydro))
    periods, hydro = np.delete(free, columns, axis=1).any(axis=1), free[:, columns]
    for _ in case.hydro:
        periods = periods | hydro[:, hydro[periods].any(axis=0)].any(axis=1)
    return np.asarray(periods), np.asarray(hydro[periods].any(axis=0))
