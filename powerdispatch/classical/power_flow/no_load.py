"""A start for a power flow that respects the transformers, where a flat one drives huge currents through them."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from powerdispatch.classical.power_flow.admittance import solver_over
from powerdispatch.core.network import Network
from powerdispatch.core.part import Array


def no_load_voltages(
    network: Network, vm: Array, va: Array, free_angle: Array, free_magnitude: Array
) -> tuple[Array, Array]:
    """The magnitudes and angles that leave the least across the series impedances, by weighted least squares."""
    branches, rows = network.branches, np.tile(np.arange(len(network.branches)), 2)
    signs = np.repeat([1.0, -1.0], len(branches))
    incidence = csr_array((signs, (rows, np.concatenate(network.ends))), shape=(len(branches), len(vm)))
    weighted = incidence.T @ diags_array(1 / np.hypot(branches.r_pu, branches.x_pu))

    def fitted(values: Array, steps: Array, free: Array) -> Array:
        return values + solver_over(weighted @ incidence, free)(weighted @ (steps - incidence @ values))

    magnitudes = np.exp(fitted(np.log(vm), np.log(branches.tap), free_magnitude))
    return np.where(free_magnitude, magnitudes, vm), fitted(va, np.radians(branches.shift_deg), free_angle)
