"""The bus admittance matrix, and the derivatives of the power that it draws. Everything is sparse and per unit."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from powerdispatch.core.derived.flows import branch_admittances
from powerdispatch.core.network import Network
from powerdispatch.core.part import Array

Sparse = Any


class SingularError(ArithmeticError):
    """A matrix has no inverse."""


def bus_admittance(network: Network, tap: Array | None = None, shift_deg: Array | None = None) -> Sparse:
    """Y, such that the currents injected at the buses are Y V. Every diagonal entry is stored."""
    start, end = network.ends
    own = np.arange(len(network.buses))
    shunts = (network.buses.shunt_mw + 1j * network.buses.shunt_mvar) / network.base_mva
    entries = np.concatenate([*branch_admittances(network, tap, shift_deg), shunts])
    places = np.r_[start, start, end, end, own], np.r_[start, end, start, end, own]
    return csr_array((entries, places), shape=(len(own), len(own)))


def injections(ybus: Sparse, voltage: Array) -> Array:
    return voltage * np.conj(ybus @ voltage)


def factorise(matrix: Sparse, ordered: bool = False) -> Any:
    """LU factors. A network's matrix has a symmetric pattern, a strong diagonal and hardly any dense blocks."""
    try:
        return splu(
            csc_array(matrix),
            permc_spec="NATURAL" if ordered else "MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True},
        )
    except RuntimeError:
        raise SingularError from None


def solver_over(matrix: Sparse, free: Array) -> Callable[[Array], Array]:
    """Solves over the free buses and leaves the others at zero, with factors that are computed once."""
    factors = factorise(csr_array(matrix)[free][:, free])

    def solve(right: Array) -> Array:
        solution = np.zeros(len(right))
        solution[free] = factors.solve(right[free])
        return solution

    return solve


class Jacobian:
    """d(P, Q) / d(angle, magnitude), for the buses whose angle and magnitude are unknown.

    Unknowns and equations are numbered alike: every bus's angle and P, then every bus's magnitude and Q.
    """

    def __init__(self, ybus: Sparse, free_angle: Array, free_magnitude: Array) -> None:
        self._ybus, entries = ybus, ybus.tocoo()
        self._row, self._column, self._admittance = entries.row, entries.col, entries.data
        self._diagonal = np.flatnonzero(entries.row == entries.col)
        self._unknowns = np.flatnonzero(np.r_[free_angle, free_magnitude])
        self._ordered = False

    def entries(self, vm: Array, va: Array) -> tuple[Array, Array, Array]:
        """Values, rows and columns, for all buses."""
        voltage, row, column, size = vm * np.exp(1j * va), self._row, self._column, len(vm)
        terms, power = voltage[row] * np.conj(self._admittance * voltage[column]), injections(self._ybus, voltage)
        by_angle, by_magnitude = -1j * terms, terms / vm[column]
        by_angle[self._diagonal] += 1j * power
        by_magnitude[self._diagonal] += power / vm
        return (
            np.concatenate([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag]),
            np.concatenate([row, row, row + size, row + size]),
            np.concatenate([column, column + size, column, column + size]),
        )

    def solve(self, vm: Array, va: Array, right: Array, transposed: bool = False) -> Array:
        """`right` and the solution have two entries for each bus; those that are not unknowns are left at zero."""
        values, rows, columns = self.entries(vm, va)
        unknowns, place = self._unknowns, np.full(len(right), -1, dtype=np.int32)
        place[unknowns] = np.arange(len(unknowns))
        rows, columns = place[rows], place[columns]
        kept = (rows >= 0) & (columns >= 0)
        matrix = csc_array((values[kept], (rows[kept], columns[kept])), shape=(len(unknowns), len(unknowns)))
        factors = factorise(matrix, self._ordered)
        solution = np.zeros(len(right))
        solution[unknowns] = factors.solve(right[unknowns], "T" if transposed else "N")
        # The pattern never changes, so the order of elimination is found only once.
        self._unknowns, self._ordered = unknowns[np.argsort(factors.perm_c)], True
        return solution
