"""Splits each bus price into energy, loss and congestion parts, measured from its island's reference bus."""

import numpy as np

from powerdispatch.classical.power_flow.admittance import Jacobian, SingularError, bus_admittance
from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import NetworkState

_AT_LIMIT_PU = 1e-4
_ROUNDING = 1e-10


def price_parts(case: Case, state: NetworkState) -> dict[str, Array]:
    """Columns of `buses`. Congestion is the rest of the price: the work of every limit that binds."""
    if state.price is None:
        return {}
    network = case.grid
    first = network.references[np.unique(network.island[network.references], return_index=True)[1]]
    reference = first[network.island]
    energy, loss = state.price[:, reference], np.zeros(state.price.shape)
    if state.q_mvar is not None:
        factors = np.array([_marginal_losses(case, state, t, first) for t in range(case.periods)])
        loss = (energy + (case.objective == "losses")) * factors
    congestion = state.price - energy - loss
    return {
        "price_energy": energy,
        "price_loss": loss,
        "price_congestion": np.where(np.abs(congestion) < _ROUNDING * np.abs(energy), 0.0, congestion),
        "reference_bus": network.buses.number[reference],
    }


def _marginal_losses(case: Case, state: NetworkState, t: int, references: Array) -> Array:
    """The MW lost in bringing one more MW from the reference bus to each bus, by the transposed Jacobian."""
    network, size = case.grid, len(case.grid.buses)
    ybus = bus_admittance(network, *(None if given is None else given[t] for given in (state.tap, state.shift_deg)))
    is_reference, held = np.isin(np.arange(size), references), _holds_voltage(case, state, t)
    held |= is_reference & ~np.isin(network.island, network.island[held])
    jacobian = Jacobian(ybus, ~is_reference, ~held)
    vm, va = state.vm_pu[t], np.radians(state.va_deg[t])
    values, rows, columns = jacobian.entries(vm, va)
    of_reference = np.isin(rows, references)
    try:
        right = np.bincount(columns[of_reference], values[of_reference], 2 * size)
        supplied = -jacobian.solve(vm, va, right, transposed=True)[:size]
    except SingularError:
        return np.full(size, np.nan)
    return np.where(is_reference, 0.0, supplied - 1)


def _holds_voltage(case: Case, state: NetworkState, t: int) -> Array:
    """The buses with a unit or a converter that is between its Q limits."""
    network, lines = case.grid, case.grid.dc_lines
    low, high = np.array([unit.mvar_range for unit in case.units]).reshape(-1, 2).T
    is_tied = np.array([unit.mvar_per_mw is not None for unit in case.units])
    held, margin = np.zeros(len(network.buses), dtype=bool), _AT_LIMIT_PU * network.base_mva
    for buses, mvar, least, most in (
        (case.unit_buses, state.q_mvar, np.where(is_tied, np.inf, low), high),
        (network.positions(lines.from_bus), state.dc_from_mvar, lines.from_min_mvar, lines.from_max_mvar),
        (network.positions(lines.to_bus), state.dc_to_mvar, lines.to_min_mvar, lines.to_max_mvar),
    ):
        if mvar is not None:
            held[buses[(mvar[t] > least + margin) & (mvar[t] < most - margin)]] = True
    return held
