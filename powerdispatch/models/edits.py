"""What a user has done to a model since it was built."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import finite, origin_of


def added(model: pyo.ConcreteModel, kind: Any) -> Iterator[Any]:
    """The active constraints, or the variables, that were not there when building ended."""
    own = origin_of(model).own_components
    for component in model.component_objects(kind, active=True):
        if component.parent_block() is not model or component.local_name not in own:
            yield from (item for item in component.values() if item.active)


def added_constraints(model: pyo.ConcreteModel) -> list[Any]:
    return list(added(model, pyo.Constraint))


def has_own_objective(model: pyo.ConcreteModel) -> bool:
    objective = model.component("objective")
    if objective is None or not objective.active:
        return False
    return objective.expr is origin_of(model).own_objective and objective.sense == pyo.minimize


def edits_keep_convexity(model: pyo.ConcreteModel) -> bool:
    """Whether a proof of global optimality for the model as built still holds."""
    return has_own_objective(model) and all(is_convex(constraint) for constraint in added_constraints(model))


def is_linear(constraint: Any) -> bool:
    return constraint.body.polynomial_degree() in (0, 1)


def is_convex(constraint: Any) -> bool:
    """Linear, or a one-sided limit on a quadratic that curves the right way. Anything else counts as not convex."""
    if is_linear(constraint):
        return True
    if constraint.body.polynomial_degree() != 2 or (constraint.has_lb() and constraint.has_ub()):
        return False
    import numpy as np
    from pyomo.repn import generate_standard_repn

    terms = generate_standard_repn(constraint.body)
    position: dict[int, int] = {}
    pairs = [[position.setdefault(id(x), len(position)) for x in pair] for pair in terms.quadratic_vars]
    coefficients = np.array(terms.quadratic_coefs, dtype=float) * (1 if constraint.has_ub() else -1)
    if all(i == j for i, j in pairs):
        return bool(np.all(coefficients >= 0))
    if len(position) > 2000:
        return False
    form = np.zeros((len(position), len(position)))
    np.add.at(form, tuple(np.array(pairs).T), coefficients)
    return bool(np.linalg.eigvalsh(form + form.T)[0] >= -1e-12 * np.abs(form).max())


def _reported_constraints(model: pyo.ConcreteModel) -> list[Any]:
    cap = model.component("emissions_cap") if "emissions_cap" in origin_of(model).own_components else None
    return ([cap] if cap is not None and cap.active else []) + added_constraints(model)


def constraint_rows(model: pyo.ConcreteModel, duals: Mapping[Any, float]) -> list[dict[str, Any]]:
    """The user's constraints and the emissions cap. A shadow price is the objective's change per unit of the limit."""
    return [
        {
            "name": constraint.name,
            "value": pyo.value(constraint.body),
            "lower": -float("inf") if constraint.lb is None else float(constraint.lb),
            "upper": float("inf") if constraint.ub is None else float(constraint.ub),
            "shadow_price": duals.get(constraint, float("nan")),
        }
        for constraint in _reported_constraints(model)
    ]


def limits_are_as_built(model: pyo.ConcreteModel, case: Case) -> bool:
    """Whether no output has been fixed or given other bounds."""
    low, high = (limit.T.ravel().tolist() for limit in case.output_range)
    outputs = zip(model.p_mw.values(), low, high, strict=True)
    return all(not output.fixed and output.bounds == (finite(least), finite(most)) for output, least, most in outputs)


def is_linear_or_quadratic_program(model: pyo.ConcreteModel) -> bool:
    """For a model whose own constraints are linear but for the emissions cap."""
    objectives = model.component_data_objects(pyo.Objective, active=True)
    return all(map(is_linear, _reported_constraints(model))) and all(
        objective.expr.polynomial_degree() in (0, 1, 2) for objective in objectives
    )
