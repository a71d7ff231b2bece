"""What the reduced gradient minimises, as a smooth function of z and a list of kinks."""

from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial

from powerdispatch.classical.dispatch.fleet import fleet_of
from powerdispatch.classical.opf.equations import Equations
from powerdispatch.classical.power_flow.admittance import Sparse
from powerdispatch.core.curve import Curve
from powerdispatch.core.part import Array


class Objective:
    """Per hour, divided by `scale`, which makes a typical price 1. A piecewise cost counts as its first segment."""

    def __init__(self, equations: Equations, start: Array) -> None:
        variables, base = equations.variables, equations.variables.case.grid.base_mva
        curves = _curves(equations)
        self._columns = np.array(list(curves), dtype=int)
        is_losses = variables.case.objective == "losses"
        slopes = [abs(float(curve.slope(base * start[column]))) for column, curve in curves.items()]
        self.scale = base * float(np.median([slope for slope in slopes if slope > 0] or [1.0]))
        self._lossy = np.zeros(len(equations.bus))
        self._lossy[np.r_[equations.branch_ends, equations.converters]] = is_losses

        smooth = [curve.segments[0][::-1] if curve.points else curve.coefficients for curve in curves.values()]
        self._coefficients = np.zeros((max([3, *map(len, smooth)]), len(smooth)))
        for k, own in enumerate(smooth):
            self._coefficients[1 : len(own), k] = own[1:] * base ** np.arange(1, len(own)) / self.scale
        self._slope, self._curvature = (polynomial.polyder(self._coefficients, order) for order in (1, 2))
        # For each kink: the variable, where it lies, and how much the slope rises there.
        self.kinks = [
            (column, mw / base, (after[0] - before[0]) * base / self.scale)
            for column, curve in curves.items()
            for (mw, _), (before, after) in zip(curve.points[1:], pairwise(curve.segments), strict=False)
            if after[0] > before[0]
        ]

    def value(self, z: Array, power: Array) -> float:
        costs = polynomial.polyval(z[self._columns], self._coefficients, tensor=False)
        return float(costs.sum() + self._lossy @ power.real)

    def gradient(self, z: Array, power_slopes: Sparse) -> Array:
        gradient = (self._lossy @ power_slopes).real.copy()
        gradient[self._columns] += polynomial.polyval(z[self._columns], self._slope, tensor=False)
        return gradient

    def curvatures(self, z: Array) -> Array:
        """Of the costs, by each variable."""
        curvatures = np.zeros(len(z))
        curvatures[self._columns] = polynomial.polyval(z[self._columns], self._curvature, tensor=False)
        return curvatures


def _curves(equations: Equations) -> dict[int, Curve]:
    """By position in z."""
    v, case = equations.variables, equations.variables.case
    if case.objective == "losses":
        return {}
    if case.objective == "emissions":
        return {
            column: unit.emissions for column, unit in zip(v.p.tolist(), case.thermal, strict=False) if unit.emissions
        }
    curves = dict(zip(v.p.tolist(), fleet_of(case, v.period).curves, strict=True))
    curves |= {column: unit.mvar_cost for column, unit in zip(v.q.tolist(), case.units, strict=False) if unit.mvar_cost}
    return curves | dict(zip(v.dc.tolist(), case.grid.dc_line_costs, strict=False))
