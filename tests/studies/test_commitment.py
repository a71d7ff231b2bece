import re

import numpy as np
import pyomo.core as pyo
import pytest

import powerdispatch as pdx
from tests.commitments import case_of, column, thermal
from tests.support import cell, run, run_json

CHEAP, DEAR = thermal("cheap", 10), thermal("dear", 30)


def test_kazarlis_reaches_the_published_optimum():
    result = pdx.solve("kazarlis-10", gap=1e-6)
    assert (result.status, result.optimality) == ("solved", "global")
    assert result.cost == pytest.approx(563937.687, abs=0.01)
    assert 0 <= result.gap <= 1e-6
    assert result.tables["switches"]["cost"].sum() == 4090
    # G2 is the only unit between its limits in the first hour.
    assert cell(result, "periods", "price", period=1) == pytest.approx(17.26 + 2 * 0.00031 * 245)


def test_the_small_example_agrees_exactly_with_dynamic_programming():
    check = pdx.verify("four-units-commitment")
    model, programme, listed = check.results
    assert [comparison.verdict for comparison in check.comparisons] == ["agrees", "approximate"]
    assert model.cost == pytest.approx(programme.cost, rel=1e-10)
    assert model.tables["units"]["on"].equals(programme.tables["units"]["on"])
    assert listed.cost > model.cost


def test_a_unit_that_has_been_on_for_less_than_its_minimum_time_stays_on():
    result = pdx.solve(case_of([60] * 4, CHEAP, DEAR | {"min_up_hours": 3, "hours_on": 1}))
    assert column(result, "dear") == [20, 20, 0, 0]
    assert column(result, "dear", "on") == [True, True, False, False]
    assert cell(result, "switches", "after_hours", name="dear") == 3


def test_a_unit_that_has_just_stopped_stays_off():
    result = pdx.solve(case_of([60] * 3, CHEAP | {"min_down_hours": 3, "hours_off": 1}, DEAR))
    assert column(result, "cheap") == [0, 0, 60]


@pytest.mark.parametrize(("hours", "periods_on"), [(1 / 6, 6), (0.25, 4), (0.4, 3), (1, 1), (5, 1)])
def test_minimum_times_are_in_hours(hours, periods_on):
    dear = DEAR | {"min_up_hours": 1, "hours_off": 5}
    result = pdx.solve(case_of([150] + [60] * 7, CHEAP, dear, period_hours=hours))
    assert column(result, "dear", "on") == [True] * periods_on + [False] * (8 - periods_on)


@pytest.mark.parametrize(("hours_off", "cost"), [(0.5, 50), (2.9, 50), (3, 200), (6, 600), (1000, 600)])
def test_a_start_costs_by_the_time_off_before_the_horizon_too(hours_off, cost):
    steps = [{"after_hours_off": off, "cost": c} for off, c in ((2, 50), (4, 200), (7, 600))]
    result = pdx.solve(case_of([60, 150], CHEAP, DEAR | {"startup": steps, "hours_off": hours_off}))
    assert result.cost == pytest.approx(700 + 1100 + 1600 + cost)


@pytest.mark.parametrize(("fee", "on"), [(499, False), (501, True)])
def test_a_shutdown_cost_can_keep_a_unit_on(fee, on):
    assert column(pdx.solve(case_of(60, CHEAP, DEAR | {"shutdown_cost": fee})), "dear", "on") == [on]


def test_ramps_at_a_start_and_a_stop():
    slow = CHEAP | {"hours_off": 1, "startup_ramp_mw": 25, "shutdown_ramp_mw": 30}
    slow |= {"ramp_up_mw_per_hour": 30, "ramp_down_mw_per_hour": 40}
    result = pdx.solve(case_of([100] * 5 + [0], slow, thermal("dear", 30, low=0, constant=0)))
    assert column(result, "cheap") == pytest.approx([25, 55, 85, 70, 30, 0])


@pytest.mark.parametrize(("key", "verb"), [("startup_ramp_mw", "start"), ("shutdown_ramp_mw", "stop")])
def test_a_start_up_ramp_below_minimum_output_gets_a_clear_message(key, verb):
    with pytest.raises(pdx.CaseError, match=rf'"dear".*{key} \(15\) is below min_mw \(20\).* could never {verb}'):
        case_of(60, CHEAP, DEAR | {key: 15})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"min_mw": -np.inf}, "needs a finite min_mw"),
        ({"cost": {"linear": 30, "quadratic": -0.01}}, "needs a convex curve"),
        ({"startup": [{"cost": 9}, {"after_hours_off": 3, "cost": 5}]}, "must not fall"),
        ({"hours_off": 2, "previous_mw": 30}, "says that the unit was off"),
        ({"valve_point": {"amplitude": 1, "rad_per_mw": 1}}, "cannot take this key"),
    ],
)
def test_what_the_study_cannot_take_is_refused(keys, words):
    with pytest.raises(pdx.CaseError, match=words):
        pdx.solve(case_of(60, CHEAP, DEAR | keys))


