"""Works the block sales out again, from the case's terms and the audited optima in the table `area_optima`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from powerdispatch.checks.ledger import TOLERANCE, Ledger
from powerdispatch.checks.reading import Tables
from powerdispatch.core.case import Case
from powerdispatch.core.part import Array

_TOTALS = ("seller_added_cost", "tie_cost", "buyer_saving", "benefit")
_FIGURES = (*_TOTALS, "seller_benefit", "buyer_benefit", "min_price", "max_price", "price", "delivered_mw")


@dataclass(frozen=True)
class _Replay:
    entries: dict[tuple[int, int], dict[str, float]]  # by transaction and period, for the blocks delivered
    flows: Array
    benefit: Array
    is_whole: bool


class _Books:
    def __init__(self, ledger: Ledger, case: Case, tables: Tables) -> None:
        self.ledger, self.case, self.names = ledger, case, [area.name for area in case.area]
        self._ties = {a: [k for k, tie in enumerate(case.tie) if a in (tie.from_area, tie.to_area)] for a in self.names}
        self._optima: dict[tuple[str, int], list[tuple[list[float], dict[str, Any]]]] = {}
        for row in tables["area_optima"].to_dict("records"):
            flows = [row[f"tie_mw[{k + 1}]"] for k in self._ties[row["area"]]]
            self._optima.setdefault((row["area"], row["period"] - 1), []).append((flows, row))

    def optimum(self, area: str, t: int, flows: Array, what: str = "cost_per_hour") -> float:
        wanted = flows[self._ties[area]].tolist()
        distance, nearest = 1e-7, None
        for own, row in self._optima.get((area, t), ()):
            if (apart := sum(abs(a - b) for a, b in zip(own, wanted, strict=True))) < distance:
                distance, nearest = apart, row[what]
        return np.nan if nearest is None else nearest

    def gain(self, t: int, before: Array, change: Array) -> float:
        """What a change of the ties' flows saves the areas at their ends, net of charges."""
        moved = [area for area in self.names if change[self._ties[area]].any()]
        saved = sum(self.optimum(area, t, before) - self.optimum(area, t, before + change) for area in moved)
        charges = (np.abs(before + change) - np.abs(before)) @ [tie.cost_per_mwh for tie in self.case.tie]
        return self.case.hours[t] * (saved - charges)

    def totals(self, flows: Array, what: str = "cost_per_hour") -> Array:
        """By area, over the horizon."""
        return self.case.hours @ [[self.optimum(a, t, mw, what) for a in self.names] for t, mw in enumerate(flows)]

    def entry(self, block: int, t: int, mw: float, before: Array) -> tuple[dict[str, float], Array] | None:
        """The block's figures and the flows after it, or None if it cannot be delivered."""
        terms, hours = self.case.transaction[block], self.case.hours[t]
        k, sign = terms.route(self.case)
        tie, after = self.case.tie[k], before.copy()
        after[k] += sign * mw
        selling, buying = self.optimum(terms.seller, t, after), self.optimum(terms.buyer, t, after)
        if np.isnan(selling + buying) or sign * after[k] > tie.limits_mw[sign < 0] * (1 + 1e-9):
            return None
        added, saved = selling - self.optimum(terms.seller, t, before), self.optimum(terms.buyer, t, before) - buying
        charge = tie.cost_per_mwh * (abs(after[k]) - abs(before[k]))
        least, most = (added + charge) / mw, saved / mw
        price = (
            (1 - terms.share) * least + terms.share * most if terms.price is None else self.case.series(terms.price)[t]
        )
        money = hours * np.array([added, charge, saved, mw * (most - least), mw * (price - least), mw * (most - price)])
        # Against an earlier flow, the buyer is spared all that it sent, of which only a part arrived.
        kept = 1 - tie.loss_fraction
        delivered = kept * mw + (1 - kept) * min(mw, max(-sign * before[k], 0))
        return dict(zip(_FIGURES, (*money, least, most, price, delivered), strict=True)), after

    def replay(self, order: Iterable[int], mw: Array) -> _Replay:
        flows, benefit, entries = np.zeros((self.case.periods, len(self.case.tie))), np.zeros(len(self.names)), {}
        for block in order:
            terms = self.case.transaction[block]
            for t in np.flatnonzero(mw[block]).tolist():
                if found := self.entry(block, t, mw[block, t], flows[t]):
                    entries[block, t], flows[t] = found
                    benefit[self.names.index(terms.seller)] += entries[block, t]["seller_benefit"]
                    benefit[self.names.index(terms.buyer)] += entries[block, t]["buyer_benefit"]
        return _Replay(entries, flows, benefit, len(entries) == np.count_nonzero(mw[list(order)]))

    def same(self, what: str, stated: Any, true: Any, places: Any, scale: float = 1.0) -> None:
        self.ledger.same(what, stated, true, list(places), scale)


