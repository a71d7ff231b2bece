import numpy as np
import pyomo.core as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import powerdispatch as pdx
from powerdispatch.core.errors import NotApplicableError, SolverError
from tests.fleets import unit
from tests.support import CASES, cell

RIPPLE = {"amplitude": 120, "rad_per_mw": 0.07}


def outputs(result):
    return result.tables["units"]["p_mw"].to_numpy()


def rough_unit(name, random):
    """A made-up unit with any mix of valve points, zones, fuels and shapes of cost."""

    def cost():
        if random.random() < 0.15:
            return {"points": [[20, 200], [90, 700], [200, 2000]]}
        cubic = random.choice([0, 0, 3e-5, -3e-5])
        quadratic = random.choice([0, 0.002, 0.4, -0.004])
        return {
            "constant": random.uniform(0, 99),
            "linear": random.uniform(5, 12),
            "quadratic": quadratic,
            "cubic": cubic,
        }

    def ripple():
        return {"amplitude": random.uniform(5, 250), "rad_per_mw": random.uniform(0.03, 0.1)}

    keys = {"name": name, "min_mw": 20.0, "max_mw": 200.0}
    if random.random() < 0.4:
        ends = (round(random.uniform(50, 150)), 200)
        keys["fuels"] = [
            {"up_to_mw": end, "cost": cost(), "valve_point": ripple() if end % 2 else None} for end in ends
        ]
    else:
        keys |= {"cost": cost(), "valve_point": ripple()}
    starts = random.choice([20, 45, 60, 130, 180], random.integers(3), replace=False).tolist()
    return keys | {"prohibited_mw": [[start, start + 20] for start in starts]}


def least_by_search(case):
    """Of two units: the first takes every output on a fine grid, and the second what is left."""
    first = np.linspace(20, 200, 90_001)
    second = case.demand[0] - first
    for _ in range(30 if case.losses else 0):
        second = case.demand[0] - first + case.losses.total(np.column_stack([first, second]))
    cost = np.where((second >= 20) & (second <= 200), 0.0, np.inf)
    for each, mw in zip(case.thermal, (first, second), strict=True):
        cost += each.cost_per_hour(mw)
        for low, high in each.prohibited_mw:
            cost[(mw > low) & (mw < high)] = np.inf
    return cost.min()


@pytest.mark.parametrize(
    ("name", "optimum"), [("valve-point-3", 8234.07173), ("valve-point-40", 121412.5355), ("gaing-6", 15449.8995)]
)
def test_the_known_optima_are_proved(name, optimum):
    result = pdx.solve(name)
    assert (result.status, result.optimality, result.audit.passed) == ("solved", "global", True)
    assert result.cost == pytest.approx(optimum, abs=1e-3)
    assert optimum * (1 - 2e-6) <= result.lower_bound <= result.cost


def test_zones_bind_under_losses():
    result = pdx.solve(pdx.load("gaing-6").replace(demand_mw=1100))
    assert (result.cost, result.optimality) == (pytest.approx(13284.81775, abs=1e-4), "global")


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1), st.sampled_from([None, 2e-5, 3e-4]))
def test_no_point_on_a_fine_grid_beats_the_bound_or_the_optimum(seed, mutual):
    random = np.random.default_rng(seed)
    losses = mutual and {"b": [[1e-4, mutual], [mutual, 2e-4]], "b0": [0.01, -0.02]}  # the larger is indefinite
    units = [rough_unit(name, random) for name in "AB"]
    case = pdx.Case(thermal=units, demand_mw=random.uniform(70, 340), losses=losses)
    result, searched = pdx.solve(case), least_by_search(case)
    if searched == np.inf and not result.ok:
        assert result.message.startswith("Proved infeasible")
        return
    assert (result.ok, result.optimality) == (True, "global"), result.message
    assert result.lower_bound <= searched + 1e-6
    assert result.cost <= searched * (1 + 1e-6)
    if not losses:
        levels = pdx.solve(case, method="dynamic-programming")
        assert levels.ok
        assert result.lower_bound - 1e-6 <= levels.cost <= result.cost * 1.002


def test_twins_that_are_ordered_cost_the_same_as_twins_that_are_not():
    ramps = {"previous_mw": 60, "ramp_up_mw_per_hour": 35, "ramp_down_mw_per_hour": 20}
    units = [unit(name, 8, 0.003, 10, 140, valve_point=RIPPLE, **ramps) for name in "ABC"]
    case = pdx.Case(thermal=units, demand_mw=[200, 290], period_hours=[1, 1.5])
    model = pdx.build(case)
    model.slack = pyo.Constraint(expr=model.p_mw["A", 1] <= 1000)
    ordered, free = pdx.solve(case), pdx.solve(model)
    assert ordered.optimality == free.optimality == "global"
    assert ordered.cost == pytest.approx(free.cost, rel=1e-6)


