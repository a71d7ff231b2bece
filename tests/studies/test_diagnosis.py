import pyomo.environ as pyo
import pytest

import powerdispatch as pdx
from tests.fleets import unit
from tests.support import CASES


def explanation(case, **arguments):
    result = pdx.solve(case, **arguments)
    assert (result.status, result.cost, result.ok) == ("infeasible", None, False)
    return result.message


@pytest.mark.parametrize(
    ("demand", "keys", "words"),
    [
        ([50, 120], {}, "in period 2 is 120 MW, and the units can give at most 100 MW"),
        (5, {"low": 30}, "is 5 MW, and the units must give at least 30 MW"),
        ([10, 60], {"ramp_up_mw_per_hour": 20}, "rises by 50 MW into period 2, and the units can ramp by at most 20"),
        (90, {"ramp_up_mw_per_hour": 20, "previous_mw": 40}, "at most 60 MW within their ramp limits"),
        (50, {"low": 30, "ramp_up_mw_per_hour": 20, "previous_mw": 0}, "A cannot ramp from 0 MW into its range"),
    ],
)
def test_cheap_checks_give_both_figures(demand, keys, words):
    message = explanation(pdx.Case(demand_mw=demand, thermal=[unit("A", 10, **keys)]))
    assert message.startswith("Proved infeasible") and words in message


def test_an_island_with_no_supply_is_named():
    case = pdx.load(CASES / "matpower" / "islands.m")
    assert "island of bus 21 is 42 MW, and it has no supply" in explanation(case.replace(thermal=case.thermal[:3]))


def test_an_overloaded_line_is_named_with_its_need_and_no_proof_is_claimed():
    message = explanation(CASES / "matpower" / "bottleneck.m")
    assert "branch 2-7 needs 60.7 MVA and is rated 35" in message
    assert "local solver found no feasible point" in message and "Proved" not in message


def test_the_same_line_in_a_linear_model_is_a_proof():
    message = explanation(CASES / "matpower" / "bottleneck.m", study="dc-opf")
    assert message.startswith("Proved") and "branch 2-7 needs 60 MW and may be at most 35" in message


def test_a_users_constraint_is_the_first_suspect():
    model = pdx.build("three-units-lossless")
    model.fuel_cap = pyo.Constraint(expr=model.p_mw["G1", 1] <= 200)
    message = explanation(model)
    assert message.startswith("Proved") and "your constraint fuel_cap needs 250 and may be at most 200" in message
    model.fuel_cap.deactivate()
    assert pdx.solve(model).cost == pytest.approx(8194.356121)


def test_an_emissions_cap_out_of_reach_gives_the_least_possible():
    case = pdx.Case(demand_mw=80, thermal=[unit("A", 10, emissions={"linear": 0.5})], emissions_cap=30)
    assert "emissions needs 40 and may be at most 30" in explanation(case)


def test_ramps_that_only_fail_together_are_found_by_the_elastic_model():
    units = [unit("slow", 10, ramp_up_mw_per_hour=10), unit("quick", 10, high=30)]
    message = explanation(pdx.Case(demand_mw=[0, 30, 60], thermal=units))
    assert message.startswith("Proved") and "the ramp up of slow" in message


def test_an_unbounded_model_fails_and_says_so():
    model = pdx.build("two-units")
    model.gift = pyo.Var()
    model.objective.set_value(model.operating_cost - model.gift)
    assert pdx.solve(model, solver="highs").status == "failed"


@pytest.mark.parametrize(
    ("demand", "cause"),
    [(1190, "at most 1200 MW, of which 30 MW are lost"), (290, "at least 300 MW, of which 1.875 MW are lost")],
)
def test_losses_count_in_the_proof_that_demand_is_out_of_reach(demand, cause):
    result = pdx.solve(pdx.load("three-units").replace(demand_mw=demand))
    assert result.message.startswith("Proved infeasible") and cause in result.message


@pytest.mark.parametrize("demand", [1169.9, 298.2])
def test_demand_just_within_reach_of_lossy_units_is_met(demand):
    assert pdx.solve(pdx.load("three-units").replace(demand_mw=demand)).ok


def test_linear_constraints_that_conflict_are_a_proof_even_in_a_nonlinear_model():
    model = pdx.build("saadat-26")
    model.mine = pyo.Constraint(expr=model.p_mw["G2", 1] + model.p_mw["G3", 1] >= 600)
    message = pdx.solve(model).message
    assert message.startswith("Proved infeasible")
    assert "your constraint mine reaches only 500 and must be at least 600" in message


def test_a_lossless_line_whose_reactive_flow_can_drift_is_still_named():
    buses = [{"number": 1, "kind": "reference"}, {"number": 2, "kind": "pv", "load_mw": 144}]
    network = {"bus": buses, "branch": [{"from_bus": 1, "to_bus": 2, "x_pu": 0.01, "max_mva": 60}]}
    units = [unit("A", 10, high=300, bus=1), unit("B", 20, high=70, bus=2)]
    result = pdx.solve(pdx.Case(thermal=units, network=network, period_hours=8760))
    assert "branch 1-2 needs 74 MVA and is rated 60" in result.message


def test_a_bound_set_below_the_other_one_is_explained():
    model = pdx.build("three-units")
    model.p_mw["G1", 1].setub(-5)
    result = pdx.solve(model)
    assert result.status == "infeasible" and "the output of G1" in result.message
