"""One period of an AC network as a vector z, split into controls u and a state x that the power flow settles."""

import numpy as np

from powerdispatch.classical.power_flow.no_load import no_load_voltages
from powerdispatch.core.case import Case
from powerdispatch.core.derived.setpoints import Setpoints, setpoints_of
from powerdispatch.core.errors import CaseError, NotApplicableError
from powerdispatch.core.network import PQ
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import NetworkState, Schedule


class Variables:
    """Per unit and radians. `va`, `vm`, `p`, `q`, `dc`, `tap` and `shift` are positions in z; `q` runs over sources."""

    def __init__(self, case: Case, period: int) -> None:
        self.case, self.period = case, period
        self.sources = sources = _sources(case)
        buses, branches = len(case.grid.buses), len(case.grid.branches)
        sizes = [buses, buses, len(case.units), len(sources.bus), len(case.grid.dc_lines), branches, branches]
        self.size = sum(sizes)
        self.va, self.vm, self.p, self.q, self.dc, self.tap, self.shift = np.split(
            np.arange(self.size), np.cumsum(sizes)[:-1]
        )
        self.low, self.high = self._bounds()
        self.state = self._state()
        self.controls = np.setdiff1d(np.flatnonzero(self.low < self.high), self.state)

    def _bounds(self) -> Array:
        case, network, base = self.case, self.case.grid, self.case.grid.base_mva
        buses, branches, lines = network.buses, network.branches, network.dc_lines
        bounds = np.tile([[-np.inf], [np.inf]], self.size)
        bounds[:, self.va[network.references]] = np.radians(buses.va_deg[network.references])
        if not case.opf.voltage_penalty:
            bounds[:, self.vm] = buses.min_pu, buses.max_pu
        if case.opf.hold_voltages:
            bounds[:, self.vm[network.positions(list(case.voltage_setpoints))]] = list(case.voltage_setpoints.values())
        bounds[:, self.p] = [limit[self.period] / base for limit in case.output_range]
        bounds[:, self.q] = self.sources.min_mvar / base, self.sources.max_mvar / base
        bounds[:, self.dc] = lines.min_mw / base, lines.max_mw / base
        bounds[:, self.tap], bounds[:, self.shift] = branches.tap, np.radians(branches.shift_deg)
        for tap in case.opf.tap:
            bounds[:, self.tap[tap.position(network)]] = tap.min_ratio, tap.max_ratio
        for shifter in case.opf.phase_shift:
            bounds[:, self.shift[shifter.position(network)]] = np.radians([shifter.min_deg, shifter.max_deg])
        return bounds

    def _state(self) -> Array:
        """Two unknowns for each bus, in the order of the balances: angle or slack P, then magnitude or Q."""
        network, sources = self.case.grid, self.sources
        for_p, for_q = self.va.copy(), self.vm.copy()
        slack = sources.slack_units
        for_p[network.references[np.argsort(network.island[network.references])]] = self.p[
            slack[np.argsort(network.island[sources.slack_buses])]
        ]
        # The source with the widest range of Q holds its bus's voltage. At a PQ bus, Q itself is the control.
        spread = sources.max_mvar - sources.min_mvar
        holds = (spread > 0) & (network.buses.kind[sources.bus] != PQ) | np.isin(sources.bus, sources.slack_buses)
        for source in np.flatnonzero(holds)[np.argsort(spread[holds], kind="stable")]:
            for_q[sources.bus[source]] = self.q[source]
        return np.r_[for_p, for_q]

    def first_guess(self, from_setpoints: bool) -> Array:
        """The case's own operating point, or else flat voltages; either way with outputs that add up to the load."""
        case, network, base = self.case, self.case.grid, self.case.grid.base_mva
        z = np.zeros(self.size)
        island_angle = np.zeros(network.island.max() + 1)
        island_angle[network.island[network.references]] = self.low[self.va[network.references]]
        z[self.va], z[self.vm] = island_angle[network.island], 1.0
        z[self.tap], z[self.shift] = network.branches.tap, np.radians(network.branches.shift_deg)
        z[self.dc] = network.dc_lines.setpoint_mw / base
        if from_setpoints:
            z[self.va] = np.radians(network.buses.va_deg)
            z[self.vm] = np.where(self.sources.is_regulated, self.sources.vm_pu, network.buses.vm_pu)
            z[self.q] = self.sources.mvar[self.period] / base
            z[self.p] = [(unit.initial_guess_mw or unit.setpoint_mw or 0.0) / base for unit in case.units]
        z = np.clip(z, self.low, self.high)
        is_free = np.isin(self.va, self.state)
        if network.branches.shift_deg.any() and not (from_setpoints and z[self.va[is_free]].any()):
            z[self.va] = no_load_voltages(network, np.ones(len(self.vm)), z[self.va], is_free, is_free)[1]
        for island in range(len(island_angle)):
            own = self.p[network.island[case.unit_buses] == island]
            lacking = case.bus_loads[0][self.period, network.island == island].sum() / base - z[own].sum()
            room = np.minimum(np.abs((self.high if lacking > 0 else self.low)[own] - z[own]), abs(lacking))
            z[own] += np.sign(lacking) * room * min(1, abs(lacking) / max(room.sum(), 1e-12))
        return z

    def schedule(self, z: Array, price: Array, price_mvar: Array) -> Schedule:
        """From arrays that run over periods."""
        case, base = self.case, self.case.grid.base_mva
        q_mvar, from_mvar, to_mvar = np.split(base * z[:, self.q], np.cumsum([len(self.p), len(self.dc)]), axis=1)
        tap, shift_deg = z[:, self.tap] if case.opf.tap else None, np.degrees(z[:, self.shift])
        state = NetworkState(
            *(z[:, self.vm], np.degrees(z[:, self.va]), q_mvar, price, price_mvar),
            *(tap, shift_deg if case.opf.phase_shift else None, base * z[:, self.dc], from_mvar, to_mvar),
        )
        weights = np.maximum(case.bus_loads[0], 0)
        weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
        return Schedule(base * z[:, self.p], np.average(price, axis=1, weights=weights), state)


def _sources(case: Case) -> Setpoints:
    try:
        sources = setpoints_of(case, np.zeros((case.periods, len(case.units))))
    except CaseError as error:
        raise NotApplicableError(f"reduced-gradient needs a power flow: {error}") from None
    if len(case.grid.references) > case.grid.island.max() + 1:
        raise NotApplicableError("reduced-gradient cannot handle several reference buses in one island")
    return sources
