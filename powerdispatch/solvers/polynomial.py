"""Brings a model's terms down to what HiGHS takes: linear constraints and a convex quadratic objective."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.nodes import NAMED, NUMBER, PARAMETER, VARIABLE, kind_of
from powerdispatch.solvers.terms import Splitter


class FixedFlags:
    """The variables of nonlinear terms. Fixing or freeing one changes the degree of its term."""

    def __init__(self) -> None:
        self._variables: list[Any] = []
        self._flags: list[bool] = []

    def watch(self, variable: Any) -> bool:
        self._variables.append(variable)
        self._flags.append(variable.fixed)
        return variable.fixed

    def unchanged(self) -> bool:
        return list(map(attrgetter("fixed"), self._variables)) == self._flags


def reduce_to_quadratic(splitter: Splitter, flags: FixedFlags, objectives: int) -> None:
    """Multiply out the `other` terms, with fixed variables as coefficients. Only objective rows may stay quadratic."""
    splitter.split()
    products, splitter.quadratic = splitter.quadratic, []
    for row, coefficient, first, second in zip(*(products[start::4] for start in range(4)), strict=True):
        first_fixed, second_fixed = flags.watch(first), flags.watch(second)
        if first_fixed:
            splitter.linear += (row, coefficient * first, second)
        elif second_fixed:
            splitter.linear += (row, coefficient * second, first)
        else:
            splitter.quadratic += (row, coefficient, first, second)
    others, splitter.other = splitter.other, []
    for row, coefficient, node in zip(*(others[start::3] for start in range(3)), strict=True):
        _watch_inside(node, row, splitter, flags)
        _expand(node, row, coefficient, splitter)
    for row in splitter.quadratic[0::4]:
        if row >= objectives:
            raise _nonlinear(splitter.owners[row])


def _watch_inside(root: Any, row: int, splitter: Splitter, flags: FixedFlags) -> None:
    pending = [root]
    while pending:
        node = pending.pop()
        if node is None:
            raise SolverError(f"{splitter.owners[row].name} uses a named expression that has no contents.")
        kind = kind_of(node)
        if kind is VARIABLE:
            flags.watch(node)
        elif kind is NAMED:
            splitter.named.components.append(node)
            splitter.named.contents.append(node.expr)
            pending.append(node.expr)
        elif kind not in (NUMBER, PARAMETER):
            pending += getattr(node, "args", ())


def _expand(node: Any, row: int, scale: Any, splitter: Splitter) -> None:
    terms = generate_standard_repn(node, compute_values=False, quadratic=True)
    if terms.nonlinear_expr is not None:
        raise _nonlinear(splitter.owners[row])
    splitter.constant += (row, scale * terms.constant)
    for coefficient, variable in zip(terms.linear_coefs, terms.linear_vars, strict=True):
        splitter.linear += (row, scale * coefficient, variable)
    for coefficient, pair in zip(terms.quadratic_coefs, terms.quadratic_vars, strict=True):
        splitter.quadratic += (row, scale * coefficient, *pair)


def _nonlinear(owner: Any) -> SolverError:
    return SolverError(
        f"{owner.name} is nonlinear, and HiGHS takes only linear constraints and a linear or convex quadratic "
        "objective: try the solver ipopt, or scip if there are integer variables."
    )


def require_convex(rows: np.ndarray, columns: np.ndarray, entries: np.ndarray, name: str) -> None:
    """Refuse a Hessian, given by its lower triangle, that is not positive semidefinite."""
    if entries[rows == columns].min(initial=0) < 0 or ((rows != columns).any() and not _is_psd(rows, columns, entries)):
        raise SolverError(f"{name} is not convex, which HiGHS requires of an objective: try the solver ipopt or scip.")


def _is_psd(rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> bool:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    used, places = np.unique(np.concatenate([rows, columns]), return_inverse=True)
    lower = sparse.csc_array((entries, tuple(places.reshape(2, -1))), shape=(len(used), len(used)))
    diagonal = lower.diagonal()
    if not diagonal.all():
        return False
    # Elimination without pivoting is Cholesky's: all its pivots are positive only for a positive definite matrix.
    shifted = sparse.csc_array(lower + lower.T - sparse.diags_array(diagonal * (1 - 1e-9)))
    try:
        factors = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
