"""Made-up systems, with the money worked out by hand."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import powerdispatch as pdx
from powerdispatch.studies.expansion import STUDY
from tests.interconnections import unit
from tests.support import cell, corrupted

METHODS = pytest.mark.parametrize("method", ["model", "merit-order"])
PLANT = {"name": "new", "max_mw": 40, "cost": {"linear": 25}}


def project(**keys):
    """Its 40 MW save 25 per MWh: 8.76 million a year, or 8 million after fixed costs."""
    return {
        "name": "P",
        "investment": 30e6,
        "fixed_cost_per_year": 0.76e6,
        "lifetime_years": 5,
        "thermal": [PLANT],
    } | keys


def system(*candidates, old=None, **keys):
    old = {"name": "old", "cost": {"linear": 50}, **(old or {})}
    given = {"demand_mw": 100, "period_hours": 8760, "discount_rate": 0.1, "thermal": [old]} | keys
    return pdx.Case(study="expansion", candidate=candidates or [project()], **given)


def best(result):
    assert result.ok, result.message
    return result.tables["candidates"].iloc[0]


@METHODS
def test_figures_of_an_annuity(method):
    result = pdx.solve(system(), method=method)
    figures = best(result)
    assert list(result.tables["cash_flows"]["cash_flow"]) == approx([-30e6] + [8e6] * 5)
    assert figures["npv"] == approx(8e6 * 3.790786769 - 30e6, abs=5)
    assert (1 - (1 + figures["irr"]) ** -5) / figures["irr"] == approx(3.75)
    assert figures["payback_years"] == approx(3.75)
    assert figures["discounted_payback_years"] == approx(4 + (3.75 - 3.169865446) * 1.1**5)
    assert figures["roi"] == approx(1 / 3)
    assert result.cost == approx(50 * 100 * 8760)


def test_a_later_start_discounts_the_same_figures_and_the_plant_retires():
    result = pdx.solve(system(project(first_year=2032), expansion={"first_year": 2030, "years": 8}))
    flows = result.tables["cash_flows"]
    assert list(flows["year"]) == list(range(2029, 2038))
    assert list(flows["cash_flow"]) == approx([0, 0, -30e6, *[8e6] * 5, 0])
    assert best(result)["npv"] == approx((8e6 * 3.790786769 - 30e6) / 1.21, abs=5)
    assert best(result)["payback_years"] == approx(3.75)


def test_life_beyond_the_study_is_a_residual_value():
    result = pdx.solve(system(expansion={"years": 2}))
    assert list(result.tables["cash_flows"]["cash_flow"]) == approx([-30e6, 8e6, 8e6 + 18e6])
    assert np.isnan(best(result)["payback_years"])


@METHODS
def test_scenarios_are_weighted_and_unserved_years_reported(method):
    scenarios = [{"name": "flat", "weight": 3}, {"name": "boom", "growth_rates": [0.1, 0.5]}]
    case = system(
        project(lifetime_years=3),
        old={"max_mw": 105},
        unserved=[{"name": "shed", "price": 1000}],
        expansion={"scenario": scenarios},
        discount_rate=0.0,
    )
    result = pdx.solve(case, method=method)
    # In the boom, demand is 100, 110 and 165 MW. The plant then spares 5 and 40 MW of shedding, at 950 more per MWh.
    flat = 3 * 8e6 - 30e6
    boom = flat + 45 * 950 * 8760
    assert list(result.tables["scenarios"]["npv"]) == approx([flat, boom])
    assert best(result)["npv"] == approx(0.75 * flat + 0.25 * boom)
    assert best(result)["unserved_years"] == 0.25
    rows = result.tables["shortfalls"]
    assert rows[["candidate", "scenario", "first_year", "last_year"]].values.tolist() == [
        ["(none)", "boom", 2, 3],
        ["P", "boom", 3, 3],
    ]
    assert list(rows["unserved_mwh"]) == approx([65 * 8760, 20 * 8760])


@METHODS
def test_infeasible_years_count_no_saving_and_decide_the_rank(method):
    small = project(name="small", investment=1e6, thermal=[PLANT | {"max_mw": 10}])
    case = system(small, project(), old={"max_mw": 115}, expansion={"growth_rate": 0.1})
    result = pdx.solve(case, method=method)
    table = result.tables["candidates"]
    assert list(table["name"]) == ["P", "small"] and list(table["infeasible_years"]) == [0, 2]
    assert table["npv"][0] < table["npv"][1] and "in 3 of its years" in table["note"][0]
    assert cell(result, "shortfalls", "first_year", candidate="(none)") == 3
    assert "121" in cell(result, "shortfalls", "reason", candidate="(none)")
    assert list(result.tables["cash_flows"].query("candidate == 'P'")["saving"]) == approx([0, 8.76e6, 8.76e6, 0, 0, 0])


def test_a_system_that_only_the_candidate_makes_feasible():
    result = pdx.solve(system(old={"max_mw": 80}))
    assert result.ok and result.cost == approx((60 * 50 + 40 * 25) * 8760) and "year 1 with P" in result.message
    assert pdx.solve(system(old={"max_mw": 50})).status == "infeasible"


def test_a_plant_that_never_runs_has_no_rate_of_return():
    figures = best(pdx.solve(system(project(fixed_cost_per_year=0, thermal=[PLANT | {"cost": {"linear": 70}}]))))
    assert figures["npv"] == -30e6 and figures["roi"] == -1
    assert np.isnan(figures["irr"]) and np.isnan(figures["payback_years"])


def test_a_typical_day_stands_for_the_year():
    result = pdx.solve(system(demand_mw=[20, 100], period_hours=[6, 18]))
    assert cell(result, "cash_flows", "saving", year=1) == approx((20 / 4 + 40 * 3 / 4) * 25 * 8760)
    assert "24 h stand for the 8760" in result.message


@METHODS
def test_load_blocks_split_each_season(method):
    blocks = [
        {"name": "high", "hours_fraction": 0.25, "demand_factor": 2},
        {"name": "low", "hours_fraction": 0.75, "demand_factor": 0.5},
    ]
    wind = project(thermal=[], renewable=[{"name": "wind", "max_mw": [60, 10]}])
    case = system(wind, period_hours=[4000, 4760], load_block=blocks, expansion={"growth_rate": 0.1})
    savings = pdx.solve(case, method=method).tables["cash_flows"]["saving"]
    assert list(savings[1:3]) == approx([50 * (1000 * 60 + 3000 * low + 4760 * 10) for low in (50, 55)])


def two_buses(candidate, **keys):
    """Cheap power reaches the load over one line of 60 MVA."""
    network = {
        "bus": [{"number": 1, "kind": "reference"}, {"number": 2, "kind": "pv", "load_mw": 100}],
        "branch": [{"from_bus": 1, "to_bus": 2, "x_pu": 0.05, "max_mva": 60}],
    }
    thermal = [unit("far", None, 20, bus=1, max_mw=300), unit("near", None, 50, bus=2, max_mw=70)]
    return system(candidate, thermal=thermal, network=network, expansion={"growth_rate": 0.2}, **keys)


LINE = project(thermal=[], lifetime_years=3, line=[{"from_bus": 1, "to_bus": 2, "x_pu": 0.1, "max_mva": 60}])


@pytest.mark.parametrize("balance", ["dc", "ac"])
def test_a_new_line_takes_its_share_of_the_flow(balance):
    """With twice the reactance it carries 30 MW beside the old line's 60."""
    result = pdx.solve(two_buses(LINE, balance=balance))
    assert list(result.tables["cash_flows"]["saving"]) == approx([0, 30 * 30 * 8760, 30 * 30 * 8760, 0], rel=1e-3)
    rows = result.tables["shortfalls"]
    assert rows[["candidate", "first_year"]].values.tolist() == [["(none)", 3]]
    assert "branch 1-2 needs 74" in rows["reason"][0]
    assert result.optimality == ("global" if balance == "dc" else "local")


