"""The joint optimum of interconnected areas, and the best size of a block."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.core.pool import Pool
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


def add_block(model: pyo.ConcreteModel, before: Array, per_mw: Array, one_size: bool) -> None:
    """Each tie carries what it did `before`, and `per_mw` more for each MW of the block; both by period and tie."""
    model.block_mw = pyo.Var([1] if one_size else model.periods, bounds=(0, None), initialize=0.0)

    @model.Constraint(model.ties, model.periods)
    def block_flow(m: Any, k: int, t: int) -> Any:
        flow, rise = float(before[t - 1, k - 1]), float(per_mw[t - 1, k - 1])
        if rise:
            return m.tie_mw[k, t] == flow + rise * m.block_mw[1 if one_size else t]
        for variable, mw in zip(sent(m, k, t), _both_ways(m, k, t, flow), strict=True):
            variable.fix(mw, skip_validation=True)
        return pyo.Constraint.Skip


def _both_ways(model: pyo.ConcreteModel, k: int, t: int, flow: float) -> tuple[float, float]:
    forward, _ = sent(model, k, t)
    return (flow, 0.0) if forward.lb != 0 else (max(flow, 0.0), max(-flow, 0.0))
