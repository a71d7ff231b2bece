"""Dynamic programming over the store of a pumped plant: the same lattice, with arcs that may also rise."""

import numpy as np

from powerdispatch.classical.reservoir.lattice import Layer, best_volumes, start_at
from powerdispatch.classical.reservoir.supply_curve import SupplyCurve
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.hydro import PumpedStorage
from powerdispatch.core.part import Array

_LEVELS = 101
_SLACK_MW = 1e-9


def program_store(plant: PumpedStorage, hours: Array, curves: list[SupplyCurve], load: Array) -> tuple[Array, Array]:
    """The plant's output and its store after each period, when the merit order gives the rest of `load`."""

    def output(before: Array, after: Array, length: Array) -> Array:
        fall = (before - after) / length
        return np.where(fall < 0, fall / plant.efficiency, fall)

    grid = np.union1d(np.linspace(plant.min_mwh, plant.max_mwh, _LEVELS), [plant.initial_mwh, plant.target_mwh])
    layers = [start_at(np.array([plant.initial_mwh]))]
    for t, curve in enumerate(curves):
        states = (grid if t < len(curves) - 1 else np.array([plant.target_mwh]))[:, None]
        mw = output(layers[-1].volumes.T, states, hours[t])
        within = (mw <= plant.max_mw + _SLACK_MW) & (-mw <= plant.max_pump_mw + _SLACK_MW)
        totals = layers[-1].cost + np.where(within, hours[t] * curve.cost(load[t] - mw), np.inf)
        layers.append(Layer(states, totals.min(axis=1), totals.argmin(axis=1)))
    if not np.isfinite(layers[-1].cost[0]):
        raise NoAnswerError(f"No feasible trajectory of {plant.name} passes through a grid of {_LEVELS} levels.")
    stored = best_volumes(layers)[:, 0]
    return output(np.append(plant.initial_mwh, stored[:-1]), stored, hours), stored
