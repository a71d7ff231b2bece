"""The MILP of a commitment model: whatever is not linear in it is swapped, for a while, for something that is."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

from powerdispatch.core.case import Case
from powerdispatch.models.blocks.committed_curves import is_curved
from powerdispatch.models.blocks.timing import greatest_call
from powerdispatch.models.commitment_edits import is_as_built
from powerdispatch.models.edits import added_constraints, has_own_objective, is_linear
from powerdispatch.models.relaxations.envelopes import Envelopes, tangent_plane

_NEGLIGIBLE_SLOPE = 1e-9
# Reading the degree of every row would take as long as building it, so these large, linear blocks are passed over.
_LINEAR = {
    *("switching", "must_run", "min_up", "min_down", "history", "start_paired_once", "stop_paired_once", "output"),
    *("headroom", "max_output", "ramp_up", "ramp_down", "cost_per_hour_bands", "cost_per_hour_band_limit", "reserve"),
}


@dataclass
class _Row:
    """A constraint or the objective."""

    owner: Any
    true: Any  # its expression in the problem as stated
    body: Any  # with envelopes for the units' curves
    is_convex: bool = False
    is_local: bool = False  # it is replaced by its tangent plane at one point, which is no relaxation
    stand_in: Any = None


class Linearised:
    """The units' curves and all quadratics become envelopes, so the MILP is a relaxation and its bound is valid.

    Anything else, such as the AC network, becomes its tangent plane at the latest point, and the bound is lost.
    """

    def __init__(self, model: pyo.ConcreteModel, case: Case) -> None:
        self._model, self._usual_mw = model, greatest_call(case)
        self._envelopes = Envelopes(model)
        self._levels = self._levels_of_curves(case)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        constraints = [
            row
            for block in model.component_objects(pyo.Constraint, active=True)
            if block.name not in _LINEAR and block is not model.envelope_cut
            for row in block.values()
            if row.active and not is_linear(row)
        ]
        curved = [goal for goal in objectives if goal.expr.polynomial_degree() not in (0, 1)]
        self._rows = [self._row(owner) for owner in constraints + curved]
        self.is_quadratic_program = not constraints and all(
            row.is_convex and row.true.polynomial_degree() == 2 for row in self._rows
        )
        model.envelope_cut.deactivate()

    def remove(self) -> None:
        self._envelopes.remove()

    @property
    def is_exact(self) -> bool:
        return not self._rows

    @property
    def is_relaxation(self) -> bool:
        return not any(row.is_local for row in self._rows)

    def _levels_of_curves(self, case: Case) -> dict[int, Any]:
        model, levels = self._model, {}
        edited = not has_own_objective(model) or bool(added_constraints(model))
        uses_emissions = edited or case.objective == "emissions" or case.emissions_cap is not None
        for unit in case.thermal:
            curves = [(model.cost_per_hour, unit.cost_curve)]
            curves += [(model.emissions_per_hour, unit.emissions)] if unit.emissions and uses_emissions else []
            for expression, curve in curves:
                for t in model.periods if is_curved(curve) else ():
                    key = unit.name, t
                    if not is_as_built(model, expression.name, *key):
                        continue
                    top = unit.min_mw + model.above_min_mw[key].ub
                    level = self._envelopes.under(curve, model.p_mw[key], unit.min_mw, top, model.on[key])
                    levels[id(expression[key])] = level
        return levels

    def _row(self, owner: Any) -> _Row:
        is_goal = owner.ctype is pyo.Objective
        true_body = owner.expr if is_goal else owner.body
        row = _Row(owner, owner.expr, replace_expressions(true_body, self._levels, remove_named_expressions=True))
        terms = generate_standard_repn(row.body)
        if terms.nonlinear_expr is not None:
            row.is_local = True
            return row
        linear = list(zip(terms.linear_coefs, terms.linear_vars, strict=True))
        body = terms.constant + pyo.quicksum(factor * x for factor, x in linear)
        signs: set[int] = set()
        if terms.quadratic_vars:
            squares, signs = self._envelopes.of_quadratic(terms.quadratic_vars, terms.quadratic_coefs, self._usual_mw)
            body = body + squares
        signs |= {1 if factor > 0 else -1 for factor, x in linear if x.parent_component() is self._model.envelope_level}
        pressed = {int(owner.sense)} if is_goal else {1} if owner.lb is None else {-1} if owner.ub is None else set()
        row.is_convex, row.stand_in = signs <= pressed, _like(owner, body)
        return row

    def refine(self) -> None:
        """Make the MILP exact at the values that the variables hold now."""
        if self.is_exact:
            return
        self._envelopes.add_tangents()
        self._envelopes.settle()
        for row in self._rows:
            if row.is_local:
                row.stand_in = _like(row.owner, tangent_plane(row.body, _NEGLIGIBLE_SLOPE))

    def add_tangents(self) -> None:
        self._envelopes.add_tangents()

    def settle(self) -> None:
        self._envelopes.settle()

    def give_up_relaxing(self) -> bool:
        """Turn to tangent planes for the rows that are not convex. False if there were none."""
        loose = [row for row in self._rows if not row.is_convex and not row.is_local]
        for row in loose:
            row.is_local, row.body = True, row.true if row.owner.ctype is pyo.Objective else row.owner.body
        return bool(loose)

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Rows are swapped in place, so that a diagnosis of the MILP can name them."""
        try:
            self._model.envelope_cut.activate()
            for row in self._rows:
                row.owner.set_value(row.stand_in)
            yield
        finally:
            self._model.envelope_cut.deactivate()
            for row in self._rows:
                row.owner.set_value(row.true)


def _like(owner: Any, body: Any) -> Any:
    """The objective or the constraint, with another body."""
    if owner.ctype is pyo.Objective:
        return body
    return (body, owner.ub) if owner.equality else (owner.lb, body, owner.ub)
