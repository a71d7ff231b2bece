"""A linear Pyomo model cut into stages, each of which stays alive in a HiGHS instance of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from powerdispatch.core.errors import NoAnswerError, SolverError
from powerdispatch.solvers.highs_model import HighsModel
from powerdispatch.solvers.highs_run import run_here
from powerdispatch.solvers.structure import Structure

_Code = highspy.HighsModelStatus
_USUAL_BOUND = 100.0
# After scaling, a stage that is infeasible by less than this only suffers from the rounding of the stage before.
_ROUNDING = 1e-6


class LinearProgram:
    """The model's matrix, scaled so that units of money and water do not matter: x = column_scale * scaled x."""

    def __init__(self, model: Any) -> None:
        structure, mirror = Structure(model), HighsModel()
        mirror.update(structure)
        if mirror.is_quadratic or mirror.state.integer.any() or structure.sense != 1:
            raise SolverError("SDDP needs a linear objective to minimise, and no integer variables.")
        self.variables = mirror.columns.variables
        self.column_of = mirror.columns.position
        self.row_of = dict(zip(structure.constraints, mirror.constraint_rows.tolist(), strict=True))
        lp = mirror.highs.getLp()
        layout = sparse.csc_array if lp.a_matrix_.format_ == highspy.MatrixFormat.kColwise else sparse.csr_array
        matrix = layout((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, lp.num_col_))
        bounds, sides = np.array([lp.col_lower_, lp.col_upper_]), np.array([lp.row_lower_, lp.row_upper_])
        rows, columns = _equilibrate(matrix.tocoo())
        size = _typical(np.concatenate([bounds / columns, sides * rows], axis=1)) / _USUAL_BOUND
        self.row_scale, self.column_scale = rows / size, columns * size
        self.matrix = (sparse.diags_array(self.row_scale) @ matrix @ sparse.diags_array(self.column_scale)).tocsr()
        self.bounds, self.sides = bounds / self.column_scale, sides * self.row_scale
        self.cost_scale = _typical(lp.col_cost_ * self.column_scale)
        self.costs, self.offset = lp.col_cost_ * self.column_scale / self.cost_scale, float(lp.offset_)


