"""Lagrangian duality: what the multipliers of a local solve prove about every feasible point."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.models.base import range_of
from powerdispatch.models.relaxations.polynomials import Expander, NotPolynomialError, curved_parts, weighted_sum


def dual_value(objective: float, duals: Mapping[Any, float], bound_duals: Mapping[Any, float]) -> float:
    """The Lagrangian at a point where it is stationary. If it is convex, no feasible point has a lower objective.

    An interior-point solver stops a little short of each limit, and this takes off what that costs.
    """
    for item, dual in (*duals.items(), *bound_duals.items()):
        limit = item.lb if dual > 0 else item.ub
        if dual and limit is not None:
            objective += dual * (limit - (item.value if item.ctype is pyo.Var else pyo.value(item.body)))
    return objective


def why_not_convex(model: pyo.ConcreteModel, duals: Mapping[Any, float], convex: Collection[str] = ()) -> str | None:
    """Why the Lagrangian at these multipliers cannot be shown convex within the variables' bounds, or nothing.

    The constraints named in `convex` are known to describe convex sets, and stay out of it.
    """
    expander, weighted = Expander(), []
    for item in model.component_data_objects((pyo.Objective, pyo.Constraint), active=True):
        weight, function = (1.0, item.expr) if item.ctype is pyo.Objective else (-duals.get(item, 0.0), item.body)
        if item.parent_component().local_name in convex or function.polynomial_degree() in (0, 1):
            continue
        try:
            terms = expander.expand(function)
            curved_parts({leaves: c for leaves, c in terms.items() if len(leaves) > 2})
        except NotPolynomialError:
            return f"{item.name} cannot be shown to be convex"
        weighted.append((weight, terms))
    curves, forms = curved_parts(weighted_sum(weighted))
    free = {k: leaf for k, leaf in enumerate(expander.leaves) if leaf.lb is None or leaf.lb != leaf.ub}
    bends = {k: curve.least_curvature(*range_of(free[k])) for k, curve in curves.items() if k in free}
    in_forms = {k for leaves, _ in forms for k in leaves}
    for leaves, form in [*forms, *(([k], np.zeros((1, 1))) for k in bends if k not in in_forms)]:
        moves = np.array([k in free for k in leaves])
        hessian = (2 * form + np.diag([bends.get(k, 0.0) for k in leaves])) * np.outer(moves, moves)
        values, vectors = np.linalg.eigh(hessian)
        if values[0] < -1e-12 * max(np.abs(values).max(), 1.0):
            return f"the Lagrangian is not convex in {expander.leaves[leaves[np.abs(vectors[:, 0]).argmax()]].name}"
    return None
