"""Problems of W. Hock and K. Schittkowski, Test Examples for Nonlinear Programming Codes (1981), from their starts."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.environ import exp, log, sin

from powerdispatch.solvers import solve_model

FREE = (None, None)
ROOT2 = math.sqrt(2)

# number: start, bounds, optimum, and a function that gives the objective and then the constraints
PROBLEMS = {
    1: ([-2, 1], [FREE, (-1.5, None)], 0, lambda a, b: [100 * (b - a**2) ** 2 + (1 - a) ** 2]),
    5: (
        [0, 0],
        [(-1.5, 4), (-3, 3)],
        -math.sqrt(3) / 2 - math.pi / 3,
        lambda a, b: [sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1],
    ),
    6: ([-1.2, 1], [FREE] * 2, 0, lambda a, b: [(1 - a) ** 2, 10 * (b - a**2) == 0]),
    7: ([2, 2], [FREE] * 2, -math.sqrt(3), lambda a, b: [log(1 + a**2) - b, (1 + a**2) ** 2 + b**2 == 4]),
    8: ([2, 1], [FREE] * 2, -1, lambda a, b: [-1, a**2 + b**2 == 25, a * b == 9]),
    14: (
        [2, 2],
        [FREE] * 2,
        9 - 2.875 * math.sqrt(7),
        lambda a, b: [(a - 2) ** 2 + (b - 1) ** 2, a**2 / 4 + b**2 <= 1, a - 2 * b + 1 == 0],
    ),
    21: ([-1, -1], [(2, 50), (-50, 50)], -99.96, lambda a, b: [0.01 * a**2 + b**2 - 100, 10 * a - b >= 10]),
    34: (
        [0, 1.05, 2.9],
        [(0, 100), (0, 100), (0, 10)],
        -math.log(math.log(10)),
        lambda a, b, c: [-a, b >= exp(a), c >= exp(b)],
    ),
    37: ([10] * 3, [(0, 42)] * 3, -3456, lambda a, b, c: [-a * b * c, (0, a + 2 * b + 2 * c, 72)]),
    39: ([2] * 4, [FREE] * 4, -1, lambda a, b, c, d: [-a, b - a**3 - c**2 == 0, a**2 - b - d**2 == 0]),
    40: (
        [0.8] * 4,
        [FREE] * 4,
        -0.25,
        lambda a, b, c, d: [-a * b * c * d, a**3 + b**2 == 1, a**2 * d == c, d**2 == b],
    ),
    64: (
        [1] * 3,
        [(1e-5, None)] * 3,
        6299.842428,
        lambda a, b, c: [5 * a + 50000 / a + 20 * b + 72000 / b + 10 * c + 144000 / c, 4 / a + 32 / b + 120 / c <= 1],
    ),
    71: (
        [1, 5, 5, 1],
        [(1, 5)] * 4,
        17.0140173,
        lambda a, b, c, d: [a * d * (a + b + c) + c, a * b * c * d >= 25, a**2 + b**2 + c**2 + d**2 == 40],
    ),
    77: (
        [2] * 5,
        [FREE] * 5,
        0.24150513,
        lambda a, b, c, d, e: [
            (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6,
            a**2 * d + sin(d - e) == 2 * ROOT2,
            b + c**4 * d**2 == 8 + ROOT2,
        ],
    ),
    80: (
        [-2, 2, 2, -1, -1],
        [(-2.3, 2.3)] * 2 + [(-3.2, 3.2)] * 3,
        0.0539498478,
        lambda a, b, c, d, e: [
            exp(a * b * c * d * e),
            a**2 + b**2 + c**2 + d**2 + e**2 == 10,
            b * c == 5 * d * e,
            a**3 + b**3 == -1,
        ],
    ),
    110: (
        [9] * 10,
        [(2.001, 9.999)] * 10,
        -45.77846971,
        lambda *x: [sum(log(v - 2) ** 2 + log(10 - v) ** 2 for v in x) - math.prod(x) ** 0.2],
    ),
}


@pytest.mark.parametrize("number", PROBLEMS)
def test_published_optimum(number):
    start, bounds, optimum, problem = PROBLEMS[number]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(start)), initialize=lambda _, k: start[k])
    for variable, pair in zip(model.x.values(), bounds, strict=True):
        variable.bounds = pair
    goal, *constraints = problem(*model.x.values())
    model.goal = pyo.Objective(expr=goal)
    model.c = pyo.Constraint(range(len(constraints)), rule=lambda _, k: constraints[k])
    outcome = solve_model(model)
    assert outcome.status == "optimal"
    assert outcome.objective == pytest.approx(optimum, rel=1e-8, abs=1e-8)
    assert pyo.value(model.goal) == pytest.approx(outcome.objective, abs=1e-10)
    assert all(c.slack() >= -1e-7 for c in model.c.values())
