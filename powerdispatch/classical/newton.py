"""The Newton-Raphson power flow, in polar form."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from powerdispatch.classical.admittance import Jacobian
from powerdispatch.classical.fast_decoupled import FAST_DECOUPLED
from powerdispatch.classical.load_flow import Equations, FlowMethod, Polar
from powerdispatch.core.part import Array

_FIRST_TRY, _DECOUPLED_STEPS = 10, 4


def _newton_steps(equations: Equations, vm: Array, va: Array) -> Iterator[Polar]:
    jacobian = Jacobian(equations.ybus, equations.free_angle, equations.free_magnitude)
    while True:
        # Solve J [d angle, d magnitude] = [dP, dQ], and correct the voltages.
        mismatch = equations.mismatch(vm, va)
        d_angle, d_magnitude = np.split(jacobian.solve(vm, va, np.r_[mismatch.real, mismatch.imag]), 2)
        vm, va = vm + d_magnitude, va + d_angle
        yield vm, va


def _steps(equations: Equations, vm: Array, va: Array) -> Iterator[Polar]:
    """From far away Newton's method goes astray. It then starts again, after a few fast decoupled steps."""
    for polar in islice(_newton_steps(equations, vm, va), _FIRST_TRY):
        if not 0 < polar[0].min() <= polar[0].max() < 3:
            break
        yield polar
    for polar in islice(FAST_DECOUPLED.steps(equations, vm, va), _DECOUPLED_STEPS):
        yield polar
    for magnitude, angle in _newton_steps(equations, *polar):
        yield np.abs(magnitude), angle + np.pi * (magnitude < 0)


NEWTON = FlowMethod("newton", _steps, max_iterations=30)
