from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import powerdispatch as pdx
from powerdispatch.checks.policy import compare_policies
from powerdispatch.solvers import solve_model
from powerdispatch.studies import reservoir
from tests.support import cell, corrupted
from tests.years import BLOCKS, DP, lake, plant, random_year, with_scenarios, year

THERMAL = [{"name": "A", "max_mw": 70, "cost": {"linear": 10}}, {"name": "B", "cost": {"linear": 40}}]
SCENARIOS = [[0, 1, 0, 1], [2, 2, 3, 1], [6, 5, 4, 7]]


def uncertain(case=None, scenarios=SCENARIOS, **keys):
    section = {"inflow": [{"reservoir": "L", "scenarios": scenarios}], **keys}
    return (case or year(thermal=THERMAL)).replace(uncertainty=section)


def extensive_form(upper, lower, probabilities, demand, least_flow, discount, penalty):
    """Two lakes in cascade, with one set of decisions for each node of the tree. It shares no code with the study."""
    model, months = pyo.ConcreteModel(), len(demand)
    model.x, model.rows = pyo.VarList(domain=pyo.NonNegativeReals), pyo.ConstraintList()
    volumes, cost = {(): (200, 100)}, 0
    for node in (node for depth in range(months) for node in product(range(len(upper)), repeat=depth + 1)):
        m, drawn, chance = len(node) - 1, node[-1], np.prod([probabilities[k] for k in node])
        v1, v2, q1, q2, s1, s2, cheap, dear, short1, short2 = (model.x.add() for _ in range(10))
        v1.setub(400), v2.setub(200), q1.setub(4), q2.setub(6), cheap.setub(70), q1.setlb(least_flow)
        before, volumes[node] = volumes[node[:-1]], (v1, v2)
        model.rows.add(v1 == before[0] + 100 * (upper[drawn][m] - q1 - s1 - 1e-4 * (before[0] + v1) / 2))
        model.rows.add(v2 == before[1] + 100 * (lower[drawn][m] + q1 + s1 - q2 - s2))
        model.rows.add(10 * q1 + 5 * q2 + cheap + dear == demand[m])
        cost += chance * 100 * (10 * cheap + 40 * dear) / (1 + discount) ** (m * 100 / 8760)
        if m == months - 1:
            model.rows.add(v1 + short1 >= 200), model.rows.add(v2 + short2 >= 100)
            cost += chance * penalty * (15 * short1 + 5 * short2)
    model.cost = pyo.Objective(expr=cost)
    return solve_model(model, "highs").objective


@pytest.mark.parametrize(("seed", "least_flow"), [(0, 0), (1, 0), (2, 0.7), (3, 0.8)])
def test_it_equals_the_extensive_form(seed, least_flow):
    random = np.random.default_rng(seed)
    upper, lower = random.uniform(0.4, 4, (2, 3, 4))
    upper[0], probabilities, demand = 0.4, [0.2, 0.5, 0.3], random.uniform(90, 170, 4)
    case = year(
        demand_mw=demand,
        discount_rate=3.0,
        thermal=THERMAL,
        reservoir=[
            lake(initial_volume=200, max_volume=400, downstream="M", level_at="mean", seepage={"linear": 1e-4}),
            lake(name="M", initial_volume=100, max_volume=200),
        ],
        hydro=[plant(max_flow=4, min_flow=least_flow), plant(name="J", reservoir="M", max_flow=6, output={"flow": 5})],
        uncertainty={
            "inflow": [
                {"reservoir": "L", "scenarios": upper.tolist()},
                {"reservoir": "M", "scenarios": lower.tolist()},
            ],
            "probabilities": probabilities,
            "shortfall_price": 30,
        },
    )
    result, best = pdx.solve(case), extensive_form(upper, lower, probabilities, demand, least_flow, 3.0, 30)
    assert result.ok and (result.status, result.optimality) == ("solved", "global")
    assert (result.lower_bound, result.cost) == pytest.approx((best, best), rel=2e-6)
    assert ("feasibility" in set(result.tables["cuts"]["kind"])) == bool(least_flow)


@pytest.mark.parametrize("seed", range(4))
def test_stochastic_programming_agrees_for_one_reservoir(seed):
    verification = pdx.verify(with_scenarios(random_year(seed, months=3, water=1000.0 ** (seed - 1)), seed))
    model, programmed = verification.results
    assert verification.comparisons[0].verdict == "agrees"
    assert programmed.cost == pytest.approx(cell(programmed, "policy", "expected_cost"))
    assert programmed.cost == pytest.approx(model.lower_bound, rel=2e-3)


