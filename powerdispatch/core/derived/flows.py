"""Power flows at known voltages, in NumPy. The models state the same physics in their own code."""

from dataclasses import dataclass

import numpy as np

from powerdispatch.core.network import Network
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import NetworkState


def branch_admittances(
    network: Network, tap: Array | None = None, shift_deg: Array | None = None
) -> tuple[Array, Array, Array, Array]:
    """Yff, Yft, Ytf and Ytt of each branch, per unit."""
    branches = network.branches
    tap = branches.tap if tap is None else tap
    ratio = tap * np.exp(1j * np.radians(branches.shift_deg if shift_deg is None else shift_deg))
    series = 1 / (branches.r_pu + 1j * branches.x_pu)
    own = series + 0.5j * branches.b_pu
    return own / tap**2, -series / ratio.conj(), -series / ratio, own


@dataclass(frozen=True)
class Flows:
    """Complex MVA that leave the buses, by period and then by branch, bus or DC line."""

    branch_from: Array
    branch_to: Array
    shunt: Array
    dc_from: Array
    dc_to: Array

    @property
    def losses_mw(self) -> Array:
        return (self.branch_from + self.branch_to).real.sum(axis=1) + (self.dc_from + self.dc_to).real.sum(axis=1)

    def terminals(self, network: Network) -> list[tuple[Array, Array, Array]]:
        """For each end of the branches and DC lines: its bus positions, the far ones, and the power that enters."""
        start, end = network.ends
        dc_start, dc_end = network.positions(network.dc_lines.from_bus), network.positions(network.dc_lines.to_bus)
        return [
            (start, end, self.branch_from),
            (end, start, self.branch_to),
            (dc_start, dc_end, self.dc_from),
            (dc_end, dc_start, self.dc_to),
        ]

    def leaving_buses(self, network: Network) -> Array:
        return self.shunt + sum(sum_at_buses(network, buses, power) for buses, _, power in self.terminals(network))

    def export_mw(self, network: Network, area: int) -> Array:
        inside = network.buses.area == area
        return np.sum(
            [s[:, inside[near] & ~inside[far]].real.sum(axis=1) for near, far, s in self.terminals(network)], 0
        )


def sum_at_buses(network: Network, positions: Array, values: Array) -> Array:
    total = np.zeros((len(values), len(network.buses)), dtype=np.result_type(values, float))
    np.add.at(total.T, positions, values.T)
    return total


def ac_flows(network: Network, state: NetworkState) -> Flows:
    voltage = state.vm_pu * np.exp(1j * np.radians(state.va_deg))
    v_from, v_to = (voltage[:, end] for end in network.ends)
    yff, yft, ytf, ytt = branch_admittances(network, state.tap, state.shift_deg)
    return Flows(
        network.base_mva * v_from * np.conj(yff * v_from + yft * v_to),
        network.base_mva * v_to * np.conj(ytf * v_from + ytt * v_to),
        (network.buses.shunt_mw - 1j * network.buses.shunt_mvar) * state.vm_pu**2,
        *_dc_line_flows(network, state),
    )


def dc_flows(network: Network, state: NetworkState) -> Flows:
    """MATPOWER's DC approximation: no resistance or charging, taps in the susceptance, shunts at 1 pu."""
    branches = network.branches
    start, end = network.ends
    shift_deg = branches.shift_deg if state.shift_deg is None else state.shift_deg
    angle = np.radians(state.va_deg[:, start] - state.va_deg[:, end] - shift_deg)
    flow = network.base_mva * angle / (branches.x_pu * branches.tap) + 0j
    return Flows(flow, -flow, network.buses.shunt_mw * np.ones_like(state.va_deg) + 0j, *_dc_line_flows(network, state))


def _dc_line_flows(network: Network, state: NetworkState) -> tuple[Array, Array]:
    lines = network.dc_lines
    sent = np.tile(lines.setpoint_mw, (len(state.va_deg), 1)) if state.dc_mw is None else state.dc_mw
    delivered = sent - lines.loss_mw - lines.loss_fraction * sent
    from_mvar, to_mvar = (0.0 if mvar is None else mvar for mvar in (state.dc_from_mvar, state.dc_to_mvar))
    return sent - 1j * from_mvar, -delivered - 1j * to_mvar
