"""Hydro units, reservoirs and pumped storage. Water is in any one unit, and flows are per hour."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from powerdispatch.core.curve import Curve
from powerdispatch.core.part import Array, Name, NonNegative, Number, Part, Series, spread
from powerdispatch.core.unit import Unit

if TYPE_CHECKING:
    from powerdispatch.core.case import Case


class Hydro(Unit):
    min_mw: Number = 0.0
    max_mw: Number | None = None
    discharge: Curve | None = None
    water_volume: NonNegative | None = None
    reservoir: Name | None = None

    def output_range(self, periods: int) -> tuple[Array, Array]:
        return spread(self.min_mw, periods), spread(self.max_mw, periods, math.inf)


class Reservoir(Part):
    name: Name
    inflow: Series = 0.0


class PumpedStorage(Unit):
    pass


def water_faults(case: "Case") -> Iterator[str]:
    """Faults between the water's parts of a case."""
    return iter(())
