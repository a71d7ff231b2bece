"""Differentiates a shape once with CasADi, and evaluates it for all its terms at once with NumPy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any

import casadi
import numpy as np

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers import nodes
from powerdispatch.solvers.shapes import Step

_FUNCTIONS = "log log10 sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh exp sqrt ceil floor".split()  # noqa: SIM905


def _below(strict: bool, left: Any, right: Any) -> Any:
    return left < right if strict else left <= right


def _power(base: Any, exponent: Any) -> Any:
    if exponent.is_constant():
        return base**exponent
    # The derivatives of x**1 and x**0 would be zero times infinity at x = 0.
    plain = casadi.logic_and(base == 0, casadi.logic_or(exponent == 0, exponent == 1))
    general = casadi.if_else(plain, 1, base) ** exponent
    return casadi.if_else(plain, exponent * base + 1 - exponent, general)


def _function(name: str, argument: Any) -> Any:
    if name != "abs" and name not in _FUNCTIONS:
        raise SolverError(f"The in-process IPOPT does not know the function {name}.")
    return getattr(casadi, "fabs" if name == "abs" else name)(argument)


_BUILD: dict[str, Callable[..., Any]] = {
    nodes.NUMBER: lambda number: casadi.SX(float(number)),
    nodes.NAMED: lambda _, content: content,
    nodes.SUM: lambda _, *terms: reduce(operator.add, terms, casadi.SX(0)),
    nodes.PRODUCT: lambda _, left, right: left * right,
    nodes.DIVISION: lambda _, left, right: left / right,
    nodes.NEGATION: lambda _, argument: -argument,
    nodes.POWER: lambda _, base, exponent: _power(base, exponent),
    nodes.FUNCTION: _function,
    "if": lambda _, condition, then, otherwise: casadi.if_else(condition, then, otherwise),
    "max": lambda _, *terms: reduce(casadi.fmax, terms),
    "min": lambda _, *terms: reduce(casadi.fmin, terms),
    "equality": lambda _, left, right: left == right,
    "inequality": _below,
    "range": lambda strict, low, body, high: _below(strict[0], low, body) * _below(strict[1], body, high),
}

_UFUNCS: dict[int, Callable[..., Any]] = {
    getattr(casadi, f"OP_{name}"): function
    for name, function in {
        **{name.upper(): getattr(np, name) for name in _FUNCTIONS if name != "log10"},  # CasADi writes it with log
        "ADD": np.add,
        "SUB": np.subtract,
        "MUL": np.multiply,
        "DIV": np.divide,
        "NEG": np.negative,
        "SQ": np.square,
        "POW": np.power,
        "CONSTPOW": np.power,
        "FABS": np.abs,
        "SIGN": np.sign,
        "FMIN": np.minimum,
        "FMAX": np.maximum,
        "ASSIGN": lambda a: a,
        "TWICE": lambda a: a + a,
        "INV": lambda a: np.divide(1.0, a),
        "LT": lambda a, b: 1.0 * np.less(a, b),
        "LE": lambda a, b: 1.0 * np.less_equal(a, b),
        "EQ": lambda a, b: 1.0 * np.equal(a, b),
        "NE": lambda a, b: 1.0 * np.not_equal(a, b),
        "NOT": lambda a: 1.0 * np.logical_not(a),
        "AND": lambda a, b: 1.0 * np.logical_and(a, b),
        "OR": lambda a, b: 1.0 * np.logical_or(a, b),
        "IF_ELSE_ZERO": lambda a, b: np.where(a, b, 0.0),
    }.items()
}


class Tape:
    """The instructions of a CasADi function, replayed on arrays that hold one entry for each term."""

    def __init__(self, inputs: Any, outputs: Any) -> None:
        function = casadi.Function("shape", [inputs], [outputs], {"cse": True})
        self.size = outputs.nnz()
        self._registers = function.sz_w()
        self._instructions = []
        for k in range(function.n_instructions()):
            code, source, target = (
                function.instruction_id(k),
                function.instruction_input(k),
                function.instruction_output(k),
            )
            if code == casadi.OP_CONST:
                source = (function.instruction_constant(k),)
            self._instructions.append((code, _UFUNCS.get(code), target[-1], source[0] if source else 0, source[1:]))

    def __call__(self, inputs: Sequence[np.ndarray], count: int) -> np.ndarray:
        outputs = np.empty((self.size, count))
        work: list[Any] = [None] * self._registers
        for code, function, target, first, second in self._instructions:
            if function is not None:
                work[target] = function(work[first], work[second[0]]) if second else function(work[first])
            elif code == casadi.OP_INPUT:
                work[target] = inputs[second[0]]
            elif code == casadi.OP_CONST:
                work[target] = first
            elif code == casadi.OP_OUTPUT:
                outputs[target] = work[first]
            else:
                raise SolverError(f"This version of CasADi uses an operation ({code}) that powerdispatch lacks.")
        return outputs


class Kernel:
    """The value, gradient and lower-triangular Hessian of a shape. Each takes the variables, then the parameters."""

    def __init__(self, steps: Sequence[Step]) -> None:
        leaves = {
            kind: [at for at, step in enumerate(steps) if step[0] == kind] for kind in (nodes.VARIABLE, nodes.PARAMETER)
        }
        order = leaves[nodes.VARIABLE] + leaves[nodes.PARAMETER]
        inputs = casadi.SX.sym("input", len(order))
        expression = _expression(steps, {at: inputs[slot] for slot, at in enumerate(order)})
        variables = inputs[: len(leaves[nodes.VARIABLE]), 0]
        # Forward mode: in reverse mode, a NaN in the branch of an `if` that is not taken would spread.
        branches = any(step[0] == "if" for step in steps)
        settings = {"allow_reverse": False} if branches else {}
        gradient = casadi.jacobian(expression, variables, settings)
        hessian = casadi.tril(
            casadi.jacobian(casadi.densify(gradient).T, variables, {"symmetric": not branches, **settings})
        )
        self.value = Tape(inputs, casadi.densify(expression))
        # One tape for both, since they share their sines, powers and products.
        self.derivatives = Tape(inputs, casadi.vertcat(casadi.SX(0, 1), *gradient.nonzeros(), *hessian.nonzeros()))
        self.gradient_slots = np.array(gradient.sparsity().get_triplet()[1], np.intp)
        self.hessian_slots = np.array(hessian.sparsity().get_triplet(), np.intp)


def _expression(steps: Sequence[Step], built: dict[int, Any]) -> Any:
    pending = [0]
    while pending:
        at = pending.pop()
        if at in built:
            continue
        kind, detail, arguments = steps[at]
        if missing := [argument for argument in arguments if argument not in built]:
            pending += [at, *missing]
        else:
            built[at] = _BUILD[kind](detail, *(built[argument] for argument in arguments))
    return built[0]


@lru_cache(maxsize=256)
def kernel_for(steps: tuple[Step, ...]) -> Kernel:
    return Kernel(steps)