def test_a_ramp_looks_ahead_across_a_zone():
    cheap = unit("cheap", 5, prohibited_mw=[[30, 70]], ramp_up_mw_per_hour=35)
    result = pdx.solve(pdx.Case(thermal=[cheap, unit("dear", 20)], demand_mw=[60, 100]))
    assert outputs(result) == pytest.approx([30, 30, 30, 70])


def test_periods_that_nothing_ties_are_each_optimal():
    case = pdx.load("valve-point-3")
    demands, hours = [850, 500, 1100], [1, 0.5, 3]
    alone = [pdx.solve(case.replace(demand_mw=mw)) for mw in demands]
    together = pdx.solve(case.replace(demand_mw=demands, period_hours=hours))
    assert together.cost == pytest.approx(np.dot(hours, [each.cost for each in alone]), rel=1e-6)
    prices = [cell(each, "periods", "price") for each in alone]
    assert together.tables["periods"]["price"].tolist() == pytest.approx(prices, rel=1e-4)


def test_the_price_is_the_cost_of_a_little_more_demand():
    case = pdx.load("valve-point-3")
    result, more = pdx.solve(case), pdx.solve(case.replace(demand_mw=850.01))
    assert cell(result, "periods", "price") == pytest.approx((more.cost - result.cost) / 0.01, rel=1e-3)


@pytest.mark.parametrize(("demand", "cost"), [(50, 300), (49, 490), (80, 480)])
def test_where_two_fuels_meet_the_cheaper_is_burnt(demand, cost):
    fuels = [{"up_to_mw": 50, "cost": {"linear": 10}}, {"up_to_mw": 100, "cost": {"linear": 6}}]
    case = pdx.Case(thermal=[{"name": "A", "max_mw": 100, "fuels": fuels}], demand_mw=demand)
    assert pdx.solve(case).cost == pytest.approx(cost)
    assert pdx.solve(case, method="dynamic-programming").cost == pytest.approx(cost)


