"""The joint optimum of interconnected areas, and the best size of a block."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.derived.pool import Pool
from powerdispatch.core.part import Array
from powerdispatch.models.base import by_name_and_period
from powerdispatch.models.dispatch import build_dispatch


def build_interchange(case: Case) -> pyo.ConcreteModel:
    """Least-cost output of all the areas together, with every tie free to carry what it can."""
    pool = Pool(case)
    model = build_dispatch(pool.as_one_case())
    add_tie_flows(model, case)
    if pool.is_merged:
        drop_reactive_balance_of_fleets(model, pool)
    return model


def sent(model: pyo.ConcreteModel, k: int, t: int) -> tuple[Any, Any]:
    """The variables for what tie k sends forward and in reverse."""
    if model.component("tie_forward_mw") is not None:
        return model.tie_forward_mw[k, t], model.tie_reverse_mw[k, t]
    return model.dc_mw[2 * k - 1, t], model.dc_mw[2 * k, t]


def add_tie_flows(model: pyo.ConcreteModel, case: Case) -> None:
    if model.component("ties") is None:
        model.ties = pyo.Set(initialize=range(1, len(case.tie) + 1))

    @model.Expression(model.ties, model.periods)
    def tie_mw(m: Any, k: int, t: int) -> Any:
        forward, reverse = sent(m, k, t)
        return forward - reverse


def drop_reactive_balance_of_fleets(model: pyo.ConcreteModel, pool: Pool) -> None:
    for area in pool.case.area:
        for t in model.periods if area.network is None else ():
            model.q_balance[pool.offset(area.name), t].deactivate()


def add_block(model: pyo.ConcreteModel) -> None:
    """Each tie carries what it did before a block, and so much more for each MW of it. See `place_block`."""
    model.tie_before_mw = pyo.Param(model.ties, model.periods, initialize=0.0, mutable=True, within=pyo.Reals)
    model.tie_per_mw = pyo.Param(model.ties, model.periods, initialize=0.0, mutable=True, within=pyo.Reals)
    model.block_mw = pyo.Var(model.periods, bounds=(0, None), initialize=0.0)

    @model.Constraint(model.ties, model.periods)
    def block_flow(m: Any, k: int, t: int) -> Any:
        return m.tie_mw[k, t] - m.tie_per_mw[k, t] * m.block_mw[t] == m.tie_before_mw[k, t]

    @model.Constraint(list(model.periods)[1:])
    def one_size(m: Any, t: int) -> Any:
        return m.block_mw[t] == m.block_mw[t - 1]


def place_block(model: pyo.ConcreteModel, before: Array, per_mw: Array, one_size: bool) -> None:
    """Both arrays are by period and tie."""
    model.tie_before_mw.store_values(by_name_and_period(model.ties, before))
    model.tie_per_mw.store_values(by_name_and_period(model.ties, per_mw))
    for constraint in model.one_size.values():
        constraint.activate() if one_size else constraint.deactivate()
    for (k, t), constraint in model.block_flow.items():
        forward, reverse = sent(model, k, t)
        if per_mw[t - 1, k - 1]:
            constraint.activate()
            forward.unfix()
            reverse.unfix()
        else:
            # As an equation, a flow at its limit would leave an interior-point solver no interior.
            constraint.deactivate()
            flow = float(before[t - 1, k - 1])
            forward.fix(max(flow, 0.0) if forward.lb == 0 else flow, skip_validation=True)
            reverse.fix(forward.value - flow, skip_validation=True)
