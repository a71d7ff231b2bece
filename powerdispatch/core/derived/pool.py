"""All the areas as one case, from which the joint model is built."""

import re
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import InstanceOf

from powerdispatch.core.areas import Tie
from powerdispatch.core.case import UNIT_KINDS, Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.derived.interconnection import own_loads, terminals, units_in, with_loads
from powerdispatch.core.network import REFERENCE, Branches, Buses, DcLines, Network, PeriodLoads
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import NetworkState, Schedule
from powerdispatch.core.unit import Unit

_NO_REACTIVE_POWER = {"min_mvar": 0.0, "max_mvar": 0.0, "max_mva": None, "mvar_per_mw": None, "mvar_cost": None}


@dataclass(frozen=True, eq=False)
class Pool:
    """Where any area has a network, all are merged into one network whose ties are DC lines.

    Bus 5 of the second area becomes bus 205, or 2005 where numbers are larger; so do branches and DC lines. A plain
    fleet is one bus, 200. Tie k is the DC lines 2k - 1, forward, and 2k, in reverse.
    """

    case: Case

    @property
    def is_merged(self) -> bool:
        return any(area.network for area in self.case.area)

    @cached_property
    def networks(self) -> list[Network]:
        return [area.network or _single_bus() for area in self.case.area]

    @cached_property
    def stride(self) -> int:
        numbers = [part.number for n in self.networks for part in (n.buses, n.branches, n.dc_lines)]
        return 10 ** len(str(int(np.concatenate([*numbers, [10, 2 * len(self.case.tie)]]).max())))

    def offset(self, name: str | None) -> int:
        return self.stride * (1 + [area.name for area in self.case.area].index(name or ""))

    def as_one_case(self) -> "PooledCase":
        case = self.case
        shared: dict[str, Any] = {"pool": self, "name": case.name, "period_hours": case.hours}
        if not self.is_merged:
            units = {kind: getattr(case, kind) for kind in UNIT_KINDS}
            return PooledCase(area=case.area, tie=case.tie, **units, **shared)
        by_kind = units_in(case, [area.name for area in case.area], range(case.periods))
        units = {kind: tuple(map(self._placed, units)) for kind, units in by_kind.items()}
        return PooledCase(network=self._merged_network(), **units, **shared)

    def _placed(self, unit: Unit) -> Unit:
        if next(area for area in self.case.area if area.name == unit.area).network:
            return unit.replace(area=None, bus=self.offset(unit.area) + (unit.bus or 0))
        return unit.replace(area=None, bus=self.offset(unit.area), capability=(), **_NO_REACTIVE_POWER)

    def _merged_network(self) -> Network:
        case = self.case
        base = next(area.network.base_mva for area in case.area if area.network)
        parts = [_renumbered(n, self.offset(a.name), base) for a, n in zip(case.area, self.networks, strict=True)]
        ties = [self._tie_lines(k, tie) for k, tie in enumerate(case.tie)]
        costs = [curve for n in parts for curve in n.dc_line_costs or [Curve()] * len(n.dc_lines)]
        costs += [Curve(linear=tie.cost_per_mwh) for tie in case.tie for _ in range(2)]
        loads = zip(*(own_loads(case, area) for area in case.area), strict=True)
        return Network(
            base,
            _stacked([n.buses for n in parts]),
            _stacked([n.branches for n in parts]),
            _stacked([*(n.dc_lines for n in parts), *ties]),
            tuple(costs),
            PeriodLoads(*map(np.hstack, loads)),
        )

    def _tie_lines(self, k: int, tie: Tie) -> DcLines:
        has_network = {area.name: area.network is not None for area in self.case.area}
        ends = [(tie.from_area, tie.from_bus), (tie.to_area, tie.to_bus)]
        buses = np.array([self.offset(name) + (bus if bus and has_network[name] else 0) for name, bus in ends])
        forward, reverse = tie.limits_mw
        # With nothing to lose or pay, two lines could circulate any amount; one line then carries both ways.
        low, high = ([-reverse, 0.0], [forward, 0.0]) if tie.is_free else ([0.0, 0.0], [forward, reverse])
        given = {"number": [2 * k + 1, 2 * k + 2], "from_bus": buses, "to_bus": buses[::-1], "min_mw": low}
        given |= {"max_mw": high, "loss_fraction": [tie.loss_fraction] * 2}
        given |= {"from_setpoint_pu": [1.0, 1.0], "to_setpoint_pu": [1.0, 1.0]}
        return DcLines(**{column.name: np.array(given.get(column.name, [0.0, 0.0])) for column in fields(DcLines)})

    def spans(self, part: str) -> list[slice]:
        """Where each area's `buses` or `dc_lines` stand in the merged network."""
        ends = np.cumsum([len(getattr(network, part)) for network in self.networks]).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def split(self, schedule: Schedule) -> "JointSchedule":
        """A schedule of the one case, as each area sees it."""
        case = self.case
        if schedule.areas:
            tie_mw = schedule.areas.forward_mw - schedule.areas.reverse_mw
        else:
            assert schedule.network is not None and schedule.network.dc_mw is not None
            sent = schedule.network.dc_mw[:, self.spans("dc_lines")[-1].stop :]
            tie_mw = sent[:, ::2] - sent[:, 1::2]
        areas = [self._area_schedule(schedule, k) for k in range(len(case.area))]
        return JointSchedule(case, tie_mw, areas, schedule.iterations)

    def _area_schedule(self, schedule: Schedule, position: int) -> Schedule:
        area = self.case.area[position]
        units = np.array([unit.area == area.name for unit in self.case.units])
        p_mw, state = schedule.p_mw[:, units], schedule.network
        if state is None:
            assert schedule.areas is not None
            return Schedule(p_mw, _columns(schedule.areas.price, position))
        buses, lines = self.spans("buses")[position], self.spans("dc_lines")[position]
        if area.network is None:
            return Schedule(p_mw, _columns(state.price, buses.start))
        own = {name: _columns(getattr(state, name), buses) for name in ("vm_pu", "va_deg", "price", "price_mvar")}
        own |= {name: _columns(getattr(state, name), lines) for name in ("dc_mw", "dc_from_mvar", "dc_to_mvar")}
        return Schedule(p_mw, network=NetworkState(q_mvar=_columns(state.q_mvar, units), **own))

    def in_own_words(self, message: str) -> str:
        """A message about the merged network, with the areas' own numbers."""
        if not self.is_merged:
            return message

        def own_name(match: re.Match[str]) -> str:
            kind, numbers = match[1], [int(number) for number in re.findall(r"\d+", match[2])]
            if kind == "DC line" and numbers[0] < self.stride:
                return f"tie {(numbers[0] + 1) // 2}"
            if not 1 <= numbers[0] // self.stride <= len(self.case.area):
                return match[0]
            area = self.case.area[numbers[0] // self.stride - 1]
            own = re.sub(r"\d+", lambda number: str(int(number[0]) % self.stride), match[2])
            return f"{kind} {own} of area {area.name}" if area.network else f"area {area.name}"

        return re.sub(r"\b(bus|branch|DC line) (\d+(?:-\d+)?(?: \(number \d+\))?)", own_name, message)


class PooledCase(Case):
    """It remembers the areas that it was made of."""

    pool: InstanceOf[Pool]


@dataclass(frozen=True)
class JointSchedule:
    case: Case
    tie_mw: Array  # by period and tie: what is sent, negative in reverse
    areas: list[Schedule]
    iterations: list[dict[str, Any]] = field(default_factory=list)

    def border_prices(self) -> Array:
        """By period, tie and end."""
        prices = np.full((*self.tie_mw.shape, 2), np.nan)
        for area, schedule in zip(self.case.area, self.areas, strict=True):
            by_bus = schedule.network.price if schedule.network else _columns(schedule.price, None)
            if by_bus is None:
                continue
            for k, end, bus in terminals(self.case, area):
                prices[:, k, end] = by_bus[:, bus]
        return prices


def unpooled(case: Case) -> Case:
    """The case of separate areas, with the loads that a user may have changed in its joint model."""
    if not isinstance(case, PooledCase):
        return case
    pool = case.pool
    if not pool.is_merged:
        return pool.case.replace(area=case.area)
    spans = zip(pool.case.area, pool.spans("buses"), strict=True)
    return pool.case.replace(area=[with_loads(a, *(load[:, span] for load in case.bus_loads)) for a, span in spans])


def _columns(values: Array | None, which: Any) -> Any:
    return None if values is None else values[:, which]


def _single_bus() -> Network:
    given = {"number": 0, "kind": REFERENCE, "area": 1, "vm_pu": 1.0, "min_pu": 1.0, "max_pu": 1.0}
    buses = Buses(**{column.name: np.array([given.get(column.name, 0.0)]) for column in fields(Buses)})
    return Network(100.0, buses, Branches(*(np.zeros(0, dtype=int) for _ in fields(Branches))))


def _renumbered(network: Network, offset: int, base_mva: float) -> Network:
    def shifted(links: Any) -> Any:
        return links.replace(**{key: getattr(links, key) + offset for key in ("number", "from_bus", "to_bus")})

    ratio, old = base_mva / network.base_mva, network.branches
    return network.replace(
        buses=network.buses.replace(number=network.buses.number + offset),
        branches=shifted(old).replace(r_pu=old.r_pu * ratio, x_pu=old.x_pu * ratio, b_pu=old.b_pu / ratio),
        dc_lines=shifted(network.dc_lines),
    )


def _stacked(tables: list[Any]) -> Any:
    names = [column.name for column in fields(tables[0])]
    return type(tables[0])(**{name: np.concatenate([getattr(table, name) for table in tables]) for name in names})
