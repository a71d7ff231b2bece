"""What every model starts from, and what it remembers of how it was built."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError


@dataclass(frozen=True)
class Limit:
    """How to speak of a constraint, or a variable's bounds, that the diagnosis of an infeasible case may relax.

    `place` is a template over the index (`"the ramp of {0} in period {1}"`), or a function of the case and the index.
    A miss of `size`, in the component's own terms, weighs as much as a miss of 1 MW; `shown` turns those into `unit`.
    A balance is an equation whose miss is power that is lacking or left over.
    """

    place: str | Callable[..., str]
    unit: str = "MW"
    size: float = 1.0
    shown: float = 1.0
    squared: bool = False
    balance: bool = False


@dataclass
class Origin:
    case: Case
    study: str = ""
    own_components: set[str] = field(default_factory=set)
    own_objective: Any = None
    costs: list[str] = field(default_factory=list)
    penalties: list[str] = field(default_factory=list)
    piecewise: list[str] = field(default_factory=list)
    limits: dict[str, Limit] = field(default_factory=dict)
    solved: bool = False


def new_model(case: Case) -> pyo.ConcreteModel:
    """Periods, units, and each unit's output within its limits."""
    model = pyo.ConcreteModel(name=case.name or "powerdispatch")
    model._origin = Origin(case)
    model.periods = pyo.RangeSet(case.periods)
    model.units = pyo.Set(initialize=case.unit_names)
    model.hours = pyo.Param(model.periods, initialize=by_period(case.hours))
    model.weight = pyo.Param(model.periods, initialize=by_period(case.weights))

    model.p_mw = pyo.Var(model.units, model.periods)
    low, high = case.output_range
    columns = (array.T.ravel().tolist() for array in (low, high, _first_guess(case)))
    for output, least, most, guess in zip(model.p_mw.values(), *columns, strict=True):
        output.bounds = finite(least), finite(most)
        output.set_value(guess, skip_validation=True)
    describe_limit(model.p_mw, Limit("the output of {0} in period {1}"))
    return model


def _first_guess(case: Case) -> Any:
    low, high = case.output_range
    bounded = np.isfinite(low) & np.isfinite(high)
    middle = (np.where(bounded, low, 0) + np.where(bounded, high, 0)) / 2
    guess = np.where(bounded, middle, case.demand[:, None] / max(len(case.units), 1))
    given = np.array([unit.initial_guess_mw for unit in case.units], dtype=float)
    return np.clip(np.where(np.isnan(given), guess, given), low, high)


def origin_of(model: pyo.ConcreteModel) -> Origin:
    origin = getattr(model, "_origin", None)
    if origin is None:
        raise CaseError(
            "this model does not come from powerdispatch.build; "
            'solve a model of your own with SolverFactory("powerdispatch_ipopt")'
        )
    return origin


def copy_of(model: pyo.ConcreteModel) -> pyo.ConcreteModel:
    """A clone that shares the model's case."""
    case = origin_of(model).case
    return model.clone(memo={id(case): case})


def seal(model: pyo.ConcreteModel, study: str) -> pyo.ConcreteModel:
    """Mark the end of building: whatever is added later is the user's."""
    origin = origin_of(model)
    origin.study = study
    origin.own_components = set(model.component_map())
    origin.own_objective = model.objective.expr
    return model


def describe_limit(component: Any, limit: Limit) -> None:
    origin_of(component.model()).limits[component.local_name] = limit


def add_cost(model: pyo.ConcreteModel, name: str, total: Any) -> None:
    """Add a named part of the operating cost, summed over the horizon."""
    model.add_component(name, pyo.Expression(expr=total))
    origin_of(model).costs.append(name)


def add_penalty(model: pyo.ConcreteModel, name: str, total: Any) -> None:
    """Add a term that steers the objective and is no part of the reported cost."""
    model.add_component(name, pyo.Expression(expr=total))
    origin_of(model).penalties.append(name)


def set_scale(component: Any, typical_size: float) -> None:
    """Tell the solver how large a variable or constraint usually is."""
    model = component.model()
    if model.component("scaling_factor") is None:
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    model.scaling_factor.set_value(component, 1 / typical_size, expand=False)


def over_horizon(model: pyo.ConcreteModel, per_hour: Any, discounted: bool = True) -> Any:
    """The total of a component whose last index is the period."""
    weight = (model.weight if discounted else model.hours).extract_values()
    return pyo.quicksum(weight[i[-1] if isinstance(i, tuple) else i] * rate for i, rate in per_hour.items())


def by_period(values: Any) -> dict[int, float]:
    return dict(enumerate(np.asarray(values, dtype=float).tolist(), 1))


def by_name_and_period(names: Any, values: Any) -> dict[tuple[Any, int], float]:
    """From an array by period and name."""
    rows = zip(names, np.asarray(values, dtype=float).T.tolist(), strict=True)
    return {(name, t): value for name, row in rows for t, value in enumerate(row, 1)}


def finite(limit: float | None) -> float | None:
    """Pyomo's way of saying that there is no limit."""
    return limit if limit is not None and math.isfinite(limit) else None


def range_of(variable: Any) -> tuple[float, float]:
    """Its bounds, infinite where it has none."""
    low, high = variable.bounds
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)
