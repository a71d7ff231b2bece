"""A case whose periods are the load blocks of its months, and cases cut from the periods of another."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from powerdispatch.core.case import HOURS_PER_YEAR, Case
from powerdispatch.core.hydro import Reservoir
from powerdispatch.core.part import Array, Part, PerPeriod
from powerdispatch.core.validation.consistency import case_faults

AnyPart = TypeVar("AnyPart", bound=Part)


class MonthlyReservoir(Reservoir):
    """The blocks of a month come in no order, so they share its level, and limits hold at its end alone."""

    blocks: int = 1

    def level_span(self, t: int) -> tuple[int, int]:
        before = (t - 1) // self.blocks * self.blocks
        return before + 1, before + self.blocks

    def levels(self, volumes: Array) -> Array:
        return np.repeat(super().levels(volumes[self.blocks - 1 :: self.blocks]), self.blocks)

    def volume_range(self, periods: int) -> tuple[Array, Array]:
        low, high = super().volume_range(periods)
        ends_month = np.arange(1, periods + 1) % self.blocks == 0
        return np.where(ends_month, low, -np.inf), np.where(ends_month, high, np.inf)


class MonthlyCase(Case):
    """One period for each load block of each month. Without load blocks, the periods are the months."""

    def faults(self) -> Iterator[str]:
        # The annual sections still count in months, and were checked in the case that this one was made from.
        return case_faults(self)

    @property
    def blocks(self) -> int:
        return len(self.load_block) or 1

    @property
    def months(self) -> int:
        return self.periods // self.blocks

    @cached_property
    def month_ends(self) -> Array:
        """The position of each month's last period."""
        return np.arange(self.blocks - 1, self.periods, self.blocks)

    @cached_property
    def month_hours(self) -> Array:
        return self.by_month(self.hours).sum(axis=1)

    @cached_property
    def weights(self) -> Array:
        """Every block is discounted from the start of its month."""
        years_before = (np.cumsum(self.month_hours) - self.month_hours) / HOURS_PER_YEAR
        return self.hours / np.repeat((1 + self.discount_rate) ** years_before, self.blocks)

    def by_month(self, values: Array) -> Array:
        """Splits the first axis into months and blocks."""
        return values.reshape(self.months, self.blocks, *values.shape[1:])

    def monthly_mean(self, values: Array) -> Array:
        """Over the hours of each month, for an array whose first axis runs over the periods."""
        shares = self.by_month(self.hours) / self.month_hours[:, None]
        return np.einsum("mb,mb...->m...", shares, self.by_month(values))


def in_blocks(case: Case) -> MonthlyCase:
    """Splits each period of a case into its load blocks."""
    if isinstance(case, MonthlyCase):
        return case
    count = len(case.load_block) or 1
    keys = keys_at(case, np.repeat(np.arange(case.periods), count))
    keys["reservoir"] = [MonthlyReservoir(**lake.given(), blocks=count) for lake in keys.get("reservoir", ())]
    if case.load_block:
        fractions = np.column_stack([case.series(block.hours_fraction) for block in case.load_block])
        factors = np.column_stack([case.series(block.demand_factor) for block in case.load_block])
        months = case.period_labels or [str(month) for month in range(1, case.periods + 1)]
        keys["period_hours"] = (case.hours[:, None] * fractions / fractions.sum(axis=1, keepdims=True)).ravel()
        keys["period_labels"] = [f"{month} {block.name}" for month in months for block in case.load_block]
        keys |= demand_keys(case, np.repeat(np.arange(case.periods), count), factors.ravel())
    return MonthlyCase(**keys)


def keys_at(case: Case, periods: Array) -> dict[str, Any]:
    """The keys of a case with each series read at these positions, which may repeat."""
    keys = {key: _at(value, periods) for key, value in case.given().items()}
    if case.period_labels:
        keys["period_labels"] = [case.period_labels[t] for t in periods]
    return keys | {"period_hours": case.hours[periods]}


def demand_keys(case: Case, periods: Array, factors: Array) -> dict[str, Any]:
    """The keys that set the demand at these positions, times a factor for each."""
    if not case.area:
        return {"demand_mw": case.demand[periods] * factors}
    demands = case.area_demand[periods].T * factors
    return {"area": [area.replace(demand_mw=mw) for area, mw in zip(case.area, demands, strict=True)]}


def without(part: AnyPart, *keys: str) -> AnyPart:
    """A copy with these keys at their defaults."""
    return type(part)(**{key: value for key, value in part.given().items() if key not in keys})


def _at(value: Any, periods: Array) -> Any:
    if isinstance(value, PerPeriod):
        return PerPeriod(np.array(value)[periods].tolist())
    if isinstance(value, tuple) and value and isinstance(value[0], Part):
        return tuple(_at(item, periods) for item in value)
    if isinstance(value, Part):
        series = {key: item for key, item in value.given().items() if isinstance(item, PerPeriod)}
        return value.replace(**{key: _at(item, periods) for key, item in series.items()}) if series else value
    return value
