"""What a power flow is given: the set-points of the sources, and which buses hold their voltage."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.network import PQ, REFERENCE
from powerdispatch.core.part import Array
from powerdispatch.core.supply import Renewable, Supply
from powerdispatch.core.unit import Unit
from powerdispatch.core.validation.faults import abridged

# A bus that has left its set-point this often stays at its Q limit, which ends any cycle.
_MOST_RELEASES = 3
_MVAR_MARGIN, _VOLTAGE_MARGIN = 1e-7, 1e-7  # per unit


@dataclass(frozen=True)
class Setpoints:
    """Sources are the units, then the converters at the from ends of the DC lines, then those at the to ends."""

    bus: Array  # each source's position among the buses
    mw: Array  # by period and source
    mvar: Array  # likewise; it counts where the bus does not hold its voltage
    min_mvar: Array
    max_mvar: Array
    vm_pu: Array  # by bus; NaN where the voltage is free
    slack_units: Array

    @property
    def slack_buses(self) -> Array:
        return self.bus[self.slack_units]

    @property
    def is_regulated(self) -> Array:
        return ~np.isnan(self.vm_pu)

    def replace(self, **changes: Array) -> "Setpoints":
        return replace(self, **changes)

    def at_buses(self, by_source: Array) -> Array:
        return np.bincount(self.bus, by_source, len(self.vm_pu))

    @cached_property
    def bus_mvar_range(self) -> tuple[Array, Array]:
        return self.at_buses(self.min_mvar), self.at_buses(self.max_mvar)

    @cached_property
    def sharing(self) -> tuple[Array, Array]:
        """A source gives `offset + share * Q` of its bus's Q, so that all reach their limits together."""
        low, high = self.min_mvar, self.max_mvar
        bus_low, bus_high = (limit[self.bus] for limit in self.bus_mvar_range)
        anchor = np.select([np.isfinite(bus_low), np.isfinite(bus_high)], [low, high], np.clip(0, low, high))
        # Where some have no limit, those with the fewest limits take every change.
        open_sides = np.isinf(low).astype(int) + np.isinf(high)
        most_open = np.zeros(len(self.vm_pu), dtype=int)
        np.maximum.at(most_open, self.bus, open_sides)
        weight = np.where(most_open[self.bus] > 0, open_sides == most_open[self.bus], high - low)
        weight = np.where(bus_high > bus_low, weight, 1.0)
        share = weight / self.at_buses(weight)[self.bus]
        return anchor - share * self.at_buses(anchor)[self.bus], share


class ReactiveLimits:
    """Switches PV buses to PQ at their Q limits, and back when their voltage crosses its set-point."""

    def __init__(self, setpoints: Setpoints, base_mva: float) -> None:
        self.setpoints, self._margin = setpoints, _MVAR_MARGIN * base_mva
        self._may_switch = setpoints.is_regulated
        self._may_switch[setpoints.slack_buses] = False
        self._releases = np.zeros(len(setpoints.vm_pu), dtype=int)
        self.side = np.zeros(len(setpoints.vm_pu), dtype=int)  # by bus: 1 at the upper limit, -1 at the lower

    @property
    def held(self) -> Array:
        return self.setpoints.is_regulated & (self.side == 0)

    @property
    def mvar(self) -> Array:
        """What each bus gives at its limit, and 0 for the others."""
        low, high = self.setpoints.bus_mvar_range
        return np.select([self.side > 0, self.side < 0], [high, low])

    def switch(self, vm_pu: Array, bus_mvar: Array) -> bool:
        """After a solved flow. Says whether any bus changed."""
        low, high = self.setpoints.bus_mvar_range
        beyond = (bus_mvar > high + self._margin).astype(int) - (bus_mvar < low - self._margin)
        beyond *= self._may_switch & (self.side == 0)
        crossed = (self.side * (vm_pu - self.setpoints.vm_pu) > _VOLTAGE_MARGIN) & (low < high)
        returning = crossed & (self._releases < _MOST_RELEASES)
        self._releases += np.abs(beyond)
        self.side = np.where(returning, 0, self.side + beyond)
        return bool(beyond.any() or returning.any())


