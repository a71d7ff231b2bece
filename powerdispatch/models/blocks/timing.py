"""A thermal unit's rules, which are in hours, in terms of periods of any lengths. Periods count from 1."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.derived.switching import period_starts
from powerdispatch.core.thermal import HOURS_MARGIN, Thermal

Caps = list[tuple[int, float]]  # (period of a start or a stop, the most that the unit then gives in another)
Cuts = list[tuple[int, float]]  # (period of a start or a stop, the MW that it takes off a limit)


@dataclass(frozen=True)
class Timing:
    unit: Thermal
    max_mw: float
    begins: list[float]  # hours from the beginning of the horizon, by period; place 0 is unused
    hours: list[float]

    @property
    def periods(self) -> range:
        return range(1, len(self.begins))

    def within(self, hours: float, t: int) -> range:
        """Period t, and the earlier ones that began less than so many hours before it."""
        return range(min(bisect_right(self.begins, self.begins[t] - hours + HOURS_MARGIN, 1), t), t + 1)

    def too_soon(self, start: int, stop: int) -> bool:
        """Whether the minimum up time rules out a start in one period together with a stop in a later one."""
        return self.begins[stop] - self.begins[start] < self.unit.min_up_hours - HOURS_MARGIN

    def held_by_history(self) -> range:
        minimum = self.unit.min_up_hours if self.unit.was_on else self.unit.min_down_hours
        return range(1, bisect_left(self.begins, minimum - self.unit.hours_before - HOURS_MARGIN, 1))

    def warm_starts(self, t: int) -> Iterator[tuple[int, float]]:
        """(period of a stop, what it saves on a cold start in period t). Period 0 is the stop before the horizon."""
        unit = self.unit
        if len(unit.startup) < 2:
            return
        cold = unit.startup[-1]
        stops = [(s, self.begins[t] - self.begins[s]) for s in self.within(cold.after_hours_off, t)[:-1]]
        for stop, off in stops if unit.was_on else [(0, self.begins[t] + unit.hours_before), *stops]:
            if off >= unit.min_down_hours - HOURS_MARGIN and (saving := cold.cost - unit.start_cost(off)) > 0:
                yield stop, saving

    @cached_property
    def _after_starts(self) -> dict[int, Caps]:
        """For each period, the caps from starts so recent that the unit must still be on, the latest first."""
        caps: dict[int, Caps] = {t: [] for t in self.periods}
        for start in reversed(self.periods):
            cap = self.unit.start_limit_mw(self.hours[start])
            for t in self.periods[start - 1 :]:
                cap += self.unit.ramp_rates[0] * self.hours[t] if t > start else 0.0
                if cap >= self.max_mw or (t > start and not self.too_soon(start, t)):
                    break
                caps[t].append((start, cap))
        return caps

    @cached_property
    def _before_stops(self) -> dict[int, Caps]:
        """Likewise from stops so near that the unit must already be on, the nearest first."""
        caps: dict[int, Caps] = {t: [] for t in self.periods}
        for stop in self.periods:
            cap = self.unit.stop_limit_mw(self.hours[stop])
            for t in range(stop - 1, 0, -1):
                cap += self.unit.ramp_rates[1] * self.hours[t + 1] if t + 1 < stop else 0.0
                if cap >= self.max_mw or (t + 1 < stop and not self.too_soon(t + 1, stop)):
                    break
                caps[t].append((stop, cap))
        return caps

    def cuts(self, t: int, low: float, high: float, with_reserve: bool = False) -> list[tuple[Cuts, Cuts]]:
        """What starts and stops take off the band of output from `low` to `high`: one row, or two.

        Reserve is only limited by a stop in the very next period, as the unit could otherwise ramp down later.
        """
        starts = [(s, high - max(cap, low)) for s, cap in self._after_starts[t] if cap < high]
        stops = [(s, high - max(cap, low)) for s, cap in self._before_stops[t] if cap < high]
        if with_reserve:
            stops = [(s, cut) for s, cut in stops if s == t + 1]
        if not starts or not stops or self.too_soon(starts[-1][0], stops[-1][0]):
            return [(starts, stops)]
        # A start and a stop that can both happen take off only the greater of their two cuts.
        rest_of_stops = [(j, _excess(cut, [c for i, c in starts if not self.too_soon(i, j)])) for j, cut in stops]
        rest_of_starts = [(i, _excess(cut, [c for j, c in stops if not self.too_soon(i, j)])) for i, cut in starts]
        return [(starts, rest_of_stops), (rest_of_starts, stops)]


def _excess(cut: float, others: list[float]) -> float:
    return max(cut - max(others, default=0.0), 0.0)


def timings(case: Case) -> dict[str, Timing]:
    begins, hours = [-np.inf, *period_starts(case).tolist()], [np.inf, *case.hours.tolist()]
    ample = 2 * greatest_call(case)
    return {
        unit.name: Timing(unit, max(ample, unit.min_mw) if unit.max_mw is None else unit.max_mw, begins, hours)
        for unit in case.thermal
    }


def greatest_call(case: Case) -> float:
    """The most that demand, reserve, sales and pumps ever ask for. Twice this stands in for a missing `max_mw`."""
    demand = np.abs(case.bus_loads[0]).sum(axis=1) if case.network else np.abs(case.demand)
    taken = np.maximum(-case.output_range[0], 0).sum(axis=1)
    return float(np.max((1 + case.reserve_fraction) * demand + case.series(case.reserve_mw) + taken, initial=1.0))
