"""The approximate Newton-Raphson method (Irenge Baguma et al. 2022, algorithm 1, with its misprints put right).

Newton's method on all the optimality conditions at once, leaving out the off-diagonal terms of B, so that only a
system of one equation for each hydro plant has to be solved. The paper clips the outputs after each step, and so
spends water that is not there. Here the limits are part of the step: a unit at a limit drops out of the sums.
"""

from dataclasses import dataclass

import numpy as np

from powerdispatch.classical.hydrothermal.fixed_head import TOLERANCE, Coordination, FixedHead
from powerdispatch.classical.hydrothermal.gamma_search import Response, search_gamma
from powerdispatch.core.part import Array

_MAX_ITERATIONS = 3000
# The least X or Y, relative to usual price over usual output: at first, and in the end. A straight curve has none.
_FIRST_FLOOR, _LAST_FLOOR = 1e-2, 1e-5


def approximate_newton(problem: FixedHead) -> Coordination:
    # Steps 1 to 3: first outputs, lambdas and gammas.
    p, price, gamma = problem.first_guess()
    rows = []
    for iteration in range(1, _MAX_ITERATIONS + 1):
        # Step 4: the equations made linear at the present point.
        curvature = _diagonal(problem, price, gamma, max(_FIRST_FLOOR * 0.5**iteration, _LAST_FLOOR))
        linear = _Linearised(problem, p, curvature)
        # Steps 5 and 7 to 10: new gammas from equation 31, then lambdas and outputs.
        *_, new = search_gamma(problem, linear.respond, gamma)
        unmet = np.abs(curvature * (new.p_mw - p)).max(axis=1)
        p, price, gamma = new.p_mw, new.price, new.gamma
        rows.append(problem.trace_row(iteration, p, gamma))
        problem.refuse_lasting_waste("approximate-newton", rows)
        problem.refuse_runaway(p, gamma)
        # Step 6, on all the equations: gamma alone can stand still before the water is right.
        if np.all(unmet <= TOLERANCE * np.maximum(np.abs(price), problem.usual_price)):
            if np.abs(p - linear.p).max() <= TOLERANCE * problem.usual_mw:
                problem.refuse_imbalance(p)
            if problem.is_feasible(p, gamma):
                problem.refuse_waste("approximate-newton", gamma)
                return Coordination(p, price, gamma, rows)
    raise problem.give_up("approximate-newton", gamma, rows)


def _diagonal(problem: FixedHead, price: Array, gamma: Array, floor: float) -> Array:
    """X and Y of equations 17 and 19, per hour. They are raised where the terms left out would outweigh them."""
    own = problem.curvature(gamma) + 2 * np.outer(price, problem.b.diagonal())
    left_out = 2 * np.outer(np.abs(price), np.abs(problem.b).sum(axis=1) - np.abs(problem.b.diagonal()))
    least = floor * np.maximum(np.abs(price), problem.usual_price)[:, None] / problem.usual_mw
    return np.maximum(np.maximum(np.abs(own), 0.6 * (np.abs(own) + left_out)), least)


@dataclass
class _Linearised:
    problem: FixedHead
    p: Array
    curvature: Array

    def __post_init__(self) -> None:
        problem, p = self.problem, self.p
        self.delivery = np.maximum(problem.delivery(p), 1e-3)  # 1 - K, equation 15
        self.beta = problem.flow_slope(p)  # equation 18
        self.lacking, self.excess = -problem.surplus(p), problem.excess_water(p)  # equations 22 and 24
        # No unit needs to move further, and so every unit has limits.
        reach = 2 * problem.usual_mw + np.abs(self.lacking)[:, None]
        self.least, self.most = np.maximum(problem.low - p, -reach), np.minimum(problem.high - p, reach)

    def respond(self, gamma: Array) -> Response:
        problem, plants = self.problem, self.problem.columns
        alpha = problem.incremental_cost(self.p, gamma)  # equation 16
        price = self._lambdas(alpha)
        move = self._moves(price, alpha)
        give = ((move > self.least) & (move < self.most)) / self.curvature
        c = np.sum(self.delivery**2 * give, axis=1)  # equation 20
        d = (self.delivery * give)[:, plants] * self.beta  # equation 21
        h = problem.hours @ (self.beta**2 * give[:, plants])  # equation 23
        q = (d.T * problem.hours / np.where(c > 0, c, np.inf)) @ d - np.diag(h)  # equations 25 and 26
        excess = self.excess + problem.hours @ (self.beta * move[:, plants])
        return Response(gamma, np.clip(self.p + move, problem.low, problem.high), price, excess, q)

    def _moves(self, price: Array, alpha: Array) -> Array:
        """Equations 29, 30 and 33."""
        return np.clip((self.delivery * price[:, None] - alpha) / self.curvature, self.least, self.most)

    def _lambdas(self, alpha: Array) -> Array:
        """Equation 28. The power delivered is straight in lambda between the lambdas at which units meet a limit."""
        ends = [(alpha + self.curvature * limit) / self.delivery for limit in (self.least, self.most)]
        corners = np.sort(np.hstack(ends), axis=1)
        periods = np.arange(len(corners))

        def gained(corner: Array) -> Array:
            return np.sum(self.delivery * self._moves(corners[periods, corner], alpha), axis=1)

        below, above = np.zeros(len(corners), dtype=int), np.full(len(corners), corners.shape[1] - 1)
        while np.any(above - below > 1):
            middle = (below + above) // 2
            is_short = gained(middle) < self.lacking
            below, above = np.where(is_short, middle, below), np.where(is_short | (middle == below), above, middle)
        start, rise = gained(below), gained(above) - gained(below)
        share = np.clip((self.lacking - start) / np.where(rise > 0, rise, np.inf), 0.0, 1.0)
        return corners[periods, below] + share * (corners[periods, above] - corners[periods, below])
