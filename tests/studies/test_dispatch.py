import numpy as np
import pytest

import powerdispatch as pdx
from tests.fleets import unit
from tests.support import cell

CLEAN_AND_DIRTY = [
    unit("coal", 10, 0.01, high=200, emissions={"linear": 1.0}),
    unit("gas", 30, 0.01, high=200, emissions={"linear": 0.4}),
]


def outputs(result, name):
    units = result.tables["units"]
    return units[units["name"] == name]["p_mw"].tolist()


def test_a_heat_rate_times_a_fuel_price_is_the_cost():
    burner = {"name": "A", "heat_rate": {"constant": 510, "linear": 7.2, "quadratic": 0.00142}, "fuel_price": 1.1}
    assert pdx.solve(pdx.Case(demand_mw=400, thermal=[burner])).cost == pytest.approx(
        561 + 7.92 * 400 + 0.001562 * 400**2
    )


def test_measured_points_are_fitted_by_least_squares():
    # 100 + 8P + 0.01P^2, plus residuals that no quadratic can follow.
    measured = [[0, 99], [100, 1003], [200, 2097], [300, 3401]]
    result = pdx.solve(pdx.Case(demand_mw=150, thermal=[{"name": "A", "cost": {"measured": measured}}]))
    assert result.cost == pytest.approx(1525)
    assert cell(result, "periods", "price") == pytest.approx(11)


def test_a_piecewise_cost_that_is_not_convex_is_refused():
    falling = {"name": "A", "cost": {"points": [[0, 0], [50, 1000], [100, 1200]]}}
    with pytest.raises(pdx.CaseError, match=r'"A".*slope'):
        pdx.solve(pdx.Case(demand_mw=60, thermal=[falling]))


@pytest.mark.parametrize("solver", ["ipopt", "highs", "pounce"])
def test_prices_are_per_mwh_whatever_the_period_or_solver(solver):
    case = pdx.load("three-units-lossless").replace(demand_mw=[850, 850], period_hours=[0.25, 730])
    result = pdx.solve(case, solver=solver)
    assert result.tables["periods"]["price"].tolist() == pytest.approx([9.148263] * 2, abs=1e-4)
    assert result.cost == pytest.approx(730.25 * 8194.356121)


@pytest.mark.parametrize("solver", ["ipopt", "highs"])
@pytest.mark.parametrize(("demand", "price"), [(0, 10), (100, 30), (200, 30)])
def test_with_every_unit_at_a_limit_the_price_is_that_of_the_next_or_last_mwh(solver, demand, price):
    case = pdx.Case(demand_mw=demand, thermal=[unit("A", 10), unit("B", 30)])
    assert cell(pdx.solve(case, solver=solver), "periods", "price") == pytest.approx(price)


def test_ramps_couple_the_periods_and_are_named_where_they_bind():
    slow = unit("slow", 10, previous_mw=20, ramp_up_mw_per_hour=10, ramp_down_mw_per_hour=30)
    result = pdx.solve(pdx.Case(demand_mw=[80, 80, 10], period_hours=[1, 2, 1], thermal=[slow, unit("quick", 50)]))
    assert outputs(result, "slow") == pytest.approx([30, 40, 10], abs=1e-5)
    assert [cell(result, "units", "limit", name="slow", period=t) for t in (1, 2, 3)] == ["ramp up", "", "ramp down"]
    # One more MWh in the last hour lets the slow unit displace the quick one for two hours before.
    assert cell(result, "periods", "price", period=3) == pytest.approx(10 - 2 * 40, abs=1e-4)


def test_an_emissions_cap_binds_and_has_a_shadow_price():
    case = pdx.Case(demand_mw=200, thermal=CLEAN_AND_DIRTY, emissions_cap=140)
    result = pdx.solve(case)
    assert outputs(result, "coal") == pytest.approx([100])
    assert cell(result, "constraints", "shadow_price", name="emissions_cap") == pytest.approx(-20 / 0.6)


def test_least_emissions_still_reports_the_true_cost():
    stepped = {
        "name": "oil",
        "max_mw": 50,
        "cost": {"points": [[0, 0], [20, 900], [50, 3000]]},
        "emissions": {"linear": 0.7},
    }
    result = pdx.solve(pdx.Case(demand_mw=230, thermal=[*CLEAN_AND_DIRTY, stepped], objective="emissions"))
    assert result.tables["units"]["p_mw"].tolist() == pytest.approx([0, 200, 30], abs=1e-5)
    assert result.cost == pytest.approx(6400 + 1600)
    assert cell(result, "periods", "price") == pytest.approx(0.7)


