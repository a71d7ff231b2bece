"""The fixed-head problem as arrays, in the terms of Irenge Baguma et al. (2022)."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.errors import InfeasibleError, NoAnswerError, NotApplicableError
from powerdispatch.core.losses import Losses
from powerdispatch.core.part import Array

TOLERANCE = 1e-9  # of the balance, the water and the coordination equations, each relative to its own size
_RUNAWAY = 1e7  # times the usual price: a multiplier that grows so far will never stop
_PATIENCE = 15  # iterations with a gamma below zero, after which it is not just passing through


@dataclass(frozen=True)
class FixedHead:
    """Arrays run over periods and then units, or over the plants that have a water volume."""

    hours: Array
    demand: Array
    low: Array
    high: Array
    cost: Array  # constant, linear and quadratic coefficients, each by period and unit, discounted
    losses: Losses
    plants: list[str]
    columns: Array  # of the plants among the units
    discharge: Array  # constant, linear and quadratic coefficients, each by plant
    volume: Array
    at_most: Array

    @cached_property
    def b(self) -> Array:
        return self.losses.arrays(self.low.shape[1])[0]

    @cached_property
    def usual_mw(self) -> float:
        return max(float(np.abs(self.demand).max()), float(np.abs(self.low).max()), 1e-3)

    @cached_property
    def usual_price(self) -> float:
        slopes = np.abs(self.incremental_cost(self.equal_shares(), np.zeros(len(self.plants))))
        return float(np.median(slopes[slopes > 0])) if slopes.any() else 1.0

    @cached_property
    def usual_flow_per_mw(self) -> Array:
        return np.abs(self.discharge[1]) + 2 * np.abs(self.discharge[2]) * self.usual_mw / self.low.shape[1]

    @cached_property
    def usual_gamma(self) -> Array:
        return self.usual_price / self.usual_flow_per_mw

    @cached_property
    def usual_volume(self) -> Array:
        return np.maximum(self.volume, self.usual_flow_per_mw * self.usual_mw * self.hours.mean())

    def equal_shares(self) -> Array:
        """Equation 37, within the limits."""
        return np.clip(self.demand[:, None] / self.low.shape[1], self.low, self.high)

    def first_guess(self) -> tuple[Array, Array, Array]:
        """Outputs, lambdas and gammas by equations 37 to 39."""
        p = self.equal_shares()
        slopes = self.incremental_cost(p, np.zeros(len(self.plants)))
        price = slopes.sum(axis=1) / np.maximum(np.count_nonzero(slopes, axis=1), 1)
        per_mw = np.maximum(self.flow_slope(p).mean(axis=0), 0.1 * self.usual_flow_per_mw)
        return p, price, max(price.mean(), 0.0) / per_mw

    def incremental_cost(self, p: Array, gamma: Array) -> Array:
        """dF/dP for a thermal unit, and gamma * dq/dP for a hydro unit."""
        slopes = self.cost[1] + 2 * self.cost[2] * p
        slopes[:, self.columns] += gamma * self.flow_slope(p)
        return slopes

    def curvature(self, gamma: Array) -> Array:
        """The slope of the incremental cost."""
        curvatures = 2 * self.cost[2]
        curvatures[:, self.columns] += 2 * gamma * self.discharge[2]
        return curvatures

    def running_cost(self, p: Array) -> Array:
        """Per hour, by period."""
        return np.sum(self.cost[0] + (self.cost[1] + self.cost[2] * p) * p, axis=1)

    def flow(self, p: Array) -> Array:
        own = p[:, self.columns]
        return self.discharge[0] + (self.discharge[1] + self.discharge[2] * own) * own

    def flow_slope(self, p: Array) -> Array:
        return self.discharge[1] + 2 * self.discharge[2] * p[:, self.columns]

    def excess_water(self, p: Array) -> Array:
        """The paper's delta V: water used, less the volume."""
        return self.hours @ self.flow(p) - self.volume

    def delivery(self, p: Array) -> Array:
        """1 - dPL/dP."""
        return 1 - self.losses.incremental(p)

    def surplus(self, p: Array) -> Array:
        """Output less demand and losses."""
        return p.sum(axis=1) - self.losses.total(p) - self.demand

    def water_error(self, excess: Array, gamma: Array) -> Array:
        """Water that is left over is no error if it may be left, and is worth nothing."""
        return np.where(self.at_most & (gamma <= 0) & (excess < 0), 0.0, excess) / self.usual_volume

    def is_feasible(self, p: Array, gamma: Array) -> bool:
        errors = [*self.water_error(self.excess_water(p), gamma), np.abs(self.surplus(p)).max() / self.usual_mw]
        return bool(np.abs(errors).max() <= TOLERANCE)

    def gamma_range(self, gamma: Array) -> tuple[Array, Array]:
        """How far gamma may go before the method looks at the problem afresh."""
        reach = np.maximum(np.abs(gamma), self.usual_gamma)
        # A negative gamma turns a curved discharge concave, so it is approached with care.
        low = np.where(self.discharge[2] > 0, np.minimum(gamma / 2, 2 * gamma) - 0.01 * self.usual_gamma, gamma - reach)
        return np.where(self.at_most, np.maximum(low, 0.0), low), gamma + 3 * reach

    def trace_row(self, iteration: int, p: Array, gamma: Array) -> dict[str, Any]:
        excess = self.excess_water(p)
        return {
            "iteration": iteration,
            "water_error": float(np.abs(self.water_error(excess, gamma)).max(initial=0.0)),
            "balance_error_mw": float(np.abs(self.surplus(p)).max()),
            "cost": float(self.hours @ self.running_cost(p)),
            **{f"gamma[{name}]": value for name, value in zip(self.plants, gamma.tolist(), strict=True)},
            **{f"excess_water[{name}]": value for name, value in zip(self.plants, excess.tolist(), strict=True)},
        }

    def refuse_runaway(self, p: Array, gamma: Array) -> None:
        """No value of water, however high or low, makes a plant use its volume."""
        for j in np.flatnonzero(np.abs(gamma) > _RUNAWAY * self.usual_gamma)[:1]:
            used = self.volume[j] + self.excess_water(p)[j]
            raise InfeasibleError(
                f"No schedule was found: {self.plants[j]} has too {'little' if gamma[j] > 0 else 'much'} water. "
                f"Its water_volume is {self.volume[j]:.10g}, and beside the others it can use no "
                f"{'less' if gamma[j] > 0 else 'more'} than {used:.8g}."
            )

    def refuse_imbalance(self, p: Array) -> None:
        surplus = self.surplus(p)
        for t in np.flatnonzero(np.abs(surplus) > 1e3 * TOLERANCE * self.usual_mw)[:1]:
            raise InfeasibleError(
                f"No dispatch was found that meets the demand of {self.demand[t]:.10g} MW and its losses in period "
                f"{t + 1}: the nearest delivers {self.demand[t] + surplus[t]:.10g} MW."
            )

    def refuse_lasting_waste(self, method: str, rows: list[dict[str, Any]]) -> None:
        if len(rows) >= _PATIENCE and self.plants:
            gammas = np.array([[row[f"gamma[{name}]"] for name in self.plants] for row in rows[-4 * _PATIENCE :]])
            if np.count_nonzero(self._is_wasting(gammas).any(axis=1)) >= _PATIENCE:
                self.refuse_waste(method, gammas[-1])

    def _is_wasting(self, gamma: Array) -> Array:
        return (gamma < -1e-6 * self.usual_gamma) & (self.discharge[2] > 0)

    def refuse_waste(self, method: str, gamma: Array) -> None:
        for j in np.flatnonzero(self._is_wasting(gamma))[:1]:
            raise NotApplicableError(
                f"{method} cannot handle {self.plants[j]}, which has more water than is useful: wasting it along a "
                'curved discharge is not a convex problem (water_use = "at-most" lets it leave some)'
            )

    def give_up(self, method: str, gamma: Array, rows: list[dict[str, Any]]) -> NoAnswerError:
        self.refuse_waste(method, gamma)
        errors = f"{rows[-1]['water_error']:.3g} of the water and {rows[-1]['balance_error_mw']:.3g} MW"
        return NoAnswerError(f"{method} did not converge in {len(rows)} iterations; the errors are {errors}.")


