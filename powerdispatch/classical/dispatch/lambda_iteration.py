"""Lambda iteration: Newton's method on the error of the balance, kept inside a bracket (course, section 7)."""

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.dispatch.fleet import BALANCE_TOLERANCE, Fleet, PeriodDispatch
from powerdispatch.core.errors import NoAnswerError, NotApplicableError
from powerdispatch.core.part import Array

_MAX_ITERATIONS = 300


def lambda_iteration(fleet: Fleet, demand: float) -> PeriodDispatch:
    fleet.require_quadratic("lambda-iteration")
    # Steps 1 and 2: a first lambda, from the first outputs. Balancing them also shows that demand can be met.
    p = fleet.balanced(fleet.first_guess(demand), demand)
    price = float(np.median(fleet.incremental_cost(p) / fleet.delivery(p)))
    # A straight cost would ask for unlimited output, so that a unit without a limit is given one beyond any need.
    ceiling = np.minimum(fleet.high, np.maximum(fleet.low, 0) + 10 * (abs(demand) + np.abs(p).sum() + 1))
    too_low, too_high = (-np.inf, p), (np.inf, p)
    rows, last_error = [], np.inf
    for iteration in range(1, _MAX_ITERATIONS + 1):
        # Steps 3 to 7: outputs at this lambda within their limits, then the losses and the error.
        p = _coordinate(fleet, price, p, ceiling)
        error = fleet.surplus(p, demand)
        state = {"losses_mw": fleet.losses_mw(p), "lambda": price, "error_mw": error, "cost": fleet.cost(p)}
        rows.append({"iteration": iteration, **fleet.outputs_row(p), **state})
        # Step 8.
        if abs(error) <= BALANCE_TOLERANCE * max(abs(demand), 1):
            return PeriodDispatch(p, price, rows)
        too_low, too_high = ((price, p), too_high) if error < 0 else (too_low, (price, p))
        if too_high[0] - too_low[0] <= 1e-13 * max(abs(price), 1):
            return PeriodDispatch(_share_the_jump(fleet, demand, too_low[1], too_high[1]), price, rows)
        # Step 9: Newton's update, unless it leaves the bracket or has stopped gaining.
        slope = _error_slope(fleet, price, p, ceiling)
        newton = price - error / slope if slope > 0 else np.nan
        if too_low[0] < newton < too_high[0] and abs(error) < 0.9 * last_error:
            price = newton
        elif np.isfinite(too_low[0] + too_high[0]):
            price = (too_low[0] + too_high[0]) / 2
        else:
            price -= float(np.sign(error)) * max(abs(price) / 2, 1)
        last_error = abs(error)
    raise NoAnswerError(
        f"lambda-iteration did not converge in {_MAX_ITERATIONS} iterations; the error is {error:.3g} MW."
    )


def _hessian(fleet: Fleet, price: float) -> Array:
    return np.diag(2 * fleet.quadratic) + 2 * price * fleet.kron[0]


def _coordinate(fleet: Fleet, price: float, start: Array, ceiling: Array) -> Array:
    """Solve b + 2cP = lambda * (1 - dPL/dP) for each unit in turn, until none moves."""
    hessian, p = _hessian(fleet, price), start.copy()
    pull = price * (1 - fleet.kron[1]) - fleet.linear
    for _ in range(20_000):
        check_clock()
        before = p.copy()
        for i, own in enumerate(hessian.diagonal()):
            net_pull = pull[i] - hessian[i] @ p + own * p[i]
            if own > 0:
                p[i] = min(max(net_pull / own, fleet.low[i]), ceiling[i])
            else:
                p[i] = ceiling[i] if net_pull > own * (fleet.low[i] + ceiling[i]) / 2 else fleet.low[i]
        if np.abs(p - before).max() <= 1e-14 * max(np.abs(p).max(), 1):
            return p
    raise NoAnswerError(f"lambda-iteration could not solve the coordination equations at lambda = {price:.6g}.")


def _error_slope(fleet: Fleet, price: float, p: Array, ceiling: Array) -> float:
    """dE/dlambda. Only the units between their limits respond to lambda."""
    free = (p > fleet.low) & (p < ceiling)
    delivery = fleet.delivery(p)[free]
    return (
        float(delivery @ np.linalg.lstsq(_hessian(fleet, price)[np.ix_(free, free)], delivery)[0])
        if free.any()
        else 0.0
    )


def _share_the_jump(fleet: Fleet, demand: float, short: Array, over: Array) -> Array:
    """At this lambda a straight cost jumps from one limit to the other, and any output between them is as good."""
    step = over - short
    if abs(step @ fleet.kron[0] @ step) > 1e-7 * max(abs(demand), 1):
        raise NotApplicableError(
            "lambda-iteration cannot handle losses that make the problem non-convex at its optimum"
        )
    lacking, spare = -fleet.surplus(short, demand), fleet.surplus(over, demand)
    return short + step * lacking / (lacking + spare)
