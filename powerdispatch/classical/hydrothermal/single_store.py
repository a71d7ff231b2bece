"""Dynamic programming over the level of one store: a reservoir with variable head, or a pumped-storage plant.

The state is what the store holds between two periods. An arc between two states sets the plant's output, and costs
what the other units then spend. The best path over a grid is found by the principle of optimality, and the grid is
then drawn closer and closer around that path.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.hydrothermal.fixed_head import FixedHead, fixed_head_problem
from powerdispatch.classical.hydrothermal.lambda_gamma import lambda_gamma
from powerdispatch.classical.hydrothermal.stores import Store, store_of
from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError, InfeasibleError, NotApplicableError
from powerdispatch.core.hydro import WaterState
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule

_METHOD = "dynamic-programming"
_OUTPUTS = 151  # at which the cost of the other units is worked out in each period
_CORRIDOR = np.arange(-12, 13)  # the steps to either side of the best path
_MAX_PASSES, _FINEST = 150, 1e-9
_MAX_ARCS, _MAX_PERIODS = 2e8, 800
# An arc that misses a limit is allowed at a high price, since a coarse grid may hold no path that misses none.
_PENALTY, _HARMLESS = 1e3, 1e-7


def single_store(case: Case, levels: int) -> tuple[Schedule, WaterState]:
    if levels < 3:
        raise CaseError(f"option levels of {_METHOD} must be at least 3, not {levels}")
    store = store_of(case)
    if case.periods * levels**2 > _MAX_ARCS or case.periods > _MAX_PERIODS:
        size = f"{case.periods} periods of {levels} levels, {case.periods * levels} states"
        raise NotApplicableError(f"{_METHOD} takes {_MAX_PERIODS} periods and {_MAX_ARCS:.0e} arcs; this has {size}")
    problem = fixed_head_problem(case, _METHOD)
    others = _cost_of_the_others(problem, store.column)
    path, rows = _refined_path(store, others, levels)
    mw, miss = np.transpose([others.arc(store, t, path[t], path[t + 1])[1:] for t in range(case.periods)])
    if miss.max() > _HARMLESS * problem.usual_mw:
        raise InfeasibleError(
            f"No path was found on the grid, which does not prove that there is none: in the nearest, "
            f"{case.unit_names[store.column]} misses its limits by {miss.max():.4g} MW in period {miss.argmax() + 1}."
        )
    solved = lambda_gamma(_with_output(problem, store.column, mw[:, None]))
    # Where the store alone follows the demand, the price is its own, which a grid does not give.
    is_priced = np.delete((solved.p_mw > problem.low) & (solved.p_mw < problem.high), store.column, axis=1).any(axis=1)
    price = np.where(is_priced, solved.price * case.hours / case.weights, np.nan)
    return Schedule(solved.p_mw, price, iterations=rows), store.state(path, mw)


@dataclass(frozen=True)
class _Others:
    """What the other units spend in each period, at a range of outputs of the store's plant."""

    outputs: Array
    costs: Array
    penalty: Array  # by period, for each MW by which a limit is missed

    def arc(self, store: Store, t: int, before: Any, after: Any) -> tuple[Array, Array, Array]:
        """The cost, the plant's output and the miss in MW, between two states."""
        least, most, miss = store.outputs(t, before, after)
        outputs, costs = self.outputs[t], self.costs[t]
        wanted = np.clip(outputs[costs.argmin()], least, most)
        mw = np.clip(wanted, outputs[0], outputs[-1])
        miss = miss + np.abs(mw - wanted)
        return np.interp(mw, outputs, costs) + self.penalty[t] * miss, mw, miss


def _cost_of_the_others(problem: FixedHead, column: int) -> _Others:
    least, most = (_balancing_output(problem, column, limit) for limit in (problem.high, problem.low))
    outputs = np.linspace(least, most, _OUTPUTS, axis=1)
    costs, slopes = _dispatch_around(problem, column, outputs)
    # A kink, where a unit meets a limit, lies where the tangents to either side of it cross.
    width, turn = np.diff(outputs), np.diff(slopes)
    crossing = (slopes[:, 1:] * width - np.diff(costs)) / np.where(turn > 0, turn, np.inf)
    outputs = np.sort(np.hstack([outputs, outputs[:, :-1] + np.clip(crossing, 0.0, width)]))
    costs, slopes = _dispatch_around(problem, column, outputs)
    steepest = np.abs(np.diff(costs) / np.maximum(np.diff(outputs), 1e-6 * problem.usual_mw)).max()
    hours = problem.hours
    return _Others(outputs, costs * hours[:, None], _PENALTY * max(steepest, problem.usual_price) * hours)


