"""The fuel cost and emissions of thermal units that may be off, when both are zero."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.models.base import add_cost, over_horizon
from powerdispatch.models.blocks.committed_output import band_limits
from powerdispatch.models.blocks.thermal import add_emissions_cap
from powerdispatch.models.blocks.timing import Timing


def add_fuel_cost(model: pyo.ConcreteModel, units: dict[str, Timing]) -> None:
    _add_curves(model, "cost_per_hour", {g: timing.unit.cost_curve for g, timing in units.items()}, units)
    add_cost(model, "fuel_cost", over_horizon(model, model.cost_per_hour))


def add_committed_emissions(model: pyo.ConcreteModel, case: Case, units: dict[str, Timing]) -> None:
    _add_curves(model, "emissions_per_hour", {u.name: u.emissions for u in case.thermal if u.emissions}, units)
    add_emissions_cap(model, case)


def _add_curves(model: pyo.ConcreteModel, name: str, curves: dict[str, Curve], units: dict[str, Timing]) -> None:
    """Add the expression `name[unit, t]`. The kinks of a piecewise curve split output into `name_band_mw`."""
    edges = {g: _edges(curve, units[g]) for g, curve in curves.items()}
    bands = {g: dict(enumerate(pairwise(mw), 1)) for g, mw in edges.items() if len(mw) > 2}
    widths = {(g, t, k): high - low for g in bands for t in model.periods for k, (low, high) in bands[g].items()}
    band = pyo.Var(list(widths), bounds=lambda _, *key: (0, widths[key]), initialize=0.0)
    model.add_component(f"{name}_band_mw", band)

    def total(m: Any, g: str, t: int) -> Any:
        return sum(band[g, t, k] for k in bands[g]) - m.above_min_mw[g, t] == 0

    limits = {
        (g, t, k, row): band[g, t, k] - limit <= 0
        for g, t, k in widths
        for row, limit in enumerate(band_limits(model, units[g], t, *bands[g][k]), 1)
    }
    model.add_component(f"{name}_bands", pyo.Constraint(list(bands), model.periods, rule=total))
    model.add_component(f"{name}_band_limit", pyo.Constraint(list(limits), rule=lambda _, *key: limits[key]))
    at_min = {g: float(curve.value(edges[g][0])) for g, curve in curves.items()}
    slopes = {g: [float(curve.slope((a + b) / 2)) for a, b in pairwise(edges[g])] for g, curve in curves.items()}

    def value(m: Any, g: str, t: int) -> Any:
        if is_curved(curves[g]):
            constant, *higher = curves[g].coefficients
            return constant * m.on[g, t] + sum(c * m.p_mw[g, t] ** power for power, c in enumerate(higher, 1) if c)
        parts = [band[g, t, k] for k in bands[g]] if g in bands else [m.above_min_mw[g, t]]
        return at_min[g] * m.on[g, t] + sum(slope * mw for slope, mw in zip(slopes[g], parts, strict=True))

    model.add_component(name, pyo.Expression(list(curves), model.periods, rule=value))


def is_curved(curve: Curve) -> bool:
    return any(curve.coefficients[2:])


def _edges(curve: Curve, timing: Timing) -> list[float]:
    low, high = timing.unit.min_mw, timing.max_mw
    return [low, *(mw for mw, _ in curve.points[1:-1] if low + 1e-9 < mw < high - 1e-9), high]


def fill_bands_in_order(model: pyo.ConcreteModel) -> None:
    """The solver only does so where the objective asks for it."""
    for bands in (model.cost_per_hour_band_mw, model.emissions_per_hour_band_mw):
        filled: dict[tuple[str, int], float] = defaultdict(float)
        for (g, t, _), band in bands.items():
            band.set_value(min(max(model.above_min_mw[g, t].value - filled[g, t], 0.0), band.ub), skip_validation=True)
            filled[g, t] += band.value
