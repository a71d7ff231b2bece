"""Groups nonlinear terms by the shape of their expression.

All the terms are walked side by side, one node of each at a time, and a group divides wherever its members differ.
The work for each node is then done by `map` and `zip`, and no nesting is too deep.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter, itemgetter, methodcaller
from typing import Any

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.nodes import (
    FUNCTION,
    KINDS,
    MONOMIAL,
    NAMED,
    NUMBER,
    PARAMETER,
    PRODUCT,
    SUM,
    UNKNOWN,
    VARIABLE,
    kind_of,
)
from powerdispatch.solvers.structure import expression_of, identical
from powerdispatch.solvers.terms import LONG_SUM, Splitter

Step = tuple[str, Any, tuple[int, ...]]
"""A node of a shape: its kind, a detail such as a function's name, and the steps that are its arguments."""

_arguments_of = attrgetter("args")
_DETAILS: dict[str, Callable[[Any], Hashable]] = {
    SUM: methodcaller("nargs"),
    "max": methodcaller("nargs"),
    "min": methodcaller("nargs"),
    FUNCTION: methodcaller("getname"),
    "inequality": attrgetter("strict"),
    "range": attrgetter("strict"),
}


@dataclass
class Group:
    """Terms of one shape. `nodes[k]` holds, for every term, the Pyomo node at `steps[k]`. Step 0 is the root."""

    rows: Sequence[int]
    coefficients: Sequence[Any]
    nodes: list[Sequence[Any]]
    steps: list[Step] = field(default_factory=list)
    seen: dict[int, int] = field(default_factory=dict)  # the step of each node of the first term, by id

    def leaves(self, kind: str) -> list[Sequence[Any]]:
        return [nodes for nodes, step in zip(self.nodes, self.steps, strict=True) if step[0] is kind]

    def divided(self, labels: Sequence[Hashable]) -> Iterator[Group]:
        members = defaultdict(list)
        for member, label in enumerate(labels):
            members[label].append(member)
        for chosen in members.values():
            pick = itemgetter(*chosen) if len(chosen) > 1 else itemgetter(slice(chosen[0], chosen[0] + 1))
            rows, coefficients, *nodes = map(pick, (self.rows, self.coefficients, *self.nodes))
            seen = {id(each[0]): step for step, each in enumerate(nodes)}
            yield Group(rows, coefficients, list(nodes), list(self.steps), seen)

    def step_for(self, nodes: Sequence[Any]) -> int:
        """The step of these nodes: an earlier one if every term shares the node, else a new one."""
        step = self.seen.get(id(nodes[0]))
        if step is None or not identical(self.nodes[step], nodes):
            step = self.seen[id(nodes[0])] = len(self.nodes)
            self.nodes.append(nodes)
        return step


def group_by_shape(splitter: Splitter) -> list[Group]:
    """Take all the splitter's `other` terms, and those of the long sums found inside them."""
    groups = []
    splitter.split()
    while splitter.other:
        terms, splitter.other = splitter.other, []
        pending = [Group(terms[0::3], terms[1::3], [terms[2::3]])]
        while pending:
            group = pending.pop()
            labels = _walk(group, splitter)
            if labels is None:
                groups.append(group)
            else:
                pending += group.divided(labels)
        splitter.split()
    return groups


def _walk(group: Group, splitter: Splitter) -> Sequence[Hashable] | None:
    """Describe the group's steps to the end, or stop where its terms differ and label them by that difference."""
    while len(group.steps) < len(group.nodes):
        nodes = group.nodes[len(group.steps)]
        kinds = _kinds(nodes)
        kind, *others = set(kinds.values())
        if others:
            return list(map(kinds.__getitem__, map(type, nodes)))
        details: list[Any] = list(map(_DETAILS[kind], nodes)) if kind in _DETAILS else [None]
        if details.count(details[0]) < len(details):
            return details
        group.steps.append(_describe(group, kind, details[0], splitter))
    return None


def _kinds(nodes: Sequence[Any]) -> dict[type, str]:
    alike = {MONOMIAL: PRODUCT, NUMBER: PARAMETER}
    kinds = {
        each: KINDS.get(each) or kind_of(next(node for node in nodes if type(node) is each))
        for each in set(map(type, nodes))
    }
    return {each: alike.get(kind, kind) for each, kind in kinds.items()}


def _describe(group: Group, kind: str, detail: Any, splitter: Splitter) -> Step:
    step = len(group.steps)
    nodes = group.nodes[step]
    if kind is VARIABLE:
        return kind, None, ()
    if kind is PARAMETER:
        # A number that all share, such as an exponent, is part of the shape and simplifies its derivatives.
        if set(map(type, nodes)) <= {int, float} and nodes[0] == nodes[-1] and nodes.count(nodes[0]) == len(nodes):
            return NUMBER, nodes[0], ()
        return kind, None, ()
    if kind is NAMED:
        contents = list(map(expression_of, nodes))
        splitter.named.components += nodes
        splitter.named.contents += contents
        return kind, None, (group.step_for(contents),)
    if kind is UNKNOWN:
        raise SolverError(_refusal(nodes[0], splitter.owners[group.rows[0]].name))
    if kind is SUM and detail > LONG_SUM:
        group.nodes[step] = list(map(splitter.lift, nodes, group.rows))
        return VARIABLE, None, ()
    arguments = list(map(_arguments_of, nodes))
    return kind, detail, tuple(group.step_for(list(map(itemgetter(k), arguments))) for k in range(len(arguments[0])))


def _refusal(node: Any, owner: str) -> str:
    if node is None:
        return f"{owner} uses a named expression that has no contents."
    if "ExternalFunction" in type(node).__name__:
        return (
            f"{owner} calls the external function {node.getname()}, which the in-process IPOPT cannot differentiate: "
            "write it in Pyomo's algebra, or try the solver ipopt-executable."
        )
    return f"{owner} holds a {type(node).__name__}, which IPOPT cannot take: write it in Pyomo's algebra."
