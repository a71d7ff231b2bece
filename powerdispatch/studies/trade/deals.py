"""Block sales, one after another: what each costs the seller, saves the buyer, and is paid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isnan, nan

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.derived.interconnection import exports, tie_charges
from powerdispatch.core.part import Array
from powerdispatch.studies.trade.optima import AreaOptima, Optimum

# Smaller differences between two optima, relative to their cost, are the solver's rounding.
NOISE = 1e-7


@dataclass(frozen=True)
class Deal:
    """One block in one period. Money is for the whole period, and prices are per MWh sent."""

    period: int
    transaction: int
    seller: str
    buyer: str
    mw: float
    status: str = ""
    delivered_mw: float = nan
    seller_added_cost: float = nan
    tie_cost: float = nan
    buyer_saving: float = nan
    benefit: float = nan
    min_price: float = nan
    max_price: float = nan
    price: float = nan
    seller_benefit: float = nan
    buyer_benefit: float = nan
    reason: str = ""

    @property
    def is_delivered(self) -> bool:
        return self.status not in ("infeasible", "failed")


@dataclass(frozen=True)
class Settlement:
    deals: list[Deal]
    tie_mw: Array  # by period and tie, once all are done

    def benefit_of(self, area: str) -> float:
        done = [deal for deal in self.deals if deal.is_delivered]
        sales = sum(deal.seller_benefit for deal in done if deal.seller == area)
        return float(sales + sum(deal.buyer_benefit for deal in done if deal.buyer == area))

    @property
    def status(self) -> str:
        return next((deal.status for deal in self.deals if not deal.is_delivered), "feasible")


def settle(optima: AreaOptima, order: Sequence[int], mw: Array) -> Settlement:
    """`mw` is by transaction and period. A loss-making block is delivered; one that cannot be is left out."""
    case = optima.case
    tie_mw, deals = np.zeros((case.periods, len(case.tie))), []
    for block in order:
        for t in np.flatnonzero(mw[block]).tolist():
            deals.append(evaluate(optima, block, t, float(mw[block, t]), tie_mw[t]))
            if deals[-1].is_delivered:
                tie_mw[t] += mw[block, t] * flow_per_mw(case, block)
    return Settlement(deals, tie_mw)


def flow_per_mw(case: Case, block: int) -> Array:
    """What one MW of a block adds to each tie."""
    tie, sign = case.transaction[block].route(case)
    return sign * (np.arange(len(case.tie)) == tie).astype(float)


def evaluate(optima: AreaOptima, block: int, t: int, mw: float, before: Array) -> Deal:
    """The paper's equations 21 to 23, on top of the flows `before`."""
    case = optima.case
    terms, hours = case.transaction[block], float(case.hours[t])
    deal = Deal(t + 1, block + 1, terms.seller, terms.buyer, mw)
    after = before + mw * flow_per_mw(case, block)
    tie, sign = terms.route(case)
    if sign * after[tie] > (limit := case.tie[tie].limits_mw[sign < 0]) * (1 + 1e-9):
        reason = f"Tie {tie + 1} would carry {sign * after[tie]:.10g} MW, and its limit is {limit:.10g} MW."
        return replace(deal, status="infeasible", reason=reason)

    seller, buyer = ([optima.at(area, t, flows) for flows in (before, after)] for area in (terms.seller, terms.buyer))
    deal = replace(
        deal,
        seller_added_cost=hours * (seller[1].cost_per_hour - seller[0].cost_per_hour),
        buyer_saving=hours * (buyer[0].cost_per_hour - buyer[1].cost_per_hour),
    )
    for area, verb, optimum in ((terms.seller, "send", seller[1]), (terms.buyer, "take", buyer[1])):
        if optimum.status != "solved":
            return replace(deal, status=optimum.status, reason=f"{area} cannot {verb} it. {optimum.reason}")
    deal = replace(
        deal,
        delivered_mw=float((exports(case, before) - exports(case, after))[tie, int(sign > 0)]),
        tie_cost=hours * float(tie_charges(case, after) - tie_charges(case, before)),
    )
    deal = _priced(deal, mw * hours, terms.share, float(case.series(terms.price)[t]))
    return _judged(deal, seller[0], buyer[0], hours)


def _priced(deal: Deal, mwh: float, share: float, price: float) -> Deal:
    outlay = deal.seller_added_cost + deal.tie_cost
    benefit = deal.buyer_saving - outlay
    payment = outlay + share * benefit if isnan(price) else price * mwh
    return replace(
        deal,
        benefit=benefit,
        min_price=outlay / mwh,
        max_price=deal.buyer_saving / mwh,
        price=payment / mwh,
        seller_benefit=payment - outlay,
        buyer_benefit=deal.buyer_saving - payment,
    )


def _judged(deal: Deal, seller: Optimum, buyer: Optimum, hours: float) -> Deal:
    for area, without in ((deal.seller, seller), (deal.buyer, buyer)):
        if without.status != "solved":
            reason = f"{area} has no schedule without it, so its worth has no figure. {without.reason}"
            return replace(deal, status="needed", reason=reason)
    noise = NOISE * hours * max(abs(seller.cost_per_hour) + abs(buyer.cost_per_hour), 1)
    if deal.benefit < -noise:
        reason = f"It costs {deal.seller} {deal.min_price:.6g} per MWh and saves {deal.buyer} {deal.max_price:.6g}."
        return replace(deal, status="loss-making", reason=reason)
    for area, gain in ((deal.seller, deal.seller_benefit), (deal.buyer, deal.buyer_benefit)):
        if gain < -noise:
            prices = f"prices from {deal.min_price:.6g} to {deal.max_price:.6g} suit both"
            return replace(deal, status="loss-making", reason=f"At {deal.price:g}, {area} loses {-gain:.6g}; {prices}.")
    return replace(deal, status="profitable" if deal.benefit > noise else "break-even")
