"""A mixed-integer linear stand-in for a model whose only integers choose between pumping and generating."""

from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from powerdispatch.core.case import Case
from powerdispatch.models.base import copy_of, origin_of
from powerdispatch.models.edits import is_linear
from powerdispatch.models.relaxations.envelopes import tangent_plane

_FIRST_TANGENTS = 9
_NEGLIGIBLE_SLOPE = 1e-12


class ModeMaster:
    """Each curved term of the objective lies above its tangents, and a curved constraint is replaced by its last one.

    With linear constraints and convex costs it is an outer approximation: `is_outer`, and its optimum is a bound.
    """

    def __init__(self, original: pyo.ConcreteModel) -> None:
        case = origin_of(original).case
        self._original = list(original.component_data_objects(pyo.Var))
        self.model = model = copy_of(original)
        self._copies = list(model.component_data_objects(pyo.Var))
        self._curved = [row for row in model.component_data_objects(pyo.Constraint, active=True) if not is_linear(row)]
        goal = next(model.component_data_objects(pyo.Objective, active=True))
        parts = generate_standard_repn(int(goal.sense) * goal.expr)
        for component in (goal, *self._curved):
            component.deactivate()
        for mode in model.pumping.values():
            mode.domain = pyo.Binary

        squares = list(zip(parts.quadratic_coefs, parts.quadratic_vars, strict=True))
        self._terms = [c * x * y for c, (x, y) in squares]
        self._terms += [] if parts.nonlinear_expr is None else [parts.nonlinear_expr]
        self.has_exact_constraints = not self._curved
        is_convex = parts.nonlinear_expr is None and all(c >= 0 and x is y for c, (x, y) in squares)
        self.is_outer = self.has_exact_constraints and is_convex

        model.master = master = pyo.Block()
        _add_room_in_store(model, case)
        master.term = pyo.Var(range(len(self._terms)))
        master.cuts, master.tangents = pyo.ConstraintList(), pyo.ConstraintList()
        straight = pyo.quicksum(c * x for c, x in zip(parts.linear_coefs, parts.linear_vars, strict=True))
        master.objective = pyo.Objective(expr=parts.constant + straight + pyo.quicksum(master.term.values()))
        for k, (c, (x, y)) in enumerate(squares):
            if c > 0 and x is y and x.has_lb() and x.has_ub():
                for at in np.linspace(x.lb, x.ub, _FIRST_TANGENTS).tolist():
                    master.cuts.add(master.term[k] >= c * at * (2 * x - at))

    def learn(self) -> None:
        """Add tangents at the point that the original model holds."""
        master = self.model.master
        for original, copy in zip(self._original, self._copies, strict=True):
            copy.set_value(original.value, skip_validation=True)
        self.cut()
        master.del_component(master.tangents)
        master.tangents = pyo.ConstraintList()
        for row in self._curved:
            line = tangent_plane(row.body, _NEGLIGIBLE_SLOPE)
            if not pyo.is_constant(line):
                master.tangents.add(line == row.ub if row.equality else (row.lb, line, row.ub))

    def cut(self) -> None:
        """Add tangents of the objective at the master's own point."""
        for k, term in enumerate(self._terms):
            self.model.master.cuts.add(self.model.master.term[k] >= tangent_plane(term, _NEGLIGIBLE_SLOPE))

    def modes(self) -> dict[Any, int]:
        return {index: round(mode.value or 0) for index, mode in self.model.pumping.items()}

    def forbid(self, modes: dict[Any, int]) -> None:
        pumping = self.model.pumping
        self.model.master.cuts.add(sum(1 - pumping[i] if mode else pumping[i] for i, mode in modes.items()) >= 1)


def _add_room_in_store(model: pyo.ConcreteModel, case: Case) -> None:
    """A full store cannot pump, nor an empty one generate. Whole modes imply it; saying so shortens the search."""
    model.master.room = room = pyo.ConstraintList()
    for plant in case.pumped_storage:
        stores = [model.stored_mwh[plant.name, t] for t in model.periods]
        if all(store.bounds == (plant.min_mwh, plant.max_mwh) for store in stores):
            for t, store in enumerate(stores, 1):
                room.add(store + model.hours[t] * model.generate_mw[plant.name, t] <= plant.max_mwh)
                room.add(store - model.hours[t] * plant.efficiency * model.pump_mw[plant.name, t] >= plant.min_mwh)
