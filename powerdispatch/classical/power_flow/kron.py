"""Kron's loss coefficients from a solved power flow.

Three assumptions make every voltage a linear function of the units' outputs, and so the losses a quadratic one:
each load keeps its share of the total load current, each unit keeps its power factor and its voltage in
I = (P - jQ) / V*, and the slack bus keeps its voltage.
"""

import numpy as np
from scipy.sparse import csc_array, diags_array

from powerdispatch.classical.power_flow.admittance import bus_admittance, factorise
from powerdispatch.classical.power_flow.load_flow import DivergedError, Flow, solve_flow
from powerdispatch.classical.power_flow.newton import NEWTON
from powerdispatch.core.case import Case
from powerdispatch.core.derived.setpoints import Setpoints, setpoints_of
from powerdispatch.core.errors import CaseError
from powerdispatch.core.losses import Losses
from powerdispatch.core.part import Array

# Beyond this Q / P a unit is more of a condenser, whose Q does not follow its P.
_STEEPEST_MVAR_PER_MW = 2.0


def kron_coefficients(case: Case, period: int, setpoints: Setpoints, flow: Flow) -> tuple[Array, Array, float]:
    """B, B0 and B00 in MW terms. The losses are all output less all load, so they include what shunts draw."""
    network, base, units, voltage = case.grid, case.grid.base_mva, len(case.units), flow.voltage
    ybus, slack = bus_admittance(network), setpoints.slack_buses[0]
    # Step 1: each load's share of the total load current.
    shares = np.conj((case.bus_loads[0][period] + 1j * case.bus_loads[1][period]) / voltage)
    if not shares.any():
        shares[slack] = 1
    # Step 2: the current that one more MW of each unit injects.
    p, q, unit_buses = flow.mw[:units], flow.mvar[:units], case.unit_buses
    mvar_per_mw = p * q / np.maximum(np.maximum(p**2, (q / _STEEPEST_MVAR_PER_MW) ** 2), 1e-12)
    currents = np.zeros((len(voltage), units), dtype=complex, order="F")
    currents[unit_buses, np.arange(units)] = (1 - 1j * mvar_per_mw) / np.conj(voltage[unit_buses]) / base
    # Step 3: the voltages that it causes. The total load current is the unknown in place of the slack's voltage,
    # which gives what the bus impedance matrix would, without forming it and even where it does not exist.
    is_slack = np.arange(len(voltage)) == slack
    load_column = csc_array(shares[:, None] / np.abs(shares).sum()) @ csc_array(is_slack[None, :].astype(float))
    per_mw = factorise(ybus @ diags_array(1.0 - is_slack) + load_column).solve(currents)
    per_mw[slack] = 0
    at_no_output = voltage - per_mw @ p
    # Step 4: losses = V^H G V, where G is the Hermitian part of Y, with V = at_no_output + per_mw P.
    conductance = base * (ybus + ybus.conj().T) / 2
    b = (per_mw.conj().T @ (conductance @ per_mw)).real
    drawn = conductance @ at_no_output
    in_dc_lines = -flow.mw[units:].sum()
    return (b + b.T) / 2, 2 * (per_mw.conj().T @ drawn).real, float(np.vdot(at_no_output, drawn).real + in_dc_lines)


def kron_losses(case: Case, period: int, setpoints: Setpoints, flow: Flow) -> Losses:
    b, b0, b00 = kron_coefficients(case, period, setpoints, flow)
    return Losses(b=b.tolist(), b0=b0.tolist(), b00_mw=b00)


def require_one_island(case: Case, subject: str, error: type[CaseError] = CaseError) -> None:
    if islands := case.grid.island.max():
        raise error(f"{subject} needs one connected network, and this one has {islands + 1} islands")


def losses_from_network(case: Case) -> Losses:
    """At the network's own loads and the units' set-points. A unit without `setpoint_mw` is taken as idle."""
    require_one_island(case, "losses: from_network")
    low, high = case.output_range
    given = np.array([unit.setpoint_mw for unit in case.units], dtype=float)
    p_mw = np.where(np.isnan(given), np.clip(0.0, low, high), given)
    as_filed = case.replace(demand_mw=None, network=case.grid.replace(period_loads=None))
    setpoints = setpoints_of(as_filed, p_mw[: as_filed.periods])
    try:
        return kron_losses(as_filed, 0, setpoints, solve_flow(as_filed, 0, setpoints, NEWTON))
    except DivergedError as error:
        raise CaseError(f"losses: from_network needs a power flow at the units' set-points. {error}") from None
