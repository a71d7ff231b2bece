"""Starting values for an AC network: a rough economic dispatch, and the angles and voltages that go with it.

From a flat start, phase shifters and transformers of low impedance carry absurd flows. This point also shows the
solver which line limits are likely to bind.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.network import Network
from powerdispatch.core.part import Array
from powerdispatch.core.supply import Unserved
from powerdispatch.core.thermal import Thermal

LOSS_FRACTION = 0.01
PRICE_BLUR = 0.1  # of the mean incremental cost: keeps the units off their limits, where an interior method is slow
WIDEST_ANGLE = np.radians(45)
VOLTAGE_ROUNDS = 6


def set_starting_point(model: pyo.ConcreteModel, case: Case) -> None:
    guess = np.array([output.value for output in model.p_mw.values()], float).reshape(-1, case.periods).T
    guess[:, [isinstance(unit, Unserved) for unit in case.units]] = 0
    p_mw = rough_dispatch(case, np.nan_to_num(guess))
    _assign(model.p_mw, p_mw)
    with suppress(RuntimeError):  # series capacitors can make a matrix singular, and then the start stays flat
        _assign(model.va_rad, dc_angles(case, p_mw))
        _assign(model.vm_pu, np.tile(level_voltages(case.grid), (case.periods, 1)))


def rough_dispatch(case: Case, guess: Array) -> Array:
    """Thermal output that meets demand, rising smoothly with the price. Other units stay at their `guess`."""
    low, high = case.output_range
    needed = (1 + LOSS_FRACTION) * case.demand + case.grid.buses.shunt_mw.sum()
    curves = {
        column: unit.cost_curve
        for column, unit in enumerate(case.units)
        if isinstance(unit, Thermal) and unit.initial_guess_mw is None
    }
    can_move: Any = np.isfinite(low).all(axis=0) & (low < high).any(axis=0)
    movable = [column for column in curves if can_move[column]]
    if not movable:
        return guess
    needed = needed - np.delete(guess, movable, axis=1).sum(axis=1)
    low = low[:, movable]
    span = np.minimum(high[:, movable] - low, 2 * np.abs(case.demand).max() + 1)
    ends = zip(movable, low.min(axis=0).tolist(), (low + span).max(axis=0).tolist(), strict=True)
    first, last = np.array([(curves[column].slope(a), curves[column].slope(b)) for column, a, b in ends]).T
    middle = (first + last) / 2
    blur = np.abs(last - first) / 4 + (PRICE_BLUR * np.sum(np.abs(middle) * span) / span.sum() or 1.0)
    cheap, dear = np.full(case.periods, (middle - 3 * blur).min()), np.full(case.periods, (middle + 3 * blur).max())
    for _ in range(30):
        price = (cheap + dear) / 2
        margin = price[:, None] - middle
        output = low + span * (1 + margin / np.hypot(margin, blur)) / 2
        short = output.sum(axis=1) < needed
        cheap, dear = np.where(short, price, cheap), np.where(short, dear, price)
    guess[:, movable] = output
    return guess


def dc_angles(case: Case, p_mw: Array) -> Array:
    """A DC power flow, with each island's surplus spread over its loads."""
    network, branches = case.grid, case.grid.branches
    loads = case.bus_loads[0] + network.buses.shunt_mw
    injected = -loads
    np.add.at(injected.T, case.unit_buses, p_mw.T)
    for net, weight in zip(injected, np.abs(loads) + 1e-9, strict=True):
        net -= weight * (np.bincount(network.island, net) / np.bincount(network.island, weight))[network.island]
    susceptance = np.copysign(1 / np.hypot(branches.r_pu, branches.x_pu), branches.x_pu)
    across, held = _differences(network, np.ones(len(branches))), np.zeros(len(network.buses))
    held[network.references] = 1e12
    solve = _factorised(across, susceptance, held)
    idle = solve(held * np.radians(network.buses.va_deg) + across.T @ (susceptance * np.radians(branches.shift_deg)))
    loaded = solve(injected.T / network.base_mva)
    # The dispatch ignores line limits. Where it overstrains the network, the start holds only a part of its flows.
    widest = np.abs(across @ loaded).max(axis=0, initial=WIDEST_ANGLE)
    return idle + (loaded * WIDEST_ANGLE / widest).T


def level_voltages(network: Network) -> Array:
    """Voltages near the middle of their bands that drive the least reactive power round the branches."""
    branches, buses = network.branches, network.buses
    low, high = (np.clip(usual, buses.min_pu, buses.max_pu) for usual in (0.8, 1.2))
    middle, width = (low + high) / 2, np.maximum(high - low, 1e-4)
    across, admittance = _differences(network, 1 / branches.tap), 1 / np.hypot(branches.r_pu, branches.x_pu)
    pull = 0.1 / width**2
    for _ in range(VOLTAGE_ROUNDS):
        voltages = _factorised(across, admittance, pull)(pull * middle)
        astray = np.abs(voltages - middle) > 0.4 * width
        if not astray.any():
            break
        pull[astray] *= 10
    return np.clip(voltages, low, high)


def _differences(network: Network, from_factor: Array) -> Any:
    """The matrix that takes, for each branch, `from_factor` times the value at its from bus less that at its to bus."""
    from scipy.sparse import csr_array

    count = len(network.branches)
    places = np.tile(np.arange(count), 2), np.concatenate(network.ends)
    return csr_array((np.append(from_factor, -np.ones(count)), places), shape=(count, len(network.buses)))


def _factorised(across: Any, by_branch: Array, by_bus: Array) -> Any:
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    matrix = across.T @ across.multiply(by_branch[:, None]) + diags_array(by_bus)
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, panel_size=1).solve


def _assign(variable: pyo.Var, by_period: Array) -> None:
    for member, number in zip(variable.values(), by_period.T.ravel().tolist(), strict=True):
        if not member.fixed:
            member.set_value(number, skip_validation=True)
