"""The first-order gradient method: from a feasible point, move load between two units at a time (course, section 8)."""

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.dispatch.fleet import Fleet, PeriodDispatch
from powerdispatch.core.errors import NoAnswerError, NotApplicableError
from powerdispatch.core.part import Array

_TOLERANCE = 1e-9


def gradient(fleet: Fleet, demand: float) -> PeriodDispatch:
    fleet.require_quadratic("gradient")
    # Step 1: a feasible point.
    p = fleet.balanced(fleet.first_guess(demand), demand)
    rows = []
    for iteration in range(1, 2000 + 500 * len(p)):
        check_clock()
        # Steps 2 to 4: the steepest exchange raises the cheapest unit that can rise, and the dearest one gives way.
        delivered_cost = cost_at_the_load(fleet, p, "gradient")
        rising, dependent, gain = steepest_pair(fleet, p, delivered_cost)
        state = {"losses_mw": fleet.losses_mw(p), "cost": fleet.cost(p), "gradient": gain}
        rows.append({"iteration": iteration, **fleet.outputs_row(p), **state})
        # Step 9.
        if gain <= _TOLERANCE * max(abs(delivered_cost[rising]), 1):
            return PeriodDispatch(p, float(delivered_cost[rising]), rows)
        # Steps 5 to 7. The course gives no step; this one goes to the least cost along the exchange, or to a limit.
        direction = np.zeros(len(p))
        direction[[rising, dependent]] = np.array([1, -1]) / fleet.delivery(p)[[rising, dependent]]
        curvature = 2 * (
            fleet.quadratic @ direction**2 + delivered_cost[dependent] * direction @ fleet.kron[0] @ direction
        )
        p = advance(fleet, demand, p, direction, gain / curvature if curvature > 0 else np.inf)
    raise NoAnswerError(f"gradient did not converge in {iteration} iterations; the steepest slope is still {gain:.3g}.")


def cost_at_the_load(fleet: Fleet, p: Array, method: str) -> Array:
    """Incremental cost times penalty factor."""
    delivery = fleet.delivery(p)
    if np.any(delivery <= 0):
        name = fleet.names[int(np.argmin(delivery))]
        raise NotApplicableError(f"{method} cannot handle losses so high that more output from {name} delivers less")
    return fleet.incremental_cost(p) / delivery


def steepest_pair(fleet: Fleet, p: Array, delivered_cost: Array) -> tuple[int, int, float]:
    """The unit to raise, the unit to lower, and the saving per MWh moved, which is 0 at the optimum."""
    rise, fall = np.where(p < fleet.high, delivered_cost, np.inf), np.where(p > fleet.low, delivered_cost, -np.inf)
    rising, falling = int(rise.argmin()), int(fall.argmax())
    return rising if np.isfinite(rise[rising]) else falling, falling, max(float(fall[falling] - rise[rising]), 0.0)


def advance(fleet: Fleet, demand: float, p: Array, direction: Array, step: float) -> Array:
    """Move until `step` or the first limit, then let the moved units make up the change in losses."""
    limit = np.where(direction > 0, fleet.high, fleet.low)
    room = np.divide(limit - p, direction, out=np.full(len(p), np.inf), where=direction != 0)
    step, cost = min(step, room.min()), fleet.cost(p)
    for _ in range(60):
        moved = np.where(room <= step, limit, p + step * direction)
        free = (direction != 0) & (room > step)
        for _ in range(30 if free.any() else 0):
            error = fleet.surplus(moved, demand)
            if abs(error) <= 1e-14 * max(abs(demand), 1):
                break
            moved[free] -= error / fleet.delivery(moved)[free].sum()
        moved = fleet.balanced(np.clip(moved, fleet.low, fleet.high), demand)
        if fleet.cost(moved) <= cost + 1e-9 * max(abs(cost), 1):
            return moved
        step /= 2
    raise NoAnswerError("The gradient method found no step that lowers the cost.")
