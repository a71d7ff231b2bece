"""Straight lines that lie under a function of one variable, and that can be made to touch it anywhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from powerdispatch.core.derived.pieces import Piece

Line = tuple[float, float]  # the slope, and the value at zero

_FIRST_TANGENTS = 7
_FIRST_CHORDS_PER_ARCH = 3
_NARROWEST = 1e-7


@dataclass
class Segment:
    """A stretch of one smooth piece. Tangents lie under what is convex in it, and a chord under what is concave."""

    piece: Piece
    low: float
    high: float
    touches: list[float] = field(default_factory=list)

    @cached_property
    def _least_curvature(self) -> float:
        return self.piece.curve.least_curvature(self.low, self.high)

    @cached_property
    def is_convex(self) -> bool:
        piece = self.piece
        if not piece.amplitude:
            return self._least_curvature >= 0
        crest = min(max(math.pi / 2, piece.phase(self.low)), piece.phase(self.high))
        return self._least_curvature >= piece.amplitude * piece.rad_per_mw**2 * math.sin(crest)

    def lines(self) -> list[Line]:
        """None at all under a concave function with no end."""
        piece, low, high = self.piece, self.low, self.high
        if high - low < _NARROWEST:
            return [(0.0, min(piece.value(low), piece.value(high)))]
        if self.is_convex:
            is_straight = not piece.amplitude and not any(piece.curve.coefficients[2:])
            points = self._first_touches()[:1] if is_straight else [*self._first_touches(), *self.touches]
            return [_through(x, piece.value(x), piece.slope(x)) for x in points]
        if math.isinf(high - low):
            return []
        slope = (piece.value(high) - piece.value(low)) / (high - low)
        # A parabola plus an arch is convex, then concave, then convex: if it leaves and meets its chord from above,
        # it is above it throughout.
        if piece.curve.is_quadratic and (self._least_curvature <= 0 or piece.slope(low) >= slope >= piece.slope(high)):
            return [_through(low, piece.value(low), slope)]
        return [self._tangent_plus_chord(x) for x in (low, (low + high) / 2, high)]

    def _first_touches(self) -> list[float]:
        ends = [end for end in (self.low, self.high) if math.isfinite(end)]
        return np.linspace(self.low, self.high, _FIRST_TANGENTS).tolist() if len(ends) == 2 else ends or [0.0]

    def _tangent_plus_chord(self, x: float) -> Line:
        """The polynomial is made convex by a parabola, which is taken off again with the ripple."""
        piece, low, high, bend = self.piece, self.low, self.high, min(self._least_curvature, 0.0) / 2
        left, right = (piece.ripple(end) + bend * end**2 for end in (low, high))
        chord = _through(low, left, (right - left) / (high - low))
        tangent = _through(x, piece.curve.value(x) - bend * x**2, piece.curve.slope(x) - 2 * bend * x)
        return chord[0] + tangent[0], chord[1] + tangent[1]

    def shortfall(self, x: float) -> float:
        return self.piece.value(x) - max((slope * x + start for slope, start in self.lines()), default=-math.inf)

    def cut(self, points: Sequence[float]) -> list["Segment"]:
        ends = [self.low, *points, self.high]
        return [Segment(self.piece, ends[k], ends[k + 1], list(self.touches)) for k in range(len(ends) - 1)]


class Envelope:
    """Segments in rising order. Identical units share one, so what is learnt about one serves them all."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.segments: list[Segment] = []
        values = [abs(piece.value(end)) for piece in pieces for end in (piece.low, piece.high) if math.isfinite(end)]
        # The unit in which a solver should count its values, whatever the currency.
        self.size = max(values, default=0.0) / 1000 or 1.0
        for piece in pieces:
            whole = Segment(piece, piece.low, piece.high)
            arches = (
                0 if whole.is_convex or not piece.amplitude else (piece.high - piece.low) * piece.rad_per_mw / np.pi
            )
            count = round(arches * _FIRST_CHORDS_PER_ARCH)
            self.segments += whole.cut([piece.low + k * (piece.high - piece.low) / count for k in range(1, count)])

    def position(self, x: float) -> int:
        """Of the segment that holds `x`, or is nearest; where several are within rounding of it, the cheapest."""
        distances = [max(segment.low - x, x - segment.high, 0.0) for segment in self.segments]
        near = [k for k, distance in enumerate(distances) if distance <= min(distances) + 1e-6]
        return min(near, key=lambda k: (round(self.segments[k].piece.value(x) / self.size, 4), distances[k]))

    def refine(self, x: float, tolerance: float, may_cut: bool = True) -> bool:
        """Make the lines touch the function at `x`, if they are further below it than `tolerance`."""
        for k, segment in enumerate(self.segments):
            if not segment.low + _NARROWEST < x < segment.high - _NARROWEST or segment.shortfall(x) <= tolerance:
                continue
            if segment.is_convex:
                segment.touches.append(x)
                return True
            if may_cut and math.isfinite(segment.high - segment.low):
                self.segments[k : k + 1] = segment.cut([x])
                return True
        return False


def _through(x: float, y: float, slope: float) -> Line:
    return slope, y - slope * x