def test_a_new_tie_between_areas():
    tie = project(thermal=[], tie=[{"from_area": "N", "to_area": "S", "max_mw": 50, "loss_fraction": 0.1}])
    areas = [{"name": "N", "demand_mw": 10}, {"name": "S", "demand_mw": 100}]
    case = system(tie, demand_mw=None, area=areas, thermal=[unit("n", "N", 20), unit("s", "S", 50)])
    assert cell(pdx.solve(case), "cash_flows", "saving", year=1) == approx((45 * 50 - 50 * 20) * 8760)


def test_a_plant_brings_its_own_loss_coefficients():
    with pytest.raises(pdx.CaseError, match="losses is missing"):
        system(losses={"b0": [0.2]})
    result = pdx.solve(system(project(losses={"b0": [0.2, 0.1]}), losses={"b0": [0.2]}))
    assert cell(result, "cash_flows", "saving", year=1) == approx((36 / 0.8 * 50 - 40 * 25) * 8760)


def test_extend_edits_every_year():
    def extend(model, case):
        model.floor = pyo.Constraint(expr=model.p_mw["old", 1] >= 0.8 * case.demand[0])

    result = pdx.solve(system(), extend=extend)
    assert result.ok and "constraints" in result.tables
    assert cell(result, "cash_flows", "saving", year=5) == approx(20 * 25 * 8760)


