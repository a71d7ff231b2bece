"""The power-flow equations g(z) = 0, with their derivatives by every variable."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array

from powerdispatch.classical.opf.variables import Variables
from powerdispatch.classical.power_flow.admittance import SingularError, Sparse, factorise
from powerdispatch.core.derived.flows import branch_admittances
from powerdispatch.core.part import Array

_TOLERANCE_PU, _MAX_ITERATIONS = 1e-11, 15


class Equations:
    """A terminal is a place where complex power leaves a bus, and g adds them up with the load, bus by bus.

    The terminals are the from ends of the branches, their to ends, the shunts, and the sources.
    """

    def __init__(self, variables: Variables) -> None:
        self.variables = v = variables
        self._network = network = v.case.grid
        base, buses, lines = network.base_mva, network.buses, network.dc_lines
        start, end = network.ends
        self.bus = np.r_[start, end, np.arange(len(buses)), v.sources.bus]
        self.branch_ends, self.shunts, self.units, self.converters = np.split(
            np.arange(len(self.bus)), np.cumsum([2 * len(start), len(buses), len(v.p)])
        )
        self._load = (v.case.bus_loads[0][v.period] + 1j * v.case.bus_loads[1][v.period]) / base
        self._shunt = (buses.shunt_mw - 1j * buses.shunt_mvar) / base
        self._source_p = np.r_[v.p, v.dc, v.dc]
        self._source_slope = np.r_[-np.ones(len(v.p)), np.ones(len(lines)), lines.loss_fraction - 1]
        self._source_constant = np.r_[np.zeros(len(v.p) + len(lines)), lines.loss_mw / base]
        self._tolerance = max(_TOLERANCE_PU, 1e-14 * np.abs(branch_admittances(network)[3]).max(initial=0))

        by_branch = [v.va[start], v.va[end], v.vm[start], v.vm[end], v.tap, v.shift]
        sources = np.r_[self.units, self.converters]
        self._rows = np.r_[np.tile(self.branch_ends, 6), self.shunts, sources, sources]
        self._columns = np.concatenate([*(np.tile(columns, 2) for columns in by_branch), v.vm, self._source_p, v.q])
        self._balance_rows = np.r_[self.bus[self._rows], self.bus[self._rows] + len(buses)]

    def _pi_terms(self, z: Array) -> tuple[Array, Array]:
        """The power into each branch end, as a term in its own voltage alone and a term in both."""
        v, (start, end) = self.variables, self._network.ends
        voltage = z[v.vm] * np.exp(1j * z[v.va])
        yff, yft, ytf, ytt = branch_admittances(self._network, z[v.tap], np.degrees(z[v.shift]))
        near, far = voltage[np.concatenate([start, end])], voltage[np.concatenate([end, start])]
        return np.conj(np.concatenate([yff, ytt])) * np.abs(near) ** 2, near * np.conj(np.concatenate([yft, ytf]) * far)

    def power(self, z: Array) -> Array:
        """At every terminal."""
        v, (own, mutual) = self.variables, self._pi_terms(z)
        sources = self._source_slope * z[self._source_p] + self._source_constant - 1j * z[v.q]
        return np.concatenate([own + mutual, self._shunt * z[v.vm] ** 2, sources])

    def _slopes(self, z: Array) -> Array:
        v, (start, end) = self.variables, self._network.ends
        own, mutual = (terms.reshape(2, -1) for terms in self._pi_terms(z))
        by_angle = 1j * mutual * [[1], [-1]]
        by_from, by_to = mutual + own * [[2], [0]], mutual + own * [[0], [2]]
        vm = z[v.vm]
        by_branch = [by_angle, -by_angle, by_from / vm[start], by_to / vm[end], -by_from / z[v.tap], -by_angle]
        return np.concatenate([np.ravel(by_branch), 2 * self._shunt * vm, self._source_slope, np.full(len(v.q), -1j)])

    def power_slopes(self, z: Array) -> Sparse:
        """d(power) / dz, complex."""
        return csr_array((self._slopes(z), (self._rows, self._columns)), shape=(len(self.bus), len(z)))

    def mismatch(self, z: Array) -> Array:
        """g: the P that each bus lacks, then the Q."""
        power = self.power(z)
        active, reactive = np.bincount(self.bus, power.real), np.bincount(self.bus, power.imag)
        return np.concatenate([active + self._load.real, reactive + self._load.imag])

    def jacobian(self, z: Array, by: Array) -> Sparse:
        """dg by these variables."""
        slopes, place = self._slopes(z), np.full(len(z), -1)
        place[by] = np.arange(len(by))
        values, columns = np.concatenate([slopes.real, slopes.imag]), np.tile(place[self._columns], 2)
        kept = columns >= 0
        return csc_array((values[kept], (self._balance_rows[kept], columns[kept])), (2 * len(self._load), len(by)))

    def state_factors(self, z: Array) -> Any:
        return factorise(self.jacobian(z, self.variables.state))

    def settle(self, guess: Array) -> Array | None:
        """Newton's power flow at these controls, or None if it does not converge."""
        z, v = guess.copy(), self.variables
        for _ in range(_MAX_ITERATIONS):
            mismatch = self.mismatch(z)
            worst = np.abs(mismatch).max()
            if not worst < 1e6 or z[v.vm].min() <= 0:
                break
            if worst <= self._tolerance:
                return z
            try:
                z[v.state] -= self.state_factors(z).solve(mismatch)
            except SingularError:
                break
        return None
