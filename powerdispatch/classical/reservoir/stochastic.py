"""Stochastic dynamic programming for one reservoir, backward over a grid of levels."""

import numpy as np

from powerdispatch.classical.reservoir.arcs import Arcs
from powerdispatch.classical.reservoir.lattice import ARCS_AT_ONCE
from powerdispatch.classical.reservoir.level_grid import MOST_ARCS
from powerdispatch.core.derived.scenarios import ScenarioTree
from powerdispatch.core.errors import NoAnswerError, NotApplicableError
from powerdispatch.core.part import Array

USUAL_LEVELS = 201


class GridPolicy:
    """Each month sees its inflow and then moves to a level of the grid.

    Nothing is interpolated, so `expected_cost` is exact for this policy, and no less than the optimum.
    """

    def __init__(self, arcs: Arcs, tree: ScenarioTree, levels: int | None = None) -> None:
        levels = levels or USUAL_LEVELS
        _refuse_too_many(levels, len(arcs.lakes), sum(map(len, tree.inflows)))
        self.grids = [arcs.first, *_grids(arcs, tree, levels)]
        self.future_costs = [tree.misses(self.grids[-1][:, None]) @ tree.shortfall_prices]
        self._choices: list[Array] = []  # for each month, the next level by scenario and level
        for m in reversed(range(arcs.case.months)):
            costs, choices = zip(*(self._best_moves(arcs, m, inflow) for inflow in tree.inflows[m]), strict=True)
            self.future_costs.insert(0, tree.probabilities[m] @ np.array(costs))
            self._choices.insert(0, np.array(choices))
        self.expected_cost = float(self.future_costs[0][0])
        if not np.isfinite(self.expected_cost):
            raise NoAnswerError(f"No policy on a grid of {levels} levels is feasible in every scenario.")

    def _best_moves(self, arcs: Arcs, m: int, inflow: Array) -> tuple[Array, Array]:
        starts, ends = self.grids[m], self.grids[m + 1]
        chunks = min(1 + len(starts) * len(ends) * arcs.case.blocks // ARCS_AT_ONCE, len(starts))
        costs, choices = [], []
        for some in np.array_split(starts, chunks):
            totals = arcs.run(m, some[:, None, None], ends[None, :, None], inflow).cost + self.future_costs[0]
            costs.append(totals.min(axis=1))
            choices.append(totals.argmin(axis=1))
        return np.concatenate(costs), np.concatenate(choices)

    def volumes(self, paths: Array) -> Array:
        """By path, month and reservoir, for scenarios by path and month."""
        state, volumes = np.zeros(len(paths), int), []
        for choices, grid, drawn in zip(self._choices, self.grids[1:], paths.T, strict=True):
            state = choices[drawn, state]
            volumes.append(grid[state])
        return np.column_stack(volumes)[..., None]

    def water_values(self, m: int, count: int) -> tuple[Array, Array]:
        """At so many volumes at the end of a month, what one more unit saves in the months after."""
        grid, costs = self.grids[m + 1], self.future_costs[m + 1]
        volumes, usable = np.unique(np.where(np.isfinite(costs), grid, np.inf), return_index=True)
        usable = usable[np.isfinite(volumes)]
        knots = usable[np.unique(np.linspace(0, len(usable) - 1, count + 1).round().astype(int))]
        return (grid[knots[1:]] + grid[knots[:-1]]) / 2, -np.diff(costs[knots]) / np.diff(grid[knots])


def path_costs(arcs: Arcs, tree: ScenarioTree, volumes: Array) -> Array:
    """Of following volumes by path, month and reservoir."""
    costs = tree.misses(volumes[:, -1]) @ tree.shortfall_prices
    for m in range(arcs.case.months):
        costs += arcs.run(m, volumes[:, m - 1] if m else arcs.first, volumes[:, m], tree.path_inflows[:, m]).cost
    return costs


def _grids(arcs: Arcs, tree: ScenarioTree, levels: int) -> list[Array]:
    lake = arcs.lakes[0]
    low, high = np.transpose([arcs.volume_range(m) for m in range(arcs.case.months)])[0]
    wettest = np.cumsum(arcs.case.month_hours * [max(month.max(), 0.0) for month in tree.inflows])
    grids = list(np.linspace(low, np.clip(lake.initial_volume + wettest, low, high), levels, axis=-1))
    grids[-1] = np.union1d(grids[-1], np.clip(lake.final_range[0], low[-1], high[-1]))
    return grids


def _refuse_too_many(levels: int, lakes: int, outcomes: int) -> None:
    if lakes > 1 or levels**2 * outcomes > MOST_ARCS:
        raise NotApplicableError(
            f"with uncertain inflows, dynamic-programming takes one reservoir and {MOST_ARCS:,} arcs: {levels} levels "
            f"in each of {lakes} give {levels**lakes:,} states a month, and {levels ** (2 * lakes) * outcomes:,} arcs"
        )
