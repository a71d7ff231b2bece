"""What the water adds to the Lagrangian, and so to the proof that an optimum is global."""

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.derived.water_sizes import water_sizes
from powerdispatch.core.hydro import Output, is_straight
from powerdispatch.core.part import Array
from powerdispatch.models.readout import Duals
from powerdispatch.studies.study import Model

# A multiplier below this, per MWh and relative to the largest, is the solver's way of writing zero.
_NOISE = 1e-8


def water_curvatures(model: Model, case: Case, duals: Duals) -> Array:
    """By period and unit, to add to `least_curvatures`. Minus infinity wherever convexity cannot be shown."""
    curvatures, sizes = np.zeros((case.periods, len(case.units))), water_sizes(case)
    per_hour = 1 / (case.weights if case.objective == "cost" else case.hours)

    def multipliers(constraint: Model, name: str, per_mwh: float) -> Array:
        values = np.array([duals.get(constraint[name, t], np.nan) for t in model.periods])
        size = np.abs(values * per_hour * per_mwh)
        return np.where(size <= _NOISE * max(size.max(), 1), 0.0, values)

    for column, unit in enumerate(case.hydro, len(case.thermal)):
        if unit.is_linear:
            continue
        if unit.output:
            convex = _curves_one_way(unit.output, multipliers(model.output_curve, unit.name, 1.0))
            curvatures[:, column] = np.where(convex, 0.0, -np.inf)
        elif unit.discharge and not unit.head_factor:
            worth = multipliers(model.discharge_curve, unit.name, sizes.flow[unit.name] / sizes.mw[unit.name])
            low, high = unit.output_range(case.periods)
            weights = worth * per_hour * unit.discharge_factor
            curvatures[:, column] = weighted_curvature(unit.discharge, weights, low.min(), high.max())
        else:
            curvatures[:, column] = -np.inf
    for lake in case.reservoir:
        for curve, factor in ((lake.evaporation, lake.evaporation_factor), (lake.seepage, 1.0)):
            if curve and not is_straight(curve):
                worth = -multipliers(model.water_balance, lake.name, sizes.volume[lake.name]) * case.series(factor)
                top = lake.volume_range(case.periods)[1].max()
                curvatures[~(weighted_curvature(curve, worth, 0.0, max(top, lake.initial_volume)) >= 0)] = -np.inf
    return curvatures


def weighted_curvature(curve: Curve, weights: Array, low: float, high: float) -> Array:
    """The least second derivative of weight * curve between two limits."""
    return weights * np.where(
        weights >= 0, curve.least_curvature(low, high), -curve.scaled(-1).least_curvature(low, high)
    )


def _curves_one_way(output: Output, multiplier: Array) -> Array:
    """Whether multiplier * output is convex in flow and volume."""
    is_definite = 4 * output.flow_squared * output.volume_squared >= output.volume_flow**2
    return (multiplier == 0) | (is_definite & (multiplier * (output.flow_squared + output.volume_squared) >= 0))
