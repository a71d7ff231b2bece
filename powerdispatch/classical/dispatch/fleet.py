"""One period's dispatch problem, as the classical methods see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.errors import InfeasibleError, NotApplicableError
from powerdispatch.core.losses import Losses
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule

BALANCE_TOLERANCE = 1e-10  # relative to demand


@dataclass(frozen=True)
class Fleet:
    """Units with costs and limits (`high` may be infinite), and Kron's losses if there are any."""

    names: Sequence[str]
    curves: Sequence[Curve]
    low: Array
    high: Array
    losses: Losses | None = None
    guess: Array | None = None  # NaN for a unit that has none

    def require_quadratic(self, method: str) -> None:
        for name, curve in zip(self.names, self.curves, strict=True):
            if not curve.is_quadratic or curve.coefficients[2] < 0:
                raise NotApplicableError(f"{method} needs linear or convex quadratic costs, which {name} has not")

    def require_lossless(self, method: str) -> None:
        if self.losses is not None:
            raise NotApplicableError(f"{method} cannot handle losses")

    @cached_property
    def linear(self) -> Array:
        """The course's b, of cost = a + bP + cP^2."""
        return np.array([curve.coefficients[1] for curve in self.curves])

    @cached_property
    def quadratic(self) -> Array:
        """The course's c."""
        return np.array([curve.coefficients[2] for curve in self.curves])

    @cached_property
    def kron(self) -> tuple[Array, Array]:
        return (self.losses or Losses()).arrays(len(self.names))

    def cost(self, p: Array) -> float:
        return float(sum(curve.value(mw) for curve, mw in zip(self.curves, p.tolist(), strict=True)))

    def incremental_cost(self, p: Array) -> Array:
        return self.linear + 2 * self.quadratic * p

    def losses_mw(self, p: Array) -> float:
        b, b0 = self.kron
        return float(p @ b @ p + b0 @ p + self.losses.b00_mw) if self.losses else 0.0

    def delivery(self, p: Array) -> Array:
        """The share of each unit's next MW that reaches the load: 1 - dPL/dP, the inverse of its penalty factor."""
        b, b0 = self.kron
        return 1 - 2 * b @ p - b0 if self.losses else np.ones(len(p))

    def surplus(self, p: Array, demand: float) -> float:
        """The course's error E: output less demand and losses."""
        return float(p.sum()) - demand - self.losses_mw(p)

    def first_guess(self, demand: float) -> Array:
        guess = np.full(len(self.names), np.nan) if self.guess is None else self.guess
        return np.clip(np.where(np.isnan(guess), demand / len(guess), guess), self.low, self.high)

    def balanced(self, p: Array, demand: float) -> Array:
        """A feasible point near `p`: all units that can help move together, by Newton steps on the balance."""
        for _ in range(100 + len(p)):
            error, delivery = self.surplus(p, demand), self.delivery(p)
            if abs(error) <= BALANCE_TOLERANCE * max(abs(demand), 1):
                return p
            direction = -np.sign(error) * delivery
            direction = np.where(np.where(direction > 0, p < self.high, p > self.low), direction, 0)
            if not direction.any():
                break
            p = np.clip(p + direction * abs(error / (direction @ delivery)), self.low, self.high)
        raise InfeasibleError(
            f"No dispatch was found that meets the demand of {demand:.10g} MW and its losses: "
            f"the nearest delivers {demand + self.surplus(p, demand):.10g} MW."
        )

    def outputs_row(self, p: Array) -> dict[str, float]:
        return {f"p_mw[{name}]": mw for name, mw in zip(self.names, p.tolist(), strict=True)}


@dataclass(frozen=True)
class PeriodDispatch:
    p_mw: Array
    price: float
    iterations: list[dict[str, Any]] = field(default_factory=list)


def fleet_of(case: Case, period: int) -> Fleet:
    """The thermal units and priced supplies in a period, counted from 0."""
    curves = [unit.cost_curve for unit in case.thermal]
    curves += [Curve(linear=float(case.series(supply.price)[period])) for supply in case.supplies]
    low, high = case.output_range
    guess = np.array([unit.initial_guess_mw for unit in case.units], dtype=float)
    losses = case.losses if case.balance_kind == "kron" else None
    return Fleet(case.unit_names, curves, low[period], high[period], losses, guess)


def dispatch_each_period(case: Case, method: Callable[[Fleet, float], PeriodDispatch]) -> Schedule:
    if case.balance_kind not in ("copper-plate", "kron"):
        raise NotApplicableError(f'the classical dispatch cannot handle balance = "{case.balance_kind}"')
    if not np.all(np.isfinite(case.output_range[0])):
        raise NotApplicableError("the classical dispatch needs a finite min_mw for every unit")
    periods = []
    for t, demand in enumerate(case.demand.tolist()):
        check_clock()
        periods.append(method(fleet_of(case, t), demand))
    iterations = [{"period": t, **row} for t, period in enumerate(periods, 1) for row in period.iterations]
    return Schedule(np.array([d.p_mw for d in periods]), np.array([d.price for d in periods]), iterations=iterations)
