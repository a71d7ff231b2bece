"""Pyomo expressions multiplied out, so that their curvature can be judged."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core import expr as nodes

from powerdispatch.core.curve import Curve, polynomial
from powerdispatch.core.part import Array

# The coefficient of each product of leaves: {(): 5, (0, 0): 2, (0, 1): 3} is 5 + 2 x0^2 + 3 x0 x1.
Polynomial = dict[tuple[int, ...], float]

_HIGHEST_POWER = 12


class NotPolynomialError(Exception):
    pass


class Expander:
    """Numbers the leaves as it meets them: free variables, and whatever is in `kept_whole`, by id."""

    def __init__(self, kept_whole: Collection[int] = ()) -> None:
        self.leaves: list[Any] = []
        self._numbers: dict[int, int] = {}
        self._kept_whole = kept_whole

    def number(self, leaf: Any) -> int:
        if id(leaf) not in self._numbers:
            self._numbers[id(leaf)] = len(self.leaves)
            self.leaves.append(leaf)
        return self._numbers[id(leaf)]

    def expand(self, node: Any) -> Polynomial:
        if id(node) in self._kept_whole:
            return {(self.number(node),): 1.0}
        if not pyo.is_potentially_variable(node):
            return {(): float(pyo.value(node))}
        if node.is_variable_type():
            return {(): float(node.value)} if node.fixed else {(self.number(node),): 1.0}
        parts = [self.expand(argument) for argument in node.args]
        if node.is_named_expression_type() or isinstance(node, nodes.SumExpression):
            return weighted_sum((1.0, part) for part in parts)
        if isinstance(node, nodes.NegationExpression):
            return weighted_sum([(-1.0, parts[0])])
        if isinstance(node, nodes.ProductExpression):
            return _product(parts)
        if not any(any(part) for part in parts):
            return {(): float(pyo.value(node))}
        last = None if any(parts[-1]) else parts[-1].get((), 0.0)
        if isinstance(node, nodes.DivisionExpression) and last:
            return weighted_sum([(1 / last, parts[0])])
        if isinstance(node, nodes.PowExpression) and last is not None and last in range(_HIGHEST_POWER + 1):
            return _product([parts[0]] * int(last))
        raise NotPolynomialError


def weighted_sum(parts: Iterable[tuple[float, Polynomial]]) -> Polynomial:
    total: Polynomial = defaultdict(float)
    for weight, part in parts:
        for leaves, coefficient in part.items():
            total[leaves] += weight * coefficient
    return {leaves: coefficient for leaves, coefficient in total.items() if coefficient}


def _product(factors: list[Polynomial]) -> Polynomial:
    total: Polynomial = {(): 1.0}
    for factor in factors:
        total = weighted_sum(
            (weight, {tuple(sorted(left + right)): coefficient for right, coefficient in factor.items()})
            for left, weight in total.items()
        )
    return total


def curved_parts(terms: Polynomial) -> tuple[dict[int, Curve], list[tuple[list[int], Array]]]:
    """The terms above degree one, as curves of one leaf and as forms x'Qx over leaves that multiply one another."""
    if any(len(leaves) > 2 and len(set(leaves)) > 1 for leaves in terms):
        raise NotPolynomialError
    forms = []
    groups = connected(leaves for leaves in terms if len(set(leaves)) == 2)
    for group in groups:
        upper = np.array([[terms.get((i, j), 0.0) for j in group] for i in group])
        forms.append((group, (upper + upper.T) / 2))
    in_a_form = {leaf for group in groups for leaf in group}
    powers: dict[int, dict[int, float]] = defaultdict(dict)
    for leaves, coefficient in terms.items():
        if len(leaves) > 2 or (len(leaves) == 2 and leaves[0] not in in_a_form):
            powers[leaves[0]][len(leaves)] = coefficient
    return {leaf: polynomial([own.get(k, 0.0) for k in range(max(own) + 1)]) for leaf, own in powers.items()}, forms


def connected(links: Iterable[Iterable[int]]) -> list[list[int]]:
    """The groups that the links join, each in rising order."""
    group_of: dict[int, list[int]] = {}
    for link in links:
        groups = {id(group): group for group in [group_of.setdefault(member, [member]) for member in link]}
        by_size = sorted(groups.values(), key=len)
        for smaller in by_size[:-1]:
            by_size[-1] += smaller
            group_of |= dict.fromkeys(smaller, by_size[-1])
    return sorted(map(sorted, {id(group): group for group in group_of.values()}.values()))