def _dispatch_around(problem: FixedHead, column: int, outputs: Array) -> tuple[Array, Array]:
    """The other units' cost per hour at each of the plant's outputs, and its slope."""
    costs, slopes = np.empty((2, *outputs.shape))
    # A few periods at a time, since each output of each has a matrix of its own.
    chunks = min(1 + outputs.size * problem.b.size // 2_000_000, len(outputs))
    for periods in np.array_split(np.arange(len(outputs)), chunks):
        trials = _with_output(problem, column, outputs[periods], periods)
        solved = lambda_gamma(trials)
        costs[periods] = trials.running_cost(solved.p_mw).reshape(len(periods), -1)
        slopes[periods] = (-solved.price * trials.delivery(solved.p_mw)[:, column]).reshape(len(periods), -1)
    return costs, slopes


def _balancing_output(problem: FixedHead, column: int, limits: Array) -> Array:
    """By bisection, the plant's output that balances each period with all other units at these limits."""
    p = np.where(np.isfinite(limits), limits, 0.0)
    unlimited = np.isinf(np.delete(limits, column, axis=1)).any(axis=1)
    low = problem.low[:, column]
    high = np.minimum(problem.high[:, column], 2 * (problem.usual_mw + np.abs(problem.low).sum(axis=1)))
    for _ in range(60):
        p[:, column] = middle = (low + high) / 2
        enough = unlimited | (problem.surplus(p) >= 0) | (problem.delivery(p) <= 0).any(axis=1)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _with_output(problem: FixedHead, column: int, outputs: Array, periods: Any = None) -> FixedHead:
    """One row for each period and each of its outputs, with the plant held there."""
    rows = np.repeat(np.arange(len(outputs)) if periods is None else periods, outputs.shape[1])
    low, high = problem.low[rows], problem.high[rows]
    low[:, column] = high[:, column] = outputs.ravel()
    hours, demand, cost = problem.hours[rows], problem.demand[rows], problem.cost[:, rows]
    return replace(problem, hours=hours, demand=demand, low=low, high=high, cost=cost)


def _refined_path(store: Store, others: _Others, levels: int) -> tuple[Array, list[dict[str, Any]]]:
    low, high = store.limits()
    span = float((high - low).max())
    grid, step, last_cost = np.linspace(low, high, levels, axis=1), span / (levels - 1), np.inf
    rows: list[dict[str, Any]] = []
    for iteration in range(1, _MAX_PASSES + 1):
        cost, chosen = _best_path(store, others, grid)
        path = grid[np.arange(len(grid)), chosen]
        rows.append({"iteration": iteration, "grid_error": step, "cost": cost})
        if step <= _FINEST * span:
            break
        # While the path still runs along the edge of its corridor and gains by it, the corridor only follows.
        on_edge = ((chosen == 0) & (path > low)) | ((chosen == grid.shape[1] - 1) & (path < high))
        if not on_edge.any() or last_cost - cost <= 1e-9 * abs(cost):
            step /= 2
        grid, last_cost = np.clip(path[:, None] + step * _CORRIDOR, low[:, None], high[:, None]), cost
    return path, rows


def _best_path(store: Store, others: _Others, grid: Array) -> tuple[float, Array]:
    """Forward, keep only the cheapest way into each state; then walk back from the cheapest end."""
    best, came_from = np.zeros(grid.shape[1]), []
    for t in range(len(grid) - 1):
        check_clock()
        totals = best[:, None] + others.arc(store, t, grid[t][:, None], grid[t + 1][None, :])[0]
        came_from.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    chosen = [int(best.argmin())]
    for origins in reversed(came_from):
        chosen.append(int(origins[chosen[-1]]))
    return float(best.min()), np.array(chosen[::-1])
