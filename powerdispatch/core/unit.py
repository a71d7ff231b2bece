"""What every source or sink of power has: a name, a place, and a range of output."""

import math
from collections.abc import Iterator
from typing import Any

from powerdispatch.core.curve import Curve
from powerdispatch.core.part import Array, Name, Number, Part, Positive


class CapabilityLine(Part):
    """One side of a machine's capability chart: mw * P + mvar * Q <= limit."""

    mw: Number
    mvar: Number
    limit: Number


class Unit(Part):
    """Its output is what it injects: negative when it pumps, sells or consumes."""

    name: Name
    area: Name | None = None
    initial_guess_mw: Number | None = None

    bus: int | None = None
    min_mvar: Number | None = None
    max_mvar: Number | None = None
    max_mva: Positive | None = None
    mvar_per_mw: Number | None = None
    capability: tuple[CapabilityLine, ...] = ()
    mvar_cost: Curve | None = None
    setpoint_mw: Number | None = None
    setpoint_mvar: Number | None = None
    setpoint_pu: Positive | None = None

    def faults(self) -> Iterator[str]:
        yield from self.reversed_limits(("min_mvar", "max_mvar"))

    def output_range(self, periods: int) -> tuple[Array, Array]:
        """The least and the greatest output in each period, infinite where there is no limit."""
        raise NotImplementedError

    def cost_per_hour(self, mw: Any) -> Any:
        """The true running cost at outputs whose last axis runs over the periods."""
        return 0.0 * mw

    @property
    def mvar_range(self) -> tuple[float, float]:
        return (
            -math.inf if self.min_mvar is None else self.min_mvar,
            math.inf if self.max_mvar is None else self.max_mvar,
        )
