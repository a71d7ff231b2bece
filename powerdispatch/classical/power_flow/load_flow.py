"""What the three power-flow methods share: the equations, the test of convergence, and the sources' outputs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.power_flow.admittance import SingularError, Sparse, bus_admittance, injections
from powerdispatch.classical.power_flow.no_load import no_load_voltages
from powerdispatch.core.case import Case
from powerdispatch.core.derived.setpoints import ReactiveLimits, Setpoints, starting_voltages, worst_mismatches
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.network import Network
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import NetworkState, Schedule

Polar = tuple[Array, Array]  # magnitudes, and angles in radians
_HOPELESS_PU = 1e10


class DivergedError(NoAnswerError):
    """A power flow found no solution."""


@dataclass(frozen=True)
class Equations:
    """P is given at every bus whose angle is free, and Q at every bus whose magnitude is."""

    network: Network
    ybus: Sparse
    power: Array  # complex, per unit
    free_angle: Array
    free_magnitude: Array

    def mismatch(self, vm: Array, va: Array) -> Array:
        """The power given, less what the network takes at these voltages."""
        error = self.power - injections(self.ybus, vm * np.exp(1j * va))
        return error.real * self.free_angle + 1j * error.imag * self.free_magnitude


Steps = Callable[[Equations, Array, Array], Iterator[Polar]]


def with_restart(steps: Steps, patience: int | None = None) -> Steps:
    """A method that goes astray, or takes more than `patience` steps, starts again from the voltages at no load."""

    def restarting(equations: Equations, vm: Array, va: Array) -> Iterator[Polar]:
        for polar in islice(steps(equations, vm, va), patience):
            if not 0 < polar[0].min() <= polar[0].max() < 3:
                break
            yield polar
        start = no_load_voltages(equations.network, vm, va, equations.free_angle, equations.free_magnitude)
        for magnitude, angle in chain([start], steps(equations, *start)):
            yield np.abs(magnitude), angle + np.pi * (magnitude < 0)

    return restarting


@dataclass(frozen=True)
class FlowMethod:
    """`steps` gives better and better voltages, for as long as it is asked."""

    name: str
    steps: Steps
    max_iterations: int
    tolerance_pu: float = 1e-8


@dataclass(frozen=True)
class Flow:
    """One period's solution. Outputs run over the sources."""

    vm: Array
    va: Array
    mw: Array
    mvar: Array
    limit_side: Array  # by bus: 1 at its upper Q limit, -1 at its lower
    rows: list[dict[str, Any]] = field(default_factory=list)

    @property
    def voltage(self) -> Array:
        return self.vm * np.exp(1j * self.va)


def solve_flow(
    case: Case, period: int, setpoints: Setpoints, method: FlowMethod, q_limits: bool = False, start: Flow | None = None
) -> Flow:
    """`period` counts from 0."""
    network, base = case.grid, case.grid.base_mva
    ybus, load = bus_admittance(network), case.bus_loads[0][period] + 1j * case.bus_loads[1][period]
    mw, mvar = setpoints.mw[period].copy(), setpoints.mvar[period]
    free_angle = ~np.isin(np.arange(len(load)), setpoints.slack_buses)
    vm, va = (start.vm, start.va) if start else starting_voltages(case, setpoints)
    if not start and network.branches.shift_deg.any() and not va[free_angle].any():
        # Equal angles across a phase shifter may lead to the wrong one of a flow's solutions.
        vm, va = no_load_voltages(network, vm, va, free_angle, ~setpoints.is_regulated)
    limits = ReactiveLimits(setpoints, base)
    rows: list[dict[str, Any]] = []
    while True:
        given = setpoints.at_buses(mw) + 1j * np.where(setpoints.is_regulated, limits.mvar, setpoints.at_buses(mvar))
        equations = Equations(network, ybus, (given - load) / base, free_angle, ~limits.held)
        vm, va = _converge(equations, method, np.where(limits.held, setpoints.vm_pu, vm), va, rows)
        output = base * injections(ybus, vm * np.exp(1j * va)) + load
        if not (q_limits and limits.switch(vm, output.imag)):
            break
    mw[setpoints.slack_units] += (output - given).real[setpoints.slack_buses]
    offset, share = setpoints.sharing
    shared = offset + share * np.where(limits.held, output.imag, given.imag)[setpoints.bus]
    return Flow(vm, va, mw, np.where(setpoints.is_regulated[setpoints.bus], shared, mvar), limits.side, rows)


def _converge(equations: Equations, method: FlowMethod, vm: Array, va: Array, rows: list[dict[str, Any]]) -> Polar:
    numbers, first = equations.network.buses.number, rows[-1]["iteration"] if rows else 0
    # Across a very small impedance, rounding alone leaves a mismatch.
    tolerance = np.maximum(method.tolerance_pu, 1e-15 * np.abs(equations.ybus.diagonal()))
    nearest, least = equations.mismatch(vm, va), np.inf
    cause = f"did not converge in {method.max_iterations} iterations"
    iterates = chain([(vm, va)], islice(method.steps(equations, vm, va), method.max_iterations))
    try:
        with np.errstate(all="ignore"):
            for iteration, polar in enumerate(iterates, first):
                check_clock()
                mismatch = equations.mismatch(*polar)
                size = np.maximum(np.abs(mismatch.real), np.abs(mismatch.imag))
                worst = int(size.argmax())
                if not size[worst] < _HOPELESS_PU:
                    cause = "diverged"
                    break
                rows.append({"iteration": iteration, "mismatch_pu": float(size[worst]), "bus": int(numbers[worst])})
                if np.all(size <= tolerance):
                    return polar
                if (norm := float(size @ size)) < least:
                    nearest, least = mismatch, norm
    except (SingularError, ZeroDivisionError, OverflowError):
        cause = "broke down on a singular matrix"
    worst_buses = worst_mismatches(numbers, equations.network.base_mva * nearest)
    raise DivergedError(f"The power flow by {method.name} {cause}. {worst_buses}")


def schedule_of(case: Case, flows: list[Flow], **more: Any) -> Schedule:
    """The flows of all periods."""
    units, lines = len(case.units), case.grid.dc_lines
    q_mvar, from_mvar, to_mvar = np.split(np.array([flow.mvar for flow in flows]), [units, units + len(lines)], axis=1)
    state = NetworkState(
        vm_pu=np.array([flow.vm for flow in flows]),
        va_deg=np.degrees([flow.va for flow in flows]),
        q_mvar=q_mvar,
        dc_mw=-np.array([flow.mw[units : units + len(lines)] for flow in flows]),
        dc_from_mvar=from_mvar,
        dc_to_mvar=to_mvar,
    )
    rows = [{"period": t, **row} for t, flow in enumerate(flows, 1) for row in flow.rows]
    return Schedule(np.array([flow.mw[:units] for flow in flows]), network=state, iterations=rows, **more)
