"""Hydro units, reservoirs and pumped storage. Water is in any one unit, and flows are per hour."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationError, WrapValidator

from powerdispatch.core.curve import Curve
from powerdispatch.core.part import Array, Name, NonNegative, Number, Part, Positive, Series, spread
from powerdispatch.core.unit import Unit

if TYPE_CHECKING:
    from powerdispatch.core.case import Case


def _as_target(value: Any, validate: Callable[[Any], Any]) -> Any:
    try:
        return validate(value)
    except ValidationError:
        raise ValueError(f'should be a volume of 0 or more, or "initial", found {value!r}') from None


class Output(Part):
    """MW as a quadratic in the flow through the turbines and the volume behind the dam."""

    constant: Number = 0.0
    flow: Number = 0.0
    volume: Number = 0.0
    flow_squared: Number = 0.0
    volume_squared: Number = 0.0
    volume_flow: Number = 0.0

    def faults(self) -> Iterator[str]:
        if not (self.flow or self.flow_squared or self.volume_flow):
            yield "the output must depend on the flow"

    @property
    def depends_on_volume(self) -> bool:
        return bool(self.volume or self.volume_squared or self.volume_flow)

    @property
    def is_linear(self) -> bool:
        return not (self.flow_squared or self.volume_squared or self.volume_flow)

    def value(self, flow: Any, volume: Any) -> Any:
        per_flow = self.flow + self.flow_squared * flow + self.volume_flow * volume
        return self.constant + per_flow * flow + (self.volume + self.volume_squared * volume) * volume


class Hydro(Unit):
    """Either flow = discharge_factor * head_factor(head) * discharge(MW), or MW = output(flow, volume).

    Its water is a `water_volume` for the whole horizon, or comes from a `reservoir`.
    """

    min_mw: Series = 0.0
    max_mw: Series | None = None
    min_flow: NonNegative = 0.0
    max_flow: NonNegative | None = None

    discharge: Curve | None = None
    discharge_factor: Positive = 1.0
    head_factor: Curve | None = None
    output: Output | None = None

    water_volume: NonNegative | None = None
    water_use: Literal["exactly", "at-most"] = "exactly"
    reservoir: Name | None = None

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.reversed_limits(("min_mw", "max_mw"), ("min_flow", "max_flow"))
        yield from _not_polynomials(self, "discharge", "head_factor")
        if np.min(self.min_mw) < 0:
            yield "min_mw must not be negative; a plant that pumps is pumped_storage"
        if (self.discharge is None) == (self.output is None):
            yield "give either discharge (flow as a function of MW) or output (MW as a function of flow and volume)"
        if self.output and (self.head_factor or self.discharge_factor != 1):
            yield "head_factor and discharge_factor go with discharge, not with output"
        if self.water_volume is not None and self.reservoir:
            yield "give water_volume or reservoir, not both"
        if self.water_volume is None and self.water_use != "exactly":
            yield "water_use needs water_volume"
        if self.depends_on_level and not self.reservoir:
            yield f"{'head_factor' if self.head_factor else 'an output that depends on volume'} needs a reservoir"
        if self.discharge and not self.discharge.points:
            top = math.inf if self.max_mw is None else np.max(self.max_mw)
            least, _ = extremes(self.discharge, np.min(self.min_mw), top)
            if not any(self.discharge.coefficients[1:]):
                yield "discharge must depend on the output"
            elif least < -1e-9 * max(map(abs, self.discharge.coefficients)):
                yield "discharge is negative for some output between min_mw and max_mw"

    def output_range(self, periods: int) -> tuple[Array, Array]:
        return spread(self.min_mw, periods), spread(self.max_mw, periods, math.inf)

    @property
    def flow_range(self) -> tuple[float, float]:
        return self.min_flow, math.inf if self.max_flow is None else self.max_flow

    @property
    def depends_on_level(self) -> bool:
        return self.head_factor is not None or (self.output is not None and self.output.depends_on_volume)

    @property
    def is_linear(self) -> bool:
        """Whether its equation between output, flow and volume is."""
        return self.output.is_linear if self.output else is_straight(self.discharge) and not self.head_factor

    def flow_at(self, mw: Any, head: Any = None) -> Any:
        """For a unit with a `discharge` curve."""
        assert self.discharge is not None
        at_head = self.head_factor.value(head) if self.head_factor else 1.0
        return self.discharge_factor * at_head * self.discharge.value(mw)


class Reservoir(Part):
    """Head, output, evaporation and seepage follow the volume at the start, the middle or the end of each period."""

    name: Name
    initial_volume: NonNegative
    min_volume: Series = 0.0
    max_volume: Series | None = None
    final_volume: Annotated[NonNegative | Literal["initial"], WrapValidator(_as_target)] | None = None
    min_final_volume: NonNegative | None = None

    inflow: Series = 0.0
    max_spill: NonNegative | None = None
    spill_cost: NonNegative = 0.0
    downstream: Name | None = None
    delay_hours: NonNegative = 0.0
    previous_release: NonNegative = 0.0

    level_at: Literal["start", "mean", "end"] = "end"
    head: Curve | None = None
    evaporation: Curve | None = None
    evaporation_factor: Series = 1.0
    seepage: Curve | None = None

    def faults(self) -> Iterator[str]:
        yield from self.reversed_limits(("min_volume", "max_volume"))
        yield from _not_polynomials(self, "head", "evaporation", "seepage")
        if np.min(self.min_volume) < 0:
            yield "min_volume must not be negative"
        if self.max_volume is not None and np.ndim(self.max_volume) == 0:
            yield from self.reversed_limits(("initial_volume", "max_volume"))
        floor, ceiling = (np.ravel(math.inf if v is None else v)[-1] for v in (self.min_volume, self.max_volume))
        least, most = self.final_range
        if least > ceiling and self.final_volume != "initial":
            key = "final_volume" if least == most else "min_final_volume"
            yield f"{key} ({least:g}) is above max_volume ({ceiling:g})"
        if most < floor:
            yield f"final_volume ({most:g}) is below min_volume ({floor:g})"
        if self.final_volume is not None and self.min_final_volume is not None:
            yield "give final_volume or min_final_volume, not both"
        if self.delay_hours and not self.downstream:
            yield "delay_hours needs downstream"
        if self.previous_release and not self.delay_hours:
            yield "previous_release is the flow in transit at the start, and needs delay_hours"
        if self.evaporation_factor != 1 and not self.evaporation:
            yield "evaporation_factor needs evaporation"

    @property
    def is_linear(self) -> bool:
        return is_straight(self.evaporation) and is_straight(self.seepage)

    @property
    def end_share(self) -> float:
        """The weight of a period's final volume in its level; the rest is that of its first."""
        return {"start": 0.0, "mean": 0.5, "end": 1.0}[self.level_at]

    @property
    def final_range(self) -> tuple[float, float]:
        """What the targets alone allow."""
        if self.final_volume is not None:
            target = self.initial_volume if self.final_volume == "initial" else self.final_volume
            return target, target
        return self.min_final_volume or 0.0, math.inf

    def volume_range(self, periods: int) -> tuple[Array, Array]:
        """At the end of each period."""
        return spread(self.min_volume, periods), spread(self.max_volume, periods, math.inf)

    def level_span(self, t: int) -> tuple[int, int]:
        """The first and the last of the periods that share the level of period t."""
        return t, t

    def levels(self, volumes: Array) -> Array:
        """From the volumes at the ends of the periods, the volume that counts in each."""
        return self.end_share * volumes + (1 - self.end_share) * np.append(self.initial_volume, volumes[:-1])

    def losses(self, levels: Array) -> tuple[Array, Array]:
        """Evaporation and seepage per hour, at levels whose last axis runs over the periods."""
        evaporation, seepage = ((curve or Curve()).value(levels) for curve in (self.evaporation, self.seepage))
        return np.asarray(self.evaporation_factor) * evaporation, seepage


