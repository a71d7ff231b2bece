"""Commitment with losses, networks and water."""

from dataclasses import replace

import numpy as np
import pytest

import powerdispatch as pdx
from tests.commitments import case_of, column, thermal
from tests.support import cell

CHEAP, DEAR = thermal("cheap", 10, quadratic=0.01), thermal("dear", 30, quadratic=0.01)
LOSSES = {"b": [[5e-4, 1e-4], [1e-4, 3e-4]]}


def test_losses_call_for_another_unit():
    case = case_of([60, 97], CHEAP, DEAR, losses=LOSSES)
    assert column(pdx.solve(case.replace(losses=None)), "dear", "on") == [False, False]
    check = pdx.verify(case)
    assert check.agrees and column(check.results[0], "dear", "on") == [False, True]


def test_the_repair_is_reported_with_a_valid_bound():
    units = [thermal(f"G{k}", 10 + k, quadratic=0.01) for k in range(2)] + [DEAR]
    losses = {"b": [[5e-4, 1e-4, 0], [1e-4, 3e-4, 0], [0, 0, 1e-4]]}
    case = case_of([190.001], *units, losses=losses)  # the first two deliver 190 MW at most
    result = pdx.solve(case)
    assert "infeasible with the losses, and was repaired" in result.message
    assert result.ok and column(result, "dear", "on") == [True]
    assert result.lower_bound <= pdx.solve(case, method="dynamic-programming").cost * (1 + 1e-8)


@pytest.mark.parametrize(
    "losses", [LOSSES, {"b": [[1e-4, 4e-4], [4e-4, 1e-4]]}, {"b0": [-0.05, 0.02], "b00_mw": 1}], ids=str
)
def test_the_bound_holds_for_indefinite_and_negative_losses(losses):
    case = case_of([40, 97, 150], CHEAP, DEAR, losses=losses)
    result, exact = pdx.solve(case), pdx.solve(case, method="dynamic-programming")
    assert result.cost == pytest.approx(exact.cost, rel=1e-6)
    assert result.lower_bound <= exact.cost * (1 + 1e-8)


def test_losses_too_small_to_absorb_a_minimum_output():
    small = thermal("small", 50, low=0, quadratic=0.01)
    result = pdx.solve(case_of([49.0, 80], CHEAP | {"min_mw": 50}, small, losses={"b": [[3e-4, 1e-4], [1e-4, 3e-4]]}))
    assert result.ok and column(result, "cheap", "on") == [False, True]


def test_losses_that_no_commitment_covers():
    result = pdx.solve(case_of([60, 195], CHEAP, DEAR, losses=LOSSES))
    assert result.status == "infeasible" and "period 2" in result.message


def on_network(**keys):
    """The cheaper unit is behind a line of 160 MVA."""
    case = pdx.load("three-bus")
    grid = case.grid.replace(branches=replace(case.grid.branches, max_mva=np.array([160.0, np.inf])))
    units = [CHEAP | {"bus": 1}, DEAR | {"bus": 2}]
    units = [unit | {"max_mw": 300, "min_mvar": -200, "max_mvar": 200} for unit in units]
    return case_of([80, 140, 240], *units, **{"network": grid} | keys)


def test_a_dc_network_gives_a_bound_and_a_price_at_each_bus():
    result = pdx.solve(on_network(balance="dc"))
    assert result.ok and result.optimality == "global"
    assert not result.tables["units"]["on"].all()
    assert result.tables["buses"].query("period == 3")["price"].round(4).nunique() > 1
    assert result.cost > pdx.solve(on_network(balance="copper-plate")).cost


def test_an_ac_network_gives_no_bound_and_no_reactive_power_from_units_that_are_off():
    case = on_network()
    result = pdx.solve(case)
    assert result.ok and (result.optimality, result.lower_bound) == ("local", None)
    off = result.tables["units"].query("not on")
    assert len(off) and not off["q_mvar"].any()
    assert (result.tables["periods"]["losses_mw"] > 0).all()
    assert result.cost < pdx.solve(case.replace(thermal=[u.replace(must_run=True) for u in case.thermal])).cost


