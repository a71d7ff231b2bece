"""The same answers, signs and statuses from every solver."""

import copy
import pickle
import re
import shutil
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers import solve_model

OWN = ["ipopt", "highs"]
ALL = [*OWN, "pounce", "ipopt-executable", "scip"]


def pounce_binary():
    pytest.importorskip("pyomo_pounce")
    return Path(pyo.SolverFactory("pounce").executable())


@pytest.fixture
def solver(request, tmp_path, monkeypatch):
    if request.param == "scip":
        pytest.importorskip("pyscipopt")
    if request.param == "pounce":
        pounce_binary()
    if request.param == "ipopt-executable":  # POUNCE speaks the same protocol, and stands where IDAES puts IPOPT
        (tmp_path / "bin").mkdir()
        shutil.copy(pounce_binary(), tmp_path / "bin" / f"ipopt{pounce_binary().suffix}")
        monkeypatch.setenv("IDAES_DATA", str(tmp_path))
        monkeypatch.setenv("PATH", str(tmp_path))
    return request.param


def every(names):
    return pytest.mark.parametrize("solver", names, indirect=True)


def two_units(sense=pyo.minimize):
    """Unit 1 stops at 250, so unit 2 gives 350 at an incremental cost of 9.4, against unit 1's 9."""
    model = pyo.ConcreteModel()
    model.demand = pyo.Param(initialize=600, mutable=True)
    model.p = p = pyo.Var([1, 2], bounds=(50, 500))
    p[1].setub(250)
    model.balance = pyo.Constraint(expr=p[1] + p[2] == model.demand)
    model.cost = pyo.Objective(expr=sense * (7 + 8 * (p[1] + p[2]) + 0.002 * (p[1] ** 2 + p[2] ** 2)), sense=sense)
    return model


@every(ALL)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_outputs_and_prices(solver, sense, capfd):
    model = two_units(sense)
    outcome = solve_model(model, solver, time_limit=60)
    assert (outcome.status, outcome.has_point) == ("optimal", True)
    assert [model.p[1].value, model.p[2].value] == pytest.approx([250, 350], abs=1e-6)
    assert outcome.objective == pytest.approx(sense * 5177)
    assert outcome.duals[model.balance] == pytest.approx(sense * 9.4, abs=1e-6)
    assert outcome.bound_duals[model.p[1]] == pytest.approx(sense * -0.4, abs=1e-6)
    assert outcome.bound_duals[model.p[2]] == pytest.approx(0, abs=1e-6)
    assert capfd.readouterr() == ("", "")
    assert not list(model.component_objects(pyo.Suffix))


@every(ALL)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_of_every_form_of_constraint(solver, sense):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(6), bounds=(-9, 9))
    forms = [x[0] >= 1, 2 * x[1] <= 4, (1, x[2], 3), (1, x[3], 3), x[4] + 5 == 6, x[5] >= x[4]]
    model.c = pyo.Constraint(range(6), rule=lambda _, k: forms[k])
    model.goal = pyo.Objective(expr=sense * (x[0] - 4 * x[1] + 3 * x[2] - 5 * x[3] + x[4] + 7 * x[5]), sense=sense)
    duals = solve_model(model, solver).duals
    assert [sense * duals[c] for c in model.c.values()] == pytest.approx([1, -2, 3, -5, 8, -7], abs=1e-6)


@every(ALL)
def test_fixed_integers_are_constants(solver):
    model = two_units()
    model.on = pyo.Var(domain=pyo.Binary)
    model.on.fix(1)
    model.cap = pyo.Constraint(expr=model.on * model.p[1] <= 200 * model.on)
    outcome = solve_model(model, solver)
    assert outcome.duals[model.cap] == pytest.approx(-0.8, abs=1e-6)
    assert model.on.is_binary()


@every(ALL)
def test_infeasible(solver):
    model = two_units()
    model.demand = 800
    assert solve_model(model, solver).status == ("infeasible" if solver in ("highs", "scip") else "locally_infeasible")


@every([*OWN, "scip"])
def test_violated_constraint_between_fixed_variables(solver):
    model = two_units()
    model.y = pyo.Var()
    model.y.fix(3)
    model.rule = pyo.Constraint(expr=model.y <= 2)
    assert solve_model(model, solver).status == "infeasible"


@every(OWN)
def test_crossed_bounds_are_named(solver):
    model = two_units()
    model.p[2].setlb(501)
    outcome = solve_model(model, solver)
    assert (outcome.status, outcome.has_point) == ("infeasible", False)
    assert "p[2]" in outcome.message


@every([*OWN, "scip"])
def test_unbounded(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(0, None))
    model.c = pyo.Constraint(expr=model.x[1] - model.x[2] <= 1)
    model.goal = pyo.Objective(expr=-model.x[1])
    assert solve_model(model, solver).status == "unbounded"


