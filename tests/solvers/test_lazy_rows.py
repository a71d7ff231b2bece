"""Rows that are left out, and the attempts that follow one another, must not change the answer."""

import numpy as np
import pyomo.environ as pyo
import pytest

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers import solve_model, strategies
from powerdispatch.solvers.problem import Problem

SIZE = 300


def pulled(targets):
    """Each x is drawn to its target and kept within 1 of zero by a lazy row, of one form or the other."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(SIZE), initialize=0)
    model.target = pyo.Param(range(SIZE), initialize=lambda _, k: targets.get(k, 0.1), mutable=True)
    model.limit = pyo.Constraint(range(SIZE), rule=lambda _, k: (-1, x[k], 1) if k % 2 else x[k] ** 2 <= 1)
    model.goal = pyo.Objective(expr=sum((x[k] - model.target[k]) ** 2 for k in x))
    model.lazy_fraction = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    model.lazy_fraction.set_value(model.limit, 0.5, expand=False)
    return model


@pytest.fixture
def runs(monkeypatch):
    """The number of rows and the options of each run of IPOPT."""
    seen, run = [], Problem.run

    def spy(problem, start, rows, options, go_on):
        seen.append((np.count_nonzero(rows), options[0]))
        return run(problem, start, rows, options, go_on)

    monkeypatch.setattr(Problem, "run", spy)
    return seen


def sizes(runs):
    return [rows for rows, _ in runs]


def test_violated_and_near_rows_come_in_and_are_priced(runs):
    model = pulled({0: 3, 1: -4, 3: 0.9})
    outcome = solve_model(model)
    assert sizes(runs) == [0, 3]
    assert [model.x[k].value for k in range(4)] == pytest.approx([1, -1, 0.1, 0.9], abs=1e-7)
    assert [outcome.duals[model.limit[k]] for k in range(4)] == pytest.approx([-2, 6, 0, 0], abs=1e-6)
    assert len(outcome.duals) == SIZE
    assert all(row.active for row in model.limit.values())


def test_the_least_violation_is_noticed():
    model = pulled({1: 1.00001})
    assert solve_model(model).status == "optimal"
    assert model.x[1].value <= 1 + 1e-9


def test_solving_again_starts_with_the_rows_that_were_near(runs):
    model = pulled({0: 3})
    solve_model(model)
    model.target[0], model.target[5] = 2, 2
    assert solve_model(model, warm_start=True).objective == pytest.approx(2, abs=1e-6)
    assert sizes(runs) == [0, 1, 1, 2]


def test_a_row_that_zero_does_not_satisfy_is_never_left_out(runs):
    model = pulled({})
    model.limit[1].set_value((2, model.x[1], 3))
    model.limit[2].set_value(model.x[2] == 0)
    assert solve_model(model).objective == pytest.approx(1.9**2 + 0.1**2)
    assert sizes(runs) == [2]


def test_one_member_can_be_kept_in(runs):
    model = pulled({7: 2})
    model.lazy_fraction[model.limit[7]] = 0
    solve_model(model)
    assert sizes(runs) == [1]
    model.lazy_fraction[model.limit[7]] = -1
    with pytest.raises(SolverError, match=r"lazy fraction of limit\[7\]"):
        solve_model(model)


def test_unbounded_without_the_lazy_rows():
    model = pulled({})
    model.goal.set_value(-sum(model.x.values()))
    outcome = solve_model(model)
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(-SIZE))


def test_infeasible_only_with_the_lazy_rows():
    model = pulled({})
    model.far = pyo.Constraint(expr=model.x[1] + model.x[3] >= 2.5)
    assert solve_model(model).status == "locally_infeasible"


def test_all_rows_come_in_after_too_many_rounds(runs, monkeypatch):
    monkeypatch.setattr(strategies, "_LAZY_ROUNDS", 1)
    assert solve_model(pulled({0: 3})).objective == pytest.approx(4)
    assert sizes(runs) == [0, SIZE]


@pytest.mark.parametrize("stalled", [["_QUICK"], ["_QUICK", "_STEADY"]])
def test_each_attempt_takes_over_from_a_stalled_one(stalled, runs, monkeypatch):
    for name in stalled:
        monkeypatch.setitem(getattr(strategies, name), "max_iter", 0)
    outcome = solve_model(pulled({0: 3}))
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(4))
    assert [options["max_iter"] for _, options in runs].count(0) == len(stalled)


def test_the_users_barrier_options_are_not_overruled(runs):
    solve_model(pulled({0: 3}), options={"mu_init": 1})
    assert not any("mu_strategy" in options for _, options in runs)


def test_time_limit_is_not_taken_for_a_need_of_rows(runs):
    assert solve_model(pulled({0: 3}), time_limit=0).status == "stopped"
    assert len(runs) == 1
