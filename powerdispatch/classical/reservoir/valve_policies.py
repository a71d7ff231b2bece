"""The dynamic programming of Germond and Püttgen (1975): each month, every valve is held at one of P openings."""

from itertools import product
from typing import Any

import numpy as np

from powerdispatch.classical.reservoir.arcs import Arcs
from powerdispatch.classical.reservoir.lattice import (
    ARCS_AT_ONCE,
    MOST_RESERVOIRS,
    Layer,
    Trajectory,
    best_volumes,
    start_at,
)
from powerdispatch.core.errors import NoAnswerError, NotApplicableError
from powerdispatch.core.hydro import Reservoir
from powerdispatch.core.part import Array

_MOST_STATES = 200_000  # every trajectory of three policies in a year
_MOST_ARCS_A_MONTH = 600_000
_SAME_LEVEL = 1e-11


def search_policies(arcs: Arcs, policies: int, levels: int | None = None) -> Trajectory:
    """Trajectories meet when their levels are equal, or in the same one of `levels` bands of each reservoir."""
    lakes, months = len(arcs.lakes), arcs.case.months
    most_states = min(_MOST_STATES, _MOST_ARCS_A_MONTH // policies**lakes)
    if lakes > MOST_RESERVOIRS or (levels or 10) ** lakes > most_states:
        raise NotApplicableError(
            f"dynamic-programming takes up to {MOST_RESERVOIRS} reservoirs and {_MOST_ARCS_A_MONTH:,} arcs a month: "
            f"{policies} policies for each of {lakes} give {policies**lakes:,} arcs from every state, "
            + (
                f"and {levels**lakes:,} states"
                if levels
                else f"and {policies}^{lakes * (months - 1)} states in the end"
            )
        )
    openings = np.array(list(product(np.linspace(0, 1, policies), repeat=lakes)))
    layers, trace, note = [start_at(arcs.first)], [], ""
    for m in range(months):
        reached = _follow_arcs(arcs, m, layers[-1], openings)
        if not len(reached.cost):
            raise NoAnswerError(f"No trajectory of {policies} valve policies is feasible through month {m + 1}.")
        kept = _cheapest_where_they_meet(reached, levels)
        if len(kept.cost) > most_states:
            levels = int(min(most_states, _MOST_STATES // 10) ** (1 / lakes))
            kept = _cheapest_where_they_meet(reached, levels)
            note = f"From month {m + 1} on, trajectories in the same one of {levels} bands of level were taken to meet."
        layers.append(kept)
        trace.append({"iteration": m + 1, "arcs": len(reached.cost), "states": len(kept.cost)})
    return Trajectory(best_volumes(layers), float(layers[-1].cost.min()), layers, trace, note)


def _follow_arcs(arcs: Arcs, m: int, before: Layer, openings: Array) -> Layer:
    """Every feasible arc from the states of a layer."""
    parents, choices = np.divmod(np.arange(len(before.cost) * len(openings)), len(openings))
    volumes, cost = np.empty((len(parents), len(arcs.lakes))), before.cost[parents]
    for some in np.array_split(np.arange(len(parents)), 1 + len(parents) * arcs.case.blocks // ARCS_AT_ONCE):
        start = before.volumes[parents[some]]
        volumes[some] = _end_volumes(arcs, m, start, openings[choices[some]])
        cost[some] += arcs.run(m, start, volumes[some]).cost
    return Layer(volumes, cost, parents).only(np.isfinite(cost))


def _end_volumes(arcs: Arcs, m: int, start: Array, openings: Array) -> Array:
    """A full reservoir overflows, through its turbines first. In the last month the arcs join the target."""
    end, inflow = np.empty(start.shape), np.tile(arcs.inflow[m], (len(start), 1))
    (low, high), hours = arcs.volume_range(m), arcs.case.month_hours[m]
    for lake in arcs.lakes:
        k = arcs.position[lake.name]
        free = _held_open(arcs, m, lake, start[:, k], inflow[:, k], openings[:, k])
        if m == arcs.case.months - 1:
            end[:, k] = np.clip(np.clip(free, *lake.final_range), low[k], high[k])
        else:
            end[:, k] = np.where(free < low[k] - _SAME_LEVEL * arcs.sizes.volume[lake.name], np.nan, free)
            end[:, k] = np.clip(end[:, k], low[k], high[k])
        if lake.downstream:
            lost = arcs.losses(m, lake, start[:, k] + lake.end_share * (end[:, k] - start[:, k]))
            inflow[:, arcs.position[lake.downstream]] += (start[:, k] - end[:, k]) / hours + inflow[:, k] - lost
    return end


def _held_open(arcs: Arcs, m: int, lake: Reservoir, start: Array, inflow: Array, opening: Array) -> Array:
    def gain(level: Array) -> Any:
        closed, opened = arcs.turbine_range(m, lake, level)
        return inflow - closed - opening * (opened - closed)

    return arcs.other_end(m, lake, start, gain)


def _cheapest_where_they_meet(layer: Layer, levels: int | None) -> Layer:
    """The principle of optimality: of the ways to one state, only the cheapest can be part of the best trajectory."""
    low, high = layer.volumes.min(axis=0), layer.volumes.max(axis=0)
    width = _SAME_LEVEL * high if levels is None else (high - low) / (levels - 1)
    cells = np.round((layer.volumes - low) / np.where(width > 0, width, 1.0))
    order = np.lexsort((layer.cost, *cells.T))
    return layer.only(order[np.append(True, np.diff(cells[order], axis=0).any(axis=1))])
