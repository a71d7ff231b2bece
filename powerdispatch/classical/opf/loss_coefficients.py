"""The simplified method of Germond and Püttgen's section 5.7: one balance of P and one of Q, with a loss formula."""

from dataclasses import dataclass, replace

import numpy as np

from powerdispatch.classical.admittance import bus_admittance
from powerdispatch.classical.alpha_beta import BusImpedance, alpha_beta, incremental_losses
from powerdispatch.classical.load_flow import Flow
from powerdispatch.classical.opf.passes import Damping, Period
from powerdispatch.core.losses import Losses
from powerdispatch.core.part import Array


@dataclass(frozen=True)
class _Formula:
    """The losses near a power flow, in MW terms: their slopes by each unit's P and Q, and half their curvature."""

    by_mw: Array
    by_mvar: Array
    alpha: Array

    def in_kron_form(self, p_mw: Array, losses_mw: float) -> Losses:
        b0 = self.by_mw - 2 * self.alpha @ p_mw
        b00 = float(losses_mw - (self.alpha @ p_mw + b0) @ p_mw)
        return Losses(b=self.alpha.tolist(), b0=b0.tolist(), b00_mw=b00)


def loss_coefficients(period: Period, reactive: bool = False) -> tuple[Flow, float]:
    """For P alone (section 5.7.1), or with `reactive` for P and Q."""
    flow, p_damping, q_damping, rows = period.flow(period.first_outputs(), None), Damping(), Damping(), []
    for number in range(1, period.loop.max_passes + 1):
        # The coefficients at this flow, and the outputs that give every unit the same C' / (1 - dPv/dP).
        formula = _formula(period, flow, reactive)
        losses = formula.in_kron_form(flow.mw, flow.mw.sum() - period.case.demand[period.index])
        dispatch = period.dispatch(losses, flow.mw)
        rows.append({"pass": number, **period.row(flow, dispatch)})
        # Correct the outputs, and let a new power flow restore the two balances.
        before, p_mw = flow, p_damping.towards(flow.mw, dispatch.p_mw)
        if reactive:
            flow = _flow_at_given_q(period, p_mw, q_damping.towards(flow.mvar, _best_q(period, flow, formula)), flow)
        else:
            flow = period.flow(p_mw, flow)
        q_change = np.abs(flow.mvar - before.mvar).max() / period.case.grid.base_mva
        if period.agree(before, dispatch) and (not reactive or q_change <= period.loop.tolerance_pu**0.5):
            return replace(before, rows=rows), dispatch.price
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
    alpha = alpha_beta(z - z[slack] - z[:, [slack]] + z[slack, slack], flow.voltage[buses])[0] / network.base_mva
    return _Formula(by_p.real + ratio * by_p.imag, by_q.real - ratio * (1 - by_q.imag), alpha)


def _best_q(period: Period, flow: Flow, formula: _Formula) -> Array:
    """Each unit in turn takes the Q, within its limits, at which the formula's losses are least."""
    low, high, q_mvar = period.setpoints.min_mvar, period.setpoints.max_mvar, flow.mvar.copy()
    own = formula.alpha.diagonal()
    for i in np.flatnonzero(own > 1e-12):
        slope = formula.by_mvar[i] + 2 * formula.alpha[i] @ (q_mvar - flow.mvar)
        q_mvar[i] = np.clip(q_mvar[i] - slope / (2 * own[i]), low[i], high[i])
    return q_mvar


def _flow_at_given_q(period: Period, p_mw: Array, q_mvar: Array, start: Flow) -> Flow:
    """Only the slack holds its voltage, and any unit's bus that would otherwise leave its band."""
    given, buses = period.setpoints, period.case.grid.buses
    vm_pu = np.where(np.isin(np.arange(len(buses)), given.slack_buses), given.vm_pu, np.nan)
    can_hold = given.bus_mvar_range[0] < given.bus_mvar_range[1]
    while True:
        start = period.flow(p_mw, start, given.replace(vm_pu=vm_pu, mvar=np.tile(q_mvar, (period.case.periods, 1))))
        allowed = np.clip(start.vm, buses.min_pu, buses.max_pu)
        beyond = np.abs(start.vm - allowed) * (can_hold & np.isnan(vm_pu))
        if not beyond.any():
            return start
        vm_pu = np.where(beyond == beyond.max(), allowed, vm_pu)
