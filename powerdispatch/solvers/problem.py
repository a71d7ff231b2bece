"""A program with today's numbers in it, and one run of IPOPT on it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from powerdispatch.solvers.columns import FEASIBLE, ColumnState
from powerdispatch.solvers.derivatives import Functions
from powerdispatch.solvers.ipopt_library import Iterate, Iteration, run_ipopt
from powerdispatch.solvers.program import Program
from powerdispatch.solvers.structure import Structure


@dataclass
class Point:
    """Values and multipliers for every column and row, in the model's units, as for a minimisation."""

    x: np.ndarray
    duals: np.ndarray
    lower_duals: np.ndarray
    upper_duals: np.ndarray


class Problem:
    """The bounds, scales and starting values that the model holds now."""

    def __init__(self, program: Program, structure: Structure, state: ColumnState) -> None:
        self.program, self.state = program, state
        self.lower, self.upper = program.rows.bounds()
        self.scaling = program.suffix_values(structure, "scaling_factor", 1.0)
        self.lazy_fraction = program.suffix_values(structure, "lazy_fraction", 0.0)[1]
        self.movable = state.lower < state.upper
        self.free = np.flatnonzero(self.movable)
        bounded = np.isfinite(self.lower) | np.isfinite(self.upper)
        self.rows = program.rows_holding(self.movable) & bounded
        """Which rows IPOPT has to care about."""

    def start(self, unset: float = 0.0) -> Point:
        """The variables' values, with `unset` for those that have none."""
        state, size = self.state, len(self.state.values)
        x = np.clip(np.where(np.isfinite(state.values), state.values, unset), state.lower, state.upper)
        self.program.settle_auxiliaries(x)
        return Point(x, np.zeros(len(self.lower)), np.zeros(size), np.zeros(size))

    def contradiction(self, x: np.ndarray) -> str | None:
        """A sentence on the first constraint that no point can satisfy."""
        owners, lower, upper = self.program.rows.owners, self.lower, self.upper
        for row in np.flatnonzero((lower > upper + FEASIBLE) | (lower == np.inf) | (upper == -np.inf))[:1]:
            return f"No value lies between the bounds of {owners[row].name}."
        constant = ~self.rows & (np.isfinite(lower) | np.isfinite(upper))
        if constant.any():
            values = self.program.evaluate(x)
            excess = np.maximum(lower - values, values - upper)
            for row in np.flatnonzero(constant & ~(excess <= FEASIBLE * (1 + np.abs(values))))[:1]:
                return f"{owners[row].name} is violated by {excess[row]:g}, and none of its variables can move."
        return None

    def undefined_row(self, x: np.ndarray) -> str | None:
        """The name of the first constraint or objective that has no value or no derivative at `x`."""
        kept = np.flatnonzero(self.rows)
        functions = Functions(self.program, x, self.free, kept, self.scaling)
        bad = ~np.isfinite(functions.values())
        bad[functions.jacobian_layout.rows[~np.isfinite(functions.jacobian())]] = True
        rows = np.append(kept, self.program.objective_row)[bad]
        return self.program.rows.owners[rows[0]].name if len(rows) else None

    def run(
        self,
        start: Point,
        rows: np.ndarray,
        options: tuple[Mapping[str, Any], Mapping[str, Any]],
        go_on: Callable[[Iteration, np.ndarray], bool],
    ) -> tuple[int, Point]:
        """Run IPOPT with only these rows. `go_on` sees each iteration and its values, and may end the run."""
        state, free, kept = self.state, self.free, np.flatnonzero(rows)
        functions = Functions(self.program, start.x, free, kept, self.scaling)
        by_column, by_row = functions.column_scale, functions.row_scale[:-1]
        by_objective = abs(functions.row_scale[-1])
        lower, upper = self.lower[kept] * by_row, self.upper[kept] * by_row
        if np.count_nonzero(lower >= upper) > np.count_nonzero(self.movable):
            # IPOPT refuses more equations than unknowns, though they may only repeat one another.
            lower, upper = lower - FEASIBLE / 10, upper + FEASIBLE / 10
        least, most = state.lower[free] * by_column, state.upper[free] * by_column
        iterate = Iterate(
            start.x[free] * by_column,
            -start.duals[kept] * by_objective / by_row,
            start.lower_duals[free] * by_objective / by_column,
            start.upper_duals[free] * by_objective / by_column,
        )
        bounds = (least, most, np.minimum(lower, upper), upper)
        code = run_ipopt(functions, bounds, iterate, options, lambda line: go_on(line, functions.x))
        end = Point(start.x.copy(), *map(np.zeros_like, (start.duals, start.x, start.x)))
        end.x[free] = np.clip(iterate.x / by_column, state.lower[free], state.upper[free])
        end.duals[kept] = -iterate.multipliers * by_row / by_objective
        end.lower_duals[free] = iterate.lower_multipliers * by_column / by_objective
        end.upper_duals[free] = iterate.upper_multipliers * by_column / by_objective
        return code, end

    def reduced_costs(self, point: Point) -> np.ndarray:
        """The bound multipliers. Where the bounds meet, they are what the constraints leave of the gradient."""
        reduced = point.lower_duals - point.upper_duals
        is_pinned = ~self.movable & ~self.state.fixed
        if len(pinned := np.flatnonzero(is_pinned)):
            kept = np.flatnonzero(self.rows & (point.duals != 0) & self.program.rows_holding(is_pinned))
            unscaled = np.ones_like(point.x), np.ones_like(point.duals)
            functions = Functions(self.program, point.x, pinned, kept, unscaled)
            layout, weights = functions.jacobian_layout, np.append(-point.duals[kept], 1.0)
            reduced[pinned] = np.bincount(layout.columns, functions.jacobian() * weights[layout.rows], len(pinned))
        return reduced