def test_one_scenario_is_the_year_with_known_inflows():
    known = year(thermal=THERMAL, reservoir=[lake(inflow=SCENARIOS[1])], load_block=BLOCKS, discount_rate=1.0)
    result, plain = pdx.solve(uncertain(known, SCENARIOS[1:2])), pdx.solve(known)
    assert result.cost == pytest.approx(plain.cost)
    assert cell(result, "reservoirs", "water_value") == pytest.approx(cell(plain, "reservoirs", "water_value"))


def test_a_target_that_a_dry_year_cannot_meet_is_missed_at_a_price():
    result = pdx.solve(uncertain(year(thermal=THERMAL, reservoir=[lake(final_volume=900)])))
    driest = result.tables["paths"].iloc[0]
    assert result.ok and 0 < cell(result, "policy", "shortfall_probability") < 1
    assert driest["shortfall_cost"] == pytest.approx((900 - 700) * 10 * 2 * 40)


def test_a_constraint_that_some_year_must_break_is_infeasible():
    result = pdx.solve(uncertain(year(thermal=THERMAL, hydro=[plant(min_flow=2)])))
    assert result.status == "infeasible" and "every scenario" in result.message


def test_it_is_reproducible_and_its_interval_holds_the_expectation():
    exact = pdx.solve(uncertain()).cost
    first, again, other = (pdx.solve(uncertain(simulations=60, seed=seed)) for seed in (1, 1, 2))
    assert first.to_dict() == again.to_dict() and first.cost != other.cost
    assert cell(first, "policy", "cost_low") < exact < cell(first, "policy", "cost_high")
    assert first.optimality == "approximate" and first.lower_bound <= exact * (1 + 1e-9)
    assert first.tables["iterations"]["lower_bound"].diff().min() > -1e-6


def test_quantiles_and_water_values():
    tables = pdx.solve(uncertain()).tables
    last = tables["path_reservoirs"].query("period == 4")["volume"]
    assert tables["level_quantiles"]["p50"].iloc[-1] == pytest.approx(last.median())
    assert (tables["level_quantiles"].filter(regex=r"p\d\d").diff(axis=1).dropna(axis=1) >= 0).all(axis=None)
    for _, month in tables["water_values"].groupby("month"):
        assert (month["water_value"].diff().dropna() <= 1e-6).all() and month["water_value"].between(0, 800.001).all()


def test_known_months_take_the_reservoir_s_own_inflow():
    rows = pdx.solve(uncertain(known_months=2)).tables["path_reservoirs"]
    assert rows["path"].max() == 9 and set(rows.query("period <= 2")["inflow"]) == {2}


def test_areas_and_ties():
    areas = [{"name": "hills", "demand_mw": 0}, {"name": "town", "demand_mw": [100, 140, 120, 80]}]
    case = year(
        demand_mw=None,
        area=areas,
        tie=[{"from_area": "hills", "to_area": "town", "max_mw": 30}],
        thermal=[unit | {"area": "town"} for unit in THERMAL],
        hydro=[plant(area="hills")],
    )
    result, alone = pdx.solve(uncertain(case)), pdx.solve(uncertain(year(thermal=THERMAL, hydro=[plant(max_flow=3)])))
    assert result.ok and result.cost == pytest.approx(alone.cost)


@pytest.mark.parametrize(
    ("keys", "settings", "cause"),
    [
        ({"max_iterations": 1}, {}, "max_iterations"),
        ({"stop_at_bound": 0}, {}, "stop_at_bound"),
        ({}, {"time_limit": 1e-6}, "time limit"),
    ],
)
def test_a_limit_stops_it_with_a_feasible_policy(keys, settings, cause):
    result = pdx.solve(uncertain(**keys), **settings)
    assert result.ok and result.status == "stopped" and cause in result.message and result.gap > 0


def test_added_constraints_hold_on_every_path_even_across_months():
    def extend(model, case):
        model.winter = pyo.Constraint(expr=model.p_mw["H", 1] + model.p_mw["H", 3] <= 20)

    result = pdx.solve(uncertain(), extend=extend)
    used = result.tables["path_units"].query("name == 'H' and period in (1, 3)").groupby("path")["p_mw"].sum()
    assert result.ok and used.max() == pytest.approx(20) and result.cost > pdx.solve(uncertain()).cost


