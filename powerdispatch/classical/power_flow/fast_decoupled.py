"""The fast decoupled power flow: P moves the angles and Q the magnitudes, through two constant matrices."""

from collections.abc import Iterator

import numpy as np

from powerdispatch.classical.power_flow.admittance import bus_admittance, solver_over
from powerdispatch.classical.power_flow.load_flow import Equations, FlowMethod, Polar, with_restart
from powerdispatch.core.part import Array


def _steps(equations: Equations, vm: Array, va: Array) -> Iterator[Polar]:
    network, branches = equations.network, equations.network.branches
    nothing = np.zeros(len(branches))
    # B' has the series reactances alone. B'' has everything but the phase shifts.
    reactance = np.where(branches.x_pu == 0, branches.r_pu, branches.x_pu)
    series = branches.replace(r_pu=nothing, x_pu=reactance, b_pu=nothing, tap=nothing + 1, shift_deg=nothing)
    unshunted = network.buses.replace(shunt_mvar=np.zeros(len(vm)))
    b_prime = -bus_admittance(network.replace(buses=unshunted, branches=series)).imag
    unshifted = branches.replace(x_pu=reactance, shift_deg=nothing)
    b_second = -bus_admittance(network.replace(branches=unshifted)).imag
    angle_step = solver_over(b_prime, equations.free_angle)
    magnitude_step = solver_over(b_second, equations.free_magnitude)
    while True:
        va = va + angle_step(equations.mismatch(vm, va).real / vm)
        vm = vm + magnitude_step(equations.mismatch(vm, va).imag / vm)
        yield vm, va


FAST_DECOUPLED = FlowMethod("fast-decoupled", with_restart(_steps), max_iterations=500)
