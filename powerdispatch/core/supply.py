"""Supply that burns no fuel and stores no water, at a price per MWh that may change from period to period."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from powerdispatch.core.part import Array, Series, spread
from powerdispatch.core.unit import Unit


class Supply(Unit):
    min_mw: Series = 0.0
    max_mw: Series | None = None
    price: Series = 0.0

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.reversed_limits(("min_mw", "max_mw"))
        if np.min(self.min_mw) < 0:
            yield "min_mw must not be negative"

    def output_range(self, periods: int) -> tuple[Array, Array]:
        return spread(self.min_mw, periods), spread(self.max_mw, periods, math.inf)

    def cost_per_hour(self, mw: Any) -> Any:
        return np.asarray(self.price) * mw

    @property
    def mvar_range(self) -> tuple[float, float]:
        """Unlike a synchronous machine, it gives no reactive power unless it is said to."""
        if (self.min_mvar, self.max_mvar, self.max_mva, self.mvar_per_mw) == (None,) * 4:
            return 0.0, 0.0
        return super().mvar_range


class Renewable(Supply):
    """A run-of-river, wind or solar plant: `max_mw` is what nature offers, and the rest is curtailed."""

    max_mw: Series


class Contract(Supply):
    """A purchase from a neighbour, or a sale to one, of between `min_mw` and `max_mw`."""

    kind: Literal["purchase", "sale"] = "purchase"
    max_mw: Series
    price: Series

    def output_range(self, periods: int) -> tuple[Array, Array]:
        low, high = super().output_range(periods)
        return (low, high) if self.kind == "purchase" else (0.0 - high, 0.0 - low)


class Unserved(Supply):
    """A tier of demand that may go unmet, up to `max_mw` or to a fraction of the demand of its area."""

    price: Series
    max_fraction: Annotated[float, Field(strict=True, ge=0, le=1)] = 1.0
