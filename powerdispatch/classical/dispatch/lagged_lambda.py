"""Lambda iteration as the course works it by hand (section 10.1): the losses lag one iteration behind."""

import numpy as np

from powerdispatch.classical.dispatch.equal_lambda import equal_incremental_cost
from powerdispatch.classical.dispatch.fleet import BALANCE_TOLERANCE, Fleet, PeriodDispatch
from powerdispatch.core.errors import NoAnswerError

_MAX_ITERATIONS = 500


def lagged_lambda_iteration(fleet: Fleet, demand: float) -> PeriodDispatch:
    """Each row has the outputs, their losses, and the lambda that follows from them."""
    fleet.require_quadratic("lambda-iteration")
    p, rows = fleet.first_guess(demand), []
    for iteration in range(_MAX_ITERATIONS):
        losses, delivery = fleet.losses_mw(p), fleet.delivery(p)
        if np.any(delivery <= 0):
            break
        # With the losses and penalty factors held, the error is linear in lambda, and one Newton step removes it.
        wanted = float(np.clip(demand + losses, fleet.low.sum(), fleet.high.sum()))
        costs = fleet.linear / delivery, fleet.quadratic / delivery
        following, price = equal_incremental_cost(*costs, fleet.low, fleet.high, wanted)
        state = {"losses_mw": losses, "lambda": price, "error_mw": fleet.surplus(p, demand), "cost": fleet.cost(p)}
        rows.append({"iteration": iteration, **fleet.outputs_row(p), **state})
        if np.abs(following - p).max() <= 10 * BALANCE_TOLERANCE * max(abs(demand), 1):
            return PeriodDispatch(fleet.balanced(following, demand), price, rows)
        p = following
    raise NoAnswerError("lambda-iteration does not settle here with lagged losses; leave out the option lagged.")
