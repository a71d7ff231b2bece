"""In which hours to trade: what each block would gain in every period, and its best window."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from powerdispatch.core.part import Array
from powerdispatch.core.trade import windows_of
from powerdispatch.studies.trade.deals import NOISE, Deal, evaluate, settle
from powerdispatch.studies.trade.optima import AreaOptima


@dataclass
class Timetable:
    mw: Array  # by transaction and period; nothing outside a block's window
    before: list[Array] = field(default_factory=list)  # for each block, the flows of those ahead of it
    offers: list[Deal] = field(default_factory=list)  # each block in each period, in or out of its window
    windows: list[dict[str, Any]] = field(default_factory=list)


def place_blocks(optima: AreaOptima) -> Timetable:
    """In the order given, each block with `hours` takes the window that is best after the blocks ahead of it."""
    case = optima.case
    timetable = Timetable(np.array([case.series(terms.mw) for terms in case.transaction]).reshape(-1, case.periods))
    for block, terms in enumerate(case.transaction):
        mw, before = timetable.mw[block], settle(optima, range(block), timetable.mw).tie_mw
        offers = {t: evaluate(optima, block, t, float(mw[t]), before[t]) for t in np.flatnonzero(mw).tolist()}
        timetable.before.append(before)
        timetable.offers += offers.values()
        if terms.hours:
            windows = windows_of(case.hours, terms.hours)
            deals = [[offers[t] for t in window if t in offers] for window in windows]
            costs = [optima.at(a, t, before[t]).cost_per_hour for a in (terms.seller, terms.buyer) for t in offers]
            best = _first_of_the_best(deals, NOISE * terms.hours * np.nanmax(np.abs([0.0, *costs])))
            timetable.windows += [_row(block, windows[k], deals[k], k == best) for k in range(len(windows))]
            mw[~np.isin(np.arange(case.periods), windows[best])] = 0.0
    return timetable


def _first_of_the_best(windows: list[list[Deal]], noise: float) -> int:
    """Rounding must not choose between equal windows, or later blocks would depend on the solver."""
    merits = [_merit(deals) for deals in windows]
    undelivered, needed, benefit = max(merits)
    return next(k for k, merit in enumerate(merits) if merit >= (undelivered, needed, benefit - noise))


def _merit(deals: list[Deal]) -> tuple[int, int, float]:
    """A window must be deliverable; then hours in which an area cannot do without the block count before money."""
    done = [deal for deal in deals if deal.is_delivered]
    needed = sum(deal.status == "needed" for deal in done)
    return len(done) - len(deals), needed, float(np.nansum([deal.benefit for deal in done]))


def _row(block: int, window: range, deals: list[Deal], is_best: bool) -> dict[str, Any]:
    return {
        "transaction": block + 1,
        "first_period": window.start + 1,
        "last_period": window.stop,
        "feasible": all(deal.is_delivered for deal in deals),
        "benefit": float(sum(deal.benefit for deal in deals)),
        "chosen": is_best,
    }
