from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest

import powerdispatch as pdx
from powerdispatch.studies import plan
from tests.support import cell, corrupted
from tests.years import DP, lake, plant, year

THERMAL = [
    {"name": "base", "min_mw": 20, "max_mw": 90, "cost": {"constant": 50, "linear": 10}},
    {
        "name": "peak",
        "min_mw": 10,
        "max_mw": 80,
        "cost": {"constant": 100, "linear": 40},
        "min_up_hours": 24,
        "startup": [{"cost": 300}],
    },
]
PUMP = {"name": "P", "max_mw": 10, "max_pump_mw": 10, "efficiency": 0.8, "max_mwh": 200, "initial_mwh": 100}


def planned(section=None, **keys):
    """The second month has nine days, so its second week is short."""
    usual = {
        "study": "plan",
        "period_hours": [120, 216, 120, 120],
        "thermal": THERMAL,
        "pumped_storage": [PUMP],
        "reservoir": [lake(inflow=1, level_at="mean", seepage={"linear": 1e-4})],
        "hydro": [plant(output={"flow": 8, "volume_flow": 0.004})],
        "contract": [{"name": "C", "max_mw": 10, "price": 30}],
        "unserved": [{"name": "U", "price": 1000}],
        "plan": {"month": 2, "day": 8, "day_shape": [0.6, 1.4]} | (section or {}),
    }
    return year(**usual | keys)


@cache
def solved(method="model"):
    return pdx.solve(planned(), method=method)


@pytest.mark.parametrize("method", ["model", DP])
def test_each_level_follows_the_one_above(method):
    result = solved(method)
    tables = result.tables
    assert result.ok and list(tables["levels"]["level"]) == ["year", "month", "week 1", "week 2", "dispatch"]
    assert tables["week_reservoirs"]["volume"].iloc[-1] == pytest.approx(
        cell(result, "year_reservoirs", "volume", month=2)
    )
    assert cell(result, "week_reservoirs", "volume", period=14) == pytest.approx(
        cell(result, "month_reservoirs", "volume", day=7)
    )
    day = tables["week_units"].query("period in (15, 16)")
    assert list(tables["units"]["on"]) == list(day["on"])
    assert list(tables["units"]["p_mw"]) == pytest.approx(list(day["p_mw"]), abs=1e-5)
    assert list(tables["handovers"]["followed"]) == pytest.approx(list(tables["handovers"]["handed"]))
    assert tables["week_storage"]["pump_mw"].max() > 1
    assert tables["week_periods"]["demand_mw"].mean() == pytest.approx(140)


def test_the_classical_chain_costs_a_little_more():
    model, classical = (solved(method).tables["levels"]["cost"] for method in ("model", DP))
    assert classical[0] >= model[0] and classical[2:4].sum() == pytest.approx(model[2:4].sum(), rel=0.03)


def test_the_dispatch_meets_the_measured_demand_with_the_programme_held():
    measured = np.repeat([84, 196], 2) + np.array([-2, 1, -3, -1])
    result = pdx.solve(planned({"dispatch_demand_mw": measured.tolist()}))
    output = result.tables["units"].pivot(index="period", columns="name", values="p_mw")
    assert result.ok and list(output.sum(axis=1)) == pytest.approx(list(measured))
    assert output["H"][3] == output["H"][4] == cell(result, "week_units", "p_mw", name="H", period=16)


def test_planning_again_from_the_planned_level_changes_nothing():
    level = float(cell(solved(), "year_reservoirs", "volume", month=1))
    again = pdx.solve(planned({"from_month": 2, "measured": [{"reservoir": "L", "volume": level}]}))
    assert list(again.tables["year_months"]["month"]) == [2, 3, 4]
    assert again.cost == pytest.approx(solved().tables["year_months"]["cost"][1:].sum(), rel=1e-6)


def test_a_lower_measured_level_still_ends_the_year_on_its_target():
    result = pdx.solve(planned({"from_month": 2, "measured": [{"reservoir": "L", "volume": 150}]}))
    assert result.ok and cell(result, "week_reservoirs", "start_volume", period=1) == 150
    assert cell(result, "year_reservoirs", "volume", month=4) == pytest.approx(500)


