"""The simplified method of Germond and Püttgen's section 5.7: one balance of P and one of Q, with a loss formula."""

from dataclasses import dataclass, replace

import numpy as np

from powerdispatch.classical.opf.passes import Damping, Period
from powerdispatch.classical.power_flow.admittance import bus_admittance
from powerdispatch.classical.power_flow.alpha_beta import BusImpedance, alpha_beta, incremental_losses
from powerdispatch.classical.power_flow.load_flow import Flow
from powerdispatch.core.losses import Losses
from powerdispatch.core.part import Array

_SWEEPS = 3


@dataclass(frozen=True)
class _Formula:
    """The losses near a power flow, in MW terms: their slopes by each unit's P and Q, and half their curvature."""

    by_mw: Array
    by_mvar: Array
    alpha: Array
    reactance: Array  # the rise of each unit's voltage, in pu, for a Mvar from each

    def in_kron_form(self, p_mw: Array, losses_mw: float) -> Losses:
        b0 = self.by_mw - 2 * self.alpha @ p_mw
        b00 = float(losses_mw - (self.alpha @ p_mw + b0) @ p_mw)
        return Losses(b=self.alpha.tolist(), b0=b0.tolist(), b00_mw=b00)


def loss_coefficients(period: Period, reactive: bool = False) -> tuple[Flow, float]:
    """For P alone (section 5.7.1), or with `reactive` for P and Q."""
    flow, p_damping, q_damping, rows = period.flow(period.first_outputs(), None), Damping(), Damping(), []
    buses, voltage_change = period.case.unit_buses, np.inf if reactive else 0.0
    for number in range(1, period.loop.max_passes + 1):
        # The coefficients at this flow, and the outputs that give every unit the same C' / (1 - dPv/dP).
        formula = _formula(period, flow, reactive)
        losses = formula.in_kron_form(flow.mw, flow.mw.sum() - period.case.demand[period.index])
        dispatch = period.dispatch(losses, flow.mw)
        rows.append({"pass": number, **period.row(flow, dispatch)})
        if period.agree(flow, dispatch) and voltage_change <= period.loop.tolerance_pu**0.5:
            return replace(flow, rows=rows), dispatch.price
        # Correct the outputs, and let a new power flow restore the two balances.
        vm_pu, held = flow.vm[buses], period.setpoints.vm_pu.copy()
        if reactive:
            # Q is set through the units' voltages, since a power flow with every Q given is far harder to solve.
            held[buses] = q_damping.towards(vm_pu, _voltages_for_best_q(period, flow, formula))
        flow = period.flow(p_damping.towards(flow.mw, dispatch.p_mw), flow, period.setpoints.replace(vm_pu=held))
        voltage_change = np.abs(flow.vm[buses] - vm_pu).max()
    raise period.unsettled(rows)


def _formula(period: Period, flow: Flow, reactive: bool) -> _Formula:
    network, buses, slack = period.case.grid, period.case.unit_buses, period.slack
    # What a shunt draws counts as load here, so that the coefficients describe the lines.
    ybus = bus_admittance(network.replace(buses=network.buses.replace(shunt_mw=0 * network.buses.shunt_mw)))
    impedance = BusImpedance(network, ybus, period.setpoints.slack_buses)
    by_p, by_q = (slopes[buses] for slopes in incremental_losses(impedance, flow.voltage, ybus @ flow.voltage))
    # lambda_2 / lambda_1, from the condition on the slack's Q. Reactive losses then count at that rate.
    ratio = by_q[slack].real / (1 - by_q[slack].imag) if reactive else 0.0
    # The slack takes up every change, so that only the curvature relative to its bus matters.
    z = impedance.among(buses)
    z = (z - z[slack] - z[:, [slack]] + z[slack, slack]) / network.base_mva
    alpha = alpha_beta(z, flow.voltage[buses])[0]
    return _Formula(by_p.real + ratio * by_p.imag, by_q.real - ratio * (1 - by_q.imag), alpha, z.imag)


def _voltages_for_best_q(period: Period, flow: Flow, formula: _Formula) -> Array:
    """Each unit in turn takes the Q at which the formula's losses are least, within its limits of Q and voltage."""
    buses, given, at = period.case.grid.buses, period.setpoints, period.case.unit_buses
    change, own = np.zeros(len(at)), formula.alpha.diagonal()
    for i in np.tile(np.flatnonzero((own > 1e-12) & (formula.reactance.diagonal() > 1e-12)), _SWEEPS):
        move = -(formula.by_mvar[i] + 2 * formula.alpha[i] @ change) / (2 * own[i])
        vm_pu, pu_per_mvar = flow.vm[at[i]] + formula.reactance[i] @ change, formula.reactance[i, i]
        move = min(max(move, (buses.min_pu[at[i]] - vm_pu) / pu_per_mvar), (buses.max_pu[at[i]] - vm_pu) / pu_per_mvar)
        change[i] = min(max(change[i] + move, given.min_mvar[i] - flow.mvar[i]), given.max_mvar[i] - flow.mvar[i])
    return np.clip(flow.vm[at] + formula.reactance @ change, buses.min_pu[at], buses.max_pu[at])