@pytest.mark.parametrize("demand", [0, 130])
def test_a_unit_with_no_upper_limit(demand):
    units = [unit("A", 8, 0.002, high=None, valve_point=RIPPLE), unit("B", 9, high=None)]
    case = pdx.Case(thermal=units, demand_mw=demand)
    result = pdx.solve(case)
    assert (result.status, result.optimality) == ("solved", "global")
    assert result.cost == pytest.approx(pdx.solve(case, method="dynamic-programming").cost, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("money", [1e-4, 1e5])
def test_the_scale_of_money_changes_nothing(money):
    case = pdx.load("valve-point-3")
    scaled = [
        each.replace(
            cost=each.cost.scaled(money),
            valve_point=each.valve_point.replace(amplitude=each.valve_point.amplitude * money),
        )
        for each in case.thermal
    ]
    result = pdx.solve(case.replace(thermal=scaled))
    assert (result.cost / money, result.optimality) == (pytest.approx(8234.07173), "global")


def test_a_zone_on_a_dc_network():
    case = pdx.load(CASES / "matpower" / "angle_limit.m").replace(balance="dc", study="dispatch")
    smooth = pdx.solve(case)
    mw = outputs(smooth)[0]
    rough = pdx.solve(
        case.replace(thermal=[case.thermal[0].replace(prohibited_mw=[[mw - 5, mw + 5]]), *case.thermal[1:]])
    )
    assert (rough.ok, rough.optimality) == (True, "global")
    assert outputs(rough)[0] == pytest.approx(mw - 5)


def test_an_emissions_cap_binds():
    case = pdx.load("valve-point-3")
    dirty = case.thermal[1].replace(emissions={"linear": 1, "quadratic": 0.001})
    result = pdx.solve(case.replace(thermal=[case.thermal[0], dirty, case.thermal[2]], emissions_cap=390))
    limited = pdx.solve(case.replace(thermal=[case.thermal[0], dirty.replace(max_mw=300), case.thermal[2]]))
    assert (result.cost, result.optimality) == (pytest.approx(limited.cost), "global")


@pytest.mark.parametrize(
    "rule",
    [lambda p: p <= 290, lambda p: p**2 <= 290**2, lambda p: (p - 290) * (p - 700) >= 0],
    ids=["linear", "convex", "not convex"],
)
def test_an_added_constraint_is_part_of_the_proof(rule):
    case = pdx.load("valve-point-3")
    model = pdx.build(case)
    model.cap = pyo.Constraint(expr=rule(model.p_mw["G1", 1]))
    result = pdx.solve(model)
    limited = pdx.solve(case.replace(thermal=[case.thermal[0].replace(max_mw=290), *case.thermal[1:]]))
    assert (result.cost, result.optimality) == (pytest.approx(limited.cost), "global")
    assert cell(result, "constraints", "name") == "cap"
    assert pyo.value(model.p_mw["G1", 1]) == outputs(result)[0]


def test_a_constraint_that_cannot_be_relaxed_is_met_and_named():
    model = pdx.build("valve-point-3")
    model.odd = pyo.Constraint(expr=pyo.log(model.p_mw["G2", 1]) <= np.log(399.5))
    result = pdx.solve(model)
    assert (result.status, result.optimality, result.audit.passed) == ("stopped", "approximate", True)
    assert "odd" in result.message
    assert result.lower_bound <= 8234.072 < result.cost


def test_a_model_can_be_edited_and_solved_again():
    model = pdx.build("valve-point-3")
    pdx.solve(model)
    model.demand_mw[1] = 700
    model.p_mw["G3", 1].fix(77)
    result = pdx.solve(model)
    assert (result.ok, result.optimality) == (True, "global")
    assert (outputs(result).sum(), outputs(result)[2]) == pytest.approx((700, 77))


def test_an_objective_of_ones_own_has_no_bound_on_cost():
    model = pdx.build("gaing-6")
    model.objective.deactivate()
    model.most = pyo.Objective(expr=model.p_mw["G3", 1], sense=pyo.maximize)
    result = pdx.solve(model)
    assert (outputs(result)[2], result.optimality, result.lower_bound) == (pytest.approx(265), "global", None)


def test_a_time_limit_gives_the_best_point_and_its_gap():
    result = pdx.solve("valve-point-13", time_limit=1e-3)
    assert (result.status, result.optimality, result.ok) == ("stopped", "approximate", True)
    assert result.lower_bound < 17963.829 < result.cost
    assert "time limit" in result.message


def test_a_wide_gap_is_not_called_global():
    result = pdx.solve("valve-point-13", gap=0.05)
    assert (result.status, result.optimality) == ("solved", "approximate")
    assert 1e-4 < result.gap <= 0.05


@pytest.mark.parametrize("method", ["model", "dynamic-programming"])
def test_a_demand_that_falls_between_the_zones_is_proved_infeasible(method):
    units = [unit("A", 5, prohibited_mw=[[10, 90]]), unit("B", 6, high=20)]
    result = pdx.solve(pdx.Case(thermal=units, demand_mw=[20, 60]), method=method)
    assert result.status == "infeasible"
    assert result.message.startswith("Proved infeasible")
    assert "period 2" in result.message


def test_an_impossible_constraint_is_named():
    model = pdx.build("valve-point-3")
    model.too_low = pyo.Constraint(expr=model.p_mw["G1", 1] + model.p_mw["G2", 1] <= 600)
    result = pdx.solve(model)
    assert result.status == "infeasible"
    assert "too_low" in result.message


def test_scip_finds_the_same_optima():
    pytest.importorskip("pyscipopt")
    random = np.random.default_rng(2)
    mixed = pdx.Case(thermal=[rough_unit(name, random) for name in "ABC"], demand_mw=333)
    assert any(each.fuels for each in mixed.thermal)
    for case in (pdx.load("gaing-6").replace(demand_mw=1100), pdx.load("valve-point-3"), mixed):
        result = pdx.solve(case, solver="scip")
        assert (result.ok, result.optimality, result.solver) == (True, "global", "scip")
        assert result.cost == pytest.approx(pdx.solve(case).cost, rel=1e-6)


def test_what_cannot_handle_it_says_so():
    with pytest.raises(SolverError, match="ipopt alone"):
        pdx.solve("valve-point-3", solver="ipopt")
    with pytest.raises(NotApplicableError, match="valve_point"):
        pdx.solve("valve-point-3", method="lambda-iteration")
    with pytest.raises(NotApplicableError, match="losses"):
        pdx.solve("gaing-6", method="dynamic-programming")
    with pytest.raises(NotApplicableError, match="ramp"):
        pdx.solve(pdx.load("gaing-6").replace(losses=None, demand_mw=[1200, 1250]), method="dynamic-programming")


def test_the_dynamic_program_verifies_the_model():
    verification = pdx.verify(pdx.load("gaing-6").replace(losses=None, demand_mw=1100))
    (comparison,) = [each for each in verification.comparisons if each.verdict != "not applicable"]
    assert verification.agrees
    assert (comparison.method, comparison.verdict) == ("dynamic-programming", "approximate")
    assert comparison.cost_difference < 0.01
    assert pdx.solve("valve-point-13", method="dynamic-programming").cost == pytest.approx(17963.83, abs=0.5)


def test_bounds_that_cross_are_named_as_the_cause():
    model = pdx.build("valve-point-3")
    model.p_mw["G1", 1].setub(50)
    result = pdx.solve(model)
    assert result.status == "infeasible"
    assert "p_mw[G1,1] must be at least 100 and at most 50" in result.message


def test_dynamic_programming_declines_a_unit_with_no_lower_limit():
    case = pdx.Case(thermal=[unit("G1", 10) | {"min_mw": -np.inf}, unit("G2", 20)], demand_mw=50)
    with pytest.raises(NotApplicableError, match="finite min_mw"):
        pdx.solve(case, method="dynamic-programming")
