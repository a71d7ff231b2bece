"""After any edit, the translation kept with a model must give what a new one gives."""

import random

import pyomo.environ as pyo
import pytest

from powerdispatch.solvers import solve_model
from powerdispatch.solvers.structure import kept_with


def build():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(5), bounds=(0, 10))
    model.a = a = pyo.Param(range(5), initialize=2.0, mutable=True)
    model.level = pyo.Var(bounds=(1, 3))
    model.level.fix(2)
    model.short = pyo.Var(bounds=(0, None))
    model.extra = pyo.Expression(expr=x[0] + x[1])
    model.demand = pyo.Constraint(expr=sum(x.values()) + model.short >= 4.713 * a[0])
    model.mix = pyo.Constraint(expr=a[1] * x[0] + model.level * x[1] + x[0] + model.extra <= 25 + a[2])
    model.part = pyo.Block()
    model.part.cap = pyo.Constraint(expr=(-a[3], (1 + model.level) * (x[2] - x[3]), a[3]))
    model.cuts = pyo.ConstraintList()
    model.cost = pyo.Objective(expr=sum((k + a[4]) * x[k] for k in x) + 50 * model.short + a[2])
    return model


def toggle(component):
    component.deactivate() if component.active else component.activate()


def any_cut(model, draw, action):
    if model.cuts:
        action(model.cuts[draw.choice(list(model.cuts))])


def new_objective(model, draw):
    sense = draw.choice([1, -1])
    curvature = draw.choice([0, 0.1]) * model.a[4]
    terms = sum(draw.uniform(1, 5) * v + curvature * (v - 1) ** 2 for v in model.x.values()) + 50 * model.short
    model.cost.set_value(sense * terms)
    model.cost.sense = sense


def lone_variable(model, draw):
    """It has crossed bounds, which matter only while a constraint uses it."""
    if model.component("lone") is None:
        model.lone = pyo.Var(bounds=(1, 0))
        model.uses_lone = pyo.Constraint(expr=model.lone <= 5)
        solve_model(model, "highs")
        solve_model(model, "ipopt")
        model.del_component("uses_lone")


EDITS = [
    lambda m, draw: m.a[draw.randrange(5)].set_value(draw.uniform(1, 4)),
    lambda m, draw: m.a[1].set_value(0),
    lambda m, draw: m.level.fix(draw.uniform(1, 3)),
    lambda m, draw: m.x[draw.randrange(5)].setub(draw.uniform(1, 10)),
    lambda m, draw: m.x[draw.randrange(5)].setub(m.a[draw.randrange(5)] + 1),
    lambda m, draw: m.x[4].fix(draw.random()),
    lambda m, draw: m.x[4].unfix(),
    lambda m, draw: m.cuts.add(m.x[draw.randrange(5)] <= 1 + m.a[2] * draw.random()),
    lambda m, draw: any_cut(m, draw, toggle),
    lambda m, draw: any_cut(m, draw, lambda cut: m.cuts.__delitem__(cut.index())),
    lambda m, draw: any_cut(m, draw, lambda cut: cut.set_value(m.x[0] + m.x[1] <= draw.uniform(1, 5))),
    lambda m, draw: m.extra.set_value(draw.uniform(0, 9) * m.x[draw.randrange(5)]),
    lambda m, draw: toggle(m.part),
    lambda m, draw: toggle(m.mix),
    new_objective,
    lone_variable,
]


@pytest.mark.parametrize(("solver", "warm"), [("highs", False), ("ipopt", False), ("ipopt", True)])
@pytest.mark.parametrize("seed", range(3))
def test_random_edits(solver, warm, seed):
    model, draw = build(), random.Random(seed)
    for edit in draw.sample(EDITS * 2, 2 * len(EDITS)):
        edit(model, draw)
        kept, copy = solve_model(model, solver, warm_start=warm), model.clone()
        fresh = solve_model(copy, "highs")
        assert (kept.status, fresh.status) == ("optimal", "optimal")
        assert kept.objective == pytest.approx(fresh.objective, abs=1e-6)
        assert pyo.value(model.cost) == pytest.approx(fresh.objective, abs=1e-6)
        assert kept.duals[model.demand] == pytest.approx(fresh.duals[copy.demand], abs=1e-5)
        assert {c.name for c in kept.duals} == {c.name for c in fresh.duals}


@pytest.mark.parametrize("solver", ["highs", "ipopt"])
def test_new_numbers_need_no_new_translation(solver):
    model = build()
    before = solve_model(model, solver).objective
    translation = kept_with(model)[solver]
    model.a[0] = 3
    model.level.fix(1)
    model.x[0].setub(4)
    assert solve_model(model, solver).objective > before
    assert kept_with(model)[solver] is translation


def test_outcome_is_not_changed_by_a_later_solve():
    model = build()
    first = solve_model(model, "highs")
    price = dict(first.duals)[model.demand]
    first, model.a[4] = solve_model(model, "highs"), 7
    cut = model.cuts.add(model.x[0] <= 1)
    assert solve_model(model, "highs").duals[model.demand] != price == first.duals[model.demand]
    assert cut not in first.duals


def test_named_expression_inside_a_nonlinear_term():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.inner = pyo.Expression(expr=model.x - 1)
    model.goal = pyo.Objective(expr=pyo.cosh(model.inner))
    solve_model(model)
    model.inner += 4
    solve_model(model)
    assert model.x.value == pytest.approx(-3)


def test_warm_start_saves_iterations():
    model = build()
    model.cost.set_value(model.cost.expr + sum(pyo.exp(v / 3) for v in model.x.values()))
    cold = solve_model(model).iterations
    model.a[0] = 2.02
    assert solve_model(model, warm_start=True).iterations <= cold / 2
