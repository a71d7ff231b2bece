"""Curves as Pyomo expressions."""

from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from powerdispatch.core.curve import Curve
from powerdispatch.models.base import origin_of


def polynomial(curve: Curve, x: Any) -> Any:
    constant, linear, *higher = curve.coefficients
    return constant + linear * x + sum(c * x**power for power, c in enumerate(higher, 2) if c)


def add_curves(model: pyo.ConcreteModel, name: str, curves: Mapping[Any, Curve], x: Any) -> None:
    """Add the expression `name[key, t] = curves[key](x[key, t])`.

    A convex piecewise-linear curve becomes a variable, `name_level`, held above each of its lines by `name_segment`.
    """
    piecewise = [key for key, curve in curves.items() if curve.points]
    if piecewise:
        level = pyo.Var(piecewise, model.periods, bounds=lambda _, key, t: (None, _ceiling(curves[key], x[key, t])))
        model.add_component(f"{name}_level", level)
        for (key, t), variable in level.items():
            variable.value = max(slope * (x[key, t].value or 0) + start for slope, start in curves[key].segments)

        def above_segment(_: Any, key: Any, t: int, segment: int) -> Any:
            slope, intercept = curves[key].segments[segment - 1]
            return level[key, t] - slope * x[key, t] >= intercept

        index = [(key, t, k) for key in piecewise for t in model.periods for k in range(1, len(curves[key].points))]
        model.add_component(f"{name}_segment", pyo.Constraint(index, rule=above_segment))
        origin_of(model).piecewise.append(name)

    def value(_: Any, key: Any, t: int) -> Any:
        return level[key, t] if curves[key].points else polynomial(curves[key], x[key, t])

    model.add_component(name, pyo.Expression(list(curves), model.periods, rule=value))


def _ceiling(curve: Curve, x: Any) -> float | None:
    # Far above the curve. A level that the objective does not press down would otherwise drift off without end.
    if x.lb is None or x.ub is None:
        return None
    return 1 + 10 * max(abs(slope * end + intercept) for slope, intercept in curve.segments for end in x.bounds)


def settle_piecewise_levels(model: pyo.ConcreteModel) -> None:
    """Lower each level onto its curve, as the solver only does where the objective asks for it."""
    for name in origin_of(model).piecewise:
        room: dict[Any, float] = {}
        for index, segment in model.component(f"{name}_segment").items():
            room[index[:-1]] = min(segment.lslack(), room.get(index[:-1], float("inf")))
        for index, level in model.component(f"{name}_level").items():
            level.set_value(level.value - room[index], skip_validation=True)