def test_a_unit_is_committed_for_its_reactive_power():
    case = on_network()
    weak = case.replace(thermal=[case.thermal[0].replace(max_mvar=35.0), case.thermal[1]])
    assert column(pdx.solve(case), "dear", "on") == [False, False, True]
    assert column(pdx.solve(weak), "dear", "on") == [False, True, True]


def test_areas_commit_behind_a_tie():
    areas = [{"name": "A", "demand_mw": 30}, {"name": "B", "demand_mw": [30, 60]}]
    tie = [{"from_area": "A", "to_area": "B", "max_mw": 40}]
    result = pdx.solve(case_of(None, CHEAP | {"area": "A"}, DEAR | {"area": "B"}, area=areas, tie=tie))
    assert result.ok and column(result, "dear") == pytest.approx([0, 20])


def dam(**keys):
    return {"name": "dam", "max_mw": 60, "discharge": {"linear": 2, "quadratic": 0.02}, **keys}


def test_water_goes_where_it_saves_a_start():
    case = case_of([80, 140, 80], CHEAP, DEAR, hydro=[dam(water_volume=112)])
    result = pdx.solve(case, gap=1e-7)
    assert result.optimality == "global" and not any(column(result, "dear", "on"))
    assert column(result, "dam") == pytest.approx([0, 40, 0], abs=1e-4)


def test_with_every_unit_on_it_is_the_hydrothermal_study():
    units = [unit | {"must_run": True} for unit in (CHEAP, DEAR)]
    case = case_of([90, 190, 150], *units, hydro=[dam(water_volume=200)], losses={"b0": [0.01, 0.02, 0.03]})
    ours, theirs = pdx.solve(case), pdx.solve(case, study="hydrothermal")
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-7)
    assert cell(ours, "water", "water_value") == pytest.approx(cell(theirs, "water", "water_value"), rel=1e-5)


def test_water_that_must_be_used_turns_a_unit_off():
    case = case_of([60, 60], thermal("G", 10, low=30, constant=0, shutdown_cost=5000), hydro=[dam(water_volume=220)])
    result = pdx.solve(case)
    assert result.ok and not all(column(result, "G", "on"))


@pytest.mark.parametrize(
    "plant",
    [
        dam(),
        dam(discharge=None, output={"flow": 0.4, "volume_flow": 1e-4, "flow_squared": -5e-4}, max_flow=150),
        dam(head_factor={"constant": 1.5, "linear": -0.005}),
    ],
    ids=["quadratic", "bilinear", "head factor"],
)
def test_a_cascade(plant):
    lake = {
        "initial_volume": 300,
        "max_volume": 500,
        "final_volume": "initial",
        "head": {"constant": 80, "linear": 0.05},
    }
    lakes = [lake | {"name": "upper", "inflow": 40, "downstream": "lower", "delay_hours": 1}, lake | {"name": "lower"}]
    plants = [plant | {"name": f"{name} dam", "reservoir": name} for name in ("upper", "lower")]
    result = pdx.solve(case_of([80, 150, 110, 60], CHEAP, DEAR, hydro=plants, reservoir=lakes))
    assert result.ok and not any(column(result, "dear", "on"))
    assert (result.lower_bound is None) == ("head_factor" in plant)


def test_pumped_storage_spares_a_unit_and_hydro_holds_reserve():
    store = {"name": "store", "max_mw": 30, "max_pump_mw": 40, "efficiency": 0.75, "max_mwh": 50, "initial_mwh": 0}
    result = pdx.solve(case_of([40, 130], CHEAP, DEAR, pumped_storage=[store]))
    assert result.optimality == "global" and column(result, "store") == pytest.approx([-40, 30])
    result = pdx.solve(case_of([100], CHEAP, DEAR, hydro=[dam(water_volume=22)], reserve_mw=55))
    assert column(result, "dear", "on") == [False] and column(result, "dam", "reserve_mw") == pytest.approx([50])


def test_the_first_bound_is_close_with_plants_that_have_no_limits():
    whole = pdx.load("hydrothermal-4")
    plants = [unit.replace(water_volume=unit.water_volume / 6) for unit in whole.hydro]
    result = pdx.solve(whole.replace(study="commitment", demand_mw=[400, 900, 1350, 1170], hydro=plants))
    assert result.optimality == "global"
    assert result.tables["iterations"]["gap"][0] < 0.01
