"""The annual studies on Brazil's four subsystems, and the bundled plan.

    python benchmarks/reservoir.py PATH/brazil.json [mean three-months twelve-months plan]

The file holds the hydro-thermal example of MSPPy (github.com/lingquant/msppy). Energy is in MW-months and the cost has
no factor for hours, so with months of 730 hours, volumes are multiplied by 730 and prices divided by it.
"""

import argparse
import json
import math
import sys
import time
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import powerdispatch as pdx

MEAN_INFLOW_COST, THREE_MONTH_BOUND, TWELVE_MONTH_BOUND = 10882041.90, 782309.19, 16.5e6
HOURS = 730


class Row(NamedTuple):
    figure: str
    value: str
    target: str
    met: bool


def brazil(data: dict[str, Any], months: int, first_inflow: str, **uncertainty: Any) -> pdx.Case:
    """With no keys of `uncertainty`, every month after the first has its mean inflow."""
    keys: dict[str, list[Any]] = {kind: [] for kind in ("area", "thermal", "hydro", "reservoir", "unserved", "tie")}
    scenarios = []
    for system in data["subsystems"]:
        area = str(system["index"])
        history = np.array(system["inflow_by_year_month"])[:, :months]
        scenarios.append({"reservoir": area, "scenarios": history.tolist()})
        keys["area"].append({"name": area, "demand_mw": system["demand_by_month"][:months]})
        keys["hydro"].append(
            {"name": f"H{area}", "area": area, "reservoir": area, "max_mw": system["hydro_max"], "output": {"flow": 1}}
        )
        keys["reservoir"].append(
            {
                "name": area,
                "initial_volume": system["stored_initial"] * HOURS,
                "max_volume": system["stored_max"] * HOURS,
                "min_final_volume": 0,
                "inflow": [system[first_inflow], *history.mean(axis=0)[1:]],
                "spill_cost": data["spill_cost"] / HOURS,
            }
        )
        keys["thermal"] += [
            {"name": f"T{area}.{k}", "area": area, "min_mw": low, "max_mw": high, "cost": {"linear": cost / HOURS}}
            for k, (low, high, cost) in enumerate(system["thermal_min_max_cost"], 1)
        ]
        keys["unserved"] += [
            {"name": f"U{area}.{k}", "area": area, "price": t["cost"] / HOURS, "max_fraction": t["fraction_of_demand"]}
            for k, t in enumerate(data["deficit_tiers"], 1)
        ]
    limits, costs = data["exchange_max_from_to"], data["exchange_cost_from_to"]
    keys["area"].append({"name": str(len(limits) - 1), "demand_mw": 0})
    for i, j in combinations(range(len(limits)), 2):
        if limits[i][j] or limits[j][i]:
            ends = {"from_area": i, "to_area": j, "max_mw": limits[i][j], "max_reverse_mw": limits[j][i]}
            keys["tie"].append(ends | {"cost_per_mwh": costs[i][j] / HOURS})
    section = {"inflow": scenarios, "known_months": 1, **uncertainty} if uncertainty else None
    rate = data["discount_per_month"] ** -12 - 1
    return pdx.Case(study="reservoir", period_hours=HOURS, discount_rate=rate, uncertainty=section, **keys)


def timed(case: Any, **settings: Any) -> tuple[pdx.Result, float]:
    started = time.perf_counter()
    result = pdx.solve(case, progress=lambda line: print(line, file=sys.stderr), **settings)
    if not result.ok:
        sys.exit(f"{result.status}: {result.message}")
    return result, time.perf_counter() - started


def mean_inflows(data: dict[str, Any]) -> Iterator[Row]:
    cost = timed(brazil(data, 12, "first_inflow_csv"))[0].cost or math.nan
    yield Row(
        "12 months, mean inflows: cost", f"{cost:.2f}", f"{MEAN_INFLOW_COST:.2f}", abs(cost - MEAN_INFLOW_COST) < 0.01
    )


def three_months(data: dict[str, Any]) -> Iterator[Row]:
    result, seconds = timed(brazil(data, 3, "first_inflow_notebook", simulations=len(data["years"]) ** 2), gap=1e-5)
    bound = result.lower_bound or math.nan
    yield Row(
        "3 months: bound",
        f"{bound:.2f}",
        f"{THREE_MONTH_BOUND} within 0.01%",
        abs(bound / THREE_MONTH_BOUND - 1) < 1e-4,
    )
    yield Row("3 months: cost over all paths", f"{result.cost:.2f}", "", True)
    yield Row("3 months: seconds", f"{seconds:.1f}", "under 60", seconds < 60)


def twelve_months(data: dict[str, Any]) -> Iterator[Row]:
    case = brazil(data, 12, "first_inflow_csv", simulations=2000, stop_at_bound=TWELVE_MONTH_BOUND)
    result, seconds = timed(case, time_limit=600)
    policy = result.tables["policy"].iloc[0]
    bound, low, high = policy["lower_bound"], policy["cost_low"], policy["cost_high"]
    yield Row("12 months: bound", f"{bound:.0f}", f"over {TWELVE_MONTH_BOUND:.0f}", bound > TWELVE_MONTH_BOUND)
    yield Row("12 months: iterations", f"{policy['iterations']:.0f}", "", True)
    yield Row("12 months: cost of 2000 paths", f"{result.cost:.0f} +/- {(high - low) / 2:.0f}", "", True)
    yield Row(
        "12 months: remaining gap", f"{result.gap:.1%} ({1 - bound / low:.1%} to {1 - bound / high:.1%})", "", True
    )
    yield Row("12 months: seconds", f"{seconds:.1f}", "under 600", seconds < 600)


def plan(data: dict[str, Any]) -> Iterator[Row]:
    seconds = timed("year-plan")[1]
    yield Row("year-plan: seconds", f"{seconds:.1f}", "under 60", seconds < 60)


RUNS = {"mean": mean_inflows, "three-months": three_months, "twelve-months": twelve_months, "plan": plan}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("brazil", type=Path, help="the path of brazil.json")
    parser.add_argument("runs", nargs="*", help=f"any of {', '.join(RUNS)}; all if none is given")
    arguments = parser.parse_args()
    if unknown := set(arguments.runs) - set(RUNS):
        parser.error(f"unknown run {', '.join(sorted(unknown))}")
    data, all_met = json.loads(arguments.brazil.read_text()), True
    print(f"{'Figure':<32}{'Value':>26}  Target")
    for name in arguments.runs or RUNS:
        for row in RUNS[name](data):
            print(f"{row.figure:<32}{row.value:>26}  {row.target}{'' if row.met else '  MISSED'}".rstrip(), flush=True)
            all_met &= row.met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
