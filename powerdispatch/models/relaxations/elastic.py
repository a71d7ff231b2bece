"""A copy of a model in which limits may be exceeded at a price, so that it always has a solution."""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from powerdispatch.models.base import Limit, copy_of, origin_of
from powerdispatch.models.edits import added, added_constraints, is_linear

# Relaxing one limit says more than shedding load behind it, and the user's own constraints are the first suspects.
_BALANCE_WEIGHT = 3.0
_USERS_SIZE = 10.0
_NOTICEABLE = 1e-5


@dataclass(frozen=True)
class _Relaxation:
    limit: Limit
    index: tuple[Any, ...]
    body: Any
    bound: float
    excess: Any  # in MW, or what weighs as much
    is_upper: bool


class ElasticModel:
    """Relaxes each limit that a block has described, and each constraint that the user has added."""

    def __init__(self, original: pyo.ConcreteModel) -> None:
        self._case = origin_of(original).case
        self._original = original
        self.model = model = _copy_without_objective(original)
        self._variables = list(model.component_data_objects(pyo.Var))
        self._relaxations: list[_Relaxation] = []
        self.is_linear = all(map(is_linear, model.component_data_objects(pyo.Constraint, active=True)))
        self.has_integers = any(not x.fixed and not x.is_continuous() for x in self._variables)
        users_constraints, users_variables = added_constraints(model), list(added(model, pyo.Var))

        model.elastic = pyo.Block()
        model.elastic.excess = pyo.VarList(domain=pyo.NonNegativeReals)
        model.elastic.relaxed = pyo.ConstraintList()
        for name, limit in origin_of(model).limits.items():
            component = model.component(name)
            relax = (
                self._relax_constraint if component is None or component.ctype is not pyo.Var else self._relax_bounds
            )
            for index, item in component.items() if component is not None else ():
                relax(item, limit, index if isinstance(index, tuple) else (index,))
        for constraint in users_constraints:
            self._relax_constraint(constraint, Limit("your constraint {0}", "", _USERS_SIZE), (constraint.name,))
        for variable in users_variables:
            self._relax_bounds(variable, Limit("your variable {0}", "", _USERS_SIZE), (variable.name,))
        weighted = ((_BALANCE_WEIGHT if r.limit.balance else 1.0) * r.excess for r in self._relaxations)
        model.elastic.objective = pyo.Objective(expr=pyo.quicksum(weighted))

    def _relax_constraint(self, constraint: Any, limit: Limit, index: tuple[Any, ...]) -> None:
        if constraint.active:
            constraint.deactivate()
            self._relax(constraint.body, constraint.lb, constraint.ub, limit, index)

    def _relax_bounds(self, variable: Any, limit: Limit, index: tuple[Any, ...]) -> None:
        if variable.fixed or not variable.is_continuous():
            return
        low, high = variable.bounds
        # What cannot be negative, such as a flow or a unit's output, is not made so.
        floor = 0.0 if low is not None and low >= 0 else None
        ceiling = 0.0 if high == 0 and floor is None else None
        variable.domain, variable.bounds = pyo.Reals, (floor, ceiling)
        self._relax(variable, None if low == floor else low, None if high == ceiling else high, limit, index)

    def _relax(self, body: Any, low: float | None, high: float | None, limit: Limit, index: tuple[Any, ...]) -> None:
        if low is None and high is None:
            return
        if low is not None and high is not None and low > high:
            self._relax(body, low, None, limit, index)
            self._relax(body, None, high, limit, index)
            return
        relaxed, size = body, limit.size
        if limit.squared and high:
            size *= 2 * math.sqrt(high)
        for bound, sign in ((low, 1), (high, -1)):
            if bound is not None:
                excess = self.model.elastic.excess.add()
                excess.value = 0.0
                relaxed = relaxed + sign * size * excess
                self._relaxations.append(_Relaxation(limit, index, body, bound, excess, sign < 0))
        scaled = (None if bound is None else bound / size for bound in (low, high))
        self.model.elastic.relaxed.add((next(scaled), relaxed / size, next(scaled)))

    def changes(self) -> list[str]:
        """After a solve: one sentence for each place whose limit was exceeded, the largest first."""
        exceeded = [r for r in self._relaxations if (r.excess.value or 0) > _NOTICEABLE]
        sentences: dict[tuple[str, str], str] = {}
        for relaxation in sorted(exceeded, key=lambda r: -r.excess.value):
            place = self._place(relaxation)
            sentences.setdefault((place, relaxation.limit.unit), f"{place} {_need(relaxation)}")
        return list(sentences.values())

    def _place(self, relaxation: _Relaxation) -> str:
        place, index = relaxation.limit.place, relaxation.index
        text = place(self._case, *index) if callable(place) else place.format(*index)
        return text.removesuffix(" in period 1") if self._case.periods == 1 else text

    def copy_values_back(self) -> None:
        for original, copy in zip(self._original.component_data_objects(pyo.Var), self._variables, strict=True):
            original.set_value(copy.value, skip_validation=True)


def linear_relaxation(original: pyo.ConcreteModel) -> pyo.ConcreteModel:
    """A copy with the linear constraints alone. If it has no solution, neither has the model."""
    model = _copy_without_objective(original)
    for constraint in list(model.component_data_objects(pyo.Constraint, active=True)):
        if not is_linear(constraint):
            constraint.deactivate()
    model.add_component("any_point", pyo.Objective(expr=0))
    return model


def _copy_without_objective(original: pyo.ConcreteModel) -> pyo.ConcreteModel:
    model = copy_of(original)
    for objective in model.component_objects(pyo.Objective):
        objective.deactivate()
    return model


def _need(relaxation: _Relaxation) -> str:
    limit = relaxation.limit
    needed, bound = pyo.value(relaxation.body) * limit.shown, relaxation.bound * limit.shown
    unit = f" {limit.unit}" if limit.unit else ""
    if limit.balance:
        return f"{'has a surplus of' if relaxation.is_upper else 'is short of'} {abs(needed - bound):.4g}{unit}"
    if limit.squared:
        needed, bound = math.sqrt(needed), math.sqrt(bound)
    # Enough digits to tell the two figures apart.
    digits = max(3, len(f"{abs(needed):.0f}"), 2 + math.ceil(math.log10(1 + abs(needed) / (abs(needed - bound) or 1))))
    if limit.squared:
        return f"needs {needed:.{digits}g}{unit} and is rated {bound:.8g}"
    verb, rule = ("needs", "may be at most") if relaxation.is_upper else ("reaches only", "must be at least")
    return f"{verb} {needed:.{digits}g}{unit} and {rule} {bound:.8g}"
