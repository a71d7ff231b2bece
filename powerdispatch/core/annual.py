"""The sections of the annual studies: load blocks, uncertain inflows and the plan."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from powerdispatch.core.part import Name, NonNegative, Number, Part, Positive, Series
from powerdispatch.core.river import unknown_reservoir
from powerdispatch.core.validation.consistency import periods_agree, repeated_names

if TYPE_CHECKING:
    from powerdispatch.core.case import Case

HOURS_PER_DAY, DAYS_PER_WEEK = 24, 7
_SUM_TOLERANCE = 1e-6

Count = Annotated[int, Field(strict=True, ge=1)]
CountFromZero = Annotated[int, Field(strict=True, ge=0)]


class LoadBlock(Part):
    """For this fraction of each month's hours, demand is `demand_factor` times the month's `demand_mw`."""

    name: Name
    hours_fraction: Series
    demand_factor: Series

    def faults(self) -> Iterator[str]:
        if np.min(self.hours_fraction) <= 0:
            yield "hours_fraction must be above 0"
        if np.min(self.demand_factor) < 0:
            yield "demand_factor must not be negative"


class InflowScenarios(Part):
    """One row for each scenario or historical year, with the inflow per hour of each month."""

    reservoir: Name
    scenarios: Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1)]


class Uncertainty(Part):
    """Each month draws one scenario for all reservoirs at once, whatever the months before drew."""

    inflow: Annotated[tuple[InflowScenarios, ...], Field(min_length=1)]
    probabilities: tuple[Positive, ...] = ()
    known_months: CountFromZero = 0
    shortfall_price: Positive | None = None
    seed: CountFromZero = 0
    simulations: Annotated[int, Field(strict=True, ge=2)] = 500
    max_iterations: Count = 1000
    stop_at_bound: Number | None = None

    def faults(self) -> Iterator[str]:
        first = self.inflow[0]
        count = len(first.scenarios)
        for other in self.inflow:
            if len(other.scenarios) != count:
                yield f"{other.reservoir} has {len(other.scenarios)} scenarios, and {first.reservoir} has {count}"
        if self.probabilities and len(self.probabilities) != count:
            yield f"probabilities has {len(self.probabilities)} values, and there are {count} scenarios"
        if self.probabilities and abs(sum(self.probabilities) - 1) > _SUM_TOLERANCE:
            yield f"probabilities add up to {sum(self.probabilities):.8g}, not 1"


class MeasuredVolume(Part):
    reservoir: Name
    volume: NonNegative


class Plan(Part):
    """The month and the day to plan in detail, and the month from which the year is planned."""

    month: Count
    day: Count = 1
    day_shape: Annotated[tuple[NonNegative, ...], Field(min_length=1)] = (1.0,)
    week_shape: tuple[NonNegative, ...] = (1.0,) * DAYS_PER_WEEK
    dispatch_demand_mw: tuple[NonNegative, ...] = ()
    week_gap: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0.01
    from_month: Count = 1
    measured: tuple[MeasuredVolume, ...] = ()

    def faults(self) -> Iterator[str]:
        if len(self.week_shape) != DAYS_PER_WEEK:
            yield f"week_shape has {len(self.week_shape)} values, and a week has {DAYS_PER_WEEK} days"
        yield from (f"{key} is zero throughout" for key in ("day_shape", "week_shape") if not any(getattr(self, key)))
        if len(self.dispatch_demand_mw) % len(self.day_shape):
            steps = f"the {len(self.day_shape)} steps of day_shape"
            yield f"dispatch_demand_mw has {len(self.dispatch_demand_mw)} values, which is no multiple of {steps}"
        if self.month < self.from_month:
            yield f"month ({self.month}) is before from_month ({self.from_month})"


def annual_faults(case: "Case") -> Iterator[str]:
    """Faults between the annual sections and the rest of a case."""
    if case.load_block:
        yield from _block_faults(case)
    if case.uncertainty:
        yield from _uncertainty_faults(case, case.uncertainty)
    if case.plan:
        yield from _plan_faults(case, case.plan)


def _block_faults(case: "Case") -> Iterator[str]:
    yield from repeated_names("load blocks", (block.name for block in case.load_block))
    if periods_agree(case):
        total = np.sum([case.series(block.hours_fraction) for block in case.load_block], axis=0)
        for t in np.flatnonzero(np.abs(total - 1) > _SUM_TOLERANCE)[:1]:
            yield f"load_block: hours_fraction adds up to {total[t]:.8g} in month {t + 1}, not 1"


def _uncertainty_faults(case: "Case", uncertainty: Uncertainty) -> Iterator[str]:
    yield from _reservoir_faults(case, "uncertainty.inflow", [entry.reservoir for entry in uncertainty.inflow])
    if uncertainty.known_months > case.periods:
        yield f"uncertainty.known_months is {uncertainty.known_months}, and the case has {case.periods} months"
    without_inflow = {lake.name for lake in case.reservoir if "inflow" not in lake.model_fields_set}
    for entry in uncertainty.inflow:
        place = f"uncertainty.inflow of {entry.reservoir}"
        odd = [(number, len(row)) for number, row in enumerate(entry.scenarios, 1) if len(row) != case.periods]
        for number, length in odd[:1]:
            yield f"{place}: scenario {number} has {length} values, and the case has {case.periods} months"
        if uncertainty.known_months and entry.reservoir in without_inflow:
            yield f"{place}: the known months take the reservoir's own inflow, which is missing"


def _plan_faults(case: "Case", plan: Plan) -> Iterator[str]:
    measured = {entry.reservoir: entry.volume for entry in plan.measured}
    yield from _reservoir_faults(case, "plan.measured", [entry.reservoir for entry in plan.measured])
    for lake in case.reservoir:
        if plan.from_month > 1 and lake.name not in measured:
            yield f"plan.measured: planning from month {plan.from_month} needs the volume of {lake.name} at its start"
        if lake.max_volume is not None and measured.get(lake.name, 0.0) > np.max(lake.max_volume):
            yield f"plan.measured: the volume of {lake.name} ({measured[lake.name]:g}) is above its max_volume"
    if plan.month > case.periods:
        yield f"plan.month is {plan.month}, and the case has {case.periods} months"
    elif periods_agree(case):
        days = case.hours[plan.month - 1] / HOURS_PER_DAY
        if days != round(days):
            yield f"period_hours: month {plan.month} lasts {days:.6g} days; the plan needs a whole number"
        elif plan.day > days:
            yield f"plan.day is {plan.day}, and month {plan.month} has {days:g} days"


def _reservoir_faults(case: "Case", place: str, names: list[str]) -> Iterator[str]:
    known = [lake.name for lake in case.reservoir]
    for name in names:
        if name not in known:
            yield f"{place}: {unknown_reservoir(name, known)}"
    for name, count in Counter(names).items():
        if count > 1:
            yield f"{place}: reservoir {name} is given {count} times"
