"""Equal incremental cost in closed form, with the Kuhn-Tucker conditions for the limits (course, section 5.4)."""

import numpy as np

from powerdispatch.classical.dispatch.fleet import Fleet, PeriodDispatch
from powerdispatch.core.errors import InfeasibleError, NoAnswerError
from powerdispatch.core.part import Array


def equal_lambda(fleet: Fleet, demand: float) -> PeriodDispatch:
    fleet.require_lossless("equal-lambda")
    fleet.require_quadratic("equal-lambda")
    p, price = equal_incremental_cost(fleet.linear, fleet.quadratic, fleet.low, fleet.high, demand)
    row = {"iteration": 1, **fleet.outputs_row(p), "lambda": price, "cost": fleet.cost(p)}
    return PeriodDispatch(p, price, [row])


def equal_incremental_cost(b: Array, c: Array, low: Array, high: Array, demand: float) -> tuple[Array, float]:
    """Outputs and lambda for costs bP + cP^2 with c >= 0. Lower limits are finite."""
    margin = 1e-9 * max(abs(demand), 1)
    if not low.sum() - margin <= demand <= high.sum() + margin:
        raise InfeasibleError(f"Demand is {demand:.10g} MW, and the units give {low.sum():.10g} to {high.sum():.10g}.")
    curved = c > 0
    slope = np.where(curved, 2 * c, 1.0)

    def outputs(price: float, at_the_margin: Array) -> Array:
        straight = np.where(b < price, high, np.where(b > price, low, at_the_margin))
        return np.where(curved, np.clip((price - b) / slope, low, high), straight)

    # 1. Units meet their limits only at these values of lambda. Find the first at which demand can be covered.
    leaves_low, meets_high = np.where(curved, b + slope * low, b), np.where(curved, b + slope * high, b)
    corners = np.unique(np.concatenate([leaves_low, meets_high]))
    first, last = 0, len(corners) - 1
    while first < last:
        middle = (first + last) // 2
        first, last = (first, middle) if outputs(corners[middle], high).sum() >= demand else (middle + 1, last)
    price = float(corners[first])

    # 2. Lambda is that corner itself: units with that constant incremental cost share what is left.
    p = outputs(price, low)
    if p.sum() <= demand + margin:
        for unit in np.flatnonzero(~curved & (b == price)):
            p[unit] = min(high[unit], p[unit] + max(demand - p.sum(), 0))
        return p, price

    # 3. Or it lies below. Equation 14, over the units that are between their limits there, gives it.
    free = curved & (leaves_low < price) & (meets_high >= price)
    if not free.any():
        raise NoAnswerError("equal-lambda found no unit between its limits.")
    price = float((demand - p[~free].sum() + np.sum(b[free] / slope[free])) / np.sum(1 / slope[free]))
    p[free] = np.clip((price - b[free]) / slope[free], low[free], high[free])
    return p, price
