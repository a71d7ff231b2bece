"""The tables that set the block sales, and the joint optimum, beside what each area pays alone."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from powerdispatch.core.case import Case
from powerdispatch.core.derived.interconnection import part_of, tie_charges
from powerdispatch.core.derived.pool import JointSchedule
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.part import Array
from powerdispatch.core.result import Result
from powerdispatch.core.trade import Interchange
from powerdispatch.studies.shared.resolving import require_time
from powerdispatch.studies.study import Settings
from powerdispatch.studies.trade.comparisons import MOST_BLOCKS_PERMUTED, curve_tables, order_table
from powerdispatch.studies.trade.deals import Deal, Settlement, settle
from powerdispatch.studies.trade.joint import audited_costs
from powerdispatch.studies.trade.optima import AreaOptima, AreaSolver
from powerdispatch.studies.trade.shapley import Coalition, shapley_split
from powerdispatch.studies.trade.sizing import Sizer, best_sizes, hourly_peaks
from powerdispatch.studies.trade.timing import Timetable, place_blocks

_MOST_AREAS_SPLIT_UNASKED = 5
_SIZES_UNASKED = np.linspace(0, 2, 9)  # times the largest block


@dataclass(frozen=True)
class Means:
    """How optima are found. A classical method has no model for best sizes, and does no extras unasked."""

    area: AreaSolver
    joint: Callable[[Case], JointSchedule]
    is_model: bool = False


def with_trade(result: Result, case: Case, means: Means, settings: Settings) -> Result:
    """Adds to the joint optimum all that is found from the areas' own optima."""
    joint_cost = result.cost
    assert joint_cost is not None
    optima = AreaOptima(case, means.area, settings)
    alone = case.hours @ optima.of_all(np.zeros((case.periods, len(case.tie))))
    timetable = place_blocks(optima)
    settlement = settle(optima, range(len(case.transaction)), timetable.mw)
    tables = _summaries(optima, alone, settlement, result)
    optima.require_no_failure()
    result = result.with_note(_summary(case, tables["totals"], alone, settlement))

    asked = case.interchange or Interchange()
    is_quick = means.is_model and len(case.area) <= _MOST_AREAS_SPLIT_UNASKED
    if is_quick if asked.shapley is None else asked.shapley:
        try:
            tables["areas"]["shapley_benefit"] = _shapley(case, alone, joint_cost, means, settings)
        except NoAnswerError as error:
            require_time(settings)
            result = result.with_note(f"There is no Shapley split, for want of one group's optimum. {error}")
    if case.transaction:
        sizer = Sizer(optima, settings) if means.is_model else None
        tables |= _block_tables(optima, timetable, settlement, sizer)
        if sizer and sizer.failure:
            result = result.with_note(f"A best size was not found. {sizer.failure}")
        is_quick = means.is_model and case.periods == 1
        sizes = tuple(_SIZES_UNASKED * timetable.mw.max()) if asked.sizes_mw is None and is_quick else asked.sizes_mw
        tables |= curve_tables(optima, timetable.mw, sizes) if sizes else {}
    return result.replace(tables={**tables, **result.tables, "area_optima": optima.table()})


def _summaries(optima: AreaOptima, alone: Array, settlement: Settlement, joint: Result) -> dict[str, pd.DataFrame]:
    case = optima.case
    after = case.hours @ optima.of_all(settlement.tie_mw)
    names = [area.name for area in case.area]
    areas = {"name": names, "cost_alone": alone, "cost_after": after}
    areas |= {"benefit": [settlement.benefit_of(name) for name in names]}
    areas |= {
        "cost_joint": case.hours @ joint.tables["area_periods"]["cost_per_hour"].to_numpy().reshape(-1, len(names))
    }
    costs = np.array([alone.sum(), after.sum() + case.hours @ tie_charges(case, settlement.tie_mw), joint.cost])
    totals = {"arrangement": ["alone", "transactions", "joint"], "cost": costs, "saving": costs[0] - costs}
    return {"totals": pd.DataFrame(totals), "areas": pd.DataFrame(areas)}


def _shapley(case: Case, alone: Array, joint_cost: float, means: Means, settings: Settings) -> list[float]:
    if np.isnan(alone).any():
        return [np.nan] * len(alone)

    def saving_of(group: Coalition) -> float:
        apart = alone[[area.name in group for area in case.area]].sum()
        if len(group) == len(case.area):
            return apart - joint_cost
        require_time(settings)
        return apart - audited_costs(means.joint(part_of(case, sorted(group), range(case.periods)))).sum()

    return shapley_split(case, saving_of)


def _block_tables(
    optima: AreaOptima, timetable: Timetable, settlement: Settlement, sizer: Sizer | None
) -> dict[str, pd.DataFrame]:
    case = optima.case
    tables = {"transactions": _deal_table(settlement.deals)}
    if len(case.transaction) > 1:
        tables["orders"] = order_table(optima, timetable.mw)
    if sizer:
        tables["best_sizes"] = best_sizes(sizer, optima, timetable)
    if timetable.windows:
        tables["windows"] = pd.DataFrame(timetable.windows)
    if case.periods > 1:
        hours = _deal_table(timetable.offers)[["period", "transaction", "seller", "buyer", "mw", "status", "benefit"]]
        if sizer:
            peaks = hourly_peaks(sizer, optima, timetable)
            cells = [(peaks[deal.transaction - 1], deal.period - 1) for deal in timetable.offers]
            hours = hours.assign(best_mw=[p.mw[t] for p, t in cells], best_benefit=[p.benefit[t] for p, t in cells])
        tables["trading_hours"] = hours
    return tables


def _deal_table(deals: list[Deal]) -> pd.DataFrame:
    return pd.DataFrame([vars(deal) for deal in deals], columns=[column.name for column in fields(Deal)])


def _summary(case: Case, totals: pd.DataFrame, alone: Array, settlement: Settlement) -> str:
    _, by_blocks, jointly = totals["saving"]
    notes = ["The cost and the schedule are those of the joint optimum."]
    if stranded := [area.name for area, cost in zip(case.area, alone, strict=True) if np.isnan(cost)]:
        notes.append(f"No schedule was found for {', '.join(stranded)} alone, so the saving has no figure.")
    else:
        notes.append(
            f"It saves {jointly:z.2f}" + (f"; the transactions save {by_blocks:z.2f}." if case.transaction else ".")
        )
    for status in ("infeasible", "loss-making"):
        for number in sorted({deal.transaction for deal in settlement.deals if deal.status == status}):
            count = sum(deal.transaction == number and deal.status == status for deal in settlement.deals)
            when = "" if case.periods == 1 else f" in {count} period{'s' * (count > 1)}"
            notes.append(f"Transaction {number} is {status}{when}.")
    if len(case.transaction) > MOST_BLOCKS_PERMUTED:
        notes.append("Of the orders, only the one given and its reverse are compared.")
    return " ".join(notes)
