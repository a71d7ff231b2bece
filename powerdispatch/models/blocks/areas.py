"""Areas that each balance their own demand, joined by limited and lossy ties."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import Limit, add_cost, by_name_and_period, describe_limit, finite


def add_area_balance(model: pyo.ConcreteModel, case: Case) -> None:
    ties = dict(enumerate(case.tie, 1))
    model.areas = pyo.Set(initialize=[area.name for area in case.area])
    model.ties = pyo.Set(initialize=list(ties))
    demand = by_name_and_period(model.areas, case.area_demand)
    model.area_demand_mw = pyo.Param(model.areas, model.periods, initialize=demand, mutable=True, within=pyo.Reals)

    def sent(direction: int) -> pyo.Var:
        limits = {k: (0, finite(tie.limits_mw[direction])) for k, tie in ties.items()}
        return pyo.Var(model.ties, model.periods, bounds=lambda _, k, t: limits[k], initialize=0.0)

    model.tie_forward_mw, model.tie_reverse_mw = sent(0), sent(1)
    describe_limit(model.tie_forward_mw, Limit(_forward_name, size=2))
    describe_limit(model.tie_reverse_mw, Limit(_reverse_name, size=2))

    def carried(k: int, t: int) -> Any:
        return model.tie_forward_mw[k, t] + model.tie_reverse_mw[k, t]

    @model.Expression(model.periods)
    def losses_mw(m: Any, t: int) -> Any:
        return sum(tie.loss_fraction * carried(k, t) for k, tie in ties.items() if tie.loss_fraction)

    @model.Constraint(model.areas, model.periods)
    def area_balance(m: Any, area: str, t: int) -> Any:
        supply = [m.p_mw[unit.name, t] for unit in case.units if unit.area == area]
        for k, tie in ties.items():
            forward, reverse, kept = m.tie_forward_mw[k, t], m.tie_reverse_mw[k, t], 1 - tie.loss_fraction
            if tie.from_area == area:
                supply.append(kept * reverse - forward)
            if tie.to_area == area:
                supply.append(kept * forward - reverse)
        return pyo.quicksum(supply) == m.area_demand_mw[area, t]

    describe_limit(model.area_balance, Limit("area {0} in period {1}", balance=True))
    charges = (model.weight[t] * tie.cost_per_mwh * carried(k, t) for k, tie in ties.items() for t in model.periods)
    add_cost(model, "tie_cost", pyo.quicksum(charges))


def _forward_name(case: Case, k: int, t: int) -> str:
    return f"the tie from {case.tie[k - 1].from_area} to {case.tie[k - 1].to_area} in period {t}"


def _reverse_name(case: Case, k: int, t: int) -> str:
    return f"the tie from {case.tie[k - 1].to_area} to {case.tie[k - 1].from_area} in period {t}"
