"""Thermal units: their limits, costs and operating rules."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from powerdispatch.core.curve import Curve
from powerdispatch.core.part import Array, LowerLimit, NonNegative, Number, Part, Positive, spread
from powerdispatch.core.unit import Unit

# Sums of period lengths such as 1/6 h fall a hair short of whole hours.
HOURS_MARGIN = 1e-6


class ValvePoint(Part):
    """Adds |amplitude * sin(rad_per_mw * (min_mw - P))| to the cost."""

    amplitude: NonNegative
    rad_per_mw: Positive


class Fuel(Part):
    """The cost from where the fuel before ends, or from min_mw, to `up_to_mw`."""

    up_to_mw: Number
    cost: Curve
    valve_point: ValvePoint | None = None


class Startup(Part):
    """A start costs the last entry whose `after_hours_off` is reached, or else the first."""

    after_hours_off: NonNegative = 0.0
    cost: NonNegative


class Thermal(Unit):
    min_mw: LowerLimit = 0.0
    max_mw: Number | None = None
    cost: Curve | None = None
    heat_rate: Curve | None = None
    fuel_price: NonNegative | None = None
    emissions: Curve | None = None

    previous_mw: Number | None = None
    ramp_up_mw_per_hour: NonNegative | None = None
    ramp_down_mw_per_hour: NonNegative | None = None

    valve_point: ValvePoint | None = None
    prohibited_mw: tuple[tuple[Number, Number], ...] = ()
    fuels: tuple[Fuel, ...] = ()

    min_up_hours: NonNegative = 0.0
    min_down_hours: NonNegative = 0.0
    hours_on: Positive | None = None
    hours_off: Positive | None = None
    startup: tuple[Startup, ...] = ()
    shutdown_cost: NonNegative = 0.0
    startup_ramp_mw: NonNegative | None = None
    shutdown_ramp_mw: NonNegative | None = None
    must_run: bool = False

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.reversed_limits(("min_mw", "max_mw"))
        if sum((self.cost is not None, self.heat_rate is not None, bool(self.fuels))) > 1:
            yield "give one of cost, heat_rate and fuels, not several"
        if (self.heat_rate is None) != (self.fuel_price is None):
            yield "heat_rate and fuel_price go together"
        if self.min_mw == -math.inf and (self.valve_point or self.fuels):
            yield "valve_point and fuels are measured from min_mw, which must then be finite"
        for low, high in self.prohibited_mw:
            if low >= high:
                yield f"prohibited_mw: the zone [{low:g}, {high:g}] must end above its start"
        if self.fuels:
            ends = [self.min_mw, *(fuel.up_to_mw for fuel in self.fuels)]
            if any(after <= before for before, after in pairwise(ends)):
                yield "fuels: each up_to_mw must be above min_mw and above the one before"
            if self.max_mw is None or ends[-1] < self.max_mw:
                yield "fuels: the last up_to_mw must reach max_mw"
            if self.valve_point:
                yield "with fuels, give valve_point for each fuel"
        if self.hours_on is not None and self.hours_off is not None:
            yield "give hours_on or hours_off, not both"
        for key, limit, verb in (
            ("startup_ramp_mw", self.startup_ramp_mw, "start"),
            ("shutdown_ramp_mw", self.shutdown_ramp_mw, "stop"),
        ):
            if limit is not None and limit < self.min_mw:
                yield f"{key} ({limit:g}) is below min_mw ({self.min_mw:g}), so the unit could never {verb}"
        if self.hours_off is not None and self.previous_mw:
            yield f"previous_mw is {self.previous_mw:g}, and hours_off says that the unit was off"
        if any(after.after_hours_off <= before.after_hours_off for before, after in pairwise(self.startup)):
            yield "startup: after_hours_off must increase"

    def output_range(self, periods: int) -> tuple[Array, Array]:
        return spread(self.min_mw, periods), spread(self.max_mw, periods, math.inf)

    @property
    def was_on(self) -> bool:
        """Before the horizon. Without a history it was, unless its previous output says otherwise."""
        if self.hours_on is None and self.hours_off is None:
            return self.previous_mw != 0 or self.min_mw <= 0
        return self.hours_on is not None

    @property
    def hours_before(self) -> float:
        """How long it had been on, or off, when the horizon began."""
        return self.hours_on or self.hours_off or math.inf

    def start_cost(self, hours_off: float) -> float:
        reached = [entry for entry in self.startup if entry.after_hours_off <= hours_off + HOURS_MARGIN]
        return (reached or self.startup[:1])[-1].cost if self.startup else 0.0

    @property
    def ramp_rates(self) -> tuple[float, float]:
        """Up and down, in MW per hour; infinite where there is no limit."""
        up, down = self.ramp_up_mw_per_hour, self.ramp_down_mw_per_hour
        return math.inf if up is None else up, math.inf if down is None else down

    def start_limit_mw(self, hours: Any) -> Any:
        """The most that it gives in the period, of this length, in which it starts."""
        given = self.startup_ramp_mw
        return self.min_mw + self.ramp_rates[0] * hours if given is None else given + 0.0 * hours

    def stop_limit_mw(self, hours: Any) -> Any:
        """The most that it gives just before the period, of this length, in which it is first off."""
        given = self.shutdown_ramp_mw
        return self.min_mw + self.ramp_rates[1] * hours if given is None else given + 0.0 * hours

    @property
    def has_cost(self) -> bool:
        return self.cost is not None or self.heat_rate is not None or bool(self.fuels)

    @cached_property
    def cost_curve(self) -> Curve:
        """Cost per hour, however it was given, without valve points or `fuels`."""
        if self.heat_rate is not None and self.fuel_price is not None:
            return self.heat_rate.scaled(self.fuel_price)
        return self.cost or Curve()

    def cost_per_hour(self, mw: Any) -> Any:
        """The true running cost. Where two fuels meet, the unit burns the cheaper."""
        if not self.fuels:
            return self.cost_curve.value(mw) + _ripple(self.valve_point, self.min_mw, mw)
        cost: Any = np.inf
        start = self.min_mw
        for fuel in self.fuels:
            burns = (mw >= start) | (fuel is self.fuels[0]), (mw <= fuel.up_to_mw) | (fuel is self.fuels[-1])
            its_cost = fuel.cost.value(mw) + _ripple(fuel.valve_point, start, mw)
            cost, start = np.minimum(cost, np.where(burns[0] & burns[1], its_cost, np.inf)), fuel.up_to_mw
        return cost

    def incremental_cost(self, mw: Any) -> Any:
        """The slope of the true running cost; at a kink, to the right."""
        slope = self.cost_curve.slope(mw) + _ripple_slope(self.valve_point, self.min_mw, mw)
        start = self.min_mw
        for fuel in self.fuels:
            its_slope = fuel.cost.slope(mw) + _ripple_slope(fuel.valve_point, start, mw)
            slope, start = np.where((mw >= start) | (fuel is self.fuels[0]), its_slope, slope), fuel.up_to_mw
        return slope


def _ripple_slope(valve_point: ValvePoint | None, start_mw: float, mw: Any) -> Any:
    if valve_point is None:
        return 0.0
    phase = np.mod(valve_point.rad_per_mw * (mw - start_mw), np.pi)
    return valve_point.amplitude * valve_point.rad_per_mw * np.cos(phase)


def _ripple(valve_point: ValvePoint | None, start_mw: float, mw: Any) -> Any:
    if valve_point is None:
        return 0.0
    return np.abs(valve_point.amplitude * np.sin(valve_point.rad_per_mw * (start_mw - mw)))
