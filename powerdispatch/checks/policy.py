"""The audit of an operating policy: every simulated path, from the case and the result's tables alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.operation import check_added_constraints, check_balance, check_cost
from powerdispatch.checks.reading import Tables, matrix, schedule_in
from powerdispatch.checks.reservoir import by_month
from powerdispatch.core.derived.costs import unit_costs
from powerdispatch.core.derived.months import MonthlyCase, keys_at
from powerdispatch.core.derived.scenarios import ScenarioTree
from powerdispatch.core.derived.turbines import turbines_of
from powerdispatch.core.derived.water_sizes import water_sizes
from powerdispatch.core.part import Array
from powerdispatch.core.result import Comparison, Result
from powerdispatch.core.schedule import AreaState, Schedule

_BOUND_TOLERANCE = 1e-6
_GRID_TOLERANCE = 0.01


def check_policy(ledger: Ledger, tree: ScenarioTree, result: Result) -> None:
    """The paths are laid end to end, so a violation's period counts on from one path to the next."""
    case, tables, count = tree.case, result.tables, len(tree.paths)
    joined = MonthlyCase(**keys_at(case, np.tile(np.arange(case.periods), count)))

    def read(table: str, column: str, key: str, names: Sequence[Any]) -> Array:
        rows = tables[table]
        rows = rows[[key, column]].assign(period=(rows["path"] - 1) * case.periods + rows["period"])
        return matrix(joined, {table: rows}, table, column, key, names)

    p_mw, areas = read("path_units", "p_mw", "name", case.unit_names), None
    if case.balance_kind == "areas":
        ties = range(1, len(case.tie) + 1)
        areas = AreaState(*(read("path_ties", way, "tie", ties) for way in ("forward_mw", "reverse_mw")))
    ledger.within("output", p_mw, *joined.output_range, case.unit_names)
    check_balance(ledger, joined, Schedule(p_mw, areas=areas), {})

    lakes = [lake.name for lake in case.reservoir]
    volume, spill = (read("path_reservoirs", key, "name", lakes)[joined.month_ends] for key in ("volume", "spill"))
    _check_water(ledger, tree, joined, p_mw, volume, spill)
    volume, spill = (values.reshape(count, case.months, -1) for values in (volume, spill))
    _check_no_foresight(ledger, tree, volume)

    per_hour = unit_costs(joined, p_mw).sum(axis=1)
    if areas:
        per_hour += (areas.forward_mw + areas.reverse_mw) @ np.array([tie.cost_per_mwh for tie in case.tie])
    costs = per_hour.reshape(count, -1) @ case.weights + tree.misses(volume[:, -1]) @ tree.shortfall_prices
    costs += spill @ [lake.spill_cost for lake in case.reservoir] @ case.by_month(case.weights).sum(axis=1)
    _check_costs(ledger, tree, result, costs)
    _check_means(ledger, tree, tables, p_mw.reshape(count, case.periods, -1), volume)


def _check_water(
    ledger: Ledger, tree: ScenarioTree, joined: MonthlyCase, p_mw: Array, volume: Array, spill: Array
) -> None:
    """`volume` and `spill` are by month of the joined paths and reservoir."""
    case, sizes, ends = tree.case, water_sizes(tree.case), joined.month_ends
    start = np.roll(volume, 1, axis=0)
    start[:: case.months] = [lake.initial_volume for lake in case.reservoir]
    levels = start + (volume - start) * [lake.end_share for lake in case.reservoir]
    position = {lake.name: k for k, lake in enumerate(case.reservoir)}
    released = spill.copy()
    for column, plant in enumerate(turbines_of(case), len(case.thermal)):
        k, name = position[plant.lake.name], plant.unit.name
        flow = plant.flow(p_mw[:, column], np.repeat(levels[:, k], case.blocks))
        ledger.within("flow", flow[:, None], *plant.unit.flow_range, [name], "", sizes.flow[name])
        released[:, k] += joined.monthly_mean(flow)
    for k, lake in enumerate(joined.reservoir):
        place, size = [lake.name], sizes.volume[lake.name]
        arriving = released @ [other.downstream == lake.name for other in case.reservoir]
        lost = np.add(*lake.losses(np.repeat(levels[:, k], case.blocks)))[ends]
        gain = joined.month_hours * (tree.path_inflows[..., k].ravel() + arriving - released[:, k] - lost)
        ledger.equal("balance of the volume", volume[:, [k]], (start[:, k] + gain)[:, None], place, "", size)
        low, high = (limit[ends, None] for limit in lake.volume_range(joined.periods))
        ledger.within("volume", volume[:, [k]], low, high, place, "", size)
        most = np.inf if lake.max_spill is None else lake.max_spill
        ledger.within("spill", spill[:, [k]], 0.0, most, place, "", sizes.release[lake.name])


