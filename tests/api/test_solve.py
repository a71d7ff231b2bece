import pyomo.environ as pyo
import pytest

import powerdispatch as pdx
from tests.fleets import unit
from tests.support import cell


def capped(limit):
    model = pdx.build("three-units")
    model.cap = pyo.Constraint(expr=model.p_mw["G1", 1] <= limit)
    return pdx.solve(model)


def test_an_added_constraint_binds_and_its_shadow_price_is_the_slope_of_cost():
    result = capped(400)
    assert cell(result, "units", "p_mw", name="G1") == pytest.approx(400)
    slope = (capped(400.1).cost - capped(399.9).cost) / 0.2
    assert cell(result, "constraints", "shadow_price", name="cap") == pytest.approx(slope, rel=1e-4)
    assert result.optimality == "global"


def test_constraints_in_lists_and_blocks_are_reported():
    model = pdx.build("two-units")
    model.rules = pyo.Block()
    model.rules.caps = pyo.Constraint(model.units, rule=lambda _, unit: model.p_mw[unit, 1] <= 50)
    assert pdx.solve(model).tables["constraints"]["name"].tolist() == ["rules.caps[G1]", "rules.caps[G2]"]


@pytest.mark.parametrize(("convex", "optimality"), [(True, "global"), (False, "local")])
def test_only_a_convex_addition_keeps_the_proof_of_optimality(convex, optimality):
    model = pdx.build("three-units")
    square = model.p_mw["G1", 1] ** 2
    model.added = pyo.Constraint(expr=square <= 400**2 if convex else square >= 500**2)
    assert pdx.solve(model).optimality == optimality


def test_a_users_objective_is_followed_and_the_true_cost_still_reported():
    model = pdx.build("two-units")
    model.objective.deactivate()
    model.mine = pyo.Objective(expr=model.p_mw["G1", 1], sense=pyo.maximize)
    result = pdx.solve(model)
    assert result.cost == pytest.approx(240 + 22 * 60 + 180 + 16 * 20 + 24)
    assert "your objective" in result.message


def test_new_demand_is_solved_and_audited_without_changing_the_case():
    case = pdx.load("three-units")
    model = pdx.build(case)
    pdx.solve(model)
    model.demand_mw[1] = 900
    assert pdx.solve(model).cost == pytest.approx(pdx.solve(case.replace(demand_mw=900)).cost)
    assert case == pdx.load("three-units")


def test_new_bus_loads_are_solved_and_audited():
    model = pdx.build("saadat-26")
    before = pdx.solve(model)
    model.load_mw[24, 1] += 0.1
    after = pdx.solve(model)
    assert after.ok
    assert (after.cost - before.cost) / 0.1 == pytest.approx(cell(before, "buses", "price", bus=24), rel=1e-3)


def test_an_iteration_limit_is_never_solved():
    result = pdx.solve("saadat-26", options={"max_iter": 2})
    assert (result.status, result.ok) == ("failed", False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"study": "dispach"}, "did you mean dispatch"),
        ({"method": "lamda-iteration"}, "did you mean lambda-iteration"),
        ({"method": "gradient", "solver": "highs"}, "uses no solver"),
        ({"method": "gradient", "options": {"step": 1}}, "no option step"),
        ({"method": "gradient", "extend": print}, "cannot handle constraints"),
        ({"study": "opf"}, "needs a network"),
        ({"q_limits": True}, "power-flow"),
        ({"gap": 5}, "fraction"),
        ({"time_limit": -1}, "time limit"),
    ],
)
def test_bad_usage_is_refused(arguments, words):
    with pytest.raises(pdx.CaseError, match=words):
        pdx.solve("two-units", **arguments)


def test_a_foreign_model_is_pointed_to_the_solver_factory():
    with pytest.raises(pdx.CaseError, match="SolverFactory"):
        pdx.solve(pyo.ConcreteModel())


def test_an_integer_model_is_only_global_once_its_gap_is_closed():
    def all_or_nothing(model, case):
        model.on = pyo.Var(model.units, domain=pyo.Binary)
        for thermal in case.thermal[1:]:
            rule = model.p_mw[thermal.name, 1] == thermal.max_mw * model.on[thermal.name]
            model.add_component(f"block_{thermal.name}", pyo.Constraint(expr=rule))

    blocks = [unit(f"G{k}", 10 + k % 7 / 10, high=37 + 13 * k % 61) for k in range(25)]
    case = pdx.Case(demand_mw=900.5, thermal=[unit("Peaker", 90, high=1000), *blocks])
    rough, exact = (pdx.solve(case, solver="highs", gap=gap, extend=all_or_nothing) for gap in (0.9, 0.0))
    assert rough.cost > 1.001 * exact.cost
    assert (rough.optimality, exact.optimality) == ("approximate", "global")


def test_a_classical_method_obeys_the_time_limit():
    result = pdx.solve("three-units", method="gradient", time_limit=1e-9)
    assert result.status == "failed" and "time limit" in result.message


def test_the_case_is_screened_as_extend_leaves_it():
    def demand_of(mw):
        return lambda model, case: model.demand_mw[1].set_value(mw)

    overloaded = pdx.load("three-units").replace(demand_mw=1300)
    assert pdx.solve(overloaded, extend=demand_of(850)).cost == pytest.approx(8344.592723)
    assert "demand is 1400 MW" in pdx.solve(overloaded, extend=demand_of(1400)).message
