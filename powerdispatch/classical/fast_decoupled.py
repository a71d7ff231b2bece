"""The fast decoupled power flow: P moves the angles and Q the magnitudes, through two constant matrices."""

from collections.abc import Callable, Iterator

import numpy as np

from powerdispatch.classical.admittance import bus_admittance, factorise
from powerdispatch.classical.load_flow import Equations, FlowMethod, Polar
from powerdispatch.core.network import Network
from powerdispatch.core.part import Array


def _steps(equations: Equations, vm: Array, va: Array) -> Iterator[Polar]:
    network, branches = equations.network, equations.network.branches
    nothing = np.zeros(len(branches))
    # B' has the series reactances alone. B'' has everything but the phase shifts.
    reactance = np.where(branches.x_pu == 0, branches.r_pu, branches.x_pu)
    series = branches.replace(r_pu=nothing, x_pu=reactance, b_pu=nothing, tap=nothing + 1, shift_deg=nothing)
    unshunted = network.buses.replace(shunt_mvar=np.zeros(len(vm)))
    angle_step = _solver(network.replace(buses=unshunted, branches=series), equations.free_angle)
    unshifted = branches.replace(x_pu=reactance, shift_deg=nothing)
    magnitude_step = _solver(network.replace(branches=unshifted), equations.free_magnitude)
    while True:
        va = va + angle_step(equations.mismatch(vm, va).real / vm)
        vm = vm + magnitude_step(equations.mismatch(vm, va).imag / vm)
        yield vm, va


def _solver(network: Network, free: Array) -> Callable[[Array], Array]:
    """Solves -Im(Y) x = b over the free buses, with factors that are computed once."""
    factors = factorise(-bus_admittance(network).imag[free][:, free])

    def solve(right: Array) -> Array:
        step = np.zeros(len(right))
        step[free] = factors.solve(right[free])
        return step

    return solve


FAST_DECOUPLED = FlowMethod("fast-decoupled", _steps, max_iterations=500)
