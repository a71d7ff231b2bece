"""A unit's range of output, cut into the pieces on which its cost is smooth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from powerdispatch.core.curve import Curve
from powerdispatch.core.thermal import Fuel, Thermal

_HAIR_MW = 1e-9


@dataclass(frozen=True)
class Piece:
    """From `low` to `high` the cost is curve(P) + amplitude * sin(rad_per_mw * (P - valve_mw)): at most one arch."""

    low: float
    high: float
    curve: Curve
    amplitude: float = 0.0
    rad_per_mw: float = 0.0
    valve_mw: float = 0.0
    fuel: int = 1

    def phase(self, mw: float) -> float:
        return self.rad_per_mw * (mw - self.valve_mw)

    def ripple(self, mw: float) -> float:
        return self.amplitude * math.sin(self.phase(mw))

    def value(self, mw: float) -> float:
        return self.curve.value(mw) + self.ripple(mw)

    def slope(self, mw: float) -> float:
        return self.curve.slope(mw) + self.amplitude * self.rad_per_mw * math.cos(self.phase(mw))


def is_non_convex(unit: Thermal) -> bool:
    return bool(unit.valve_point or unit.prohibited_mw or unit.fuels)


def allowed_ranges(unit: Thermal, low: float, high: float) -> Iterator[tuple[float, float]]:
    """What the prohibited zones leave between two outputs. A zone's edges are allowed, so a range may be one point."""
    for start, end in sorted(unit.prohibited_mw):
        if low <= min(start, high):
            yield low, min(start, high)
        low = max(low, end)
    if low <= high:
        yield low, high


def pieces_of(unit: Thermal, low: float, high: float) -> list[Piece]:
    """In order of output, between two finite outputs."""
    fuels = unit.fuels or (Fuel(up_to_mw=high, cost=unit.cost_curve, valve_point=unit.valve_point),)
    starts = [unit.min_mw, *(fuel.up_to_mw for fuel in fuels[:-1])]
    edges = pairwise([-math.inf, *starts[1:], math.inf])
    pieces = []
    for number, (fuel, start, (first, last)) in enumerate(zip(fuels, starts, edges, strict=True), 1):
        for least, most in allowed_ranges(unit, max(low, first), min(high, last)):
            # Where two fuels meet the unit burns the cheaper, so the dearer stops a hair short.
            least += _HAIR_MW * (least == first and _is_undercut(unit, fuel, start, least))
            most -= _HAIR_MW * (most == last and _is_undercut(unit, fuel, start, most))
            if least <= most:
                cuts = [least, *_kinks(fuel, start, least, most), most]
                pieces += [_piece(fuel, number, start, *ends) for ends in pairwise(cuts)]
    return pieces


def _is_undercut(unit: Thermal, fuel: Fuel, start: float, mw: float) -> bool:
    return not math.isclose(_piece(fuel, 0, start, mw, mw).value(mw), unit.cost_per_hour(mw), rel_tol=1e-12)


def _kinks(fuel: Fuel, start: float, low: float, high: float) -> list[float]:
    kinks = {mw for mw, _ in fuel.cost.points}
    if fuel.valve_point and fuel.valve_point.amplitude:
        width = math.pi / fuel.valve_point.rad_per_mw
        valves = range(math.floor((low - start) / width), math.ceil((high - start) / width) + 1)
        kinks |= {start + valve * width for valve in valves}
    return sorted(mw for mw in kinks if low + _HAIR_MW < mw < high - _HAIR_MW)


def _piece(fuel: Fuel, number: int, start: float, low: float, high: float) -> Piece:
    curve, middle = fuel.cost, (low + high) / 2
    if curve.points:
        slope = float(curve.slope(middle))
        curve = Curve(constant=float(curve.value(middle)) - slope * middle, linear=slope)
    if not fuel.valve_point or not fuel.valve_point.amplitude:
        return Piece(low, high, curve, fuel=number)
    width = math.pi / fuel.valve_point.rad_per_mw
    valve_mw = start + math.floor((middle - start) / width) * width
    return Piece(low, high, curve, fuel.valve_point.amplitude, fuel.valve_point.rad_per_mw, valve_mw, number)
