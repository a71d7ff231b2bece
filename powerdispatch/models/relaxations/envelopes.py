"""Linear stand-ins for curves: a variable held above a convex curve's tangents, and below its chord."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import differentiate, identify_variables

from powerdispatch.core.curve import Curve
from powerdispatch.models.base import origin_of, range_of

_FIRST_TANGENTS = 7
_SQUARE = Curve(quadratic=1.0)
_COMPONENTS = ("envelope_level", "envelope_cut")


@dataclass
class _Envelope:
    level: Any
    curve: Curve
    x: Any  # a linear expression of the model's variables
    on: Any  # 1, or the binary that makes both x and the curve zero
    width: float
    touched: list[float] = field(default_factory=list)


class Envelopes:
    """Its components stay in the model until `remove`. Every point of the true model satisfies the cuts."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self._model = model
        self._envelopes: list[_Envelope] = []
        model.envelope_level, model.envelope_cut = pyo.VarList(), pyo.ConstraintList()
        origin_of(model).own_components.update(_COMPONENTS)

    def remove(self) -> None:
        for name in _COMPONENTS:
            self._model.del_component(name)
        origin_of(self._model).own_components.difference_update(_COMPONENTS)

    def under(self, curve: Curve, x: Any, low: float, high: float, on: Any = 1) -> Any:
        """A variable that stands for a convex curve. With `on`, the tangents are Frangioni and Gentile's cuts."""
        envelope = _Envelope(self._model.envelope_level.add(), curve, x, on, high - low)
        self._envelopes.append(envelope)
        for point in np.linspace(low, high, _FIRST_TANGENTS).tolist():
            self._add_tangent(envelope, point)
        return envelope.level

    def of_quadratic(self, pairs: Any, coefficients: Any, usual: float) -> tuple[Any, set[int]]:
        """A linear stand-in for a sum of products, and the signs of its curvature.

        The form is a weighted sum of squares along its own axes. `usual` is the size of a variable that has no bound.
        """
        variables = list({id(x): x for pair in pairs for x in pair}.values())
        low, high = np.array([range_of(x) for x in variables]).T
        known = np.fmax(np.abs(np.where(np.isfinite(low), low, 0)), [abs(x.value or 0) for x in variables])
        sizes = np.where(np.isfinite(high - low), np.maximum(-low, high), np.maximum(known, usual)).clip(min=1e-9)
        total, signs = 0, set()
        for weight, axis in _axes(variables, pairs, coefficients, sizes):
            along = sum(factor * variables[i] for i, factor in axis.items())
            ends = np.sort([(factor * low[i], factor * high[i]) for i, factor in axis.items()]).sum(axis=0)
            total += weight * self._square(along, *ends.tolist())
            signs.add(1 if weight > 0 else -1)
        return total, signs

    def _square(self, x: Any, low: float, high: float) -> Any:
        level = self.under(_SQUARE, x, low if low > -math.inf else -1.0, high if high < math.inf else 1.0)
        if math.isfinite(high - low):
            self._model.envelope_cut.add(level - (low + high) * x <= -low * high)
        return level

    def _add_tangent(self, envelope: _Envelope, point: float) -> None:
        if all(abs(point - old) > 1e-6 * envelope.width for old in envelope.touched) and (
            envelope.width or not envelope.touched
        ):
            envelope.touched.append(point)
            slope = envelope.curve.slope(point)
            at_zero = envelope.curve.value(point) - slope * point
            self._model.envelope_cut.add(envelope.level - slope * envelope.x - at_zero * envelope.on >= 0)

    def add_tangents(self) -> None:
        """At the values that the variables hold now."""
        for envelope in self._envelopes:
            if (share := pyo.value(envelope.on)) > 1e-3:
                self._add_tangent(envelope, pyo.value(envelope.x) / share)

    def settle(self) -> None:
        """Put each level on its curve, which makes a point of the true model one of the linear model."""
        for envelope in self._envelopes:
            envelope.level.value = pyo.value(envelope.on) * envelope.curve.value(pyo.value(envelope.x))


def tangent_plane(body: Any, negligible: float) -> Any:
    """At the values that the variables hold now. Slopes no steeper than `negligible` are left out."""
    variables = list(identify_variables(body, include_fixed=False))
    slopes = differentiate(body, wrt_list=variables, mode=differentiate.Modes.reverse_numeric)
    terms = [(slope, x) for slope, x in zip(slopes, variables, strict=True) if abs(slope) > negligible]
    at_zero = pyo.value(body) - sum(slope * x.value for slope, x in terms)
    return at_zero + pyo.quicksum(slope * x for slope, x in terms)


def _axes(variables: list[Any], pairs: Any, coefficients: Any, sizes: Any) -> list[tuple[float, dict[int, float]]]:
    """(weight, factor of each variable) for each square, scaled so that the square is of the order of 1."""
    position = {id(x): i for i, x in enumerate(variables)}
    rows, columns = np.array([(position[id(x)], position[id(y)]) for x, y in pairs]).T
    scaled = np.array(coefficients, dtype=float) * sizes[rows] * sizes[columns]
    if np.array_equal(rows, columns):
        return [(weight, {i: float(1 / sizes[i])}) for i, weight in zip(rows.tolist(), scaled.tolist(), strict=True)]
    form = np.zeros((len(variables), len(variables)))
    np.add.at(form, (rows, columns), scaled)
    weights, vectors = np.linalg.eigh((form + form.T) / 2)
    return [
        (weight, {i: float(share / sizes[i]) for i, share in enumerate(vector) if abs(share) > 1e-12})
        for weight, vector in zip(weights.tolist(), vectors.T, strict=True)
        if abs(weight) > 1e-12 * np.abs(weights).max()
    ]
