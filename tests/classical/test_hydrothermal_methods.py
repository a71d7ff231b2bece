import numpy as np
import pytest
from hypothesis import assume, given, settings

import powerdispatch as pdx
from powerdispatch.core.errors import NotApplicableError
from tests.rivers import GAS, fixed_head_systems, plant, pumped
from tests.support import cell

METHODS = ("lambda-gamma", "approximate-newton")
# Recomputed optima of the four cases of Irenge Baguma et al. (2022).
PAPER = {
    "hydrothermal-1": (96024.3718, [28.177283]),
    "hydrothermal-2": (24277.2295, [0.181778]),
    "hydrothermal-3": (848.346257, [90.669072, 48.532865]),
    "hydrothermal-4": (53051.4764, [9.466418, 5.704394]),
}


@pytest.mark.parametrize("name", PAPER)
def test_every_method_finds_the_optimum_of_the_papers_cases(name):
    cost, water_values = PAPER[name]
    verification = pdx.verify(name)
    assert [comparison.verdict for comparison in verification.comparisons[:2]] == ["agrees", "agrees"]
    for result in verification.results:
        assert result.ok and result.optimality == "global"
        assert result.cost == pytest.approx(cost, rel=1e-8)
        assert list(result.tables["water"]["water_value"]) == pytest.approx(water_values, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_binding_limits_do_not_spend_water_that_is_not_there(method):
    result = pdx.solve("hydrothermal-2", method=method)
    units, trace = result.tables["units"], result.tables["iterations"]
    hydro = units[units["name"] == "H1"]
    assert "min" in set(hydro["limit"])
    assert (140 + 20 * hydro["p_mw"] + 0.06 * hydro["p_mw"] ** 2).sum() == pytest.approx(25000, rel=1e-9)
    assert trace["water_error"].iloc[0] > 1e-6 > 1e-9 > trace["water_error"].iloc[-1]
    assert trace["gamma[H1]"].iloc[-1] == cell(result, "water", "water_value")


@given(fixed_head_systems())
def test_the_model_and_both_methods_agree_on_generated_systems(case):
    verification = pdx.verify(case)
    assume(verification.results[0].optimality != "local")
    assert [(c.verdict, c.detail) for c in verification.comparisons[:2]] == [("agrees", "")] * 2


@settings(max_examples=10)
@given(fixed_head_systems(straight_share=0))
def test_water_values_are_finite_differences_of_the_volume(case):
    result, unit = pdx.solve(case), case.hydro[0]
    step = 1e-4 * unit.water_volume
    less, more = (
        pdx.solve(case.replace(hydro=[unit.replace(water_volume=unit.water_volume + change), *case.hydro[1:]]))
        for change in (-step, step)
    )
    assume(result.optimality == "global" and less.ok and more.ok)
    value, noise = cell(result, "water", "water_value"), 1e-9 * result.cost / step
    # At a kink of the cost the value lies between the two slopes; elsewhere they close in on it.
    assert (result.cost - more.cost) / step - noise <= value <= (less.cost - result.cost) / step + noise
    assert value == pytest.approx((less.cost - more.cost) / (2 * step), rel=1e-2, abs=noise)


@pytest.mark.parametrize("method", ("model", *METHODS))
def test_straight_curves_put_the_water_where_it_displaces_the_dearest_unit(method):
    thermal = [
        {"name": "Cheap", "max_mw": 100, "cost": {"linear": 10}},
        {"name": "Dear", "max_mw": 200, "cost": {"linear": 30}},
    ]
    case = pdx.Case(demand_mw=[80, 150, 190], period_hours=[4, 2, 1], thermal=thermal, hydro=[plant(water_volume=200)])
    result = pdx.solve(case, method=method)
    assert result.cost == pytest.approx(10 * 620 + 30 * 90)
    assert list(result.tables["periods"]["price"]) == pytest.approx([10, 30, 30])
    assert cell(result, "water", "water_value") == pytest.approx(15)


@pytest.mark.parametrize("method", METHODS)
def test_straight_discharge_with_an_indefinite_b(method):
    case = pdx.load("hydrothermal-2")
    assert np.linalg.eigvalsh(case.losses.b)[0] < 0
    case = case.replace(hydro=[case.hydro[0].replace(discharge={"constant": 140, "linear": 24})])
    assert pdx.solve(case, method=method).cost == pytest.approx(pdx.solve(case).cost, rel=1e-8)


@pytest.mark.parametrize("method", ("model", *METHODS))
def test_water_that_may_be_left_is_worth_nothing(method):
    case = pdx.Case(
        demand_mw=[150, 60], thermal=[GAS], hydro=[plant("H", 2, 0.01, water_volume=9e3, water_use="at-most")]
    )
    result = pdx.solve(case, method=method)
    assert result.cost == pytest.approx(10 * 50 + 0.05 * 50**2)
    assert cell(result, "water", "used") == pytest.approx(300 + 156)
    assert cell(result, "water", "water_value") == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("method", ("model", *METHODS))
def test_a_period_with_every_unit_at_a_limit_is_priced_at_its_next_mwh(method):
    case = pdx.Case(demand_mw=[0, 200], thermal=[GAS], hydro=[plant(water_volume=100)])
    assert list(pdx.solve(case, method=method).tables["periods"]["price"]) == pytest.approx([10, 25])


@pytest.mark.parametrize("method", METHODS)
def test_water_that_must_be_used_pushes_out_a_river_plant_at_no_cost(method):
    river = [{"name": "River", "max_mw": [80, 90, 70]}]
    case = pdx.Case(
        demand_mw=[100, 120, 200], thermal=[GAS], hydro=[plant("H", 2, 0.01, water_volume=700)], run_of_river=river
    )
    result = pdx.solve(case, method=method)
    assert result.ok and result.cost == pytest.approx(10 * 30 + 0.05 * 30**2)
    assert cell(result, "water", "water_value") == pytest.approx(0, abs=1e-7)


def test_contracts_river_plants_and_discounting_are_within_their_reach():
    case = pdx.Case(
        demand_mw=[100, 300, 220],
        period_hours=3000,
        discount_rate=0.1,
        thermal=[GAS],
        hydro=[plant("H", 2, 0.01, water_volume=1e6)],
        run_of_river=[{"name": "River", "max_mw": [70, 20, 30]}],
        contract=[{"name": "Out", "kind": "sale", "max_mw": 40, "price": [15, 30, 9]}],
    )
    assert [comparison.verdict for comparison in pdx.verify(case).comparisons[:2]] == ["agrees", "agrees"]


@pytest.mark.parametrize("method", METHODS)
def test_plants_that_together_lack_water_are_named(method):
    thermal = [GAS | {"max_mw": 100}]
    case = pdx.Case(demand_mw=[200, 200], thermal=thermal, hydro=[plant(n, water_volume=150) for n in ("A", "B")])
    result = pdx.solve(case, method=method)
    assert result.status == "infeasible" and "too little water" in result.message
    assert "is 150, and beside the others it can use no less than 2" in result.message


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"thermal": [GAS | {"ramp_up_mw_per_hour": 50}]}, "ramp_up"),
        ({"pumped_storage": [pumped()]}, "pumped_storage"),
        ({"hydro": [plant(water_volume=100, max_flow=150)]}, "max_flow"),
        ({"hydro": [plant("H", 2, -0.001, water_volume=100)]}, "convex"),
        ({"hydro": [plant("H", 2, 0.01, water_volume=190), plant("J", 2, 0.01, water_volume=190)]}, "more water"),
    ],
)
def test_what_they_cannot_handle_is_refused(method, keys, cause):
    case = pdx.Case(**{"demand_mw": [70, 80], "thermal": [GAS], "hydro": [plant(water_volume=100)]} | keys)
    with pytest.raises(NotApplicableError, match=cause):
        pdx.solve(case, method=method)


