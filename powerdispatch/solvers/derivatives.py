"""The functions that IPOPT calls: values and exact sparse derivatives of the chosen rows, in the free columns."""

from __future__ import annotations

import numpy as np

from powerdispatch.solvers.program import Program
from powerdispatch.solvers.terms import Terms, total


class Scatter:
    """Adds up contributions into the entries of a sparse matrix. Those with a negative row or column are dropped."""

    def __init__(self, rows: list[np.ndarray], columns: list[np.ndarray], width: int) -> None:
        row, column = np.concatenate(rows), np.concatenate(columns)
        spare = np.iinfo(np.int64).max
        keys = np.where((row < 0) | (column < 0), spare, row.astype(np.int64) * width + column)
        entries, self._places = np.unique(keys, return_inverse=True)
        self.rows, self.columns = np.divmod(entries[entries != spare], max(width, 1))

    def __call__(self, contributions: list[np.ndarray]) -> np.ndarray:
        return total(self._places, np.concatenate(contributions), len(self.rows))[: len(self.rows)]


class Functions:
    """A program as IPOPT sees it: scaled, minimising, and with the objective as the row after the constraints."""

    def __init__(
        self,
        program: Program,
        x: np.ndarray,
        free: np.ndarray,
        kept: np.ndarray,
        scaling: tuple[np.ndarray, np.ndarray],
    ) -> None:
        """`x` has the values of the fixed columns. `free` and `kept` list the columns and constraint rows to use."""
        self.x = x.copy()
        self.free = free
        rows = np.append(kept, program.objective_row)
        self.size = len(rows)
        self.column_scale, self.row_scale = scaling[0][free], scaling[1][rows]
        self.row_scale[-1] *= program.structure.sense
        self._column = _positions(free, len(x))
        self._row = _positions(rows, len(program.rows))
        wanted = self._row >= 0
        self._linear = self._select(program.rows.linear, wanted)
        self._quadratic = self._select(program.rows.quadratic, wanted)
        self._shaped = [part for shaped in program.shaped if len((part := shaped.within(wanted)).rows)]
        self._shaped_rows = [self._row[shaped.rows] for shaped in self._shaped]
        self._value_rows = np.concatenate([self._linear[0], self._quadratic[0], *self._shaped_rows])
        self._derivatives: list[list[np.ndarray]] | None = None
        self._lay_out_jacobian()
        self._lay_out_hessian()

    def _select(self, terms: Terms, wanted: np.ndarray) -> list[np.ndarray]:
        chosen = wanted[terms.rows] & (terms.coefficients.values != 0)
        arrays = (self._row[terms.rows], terms.coefficients.values, *terms.columns)
        return [array[chosen] for array in arrays]

    def _lay_out_jacobian(self) -> None:
        rows = [self._linear[0], self._quadratic[0], self._quadratic[0]]
        columns = [self._linear[2], self._quadratic[2], self._quadratic[3]]
        for shaped, row in zip(self._shaped, self._shaped_rows, strict=True):
            rows.append(np.tile(row, len(shaped.kernel.gradient_slots)))
            columns.append(shaped.columns[shaped.kernel.gradient_slots].ravel())
        self.jacobian_layout = layout = Scatter(rows, [self._column[each] for each in columns], len(self.free))
        self._jacobian_scale = self.row_scale[layout.rows] / self.column_scale[layout.columns]

    def _lay_out_hessian(self) -> None:
        pairs = [(self._quadratic[2], self._quadratic[3])]
        # An entry off the diagonal counts twice when both its slots hold the same variable.
        self._quadratic_curvature = self._quadratic[1] * (1 + (pairs[0][0] == pairs[0][1]))
        self._multiplicity = []
        for shaped in self._shaped:
            slots, other_slots = shaped.kernel.hessian_slots
            first, second = shaped.columns[slots], shaped.columns[other_slots]
            twice = (first == second) & (slots != other_slots)[:, None]
            self._multiplicity.append(1.0 + twice if twice.any() else None)
            pairs.append((first.ravel(), second.ravel()))
        positions = [(self._column[first], self._column[second]) for first, second in pairs]
        rows, columns = [np.maximum(*pair) for pair in positions], [np.minimum(*pair) for pair in positions]
        self.hessian_layout = layout = Scatter(rows, columns, len(self.free))
        self._hessian_scale = 1 / (self.column_scale[layout.rows] * self.column_scale[layout.columns])

    def move_to(self, scaled: np.ndarray) -> None:
        self.x[self.free] = scaled / self.column_scale
        self._derivatives = None

    def _shape_derivatives(self) -> list[list[np.ndarray]]:
        """The gradient and Hessian entries of each shape's terms. IPOPT asks for both at each point it accepts."""
        if self._derivatives is None:
            self._derivatives = []
            for shaped in self._shaped:
                entries, size = shaped.evaluate(shaped.kernel.derivatives, self.x), len(shaped.kernel.gradient_slots)
                entries *= shaped.coefficients
                self._derivatives.append([entries[:size], entries[size:]])
        return self._derivatives

    def values(self) -> np.ndarray:
        x = self.x
        _, slope, column = self._linear
        _, curvature, first, second = self._quadratic
        parts = [slope * x[column], curvature * x[first] * x[second]]
        parts += [shaped.coefficients * shaped.evaluate(shaped.kernel.value, x)[0] for shaped in self._shaped]
        return total(self._value_rows, np.concatenate(parts), self.size) * self.row_scale

    def jacobian(self) -> np.ndarray:
        x = self.x
        _, curvature, first, second = self._quadratic
        parts = [self._linear[1], curvature * x[second], curvature * x[first]]
        parts += [gradient.ravel() for gradient, _ in self._shape_derivatives()]
        return self.jacobian_layout(parts) * self._jacobian_scale

    def hessian(self, multipliers: np.ndarray) -> np.ndarray:
        """The lower triangle of the Hessian of the rows' weighted sum."""
        weights = multipliers * self.row_scale
        parts = [self._quadratic_curvature * weights[self._quadratic[0]]]
        shapes = zip(self._shape_derivatives(), self._shaped_rows, self._multiplicity, strict=True)
        for (_, hessian), rows, multiplicity in shapes:
            entries = hessian * weights[rows]
            parts.append((entries if multiplicity is None else entries * multiplicity).ravel())
        return self.hessian_layout(parts) * self._hessian_scale


def _positions(chosen: np.ndarray, size: int) -> np.ndarray:
    positions = np.full(size, -1)
    positions[chosen] = np.arange(len(chosen))
    return positions