def test_the_built_model_is_the_first_year():
    model = pdx.build(system())
    model.demand_mw[1] = 90
    result = pdx.solve(model)
    assert result.ok and result.cost == approx(90 * 50 * 8760)


def test_the_example_verifies():
    verification = pdx.verify("new-plant")
    assert verification.agrees and verification.comparisons[0].verdict == "agrees"
    model, other = verification.results
    assert list(model.tables["candidates"]["npv"]) == approx(list(other.tables["candidates"]["npv"]))
    assert list(STUDY.differences(None, model, corrupted(other, "years", "cost", 1e4, row=70)))


def test_merit_order_declines_a_network_and_a_curved_cost():
    for case in (two_buses(project(thermal=[PLANT | {"bus": 2}])), system(old={"cost": {"quadratic": 0.1}})):
        with pytest.raises(pdx.NotApplicableError):
            pdx.solve(case, method="merit-order")


def test_rounding_in_a_system_that_costs_nothing_is_no_saving():
    figures = best(pdx.solve(system(project(fixed_cost_per_year=0), demand_mw=0)))
    assert figures["npv"] == -30e6 and np.isnan(figures["irr"])


@pytest.mark.parametrize(
    ("table", "column", "change"),
    [
        ("candidates", "npv", 500),
        ("candidates", "irr", 1e-4),
        ("candidates", "irr", np.nan),
        ("candidates", "infeasible_years", 1),
        ("candidates", "unserved_years", 1),
        ("candidates", "roi", 1e-4),
        ("candidates", "payback_years", 1e-3),
        ("candidates", "discounted_payback_years", 1e-3),
        ("cash_flows", "cash_flow", 500),
        ("cash_flows", "saving", 500),
        ("cash_flows", "cumulative", 500),
        ("years", "cost", 500),
        ("units", "p_mw", 0.01),
    ],
)
def test_the_audit_sees_a_wrong_figure(table, column, change):
    result = pdx.solve(system(), method="merit-order")
    assert not STUDY.audit(system(), corrupted(result, table, column, change)).passed


@pytest.mark.parametrize(
    ("make", "fault"),
    [
        (lambda: system(project(thermal=[])), "builds nothing"),
        (lambda: system(project(), project()), '2 candidates are named "P"'),
        (lambda: system(project(first_year=2030)), "first_year is 2030, and the study starts in 1"),
        (lambda: system(project(first_year=4), expansion={"years": 3}), "ends in 3"),
        (lambda: system(expansion={"growth_rate": 3}), "such as 0.03"),
        (lambda: system(expansion={"growth_rates": [0.1]}), "5 years need 4"),
        (lambda: system(expansion={"growth_rate": 0.1, "scenario": [{"name": "a"}]}), "its own growth"),
        (lambda: system(LINE), "needs a network"),
        (lambda: system(project(thermal=[PLANT | {"name": "old"}])), 'candidate "P": 2 units are named'),
        (lambda: system(project(thermal=[{"name": "new"}])), 'candidate "P": thermal "new": cost is missing'),
        (lambda: system(project(thermal=[PLANT | {"prohibited_mw": [[5, 9]]}])), "cannot take this key"),
        (lambda: two_buses(project()), "bus is missing"),
        (lambda: two_buses(LINE, balance="copper-plate"), "a line changes nothing"),
    ],
)
def test_bad_input_is_refused(make, fault):
    with pytest.raises(pdx.CaseError, match=fault):
        pdx.solve(make())
