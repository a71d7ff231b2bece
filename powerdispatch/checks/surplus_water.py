"""A proof that plants which could each use their water cannot all do so within the demand."""

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.hydro import Hydro, extremes
from powerdispatch.core.part import Array

_MARGIN = 1e-7
_WEIGHTS = np.geomspace(1 / 8, 8, 49)  # tried for one plant's water, beside the others'


def surplus_water(case: Case) -> str | None:
    """The cause, if it can be proved. Every unit is taken to run."""
    plants = {
        column: unit
        for column, unit in enumerate(case.hydro, len(case.thermal))
        if unit.water_volume and unit.water_use == "exactly" and unit.discharge and unit.discharge.is_quadratic
    }
    if len(plants) < 2 or case.balance_kind not in ("copper-plate", "kron"):
        return None
    room = _room_alone(case, list(plants))
    if room is None:
        return None
    units = list(plants.values())
    low, high = (limit[:, list(plants)] for limit in case.output_range)
    top = np.minimum(high, low + room)
    share = np.minimum((top - low) / np.where(room > 0, room, np.inf), 1.0)
    least = np.array([case.hours @ unit.flow_at(low[:, j]) for j, unit in enumerate(units)])
    gain = np.column_stack([_steepest(unit, low[:, j], top[:, j]) for j, unit in enumerate(units)]) * room
    gain *= case.hours[:, None]
    needed = np.array([unit.water_volume for unit in units], dtype=float) - least
    most = np.array([_most_beside_the_others(j, gain, share, needed) for j in range(len(units))])
    exceeds = needed - most > _MARGIN * (least + np.abs(needed))
    for j in np.flatnonzero(exceeds & (most >= 0))[:1]:
        cause = f"{units[j].name} has too much water: its water_volume is {units[j].water_volume:.10g}"
        usable = f"no less than {_least_use(case, units[j]):.8g} and no more than {least[j] + most[j]:.8g}"
        return f"{cause}, and beside the others it can use {usable}"
    if not exceeds.any():
        return None
    volumes = ", ".join(f"{unit.name} has {unit.water_volume:.10g}" for unit in units)
    return f"the plants together have too much water for the demand, whatever one of them uses: {volumes}"


def _room_alone(case: Case, columns: list[int]) -> Array | None:
    """By period and plant, the rise that meets the demand with every other unit at its least.

    The plants' shares of their rooms add up to 1 at most, since losses are convex, or are replaced by larger ones that
    are. None where Kron's formula gives a plant no such limit.
    """
    low = case.output_range[0]
    if not np.isfinite(low).all():
        return None
    rest = (case.demand - low.sum(axis=1))[:, None]
    if not case.losses or case.balance_kind != "kron":
        return np.tile(np.maximum(rest, 0.0), len(columns))
    rest = np.maximum(rest + case.losses.total(low)[:, None], 0.0)
    values, vectors = np.linalg.eigh(case.losses.arrays(len(case.units))[0][np.ix_(columns, columns)])
    own, delivered = vectors**2 @ np.maximum(values, 0.0), 1 - case.losses.incremental(low)[:, columns]
    square = delivered**2 - 4 * own * rest
    return 2 * rest / (delivered + np.sqrt(square)) if np.all((square > 0) & (delivered > 0)) else None


def _steepest(unit: Hydro, low: Array, top: Array) -> Array:
    """The most water that a MWh above the least output can take: the slope of the steepest chord from there."""
    assert unit.discharge is not None
    chords = np.maximum(unit.discharge.slope((low + top) / 2), unit.discharge.slope(low))
    return unit.discharge_factor * np.maximum(chords, 0.0)


def _least_use(case: Case, unit: Hydro) -> float:
    assert unit.discharge is not None
    return float(unit.discharge_factor * case.hours @ extremes(unit.discharge, *unit.output_range(case.periods))[0])


def _most_beside_the_others(j: int, gain: Array, share: Array, needed: Array) -> float:
    """Of the water above the least. At any weights, the plants use no more than if the heaviest went first."""
    usual = 1 / np.where(gain.any(axis=0), gain.sum(axis=0), np.inf)
    most = np.inf
    for factor in _WEIGHTS if usual[j] else ():
        weights = np.where(np.arange(len(usual)) == j, factor, 1.0) * usual
        order = np.argsort(-weights * gain, axis=1)
        taken = np.minimum(np.cumsum(np.take_along_axis(share, order, axis=1), axis=1), 1.0)
        total = np.sum(np.diff(taken, prepend=0.0) * np.take_along_axis(weights * gain, order, axis=1))
        most = min(most, (total - weights @ needed) / weights[j] + needed[j])
    return float(most)
