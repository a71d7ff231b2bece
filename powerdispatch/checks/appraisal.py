"""The audit of an appraisal: one year's schedule in full, and the money again from the audited yearly costs."""

from itertools import accumulate, pairwise
from math import isnan, nan
from typing import Any

import numpy as np

from powerdispatch.checks.ledger import TOLERANCE, Ledger
from powerdispatch.checks.operation import audit_operation, check_operation
from powerdispatch.checks.reading import Tables
from powerdispatch.core.case import Case
from powerdispatch.core.derived.forecast import plan_of
from powerdispatch.core.expansion import NO_CANDIDATE, Candidate
from powerdispatch.core.result import Audit, Result

Costs = dict[tuple[str, str, int], float]


def audit_appraisal(case: Case, shown_year: Case, result: Result) -> Audit:
    """`shown_year` is the operating case whose schedule the result holds."""
    if not case.candidate:
        return audit_operation(shown_year, result)
    ledger, tables = Ledger(shown_year), result.tables
    check_operation(ledger, shown_year, result)
    years = tables["years"].astype({"cost": float})
    solved = years[years["cost"].notna()]
    places = [f"year {year}" for year in solved["year"]]
    ledger.within("violation", solved["max_violation"], 0, TOLERANCE, places, "", TOLERANCE)
    ledger.equal("cost", solved["cost"].iloc[0], nan if result.cost is None else result.cost, places, "", 1)
    costs = {(row.candidate, row.scenario, row.year): row.cost for row in years.itertuples()}
    for candidate in case.candidate:
        scale = max(float(solved["cost"].abs().max()), candidate.investment, 1)
        _check_candidate(ledger, case, candidate, costs, tables, scale)
        _check_adequacy(ledger, case, candidate, tables)
    ranked = tables["candidates"].sort_values("rank")
    merits = list(zip(ranked["infeasible_years"], -ranked["npv"], strict=True))
    ledger.equal(
        "number of candidates out of rank",
        sum(a != b for a, b in zip(merits, sorted(merits), strict=True)),
        0,
        unit="",
        scale=1,
    )
    return ledger.close()


def _check_adequacy(ledger: Ledger, case: Case, candidate: Candidate, tables: Tables) -> None:
    plan, years = plan_of(case), tables["years"][tables["years"]["candidate"] == candidate.name]
    chance = years["scenario"].map({s.name: p for s, p in zip(plan.scenarios, plan.probabilities, strict=True)})
    stated = tables["candidates"].set_index("name").loc[candidate.name]
    for column, counts in (("infeasible_years", years["cost"].isna()), ("unserved_years", years["unserved_mwh"] > 0)):
        ledger.equal(column, stated[column], chance[counts].sum(), [candidate.name], "", 1)


def _net_flows(case: Case, candidate: Candidate, costs: Costs, weights: dict[str, float]) -> list[float]:
    """From the year before the study."""
    plan = plan_of(case)
    horizon, life = plan.horizon(case.candidate), plan.life_of(candidate)
    flows = dict.fromkeys(range(horizon.start - 1, horizon.stop), 0.0)
    flows[life.start - 1] -= candidate.investment
    for year in life:
        if year not in horizon:
            flows[horizon[-1]] += candidate.investment / candidate.lifetime_years
            continue
        flows[year] -= candidate.fixed_cost_per_year
        for name, weight in weights.items():
            saving = costs.get((NO_CANDIDATE, name, year), np.inf) - costs.get((candidate.name, name, year), -np.inf)
            flows[year] += 0.0 if isnan(saving) else saving * weight / sum(weights.values())
    return list(flows.values())


def _check_candidate(
    ledger: Ledger, case: Case, candidate: Candidate, costs: Costs, tables: Tables, scale: float
) -> None:
    def same(what: str, stated: Any, true: Any, size: float = scale) -> None:
        stated, true = np.atleast_1d(np.asarray(stated, dtype=float)), np.atleast_1d(true)
        stated = stated if stated.shape == true.shape else np.full(true.shape, np.inf)
        ledger.same(what, stated, true, lambda _: candidate.name, size)

    def present(flows: list[float], rate: float = case.discount_rate) -> list[float]:
        return [flow * (1 + rate) ** -k for k, flow in enumerate(flows)]

    plan = plan_of(case)
    rows = tables["cash_flows"][tables["cash_flows"]["candidate"] == candidate.name].sort_values("year")
    same("cash_flow", rows["cash_flow"], _net_flows(case, candidate, costs, {s.name: s.weight for s in plan.scenarios}))
    for scenario in plan.scenario:
        stated = (
            tables["scenarios"].set_index(["candidate", "scenario"])["npv"].get((candidate.name, scenario.name), nan)
        )
        same(
            f"npv in scenario {scenario.name}",
            stated,
            sum(present(_net_flows(case, candidate, costs, {scenario.name: 1}))),
        )

    # The rest is arithmetic on the flows just checked, so it is held to their size and not to the system's cost.
    flows = rows["cash_flow"].tolist()
    size = max(sum(map(abs, flows)), 1)
    figures = tables["candidates"].set_index("name").loc[candidate.name]
    same("sum of the parts of cash_flow", rows.eval("saving + residual_value - investment - fixed_cost"), flows, size)
    same("cumulative", rows["cumulative"], list(accumulate(flows)), size)
    same("present_value", rows["present_value"], present(flows), size)
    same("cumulative_present_value", rows["cumulative_present_value"], list(accumulate(present(flows))), size)
    same("npv", figures["npv"], sum(present(flows)), size)
    same("roi", figures["roi"], sum(flows) / candidate.investment if candidate.investment else nan, 1)
    start = plan.life_of(candidate).start - plan.first_year
    if not isnan(irr := float(nan if figures["irr"] is None else figures["irr"])):
        terms = present(np.trim_zeros(flows), irr)
        same("present value at the irr", sum(terms), 0.0, sum(map(abs, terms)))
    elif sum(a * b < 0 for a, b in pairwise(filter(None, flows))) == 1:
        # Flows that change sign once have exactly one rate (Descartes's rule).
        same("number of rates of return", 0, 1, 1)
    earned = (rows["cash_flow"] - rows["residual_value"]).tolist()[start:]
    for column, own in (("payback_years", earned), ("discounted_payback_years", present(earned))):
        same(column, figures[column], _payback(own), 1)


def _payback(flows: list[float]) -> float:
    total, paid_back, slack = 0.0, 0.0, 1e-12 * sum(map(abs, flows))
    for year, flow in enumerate(flows):
        if total + flow < -slack:
            paid_back = nan
        elif isnan(paid_back):
            paid_back = year - 1 - total / flow
        total += flow
    return paid_back