@every(OWN)
def test_model_without_variables(solver):
    model = pyo.ConcreteModel()
    model.a = pyo.Param(initialize=2, mutable=True)
    model.c = pyo.Constraint(expr=model.a <= 3)
    model.goal = pyo.Objective(expr=5 * model.a, sense=pyo.maximize)
    assert solve_model(model, solver).objective == 10
    model.a = 4
    assert solve_model(model, solver).status == "infeasible"


@every(OWN)
def test_variable_between_equal_bounds_has_its_multiplier(solver):
    model = two_units()
    model.p[1].setlb(250)
    assert solve_model(model, solver).bound_duals[model.p[1]] == pytest.approx(-0.4, abs=1e-6)


@every(OWN)
@pytest.mark.parametrize("duplicate", [lambda m: m.clone(), copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_copies_of_a_solved_model_are_independent(solver, duplicate):
    model = two_units()
    solve_model(model, solver)
    other = duplicate(model)
    other.demand = 300
    solve_model(other, solver, warm_start=True)
    assert (other.p[2].value, model.p[2].value) == pytest.approx((150, 350))


@every(OWN)
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda m: m.add_component("second", pyo.Objective(expr=m.p[1])), "several active objectives"),
        (lambda m: m.demand.set_value(float("nan")), "balance holds the number nan"),
        (lambda m: m.cost.set_value(float("inf") * m.p[1]), "cost holds the number inf"),
        (lambda m: m.p[1].fix(None), r"p\[1\] (is fixed, but not to a number|has no value)"),
        (lambda m: m.add_component("sos", pyo.SOSConstraint(var=m.p, sos=1)), "sos is a SOSConstraint"),
        (lambda m: m.balance.set_value((m.p[1], m.p[2], 400)), "balance.*two constraints"),
        (lambda m: setattr(m.p[1], "domain", pyo.RangeSet(0, 300, 50)), r"domain of p\[1\]"),
        (lambda m: m.demand.set_value(pyo.Param.NoValue), "balance.*demand has no value"),
    ],
)
def test_what_cannot_be_taken_is_named(solver, spoil, words):
    model = two_units()
    solve_model(model, solver)
    spoil(model)
    with pytest.raises(SolverError, match=words):
        solve_model(model, solver)


@every(ALL)
@pytest.mark.parametrize("setting", ["red", [1]])
def test_unknown_option(solver, setting, capfd):
    with pytest.raises(SolverError, match=re.escape(f"colour={setting!r}")):
        solve_model(two_units(), solver, options={"colour": setting})
    assert capfd.readouterr() == ("", "")


@every(OWN)
def test_verbose_prints_the_log(solver, capfd):
    solve_model(two_units(), solver, verbose=True)
    assert "optimal" in capfd.readouterr().out.lower()


@every(["ipopt", "pounce", "ipopt-executable"])
def test_local_solvers_refuse_integers(solver):
    model = two_units()
    model.p[2].domain = pyo.Integers
    with pytest.raises(SolverError, match=r"p\[2\] is an integer variable"):
        solve_model(model, solver)


@every(["ipopt", "pounce", "ipopt-executable"])
def test_iteration_limit_is_not_success(solver):
    model = two_units()
    model.ring = pyo.Constraint(expr=pyo.log(model.p[1]) <= 5)
    outcome = solve_model(model, solver, options={"max_iter": 1})
    assert (outcome.status, outcome.has_point) == ("stopped", True)


@every(["scip"])
def test_global_solver_gives_a_bound(solver):
    model = two_units()
    model.p[1].domain = pyo.Integers
    model.demand = 401
    outcome = solve_model(model, solver, gap=1e-9)
    assert outcome.bound == pytest.approx(7 + 8 * 401 + 0.002 * (200**2 + 201**2))
    assert not outcome.duals


@pytest.mark.parametrize("name", ["appsi_highs", "powerdispatch_ipopt"])
def test_other_names_in_pyomos_factory(name):
    model = two_units()
    model.cost.set_value(2 * model.p[1] + 3 * model.p[2])
    outcome = solve_model(model, name, time_limit=60)
    assert outcome.duals[model.balance] == pytest.approx(3)
    assert outcome.bound_duals[model.p[1]] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ipopt-executable", "idaes get-extensions"),
        ("pounce", r"powerdispatch\[pounce\]"),
        ("scip", r"powerdispatch\[scip\]"),
        ("glpk", "not installed"),
        ("hihgs", "neither known"),
    ],
)
def test_missing_solver(name, words, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    monkeypatch.setitem(sys.modules, "pyomo_pounce", None)
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(SolverError, match=words):
        solve_model(two_units(), name)
    assert capfd.readouterr() == ("", "")


def test_negative_time_limit():
    with pytest.raises(SolverError, match="time limit"):
        solve_model(two_units(), time_limit=-1)
