"""The variables of a translated model, in the order in which the solver sees them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import compress, count, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Reals

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.outcome import ByComponent

FEASIBLE = 1e-8
"""How far a constraint between constants, or a pair of bounds, may be out before it proves infeasibility."""


class Auxiliary:
    """Stands for a long sum inside a nonlinear term, so that the derivatives stay sparse."""

    __slots__ = ()
    name = "an auxiliary variable"
    fixed = False
    value = None
    bounds = (None, None)
    domain = Reals

    def set_value(self, number: float, skip_validation: bool) -> None:
        """Its value is of no use to the model."""


class ColumnState(NamedTuple):
    """What the variables hold now. A fixed variable has its value for both bounds, and is never integer."""

    values: np.ndarray  # NaN where there is none
    lower: np.ndarray
    upper: np.ndarray
    fixed: np.ndarray
    integer: np.ndarray


def places(components: Iterable[Any], position: dict[int, int]) -> np.ndarray:
    """The position of each component, or -1."""
    return np.fromiter(map(position.get, map(id, components), repeat(-1)), np.intp)


class Columns:
    """Numbers the variables as they are met, fixed or not."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.position: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.variables)

    def number(self, variables: Sequence[Any]) -> np.ndarray:
        """The column of each variable, with new columns for those not met before."""
        position = self.position
        columns = places(variables, position)
        if len(unknown := np.flatnonzero(columns < 0)):
            met = list(map(variables.__getitem__, unknown.tolist()))
            new = dict(zip(map(id, met), met, strict=True))
            position.update(zip(new, count(len(position))))
            self.variables += new.values()
            columns[unknown] = places(met, position)
        return columns

    def read(self) -> ColumnState:
        variables = self.variables
        values = np.array(list(map(attrgetter("value"), variables)), float)
        fixed = np.array(list(map(attrgetter("fixed"), variables)), bool)
        lower, upper = np.array(list(map(attrgetter("bounds"), variables)), float).reshape(-1, 2).T
        if (unset := fixed & ~np.isfinite(values)).any():
            raise SolverError(f"{variables[unset.argmax()].name} is fixed, but not to a number.")
        lower = np.where(fixed, values, np.fmax(lower, -np.inf))
        upper = np.where(fixed, values, np.fmin(upper, np.inf))
        return ColumnState(values, lower, upper, fixed, self._integer(fixed))

    def _integer(self, fixed: np.ndarray) -> np.ndarray:
        domains = list(map(attrgetter("domain"), self.variables))
        keys = list(map(id, domains))
        step = {}
        for key, domain in dict(zip(keys, domains, strict=True)).items():
            interval = domain.get_interval()
            step[key] = interval[2] if interval and interval[2] in (0, 1) else -1
        steps = np.where(fixed, 0, np.fromiter(map(step.__getitem__, keys), np.int8, len(keys)))
        if (steps < 0).any():
            name = self.variables[steps.argmin()].name
            raise SolverError(f"The domain of {name} is neither an interval nor a range of integers.")
        return steps == 1

    def crossed_bounds(self, state: ColumnState) -> str | None:
        """A sentence on the first variable that has no value between its bounds."""
        for column in np.flatnonzero(state.lower > state.upper + FEASIBLE)[:1]:
            low, high = state.lower[column], state.upper[column]
            return f"The lower bound of {self.variables[column].name}, {low:g}, is above its upper bound, {high:g}."
        return None

    def load(self, values: np.ndarray, fixed: np.ndarray) -> None:
        for variable, number in compress(zip(self.variables, values.tolist(), strict=True), (~fixed).tolist()):
            variable.set_value(number, True)

    def by_variable(self, numbers: np.ndarray, fixed: np.ndarray) -> ByComponent:
        """The numbers of the model's own free variables."""
        wanted = ~fixed & np.array([type(variable) is not Auxiliary for variable in self.variables], bool)
        return ByComponent(list(compress(self.variables, wanted.tolist())), numbers[wanted])
