"""The second-order gradient method: a Newton step for all free units at once (course, section 9)."""

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.dispatch.fleet import Fleet, PeriodDispatch
from powerdispatch.classical.dispatch.gradient import advance, cost_at_the_load, steepest_pair
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.part import Array

_TOLERANCE = 1e-9


def second_order_gradient(fleet: Fleet, demand: float) -> PeriodDispatch:
    fleet.require_quadratic("second-order-gradient")
    p = fleet.balanced(fleet.first_guess(demand), demand)
    rows = []
    for iteration in range(1, 200 + 20 * len(p)):
        check_clock()
        delivered_cost = cost_at_the_load(fleet, p, "second-order-gradient")
        rising, falling, gain = steepest_pair(fleet, p, delivered_cost)
        price = float(delivered_cost[rising])
        state = {"losses_mw": fleet.losses_mw(p), "lambda": price, "cost": fleet.cost(p), "gradient": gain}
        rows.append({"iteration": iteration, **fleet.outputs_row(p), **state})
        tolerance = _TOLERANCE * max(abs(price), 1)
        if gain <= tolerance:
            return PeriodDispatch(p, price, rows)
        # Units stay at their limits until the free ones agree; then the two that gain most are let go.
        free = (p > fleet.low) & (p < fleet.high)
        if not free.any() or np.ptp(delivered_cost[free]) <= tolerance:
            free[[rising, falling]] = True
        step = _newton_step(fleet, p, np.flatnonzero(free), delivered_cost)
        if np.any((step < 0) & (p <= fleet.low)) or np.any((step > 0) & (p >= fleet.high)):
            step = _newton_step(fleet, p, np.array([rising, falling]), delivered_cost)
        p = advance(fleet, demand, p, step, 1.0)
    raise NoAnswerError(f"second-order-gradient did not converge in {iteration} iterations; the slope is {gain:.3g}.")


def _newton_step(fleet: Fleet, p: Array, free: Array, delivered_cost: Array) -> Array:
    """Equation 40, with the last free unit as the dependent one. Losses add their own curvature, times lambda."""
    delivery = fleet.delivery(p)[free]
    # Each column moves one unit by 1 MW, and the dependent unit by what keeps the balance.
    moves = np.vstack([np.eye(len(free) - 1), -delivery[:-1] / delivery[-1]])
    second = np.diag(2 * fleet.quadratic[free]) + 2 * delivered_cost[free[-1]] * fleet.kron[0][np.ix_(free, free)]
    curvatures, axes = np.linalg.eigh(moves.T @ second @ moves)
    # Along straight costs there is no curvature, and the step runs on to a limit.
    curvatures = np.maximum(np.abs(curvatures), 1e-14)
    step = np.zeros(len(p))
    step[free] = moves @ axes @ (-(axes.T @ moves.T @ fleet.incremental_cost(p)[free]) / curvatures)
    return step
