"""The revised lambda-gamma method (Irenge Baguma et al. 2022, algorithm 2).

Three loops, one inside another: gamma for the water, lambda for each period's balance, and Newton's method for the
coordination equations. All periods are handled at once, as the rows of arrays.

A straight curve would jump from one limit to the other at a single lambda, and an indefinite B can make the
equations describe a maximum. Such a unit is therefore tied by a weak spring to its last schedule, and the loops are
run again from the new one until no spring pulls. The answer then solves the equations as they were given.
"""

from dataclasses import dataclass

import numpy as np

from powerdispatch.classical.hydrothermal.fixed_head import TOLERANCE, Coordination, FixedHead
from powerdispatch.classical.hydrothermal.gamma_search import Response, search_gamma
from powerdispatch.core.part import Array

_MAX_ROUNDS, _MAX_LAMBDAS, _MAX_NEWTON = 300, 200, 200
# The least curvature that a unit is given, relative to usual price over usual output: at first, and in the end.
_FIRST_SPRING, _LAST_SPRING = 1e-2, 1e-5


def lambda_gamma(problem: FixedHead) -> Coordination:
    # Steps 1 to 3: first outputs, lambdas and gammas.
    p, price, gamma = problem.first_guess()
    rows: list[dict] = []
    for round_number in range(_MAX_ROUNDS):
        spring = max(_FIRST_SPRING * 0.1**round_number, _LAST_SPRING) * problem.usual_price / problem.usual_mw
        periods = _Periods(problem, p, spring, p, price)
        # Steps 4 to 9 are `periods.respond`. Step 10 moves gamma until the water is used.
        for now in search_gamma(problem, periods.respond, gamma):
            rows.append(problem.trace_row(len(rows) + 1, now.p_mw, now.gamma))
            problem.refuse_lasting_waste("lambda-gamma", rows)
        p, price, gamma = now.p_mw, now.price, now.gamma
        problem.refuse_runaway(p, gamma)
        pull = np.abs(periods.springs(price, gamma) * (p - periods.anchor)).max(axis=1)
        if np.all(pull <= TOLERANCE * np.maximum(np.abs(price), problem.usual_price)):
            problem.refuse_imbalance(p)
            if problem.is_feasible(p, gamma):
                problem.refuse_waste("lambda-gamma", gamma)
                return Coordination(p, price, gamma, rows)
    raise problem.give_up("lambda-gamma", gamma, rows)


