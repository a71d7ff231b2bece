"""The loss coefficients of Germond and Püttgen's section 5.8, per unit:

losses = sum over i and j of alpha_ij (P_i P_j + Q_i Q_j) + beta_ij (Q_i P_j - P_i Q_j)
"""

import numpy as np
from scipy.sparse import diags_array

from powerdispatch.classical.power_flow.admittance import Sparse, factorise
from powerdispatch.core.network import Network
from powerdispatch.core.part import Array

# A path to earth that takes less than this, per unit, is rounding.
_FLOATING = 1e-6


class BusImpedance:
    """Z, the inverse of Y, as sparse factors. An island with no path to earth is earthed at its slack bus."""

    def __init__(self, network: Network, ybus: Sparse, slack_buses: Array) -> None:
        slack = slack_buses[np.unique(network.island[slack_buses], return_index=True)[1]]
        self._size = ybus.shape[0]
        self._earth(ybus, slack)
        # The current that each slack bus takes at 1 pu, with no injection anywhere else.
        at_one = np.isin(np.arange(self._size), slack).astype(complex)
        leak = ybus @ (at_one - self.times(ybus @ at_one))
        self._earth(ybus, slack[np.abs(leak[slack]) < _FLOATING])

    def _earth(self, ybus: Sparse, buses: Array) -> None:
        self._live = diags_array(1.0 - np.isin(np.arange(self._size), buses))
        self._factors = factorise(self._live @ ybus @ self._live + diags_array(1.0 - self._live.diagonal()))

    def times(self, currents: Array, adjoint: bool = False) -> Array:
        return self._factors.solve(self._live @ currents, "H" if adjoint else "N")

    def among(self, buses: Array) -> Array:
        """The rows and columns of these buses."""
        unit_currents = np.zeros((self._size, len(buses)), dtype=complex)
        unit_currents[buses, np.arange(len(buses))] = 1
        return self.times(unit_currents)[buses]


def alpha_beta(z: Array, voltage: Array) -> tuple[Array, Array]:
    """The Hermitian part of Z is the paper's R, and stays right with phase shifters."""
    weighted = (z + z.conj().T) / 2 / np.outer(voltage, voltage.conj())
    return weighted.real, -weighted.imag


def incremental_losses(impedance: BusImpedance, voltage: Array, current: Array) -> tuple[Array, Array]:
    """d(Pv + jQv)/dP and d(Pv + jQv)/dQ at each bus, with the coefficients held constant.

    The real part of the first is the paper's 2 sum over j of (P_j alpha_ij - Q_j beta_ij), without the matrices.
    """
    forward = impedance.times(current) / voltage
    backward = np.conj(impedance.times(current, adjoint=True) / voltage)
    return forward + backward, 1j * (forward - backward)