def test_least_losses_shares_output_inversely_to_b():
    case = pdx.Case(demand_mw=89.4, thermal=[unit("A", 99), unit("B", 1)], losses={"b": [[1e-4, 0], [0, 2e-4]]})
    a, b = pdx.solve(case.replace(objective="losses")).tables["units"]["p_mw"]
    assert a == pytest.approx(2 * b, rel=1e-4)


def test_an_unsymmetric_b_with_b0_and_b00_gives_the_formulas_losses():
    b, b0 = np.array([[1e-4, 6e-5], [0, 2e-4]]), np.array([0.01, -0.02])
    losses = {"b": b.tolist(), "b0": b0.tolist(), "b00_mw": 1.5}
    verification = pdx.verify(
        pdx.Case(demand_mw=120, thermal=[unit("A", 10, 0.05), unit("B", 11, 0.04)], losses=losses)
    )
    p = verification.results[0].tables["units"]["p_mw"].to_numpy()
    assert p.sum() - 120 == pytest.approx(p @ b @ p + b0 @ p + 1.5)
    assert verification.agrees


def test_a_concave_cost_is_not_called_global():
    assert pdx.solve(pdx.Case(demand_mw=90, thermal=[unit("A", 10, -0.01), unit("B", 9.5)])).optimality == "local"


def test_renewables_contracts_and_unserved_energy_take_their_place_in_the_merit_order():
    case = pdx.Case(
        demand_mw=[50, 200],
        thermal=[unit("G", 20)],
        renewable=[{"name": "wind", "max_mw": [90, 10]}],
        contract=[
            {"name": "import", "max_mw": 50, "price": 40},
            {"name": "export", "kind": "sale", "max_mw": 30, "price": 15},
        ],
        unserved=[{"name": "first", "price": 500, "max_fraction": 0.1}, {"name": "rest", "price": 900}],
    )
    verification = pdx.verify(case)
    result = verification.results[0]
    assert result.tables["units"]["p_mw"].tolist() == pytest.approx(
        [0, 80, 0, -30, 0, 0, 100, 10, 50, 0, 20, 20], abs=1e-5
    )
    assert result.cost == pytest.approx(-450 + 2000 + 2000 + 10000 + 18000)
    assert verification.agrees


def test_a_full_tie_parts_the_prices_of_two_areas():
    case = pdx.Case(
        thermal=[unit("cheap", 10, area="A"), unit("dear", 30, area="B")],
        area=[{"name": "A", "demand_mw": 10}, {"name": "B", "demand_mw": 60}],
        tie=[{"from_area": "B", "to_area": "A", "max_mw": 40, "loss_fraction": 0.05}],
    )
    result = pdx.solve(case)
    assert result.tables["units"]["p_mw"].tolist() == pytest.approx([50, 22])
    assert result.tables["area_periods"]["price"].tolist() == pytest.approx([10, 30])


def test_a_network_case_dispatches_on_a_copper_plate():
    assert pdx.solve("saadat-26", study="dispatch").cost == pytest.approx(15275.930392)


def test_keys_of_another_study_are_refused_or_draw_a_warning():
    case = pdx.Case(study="dispatch", demand_mw=50, thermal=[unit("A", 1, min_up_hours=3)])
    with pytest.warns(pdx.CaseWarning, match="min_up_hours"):
        pdx.solve(case)
    with pytest.raises(pdx.CaseError, match="hydro: the dispatch study cannot take"):
        pdx.solve("hydrothermal-1", study="dispatch")


def test_a_unit_without_a_cost_is_refused():
    with pytest.raises(pdx.CaseError, match='"A": cost is missing'):
        pdx.solve(pdx.Case(demand_mw=1, thermal=[{"name": "A"}]))


def test_there_is_no_price_where_no_unit_can_move():
    verification = pdx.verify(
        pdx.Case(demand_mw=80, thermal=[unit("A", 8, low=50, high=50), unit("B", 9, low=30, high=30)])
    )
    assert verification.agrees
    assert all(result.tables["periods"]["price"].isna().all() for result in verification.results[:2])
