"""From yearly operating costs to each candidate's cash flow, its figures of merit and its rank."""

from math import nan
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.core.case import Case
from powerdispatch.core.derived.finance import discounted, payback_years, rates_of_return
from powerdispatch.core.derived.forecast import plan_of
from powerdispatch.core.expansion import NO_CANDIDATE, Candidate
from powerdispatch.core.part import Array

# Smaller differences between two optima, relative to their cost or to the investment, are the solver's rounding.
_NOISE = 1e-8


def appraise(case: Case, years: pd.DataFrame) -> dict[str, pd.DataFrame]:
    plan = plan_of(case)
    figures, flows, by_scenario = [], [], []
    without = _by_scenario_and_year(case, years, NO_CANDIDATE, "cost")
    for candidate in case.candidate:
        saving = without - _by_scenario_and_year(case, years, candidate.name, "cost")
        in_service = _by_scenario_and_year(case, years, candidate.name, "in_service")
        noise = _NOISE * np.maximum(np.abs(without), candidate.investment)
        saving = np.where(~in_service | (np.abs(saving) <= noise), 0.0, saving)
        is_valued, saving = ~np.isnan(saving).any(axis=0), np.nan_to_num(saving)
        flows.append(_cash_flows(case, candidate, plan.probabilities @ saving).assign(valued=[True, *is_valued]))
        figures.append(_figures(case, candidate, flows[-1]) | _adequacy(case, years, candidate))
        by_scenario += [
            (candidate.name, scenario.name, chance, _cash_flows(case, candidate, own)["present_value"].sum())
            for scenario, chance, own in zip(plan.scenarios, plan.probabilities, saving, strict=True)
        ]
    ranked = pd.DataFrame(figures).sort_values(["infeasible_years", "npv"], ascending=[True, False], kind="stable")
    ranked.insert(1, "rank", np.arange(1, len(ranked) + 1))
    tables = {"candidates": ranked[[*ranked.columns.drop("note"), "note"]].reset_index(drop=True)}
    if plan.scenario:
        tables["scenarios"] = pd.DataFrame(by_scenario, columns=["candidate", "scenario", "probability", "npv"])
    return tables | {"shortfalls": _shortfalls(years), "cash_flows": pd.concat(flows, ignore_index=True)}


def _by_scenario_and_year(case: Case, years: pd.DataFrame, name: str, column: str) -> Array:
    return years.loc[years["candidate"] == name, column].to_numpy().reshape(len(plan_of(case).scenarios), -1)


def _cash_flows(case: Case, candidate: Candidate, saving: Array) -> pd.DataFrame:
    """Each flow falls at the end of its year, so the table opens with the year before the study."""
    horizon, life = plan_of(case).horizon(case.candidate), plan_of(case).life_of(candidate)
    year = np.arange(horizon.start - 1, horizon.stop)
    life_left = max(life.stop - horizon.stop, 0) / len(life)
    columns = {
        "investment": candidate.investment * (year == life.start - 1),
        "fixed_cost": candidate.fixed_cost_per_year * np.isin(year, life),
        "saving": np.append(0.0, saving),
        "residual_value": candidate.investment * life_left * (year == horizon[-1]),
    }
    net = columns["saving"] + columns["residual_value"] - columns["investment"] - columns["fixed_cost"]
    present = discounted(net, case.discount_rate)
    columns |= {"cash_flow": net, "cumulative": np.cumsum(net)}
    columns |= {"present_value": present, "cumulative_present_value": np.cumsum(present)}
    return pd.DataFrame({"candidate": candidate.name, "year": year, **columns})


def _figures(case: Case, candidate: Candidate, flows: pd.DataFrame) -> dict[str, Any]:
    own = flows[flows["year"] >= plan_of(case).life_of(candidate).start - 1]
    net = own["cash_flow"].to_numpy()
    earned = net - own["residual_value"].to_numpy()
    rates, notes = rates_of_return(net), []
    if len(rates) > 1:
        notes.append(f"The present value is zero at several rates: {', '.join(f'{rate:.4g}' for rate in rates)}.")
    if unvalued := int((~own["valued"]).sum()):
        notes.append(f"No saving is counted where either system is infeasible, in {unvalued} of its years.")
    return {
        "name": candidate.name,
        "investment": candidate.investment,
        "npv": flows["present_value"].sum(),
        "irr": rates[0] if len(rates) == 1 else nan,
        "payback_years": payback_years(earned),
        "discounted_payback_years": payback_years(discounted(earned, case.discount_rate)),
        "roi": net.sum() / candidate.investment if candidate.investment else nan,
        "note": " ".join(notes),
    }


def _adequacy(case: Case, years: pd.DataFrame, candidate: Candidate) -> dict[str, float]:
    """Expected numbers of years, over the scenarios."""
    status = _by_scenario_and_year(case, years, candidate.name, "status")
    counts = {f"{kind}_years": (status == kind).sum(axis=1) for kind in ("unserved", "infeasible")}
    return {column: round(float(plan_of(case).probabilities @ count), 9) for column, count in counts.items()}


def _shortfalls(years: pd.DataFrame) -> pd.DataFrame:
    """One row for each run of years in which demand or a limit cannot be met, with the reason in its first."""
    keys = years[["candidate", "scenario", "status"]]
    runs = (keys != keys.shift()).any(axis=1).cumsum()
    rows = [
        (
            *run.iloc[0][keys.columns],
            run["year"].min(),
            run["year"].max(),
            run["unserved_mwh"].sum(skipna=False),
            f"Year {run['year'].min()}: {run['reason'].iloc[0]}",
        )
        for _, run in years[years["status"] != "met"].groupby(runs)
    ]
    return pd.DataFrame(rows, columns=[*keys.columns, "first_year", "last_year", "unserved_mwh", "reason"])
