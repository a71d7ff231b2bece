"""What is minimised."""

from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import origin_of, over_horizon


def add_objective(model: pyo.ConcreteModel, case: Case, goal: Any = None) -> None:
    """Minimise what the case's `objective` names, or `goal`. The operating cost is defined either way."""
    origin = origin_of(model)
    model.operating_cost = pyo.Expression(expr=sum(model.component(name) for name in origin.costs))
    if goal is None:
        goal = _named_goal(model, case)
    model.objective = pyo.Objective(expr=goal + sum(model.component(name) for name in origin.penalties))


def _named_goal(model: pyo.ConcreteModel, case: Case) -> Any:
    if case.objective == "emissions":
        return model.total_emissions
    if case.objective == "losses":
        return over_horizon(model, model.losses_mw, discounted=False)
    return model.operating_cost
