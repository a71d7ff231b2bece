"""Integer programmes, what HiGHS must refuse, and long solves."""

import itertools
import random
import signal
import threading

import pyomo.environ as pyo
import pytest

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers import highs, solve_model
from powerdispatch.solvers.outcome import Ticker

WEIGHTS, WORTH = [12, 7, 11, 8, 9], [24, 13, 23, 15, 16]


def knapsack():
    model = pyo.ConcreteModel()
    model.take = take = pyo.Var(range(5), domain=pyo.Binary)
    model.room = pyo.Constraint(expr=sum(w * take[k] for k, w in enumerate(WEIGHTS)) <= 26)
    model.worth = pyo.Objective(expr=3 + sum(w * take[k] for k, w in enumerate(WORTH)), sense=pyo.maximize)
    return model


def market_split():
    """Made up, of a kind that takes branch and bound hours."""
    model, draw = pyo.ConcreteModel(), random.Random(1)
    model.x = pyo.Var(range(50), domain=pyo.Binary)
    model.miss = pyo.Var(range(6), bounds=(0, None))
    model.c = pyo.Constraint(
        range(6), rule=lambda m, k: sum(draw.randrange(100) * v for v in m.x.values()) + m.miss[k] == 1200
    )
    model.goal = pyo.Objective(expr=sum(model.miss.values()))
    return model


def test_knapsack_against_enumeration():
    subsets = [s for size in range(6) for s in itertools.combinations(range(5), size)]
    best = 3 + max(sum(WORTH[k] for k in s) for s in subsets if sum(WEIGHTS[k] for k in s) <= 26)
    model = knapsack()
    outcome = solve_model(model, "highs", gap=0)
    assert (outcome.objective, outcome.bound, pyo.value(model.worth)) == pytest.approx((best,) * 3)
    assert not outcome.duals


def test_fixing_relaxing_and_freeing_the_integers():
    model = knapsack()
    best = solve_model(model, "highs").objective
    model.take.fix()
    assert model.room in solve_model(model, "highs").duals
    model.take.unfix()
    model.take.domain = pyo.UnitInterval
    assert solve_model(model, "highs").duals[model.room] == pytest.approx(15 / 8)
    model.take.domain = pyo.Binary
    assert solve_model(model, "highs").objective == pytest.approx(best)


def test_freeing_a_factor_makes_its_product_nonlinear():
    model = knapsack()
    model.size = pyo.Var()
    model.size.fix(20)
    model.bulk = pyo.Constraint(expr=(1 + model.size) * (model.take[2] + model.take[3]) <= 30)
    solve_model(model, "highs")
    assert model.take[2].value + model.take[3].value == 1
    model.size.unfix()
    with pytest.raises(SolverError, match="bulk is nonlinear"):
        solve_model(model, "highs")


def test_time_limit_holds_for_each_solve_and_keeps_the_incumbent():
    model = market_split()
    for _ in range(2):
        outcome = solve_model(model, "highs", time_limit=0.3)
        assert (outcome.status, outcome.has_point) == ("stopped", True)
        assert outcome.bound < outcome.objective == pytest.approx(pyo.value(model.goal))
    model.x.domain = pyo.UnitInterval
    assert solve_model(model, "highs", time_limit=0.3).status == "optimal"


def test_warm_start_is_the_first_incumbent():
    model = market_split()
    first = solve_model(model, "highs", options={"mip_max_nodes": 1})
    assert not solve_model(model, "highs", time_limit=0).has_point
    assert solve_model(model, "highs", time_limit=0, warm_start=True).objective == pytest.approx(first.objective)


def test_wide_gap_ends_the_search():
    model = market_split()
    model.goal.expr += 1e4
    outcome = solve_model(model, "highs", gap=0.2, time_limit=20)
    assert outcome.status == "optimal"
    assert 0.8 * outcome.objective <= outcome.bound < outcome.objective


def test_progress_and_ctrl_c(monkeypatch):
    monkeypatch.setattr(Ticker, "INTERVAL", 0)
    model = market_split()

    def interrupt_once_there_is_a_gap(line):
        if all(word in line for word in ("incumbent", "bound", "gap")):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        solve_model(model, "highs", time_limit=60, progress=interrupt_once_there_is_a_gap)
    assert "HiGHS" not in [thread.name for thread in threading.enumerate()]


def test_unbounded_integer_programme():
    model = knapsack()
    model.free = pyo.Var(domain=pyo.Integers)
    model.worth.expr += model.free
    assert solve_model(model, "highs").status == "unbounded"


def quadratic(goal, size=2):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=(-1, 1))
    model.goal = pyo.Objective(expr=goal(*model.x.values()))
    return model


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        (lambda a, b: a**2 - b**2, "goal is not convex"),
        (lambda a, b: a * b, "goal is not convex"),
        (lambda a, b: a**2 + b**2 + 2.1 * a * b, "goal is not convex"),
        (lambda a, b: a**3, "goal is nonlinear"),
        (lambda a, b: pyo.exp(a), "goal is nonlinear"),
    ],
)
def test_objectives_that_are_refused(goal, words):
    with pytest.raises(SolverError, match=words):
        solve_model(quadratic(goal), "highs")


@pytest.mark.parametrize("size", [2, 100])
def test_square_of_a_sum(size):
    model = quadratic(lambda *x: (sum(x) - size - 3) ** 2, size)
    assert solve_model(model, "highs").objective == pytest.approx(9)


def test_quadratic_objective_with_integers_is_refused():
    model = quadratic(lambda a, b: a**2 + b)
    model.x[1].domain = pyo.Integers
    with pytest.raises(SolverError, match=r"goal is quadratic and x\[1\] is an integer"):
        solve_model(model, "highs")


def test_ipopt_finishes_a_quadratic_programme_that_highs_gives_up(monkeypatch):
    monkeypatch.setattr(highs, "_run", lambda *_: highs._Code.kSolveError)
    outcome = solve_model(quadratic(lambda a, b: (a - 3) ** 2 + b**2), "highs")
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(4))
    assert "IPOPT" in outcome.message


@pytest.mark.parametrize("slope", [1e-4, 1, 1e3])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_unbounded_quadratic_programme(slope, sense):
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var([1, 2], bounds=(0, None))
    model.floor = pyo.Constraint(expr=x[1] + x[2] >= 1)
    model.goal = pyo.Objective(expr=sense * (x[1] ** 2 - slope * x[2]), sense=sense)
    assert solve_model(model, "highs").status == "unbounded"
    x[2].setub(5e9)
    outcome = solve_model(model, "highs")
    assert (outcome.status, x[2].value) == ("optimal", pytest.approx(5e9))
