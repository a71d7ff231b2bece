"""When a local optimum is known to be the global one."""

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.part import Array


def least_curvatures(case: Case) -> Array:
    """For each unit, the least second derivative of its share of the objective over its range of output."""
    curvatures = np.zeros(len(case.units))
    low, high = case.output_range
    for column, unit in enumerate(case.thermal):
        limits = low[0, column], high[0, column]
        curve = {"cost": unit.cost_curve, "emissions": unit.emissions}.get(case.objective) or Curve()
        curvatures[column] = curve.least_curvature(*limits)
        if case.emissions_cap is not None and unit.emissions and unit.emissions.least_curvature(*limits) < 0:
            curvatures[column] = -np.inf
    return curvatures


def lagrangian_is_convex(case: Case, price: Array | None, curvatures: Array) -> bool:
    """Then a point that meets the Kuhn-Tucker conditions at these prices is the global optimum.

    This holds for more than convex problems: an indefinite B is outweighed by the curvature of the costs.
    `curvatures` run over the units, or over periods and units.
    """
    if case.balance_kind == "ac" or not np.all(np.isfinite(curvatures)):
        return False
    if case.balance_kind == "dc" and any(
        curve.least_curvature(-np.inf, np.inf) < 0 for curve in case.grid.dc_line_costs
    ):
        return False
    if case.losses is None or case.balance_kind != "kron":
        return bool(np.all(curvatures >= 0))
    if price is None or not np.all(np.isfinite(price)):
        return False
    b, _ = case.losses.arrays(len(case.units))
    on_losses = price + (case.objective == "losses")
    if np.all(curvatures >= 0) and np.all(on_losses >= 0) and _is_semidefinite(b):
        return True
    by_period = zip(np.broadcast_to(curvatures, (case.periods, len(b))), on_losses, strict=True)
    return all(_is_semidefinite(np.diag(own) + 2 * weight * b) for own, weight in by_period)


def _is_semidefinite(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -1e-12 * np.abs(matrix).max())
