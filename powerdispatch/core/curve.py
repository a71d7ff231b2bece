"""A quantity per hour as a function of output: cost, fuel, emissions or water."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from powerdispatch.core.part import Number, Part

# Published piecewise curves are rounded, so their slopes may dip by a hair.
_CONVEXITY_TOLERANCE = 1e-6


class Curve(Part):
    """A polynomial, straight lines between `points`, or the quadratic that best fits `measured` points."""

    constant: Number = 0.0
    linear: Number = 0.0
    quadratic: Number = 0.0
    cubic: Number = 0.0
    higher_powers: tuple[Number, ...] = ()
    points: tuple[tuple[Number, Number], ...] = ()
    measured: tuple[tuple[Number, Number], ...] = ()

    def faults(self) -> Iterator[str]:
        if self.points or self.measured:
            polynomial = any((self.constant, self.linear, self.quadratic, self.cubic, *self.higher_powers))
            if polynomial or (self.points and self.measured):
                yield "give coefficients, points or measured, not several of them"
        if len(self.points) == 1:
            yield "points needs at least two [MW, value] pairs"
        if any(after[0] <= before[0] for before, after in pairwise(self.points)):
            yield "the outputs of points must increase"
        if self.measured and len({mw for mw, _ in self.measured}) < 3:
            yield "measured needs at least three different outputs to fit a quadratic"

    @cached_property
    def coefficients(self) -> tuple[float, ...]:
        """Of the polynomial, constant first, at least up to the quadratic. All zero for `points`."""
        if self.measured:
            outputs, values = np.array(self.measured).T
            fitted = np.polynomial.polynomial.polyfit(outputs, values, 2)
            # Points on a straight line leave rounding noise, of either sign, in the quadratic term.
            if abs(fitted[2]) * np.max(outputs**2) < 1e-10 * np.max(np.abs(values)):
                fitted[2] = 0.0
            return tuple(fitted.tolist())
        above = (self.cubic, *self.higher_powers)
        return (self.constant, self.linear, self.quadratic, *(above if any(above) else ()))

    @cached_property
    def segments(self) -> tuple[tuple[float, float], ...]:
        """(slope, value at zero output) of each straight line; the outer two go on beyond the points."""
        slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(self.points)]
        return tuple((slope, y - slope * x) for slope, (x, y) in zip(slopes, self.points, strict=False))

    @property
    def is_quadratic(self) -> bool:
        """A polynomial of degree two or less."""
        return not self.points and len(self.coefficients) == 3

    def value(self, mw: Any) -> Any:
        if self.points:
            slope, intercept = self._segment_at(mw, "right")
            return slope * mw + intercept
        return _horner(self.coefficients, mw)

    def slope(self, mw: Any, side: str = "right") -> Any:
        """The first derivative; at a kink, the one on that `side`."""
        if self.points:
            return self._segment_at(mw, side)[0]
        return _horner([power * c for power, c in enumerate(self.coefficients)][1:], mw)

    def curvature(self, mw: Any) -> Any:
        return _horner([power * (power - 1) * c for power, c in enumerate(self.coefficients)][2:], mw)

    def least_curvature(self, low: float, high: float) -> float:
        """The least second derivative between two outputs: minus infinity at a concave kink."""
        if self.points:
            excess = max(slope * x + intercept - y for slope, intercept in self.segments for x, y in self.points)
            return 0.0 if excess <= _CONVEXITY_TOLERANCE * max(abs(y) for _, y in self.points) else -np.inf
        if self.is_quadratic:
            return 2 * self.coefficients[2]
        turning = np.polynomial.Polynomial(self.coefficients).deriv(3).trim().roots().real
        return float(np.min(self.curvature(np.clip([-1e9, 1e9, *turning], low, high))))

    def scaled(self, factor: float) -> "Curve":
        if self.points:
            return Curve(points=tuple((mw, value * factor) for mw, value in self.points))
        return polynomial([factor * c for c in self.coefficients])

    def _segment_at(self, mw: Any, side: Any) -> Any:
        kinks = [x for x, _ in self.points[1:-1]]
        return np.array(self.segments).T[:, np.searchsorted(kinks, mw, side=side)]


def polynomial(coefficients: list[float]) -> Curve:
    """The curve with these coefficients, constant first."""
    named = dict(zip(("constant", "linear", "quadratic", "cubic"), coefficients, strict=False))
    return Curve(**named, higher_powers=tuple(coefficients[4:]))  # type: ignore[arg-type]


def _horner(coefficients: Any, x: Any) -> Any:
    total = 0.0 * x
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total
