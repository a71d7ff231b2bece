"""What each class of Pyomo expression node is, worked out once for each class."""

from __future__ import annotations

from typing import Any

from pyomo.common.numeric_types import check_if_numeric_type, native_types
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational

NUMBER = "number"
PARAMETER = "parameter"  # anything free of variables whose value may change: a mutable Param, or algebra on some
VARIABLE = "variable"
NAMED = "named"
SUM = "sum"
MONOMIAL = "monomial"
PRODUCT = "product"
DIVISION = "division"
NEGATION = "negation"
POWER = "power"
FUNCTION = "function"
UNKNOWN = "unknown"

_OPERATORS = (
    (numeric.SumExpression, SUM),
    (numeric.MonomialTermExpression, MONOMIAL),
    (numeric.ProductExpression, PRODUCT),
    (numeric.DivisionExpression, DIVISION),
    (numeric.NegationExpression, NEGATION),
    (numeric.PowExpression, POWER),
    (numeric.UnaryFunctionExpression, FUNCTION),
    (numeric.Expr_ifExpression, "if"),
    (numeric.MaxExpression, "max"),
    (numeric.MinExpression, "min"),
    (relational.EqualityExpression, "equality"),
    (relational.InequalityExpression, "inequality"),
    (relational.RangedExpression, "range"),
)

KINDS: dict[type, str] = {float: NUMBER, int: NUMBER, bool: NUMBER}
"""The classes met so far. Hot loops look here first, and call `kind_of` on a miss."""


def kind_of(node: Any) -> str:
    kind = KINDS.get(type(node))
    if kind is None:
        kind = _classify(node)
        if kind != UNKNOWN:
            KINDS[type(node)] = kind
    return kind


def _classify(node: Any) -> str:
    if node is None or isinstance(node, str):
        return UNKNOWN
    if not hasattr(node, "is_potentially_variable"):
        return NUMBER if type(node) in native_types or check_if_numeric_type(node) else UNKNOWN
    if node.is_named_expression_type():
        return NAMED
    if node.is_variable_type():
        return VARIABLE if node.is_numeric_type() else UNKNOWN
    if not isinstance(node, relational.RelationalExpression) and not node.is_potentially_variable():
        return PARAMETER
    return next((kind for base, kind in _OPERATORS if isinstance(node, base)), UNKNOWN)