@pytest.mark.parametrize("name", ["variable-head", "pumped-storage"])
def test_dynamic_programming_comes_within_a_millionth_of_the_model(name):
    verification = pdx.verify(name)
    model, grid = verification.results
    assert verification.agrees and grid.ok and grid.method == "dynamic-programming"
    assert grid.cost == pytest.approx(model.cost, rel=1e-6)
    assert grid.tables["iterations"]["cost"].is_monotonic_decreasing


def test_dynamic_programming_spills_and_follows_an_output_curve():
    lake = {"name": "R", "initial_volume": 50, "max_volume": 80, "final_volume": 40, "inflow": [5, 90, 5, 5]}
    output = {"flow": 3, "flow_squared": -0.03, "volume_flow": 0.01}
    unit = {"name": "H", "reservoir": "R", "max_flow": 25, "output": output}
    case = pdx.Case(demand_mw=[100, 120, 200, 150], thermal=[GAS], hydro=[unit], reservoir=[lake])
    grid = pdx.solve(case, method="dynamic-programming")
    assert grid.ok and cell(grid, "water", "spilled") > 10
    assert grid.cost == pytest.approx(pdx.solve(case).cost, rel=1e-5)


def test_dynamic_programming_refuses_several_stores_and_huge_grids():
    with pytest.raises(NotApplicableError, match="one store"):
        case = pdx.Case(demand_mw=50, thermal=[GAS], pumped_storage=[pumped("A"), pumped("B")])
        pdx.solve(case, method="dynamic-programming")
    with pytest.raises(NotApplicableError, match="2400000 states"):
        pdx.solve("pumped-storage", method="dynamic-programming", options={"levels": 100_000})


@pytest.mark.parametrize("method", ("model", *METHODS))
@pytest.mark.parametrize(
    ("demand", "keys", "prices", "water_value"),
    [
        ([100, 200], {"water_volume": 0}, [20, 30], 15),
        ([100, 200], {"water_volume": 0, "water_use": "at-most"}, [20, 30], 15),
        ([50, 400], {"water_volume": 200}, [15, 40], 7.5),
        ([150, 200], {"water_volume": 400}, [15, 20], 7.5),  # no more can be used: that of the last unit
        ([150, 200], {"water_volume": 400, "water_use": "at-most"}, [15, 20], 0),
        ([550, 100], {"water_volume": 100}, [60, 20], 30),
    ],
)
def test_at_a_kink_water_is_valued_at_its_next_unit(method, demand, keys, prices, water_value):
    result = pdx.solve(pdx.Case(demand_mw=demand, thermal=[GAS], hydro=[plant(**keys)]), method=method)
    assert list(result.tables["periods"]["price"]) == pytest.approx(prices, abs=1e-3)
    assert cell(result, "water", "water_value") == pytest.approx(water_value, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "method"), [("hydrothermal-4", method) for method in METHODS] + [("variable-head", "dynamic-programming")]
)
def test_the_time_limit_stops_a_method(name, method):
    result = pdx.solve(name, method=method, time_limit=1e-9)
    assert result.status == "failed" and "time limit" in result.message


@pytest.mark.parametrize("method", ["model", "approximate-newton"])
def test_water_is_worth_nothing_once_the_plants_carry_the_whole_demand(method):
    case = pdx.load("hydrothermal-3")
    case = case.replace(hydro=[unit.replace(water_volume=1.15 * unit.water_volume) for unit in case.hydro])
    result = pdx.solve(case, method=method)
    assert result.cost == pytest.approx(24 * 15)
    assert list(result.tables["water"]["water_value"]) == pytest.approx([0, 0], abs=1e-6)
