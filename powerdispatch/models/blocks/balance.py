"""Supply meets demand: on a copper plate, with Kron's losses, by area, or at every bus."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Balance, Case
from powerdispatch.models.base import Limit, by_period, describe_limit
from powerdispatch.models.blocks.ac_network import add_ac_network
from powerdispatch.models.blocks.areas import add_area_balance
from powerdispatch.models.blocks.dc_network import add_dc_network


def add_power_balance(model: pyo.ConcreteModel, case: Case, kind: Balance | None = None) -> None:
    """Each kind also defines `losses_mw[t]`."""
    blocks = {
        "copper-plate": add_copper_plate,
        "kron": add_kron_balance,
        "areas": add_area_balance,
        "dc": add_dc_network,
        "ac": add_ac_network,
    }
    blocks[kind or case.balance_kind](model, case)


def add_copper_plate(model: pyo.ConcreteModel, case: Case) -> None:
    model.losses_mw = pyo.Expression(model.periods, initialize=0.0)
    _add_system_balance(model, case)


def add_kron_balance(model: pyo.ConcreteModel, case: Case) -> None:
    """losses = sum over i of P_i * (B0_i + sum over j of B_ij * P_j), plus B00."""
    losses = case.losses
    assert losses is not None
    names = case.unit_names[: losses.size]
    b = losses.b or [()] * len(names)
    b0 = losses.b0 or [0.0] * len(names)

    def kron(m: Any, t: int) -> Any:
        p = [m.p_mw[name, t] for name in names]
        shares = (pyo.quicksum(b_ij * p[j] for j, b_ij in enumerate(row) if b_ij) for row in b)
        return pyo.quicksum(p[i] * (share + b0[i]) for i, share in enumerate(shares)) + losses.b00_mw

    model.losses_mw = pyo.Expression(model.periods, rule=kron)
    _add_system_balance(model, case)


def _add_system_balance(model: pyo.ConcreteModel, case: Case) -> None:
    model.demand_mw = pyo.Param(model.periods, initialize=by_period(case.demand), mutable=True, within=pyo.Reals)

    @model.Constraint(model.periods)
    def power_balance(m: Any, t: int) -> Any:
        return pyo.quicksum(m.p_mw[unit, t] for unit in m.units) - m.losses_mw[t] == m.demand_mw[t]

    describe_limit(model.power_balance, Limit("period {0}", balance=True))