def test_reserve_has_a_price_when_it_forces_a_purchase():
    purchase = [{"name": "import", "max_mw": 50, "price": 25}]
    case = case_of(100, CHEAP, contract=purchase, reserve_fraction=0.2, period_hours=2)
    result = pdx.solve(case)
    assert column(result, "cheap") == pytest.approx([80])
    assert cell(result, "periods", "reserve_price") == pytest.approx(15)
    assert cell(result, "periods", "price") == pytest.approx(
        (pdx.solve(case.replace(demand_mw=101)).cost - result.cost) / 2
    )
    assert pdx.verify(case).agrees


def test_renewables_are_curtailed_for_a_unit_that_must_run():
    result = pdx.solve(case_of([50, 90], DEAR | {"must_run": True}, renewable=[{"name": "wind", "max_mw": 60}]))
    assert column(result, "wind") == pytest.approx([30, 60])
    assert result.tables["periods"]["price"].tolist() == pytest.approx([0, 30])


@pytest.mark.parametrize(
    "case",
    [
        case_of([0, 60, 0], CHEAP, DEAR),
        case_of([60, 500], CHEAP, DEAR | {"max_mw": None}, reserve_mw=300),
        case_of([60, 150], CHEAP, thermal("fixed", 5, low=50, high=50, quadratic=0.01)),
        case_of([60, 150], CHEAP, CHEAP | {"name": "it's [a], twin"}),
        case_of([30, 90], CHEAP, thermal("load", 20, low=-40, high=0, constant=0)),
        case_of([10, 20], contract=[{"name": "import", "max_mw": 50, "price": 25}]),
        case_of([60, 150, 60], CHEAP, DEAR | {"startup": [{"cost": 1e6}]}, period_hours=4000, discount_rate=0.3),
        case_of([60, 150], *(thermal(f"G{k}", k * 1e-5, constant=1e-4, quadratic=1e-7) for k in (1, 2, 3))),
        case_of([60, 150], *(thermal(f"G{k}", k * 1e6, constant=1e7, quadratic=1e4) for k in (1, 2, 3))),
    ],
    ids=[
        "no demand",
        "no max",
        "one output",
        "twins",
        "load",
        "no thermal",
        "discounted",
        "small money",
        "large money",
    ],
)
def test_awkward_cases_agree_with_dynamic_programming(case):
    check = pdx.verify(case)
    assert check.agrees, check.comparisons
    assert check.results[0].optimality == "global"
    assert check.results[0].cost == pytest.approx(check.results[1].cost, rel=1e-7)


def test_a_cubic_cost_is_closed_in_on():
    cubic = CHEAP | {"cost": {"constant": 100, "linear": 10, "cubic": 0.002}}
    result = pdx.solve(case_of(140, cubic, DEAR), gap=1e-7)
    assert column(result, "cheap") == pytest.approx([np.sqrt(20 / 0.006)], rel=1e-6)
    assert result.gap <= 1e-7


def test_an_emissions_cap_and_the_least_emissions():
    dirty = CHEAP | {"emissions": {"constant": 5, "linear": 1, "quadratic": 0.01}}
    clean = DEAR | {"emissions": {"points": [[20, 2], [50, 5], [100, 15]]}}
    capped = pdx.solve(case_of(80, dirty, clean, emissions_cap=65))
    assert column(capped, "cheap") == pytest.approx([40], rel=1e-6)
    assert cell(capped, "constraints", "shadow_price") == pytest.approx(-20 / 1.7, rel=1e-5)
    least = pdx.solve(case_of(80, dirty, clean, objective="emissions"))
    assert (column(least, "dear"), least.cost, least.lower_bound) == ([80], 2500, None)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (case_of([60, 250], CHEAP, DEAR), "period 2 is 250 MW, and the units can give at most 200"),
        (case_of([60, 190], CHEAP, DEAR, reserve_mw=20), "period 2 needs 20 MW of spinning reserve"),
        (case_of([10], CHEAP | {"min_up_hours": 4, "hours_on": 1}), "cheap must stay on, having been so for 1 h"),
        (case_of([150], CHEAP, DEAR | {"min_down_hours": 4, "hours_off": 1}), "dear must stay off"),
        (case_of([60], CHEAP | {"must_run": True, "min_down_hours": 4, "hours_off": 1}), "cheap must run, and has"),
        (case_of([60], CHEAP | {"previous_mw": 150, "ramp_down_mw_per_hour": 10}), "can neither stop nor ramp"),
        (case_of([60, 5], CHEAP, DEAR), "period 2 needs a thermal unit"),
        (case_of([60, 0, 60], CHEAP | {"min_down_hours": 2}), "period 2 has a surplus of 20 MW"),
        (
            case_of([20, 90], thermal("G", 9, quadratic=0.1, ramp_up_mw_per_hour=30)),
            "period . (is short|has a surplus)",
        ),
    ],
)
def test_an_infeasible_case_is_explained(case, words):
    result = pdx.solve(case)
    assert result.status == "infeasible"
    assert result.message.startswith("Proved infeasible")
    assert re.search(words, result.message), result.message


