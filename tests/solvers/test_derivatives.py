"""Values against Pyomo's, and derivatives against central differences, on generated expressions."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from powerdispatch.solvers.derivatives import Functions
from powerdispatch.solvers.program import Program
from powerdispatch.solvers.structure import Structure


def positive(a):
    return 1.5 + pyo.sin(a)


def within_one(a):
    return 0.8 * pyo.cos(a)


UNARY = [
    *(pyo.sin, pyo.cos, pyo.atan, pyo.tanh, pyo.asinh, abs),
    *(lambda a, f=f: f(positive(a)) for f in (pyo.log, pyo.log10, pyo.sqrt, pyo.exp, pyo.sinh, pyo.cosh)),
    *(lambda a, f=f: f(within_one(a)) for f in (pyo.asin, pyo.acos, pyo.atanh, pyo.tan)),
    lambda a: pyo.acosh(1 + positive(a)),
    lambda a: pyo.floor(a + 0.123) * pyo.ceil(a + 0.321),
    lambda a: -a,
    lambda a: a**2,
    lambda a: a**3,
    lambda a: a / 3,
    lambda a: positive(a) ** -1.5,
    lambda a: 1.7 ** within_one(a),
]
BINARY = [
    *[lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b] * 2,
    lambda a, b: a / positive(b),
    lambda a, b: positive(a) ** within_one(b),
    lambda a, b: pyo.Expr_if(a <= b + 0.123, a * b, pyo.sin(b)),
    lambda a, b: pyo.Expr_if(pyo.inequality(-0.51, a, 0.93, strict=True), b, a * a),
    lambda a, b: MaxExpression((a, b + 0.123)) * MinExpression((a - 0.321, b)),
]


def generate(model, draw, depth):
    """Takes shapes from `draw`, and leaves from `model.leaves`, so one shape can recur with other leaves."""
    choice = draw.random()
    if depth == 0 or choice < 0.1:
        variable, number = model.leaves.choice(list(model.x.values())), model.leaves.uniform(-2, 2)
        return draw.choice([variable, variable, number * variable, model.a * variable + number, model.a, model.fixed])
    if choice < 0.2:
        return model.named.add(len(model.named), generate(model, draw, depth - 1))
    if choice < 0.25:
        return sum(generate(model, draw, min(depth - 1, 1)) for _ in range(25)) / 25
    if choice < 0.55:
        return draw.choice(UNARY)(generate(model, draw, depth - 1))
    return draw.choice(BINARY)(generate(model, draw, depth - 1), generate(model, draw, depth - 1))


def generated_model(seed):
    model = pyo.ConcreteModel()
    model.leaves = random.Random(seed)
    model.x = pyo.Var(range(4), initialize=lambda *_: model.leaves.uniform(-1, 1))
    model.fixed = pyo.Var()
    model.fixed.fix(0.7)
    model.a = pyo.Param(initialize=0.4, mutable=True)
    model.named = pyo.Expression(pyo.NonNegativeIntegers)
    model.c = pyo.Constraint(
        range(6), rule=lambda m, k: generate(m, random.Random(10 * seed + k % 2), 4) + m.x[k % 4] <= 0
    )
    model.goal = pyo.Objective(expr=generate(model, random.Random(-seed), 4))
    return model


def dense(layout, entries, shape):
    matrix = np.zeros(shape)
    matrix[layout.rows, layout.columns] = entries
    return matrix


@pytest.mark.parametrize("seed", range(40))
def test_generated_expressions(seed):
    model = generated_model(seed)
    program = Program(Structure(model))
    model.a = -0.9
    program.refresh()
    state, random_numbers = program.columns.read(), np.random.default_rng(seed)
    x = np.nan_to_num(state.values)
    program.settle_auxiliaries(x)
    expected = [pyo.value(c.body) for c in model.c.values()] + [pyo.value(model.goal)]
    assert (program.evaluate(x) + program.rows.offsets())[:7] == pytest.approx(expected, rel=1e-9, abs=1e-11)

    free, kept = np.flatnonzero(~state.fixed), np.delete(np.arange(len(program.rows)), program.objective_row)
    scaling = random_numbers.uniform(0.5, 2, len(x)), random_numbers.uniform(0.5, 2, len(program.rows))
    functions = Functions(program, x, free, kept, scaling)
    weights, centre = random_numbers.normal(size=functions.size), x[free] * functions.column_scale

    def at(point):
        functions.move_to(point)
        return functions.values(), dense(functions.jacobian_layout, functions.jacobian(), (len(weights), len(free)))

    jacobian = at(centre)[1]
    lower = dense(functions.hessian_layout, functions.hessian(weights), (len(free), len(free)))
    hessian = lower + np.tril(lower, -1).T
    for column, step in enumerate(1e-6 * np.eye(len(free))):
        ahead, behind = at(centre + step), at(centre - step)
        assert jacobian[:, column] == pytest.approx((ahead[0] - behind[0]) / 2e-6, rel=1e-5, abs=1e-6)
        assert hessian[:, column] == pytest.approx(weights @ (ahead[1] - behind[1]) / 2e-6, rel=1e-5, abs=1e-6)


def all_functions(model):
    program = Program(Structure(model))
    columns, rows = len(program.columns), len(program.rows)
    kept = np.delete(np.arange(rows), program.objective_row)
    return Functions(program, np.zeros(columns), np.arange(columns), kept, (np.ones(columns), np.ones(rows)))


def test_number_of_shapes_does_not_grow_with_the_model():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(300))
    model.c = pyo.Constraint(range(2, 300), rule=lambda _, k: x[k] * pyo.cos(x[k - 1] - k) + pyo.exp(k * x[k]) <= k)
    assert len(Program(Structure(model)).shaped) == 2


@pytest.mark.parametrize("outer", [lambda total: total**2, pyo.exp, lambda total: total * total])
def test_function_of_a_long_sum_has_a_sparse_hessian(outer):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2000))
    model.goal = pyo.Objective(expr=outer(sum(model.x.values()) - 3))
    assert len(all_functions(model).hessian_layout.rows) == 1


def test_dense_quadratic_form_has_one_term_for_each_entry():
    model = pyo.ConcreteModel()
    model.p = p = pyo.Var(range(30))
    model.loss = pyo.Constraint(expr=sum(p[i] * sum((i + j + 1) * p[j] for j in p) for i in p) <= 1)
    program = Program(Structure(model))
    assert (len(program.rows.quadratic.rows), len(program.columns), program.shaped) == (900, 30, [])


@pytest.mark.parametrize(("exponent", "slope", "curvature"), [(0, 0, 0), (1, 1, 0), (2, 0, 2), (3, 0, 0)])
def test_power_with_a_mutable_exponent_is_smooth_at_zero(exponent, slope, curvature):
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.n = pyo.Param(initialize=exponent, mutable=True)
    model.goal = pyo.Objective(expr=model.x**model.n)
    functions = all_functions(model)
    assert [*functions.values(), *functions.jacobian(), *functions.hessian(np.ones(1))] == [
        0**exponent,
        slope,
        curvature,
    ]
