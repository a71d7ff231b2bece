"""A mixed-integer linear model whose optimum is no higher than a part's."""

from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from powerdispatch.core.derived.pieces import Piece
from powerdispatch.models.base import finite
from powerdispatch.models.non_convex.envelope import Envelope
from powerdispatch.models.non_convex.separable import Part, Point, Row


class Relaxation:
    """Every curve gives way to its envelope. A `start` tells the solver which segments to try first."""

    def __init__(self, part: Part, start: Point | None) -> None:
        self._part, self._start = part, start
        self.model = model = pyo.ConcreteModel()
        model.x = pyo.Var(list(part.leaves), bounds=lambda _, leaf: tuple(map(finite, part.bounds[leaf])))
        for number, leaf in part.leaves.items():
            if leaf.is_variable_type() and leaf.is_integer():
                model.x[number].domain = pyo.Integers
                model.x[number].value = start and start[number]
        model.reaches = pyo.VarList(domain=pyo.Binary)
        model.extra = pyo.VarList()
        model.rules = pyo.ConstraintList()
        self._chosen: list[list[tuple[Any, Piece]]] = []
        self._leaves: dict[int, Any] = dict(model.x.items())
        self._add_units()
        # A variable that is held at zero keeps a row of constants from being a mere truth value.
        model.zero = pyo.Var(bounds=(0, 0))
        for row in part.rows:
            model.rules.add(self._under_row(row) <= model.zero)
        model.objective = pyo.Objective(expr=self._under_row(part.objective) / part.scale + model.zero)

    def point(self) -> Point:
        """A variable that the solver never saw takes the value nearest to zero."""
        bounds = self._part.bounds
        for variable in self.model.component_data_objects(pyo.Var):
            variable.set_value(variable.value or 0, skip_validation=True)
        return {k: min(max(pyo.value(x), bounds[k][0]), bounds[k][1]) for k, x in self._leaves.items()}

    def pieces(self) -> list[Piece]:
        """The one on which each unit lies."""
        return [max(choices, key=lambda choice: pyo.value(choice[0]))[1] for choices in self._chosen]

    def _add_units(self) -> None:
        model = self.model
        twins: dict[int, list[Any]] = {}
        for unit in self._part.units:
            output = model.x[unit.output]
            cost, reaches = self._under(unit.envelope, output, self._start and self._start[unit.output])
            self._leaves[unit.cost] = cost
            segments = unit.envelope.segments
            choices = [(on - beyond, s.piece) for (on, beyond), s in zip(pairwise(reaches), segments, strict=True)]
            self._chosen.append(choices)
            for fuel, burns in enumerate(unit.burns, 1):
                model.rules.add(model.x[burns] == sum(chosen for chosen, piece in choices if piece.fuel == fuel))
            # Identical units could swap outputs, so only schedules with the first of them highest are searched.
            ladder = [output, *reaches[1:-1]]
            for higher, lower in zip(twins.get(id(unit.envelope), ()), ladder, strict=False):
                model.rules.add(higher >= lower)
            twins[id(unit.envelope)] = ladder

    def _under_row(self, row: Row) -> Any:
        x = self._leaves
        total = [c * x[leaves[0]] if leaves else c for leaves, c in row.polynomial.items() if len(leaves) < 2]
        for term in row.terms:
            argument = pyo.quicksum(weight * x[leaf] for leaf, weight in term.weights.items())
            total.append(self._under(term.envelope, argument, self._start and term.argument(self._start))[0])
        return pyo.quicksum(total)

    def _under(self, envelope: Envelope, argument: Any, start: Any) -> tuple[Any, list[Any]]:
        """The envelope's value, and for each segment whether the argument reaches it, with a last zero."""
        model, segments = self.model, envelope.segments
        if len(segments) == 1:
            x = model.extra.add()
            x.bounds = finite(segments[0].low), finite(segments[0].high)
            model.rules.add(x == argument)
            return self._highest([slope * x + at_zero for slope, at_zero in segments[0].lines()], envelope.size), [1, 0]
        reaches: list[Any] = [1, *(model.reaches.add() for _ in segments[1:]), 0]
        if start is not None:
            position = envelope.position(start)
            for k in range(1, len(segments)):
                reaches[k].value = int(k <= position)
        outputs, values = [], []
        for segment, (on, beyond) in zip(segments, pairwise(reaches), strict=True):
            chosen, share = on - beyond, model.extra.add()
            share.bounds = 0, 1
            model.rules.add(share <= chosen)
            low, width = segment.low, segment.high - segment.low
            outputs.append(low * chosen + width * share)
            lines = [(slope * low + at_zero) * chosen + slope * width * share for slope, at_zero in segment.lines()]
            values.append(self._highest(lines, envelope.size))
        model.rules.add(argument == pyo.quicksum(outputs))
        return pyo.quicksum(values), reaches

    def _highest(self, lines: list[Any], size: float) -> Any:
        if len(lines) == 1:
            return lines[0]
        level = self.model.extra.add()
        for line in lines:
            self.model.rules.add(level >= line / size)
        return size * level


def refine(part: Part, point: Point, tolerance: float, may_cut: bool = True) -> bool:
    """Tighten the envelopes at a point, where the objective is underrated by more than `tolerance` or a row is broken.

    Tangents cost little. A cut adds a binary variable, so it is made only where the relaxation has gone wrong.
    """
    each = tolerance / max(len(part.units) + len(part.objective.terms), 1)
    changes = []
    for unit in part.units:
        weight = abs(part.objective.polynomial.get((unit.cost,), 0.0)) or 1.0
        changes.append(unit.envelope.refine(point[unit.output], each / weight, may_cut))
    changes += [term.envelope.refine(term.argument(point), each, may_cut) for term in part.objective.terms]
    for row in (row for row in part.rows if row.terms):
        excess = row.value(point)
        slack = max(excess / (4 * len(row.terms)), 1e-9)
        changes += [term.envelope.refine(term.argument(point), slack, may_cut and excess > 1e-8) for term in row.terms]
    return any(changes)