def test_build_edit_and_solve_again():
    model = pdx.build(case_of([60, 150], thermal("cheap", 10, quadratic=0.01), DEAR))
    model.cap = pyo.Constraint(expr=model.p_mw["cheap", 2] <= 90)
    components = set(model.component_map())
    assert cell(pdx.solve(model), "constraints", "shadow_price", name="cap") == pytest.approx(11.8 - 30)
    assert set(model.component_map()) == components
    assert not any(variable.fixed for variable in model.component_data_objects(pyo.Var))
    assert (model.on["dear", 1].value, model.p_mw["cheap", 2].value) == (0, pytest.approx(90))

    model.demand_mw[2] = 70
    model.on["dear", 1].fix(1)
    again = pdx.solve(model)
    assert again.ok and column(again, "dear") == pytest.approx([20, 0])

    model.never = pyo.Constraint(expr=model.p_mw["cheap", 1] >= 55)
    assert "your constraint never" in pdx.solve(model).message


def test_a_nonlinear_constraint_and_an_objective_of_the_user():
    def ring(model, case):
        model.ring = pyo.Constraint(expr=model.p_mw["cheap", 1] ** 2 + model.p_mw["dear", 1] ** 2 <= 5000)

    result = pdx.solve(case_of(80, CHEAP, DEAR), extend=ring)
    assert (result.optimality, column(result, "cheap")) == ("global", pytest.approx([60]))

    def most_from_dear(model, case):
        model.objective.deactivate()
        model.goal = pyo.Objective(expr=model.p_mw["dear", 1], sense=pyo.maximize)

    result = pdx.solve(case_of(110, CHEAP, DEAR), extend=most_from_dear)
    assert result.ok and result.lower_bound is None and column(result, "dear") == pytest.approx([90])


def test_the_command_line_extends_the_model(tmp_path):
    (tmp_path / "rule.py").write_text(
        "import pyomo.environ as pyo\n"
        "def extend(model, case):\n"
        "    model.no_oil = pyo.Constraint(expr=model.on['Oil', 5] <= 0)\n"
    )
    document = run_json("solve", "four-units-commitment", "--extend", tmp_path / "rule.py")
    assert document["status"] == "solved"
    assert [row["on"] for row in document["tables"]["units"] if (row["name"], row["period"]) == ("Oil", 5)] == [False]
    assert run("solve", "four-units-commitment", "--solver", "ipopt").exit_code == 2


def test_a_limit_returns_the_best_schedule_with_its_gap():
    result = pdx.solve("kazarlis-10", gap=0, options={"mip_max_improving_sols": 1})
    assert (result.status, result.optimality, result.ok) == ("stopped", "approximate", True)
    assert result.cost > 563937.68
    assert result.lower_bound is None or result.lower_bound < 563937.69
    assert result.tables["periods"]["price"].notna().all()


def test_a_time_limit_too_short_for_any_schedule_is_a_failure():
    result = pdx.solve("kazarlis-10", time_limit=1e-3)
    assert result.status == "failed" and "time limit" in result.message


def test_a_wide_gap_is_not_called_global():
    result = pdx.solve("kazarlis-10", gap=0.2)
    assert result.status == "solved" and result.lower_bound <= 563937.69 <= result.cost + 0.01
    assert result.optimality == ("global" if result.gap <= 1e-4 else "approximate")


def test_demand_too_small_for_any_unit_is_explained():
    units = thermal("A", 10, low=30), thermal("B", 20, low=20)
    message = pdx.solve(case_of([50, 5], *units)).message
    assert "period 2 needs a thermal unit, and has room for only 5 MW" in message
    assert "min_mw of those that can run is 20" in message
    assert pdx.solve(case_of([50, 5], *units, renewable=[{"name": "wind", "max_mw": 5}])).ok
    assert pdx.solve(case_of([50, 5], *units, contract=[{"name": "s", "kind": "sale", "max_mw": 15, "price": 1}])).ok