@dataclass
class _Periods:
    """The dispatch of every period at given gammas. Each starts from the outputs and lambdas of the one before."""

    problem: FixedHead
    anchor: Array
    least_curvature: float
    p: Array
    price: Array

    def __post_init__(self) -> None:
        self._b_range = np.linalg.eigvalsh(self.problem.b)[[0, -1]]

    def springs(self, price: Array, gamma: Array) -> Array:
        of_losses = 2 * np.outer(price, self._b_range).min(axis=1, keepdims=True)
        return np.maximum(self.least_curvature - self.problem.curvature(gamma) - of_losses, 0.0)

    def respond(self, gamma: Array) -> Response:
        """Steps 5 to 7: raise lambda where power is lacking and lower it where there is too much, inside a bracket."""
        problem, p, price = self.problem, self.p, self.price
        too_low, too_high = np.full(len(p), -np.inf), np.full(len(p), np.inf)
        last_error = np.full(len(p), np.inf)
        far = 1e4 * problem.usual_price * np.max(np.abs(gamma) / problem.usual_gamma, initial=1e2)
        for _ in range(_MAX_LAMBDAS):
            p, equations = self._coordinate(price, gamma, p)
            error = problem.surplus(p)
            too_low, too_high = np.where(error < 0, price, too_low), np.where(error > 0, price, too_high)
            done = np.abs(error) <= 1e-3 * TOLERANCE * problem.usual_mw
            done |= (too_high - too_low <= 4 * np.spacing(np.abs(price))) | (price * -np.sign(error) > far)
            if done.all():
                break
            delivery = problem.delivery(p)
            slope = np.sum(delivery * equations.solve(delivery[:, :, None])[:, :, 0], axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):
                newton, middle = price - error / slope, (too_low + too_high) / 2
            stride = np.maximum(np.abs(price), problem.usual_price)
            gaining = (too_low < newton) & (newton < too_high) & (np.abs(error) < 0.9 * last_error)
            gaining &= np.abs(newton - price) <= stride
            fallback = np.where(np.isfinite(middle), middle, price - np.sign(error) * stride / 2)
            price, last_error = np.where(done, price, np.where(gaining, newton, fallback)), np.abs(error)
        self.p, self.price = p, price
        return Response(gamma, p, price, problem.excess_water(p), self._water_slope(p, equations))

    def _coordinate(self, price: Array, gamma: Array, p: Array) -> tuple[Array, "_Equations"]:
        """Equations 13, 14 and 40: incremental cost = lambda * (1 - dPL/dP) for every unit between its limits."""
        problem, springs = self.problem, self.springs(price, gamma)
        equations = _Equations(problem.curvature(gamma) + springs, 2 * price, problem.b)
        zero = np.zeros(p.shape)
        pull = price[:, None] * problem.delivery(zero) - problem.incremental_cost(zero, gamma) + springs * self.anchor
        return equations.within_limits(pull, p, problem.low, problem.high), equations

    def _water_slope(self, p: Array, equations: "_Equations") -> Array:
        """d(water used)/d(gamma), with each lambda moving so as to keep its period in balance."""
        problem = self.problem
        pushes = np.zeros((*p.shape, len(problem.plants) + 1))
        pushes[:, :, 0] = problem.delivery(p)
        pushes[:, problem.columns, 1 + np.arange(len(problem.plants))] = problem.flow_slope(p)
        moves = pushes.transpose(0, 2, 1) @ equations.solve(pushes)
        by_lambda, across, own = moves[:, 0, 0], moves[:, 0, 1:], moves[:, 1:, 1:]
        weight = problem.hours / np.where(by_lambda > 0, by_lambda, np.inf)
        return (across.T * weight) @ across - np.tensordot(problem.hours, own, 1)


class _Equations:
    """(diagonal + weight * B) P = pull in each period, for the units that are `free` of their limits."""

    def __init__(self, diagonal: Array, weight: Array, b: Array) -> None:
        self.diagonal, self.weight, self.b = diagonal, weight[:, None], b
        self.own = diagonal + self.weight * b.diagonal()
        self.is_coupled = bool(np.any(b - np.diag(b.diagonal())))
        self.free = np.ones(diagonal.shape, dtype=bool)

    def times(self, p: Array) -> Array:
        return self.diagonal * p + self.weight * (p @ self.b)

    def solve(self, sides: Array) -> Array:
        """For right-hand sides by period, unit and side. Units at a limit do not move."""
        sides = sides * self.free[:, :, None]
        if not self.is_coupled:
            return sides / self.own[:, :, None]
        matrices = self.weight[:, :, None] * self.b * (self.free[:, :, None] & self.free[:, None, :])
        units = np.arange(len(self.b))
        matrices[:, units, units] = self.own
        return np.linalg.solve(matrices, sides)

    def within_limits(self, pull: Array, p: Array, low: Array, high: Array) -> Array:
        """A pass over the units one by one finds those at a limit, and a Newton step solves for the others."""
        p = p.copy() if self.is_coupled else np.clip(pull / self.own, low, high)
        self.free = (p > low) & (p < high)
        for _ in range(_MAX_NEWTON if self.is_coupled else 0):
            for i in range(p.shape[1]):
                lack = pull[:, i] - self.diagonal[:, i] * p[:, i] - self.weight[:, 0] * (p @ self.b[i])
                p[:, i] = np.clip(p[:, i] + lack / self.own[:, i], low[:, i], high[:, i])
            self.free = (p > low) & (p < high)
            step = self.solve((pull - self.times(p))[:, :, None])[:, :, 0]
            with np.errstate(divide="ignore", invalid="ignore"):
                room = np.where(step != 0, (np.where(step > 0, high, low) - p) / step, np.inf).min(axis=1)
            p = np.clip(p + np.minimum(room, 1.0)[:, None] * step, low, high)
            lack = pull - self.times(p)
            unmet = np.where(lack > 0, p < high, p > low) * np.abs(lack)
            if np.all(unmet.max(axis=1) <= 1e-13 * (np.abs(pull) + np.abs(self.own * p)).max(axis=1)):
                break
        return p
