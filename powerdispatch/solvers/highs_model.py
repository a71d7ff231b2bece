"""Keeps a HiGHS instance in step with a Pyomo model, passing on only what has changed."""

from __future__ import annotations

from itertools import repeat
from operator import is_not
from typing import Any

import highspy
import numpy as np

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.columns import Columns, ColumnState
from powerdispatch.solvers.polynomial import FixedFlags, reduce_to_quadratic, require_convex
from powerdispatch.solvers.structure import NamedExpressions, Structure
from powerdispatch.solvers.terms import Rows, Splitter, total


class _Batch:
    """Rows that go to HiGHS together, from its row `start` on. The first `skipped` of them are not constraints."""

    def __init__(self, rows: Rows, start: int, skipped: int, width: int) -> None:
        self.rows, self.start, self._skipped = rows, start, skipped
        self.positions = np.arange(start, start + len(rows) - skipped, dtype=np.int32)
        self._chosen = rows.linear.rows >= skipped
        keys = ((rows.linear.rows - skipped) * width + rows.linear.columns[0])[self._chosen]
        keys, self._places = np.unique(keys, return_inverse=True)
        self.entry_rows, self.entry_columns = np.divmod(keys, width)
        self.entries = self.current_entries()

    def current_entries(self) -> np.ndarray:
        return total(self._places, self.rows.linear.coefficients.values[self._chosen], len(self.entry_rows))

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self.rows.bounds()
        return lower[self._skipped :], upper[self._skipped :]


