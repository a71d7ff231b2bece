"""A Pyomo model as arrays of terms, kept between solves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.columns import Columns, places
from powerdispatch.solvers.nodes import PARAMETER, VARIABLE
from powerdispatch.solvers.shapes import Group, group_by_shape
from powerdispatch.solvers.structure import NamedExpressions, Structure
from powerdispatch.solvers.terms import Numbers, Rows, Splitter, total

if TYPE_CHECKING:
    from powerdispatch.solvers.kernels import Kernel, Tape


@dataclass(frozen=True)
class Shaped:
    """Terms that share a kernel. The last axis of every array runs over the terms."""

    kernel: Kernel
    rows: np.ndarray
    columns: np.ndarray
    coefficients: np.ndarray
    parameters: np.ndarray

    def evaluate(self, tape: Tape, x: np.ndarray) -> np.ndarray:
        return tape([*x[self.columns], *self.parameters], len(self.rows))

    def within(self, wanted_rows: np.ndarray) -> Shaped:
        chosen = wanted_rows[self.rows]
        arrays = ("rows", "columns", "coefficients", "parameters")
        return replace(self, **{name: getattr(self, name).compress(chosen, axis=-1) for name in arrays})


class Program:
    """Rows are the constraints in order, then the objective, then the definitions of auxiliary variables."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.named = NamedExpressions()
        self.columns = Columns()
        self.objective_row = len(structure.constraints)
        splitter = Splitter(self.named)
        splitter.add_constraints(structure.constraints)
        splitter.add_objective(structure.objective, structure.goal)
        groups = group_by_shape(splitter)
        self.rows = Rows(splitter, self.columns)
        self._numbers: list[Numbers] = []
        self.shaped = [self._compile(group) for group in groups]
        self.auxiliary_rows = np.array([row for row, _, _ in splitter.lifted.values()], np.intp)
        self.auxiliary_columns = self.columns.number([variable for _, variable, _ in splitter.lifted.values()])

    def _compile(self, group: Group) -> Shaped:
        from powerdispatch.solvers.kernels import kernel_for

        rows, owners = np.array(group.rows, np.intp), self.rows.owners
        entries = list(chain(group.coefficients, *group.leaves(PARAMETER)))
        numbers = Numbers(entries, lambda at: owners[rows[at % len(rows)]].name)
        self._numbers.append(numbers)
        table = numbers.values.reshape(-1, len(rows))  # a view, so it follows the Params
        columns = self.columns.number(list(chain(*group.leaves(VARIABLE)))).reshape(-1, len(rows))
        return Shaped(kernel_for(tuple(group.steps)), rows, columns, table[0], table[1:])

    def matches(self, structure: Structure) -> bool:
        kept = self.structure
        return kept.same_constraints(structure) and kept.same_objective(structure) and self.named.unchanged()

    def refresh(self) -> None:
        """Read the mutable Params again."""
        self.rows.refresh_bounds()
        self.rows.refresh_coefficients()
        for numbers in self._numbers:
            numbers.refresh()

    def evaluate(self, x: np.ndarray) -> np.ndarray:
        """Every row at `x`, without its constant terms."""
        linear, quadratic, size = self.rows.linear, self.rows.quadratic, len(self.rows)
        values = total(linear.rows, linear.coefficients.values * x[linear.columns[0]], size)
        first, second = quadratic.columns
        values += total(quadratic.rows, quadratic.coefficients.values * x[first] * x[second], size)
        for shaped in self.shaped:
            values += total(shaped.rows, shaped.coefficients * shaped.evaluate(shaped.kernel.value, x)[0], size)
        return values

    def settle_auxiliaries(self, x: np.ndarray) -> None:
        """Give each auxiliary variable the value of its sum. Sums inside sums take a pass each."""
        rows, columns = self.auxiliary_rows, self.auxiliary_columns
        for _ in rows:
            residual = np.nan_to_num((self.evaluate(x) + self.rows.offsets())[rows], nan=0, posinf=0, neginf=0)
            x[columns] += residual
            if np.all(np.abs(residual) <= 1e-12 * (1 + np.abs(x[columns]))):
                break

    def rows_holding(self, wanted_columns: np.ndarray) -> np.ndarray:
        """Whether each row holds any of these columns."""
        holds = np.zeros(len(self.rows), bool)
        for terms in (self.rows.linear, self.rows.quadratic):
            for columns in terms.columns:
                holds[terms.rows[wanted_columns[columns] & (terms.coefficients.values != 0)]] = True
        for shaped in self.shaped:
            holds[shaped.rows[wanted_columns[shaped.columns].any(axis=0) & (shaped.coefficients != 0)]] = True
        return holds

    def suffix_values(self, structure: Structure, name: str, default: float) -> tuple[np.ndarray, np.ndarray]:
        """The positive number that the suffixes of this name give to each column and row."""
        components, given = structure.suffix_entries(name)
        numbers = np.array(given, float)
        for at in np.flatnonzero(~((numbers > 0) & (numbers < np.inf)) & (numbers != default))[:1]:
            raise SolverError(
                f"The {name.replace('_', ' ')} of {components[at].name} must be positive, not {given[at]}."
            )
        # One entry more than needed, for the components that are not among them.
        columns, rows = np.full(len(self.columns) + 1, default), np.full(len(self.rows) + 1, default)
        if components:
            columns[places(components, self.columns.position)] = numbers
            rows[places(components, self.row_positions)] = numbers
        return columns[:-1], rows[:-1]

    @cached_property
    def row_positions(self) -> dict[int, int]:
        owners: list[Any] = self.rows.owners[: self.objective_row + 1]
        return dict(zip(map(id, owners), range(len(owners)), strict=True))
