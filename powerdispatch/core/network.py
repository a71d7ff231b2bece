"""The equipment of a network that is in service, as read-only columns. Absent limits are infinite."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from os import PathLike
from typing import Any, Self

import numpy as np
from pydantic_core import core_schema

from powerdispatch.core.curve import Curve
from powerdispatch.core.part import Array

PQ, PV, REFERENCE = 1, 2, 3


class _Columns:
    """Arrays of one length, one entry for each piece of equipment."""

    def __post_init__(self) -> None:
        for name, column in self._columns().items():
            frozen = np.array(column)
            frozen.setflags(write=False)
            object.__setattr__(self, name, frozen)

    def _columns(self) -> dict[str, Array]:
        return {column.name: getattr(self, column.name) for column in fields(self)}  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.number)  # type: ignore[attr-defined]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(column, getattr(other, name)) for name, column in self._columns().items()
        )

    def replace(self, **changes: Any) -> Self:
        return type(self)(**self._columns() | changes)

    def select(self, rows: Array) -> Self:
        return type(self)(**{name: column[rows] for name, column in self._columns().items()})


@dataclass(frozen=True, eq=False)
class Buses(_Columns):
    number: Array
    kind: Array  # PQ, PV or REFERENCE
    load_mw: Array
    load_mvar: Array
    shunt_mw: Array  # drawn at 1 pu
    shunt_mvar: Array  # injected at 1 pu
    area: Array
    vm_pu: Array
    va_deg: Array
    base_kv: Array
    min_pu: Array
    max_pu: Array


@dataclass(frozen=True, eq=False)
class Branches(_Columns):
    """Pi sections behind an ideal transformer on the from side."""

    number: Array  # the row in the file, from 1
    from_bus: Array
    to_bus: Array
    r_pu: Array
    x_pu: Array
    b_pu: Array  # total charging
    max_mva: Array
    tap: Array  # 1 for a line
    shift_deg: Array
    min_angle_deg: Array
    max_angle_deg: Array


@dataclass(frozen=True, eq=False)
class DcLines(_Columns):
    """Each takes P at its from bus and delivers P - (loss_mw + loss_fraction * P). Reactive power is injected."""

    number: Array
    from_bus: Array
    to_bus: Array
    min_mw: Array
    max_mw: Array
    loss_mw: Array
    loss_fraction: Array
    from_min_mvar: Array
    from_max_mvar: Array
    to_min_mvar: Array
    to_max_mvar: Array
    setpoint_mw: Array
    from_setpoint_pu: Array
    to_setpoint_pu: Array

    @classmethod
    def none(cls) -> "DcLines":
        return cls(*(np.zeros(0, dtype=int) for _ in fields(cls)))


@dataclass(frozen=True, eq=False)
class PeriodLoads(_Columns):
    """Loads by period and bus, where they do not all follow one demand curve."""

    mw: Array
    mvar: Array

    def __len__(self) -> int:
        return len(self.mw)


@dataclass(frozen=True)
class Network:
    """Buses and what joins them. Its generators are the case's units, each with a `bus`."""

    base_mva: float
    buses: Buses
    branches: Branches
    dc_lines: DcLines = field(default_factory=DcLines.none)
    dc_line_costs: tuple[Curve, ...] = ()  # none, or one for each DC line
    period_loads: PeriodLoads | None = None
    # The tables as read, equipment out of service included, so that the network can be written back whole.
    source: Any = field(default=None, compare=False, repr=False)

    @staticmethod
    def written_as() -> Any:
        """The part that holds the keys of `[network]`."""
        from powerdispatch.core.network_keys import NetworkKeys

        return NetworkKeys

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(cls._from_value)

    @classmethod
    def _from_value(cls, value: Any) -> "Network":
        if isinstance(value, str | PathLike):
            raise ValueError(f'only a case file can name a network file; in code, start from load("{value}")')
        return value if isinstance(value, cls) else cls.written_as().model_validate(value).built()

    def replace(self, **changes: Any) -> "Network":
        return replace(self, **changes)

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.buses.number)

    def positions(self, bus_numbers: Any) -> Array:
        """Where these buses stand in `buses`."""
        return self._order[np.searchsorted(self.buses.number, np.asarray(bus_numbers, dtype=int), sorter=self._order)]

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The positions of each branch's from and to bus."""
        return self.positions(self.branches.from_bus), self.positions(self.branches.to_bus)

    @cached_property
    def island(self) -> Array:
        """For each bus, the number (from 0) of the set of buses that branches join it to."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        size = len(self.buses)
        links = coo_array((np.ones(len(self.branches)), self.ends), shape=(size, size))
        return connected_components(links, directed=False)[1]

    @cached_property
    def references(self) -> Array:
        """Positions of the buses whose angle is fixed. An island with none marked takes its first PV bus."""
        marked = np.flatnonzero(self.buses.kind == REFERENCE)
        best_first = np.argsort(-self.buses.kind, kind="stable")
        _, first_of_island = np.unique(self.island[best_first], return_index=True)
        return np.union1d(marked, best_first[first_of_island])

    def branch_name(self, position: int) -> str:
        """`2-7`, with the branch's number where others run beside it."""
        branches = self.branches
        start, end = branches.from_bus[position], branches.to_bus[position]
        parallel = np.count_nonzero((branches.from_bus == start) & (branches.to_bus == end)) > 1
        return f"{start}-{end}" + (f" (number {branches.number[position]})" if parallel else "")
