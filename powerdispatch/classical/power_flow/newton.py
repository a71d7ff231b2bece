"""The Newton-Raphson power flow, in polar form."""

from collections.abc import Iterator

import numpy as np

from powerdispatch.classical.power_flow.admittance import Jacobian
from powerdispatch.classical.power_flow.load_flow import Equations, FlowMethod, Polar, with_restart
from powerdispatch.core.part import Array


def _steps(equations: Equations, vm: Array, va: Array) -> Iterator[Polar]:
    jacobian = Jacobian(equations.ybus, equations.free_angle, equations.free_magnitude)
    while True:
        # Solve J [d angle, d magnitude] = [dP, dQ], and correct the voltages.
        mismatch = equations.mismatch(vm, va)
        d_angle, d_magnitude = np.split(jacobian.solve(vm, va, np.r_[mismatch.real, mismatch.imag]), 2)
        vm, va = vm + d_magnitude, va + d_angle
        yield vm, va


NEWTON = FlowMethod("newton", with_restart(_steps, patience=10), max_iterations=30)
