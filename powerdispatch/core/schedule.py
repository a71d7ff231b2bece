"""An operating point as arrays: what models and classical methods both hand over to be tabulated."""

from dataclasses import dataclass, field
from typing import Any

from powerdispatch.core.part import Array


@dataclass(frozen=True)
class NetworkState:
    """Arrays run over periods, then over buses, units, branches or DC lines. None means as the case gives it."""

    vm_pu: Array
    va_deg: Array
    q_mvar: Array | None = None
    price: Array | None = None
    price_mvar: Array | None = None
    tap: Array | None = None
    shift_deg: Array | None = None
    dc_mw: Array | None = None
    dc_from_mvar: Array | None = None
    dc_to_mvar: Array | None = None


@dataclass(frozen=True)
class AreaState:
    """Arrays run over periods, then over ties or areas. The two flows are what is sent."""

    forward_mw: Array
    reverse_mw: Array
    price: Array | None = None


@dataclass(frozen=True)
class Schedule:
    p_mw: Array  # by period and unit, in the order of `case.units`
    price: Array | None = None  # by period, per MWh
    network: NetworkState | None = None
    areas: AreaState | None = None
    iterations: list[dict[str, Any]] = field(default_factory=list)