def setpoints_of(case: Case, p_mw: Array | None = None) -> Setpoints:
    """`p_mw`, by period and unit, takes the place of the units' `setpoint_mw`."""
    network, lines = case.grid, case.grid.dc_lines
    slack_units = _slack_units(case)
    p_mw = _scheduled_mw(case, slack_units) if p_mw is None else p_mw
    q_mvar = np.array([unit.setpoint_mvar for unit in case.units], dtype=float)
    q_mvar = np.where(np.isnan(q_mvar), p_mw * [unit.mvar_per_mw or 0.0 for unit in case.units], q_mvar)
    converter_mw = np.r_[-lines.setpoint_mw, (1 - lines.loss_fraction) * lines.setpoint_mw - lines.loss_mw]
    low, high = np.array([unit.mvar_range for unit in case.units]).reshape(-1, 2).T
    return Setpoints(
        bus=np.r_[case.unit_buses, network.positions(np.r_[lines.from_bus, lines.to_bus])],
        mw=np.hstack([p_mw, np.tile(converter_mw, (case.periods, 1))]),
        mvar=np.pad(q_mvar, ((0, 0), (0, 2 * len(lines)))),
        min_mvar=np.r_[low, lines.from_min_mvar, lines.to_min_mvar],
        max_mvar=np.r_[high, lines.from_max_mvar, lines.to_max_mvar],
        vm_pu=_held_voltages(case, slack_units),
        slack_units=slack_units,
    )


def _slack_units(case: Case) -> Array:
    """The first unit of each reference bus. An island with none takes its first PV bus that has a unit."""
    network, buses = case.grid, case.grid.buses
    with_units, first_unit = np.unique(case.unit_buses, return_index=True)
    best_first = np.argsort(-buses.kind[with_units], kind="stable")
    supplied, best = np.unique(network.island[with_units[best_first]], return_index=True)
    if faults := [
        f"no unit can balance the island of bus {_listed(buses.number[network.island == island])}"
        for island in np.setdiff1d(network.island, supplied)
    ]:
        raise CaseError(*abridged(faults))
    return np.union1d(first_unit[buses.kind[with_units] == REFERENCE], first_unit[best_first[best]])


def _listed(numbers: Array) -> str:
    return ", ".join(map(str, numbers[:5])) + (f" and {len(numbers) - 5} more" if len(numbers) > 5 else "")


def _scheduled_mw(case: Case, slack_units: Array) -> Array:
    p_mw = np.tile(np.array([unit.setpoint_mw for unit in case.units], dtype=float), (case.periods, 1))
    faults = []
    for column in np.flatnonzero(np.isnan(p_mw[0])):
        unit = case.units[column]
        if isinstance(unit, Supply) or column in slack_units:
            p_mw[:, column] = _idle_or_offered_mw(unit, case.periods)
        else:
            faults.append(f'unit "{unit.name}": setpoint_mw is missing, and a power flow needs its output')
    if faults:
        raise CaseError(*abridged(faults))
    return p_mw


def _idle_or_offered_mw(unit: Unit, periods: int) -> Array:
    low, high = unit.output_range(periods)
    return high if isinstance(unit, Renewable) else np.clip(0.0, low, high)


def _held_voltages(case: Case, slack_units: Array) -> Array:
    network, lines = case.grid, case.grid.dc_lines
    vm_pu = np.full(len(network.buses), np.nan)
    for column in slack_units:
        position = case.unit_buses[column]
        vm_pu[position] = case.units[column].setpoint_pu or network.buses.vm_pu[position]
    vm_pu[network.positions(list(case.voltage_setpoints))] = list(case.voltage_setpoints.values())
    # As in MATPOWER, a converter's set-point comes after those of the units.
    converters = network.positions(np.r_[lines.from_bus, lines.to_bus])
    wanted = np.r_[lines.from_setpoint_pu, lines.to_setpoint_pu]
    regulates = network.buses.kind[converters] != PQ
    vm_pu[converters[regulates]] = wanted[regulates]
    if (vm_pu <= 0).any():
        raise CaseError(f"the voltage set-point of bus {_listed(network.buses.number[vm_pu <= 0])} must be above 0")
    return vm_pu


def starting_voltages(case: Case, setpoints: Setpoints) -> tuple[Array, Array]:
    """Magnitudes and angles in radians: the network's own, with the set-points where they are held."""
    buses = case.grid.buses
    vm_pu = np.where(setpoints.is_regulated, setpoints.vm_pu, np.where(buses.vm_pu > 0, buses.vm_pu, 1.0))
    return vm_pu, np.radians(buses.va_deg)


def worst_mismatches(numbers: Array, mismatch_mva: Array) -> str:
    """For the message of a flow that does not converge. The mismatches are complex, by bus."""
    size = np.abs(mismatch_mva)
    worst = [k for k in np.argsort(-size, kind="stable")[:5] if size[k] >= 1e-3 * size.max()]
    listed = (f"bus {numbers[k]} ({mismatch_mva[k].real:.4g} MW, {mismatch_mva[k].imag:.4g} Mvar)" for k in worst)
    return f"The worst mismatches are at {', '.join(listed)}."
