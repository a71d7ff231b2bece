"""The `[network]` section: a network written out bus by bus and branch by branch."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from powerdispatch.core.curve import Curve
from powerdispatch.core.network import PQ, PV, REFERENCE, Branches, Buses, DcLines, Network, PeriodLoads
from powerdispatch.core.part import Array, NonNegative, Number, Part, Positive, Series, spread
from powerdispatch.core.validation.limits import MAX_UNIT_PERIODS

WholeNumber = Annotated[int, Field(strict=True, ge=0, lt=2**53)]
_KINDS = {"pq": PQ, "pv": PV, "reference": REFERENCE}


class Bus(Part):
    number: WholeNumber
    kind: Literal["pq", "pv", "reference"] = "pq"
    load_mw: Series = 0.0
    load_mvar: Series = 0.0
    shunt_mw: Number = 0.0
    shunt_mvar: Number = 0.0
    area: WholeNumber = 1
    vm_pu: Positive = 1.0
    va_deg: Number = 0.0
    base_kv: NonNegative = 0.0
    min_pu: NonNegative = 0.9
    max_pu: Positive = 1.1

    def faults(self) -> Iterator[str]:
        yield from self.reversed_limits(("min_pu", "max_pu"))


class Link(Part):
    from_bus: WholeNumber
    to_bus: WholeNumber
    in_service: bool = True

    def faults(self) -> Iterator[str]:
        if self.from_bus == self.to_bus:
            yield f"both ends are at bus {self.from_bus}"


class Branch(Link):
    r_pu: Number = 0.0
    x_pu: Number
    b_pu: Number = 0.0
    max_mva: Positive | None = None
    tap: Positive = 1.0
    shift_deg: Number = 0.0
    min_angle_deg: Number | None = None
    max_angle_deg: Number | None = None

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.reversed_limits(("min_angle_deg", "max_angle_deg"))
        if self.r_pu == 0 == self.x_pu:
            yield "r_pu and x_pu are both 0; merge its buses or give it a reactance"


class DcLine(Link):
    min_mw: Number = 0.0
    max_mw: Number | None = None
    loss_mw: NonNegative = 0.0
    loss_fraction: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0.0
    from_min_mvar: Number = 0.0
    from_max_mvar: Number = 0.0
    to_min_mvar: Number = 0.0
    to_max_mvar: Number = 0.0
    setpoint_mw: Number = 0.0
    from_setpoint_pu: Positive = 1.0
    to_setpoint_pu: Positive = 1.0
    cost: Curve | None = None

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.reversed_limits(
            ("min_mw", "max_mw"), ("from_min_mvar", "from_max_mvar"), ("to_min_mvar", "to_max_mvar")
        )


class NetworkKeys(Part):
    base_mva: Positive = 100.0
    bus: Annotated[tuple[Bus, ...], Field(min_length=1)]
    branch: tuple[Branch, ...] = ()
    dc_line: tuple[DcLine, ...] = ()

    def faults(self) -> Iterator[str]:
        numbers = Counter(bus.number for bus in self.bus)
        yield from (f"{count} buses have the number {number}" for number, count in numbers.items() if count > 1)
        for key in ("branch", "dc_line"):
            for row, link in enumerate(getattr(self, key), 1):
                yield from (f"{key} {row}: unknown bus {e}" for e in (link.from_bus, link.to_bus) if e not in numbers)
        lengths = list(self._load_lengths().items())
        for place, length in lengths:
            if length != lengths[0][1]:
                yield f"{place} has {length} values, and {lengths[0][0]} has {lengths[0][1]}"
        if lengths and lengths[0][1] * len(self.bus) > MAX_UNIT_PERIODS:
            yield f"{len(self.bus)} buses times {lengths[0][1]} periods is above the limit of {MAX_UNIT_PERIODS}"

    def _load_lengths(self) -> dict[str, int]:
        loads = ((bus.number, key, getattr(bus, key)) for bus in self.bus for key in ("load_mw", "load_mvar"))
        return {f"{key} of bus {number}": len(load) for number, key, load in loads if isinstance(load, tuple)}

    def built(self) -> Network:
        periods = max(self._load_lengths().values(), default=0)
        mw = np.column_stack([spread(bus.load_mw, periods or 1) for bus in self.bus])
        mvar = np.column_stack([spread(bus.load_mvar, periods or 1) for bus in self.bus])
        kinds = [_KINDS[bus.kind] for bus in self.bus]
        lines = [line for line in self.dc_line if line.in_service]
        return Network(
            base_mva=self.base_mva,
            buses=_columns(Buses, self.bus, kind=kinds, load_mw=mw[0], load_mvar=mvar[0]),
            branches=_in_service(Branches, self.branch),
            dc_lines=_in_service(DcLines, self.dc_line),
            dc_line_costs=tuple(line.cost or Curve() for line in lines) if any(line.cost for line in lines) else (),
            period_loads=PeriodLoads(mw, mvar) if periods else None,
        )


def _in_service(table: Any, links: Sequence[Link]) -> Any:
    used = np.array([link.in_service for link in links], dtype=bool)
    return _columns(table, links, number=np.arange(1, len(links) + 1)).select(used)


def _columns(table: Any, rows: Sequence[Part], **given: Any) -> Any:
    return table(**given, **{key.name: _column(rows, key.name) for key in fields(table) if key.name not in given})


def _column(rows: Sequence[Part], key: str) -> Array:
    no_limit = -math.inf if key.startswith("min") else math.inf
    values = [no_limit if (value := getattr(row, key)) is None else value for row in rows]
    return np.array(values, dtype=int if key in ("number", "area", "from_bus", "to_bus") else float)
