"""Splits constraints and objectives into their constant, linear, quadratic and other terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.columns import Auxiliary, Columns
from powerdispatch.solvers.nodes import (
    DIVISION,
    KINDS,
    MONOMIAL,
    NAMED,
    NEGATION,
    NUMBER,
    PARAMETER,
    POWER,
    PRODUCT,
    SUM,
    VARIABLE,
    kind_of,
)
from powerdispatch.solvers.structure import NamedExpressions

LONG_SUM = 20
"""A sum of more terms than this, inside a nonlinear term, gets a variable of its own."""

_CONSTANT = (NUMBER, PARAMETER)
_SINGLE = (VARIABLE, MONOMIAL)


class Numbers:
    """An array in which some entries follow mutable Params or fixed variables."""

    def __init__(self, entries: Sequence[Any], place: Callable[[int], str], infinite: bool = False) -> None:
        self._place = place
        self._infinite = infinite
        self.mutable: list[tuple[int, Any]] = []
        if not set(map(type, entries)) <= {float, int, np.float64}:
            self.mutable = [(at, entry) for at, entry in enumerate(entries) if kind_of(entry) is not NUMBER]
            entries = list(entries)
            for at, _ in self.mutable:
                entries[at] = 0.0
        self.values = np.array(entries, float)
        if not self.refresh():
            self._check()

    def refresh(self) -> bool:
        """Read the mutable entries again, and tell whether any has changed."""
        changed = False
        for at, entry in self.mutable:
            try:
                number = float(entry())
            except (ArithmeticError, TypeError, ValueError) as error:
                raise SolverError(f"In {self._place(at)}, {entry} has no value: {error}") from None
            if number != self.values[at]:
                self.values[at] = number
                changed = True
        if changed:
            self._check()
        return changed

    def _check(self) -> None:
        bad = np.isnan(self.values) if self._infinite else ~np.isfinite(self.values)
        if bad.any():
            at = int(bad.argmax())
            raise SolverError(f"{self._place(at)} holds the number {self.values[at]}: check the data behind it.")


class Splitter:
    """Collects rows as flat lists of terms. A coefficient is a number, or a Pyomo expression free of variables."""

    def __init__(self, named: NamedExpressions) -> None:
        self.named = named
        self.owners: list[Any] = []  # by row: the constraint or objective that it comes from
        self.lower: list[Any] = []
        self.upper: list[Any] = []
        self.constant: list[Any] = []  # row, coefficient, row, coefficient, ...
        self.linear: list[Any] = []  # row, coefficient, variable, ...
        self.quadratic: list[Any] = []  # row, coefficient, variable, variable, ...
        self.other: list[Any] = []  # row, coefficient, expression, ...
        self.lifted: dict[int, tuple[int, Auxiliary, Any]] = {}  # by id of a long sum: its row, its variable, itself
        self._unsplit: list[tuple[int, Any]] = []

    def add_constraints(self, constraints: Sequence[Any]) -> None:
        """One row for each, in order."""
        bodies = []
        for constraint in constraints:
            try:
                lower, body, upper = constraint.to_bounded_expression()
            except ValueError as error:
                raise SolverError(f"{error} Write it as two constraints.") from None
            bodies.append(body)
            self.lower.append(-np.inf if lower is None else lower)
            self.upper.append(np.inf if upper is None else upper)
        self._unsplit += enumerate(bodies, len(self.owners))
        self.owners += constraints

    def add_objective(self, objective: Any, goal: Any) -> None:
        self._add_row(objective, goal, -np.inf, np.inf)

    def lift(self, node: Any, row: int) -> Auxiliary:
        """A new variable, and a new row that holds it equal to `node`. `split` must run again afterwards."""
        if id(node) not in self.lifted:
            variable = Auxiliary()
            defining = self._add_row(self.owners[row], node, 0.0, 0.0)
            self.linear += (defining, -1.0, variable)
            self.lifted[id(node)] = (defining, variable, node)
        return self.lifted[id(node)][1]

    def _add_row(self, owner: Any, body: Any, lower: float, upper: float) -> int:
        self._unsplit.append((len(self.owners), body))
        self.owners.append(owner)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.owners) - 1

    def split(self) -> None:
        """Break the rows added so far into terms."""
        while self._unsplit:
            rows, self._unsplit = self._unsplit, []
            for row, body in rows:
                self._split(row, body)

    def _split(self, row: int, body: Any) -> None:
        # The hot loop of every translation, so the common kinds come first and nothing recurses.
        known, linear = KINDS.get, self.linear
        pending = [(1.0, (body,))]
        while pending:
            scale, nodes = pending.pop()
            for node in nodes:
                kind = known(type(node)) or kind_of(node)
                if kind is MONOMIAL:
                    factor, variable = node.args
                    linear += (row, scale * factor, variable)
                elif kind is VARIABLE:
                    linear += (row, scale, node)
                elif kind is SUM:
                    pending.append((scale, node.args))
                elif kind is NAMED:
                    content = node.expr
                    self.named.components.append(node)
                    self.named.contents.append(content)
                    pending.append((scale, (content,)))
                elif kind is NUMBER or kind is PARAMETER:
                    self.constant += (row, scale * node)
                elif kind is NEGATION:
                    pending.append((-scale, node.args))
                elif kind is PRODUCT:
                    self._product(row, scale, node, pending)
                elif kind is POWER:
                    self._power(row, scale, node)
                elif kind is DIVISION and kind_of(node.args[1]) in _CONSTANT:
                    pending.append((scale / node.args[1], node.args[:1]))
                else:
                    self.other += (row, scale, node)

    def _product(self, row: int, scale: Any, node: Any, pending: list[Any]) -> None:
        left, right = node.args
        left_kind, right_kind = KINDS.get(type(left)) or kind_of(left), KINDS.get(type(right)) or kind_of(right)
        if left_kind in _CONSTANT and right_kind is POWER:
            self._power(row, scale * left, right)
        elif left_kind in _CONSTANT:
            pending.append((scale * left, (right,)))
        elif right_kind in _CONSTANT:
            pending.append((scale * right, (left,)))
        elif not (
            (left_kind in _SINGLE and self._bilinear(row, scale, left, right))
            or (right_kind in _SINGLE and self._bilinear(row, scale, right, left))
        ):
            self.other += (row, scale, node)

    def _bilinear(self, row: int, scale: Any, single: Any, several: Any) -> bool:
        """Multiply out a variable times `several`, if that is a linear sum."""
        if KINDS[type(single)] is MONOMIAL:
            scale, single = scale * single.args[0], single.args[1]
        linear: list[Any] = []
        quadratic: list[Any] = []
        for term in several.args if kind_of(several) is SUM else (several,):
            kind = KINDS.get(type(term)) or kind_of(term)
            if kind is MONOMIAL:
                factor, variable = term.args
                quadratic += (row, scale * factor, single, variable)
            elif kind is VARIABLE:
                quadratic += (row, scale, single, term)
            elif kind in _CONSTANT:
                linear += (row, scale * term, single)
            else:
                return False
        self.linear += linear
        self.quadratic += quadratic
        return True

    def _power(self, row: int, scale: Any, node: Any) -> None:
        base, exponent = node.args
        if (type(exponent) is int or kind_of(exponent) is NUMBER) and exponent == 2:
            kind = KINDS.get(type(base)) or kind_of(base)
            if kind is VARIABLE:
                self.quadratic += (row, scale, base, base)
                return
            if kind is SUM and base.nargs() > LONG_SUM:
                variable = self.lift(base, row)
                self.quadratic += (row, scale, variable, variable)
                return
        self.other += (row, scale, node)


class Terms:
    """Terms of one degree, as arrays: each is a coefficient times `degree` variables, in a row."""

    def __init__(self, flat: list[Any], degree: int, owners: list[Any], columns: Columns) -> None:
        width = degree + 2
        self.rows = rows = np.array(flat[0::width], np.intp)
        self.coefficients = Numbers(flat[1::width], lambda at: owners[rows[at]].name, infinite=degree == 0)
        self.columns = [columns.number(flat[start::width]) for start in range(2, width)]


class Rows:
    """The constant, linear and quadratic terms and the bounds of a splitter's rows, as arrays."""

    def __init__(self, splitter: Splitter, columns: Columns) -> None:
        self.owners = owners = splitter.owners
        self.linear = Terms(splitter.linear, 1, owners, columns)
        self.quadratic = Terms(splitter.quadratic, 2, owners, columns)
        self.constant = Terms(splitter.constant, 0, owners, columns)
        self.lower = Numbers(splitter.lower, lambda row: owners[row].name, infinite=True)
        self.upper = Numbers(splitter.upper, lambda row: owners[row].name, infinite=True)
        self._variable_bounds = [
            (row, bound) for row, bound in self.lower.mutable + self.upper.mutable if bound.is_potentially_variable()
        ]

    def __len__(self) -> int:
        return len(self.owners)

    def offsets(self) -> np.ndarray:
        return total(self.constant.rows, self.constant.coefficients.values, len(self))

    def refresh_bounds(self) -> bool:
        for row, bound in self._variable_bounds:
            if not bound.is_fixed():
                raise SolverError(f"{self.owners[row].name} has a variable bound. Write it as two constraints.")
        return self.lower.refresh() | self.upper.refresh() | self.constant.coefficients.refresh()

    def refresh_coefficients(self) -> bool:
        return self.linear.coefficients.refresh() | self.quadratic.coefficients.refresh()

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds on the terms that hold variables."""
        offsets = self.offsets()
        with np.errstate(invalid="ignore"):  # no bound stays no bound, even beside an infinite constant
            return np.fmax(self.lower.values - offsets, -np.inf), np.fmin(self.upper.values - offsets, np.inf)

    def is_mutable(self) -> bool:
        terms = (self.constant, self.linear, self.quadratic)
        return any(numbers.mutable for numbers in (self.lower, self.upper, *(each.coefficients for each in terms)))


def total(places: np.ndarray, amounts: np.ndarray, size: int) -> np.ndarray:
    """The sum of the amounts at each place."""
    return np.bincount(places, amounts, size) if len(places) else np.zeros(size)
