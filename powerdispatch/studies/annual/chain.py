"""A plan from the top down: each level is solved within what the one above hands it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
import pandas as pd

from powerdispatch.checks.commitment import commitment_cost, commitment_in
from powerdispatch.checks.handovers import handovers
from powerdispatch.checks.reading import matrix, period_column, schedule_in, unit_matrix
from powerdispatch.checks.reservoir import by_month
from powerdispatch.core.case import Case
from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.derived.plan_levels import Month, PlannedYear, net_of_water
from powerdispatch.core.errors import InfeasibleError, NoAnswerError
from powerdispatch.core.part import Array
from powerdispatch.core.result import Result
from powerdispatch.core.schedule import AreaState, Schedule
from powerdispatch.studies import reservoir
from powerdispatch.studies.committing.tables import commitment_tables

Tables = dict[str, pd.DataFrame]
_COST_NOTE = "The cost is the year's, before commitment; the table of levels has the others."


class Planner(Protocol):
    """How the levels below the year are solved: by models, or by classical methods."""

    def month(self, case: MonthlyCase) -> Result: ...

    def week(self, case: Case, guess: Array, weeks_left: int) -> Result:
        """`guess` holds volumes by period and reservoir, on straight lines between those of the month's days."""

    def dispatch(self, case: Case, on: Array) -> Result: ...


def plan_below(year: PlannedYear, planned: Result, planner: Planner) -> Result:
    """From the year's result, the month by days, each of its weeks in turn, and the dispatch of the chosen day."""
    month = Month(year, by_month(year, planned.tables, "volume"))
    days = reservoir.prepare(month.by_days)
    with _naming("The month", "the levels of the year"):
        by_days = planner.month(days)
    weeks = _weeks(month, by_month(days, by_days.tables, "volume"), planner)
    by_steps = _joined([week.tables for week in weeks])
    on, p_mw = commitment_in(month.by_steps, by_steps), unit_matrix(month.by_steps, by_steps, "p_mw")
    day = month.day(on, p_mw)
    with _naming("The dispatch", "the units and programmes of the week"):
        dispatched = _dispatch(day, on[month.day_steps], p_mw[month.day_steps], planner)

    tables = dict(dispatched.tables) | _prefixed("year", _counted_from(month.plan.from_month, planned.tables))
    tables |= _prefixed("month", _in_days(by_days.tables)) | _prefixed("week", by_steps)
    results = {"year": planned, "month": by_days, **{f"week {n}": w for n, w in enumerate(weeks, 1)}}
    results["dispatch"] = dispatched
    summary = {"levels": _levels(results), "handovers": handovers(month, day, tables)}
    return _overall(results).replace(tables=summary | tables)


def _weeks(month: Month, day_volumes: Array, planner: Planner) -> list[Result]:
    case, weeks = month.by_steps, []
    on, p_mw = np.empty((0, len(case.thermal)), dtype=bool), np.empty((0, len(case.units)))
    times, known = np.arange(1, case.periods + 1) / month.steps, np.vstack([month.ends[0], day_volumes])
    guess = np.column_stack([np.interp(times, np.arange(month.days + 1), volumes) for volumes in known.T])
    for number in range(len(month.week_ends)):
        week = month.week(number, day_volumes, on, p_mw)
        with _naming(f"Week {number + 1} (periods count from its start)", "the levels of the month"):
            result = planner.week(week, guess[len(on) : len(on) + week.periods], len(month.week_ends) - number)
        weeks.append(result)
        on = np.vstack([on, commitment_in(week, result.tables)])
        p_mw = np.vstack([p_mw, unit_matrix(week, result.tables, "p_mw")])
    return weeks


def _dispatch(day: Case, on: Array, programme: Array, planner: Planner) -> Result:
    rest = net_of_water(day, programme)
    result = planner.dispatch(rest, on)
    added = {name: table for name, table in result.tables.items() if name == "constraints"}
    tables = with_water_back(day, rest, result.tables, programme) | added
    return result.replace(tables=tables, cost=commitment_cost(rest, tables))


def with_water_back(case: Case, rest: Case, solved: Mapping[str, pd.DataFrame], programme: Array) -> Tables:
    """The tables of a case, from those of what was left of it net of the water, and the water's outputs."""
    schedule, p_mw, areas = schedule_in(rest, solved), programme.copy(), None
    p_mw[:, [case.unit_names.index(name) for name in rest.unit_names]] = schedule.p_mw
    if schedule.areas:
        prices = matrix(rest, solved, "area_periods", "price", "name", [area.name for area in case.area])
        areas = AreaState(schedule.areas.forward_mw, schedule.areas.reverse_mw, prices)
    whole = Schedule(p_mw, period_column(rest, solved, "price"), areas=areas)
    return commitment_tables(case, whole, commitment_in(rest, solved))


@contextmanager
def _naming(level: str, handed: str) -> Iterator[None]:
    try:
        yield
    except InfeasibleError as error:
        raise InfeasibleError(f"{level} cannot follow {handed}. {error}") from None
    except NoAnswerError as error:
        raise NoAnswerError(f"{level} has no answer. {error}") from None


def _joined(weeks: list[Mapping[str, pd.DataFrame]]) -> Tables:
    """Periods count on through the month."""
    parts: dict[str, list[pd.DataFrame]] = {}
    before = 0
    for number, tables in enumerate(weeks, 1):
        for name, table in tables.items():
            if name not in ("water", "iterations"):
                shifted = {"period": table["period"] + before} if "period" in table else {}
                parts.setdefault(name, []).append(table.assign(**shifted, week=number))
        before += len(tables["periods"])
    return {name: pd.concat([t for t in each if len(t)] or each, ignore_index=True) for name, each in parts.items()}


def _counted_from(first: int, tables: Mapping[str, pd.DataFrame]) -> Tables:
    return {name: t.assign(month=t["month"] + first - 1) if "month" in t else t for name, t in tables.items()}


def _in_days(tables: Mapping[str, pd.DataFrame]) -> Tables:
    return {"days" if name == "months" else name: t.rename(columns={"month": "day"}) for name, t in tables.items()}


def _prefixed(level: str, tables: Tables) -> Tables:
    return {f"{level}_{name}": table for name, table in tables.items()}


def _levels(results: dict[str, Result]) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for level, result in results.items():
        hours, gap = result.tables["periods"]["hours"], np.nan if result.gap is None else result.gap
        rows.append((level, len(hours), float(hours.sum()), result.cost, gap, result.status, result.optimality))
    return pd.DataFrame(rows, columns=["level", "periods", "hours", "cost", "gap", "status", "optimality"])


def _overall(results: dict[str, Result]) -> Result:
    """Each level may be at its own optimum, and the chain as a whole still is not."""
    stops = [f"In the {level}: {result.message}" for level, result in results.items() if result.status == "stopped"]
    message = " ".join([*stops, _COST_NOTE]).replace("In the week", "In week")
    return Result(
        status="stopped" if stops else "solved", optimality="approximate", cost=results["year"].cost, message=message
    )
