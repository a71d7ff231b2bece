"""Plain fleets, with answers worked out by hand."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import powerdispatch as pdx
from powerdispatch.checks.trade import audit_interchange
from powerdispatch.classical.clock import time_limited
from powerdispatch.classical.dispatch.broker import share_between_areas
from powerdispatch.classical.dispatch.fleet import fleet_of
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.studies.shared.resolving import Resolver
from tests.interconnections import random_fleets, two_areas, unit
from tests.support import cell, corrupted

METHODS = pytest.mark.parametrize("method", ["model", "equal-lambda"])


def first_deal(case, method="model"):
    result = pdx.solve(case, method=method)
    assert result.ok, result.message
    return result.tables["transactions"].iloc[0]


@METHODS
def test_a_block_is_priced_halfway(method):
    deal = first_deal(two_areas({"mw": 100}), method)
    columns = ["seller_added_cost", "buyer_saving", "min_price", "max_price", "price", "seller_benefit"]
    assert list(deal[columns]) == approx([1300, 2000, 13, 20, 16.5, 350])
    assert deal["status"] == "profitable"


@pytest.mark.parametrize(
    ("terms", "price", "seller", "status"),
    [
        ({"seller_share": 0.2}, 14.4, 140, "profitable"),
        ({"price": 19}, 19, 600, "profitable"),
        ({"price": 21}, 21, 800, "loss-making"),
    ],
)
def test_a_given_share_or_price(terms, price, seller, status):
    deal = first_deal(two_areas({"mw": 100, **terms}))
    assert list(deal[["price", "seller_benefit", "buyer_benefit"]]) == approx([price, seller, 700 - seller])
    assert deal["status"] == status and ("S loses 100" in deal["reason"]) == (status == "loss-making")


@METHODS
def test_the_tie_loses_and_charges(method):
    result = pdx.solve(two_areas({"mw": 100}, tie={"loss_fraction": 0.1, "cost_per_mwh": 2}), method=method)
    deal = result.tables["transactions"].iloc[0]
    assert list(deal[["delivered_mw", "tie_cost", "buyer_saving", "benefit"]]) == approx([90, 200, 1818, 318])
    # 12 + 0.02 x + 2 = 0.9 (22 - 0.036 x)
    assert cell(result, "ties", "forward_mw") == approx(5.8 / 0.0524, rel=1e-5)
    assert cell(result, "ties", "from_price") + 2 == approx(0.9 * cell(result, "ties", "to_price"), rel=1e-5)


def test_a_sale_the_wrong_way_loses_money_and_its_best_size_is_nothing():
    result = pdx.solve(two_areas({"mw": 50, "seller": "S", "buyer": "N"}))
    assert cell(result, "transactions", "status") == "loss-making" and "Transaction 1 is loss-making" in result.message
    assert cell(result, "transactions", "reason") == "It costs S 23 per MWh and saves N 11.5."
    assert list(result.tables["best_sizes"].iloc[0][["mw", "benefit"]]) == [0, 0]


@METHODS
@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"tie": {"max_mw": 60}}, "its limit is 60 MW"),
        ({"north": {"max_mw": 160}}, "N cannot send it"),
        ({"south": {"min_mw": 140}}, "S cannot take it"),
    ],
)
def test_an_infeasible_block_is_left_out_with_its_reason(method, limits, reason):
    result = pdx.solve(two_areas({"mw": 100}, {"mw": 60}, **limits), method=method)
    deals = result.tables["transactions"]
    assert result.ok and list(deals["status"]) == ["infeasible", "profitable"] and reason in deals["reason"][0]
    assert list(result.tables["areas"]["benefit"]) == approx([246, 246])
    assert cell(result, "ties", "forward_mw") == approx(60)
    if method == "model":
        assert list(result.tables["best_sizes"]["mw"]) == approx([60, 60, 60, 30])


@METHODS
def test_an_area_that_cannot_stand_alone(method):
    result = pdx.solve(two_areas({"mw": 100}, south={"max_mw": 150}), method=method)
    assert result.ok and "No schedule was found for S alone" in result.message
    assert cell(result, "transactions", "status") == "needed"
    assert cell(result, "transactions", "min_price") == approx(13)
    assert np.isnan(cell(result, "areas", "cost_alone", name="S"))
    assert cell(result, "areas", "cost_after", name="S") == approx(1600)


def test_best_sizes_outlive_an_area_or_an_hour_with_no_schedule():
    case = two_areas({"mw": 100}, demand=(100, [200, 400, 200]), south={"max_mw": 350}, north={"max_mw": 500})
    town = {
        "area": [*case.area, {"name": "town", "demand_mw": 5}],
        "tie": [{"from_area": "N", "to_area": "town"}, *case.tie],
    }
    hours = pdx.solve(case.replace(**town)).tables["trading_hours"]
    assert list(hours["best_mw"]) == approx([500 / 3, 300, 500 / 3])
    assert list(hours["best_benefit"]) == approx([2500 / 3, np.nan, 2500 / 3], nan_ok=True)


def test_a_failed_optimum_fails_the_study_and_is_not_called_infeasible(monkeypatch):
    solve = Resolver.solve

    def wrong(self, system, case):
        schedule = solve(self, system, case)
        return replace(schedule, p_mw=schedule.p_mw + (system[0] == "S"))

    monkeypatch.setattr(Resolver, "solve", wrong)
    result = pdx.solve(two_areas({"mw": 100}))
    assert result.status == "failed" and "area S" in result.message and "failed its audit" in result.message


def test_a_price_on_unserved_demand_values_the_help():
    shed = [{"name": "shed", "area": "S", "price": 100, "max_fraction": 0.25}]
    deal = first_deal(two_areas({"mw": 100}, south={"max_mw": 150}, unserved=shed))
    assert deal["buyer_saving"] == approx(50 * 100 + 2550 - 1600)


@METHODS
def test_areas_without_units_pass_power_on_or_take_it(method):
    case = pdx.Case(
        study="interchange",
        area=[{"name": "N", "demand_mw": 100}, {"name": "hub"}, {"name": "town", "demand_mw": 45}],
        thermal=[unit("n", "N", 10, 0.01)],
        tie=[{"from_area": "N", "to_area": "hub"}, {"from_area": "town", "to_area": "hub", "loss_fraction": 0.1}],
    )
    result = pdx.solve(case, method=method)
    assert result.ok and result.cost == approx(1725)
    assert list(result.tables["area_periods"]["price"]) == approx([13, 13, 13 / 0.9])
    assert list(result.tables["areas"]["cost_alone"]) == approx([1100, 0, np.nan], nan_ok=True)


def test_blocks_in_opposite_directions_net_out():
    case = two_areas({"mw": 100}, {"mw": 130, "seller": "S", "buyer": "N"}, tie={"max_mw": 100, "loss_fraction": 0.1})
    result = pdx.solve(case)
    assert cell(result, "transactions", "delivered_mw", transaction=2) == approx(100 + 27)
    assert list(result.tables["areas"]["cost_after"]) == approx([730 + 53.29, 14 * 230 + 0.02 * 230**2])


def test_a_lossy_tie_carries_power_one_way_even_when_power_is_free():
    wind = [{"name": f"wind {area}", "area": area, "max_mw": 500} for area in "NS"]
    result = pdx.solve(two_areas({"mw": 10}, tie={"loss_fraction": 0.1, "max_mw": 50}, renewable=wind))
    assert result.ok and result.optimality == "global"
    assert cell(result, "transactions", "status") == "break-even"


def test_a_surplus_is_not_burnt_in_a_tie():
    case = two_areas(tie={"loss_fraction": 0.1}, north={"min_mw": 110}, south={"min_mw": 200})
    assert pdx.solve(case).status == pdx.solve(case, method="equal-lambda").status == "infeasible"


DAY = {"demand": (100, [100, 250, 200, 50, 300]), "period_hours": [2, 1, 1, 2, 1]}


@METHODS
def test_the_best_window_of_uneven_periods(method):
    """At demand D in the south, 50 MW gain 50 (2 + 0.04 D) - 75 an hour."""
    result = pdx.solve(two_areas({"mw": 50, "hours": 3}, **DAY), method=method)
    assert list(result.tables["trading_hours"]["benefit"]) == approx([450, 525, 425, 250, 625])
    windows = result.tables["windows"]
    assert list(zip(windows["first_period"], windows["last_period"], strict=True)) == [(1, 2), (3, 4), (4, 5)]
    assert list(windows["benefit"]) == approx([975, 675, 875])
    assert list(result.tables["transactions"]["period"]) == [1, 2]
    assert list(result.tables["areas"]["benefit"]) == approx([487.5, 487.5])


def test_the_best_size_of_each_hour_and_of_the_window():
    case = two_areas({"mw": 50, "hours": 3}, **DAY)
    result = pdx.solve(case)
    assert list(result.tables["trading_hours"]["best_mw"]) == approx([100, 200, 500 / 3, 50, 700 / 3], abs=1e-2)
    assert cell(result, "trading_hours", "best_benefit", period=2) == approx(1200)
    # Over the window, the south can take no more than its demand in the first period.
    assert list(result.tables["best_sizes"].iloc[0][["mw", "benefit"]]) == approx([100, 1500])
    for table, column in (("windows", "benefit"), ("trading_hours", "benefit"), ("windows", "last_period")):
        assert not audit_interchange(case, corrupted(result, table, column, 1)).passed


def test_a_block_and_its_price_may_vary_by_period():
    deals = pdx.solve(two_areas({"mw": [100, 0, 50], "price": [15, 15, 14]})).tables["transactions"]
    assert list(deals["period"]) == [1, 3] and list(deals["seller_benefit"]) == approx([200, 75])


def test_equal_periods_with_other_prices_are_other_problems():
    gas = [{"name": "gas", "area": "S", "max_mw": 200, "price": [14, 30]}]
    deals = pdx.solve(two_areas({"mw": 100}, contract=gas)).tables["transactions"]
    assert list(deals["buyer_saving"]) == approx([1400, 2000], rel=1e-5)


def test_of_many_blocks_two_orders_are_compared():
    result = pdx.solve(two_areas(*[{"mw": 10}] * 5))
    assert list(result.tables["orders"]["order"].unique()) == ["1, 2, 3, 4, 5", "5, 4, 3, 2, 1"]
    assert "its reverse" in result.message


def test_the_audit_sees_a_wrong_best_size_curve_or_delivery():
    blocks = {"mw": 100}, {"mw": 130, "seller": "S", "buyer": "N"}
    case = two_areas(*blocks, tie={"loss_fraction": 0.05}, demand=([100, 120], 200), interchange={"sizes_mw": [50]})
    result = pdx.solve(case)
    assert result.ok and cell(result, "transactions", "delivered_mw", transaction=2, period=1) == approx(100 + 28.5)
    for table, columns in {
        "best_sizes": ["mw", "benefit"],
        "trading_hours": ["best_mw", "best_benefit"],
        "block_curves": ["seller_added_cost", "tie_cost", "buyer_saving", "benefit", "price"],
        "transactions": ["delivered_mw"],
    }.items():
        for column in columns:
            assert not audit_interchange(case, corrupted(result, table, column, 0.01)).passed, (table, column)


def test_equal_lambda_watches_the_clock_while_it_moves_power():
    case = two_areas()
    fleets = [fleet_of(pdx.Case(demand_mw=1, thermal=[own.replace(area=None)]), 0) for own in case.thermal]
    with pytest.raises(NoAnswerError, match="time limit"), time_limited("equal-lambda", 0):
        share_between_areas(["N", "S"], fleets, case.area_demand[0], case.tie)


@METHODS
def test_of_equal_windows_the_first_is_chosen(method):
    # Both costs rise alike, so the gap between the areas is the same in every hour.
    north = 100 + np.arange(8) * 7.3
    case = two_areas({"mw": 50, "hours": 1}, demand=(north, 150 + north / 2), north={"max_mw": 500})
    windows = pdx.solve(case, method=method).tables["windows"]
    assert windows["chosen"].tolist() == [True] + [False] * 7
    assert windows["benefit"].tolist() == approx([425] * 8)


def test_extend_edits_the_joint_model():
    def extend(model, case):
        model.cap = pyo.Constraint(expr=model.p_mw[case.thermal[0].name, 1] <= 150)

    result = pdx.solve(two_areas({"mw": 100}), extend=extend)
    assert result.ok and "transactions" not in result.tables and "joint optimum alone" in result.message
    assert cell(result, "constraints", "shadow_price") == approx(13 - 20)


def test_the_time_limit_holds_for_the_whole_study():
    result = pdx.solve(
        two_areas({"mw": 100}, interchange={"sizes_mw": list(np.linspace(0, 150, 5000))}), time_limit=0.3
    )
    assert result.status != "solved" and "time limit" in result.message


@pytest.mark.parametrize("seed", range(8))
def test_equal_lambda_agrees_with_the_model(seed):
    verification = pdx.verify(random_fleets(seed).replace(interchange={"sizes_mw": [], "shapley": False}))
    assert verification.results[0].status != "failed"
    assert verification.comparisons[0].verdict == "agrees", verification.comparisons[0]


@pytest.mark.parametrize(
    ("block", "fault"),
    [
        ({"mw": -5}, "must not be negative"),
        ({"mw": 5, "buyer": "N"}, "both seller and buyer"),
        ({"mw": 5, "buyer": "W"}, "unknown area W"),
        ({"mw": 5, "tie": 2}, "tie 2 does not join"),
        ({"mw": 5, "price": 15, "seller_share": 0.5}, "not both"),
        ({"mw": 5, "hours": 2}, "no run of whole periods"),
    ],
)
def test_a_bad_transaction_is_refused(block, fault):
    with pytest.raises(pdx.CaseError, match=f"transaction 1.*{fault}"):
        two_areas(block)


def test_a_block_needs_exactly_one_tie():
    case = two_areas({"mw": 100})
    ties = [case.tie[0].replace(max_mw=10), {"from_area": "S", "to_area": "N"}]
    for changed, fault in (([], "no tie joins N and S"), (ties, "choose one with tie")):
        with pytest.raises(pdx.CaseError, match=fault):
            case.replace(tie=changed)
    assert first_deal(case.replace(tie=ties, transaction=[case.transaction[0].replace(tie=2)]))["benefit"] == approx(
        700
    )


@pytest.mark.parametrize(
    ("keys", "fault"),
    [({"north": {"ramp_up_mw_per_hour": 5}}, "cannot take this key"), ({"tie": {"from_bus": 1}}, "N has no network")],
)
def test_what_the_study_cannot_honour_is_refused(keys, fault):
    with pytest.raises(pdx.CaseError, match=fault):
        pdx.solve(two_areas(**keys))