def test_a_curved_case_is_solved_in_linear_form_and_says_so():
    result = pdx.solve(uncertain(year(hydro=[plant(output={"flow": 8, "volume_flow": 0.004})])))
    assert result.ok and result.optimality == "approximate" and "linear form" in result.message
    assert result.cost == pytest.approx(pdx.solve(uncertain(year())).cost)


@pytest.mark.parametrize(
    ("table", "name"),
    [
        ("path_units", "p_mw"),
        ("path_reservoirs", "volume"),
        ("path_reservoirs", "spill"),
        ("paths", "cost"),
        ("policy", "cost_low"),
        ("reservoirs", "volume"),
    ],
)
def test_the_audit_sees_a_wrong_figure(table, name):
    result = pdx.solve(uncertain(), method=DP, options={"levels": 11})
    assert result.ok and not reservoir.audit(reservoir.prepare(uncertain()), corrupted(result, table, name, 3.0)).passed


def test_the_audit_sees_foresight_and_a_bound_that_is_too_high():
    case, result = reservoir.prepare(uncertain()), pdx.solve(uncertain())
    early = corrupted(result, "path_reservoirs", "volume", -1.0, row=4)
    assert any("same past" in violation.constraint for violation in reservoir.audit(case, early).violations)
    too_high = result.replace(lower_bound=1.01 * result.cost)
    assert not reservoir.audit(case, too_high).passed
    assert compare_policies(too_high, pdx.solve(uncertain(), method=DP)).verdict == "disagrees"


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"scenarios": [[1, 2, 3]]}, "scenario 1 has 3 values, and the case has 4 months"),
        ({"probabilities": [0.5, 0.3, 0.3]}, "add up to 1.1"),
        ({"probabilities": [0.5, 0.5]}, "2 values, and there are 3 scenarios"),
        ({"known_months": 5}, "known_months is 5"),
        ({"inflow": [{"reservoir": "K", "scenarios": SCENARIOS}]}, "unknown reservoir K"),
        ({"case": year(losses={"b0": [0.01, 0.01]})}, "losses does not go with uncertain inflows"),
    ],
)
def test_bad_input(keys, fault):
    with pytest.raises(pdx.CaseError, match=fault):
        pdx.solve(uncertain(**keys))


def test_a_nonlinear_constraint_is_refused():
    model = pdx.build(uncertain())
    model.round = pyo.Constraint(expr=model.p_mw["H", 1] ** 2 <= 100)
    with pytest.raises(pdx.CaseError, match="round is not linear"):
        pdx.solve(model)


def test_historical_years_come_from_a_table(tmp_path):
    (tmp_path / "years.csv").write_text("year,Jan,Feb,Mar\n1975,1,2,3\n1976,4,5,6\n")
    (tmp_path / "case.toml").write_text(
        'study = "reservoir"\ndemand_mw = [1, 2, 3]\nreservoir = [{ name = "L", initial_volume = 5 }]\n'
        'uncertainty.inflow = [{ reservoir = "L", scenarios = { file = "years.csv" } }]\n'
    )
    assert pdx.load(tmp_path / "case.toml").uncertainty.inflow[0].scenarios == ((1, 2, 3), (4, 5, 6))


def test_the_example_verifies():
    verification = pdx.verify("uncertain-inflows")
    assert verification.results[0].status == "solved" and verification.comparisons[0].verdict == "agrees"


@pytest.mark.parametrize(
    ("component", "index", "words"),
    [("inflow", ("L", 2), "drawn from its scenarios"), ("demand_mw", 1, "linear form of G")],
)
def test_an_edit_that_the_policy_would_not_follow_is_refused(component, index, words):
    model = pdx.build(with_scenarios(year(), 1, known_months=1))
    model.component(component)[index] = 150
    with pytest.raises(pdx.CaseError, match=words):
        pdx.solve(model)


def test_the_interval_of_a_small_sample_is_students():
    result = pdx.solve(with_scenarios(year(), 1, simulations=4), method=DP, options={"levels": 21})
    half_width = cell(result, "policy", "cost_high") - result.cost
    assert half_width == pytest.approx(3.18245 * result.tables["paths"]["cost"].std() / 2, rel=1e-5)
