"""The same blocks in other orders, and at other sizes."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.core.part import Array
from powerdispatch.studies.trade.deals import Settlement, settle
from powerdispatch.studies.trade.optima import AreaOptima

MOST_BLOCKS_PERMUTED = 4
_AREA_COLUMNS = ["area", "status", "benefit", "losses_mw"]
_MONEY = ["seller_added_cost", "tie_cost", "buyer_saving", "benefit"]


def orders_of(blocks: int) -> dict[str, tuple[int, ...]]:
    """By label, the given order first. Of many blocks, only that order and its reverse."""
    given = tuple(range(blocks))
    orders = permutations(given) if blocks <= MOST_BLOCKS_PERMUTED else (given, given[::-1])
    return {", ".join(str(block + 1) for block in order): order for order in orders}


def order_table(optima: AreaOptima, mw: Array) -> pd.DataFrame:
    rows = [
        (label, *row)
        for label, order in orders_of(len(mw)).items()
        for row in _area_rows(optima, settle(optima, order, mw))
    ]
    return pd.DataFrame(rows, columns=["order", *_AREA_COLUMNS])


def curve_tables(optima: AreaOptima, mw: Array, sizes: Sequence[float]) -> dict[str, pd.DataFrame]:
    """Every block takes each size in turn, in the periods in which it runs."""
    by_area, by_block = [], []
    for label, order in orders_of(len(mw)).items():
        for size in sorted(set(sizes)):
            settlement = settle(optima, order, size * (mw > 0))
            by_area += [(label, size, *row) for row in _area_rows(optima, settlement)]
            by_block += [(label, size, *row) for row in _block_rows(optima, settlement, order)]
    return {
        "benefit_curves": pd.DataFrame(by_area, columns=["order", "mw", *_AREA_COLUMNS]),
        "block_curves": pd.DataFrame(by_block, columns=["order", "mw", "transaction", *_MONEY, "price", "reason"]),
    }


def _area_rows(optima: AreaOptima, settlement: Settlement) -> Iterator[tuple[Any, ...]]:
    """No figures unless every block is delivered, so that rows compare like with like."""
    case = optima.case
    if settlement.status != "feasible":
        yield from ((area.name, settlement.status, nan, nan) for area in case.area)
        return
    losses = case.hours @ optima.of_all(settlement.tie_mw, "losses_mw") / case.hours.sum()
    for area, mean_mw in zip(case.area, losses.tolist(), strict=True):
        yield area.name, settlement.status, settlement.benefit_of(area.name), mean_mw


def _block_rows(optima: AreaOptima, settlement: Settlement, order: Sequence[int]) -> Iterator[tuple[Any, ...]]:
    """No figures after a block that is not delivered, which would be those of another order."""
    missing = 0
    for number in (block + 1 for block in order):
        if missing:
            yield number, *[nan] * len(_MONEY), nan, f"It follows transaction {missing}, which is not delivered."
            continue
        deals = [deal for deal in settlement.deals if deal.transaction == number]
        totals = [float(sum(getattr(deal, column) for deal in deals)) for column in _MONEY]
        hours = [optima.case.hours[deal.period - 1] for deal in deals]
        price = float(np.average([deal.price for deal in deals], weights=hours)) if deals else nan
        worst = sorted((deal for deal in deals if deal.reason), key=lambda deal: deal.is_delivered)
        yield number, *totals, price, worst[0].reason if worst else ""
        missing = 0 if all(deal.is_delivered for deal in deals) else number