def check_books(ledger: Ledger, case: Case, tables: Tables, joint_costs: Array, joint_cost: float) -> None:
    books = _Books(ledger, case, tables)
    optima = tables["area_optima"]
    solved = optima[optima["cost_per_hour"].notna()]
    ledger.within("violation in an optimum", solved["max_violation"], 0, TOLERANCE, list(solved["area"]), "", TOLERANCE)
    mw = _sizes(books, tables)
    replay = books.replay(range(len(mw)), mw)
    alone, after = books.totals(0 * replay.flows), books.totals(replay.flows)
    areas, places = tables["areas"].set_index("name").reindex(books.names), [f"area {name}" for name in books.names]
    for column, true in (("cost_alone", alone), ("cost_after", after), ("benefit", replay.benefit)):
        books.same(column, areas[column], true, places)
    books.same("cost_joint", areas["cost_joint"], joint_costs, places)
    charges = case.hours @ np.abs(replay.flows) @ np.array([tie.cost_per_mwh for tie in case.tie])
    totals, costs = tables["totals"], np.array([alone.sum(), after.sum() + charges, joint_cost])
    books.same("cost", totals["cost"], costs, totals["arrangement"])
    books.same("saving", totals["saving"], costs[0] - costs, totals["arrangement"], _noise_scale(joint_cost))
    if "shapley_benefit" in areas:
        split = areas["shapley_benefit"].sum(skipna=False)
        books.same("sum of Shapley's split", [split], [costs[0] - joint_cost], [""], _noise_scale(joint_cost))
    if case.transaction:
        _check_transactions(books, tables, replay)
        _check_windows(books, tables, mw)
        _check_comparisons(books, tables, mw)
        if "block_curves" in tables:
            _check_block_curves(books, tables, mw)
        if "best_sizes" in tables:
            _check_best_sizes(books, tables, mw)


def _noise_scale(cost: float) -> float:
    return max(1e-3 * abs(cost), 1.0)


def _sizes(books: _Books, tables: Tables) -> Array:
    """By transaction and period: as the case gives them, and only within the window chosen for a block."""
    case = books.case
    mw = np.array([case.series(terms.mw) for terms in case.transaction]).reshape(-1, case.periods)
    for block, terms in enumerate(case.transaction):
        if terms.hours:
            windows, periods = tables["windows"], np.arange(1, case.periods + 1)
            chosen = windows[(windows["transaction"] == block + 1) & windows["chosen"]]
            inside = (periods >= chosen["first_period"].min()) & (periods <= chosen["last_period"].max())
            books.same("length of the window", [case.hours[inside].sum()], [terms.hours], [f"transaction {block + 1}"])
            mw[block] *= inside
    return mw


def _check_transactions(books: _Books, tables: Tables, replay: _Replay) -> None:
    rows = tables["transactions"]
    rows = rows[~rows["status"].isin(["infeasible", "failed"])]
    books.same("number of blocks delivered", [len(rows)], [len(replay.entries)], [""])
    keys = list(zip(rows["transaction"] - 1, rows["period"] - 1, strict=True))
    places = [f"transaction {block + 1} in period {t + 1}" for block, t in keys]
    for column in _FIGURES:
        books.same(column, rows[column], [replay.entries.get(key, {}).get(column, np.inf) for key in keys], places)


