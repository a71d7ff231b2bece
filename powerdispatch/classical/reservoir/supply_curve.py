"""The merit order of one period as a curve: what any load costs when the cheapest MW are taken first."""

from itertools import pairwise

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.derived.linear_form import most_absorbed
from powerdispatch.core.errors import NotApplicableError
from powerdispatch.core.part import Array

_SLACK_MW = 1e-8


class SupplyCurve:
    """Of the thermal units and priced supplies. Between two knots, outputs and the price are linear in the load."""

    def __init__(self, case: Case, t: int) -> None:
        self.columns = [case.unit_names.index(unit.name) for unit in (*case.thermal, *case.supplies)]
        curves = [_convex_cost(unit.name, unit.cost_curve) for unit in case.thermal]
        curves += [Curve(linear=float(case.series(supply.price)[t])) for supply in case.supplies]
        low, high = (limit[t, self.columns] for limit in case.output_range)
        high = np.minimum(high, np.maximum(low, most_absorbed(case)))
        stretches = [
            (unit, end - start, curve.slope(start), curve.slope(end, "left"))
            for unit, curve in enumerate(curves)
            for start, end in pairwise([low[unit], *_kinks(curve, low[unit], high[unit]), high[unit]])
        ]
        unit, width, first, last = np.array(stretches, dtype=float).reshape(-1, 4).T
        # Each price is a knot twice: before and after the stretches that cost exactly that much are loaded.
        self.prices = np.repeat(np.unique([*first, *last] or [0.0]), 2)
        price, after = self.prices[:, None], np.arange(len(self.prices))[:, None] % 2 == 1
        rising = np.clip((price - first) / np.where(last > first, last - first, 1.0), 0, 1)
        loaded = np.where(last > first, rising, (price > first) | (after & (price == first)))
        self.outputs = low + (loaded * width) @ (unit[:, None] == np.arange(len(curves)))
        self.loads = np.maximum.accumulate(self.outputs.sum(axis=1))
        steps = np.diff(self.loads)
        at_minimum = sum(curve.value(mw) for curve, mw in zip(curves, low, strict=True))
        self._costs = at_minimum + np.append(0.0, np.cumsum(steps * (self.prices[1:] + self.prices[:-1]) / 2))
        self._half_bends = np.append(np.diff(self.prices) / np.where(steps > 0, 2 * steps, np.inf), 0.0)

    @property
    def cheapest_load(self) -> float:
        """The least load, and whatever comes at a negative price."""
        return float(np.interp(-np.finfo(float).tiny, self.prices, self.loads))

    def cost(self, load: Array) -> Array:
        """Per hour; infinite where the units cannot give the load."""
        knot = self._knot(load)
        beyond = load - self.loads[knot]
        cost = self._costs[knot] + beyond * (self.prices[knot] + beyond * self._half_bends[knot])
        return np.where((load >= self.loads[0] - _SLACK_MW) & (load <= self.loads[-1] + _SLACK_MW), cost, np.inf)

    def price(self, load: Array) -> Array:
        knot = self._knot(load)
        return self.prices[knot] + 2 * self._half_bends[knot] * (load - self.loads[knot])

    def dispatch(self, load: Array) -> Array:
        """The output of each unit, on a new last axis."""
        outputs = np.empty((*np.shape(load), len(self.columns)))
        for unit, at_knots in enumerate(self.outputs.T):
            outputs[..., unit] = np.interp(load, self.loads, at_knots)
        return outputs

    def _knot(self, load: Array) -> Array:
        return np.maximum(np.searchsorted(self.loads, load, "right") - 1, 0)


def _convex_cost(name: str, curve: Curve) -> Curve:
    if len(curve.coefficients) > 3 or curve.coefficients[2] < 0:
        raise NotApplicableError(f"the merit order needs straight or convex quadratic costs, which {name} has not")
    return curve


def _kinks(curve: Curve, low: float, high: float) -> list[float]:
    return [mw for mw, _ in curve.points[1:-1] if low < mw < high]
