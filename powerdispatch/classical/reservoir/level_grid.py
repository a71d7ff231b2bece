"""Forward dynamic programming on a grid of levels, and then in ever narrower corridors about the best trajectory."""

from collections.abc import Callable
from typing import Any

import numpy as np

from powerdispatch.classical.reservoir.arcs import Arcs
from powerdispatch.classical.reservoir.lattice import (
    ARCS_AT_ONCE,
    MOST_RESERVOIRS,
    Layer,
    Trajectory,
    best_volumes,
    start_at,
)
from powerdispatch.core.errors import NoAnswerError, NotApplicableError
from powerdispatch.core.hydro import Reservoir
from powerdispatch.core.part import Array

USUAL_LEVELS = {1: 101, 2: 15, 3: 7}
USUAL_REFINEMENTS = 8
MOST_ARCS = 300_000_000
_CORRIDOR_REACH = {1: 8, 2: 3, 3: 2}  # levels to either side of the trajectory
_MOST_MOVES = 8  # of a corridor of one width
_NEAR_REFINEMENTS = 4


def search_grid(arcs: Arcs, levels: int | None = None, refinements: int | None = None) -> Trajectory:
    """Each refinement halves the step. Given `levels` alone, that one grid is searched."""
    lakes, months = len(arcs.lakes), arcs.case.months
    if refinements is None:
        refinements = 0 if levels else USUAL_REFINEMENTS
    levels = levels or USUAL_LEVELS.get(lakes, USUAL_LEVELS[MOST_RESERVOIRS])
    _refuse_too_many(levels, lakes, months)
    low, high = reachable_volumes(arcs)
    lattice = _forward(arcs, np.linspace(low, high, levels, axis=-1))
    if lattice is None:
        raise NoAnswerError(
            f"No feasible trajectory passes through a grid of {levels} levels; a finer one may have one."
        )
    best, cost = best_volumes(lattice), float(lattice[-1].cost.min())
    trace = [{"iteration": 1, "levels": levels, "cost": cost}]
    for halving in range(1, refinements + 1):
        intervals = (levels - 1) * 2**halving
        best, cost = _move_corridor(arcs, best, (high - low).max(axis=0) / intervals, low, high)
        trace.append({"iteration": len(trace) + 1, "levels": intervals + 1, "cost": cost})
    return Trajectory(best, cost, lattice, trace)


def search_near(arcs: Arcs, guess: Array) -> Array:
    """For periods so short that a whole grid would be too coarse: corridors alone, from half a period's full flow."""
    low, high = reachable_volumes(arcs)
    step = np.array([arcs.sizes.release[lake.name] for lake in arcs.case.reservoir]) * arcs.case.month_hours.mean()
    best, cost = guess, np.inf
    for halving in range(1, _NEAR_REFINEMENTS + 1):
        best, cost = _move_corridor(arcs, best, step / 2**halving, low, high)
    if not np.isfinite(cost):
        raise NoAnswerError("No feasible trajectory was found near the levels that were handed down.")
    return best


def _move_corridor(arcs: Arcs, best: Array, step: Array, low: Array, high: Array) -> tuple[Array, float]:
    """Searches the levels near a trajectory, and again near the better one found, while that pays."""
    reach, cost = _CORRIDOR_REACH[len(step)], np.inf
    offsets = np.outer(step, np.arange(-reach, reach + 1))
    for _ in range(_MOST_MOVES):
        corridor = _forward(arcs, np.clip(best[..., None] + offsets, low[..., None], high[..., None]))
        if corridor is None:
            break
        before, best, cost = best, best_volumes(corridor), float(corridor[-1].cost.min())
        if not np.any(np.abs(best - before) > (reach - 0.5) * step):
            break  # it lies inside its corridor, which then held it back nowhere
    return best, cost


def _forward(arcs: Arcs, grids: Array) -> list[Layer] | None:
    """`grids` is by month, reservoir and level. None if no trajectory gets through."""
    layers = [start_at(arcs.first)]
    for m, grid in enumerate(grids):
        before = layers[-1]
        states = np.stack(np.meshgrid(*map(np.unique, grid), indexing="ij"), axis=-1).reshape(-1, len(grid))
        cost, parent = np.empty(len(states)), np.empty(len(states), int)
        chunks = 1 + len(states) * len(before.cost) * arcs.case.blocks // ARCS_AT_ONCE
        for some in np.array_split(np.arange(len(states)), min(chunks, len(states))):
            totals = before.cost + arcs.run(m, before.volumes[None, :], states[some, None]).cost
            cost[some], parent[some] = totals.min(axis=1), totals.argmin(axis=1)
        if not np.isfinite(cost).any():
            return None
        layers.append(Layer(states, cost, parent).only(np.isfinite(cost)))
    return layers


def reachable_volumes(arcs: Arcs) -> tuple[Array, Array]:
    """By month and reservoir, the band that can be reached from the first level and can still reach the last.

    A grid that spans it wastes no level, and its edges are the trajectories with the valves closed or fully open.
    """
    case = arcs.case
    low, high = np.transpose([arcs.volume_range(m) for m in range(case.months)], (1, 0, 2)).copy()
    arriving = np.zeros((2, *low.shape))  # the least and the most from upstream
    for lake in arcs.lakes:
        k = arcs.position[lake.name]
        least, most = arcs.inflow[:, k] + arriving[:, :, k]
        _narrow(arcs, lake, low[:, k], high[:, k], least, most)
        if lake.downstream:
            fullest = np.append(lake.initial_volume, high[:-1, k])
            arriving[1, :, arcs.position[lake.downstream]] += most + (fullest - low[:, k]) / case.month_hours
    return low, high


def _narrow(arcs: Arcs, lake: Reservoir, low: Array, high: Array, least_inflow: Array, most_inflow: Array) -> None:
    def closed(m: int) -> Callable[[Any], Any]:
        return lambda level: most_inflow[m] - arcs.turbine_range(m, lake, level)[0]

    def opened(m: int) -> Callable[[Any], Any]:
        return lambda level: least_inflow[m] - arcs.turbine_range(m, lake, level)[1] - lake.max_spill

    def keep_within(m: int, least: float, most: float) -> None:
        low[m], high[m] = np.clip([least, most], low[m], high[m])

    can_dump = lake.max_spill is None
    keep_within(-1, *lake.final_range)
    for m in range(len(low)):
        emptiest, fullest = (low[m - 1], high[m - 1]) if m else (lake.initial_volume,) * 2
        least = 0.0 if can_dump else arcs.other_end(m, lake, emptiest, opened(m))
        keep_within(m, least, arcs.other_end(m, lake, fullest, closed(m)))
    for m in range(len(low) - 1, 0, -1):
        most = np.inf if can_dump else arcs.other_end(m, lake, high[m], opened(m), backward=True)
        keep_within(m - 1, arcs.other_end(m, lake, low[m], closed(m), backward=True), most)


def _refuse_too_many(levels: int, lakes: int, months: int) -> None:
    states = levels**lakes
    if lakes > MOST_RESERVOIRS or states**2 * months > MOST_ARCS:
        raise NotApplicableError(
            f"dynamic-programming takes up to {MOST_RESERVOIRS} reservoirs and {MOST_ARCS:,} arcs: {levels} levels "
            f"in each of {lakes} give {states:,} states a month, and {states**2 * months:,} arcs"
        )
