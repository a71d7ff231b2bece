"""MATLAB's operators and plain functions, on two-dimensional arrays."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from powerdispatch.core.part import Array
from powerdispatch.core.validation.limits import MAX_TABLE_CELLS
from powerdispatch.io.matpower.tokens import ScriptError

CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi}
CONSTANTS |= {"eps": 2.0**-52, "true": True, "false": False}

_OPERATORS: dict[str, Callable[..., Array]] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_OPERATORS |= {"^": np.power, "==": np.equal, "~=": np.not_equal}
_OPERATORS |= {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_OPERATORS |= {"&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or}


def numeric(value: Any) -> Array:
    if not isinstance(value, np.ndarray):
        raise ScriptError("expected numbers, found text, a list or a structure")
    return value.astype(float, copy=False)


def scalar(value: Any) -> float:
    if numeric(value).size != 1 or not np.isfinite(value).all():
        raise ScriptError("expected one finite number")
    return float(value.item())


def check_size(*shape: float) -> None:
    if max(math.prod(shape), *shape) > MAX_TABLE_CELLS:
        raise ScriptError(f"the result would have more than {MAX_TABLE_CELLS} values")


def unary(operator: str, value: Any) -> Any:
    if operator == "'" and isinstance(value, list) and len(set(map(len, value))) == 1:
        return [list(column) for column in zip(*value, strict=True)]
    numbers = numeric(value)
    return {"+": lambda: numbers, "-": lambda: -numbers, "~": lambda: numbers == 0, "'": lambda: value.T}[operator]()


def binary(operator: str, left: Any, right: Any) -> Array:
    left, right = numeric(left), numeric(right)
    by_element = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
    if not by_element.get(operator, True):
        raise ScriptError(f"cannot evaluate {operator} between matrices; element by element is .{operator}")
    return _paired(_OPERATORS[operator.lstrip(".")], left, right)


def span(first: float, step: float, last: float) -> Array:
    steps = (last - first) / step if step else -1.0
    check_size(max(steps, 0))
    return first + step * np.arange(math.floor(max(steps, -1) + 1e-10) + 1, dtype=float)[None, :]


def _paired(function: Callable[..., Array], left: Array, right: Array) -> Array:
    try:
        check_size(*np.broadcast_shapes(left.shape, right.shape))
    except ValueError:
        raise ScriptError(f"the sizes {left.shape} and {right.shape} do not agree") from None
    return function(left, right)


def _filled(value: float) -> Callable[..., Array]:
    def fill(rows: Array, columns: Array | None = None) -> Array:
        sides = [rows, rows if columns is None else columns] if rows.size != 2 else list(rows.reshape(2, 1))
        shape = [max(0, int(scalar(side))) for side in sides]
        check_size(*shape)
        return np.full(shape, value)

    return fill


def _axis(dimension: Array) -> int:
    if scalar(dimension) not in (1, 2):
        raise ScriptError("a dimension is 1 or 2")
    return int(scalar(dimension)) - 1


def _repeated(value: Array, *counts: Array) -> Array:
    down, across = _filled(0.0)(*counts).shape
    check_size(down * value.shape[0], across * value.shape[1])
    return np.tile(value, (down, across))


def _size(value: Array, axis: Array | None = None) -> Array:
    shape = np.array(value.shape, dtype=float)
    return shape if axis is None else shape[[_axis(axis)]]


def _find(value: Array) -> Array:
    found = np.flatnonzero(value.ravel("F")) + 1.0
    return found[None, :] if len(value) == 1 else found[:, None]


def _reduced(function: Callable[..., Array], value: Array, dimension: Array | None = None) -> Array:
    return function(value, axis=int(len(value) == 1) if dimension is None else _axis(dimension), keepdims=True)


def _extreme(function: np.ufunc, left: Array, right: Array | None = None) -> Array:
    return _reduced(function.reduce, left) if right is None else _paired(function, left, right)


def _of_one(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    # NumPy would take a second argument as the place for its result.
    return lambda value: function(value)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _of_one(getattr(np, name)) for name in ("sqrt", "abs", "exp", "log", "log10", "sin", "cos", "tan")},
    **{name: _of_one(getattr(np, name)) for name in ("acos", "asin", "atan", "floor", "ceil", "isinf", "isnan")},
    "round": lambda value: np.trunc(value + np.copysign(0.5, value)),
    "min": partial(_extreme, np.fmin),
    "max": partial(_extreme, np.fmax),
    **{name: partial(_reduced, getattr(np, name)) for name in ("sum", "mean", "any", "all")},
    **{name: _of_one(getattr(np, name)) for name in ("deg2rad", "rad2deg")},
    "ismember": lambda value, among: np.isin(value, among),
    "repmat": _repeated,
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "size": _size,
    "numel": lambda value: float(value.size),
    "length": lambda value: float(max(value.shape) if value.size else 0),
    "isempty": lambda value: value.size == 0,
    "find": _find,
}