class PumpedStorage(Unit):
    """Its store is counted in the MWh that it can give back, so the whole round-trip loss falls on pumping."""

    max_mw: NonNegative
    max_pump_mw: NonNegative
    efficiency: Annotated[float, Field(strict=True, gt=0, le=1)]
    min_mwh: NonNegative = 0.0
    max_mwh: NonNegative
    initial_mwh: NonNegative
    final_mwh: NonNegative | None = None

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        for key in ("initial_mwh", "final_mwh"):
            yield from self.reversed_limits(("min_mwh", key), (key, "max_mwh"))

    def output_range(self, periods: int) -> tuple[Array, Array]:
        return spread(0.0 - self.max_pump_mw, periods), spread(self.max_mw, periods)

    @property
    def target_mwh(self) -> float:
        """Unless it is told otherwise, it ends as it began."""
        return self.initial_mwh if self.final_mwh is None else self.final_mwh


@dataclass(frozen=True)
class WaterState:
    """The water's side of a schedule. Arrays run over periods, then over hydro units, reservoirs or pumped plants."""

    flow: Array
    volume: Array  # at the end of the period
    spill: Array
    stored_mwh: Array  # at the end of the period
    budget_value: Array | None = None  # by hydro unit alone: what one more unit of its `water_volume` saves
    water_value: Array | None = None  # what one more unit in the reservoir saves
    stored_value: Array | None = None  # likewise for one more MWh in store


def cost_of_spill(case: "Case", spill: Array) -> float:
    """Over the horizon, for spill per hour by period and reservoir."""
    return float(case.weights @ spill @ np.array([lake.spill_cost for lake in case.reservoir]))


def is_straight(curve: Curve | None) -> bool:
    return curve is None or not any(curve.coefficients[2:])


def extremes(curve: Curve, low: Any, high: Any) -> tuple[Any, Any]:
    """The least and the greatest value of a polynomial between limits, of which `high` may be infinite."""
    low, high = np.broadcast_arrays(np.asarray(low, dtype=float), np.asarray(high, dtype=float))
    polynomial = np.polynomial.Polynomial(curve.coefficients).trim()
    turns = [np.clip(root, low, high) for root in polynomial.deriv().roots().real]
    far = math.copysign(math.inf, polynomial.coef[-1]) if polynomial.degree() else polynomial.coef[0]
    at_top = np.where(np.isfinite(high), curve.value(np.where(np.isfinite(high), high, 0.0)), far)
    values = [curve.value(low), at_top, *map(curve.value, turns)]
    return np.min(values, axis=0), np.max(values, axis=0)


def _not_polynomials(part: Part, *keys: str) -> Iterator[str]:
    for key in keys:
        if (curve := getattr(part, key)) and curve.points:
            yield f"{key} must be smooth: give coefficients, or the points as measured to fit a quadratic"
