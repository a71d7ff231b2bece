"""The in-process IPOPT on awkward models, its limits, and its place in Pyomo's factory."""

import signal

import numpy as np
import pyomo.environ as pyo
import pytest

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers import solve_model, strategies
from powerdispatch.solvers.outcome import Ticker


def one_variable(goal, sense=pyo.minimize, **variable):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(**variable)
    model.goal = pyo.Objective(expr=goal(model.x), sense=sense)
    return model


def rosenbrock():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var([0, 1], initialize={0: -1.2, 1: 1})
    model.goal = pyo.Objective(expr=100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
    return model


@pytest.mark.parametrize("wrap", [lambda e, x: 0.5 * (e + x), lambda e, x: pyo.sin(e) / 1e3 + x])
def test_nesting_deeper_than_the_recursion_limit(wrap):
    def goal(x):
        nested = x
        for _ in range(1100):
            nested = wrap(nested, x)
        return (nested - 1) ** 2 + nested / 1e9

    model = one_variable(goal)
    assert solve_model(model).status == "optimal"
    assert model.x.value == pytest.approx(1, abs=1e-3)


def test_long_sums_inside_long_sums():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(30), range(30), bounds=(0, None), initialize=0.3)
    model.budget = pyo.Constraint(expr=sum(x.values()) <= 60)
    model.goal = pyo.Objective(expr=pyo.sqrt(sum(pyo.log(sum(x[i, :])) for i in range(30))), sense=pyo.maximize)
    outcome = solve_model(model)
    assert outcome.objective == pytest.approx(np.sqrt(30 * np.log(2)), abs=1e-7)
    assert (len(outcome.duals), len(outcome.bound_duals)) == (1, 900)


def test_branch_not_taken_may_be_undefined():
    model = one_variable(lambda x: pyo.Expr_if(x >= 1, pyo.sqrt(x) + 8, (x + 2) ** 2), initialize=-1)
    assert solve_model(model).status == "optimal"
    assert model.x.value == pytest.approx(-2)


def test_fixed_exponent_of_a_negative_base():
    model = one_variable(lambda x: x, initialize=-1)
    model.n = pyo.Var()
    model.n.fix(4)
    model.goal.set_value(model.x**model.n + 32 * model.x)
    solve_model(model)
    assert model.x.value == pytest.approx(-2)


def test_numpy_numbers():
    model = one_variable(lambda x: (np.float32(2) * x - np.int64(3)) ** np.int64(2))
    model.cap = pyo.Constraint(expr=model.x <= np.float64(1))
    assert solve_model(model).duals[model.cap] == pytest.approx(-4)


def test_variable_without_a_value_may_be_undefined_at_zero():
    model = one_variable(lambda x: x - 3 * pyo.log(x))
    assert solve_model(model).status == "optimal"
    assert model.x.value == pytest.approx(3)


def test_undefined_start_is_named(capfd):
    model = one_variable(lambda x: x**2, initialize=-1)
    model.ring = pyo.Constraint(expr=pyo.log(model.x) >= 1)
    outcome = solve_model(model)
    assert outcome.status == "failed"
    assert outcome.message.startswith("ring or its derivative is undefined")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("second", "status"), [(4, "optimal"), (5, "locally_infeasible")])
def test_more_equations_than_unknowns(second, status):
    model = one_variable(lambda x: x**2, initialize=1)
    model.once = pyo.Constraint(expr=model.x == 2)
    model.twice = pyo.Constraint(expr=model.x**2 == second)
    assert solve_model(model).status == status


def test_only_feasible_point_is_on_the_bounds():
    model = pyo.ConcreteModel()
    model.p = p = pyo.Var([1, 2], bounds=(0, 5000))
    model.balance = pyo.Constraint(expr=p[1] + p[2] == 10000)
    model.cost = pyo.Objective(expr=8 * p[1] + 9 * p[2] + 0.001 * p[1] ** 2)
    assert solve_model(model).status == "optimal"
    assert 10000 - 1e-6 <= p[1].value + p[2].value <= 10000


def test_external_function_is_refused():
    model = one_variable(lambda x: x**2)
    model.f = pyo.ExternalFunction(lambda x: x)
    model.outside = pyo.Constraint(expr=model.f(model.x) >= 1)
    with pytest.raises(SolverError, match=r"outside calls the external function f.*ipopt-executable"):
        solve_model(model)


def test_scaling_factors_reach_ipopt_and_leave_the_answer_alone(capfd):
    model = one_variable(lambda x: 1e-12 * (x - 3e6) ** 2, bounds=(0, 9e6), initialize=1e6)
    model.cap = pyo.Constraint(expr=1e-3 * model.x <= 2e3)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.x, 1e-6), (model.cap, 1e-3), (model.goal, 10)])
    outcome = solve_model(model, verbose=True)
    assert "   0  4.0000000e+01" in capfd.readouterr().out
    assert (model.x.value, outcome.objective, outcome.duals[model.cap]) == pytest.approx((2e6, 1, -2e-3))
    model.scaling_factor[model.x] = 0
    with pytest.raises(SolverError, match="scaling factor of x"):
        solve_model(model)


def test_time_limit():
    outcome = solve_model(rosenbrock(), time_limit=0)
    assert (outcome.status, outcome.has_point, outcome.iterations) == ("stopped", True, 0)


def test_second_strategy_takes_over_from_a_stalled_one(monkeypatch):
    monkeypatch.setitem(strategies._STEADY, "max_iter", 3)
    outcome = solve_model(rosenbrock())
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(0, abs=1e-12))


def test_ctrl_c_stops_at_the_next_iteration(monkeypatch):
    monkeypatch.setattr(Ticker, "INTERVAL", 0)
    model, lines, handler = rosenbrock(), [], signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        solve_model(model, progress=lambda line: (lines.append(line), signal.raise_signal(signal.SIGINT)))
    assert len(lines) == 1
    assert signal.getsignal(signal.SIGINT) is handler
    assert solve_model(model).status == "optimal"


def test_stray_options_file_is_ignored(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 1\n")
    monkeypatch.chdir(tmp_path)
    assert solve_model(rosenbrock()).status == "optimal"


def with_suffixes():
    model = one_variable(lambda x: (x - 3) ** 2, bounds=(0, 2), initialize=1)
    model.y = pyo.Var(bounds=(0, None))
    model.floor = pyo.Constraint(expr=model.y >= 4)
    model.goal.expr += 5 * model.y
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


@pytest.mark.parametrize("load", [True, False])
def test_solver_factory(load):
    model = with_suffixes()
    with pyo.SolverFactory("powerdispatch_ipopt") as solver:
        assert solver.available() and solver.version() >= (3, 14)
        results = solver.solve(model, load_solutions=load)
    pyo.assert_optimal_termination(results)
    if not load:
        assert (model.x.value, model.y.value, len(model.dual)) == (1, None, 0)
        model.solutions.load_from(results)
    found = model.x.value, model.dual[model.floor], model.ipopt_zL_out[model.x], model.ipopt_zU_out[model.x]
    assert found == pytest.approx((2, 5, 0, -2))


def test_solver_factory_options_and_log(capfd):
    solver = pyo.SolverFactory("powerdispatch_ipopt", options={"tol": "1e-6", "mu_init": 1})
    solver.options["max_iter"] = 2
    results = solver.solve(rosenbrock(), tee=True)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "Maximum Number of Iterations" in capfd.readouterr().out
    assert pyo.check_optimal_termination(solver.solve(rosenbrock(), options={"max_iter": 99}))
    assert solver.solve(rosenbrock(), timelimit=0).solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