def _check_no_foresight(ledger: Ledger, tree: ScenarioTree, volume: Array) -> None:
    """Paths that have seen the same inflows so far must be at the same levels."""
    sizes = water_sizes(tree.case).volume
    for m in range(tree.case.months):
        _, firsts, past = np.unique(tree.paths[:, : m + 1], axis=0, return_index=True, return_inverse=True)
        apart = np.abs(volume[:, m] - volume[firsts[past.ravel()], m]).max(axis=0)
        what = f"spread after month {m + 1}, among paths with the same past, of the volume"
        ledger.equal(what, apart, 0.0, list(sizes), "", np.array(list(sizes.values())))


def _check_costs(ledger: Ledger, tree: ScenarioTree, result: Result, costs: Array) -> None:
    mean, size = float(tree.mean(costs)), max(float(np.abs(costs).mean()), 1.0)
    reported = result.tables["paths"].set_index("path")["cost"].reindex(range(1, len(costs) + 1))
    ledger.equal("reported cost", reported, costs, lambda path: f"path {path + 1}", "", size)
    check_cost(ledger, result, mean)
    interval = result.tables["policy"][["cost_low", "cost_high"]].to_numpy(dtype=float)[0]
    true_interval = mean + np.array([-1, 1]) * tree.half_width(costs)
    ledger.equal("confidence interval", interval, true_interval, ["its low end", "its high end"], "", size)
    if tree.is_enumerated and result.lower_bound is not None:
        ledger.within("lower bound", result.lower_bound, -np.inf, mean, unit="", scale=size)


def _check_means(ledger: Ledger, tree: ScenarioTree, tables: Tables, p_mw: Array, volume: Array) -> None:
    case, sizes = tree.case, water_sizes(tree.case).volume
    schedule = schedule_in(case, tables)
    ledger.equal("mean output", schedule.p_mw, tree.mean(p_mw), case.unit_names)
    scales = np.array(list(sizes.values()))
    ledger.equal("mean volume", by_month(case, tables, "volume"), tree.mean(volume), list(sizes), "", scales)
    check_balance(ledger, case, schedule, tables)
    check_added_constraints(ledger, tables)


def compare_policies(model: Result, other: Result) -> Comparison | None:
    """Simulated costs are noisy, so the grid policy's exact expected cost is held against the model's lower bound."""
    if not model.ok or not other.ok or model.lower_bound is None:
        return None
    difference = float(other.tables["policy"]["expected_cost"].iloc[0] - model.lower_bound)
    share = difference / max(abs(model.lower_bound), 1.0)
    side = "above" if share >= 0 else "below"
    detail = f"has an expected cost {abs(difference):.6g} ({abs(share):.2e} of it) {side} the model's lower bound"
    if share < -_BOUND_TOLERANCE:
        return Comparison(other.method, "disagrees", detail, difference)
    return Comparison(other.method, "agrees" if share <= _GRID_TOLERANCE else "approximate", detail, difference)