@pytest.mark.parametrize(
    "keys",
    [
        {"demand_mw": [160, 60, 160, 160]},  # the valve stays closed all month
        {"demand_mw": [160, 60, 160, 160], "hydro": [plant(min_mw=4, output={"flow": 8, "volume_flow": 0.004})]},
        {"reservoir": [lake(initial_volume=1000, inflow=12)]},
        {"reservoir": [lake(initial_volume=0, min_volume=[0, 100, 0, 0], max_volume=None)]},
        {"plan": {"month": 4}, "pumped_storage": [PUMP | {"final_mwh": 0}], "reserve_fraction": 0.1},
        {"thermal": [THERMAL[0], THERMAL[1] | {"min_up_hours": 400, "hours_on": 24}]},
    ],
)
def test_awkward_months_verify(keys):
    verification = pdx.verify(planned(**keys))
    assert verification.agrees and len(verification.results) == 2


def test_areas_and_ramps():
    case = planned(
        {"dispatch_demand_mw": [85, 88, 197, 199]},
        demand_mw=None,
        area=[{"name": "N", "demand_mw": 10}, {"name": "S", "demand_mw": [90, 130, 110, 70]}],
        tie=[{"from_area": "N", "to_area": "S", "max_mw": 20}],
        thermal=[unit | {"area": "S", "ramp_up_mw_per_hour": 8} for unit in THERMAL],
        hydro=[plant(area="N")],
        pumped_storage=[PUMP | {"area": "S"}],
        contract=[],
        unserved=[{"name": name, "area": name, "price": 1000} for name in "NS"],
    )
    result = pdx.solve(case)
    assert result.ok and list(result.tables["periods"]["demand_mw"]) == pytest.approx([85, 88, 197, 199])
    with pytest.raises(pdx.NotApplicableError, match="area"):
        pdx.solve(case, method=DP)


def test_an_extension_reaches_every_level():
    seen = []

    def extend(model, case):
        seen.append(model.plan_level)
        model.cap = pyo.Constraint(model.periods, rule=lambda m, t: m.p_mw["base", t] <= 85)

    result = pdx.solve(planned(), extend=extend)
    assert result.ok and seen == ["year", "month", "week", "week", "dispatch"]
    assert result.tables["units"].query("name == 'base'")["p_mw"].max() == pytest.approx(85)


def test_edits_of_the_year_s_model_are_handed_down():
    model = pdx.build(planned())
    model.demand_mw[2] = 120
    result = pdx.solve(model)
    assert result.ok and result.tables["week_periods"]["demand_mw"].mean() == pytest.approx(120)


def test_a_level_that_cannot_follow_is_named():
    result = pdx.solve(planned({"dispatch_demand_mw": [84, 500]}, unserved=[]))
    assert result.status == "infeasible" and result.message.startswith("The dispatch cannot follow")


@pytest.mark.parametrize(
    ("table", "name", "level"),
    [
        ("year_reservoirs", "volume", "year"),
        ("month_discharges", "flow", "month"),
        ("week_storage", "stored_mwh", "week"),
        ("units", "p_mw", "plan"),
        ("handovers", "followed", "plan"),
        ("levels", "cost", "year"),
    ],
)
def test_the_audit_sees_a_wrong_figure(table, name, level):
    audit = plan.audit(plan.prepare(planned()), corrupted(solved(), table, name, 5.0))
    assert not audit.passed and audit.violations[0].constraint.startswith(f"{level}: ")


def test_the_audit_sees_a_balanced_dispatch_that_leaves_the_programme():
    names = list(solved().tables["units"]["name"])
    result = corrupted(solved(), "units", "p_mw", 1.0, row=names.index("H"))
    result = corrupted(result, "units", "p_mw", -1.0, row=names.index("base"))
    assert "plan: hand-over of H (p_mw in period 1" in str(plan.audit(plan.prepare(planned()), result).violations[0])


@pytest.mark.parametrize(
    ("section", "keys", "fault"),
    [
        ({"month": 5}, {}, "plan.month is 5"),
        ({"day": 10}, {}, "month 2 has 9 days"),
        ({}, {"period_hours": 100}, "whole number"),
        ({"from_month": 2}, {}, "needs the volume of L"),
        ({"from_month": 3}, {}, "before from_month"),
        ({"measured": [{"reservoir": "L", "volume": 2000}]}, {}, "above its max_volume"),
        ({"dispatch_demand_mw": [1, 2, 3]}, {}, "no multiple"),
        ({"week_shape": [1, 1]}, {}, "a week has 7 days"),
        ({}, {"plan": None}, "needs a .plan. section"),
    ],
)
def test_bad_input(section, keys, fault):
    with pytest.raises(pdx.CaseError, match=fault):
        pdx.solve(planned(section, **keys))


def test_the_example_verifies():
    verification = pdx.verify("year-plan")
    assert verification.agrees and len(verification.results) == 2