def _equilibrate(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    """Factors for rows and columns that bring the geometric mean of the entries of each near to one."""
    logs, (height, width) = np.log2(np.abs(matrix.data)), matrix.shape
    per_row, per_column = (
        np.bincount(at, minlength=n).clip(1) for at, n in ((matrix.row, height), (matrix.col, width))
    )
    rows, columns = np.zeros(height), np.zeros(width)
    for _ in range(200):
        rows = -np.bincount(matrix.row, logs + columns[matrix.col], height) / per_row
        columns = -np.bincount(matrix.col, logs + rows[matrix.row], width) / per_column
    return 2 ** rows.round(), 2 ** columns.round()


def _typical(numbers: np.ndarray) -> float:
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    return float(2 ** np.log2(np.median(sizes)).round()) if len(sizes) else 1.0


@dataclass(frozen=True)
class Noise:
    """In each outcome, these constraints' right-hand sides move by that row of `shifts`."""

    constraints: list[Any]
    shifts: np.ndarray
    probabilities: np.ndarray


@dataclass(frozen=True)
class Cut:
    """constant + slopes . state is at most the future cost or, for a cut of feasibility, at most zero."""

    constant: float
    slopes: np.ndarray
    of_feasibility: bool = False


class Stage:
    """Its columns are the incoming state, held fixed, then its own variables, then the future cost."""

    def __init__(
        self, program: LinearProgram, rows: np.ndarray, own: np.ndarray, states: list[np.ndarray], noise: Noise
    ) -> None:
        incoming, self.outgoing = states
        self.rows, self.own, self.probabilities = rows, own, noise.probabilities
        self.cuts: list[Cut] = []
        self.knows_future = False
        columns = np.concatenate([incoming, own])
        self._incoming = np.arange(len(incoming), dtype=np.int32)
        self._outgoing = np.array([np.flatnonzero(columns == j)[0] for j in self.outgoing], np.int32)
        self._future = len(columns)
        noisy = np.array([program.row_of[constraint] for constraint in noise.constraints], int)
        self._noisy = np.searchsorted(rows, noisy).astype(np.int32)
        self._sides = program.sides[:, noisy] + (noise.shifts * program.row_scale[noisy])[:, None, :]
        # Like outcomes follow one another, so that each starts from a good basis.
        self._order = np.argsort(self._sides[:, 0].sum(axis=1), kind="stable").tolist()
        costs = np.concatenate([np.zeros(len(incoming)), program.costs[own], [1.0]])
        self._bounds = np.column_stack([program.bounds[:, columns], [0.0, 0.0]])
        self._matrix, self._row_sides = program.matrix[rows][:, columns], program.sides[:, rows]
        self._highs = _new_highs(costs, self._bounds, self._matrix, self._row_sides)

    def solve(self, state: np.ndarray, outcome: int) -> bool:
        """Whether there is a solution."""
        highs = self._highs
        self._pose(highs, state, outcome)
        if self._run(highs):
            return True
        if self._infeasibility(state, outcome)[0] > _ROUNDING:
            return False
        highs.setOptionValue("primal_feasibility_tolerance", 10 * _ROUNDING)
        solved = self._run(highs)
        highs.setOptionValue("primal_feasibility_tolerance", _ROUNDING / 10)
        if not solved:
            raise NoAnswerError("HiGHS found no solution of a stage that has one.")
        return True

    def solution(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The outgoing state, the stage's own variables, and the duals of its own rows."""
        solution = self._highs.getSolution()
        x = np.array(solution.col_value)
        return x[self._outgoing], x[len(self._incoming) : -1], np.array(solution.row_dual[: len(self.rows)])

    def expectation(self, state: np.ndarray) -> Cut:
        """The tangent at this state to the expected cost from here on, or a cut that excludes the state."""
        value, slopes = 0.0, np.zeros(len(state))
        for outcome in self._order:
            if not self.solve(state, outcome):
                excess, slopes = self._infeasibility(state, outcome)
                return Cut(excess - slopes @ state, slopes, of_feasibility=True)
            value += self.probabilities[outcome] * self._highs.getObjectiveValue()
            slopes += self.probabilities[outcome] * np.array(self._highs.getSolution().col_dual[: len(state)])
        return Cut(value - slopes @ state, slopes)

    def future_cost(self, state: np.ndarray) -> float:
        return max((cut.constant + cut.slopes @ state for cut in self.cuts if not cut.of_feasibility), default=-np.inf)

    def add(self, cut: Cut) -> None:
        self.cuts.append(cut)
        if not cut.of_feasibility and not self.knows_future:
            self.knows_future = True
            self._highs.changeColBounds(self._future, -np.inf, np.inf)
        self._send(self._highs, cut, self._future, 0.0 if cut.of_feasibility else 1.0)

    def _send(self, highs: Any, cut: Cut, column: int, coefficient: float) -> None:
        columns, entries = np.append(self._outgoing, column).astype(np.int32), np.append(-cut.slopes, coefficient)
        highs.addRow(cut.constant, np.inf, len(columns), columns, entries)

    def _pose(self, highs: Any, state: np.ndarray, outcome: int) -> None:
        highs.changeColsBounds(len(state), self._incoming, state, state)
        highs.changeRowsBounds(len(self._noisy), self._noisy, *self._sides[outcome])

    def _infeasibility(self, state: np.ndarray, outcome: int) -> tuple[float, np.ndarray]:
        """The least total by which constraints must be missed, and its slopes along the incoming state."""
        identity, width = sparse.eye_array(len(self.rows)), 2 * len(self.rows) + 1
        matrix = sparse.hstack([self._matrix, identity, -identity], "csr")
        bounds = np.hstack([self._bounds[:, :-1], np.tile([[0.0], [np.inf]], width)])
        highs = _new_highs(np.append(np.zeros(self._future), np.ones(width)), bounds, matrix, self._row_sides)
        for cut in self.cuts:
            if cut.of_feasibility:
                self._send(highs, cut, self._future + width - 1, 1.0)
        self._pose(highs, state, outcome)
        if not self._run(highs):
            return 1.0, np.zeros(len(state))  # a variable's own bounds are crossed
        return highs.getObjectiveValue(), np.array(highs.getSolution().col_dual[: len(state)])

    @staticmethod
    def _run(highs: Any) -> bool:
        for _ in range(2):
            run_here(highs)
            code = highs.getModelStatus()
            if code in (_Code.kOptimal, _Code.kInfeasible):
                return bool(code == _Code.kOptimal)
            highs.clearSolver()  # the basis of an earlier solve can be a bad one
        raise NoAnswerError(f"HiGHS could not solve a stage: {highs.modelStatusToString(code)}.")


def _new_highs(costs: np.ndarray, bounds: np.ndarray, matrix: Any, sides: np.ndarray) -> Any:
    highs = highspy.Highs()
    for name, setting in (("output_flag", False), ("threads", 1), ("presolve", "off")):
        highs.setOptionValue(name, setting)
    highs.addVars(len(costs), *np.ascontiguousarray(bounds))
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    highs.addRows(matrix.shape[0], *np.ascontiguousarray(sides), matrix.nnz, starts, columns, matrix.data)
    return highs


def split(program: LinearProgram, stage_of: Callable[[Any], int], noises: list[Noise]) -> list[Stage]:
    """A constraint belongs to the latest stage among its variables. The state is whatever a later stage still reads."""
    decided = np.array([stage_of(variable) for variable in program.variables])
    entries = program.matrix.tocoo()
    row_stage, last_read = np.zeros(entries.shape[0], int), decided.copy()
    np.maximum.at(row_stage, entries.row, decided[entries.col])
    np.maximum.at(last_read, entries.col, row_stage[entries.row])
    states = [np.flatnonzero((decided < t) & (last_read >= t)) for t in range(len(noises) + 1)]
    stages = [
        Stage(program, np.flatnonzero(row_stage == t), np.flatnonzero(decided == t), states[t : t + 2], noise)
        for t, noise in enumerate(noises)
    ]
    stages[-1].knows_future = True
    return stages