def _check_windows(books: _Books, tables: Tables, mw: Array) -> None:
    case = books.case
    for block, terms in enumerate(case.transaction if case.periods > 1 else ()):
        before, offered = books.replay(range(block), mw).flows, case.series(terms.mw)
        found = [books.entry(block, t, size, before[t]) if size else None for t, size in enumerate(offered)]
        gain = np.array([entry[0]["benefit"] if entry else np.nan for entry in found])
        place = f"transaction {block + 1}"
        hours = tables["trading_hours"][tables["trading_hours"]["transaction"] == block + 1]
        books.same(
            "hourly benefit", hours["benefit"], gain[hours["period"].to_numpy(dtype=int) - 1], [place] * len(hours)
        )
        if terms.hours:
            rows = tables["windows"][tables["windows"]["transaction"] == block + 1]
            gain = np.where(offered > 0, gain, 0)
            sums = np.array(
                [gain[a - 1 : b].sum() for a, b in zip(rows["first_period"], rows["last_period"], strict=True)]
            )
            books.same("benefit of a window", rows["benefit"], sums, [place] * len(rows))
            if np.isfinite(chosen := sums[rows["chosen"].to_numpy(dtype=bool)]).any():
                scale = max(terms.hours * tables["area_optima"]["cost_per_hour"].abs().max(), 1)
                books.same("benefit of the best window", chosen[:1], [np.nanmax(sums)], [place], scale)


def _check_comparisons(books: _Books, tables: Tables, mw: Array) -> None:
    for name, by in (("orders", ["order"]), ("benefit_curves", ["order", "mw"])):
        for (label, *size), rows in tables[name].groupby(by) if name in tables else ():
            replay = books.replay(_order(label), size[0] * (mw > 0) if size else mw)
            blank = 0.0 if replay.is_whole else np.nan
            losses = books.totals(replay.flows, "losses_mw") / books.case.hours.sum()
            where = f"in order {label}" + (f" at {size[0]:g} MW" if size else "")
            places, own = [f"area {a} {where}" for a in rows["area"]], [books.names.index(a) for a in rows["area"]]
            books.same("benefit", rows["benefit"], replay.benefit[own] + blank, places)
            books.same("losses", rows["losses_mw"], losses[own] + blank, places)


def _order(label: str) -> list[int]:
    return [int(number) - 1 for number in label.split(",")]


def _check_block_curves(books: _Books, tables: Tables, mw: Array) -> None:
    for (label, size), rows in tables["block_curves"].groupby(["order", "mw"]):
        sizes = size * (mw > 0)
        entries, is_whole = books.replay(_order(label), sizes).entries, True
        for row in rows.to_dict("records"):
            block, place = row["transaction"] - 1, [f"transaction {row['transaction']} in order {label} at {size:g} MW"]
            periods = np.flatnonzero(sizes[block]).tolist()
            is_whole = is_whole and all((block, t) in entries for t in periods)
            true = {"benefit": np.nan}
            if is_whole:
                true = {column: sum(entries[block, t][column] for t in periods) for column in _TOTALS}
                prices = [entries[block, t]["price"] for t in periods]
                true["price"] = float(np.average(prices, weights=books.case.hours[periods])) if periods else np.nan
            for column, value in true.items():
                books.same(column, [row[column]], [value], place)


def _check_best_sizes(books: _Books, tables: Tables, mw: Array) -> None:
    """That each size gains what is said. That no other gains more rests on the solver."""
    case = books.case
    per_mw = np.zeros((len(mw), len(case.tie)))
    for block, terms in enumerate(case.transaction):
        tie, sign = terms.route(case)
        per_mw[block, tie] = sign
    ahead = [books.replay(range(block), mw).flows for block in range(len(mw))]
    for row in tables["best_sizes"].dropna(subset="mw").itertuples():
        blocks = list(range(len(mw))) if row.transaction == "all" else [int(row.transaction) - 1]
        before = ahead[blocks[0] if row.basis == "in turn" else 0]
        changes = row.mw * ((mw[blocks] > 0).T @ per_mw[blocks])
        gain = sum(books.gain(t, before[t], change) for t, change in enumerate(changes))
        books.same("benefit at the best size", [row.benefit], [gain], [f"transaction {row.transaction}, {row.basis}"])
    for row in tables["trading_hours"].dropna(subset="best_mw").itertuples() if case.periods > 1 else ():
        block, t = row.transaction - 1, row.period - 1
        gain = books.gain(t, ahead[block][t], row.best_mw * per_mw[block])
        books.same("best_benefit", [row.best_benefit], [gain], [f"transaction {block + 1} in period {t + 1}"])
