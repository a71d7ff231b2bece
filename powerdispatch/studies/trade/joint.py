"""Solves the joint model, and tabulates a joint schedule area by area."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.checks.capacity import screen_operation
from powerdispatch.checks.schedule import require_sound
from powerdispatch.core.areas import Area
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import costs_per_hour
from powerdispatch.core.derived.interconnection import area_case, exports, own_loads, tie_charges
from powerdispatch.core.derived.pool import JointSchedule, Pool, PooledCase, unpooled
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.models.interchange import sent
from powerdispatch.models.readout import case_as_edited, mean_price, operating_cost
from powerdispatch.solvers import Outcome
from powerdispatch.studies.shared.long_table import long_table
from powerdispatch.studies.shared.operation import solve_continuous
from powerdispatch.studies.shared.tables import schedule_tables
from powerdispatch.studies.study import Model, Settings

_NO_FLOW_MW = 1e-5


def solve_joint(model: Model, settings: Settings) -> tuple[Outcome, JointSchedule, bool]:
    """The last value says whether the optimum is that of the model as it stands, with no tie held to one way."""
    pooled = case_as_edited(model)
    assert isinstance(pooled, PooledCase)
    held: list[Any] = []
    with in_own_words(pooled.pool):
        screen_operation(pooled)
        outcome, schedule = solve_continuous(model, pooled, settings)
        least = operating_cost(model)
        try:
            # Where power is worth nothing, the model may burn it by sending it both ways at once. No tie can.
            while outcome.status == "optimal" and (backflows := list(_backflows(model, pooled.pool.case))):
                for variable in backflows:
                    variable.fix(0.0)
                held += backflows
                outcome, schedule = solve_continuous(model, pooled, settings)
        finally:
            for variable in held:
                variable.unfix()
    is_unchanged = operating_cost(model) <= least + 1e-7 * max(abs(least), 1)
    return outcome, Pool(unpooled(pooled)).split(schedule), is_unchanged


def _backflows(model: Model, case: Case) -> Iterator[Any]:
    for k, t in model.tie_mw:
        lesser = min(sent(model, k, t), key=lambda variable: variable.value)
        if not case.tie[k - 1].is_free and not lesser.fixed and lesser.value > _NO_FLOW_MW:
            yield lesser


@contextmanager
def in_own_words(pool: Pool) -> Iterator[None]:
    try:
        yield
    except NoAnswerError as error:
        raise type(error)(pool.in_own_words(str(error))) from None


def areas_of(joint: JointSchedule) -> Iterator[tuple[Area, Case, Schedule]]:
    exported = exports(joint.case, joint.tie_mw)
    for area, schedule in zip(joint.case.area, joint.areas, strict=True):
        yield area, area_case(joint.case, area, exported), schedule


def audited_costs(joint: JointSchedule) -> Array:
    """The cost of each period, ties included, of a schedule that passes the audit in every area."""
    per_hour = tie_charges(joint.case, joint.tie_mw)
    for _, own, schedule in areas_of(joint):
        require_sound(own, schedule)
        per_hour = per_hour + costs_per_hour(own, schedule)
    return per_hour * joint.case.hours


def joint_tables(joint: JointSchedule) -> dict[str, pd.DataFrame]:
    case = joint.case
    parts: dict[str, list[pd.DataFrame]] = {}
    for area, own, schedule in areas_of(joint):
        for name, table in _area_tables(case, area, own, schedule).items():
            parts.setdefault(name, []).append(table)
    tables = {
        name: pd.concat([table for table in each if len(table)] or each).sort_values("period", kind="stable")
        for name, each in parts.items()
    }
    tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
    ties = _tie_table(joint)
    return {"ties": ties, "periods": _period_table(joint, tables["area_periods"], ties), **tables}


def _area_tables(case: Case, area: Area, own: Case, schedule: Schedule) -> dict[str, pd.DataFrame]:
    loads = own_loads(case, area)[0]
    if schedule.network and schedule.network.price is not None:
        schedule = replace(schedule, price=mean_price(schedule.network.price, loads))
    tables = schedule_tables(own, replace(schedule, iterations=[]))
    periods = tables.pop("periods")
    tables["units"] = tables["units"].drop(columns="penalty_factor", errors="ignore")
    if area.network:
        tables["buses"]["load_mw"] = loads.ravel()
    for table in tables.values():
        table.insert(2, "area", area.name)
    summary = {
        "period": periods["period"],
        "name": area.name,
        "demand_mw": loads.sum(axis=1),
        "output_mw": schedule.p_mw.sum(axis=1),
        "export_mw": own.demand - loads.sum(axis=1),
        "losses_mw": periods["losses_mw"],
        "price": np.nan if schedule.price is None else schedule.price,
        "cost_per_hour": costs_per_hour(own, schedule),
    }
    return {"area_periods": pd.DataFrame(summary), **tables}


def _tie_table(joint: JointSchedule) -> pd.DataFrame:
    ties, prices = joint.case.tie, joint.border_prices()
    columns = {
        "tie": np.arange(1, len(ties) + 1),
        "from_area": [tie.from_area for tie in ties],
        "to_area": [tie.to_area for tie in ties],
        "forward_mw": np.maximum(joint.tie_mw, 0),
        "reverse_mw": np.maximum(-joint.tie_mw, 0) + 0.0,
        "loss_mw": np.abs(joint.tie_mw) * [tie.loss_fraction for tie in ties],
        "from_price": prices[..., 0],
        "to_price": prices[..., 1],
        "max_mw": [tie.limits_mw[0] for tie in ties],
        "max_reverse_mw": [tie.limits_mw[1] for tie in ties],
    }
    return long_table(joint.case.periods, columns)


def _period_table(joint: JointSchedule, areas: pd.DataFrame, ties: pd.DataFrame) -> pd.DataFrame:
    case = joint.case

    def by_period(table: pd.DataFrame, column: str) -> Array:
        return table[column].to_numpy(dtype=float).reshape(case.periods, -1)

    columns: dict[str, Any] = {"period": np.arange(1, case.periods + 1)}
    if case.period_labels:
        columns["label"] = case.period_labels
    columns |= {
        "hours": case.hours,
        "demand_mw": by_period(areas, "demand_mw").sum(axis=1),
        "losses_mw": by_period(areas, "losses_mw").sum(axis=1) + by_period(ties, "loss_mw").sum(axis=1),
        "price": mean_price(by_period(areas, "price"), by_period(areas, "demand_mw")),
        "cost_per_hour": by_period(areas, "cost_per_hour").sum(axis=1) + tie_charges(case, joint.tie_mw),
    }
    return pd.DataFrame(columns)