@dataclass(frozen=True)
class Coordination:
    """A solution of the coordination equations. `price` is lambda per MWh, discounted like the costs."""

    p_mw: Array
    price: Array
    gamma: Array
    iterations: list[dict[str, Any]] = field(default_factory=list)


def fixed_head_problem(case: Case, method: str) -> FixedHead:
    """Units that have neither a cost nor a water volume appear as free output within their limits."""
    if case.balance_kind not in ("copper-plate", "kron"):
        raise NotApplicableError(f'{method} cannot handle balance = "{case.balance_kind}"')
    plants = [unit for unit in case.hydro if unit.water_volume is not None]
    curves = [(unit.name, "cost", unit.cost_curve) for unit in case.thermal]
    curves += [(unit.name, "discharge", unit.discharge) for unit in plants if unit.discharge]
    for name, what, curve in curves:
        if not curve.is_quadratic or curve.coefficients[2] < 0:
            raise NotApplicableError(f"{method} needs a linear or convex quadratic {what}, which {name} has not")
    cost = np.zeros((3, case.periods, len(case.units)))
    for column, unit in enumerate(case.thermal):
        cost[:, :, column] = np.array(unit.cost_curve.coefficients)[:, None]
    for supply in case.supplies:
        cost[1, :, case.unit_names.index(supply.name)] = supply.price
    discharge = [np.multiply(unit.discharge.coefficients, unit.discharge_factor) for unit in plants if unit.discharge]
    return FixedHead(
        case.hours,
        case.demand,
        *case.output_range,
        cost=cost * (case.weights / case.hours)[:, None],
        losses=case.losses if case.losses and case.balance_kind == "kron" else Losses(),
        plants=[unit.name for unit in plants],
        columns=np.array([case.unit_names.index(unit.name) for unit in plants], dtype=int),
        discharge=np.reshape(discharge, (-1, 3)).T,
        volume=np.array([unit.water_volume for unit in plants], dtype=float),
        at_most=np.array([unit.water_use == "at-most" for unit in plants], dtype=bool),
    )