class HighsModel:
    """A constraint that leaves the model stays in HiGHS as a free row, so the basis survives the edit."""

    def __init__(self) -> None:
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.columns = Columns()
        self.state: ColumnState = self.columns.read()
        self.structure: Structure | None = None
        self.constraint_rows = np.empty(0, np.intp)  # the row of each constraint of the structure
        self.is_quadratic = False
        self.settings: dict[str, Any] = {}  # the options that HiGHS holds
        self._named = NamedExpressions()
        self._fixed = FixedFlags()
        self._mutable: list[_Batch] = []
        self._entries = [np.empty((2, 0), np.intp)]  # the row and column of every entry of the matrix
        self._retired = np.empty(0, bool)
        self._objective: _Batch | None = None

    def can_follow(self) -> bool:
        """Whether `update` is enough, or the model must be translated anew."""
        mostly_retired = 2 * np.count_nonzero(self._retired) > len(self._retired) + 100
        return self._named.unchanged() and self._fixed.unchanged() and not mostly_retired

    def update(self, structure: Structure) -> bool:
        """Pass on the changes. False means that variables have left the model, which needs a new translation."""
        previous, self.structure = self.structure, structure
        retired, objective = np.count_nonzero(self._retired), self._objective
        if previous is None or not previous.same_constraints(structure):
            self._update_constraints(previous, structure)
        if self._objective is None or previous is None or not previous.same_objective(structure):
            self._replace_objective(structure)
        shrunk = retired != np.count_nonzero(self._retired) or objective not in (None, self._objective)
        if shrunk and self._has_unused_columns():
            return False
        for batch in self._mutable:
            if self._refresh(batch) and batch is self._objective:
                self._send_objective(batch.rows, structure)
        self._update_columns()
        return True

    def _has_unused_columns(self) -> bool:
        assert self._objective is not None
        used = np.zeros(len(self.columns), bool)
        rows, columns = np.concatenate(self._entries, axis=1)
        used[columns[~self._retired[rows]]] = True
        for columns in self._objective.rows.linear.columns + self._objective.rows.quadratic.columns:
            used[columns] = True
        return not used.all()

    def _update_constraints(self, previous: Structure | None, structure: Structure) -> None:
        rows = np.full(len(structure.constraints), -1)
        if previous is not None:
            was_at = dict(zip(previous.constraints, range(len(previous.constraints)), strict=True))
            at = list(map(was_at.get, structure.constraints, repeat(-1)))
            edited = map(is_not, map([*previous.expressions, None].__getitem__, at), structure.expressions)
            rows = np.where(list(edited), -1, np.append(self.constraint_rows, -1)[at])
            gone = np.zeros(len(self._retired), bool)
            gone[self.constraint_rows] = True
            gone[rows[rows >= 0]] = False
            self._retire(np.flatnonzero(gone))
        if len(new := np.flatnonzero(rows < 0)):
            splitter = Splitter(self._named)
            splitter.add_constraints(list(map(structure.constraints.__getitem__, new.tolist())))
            rows[new] = self._add(splitter, objectives=0).positions[: len(new)]
        self.constraint_rows = rows

    def _replace_objective(self, structure: Structure) -> None:
        if self._objective is not None:
            self._retire(self._objective.positions)
            self._mutable = [batch for batch in self._mutable if batch is not self._objective]
        splitter = Splitter(self._named)
        splitter.add_objective(structure.objective, structure.goal)
        self._objective = self._add(splitter, objectives=1)
        self._send_objective(self._objective.rows, structure)

    def _retire(self, rows: np.ndarray) -> None:
        self._retired[rows] = True
        self._set_row_bounds(rows.astype(np.int32), np.full(len(rows), -np.inf), np.full(len(rows), np.inf))

    def _add(self, splitter: Splitter, objectives: int) -> _Batch:
        reduce_to_quadratic(splitter, self._fixed, objectives)
        rows = Rows(splitter, self.columns)
        if extra := len(self.columns) - self.highs.getNumCol():
            self.highs.addVars(extra, np.zeros(extra), np.zeros(extra))
        batch = _Batch(rows, len(self._retired), objectives, max(len(self.columns), 1))
        if count := len(batch.positions):
            starts = np.searchsorted(batch.entry_rows, np.arange(count)).astype(np.int32)
            matrix = (len(batch.entries), starts, batch.entry_columns.astype(np.int32), batch.entries)
            _check(self.highs.addRows(count, *batch.bounds(), *matrix), "constraints")
            self._retired = np.append(self._retired, np.zeros(count, bool))
            self._entries.append(np.array([batch.start + batch.entry_rows, batch.entry_columns]))
        if rows.is_mutable():
            self._mutable.append(batch)
        return batch

    def _refresh(self, batch: _Batch) -> bool:
        if new_bounds := batch.rows.refresh_bounds():
            live = ~self._retired[batch.positions]
            lower, upper = batch.bounds()
            self._set_row_bounds(batch.positions[live], lower[live], upper[live])
        if new_entries := batch.rows.refresh_coefficients():
            before, batch.entries = batch.entries, batch.current_entries()
            for at in np.flatnonzero(before != batch.entries):
                row, column = batch.start + batch.entry_rows[at], batch.entry_columns[at]
                _check(self.highs.changeCoeff(row, column, batch.entries[at]), "constraints")
        return new_bounds or new_entries

    def _set_row_bounds(self, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        if len(rows):
            _check(self.highs.changeRowsBounds(len(rows), rows, lower, upper), "right-hand sides")

    def _send_objective(self, rows: Rows, structure: Structure) -> None:
        """HiGHS always minimises, so that one sign rule covers its duals."""
        size, sense, own = len(self.columns), structure.sense, rows.linear.rows == 0
        costs = total(rows.linear.columns[0][own], sense * rows.linear.coefficients.values[own], size)
        _check(self.highs.changeColsCost(size, np.arange(size, dtype=np.int32), costs), "objective")
        self.highs.changeObjectiveOffset(sense * rows.offsets()[0])
        first, second = rows.quadratic.columns
        keys, places = np.unique(np.minimum(first, second) * size + np.maximum(first, second), return_inverse=True)
        entries = total(places, sense * rows.quadratic.coefficients.values * (1 + (first == second)), len(keys))
        columns, below = np.divmod(keys[entries != 0], max(size, 1))
        entries = entries[entries != 0]
        if len(entries):
            require_convex(below, columns, entries, structure.objective.name)
            starts = np.searchsorted(columns, np.arange(size + 1)).astype(np.int32)
            triangular = int(highspy.HessianFormat.kTriangular)
            status = self.highs.passHessian(size, len(entries), triangular, starts, below.astype(np.int32), entries)
            _check(status, "objective")
        elif self.is_quadratic:
            self.highs.passHessian(highspy.HighsHessian())
        self.is_quadratic = bool(len(entries))

    def _update_columns(self) -> None:
        before, now = self.state, self.columns.read()
        known = len(before.lower)
        moved = np.ones(len(now.lower), bool)
        moved[:known] = (before.lower != now.lower[:known]) | (before.upper != now.upper[:known])
        if len(at := np.flatnonzero(moved).astype(np.int32)):
            _check(self.highs.changeColsBounds(len(at), at, now.lower[at], now.upper[at]), "bounds")
        retyped = now.integer.copy()
        retyped[:known] ^= before.integer
        if len(at := np.flatnonzero(retyped).astype(np.int32)):
            self.highs.changeColsIntegrality(len(at), at, now.integer[at].astype(np.uint8))
        self.state = now


def _check(status: Any, part: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused the model's {part}: look for huge or infinite numbers in them.")
