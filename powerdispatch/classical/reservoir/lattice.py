"""What dynamic programming keeps for each month, and the way back through it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from powerdispatch.core.part import Array

MOST_RESERVOIRS = 3
ARCS_AT_ONCE = 50_000  # enough for NumPy to be quick, and few enough to stay in the processor's cache


@dataclass(frozen=True)
class Layer:
    """The states at the end of a month, each with the cheapest way found to reach it."""

    volumes: Array  # by state and reservoir
    cost: Array  # from the start of the year
    parent: Array  # the state of the month before

    def only(self, states: Array) -> "Layer":
        return Layer(self.volumes[states], self.cost[states], self.parent[states])


@dataclass(frozen=True)
class Trajectory:
    volumes: Array  # by month and reservoir
    cost: float
    lattice: list[Layer]  # to be drawn; its first layer is the start of the year
    iterations: list[dict[str, Any]] = field(default_factory=list)
    note: str = ""


def start_at(volumes: Array) -> Layer:
    return Layer(volumes[None, :], np.zeros(1), np.zeros(1, int))


def best_states(layers: list[Layer]) -> list[int]:
    """The state of each layer that the cheapest trajectory passes through."""
    states = [int(np.argmin(layers[-1].cost))]
    for layer in layers[:0:-1]:
        states.append(int(layer.parent[states[-1]]))
    return states[::-1]


def best_volumes(layers: list[Layer]) -> Array:
    return np.array([layer.volumes[state] for layer, state in zip(layers, best_states(layers), strict=True)])[1:]
