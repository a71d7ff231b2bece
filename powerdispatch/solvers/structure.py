"""The active parts of a model, and the translations kept with it between solves."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from operator import attrgetter, is_
from typing import Any

from pyomo.core import Block, Constraint, Objective, Suffix
from pyomo.core.base.component import ActiveComponent

from powerdispatch.core.errors import SolverError

expression_of = attrgetter("expr")
_is_active = attrgetter("active")
_UNDERSTOOD = (Block, Constraint, Objective, Suffix)


class Structure:
    """The active constraints and objective of a model at one moment."""

    def __init__(self, model: Any) -> None:
        self.constraints: list[Any] = []
        self.suffixes: list[Any] = []
        objectives: list[Any] = []
        for block in model.block_data_objects(active=True):
            for kind in block.collect_ctypes(active=True, descend_into=False):
                if kind not in _UNDERSTOOD and issubclass(kind, ActiveComponent):
                    _refuse(block, kind)
            self.constraints += _active(block, Constraint)
            objectives += _active(block, Objective)
            self.suffixes += block.component_map(Suffix, active=True).values()
        # A Reference shows a constraint a second time.
        self.constraints = list(dict.fromkeys(self.constraints))
        objectives = list({id(objective): objective for objective in objectives}.values())
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives)
            raise SolverError(f"The model has several active objectives ({names}): deactivate all but one.")
        self.expressions = list(map(expression_of, self.constraints))
        self.objective: Any = objectives[0] if objectives else None
        self.goal = objectives[0].expr if objectives else 0.0
        self.sense = int(objectives[0].sense) if objectives else 1  # 1 to minimise, -1 to maximise

    def same_constraints(self, other: Structure) -> bool:
        return identical(self.constraints, other.constraints) and identical(self.expressions, other.expressions)

    def same_objective(self, other: Structure) -> bool:
        return self.goal is other.goal and self.sense == other.sense

    def suffix_entries(self, name: str) -> tuple[list[Any], list[Any]]:
        """The components and numbers in every suffix of this name. Later ones prevail, so whole components go first."""
        entries = [entry for suffix in reversed(self.suffixes) if suffix.local_name == name for entry in suffix.items()]
        components: list[Any] = []
        numbers: list[Any] = []
        for component, number in entries:
            if component.is_indexed():
                components += members_of(component)
                numbers += [number] * (len(components) - len(numbers))
        single = [entry for entry in entries if not entry[0].is_indexed()]
        return components + [component for component, _ in single], numbers + [number for _, number in single]


def members_of(component: Any) -> Iterable[Any]:
    if not component.is_indexed():
        return component.values() if hasattr(component, "values") else (component,)
    # values() walks the index set, which is many times slower than the members themselves.
    members = getattr(component, "_data", None)
    return members.values() if type(members) is dict else component.values()


def _active(block: Any, kind: type) -> Iterable[Any]:
    components = block.component_map(kind, active=True).values()
    return filter(_is_active, chain.from_iterable(map(members_of, components)))


def _refuse(block: Any, kind: type) -> None:
    for component in block.component_data_objects(kind, active=True, descend_into=False):
        raise SolverError(
            f"{component.name} is a {kind.__name__}, which this solver cannot take: "
            "turn it into algebraic constraints with a Pyomo transformation, or choose another solver."
        )


def identical(first: Sequence[Any], second: Sequence[Any]) -> bool:
    """Whether two lists hold the very same objects. `==` would build Pyomo expressions."""
    return len(first) == len(second) and all(map(is_, first, second))


class NamedExpressions:
    """The named expressions that a translation has looked into. They can be given new contents at any time."""

    def __init__(self) -> None:
        self.components: list[Any] = []
        self.contents: list[Any] = []

    def unchanged(self) -> bool:
        return all(map(is_, map(expression_of, self.components), self.contents))


class _Kept:
    """Translations by solver. A clone or a pickle of the model gets None in its place."""

    def __init__(self) -> None:
        self.translations: dict[str, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def __deepcopy__(self, memo: Any) -> None:
        return None


def kept_with(model: Any) -> dict[str, Any]:
    """The translations that live as long as the model does."""
    kept = getattr(model, "_powerdispatch_kept", None)
    if kept is None:
        kept = model._powerdispatch_kept = _Kept()
    return kept.translations
