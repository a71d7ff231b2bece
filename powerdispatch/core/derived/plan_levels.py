"""The case of each level of a plan, from the whole case and from what the level above hands down."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import InstanceOf

from powerdispatch.core.annual import DAYS_PER_WEEK, HOURS_PER_DAY, Plan
from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.derived.linear_form import COST_CHORDS, most_absorbed, with_cost_points
from powerdispatch.core.derived.months import MonthlyCase, demand_keys, keys_at, without
from powerdispatch.core.derived.switching import reserve_required
from powerdispatch.core.derived.turbines import Turbine
from powerdispatch.core.hydro import Reservoir
from powerdispatch.core.part import Array
from powerdispatch.core.thermal import Thermal

_LOSSES = ("evaporation", "seepage")


@dataclass(frozen=True)
class Stated:
    """The case as the user gave it. It is wrapped so that its series do not count among those of the year."""

    case: Case
    plan: Plan


class PlannedYear(MonthlyCase):
    """The top level of a plan, from `from_month` on."""

    stated: InstanceOf[Stated]


def remaining_year(case: Case, plan: Plan) -> Case:
    """From the measured volumes to the targets of the whole year."""
    keys: dict[str, Any] = keys_at(case, np.arange(plan.from_month - 1, case.periods)) | {"plan": None}
    keys.setdefault("period_labels", [str(month) for month in range(plan.from_month, case.periods + 1)])
    measured = {entry.reservoir: entry.volume for entry in plan.measured}

    def as_measured(lake: Reservoir) -> Reservoir:
        is_cyclic = lake.final_volume in (None, "initial") and lake.min_final_volume is None
        final = lake.initial_volume if is_cyclic else lake.final_volume
        return lake.replace(initial_volume=measured.get(lake.name, lake.initial_volume), final_volume=final)

    return free_to_stop(Case(**keys | {"reservoir": list(map(as_measured, keys.get("reservoir", ())))}))


def free_to_stop(case: Case) -> Case:
    """Above the level of commitment, a unit that may stop gives any mean output by running part of the time."""
    most_mw = most_absorbed(case)
    return case.replace(thermal=[_convex_envelope(unit, most_mw) for unit in case.thermal])


def _convex_envelope(unit: Thermal, most_mw: float) -> Thermal:
    curve, top = unit.cost_curve, max(most_mw, unit.min_mw) if unit.max_mw is None else unit.max_mw
    if unit.must_run or unit.min_mw < 0 or top <= 0 or (unit.min_mw == 0 and curve.value(0.0) <= 0):
        return unit
    knots = [mw for mw, _ in curve.points] if curve.points else np.linspace(unit.min_mw, top, COST_CHORDS + 1)
    outputs = np.unique(np.clip([unit.min_mw, *knots, top], unit.min_mw, top))
    outputs = outputs[outputs > 0]
    outputs = outputs[np.argmin(curve.value(outputs) / outputs) :]
    return with_cost_points(unit.replace(min_mw=0.0), [0.0, *outputs.tolist()], [0.0, *curve.value(outputs).tolist()])


@dataclass(frozen=True)
class Month:
    """The chosen month, with the demand, inflows, end volumes, heads and losses that it has in the year.

    Heads and losses stay at the year's figures. Reckoned afresh, they could put the year's volumes out of reach.
    """

    year: PlannedYear
    year_volumes: Array  # by month of the planned year and reservoir

    @property
    def plan(self) -> Plan:
        return self.year.stated.plan

    @property
    def index(self) -> int:
        """In the planned year."""
        return self.plan.month - self.plan.from_month

    @property
    def days(self) -> int:
        return round(self.year.month_hours[self.index] / HOURS_PER_DAY)

    @property
    def steps(self) -> int:
        """In a day."""
        return len(self.plan.day_shape)

    @property
    def week_ends(self) -> list[int]:
        """The last day of each week, counted from 1. The last week may be short."""
        return [*range(DAYS_PER_WEEK, self.days, DAYS_PER_WEEK), self.days]

    @property
    def ends(self) -> Array:
        """The volumes at the start and at the end of the month, by reservoir."""
        first = [lake.initial_volume for lake in self.year.reservoir]
        return np.vstack([first, self.year_volumes])[self.index : self.index + 2]

    @cached_property
    def by_days(self) -> Case:
        """The month as the reservoir study sees it: each day is a period, and its steps are the load blocks."""
        shape, days = np.array(self.plan.day_shape), np.arange(1, self.days + 1)
        blocks = [
            {"name": time, "hours_fraction": 1 / self.steps, "demand_factor": factor}
            for time, factor in zip(_times(self.steps), (shape / shape.mean()).tolist(), strict=True)
        ]
        keys = self._keys(self._day_factors, HOURS_PER_DAY) | {"period_labels": [f"day {day}" for day in days]}
        return free_to_stop(Case(**keys, load_block=blocks if self.steps > 1 else ()))

    @cached_property
    def by_steps(self) -> Case:
        """The month as the commitment study sees it, step after step."""
        shape = np.array(self.plan.day_shape)
        keys = self._keys(np.outer(self._day_factors, shape / shape.mean()).ravel(), HOURS_PER_DAY / self.steps)
        labels = [f"day {day} {time}" for day in range(1, self.days + 1) for time in _times(self.steps)]
        return Case(**keys | {"period_labels": labels})

    def week(self, number: int, day_volumes: Array, on: Array, p_mw: Array) -> Case:
        """Counted from 0, between the volumes of the month by days, after what the weeks before have done."""
        month, first, last = self.by_steps, number * DAYS_PER_WEEK, self.week_ends[number]
        keys = keys_at(month, np.arange(first * self.steps, last * self.steps))
        starts, ends = np.vstack([self.ends[0], day_volumes])[[first, last]]
        keys["reservoir"] = [_between(*lake) for lake in zip(keys["reservoir"], starts, ends, strict=True)]
        if last < self.days:
            keys["pumped_storage"] = [without(plant, "final_mwh") for plant in month.pumped_storage]
        return Case(**keys | {"thermal": after_running(month, on, p_mw)})

    @cached_property
    def day_steps(self) -> Array:
        """For each period of the dispatch, the step of the month that it falls in."""
        parts = len(self.plan.dispatch_demand_mw) // self.steps or 1
        return (self.plan.day - 1) * self.steps + np.repeat(np.arange(self.steps), parts)

    def day(self, on: Array, p_mw: Array) -> Case:
        """With the demand as measured, and the exchanges as programmed. The reserve is now there to be used."""
        month, steps = self.by_steps, self.day_steps
        keys: dict[str, Any] = keys_at(month, steps)
        keys |= {"period_hours": [HOURS_PER_DAY / len(steps)] * len(steps)}
        keys |= {"reserve_mw": 0.0, "reserve_fraction": 0.0}
        keys["period_labels"] = [f"day {self.plan.day} {time}" for time in _times(len(steps))]
        if measured := self.plan.dispatch_demand_mw:
            keys |= _demand_totalling(month, steps, np.array(measured))
        programmes = (np.abs(p_mw[steps, month.unit_names.index(contract.name)]) for contract in month.contract)
        contracts = zip(keys.get("contract", ()), programmes, strict=True)
        keys["contract"] = [contract.replace(min_mw=mw, max_mw=mw) for contract, mw in contracts]
        return Case(**keys | {"thermal": after_running(month, on[: steps[0]], p_mw[: steps[0]])})

    @property
    def _day_factors(self) -> Array:
        factors = np.resize(self.plan.week_shape, self.days)
        return factors / factors.mean() if factors.any() else np.ones(self.days)

    def _keys(self, factors: Array, hours: float) -> dict[str, Any]:
        year, stated = self.year, self.year.stated.case
        keys = keys_at(stated, np.full(len(factors), self.plan.month - 1))
        keys = {key: value for key, value in keys.items() if key not in ("plan", "load_block", "discount_rate")}
        if year.area:
            demands = zip(stated.area, year.monthly_mean(year.area_demand)[self.index], strict=True)
            keys["area"] = [area.replace(demand_mw=mw * factors) for area, mw in demands]
        else:
            keys["demand_mw"] = year.monthly_mean(year.demand)[self.index] * factors
        lakes = [self._reservoir(k, lake) for k, lake in enumerate(stated.reservoir)]
        by_name = {lake.name: (lake, self._levels(k)[year.month_ends[self.index]]) for k, lake in enumerate(lakes)}
        plants = [(unit, *by_name[unit.reservoir]) for unit in keys.get("hydro", ())]
        hydro = [Turbine(unit, lake).at_level(float(level)) for unit, lake, level in plants]
        return keys | {"reservoir": lakes, "hydro": hydro, "period_hours": [hours] * len(factors)}

    def _levels(self, k: int) -> Array:
        """Of a reservoir, in each period of the year."""
        return self.year.reservoir[k].levels(np.repeat(self.year_volumes[:, k], self.year.blocks))

    def _reservoir(self, k: int, lake: Reservoir) -> Reservoir:
        year, planned, t = self.year, self.year.reservoir[k], self.year.month_ends[self.index]
        losses = planned.losses(self._levels(k))
        rates = {key: Curve(constant=float(loss[t])) for key, loss in zip(_LOSSES, losses, strict=True) if loss[t]}
        low, high = (float(limit[t]) for limit in planned.volume_range(year.periods))
        start, end = self.ends[:, k].tolist()
        limits = {"min_volume": min(low, start), "max_volume": max(high, start) if math.isfinite(high) else None}
        keys = without(lake, *_LOSSES, "evaporation_factor", "min_final_volume").given() | rates | limits
        inflow = float(year.monthly_mean(year.series(planned.inflow))[self.index])
        return Reservoir(**keys | {"inflow": inflow, "initial_volume": start, "final_volume": min(max(end, low), high)})


def after_running(case: Case, on: Array, p_mw: Array) -> list[Thermal]:
    """The thermal units with the history that they have after the first periods of a case, which may be none."""
    if not len(on):
        return list(case.thermal)
    units = []
    for k, unit in enumerate(case.thermal):
        runs = bool(on[-1, k])
        since = np.flatnonzero(on[:, k] != runs).max(initial=-1) + 1
        hours = case.hours[since : len(on)].sum() + (unit.hours_before if not since and runs == unit.was_on else 0.0)
        lasted = {"hours_on" if runs else "hours_off": float(hours)} if math.isfinite(hours) else {}
        previous = float(np.clip(p_mw[-1, k], *(limit[0, k] for limit in case.output_range))) if runs else 0.0
        units.append(Thermal(**without(unit, "hours_on", "hours_off").given() | lasted | {"previous_mw": previous}))
    return units


def programmed(case: Case) -> list[int]:
    """The positions among the units of those that store water."""
    return [case.unit_names.index(unit.name) for unit in (*case.hydro, *case.pumped_storage)]


def net_of_water(case: Case, p_mw: Array) -> Case:
    """What is left to the other units, of demand and reserve, once those that store water give these outputs."""
    given = np.zeros(p_mw.shape)
    given[:, programmed(case)] = p_mw[:, programmed(case)]
    hydro = slice(len(case.thermal), len(case.thermal) + len(case.hydro))
    room = np.nan_to_num(case.output_range[1][:, hydro] - p_mw[:, hydro], posinf=0.0).sum(axis=1)
    keys: dict[str, Any] = {"reserve_mw": np.maximum(reserve_required(case) - room, 0.0), "reserve_fraction": 0.0}
    if case.area:
        inside = given @ np.array([[unit.area == area.name for area in case.area] for unit in case.units])
        keys["area"] = [a.replace(demand_mw=mw) for a, mw in zip(case.area, (case.area_demand - inside).T, strict=True)]
    else:
        keys["demand_mw"] = case.demand - given.sum(axis=1)
    tops = (case.output_range[1][:, case.unit_names.index(tier.name)] for tier in case.unserved)
    tiers = [tier.replace(max_mw=top, max_fraction=1.0) for tier, top in zip(case.unserved, tops, strict=True)]
    return case.replace(hydro=(), reservoir=(), pumped_storage=(), unserved=tiers, **keys)


def _between(lake: Reservoir, start: float, end: float) -> Reservoir:
    limits = lake.min_volume, math.inf if lake.max_volume is None else lake.max_volume
    return lake.replace(initial_volume=float(np.clip(start, *limits)), final_volume=float(np.clip(end, *limits)))


def _demand_totalling(month: Case, steps: Array, total_mw: Array) -> dict[str, Any]:
    """Areas keep their shares."""
    if not month.area:
        return {"demand_mw": total_mw}
    peak = np.full(len(steps), np.argmax(month.demand))
    return demand_keys(month, peak, total_mw / (month.demand.max() or 1.0))


def _times(steps: int) -> list[str]:
    minutes = (round(step * HOURS_PER_DAY * 60 / steps) for step in range(steps))
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
