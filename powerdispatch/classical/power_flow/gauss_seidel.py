"""The Gauss-Seidel power flow: each bus in turn takes the voltage that its own equation asks for."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from powerdispatch.classical.power_flow.load_flow import Equations, FlowMethod, Polar
from powerdispatch.core.part import Array

PAPER_ACCELERATION = 1.52


def _steps(equations: Equations, vm: Array, va: Array, acceleration: float) -> Iterator[Polar]:
    ybus, own = equations.ybus, equations.ybus.diagonal().tolist()
    # One bus at a time is quicker with plain numbers than with arrays.
    entries = list(zip(ybus.indices.tolist(), ybus.data.tolist(), strict=True))
    rows = [(i, entries[ybus.indptr[i] : ybus.indptr[i + 1]]) for i in np.flatnonzero(equations.free_angle).tolist()]
    power, is_pq, setpoint = equations.power.tolist(), equations.free_magnitude.tolist(), vm.tolist()
    voltage = (vm * np.exp(1j * va)).tolist()
    while True:
        for i, row in rows:
            v, current = voltage[i], 0j
            for k, admittance in row:
                current += admittance * voltage[k]
            # A PV bus takes the Q that it now gives, and then returns to its magnitude.
            wanted = power[i] if is_pq[i] else complex(power[i].real, (v * current.conjugate()).imag)
            v += acceleration * ((wanted / v).conjugate() - current) / own[i]
            voltage[i] = v if is_pq[i] else v * setpoint[i] / abs(v)
        phasors = np.array(voltage)
        va = va + np.angle(phasors * np.exp(-1j * va))
        yield np.abs(phasors), va


def gauss_seidel(acceleration: float = PAPER_ACCELERATION) -> FlowMethod:
    return FlowMethod("gauss-seidel", partial(_steps, acceleration=acceleration), max_iterations=20_000)
