"""A part with each unit held to one smooth piece and each integer fixed: exact, and fit for a local solver."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import replace_expressions

from powerdispatch.core.derived.pieces import Piece
from powerdispatch.models.base import finite
from powerdispatch.models.blocks.curves import polynomial
from powerdispatch.models.non_convex.separable import Part, Point


class Polish:
    def __init__(self, part: Part, start: Point, pieces: Sequence[Piece]) -> None:
        self._part = part
        self.model = model = pyo.ConcreteModel()
        bounds = dict(part.bounds)
        for number, leaf in part.leaves.items():
            if leaf.is_variable_type() and leaf.is_integer():
                bounds[number] = round(start[number]), round(start[number])
        bounds |= {unit.output: (piece.low, piece.high) for unit, piece in zip(part.units, pieces, strict=True)}
        model.x = pyo.Var(
            list(part.leaves),
            bounds=lambda _, leaf: tuple(map(finite, bounds[leaf])),
            initialize=lambda _, leaf: min(max(start[leaf], bounds[leaf][0]), bounds[leaf][1]),
        )
        self._leaves: dict[int, Any] = dict(model.x.items())
        for unit, piece in zip(part.units, pieces, strict=True):
            self._leaves[unit.cost] = _cost(piece, model.x[unit.output])
        swaps = {id(leaf): self._leaves[number] for number, leaf in part.leaves.items()}

        @model.Constraint(range(len(part.constraints)))
        def rules(_: Any, k: int) -> Any:
            rule = part.constraints[k]
            return rule.lb, replace_expressions(rule.body, swaps), rule.ub

        terms = part.objective.polynomial.items()
        model.objective = pyo.Objective(
            expr=pyo.quicksum(c / part.scale * math.prod(self._leaves[leaf] for leaf in leaves) for leaves, c in terms)
        )

    def point(self) -> Point:
        return {number: pyo.value(leaf) for number, leaf in self._leaves.items()}

    def duals(self, found: Mapping[Any, float]) -> dict[Any, float]:
        """By the constraints of the model that the part came from."""
        pairs = zip(self._part.constraints, self.model.rules.values(), strict=True)
        return {original: self._part.scale * found[copy] for original, copy in pairs if copy in found}


def _cost(piece: Piece, p: Any) -> Any:
    smooth = polynomial(piece.curve, p)
    return smooth + piece.amplitude * pyo.sin(piece.phase(p)) if piece.amplitude else smooth
