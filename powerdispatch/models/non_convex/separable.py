"""A model read as sums of functions of one variable, in parts that share no variable and so are solved apart."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.derived.pieces import Piece, is_non_convex, pieces_of
from powerdispatch.core.errors import CaseError
from powerdispatch.core.thermal import Thermal
from powerdispatch.models.edits import added_constraints, has_own_objective, limits_are_as_built
from powerdispatch.models.non_convex.envelope import Envelope
from powerdispatch.models.relaxations.polynomials import (
    Expander,
    NotPolynomialError,
    Polynomial,
    connected,
    curved_parts,
    weighted_sum,
)

Point = dict[int, float]  # by the number of a leaf: a variable, or a non-convex unit's cost per hour


@dataclass
class Term:
    """A function of a weighted sum of leaves."""

    weights: dict[int, float]
    envelope: Envelope

    def argument(self, point: Point) -> float:
        return sum(weight * point[leaf] for leaf, weight in self.weights.items())


@dataclass
class Row:
    """constant + linear + terms, which is minimised or must not be above zero."""

    polynomial: Polynomial
    terms: list[Term]

    def value(self, point: Point) -> float:
        return sum(c * math.prod(point[leaf] for leaf in leaves) for leaves, c in self.polynomial.items())


@dataclass
class UnitCost:
    """One non-convex unit in one period, by the numbers of its leaves."""

    name: str
    period: int
    output: int
    cost: int
    burns: list[int]
    envelope: Envelope


@dataclass
class Part:
    leaves: dict[int, Any]
    bounds: dict[int, tuple[float, float]]
    objective: Row
    units: list[UnitCost] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    constraints: list[Any] = field(default_factory=list)  # the model's own, of which `rows` are the relaxable ones
    left_out: list[str] = field(default_factory=list)

    @cached_property
    def scale(self) -> float:
        """What the objective is divided by for a solver."""
        sizes = {unit.cost: unit.envelope.size for unit in self.units}
        linear = [(leaves[0], c) for leaves, c in self.objective.polynomial.items() if len(leaves) == 1]
        return float(np.median([abs(c) * sizes.get(leaf, 1.0) for leaf, c in linear] or [1.0]))


def separate(model: pyo.ConcreteModel, case: Case) -> list[Part]:
    """Raises NotPolynomialError for an objective that cannot be relaxed."""
    costs = {id(model.cost_per_hour[u.name, t]) for u in case.thermal if is_non_convex(u) for t in model.periods}
    expander, ceilings = Expander(costs), _ceilings(model, case)
    units = list(_unit_costs(model, case, expander, ceilings))
    goal = the_objective(model)
    objective = weighted_sum([(int(goal.sense), expander.expand(goal.expr))])
    rules = [
        (constraint, *_read(constraint, expander))
        for constraint in model.component_data_objects(pyo.Constraint, active=True)
        if constraint.parent_component() is not model.prohibited_zone  # the envelopes leave the zones out
    ]
    links = [[unit.output, unit.cost, *unit.burns] for unit in units] + [leaves for _, _, leaves in rules]
    parts: list[Part] = []
    part_of: dict[int, Part] = {}
    for group in connected([*links, *objective]):
        leaves = {number: expander.leaves[number] for number in group}
        parts.append(Part(leaves, {k: _bounds(leaf, ceilings) for k, leaf in leaves.items()}, Row({}, [])))
        part_of |= dict.fromkeys(group, parts[-1])
    for product, coefficient in objective.items():
        (part_of[product[0]] if product else parts[0]).objective.polynomial[product] = coefficient
    for part in parts:
        part.objective = _row(part.objective.polynomial, part)
    for unit in units:
        part_of[unit.output].units.append(unit)
    for constraint, body, numbers in rules:
        _add_constraint(part_of[numbers[0]] if numbers else parts[0], constraint, body)
    return parts


def the_objective(model: pyo.ConcreteModel) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise CaseError(f"the model needs one active objective, and has {len(objectives)}")
    return objectives[0]


def _ceilings(model: pyo.ConcreteModel, case: Case) -> dict[int, float]:
    """For outputs with no upper limit, by id: all that can be consumed, with as much again for any losses."""
    ceilings: dict[int, float] = {}
    shunts = np.abs(case.grid.buses.shunt_mw).sum() if case.balance_kind == "dc" else 0.0
    for t in model.periods:
        outputs = [model.p_mw[unit, t] for unit in model.units]
        intake = max(case.demand[t - 1], 0) + shunts - sum(min(_bounds(output, {})[0], 0) for output in outputs)
        ceilings |= {id(output): float(2 * intake) for output in outputs if output.ub is None}
    return ceilings


def _bounds(leaf: Any, ceilings: dict[int, float]) -> tuple[float, float]:
    if not leaf.is_variable_type():
        return -math.inf, math.inf
    if leaf.fixed:
        return leaf.value, leaf.value
    low = -math.inf if leaf.lb is None else leaf.lb
    return low, max(ceilings.get(id(leaf), math.inf), low) if leaf.ub is None else leaf.ub


def _unit_costs(
    model: pyo.ConcreteModel, case: Case, expander: Expander, ceilings: dict[int, float]
) -> Iterator[UnitCost]:
    can_swap = has_own_objective(model) and not added_constraints(model) and limits_are_as_built(model, case)
    can_swap &= case.balance_kind == "copper-plate" and not any(burns.fixed for burns in model.burns.values())
    envelopes: dict[Any, Envelope] = {}
    for unit in filter(is_non_convex, case.thermal):
        for t in model.periods:
            low, high = _bounds(model.p_mw[unit.name, t], ceilings)
            if math.isinf(high - low):
                raise CaseError(f'thermal "{unit.name}": a non-convex cost needs limits on output; give it max_mw')
            likeness = (_likeness(unit) if can_swap else unit.name, t)
            if likeness not in envelopes:
                envelopes[likeness] = Envelope(pieces_of(unit, low, high))
            output, cost = (expander.number(each[unit.name, t]) for each in (model.p_mw, model.cost_per_hour))
            burns = [expander.number(model.burns[unit.name, k + 1, t]) for k in range(len(unit.fuels))]
            yield UnitCost(unit.name, t, output, cost, burns, envelopes[likeness])


def _likeness(unit: Thermal) -> tuple[Any, ...]:
    return tuple(getattr(unit, key) for key in Thermal.model_fields if key not in ("name", "initial_guess_mw"))


def _read(constraint: Any, expander: Expander) -> tuple[Polynomial | None, list[int]]:
    """Its body, if that is a polynomial, and its leaves."""
    try:
        body = expander.expand(constraint.body)
    except NotPolynomialError:
        return None, [expander.number(leaf) for leaf in identify_variables(constraint.body, include_fixed=False)]
    return body, [leaf for leaves in body for leaf in leaves]


def _add_constraint(part: Part, constraint: Any, body: Polynomial | None) -> None:
    part.constraints.append(constraint)
    sides = [(sign, limit) for sign, limit in ((1, constraint.ub), (-1, constraint.lb)) if limit is not None]
    try:
        if body is None:
            raise NotPolynomialError
        part.rows += [_row(weighted_sum([(sign, body), (-sign, {(): limit})]), part) for sign, limit in sides]
    except NotPolynomialError:
        part.left_out.append(constraint.name)


def _row(polynomial: Polynomial, part: Part) -> Row:
    """A quadratic form, such as Kron's, is a sum of squares along its eigenvectors."""
    curves, forms = curved_parts(polynomial)
    functions = [({leaf: 1.0}, curve) for leaf, curve in curves.items()]
    for leaves, form in forms:
        values, vectors = np.linalg.eigh(form)
        for value, vector in zip(values.tolist(), vectors.T.tolist(), strict=True):
            if abs(value) > 1e-14 * np.abs(values).max():
                weights = {leaf: weight for leaf, weight in zip(leaves, vector, strict=True) if weight}
                functions.append((weights, Curve(quadratic=value)))
    terms = []
    for weights, curve in functions:
        ends = [sorted(weight * end for end in part.bounds[leaf]) for leaf, weight in weights.items()]
        terms.append(Term(weights, Envelope([Piece(sum(e[0] for e in ends), sum(e[1] for e in ends), curve)])))
    return Row(polynomial, terms)
