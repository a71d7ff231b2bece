"""Follows the water through a schedule of outputs."""

from copy import deepcopy
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from powerdispatch.api.auditing.flows import fix_as_given
from powerdispatch.checks.water import arrivals, releases
from powerdispatch.core.case import Case
from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.derived.turbines import rising_root
from powerdispatch.core.hydro import Hydro, Reservoir, WaterState
from powerdispatch.core.part import Array
from powerdispatch.io.decisions import Decisions
from powerdispatch.models.readout import values_of
from powerdispatch.models.relaxations.elastic import ElasticModel
from powerdispatch.solvers import solve_model

_MOST_PASSES = 200


def follow_water(case: Case, given: Decisions) -> WaterState | None:
    """Flows depend on levels, and levels on flows, so the horizon is run again until the volumes settle, if they do."""
    p_mw = dict(zip(case.unit_names, given.values("p_mw").T, strict=True))
    volume = np.tile([lake.initial_volume for lake in case.reservoir], (case.periods, 1)).astype(float)
    flow, spill = np.zeros((case.periods, len(case.hydro))), np.zeros(volume.shape)
    for _ in range(_MOST_PASSES):
        before = np.array([volume, spill])
        levels = {lake.name: (lake, lake.levels(volume[:, k])) for k, lake in enumerate(case.reservoir)}
        for k, unit in enumerate(case.hydro):
            lake, level = levels.get(unit.reservoir or "", (None, 0.0))
            flow[:, k] = _flow(unit, p_mw[unit.name], given.values("flow")[:, k], lake, level)
        received = arrivals(case, releases(case, flow, spill)) - releases(case, flow, 0 * spill)
        for k, lake in enumerate(case.reservoir):
            gain = case.series(lake.inflow) + received[:, k] - sum(lake.losses(levels[lake.name][1]))
            stated = given.values("volume")[:, k], given.values("spill")[:, k]
            volume[:, k], spill[:, k] = _fill(case, lake, gain, *stated)
        if np.allclose([volume, spill], before, rtol=1e-12, atol=1e-12 * np.abs(volume).max(initial=0)):
            return WaterState(flow, volume, spill, _stored(case, p_mw))
    return None


def with_best_water(case: Case, given: Decisions, model: Any) -> Decisions | None:
    """A copy of the decisions, with the missing flows and spills that break the least. `model` is the study's own."""
    for column in ("p_mw", "flow", "spill"):
        fix_as_given(model.component(column), column, given)
    water = {id(item) for variable in (model.flow, model.volume, model.spill) for item in variable.values()}
    for constraint in model.component_data_objects(pyo.Constraint):
        free = {id(variable) for variable in identify_variables(constraint.body, include_fixed=False)}
        if not free or not free <= water:
            constraint.deactivate()
    for variable in model.component_data_objects(pyo.Var):
        if id(variable) not in water:
            variable.fix(variable.value or 0.0, skip_validation=True)
    elastic = ElasticModel(model)
    # A small first barrier keeps IPOPT near the model's present values.
    solver, options = ("highs", {}) if elastic.is_linear else ("ipopt", {"mu_init": 1e-6, "bound_push": 1e-6})
    if solve_model(elastic.model, solver, options=options).status != "optimal":
        return None
    elastic.copy_values_back()
    chosen = deepcopy(given)
    for column in ("flow", "spill"):
        chosen.values(column)[:] = values_of(model.component(column), case.periods)
    return chosen


def units_of_doubtful_flow(case: Case, given: Decisions) -> list[str]:
    """Those whose flow is not given, and whose output can fall as their flow rises."""
    lakes, doubtful = {lake.name: lake for lake in case.reservoir}, []
    for unit, stated in zip(case.hydro, given.values("flow").T, strict=True):
        if (curve := unit.output) and curve.flow_squared < 0 and np.isnan(stated).any():
            volumes = (
                np.ravel(lakes[unit.reservoir].volume_range(case.periods))
                if curve.volume_flow and unit.reservoir
                else 0.0
            )
            if np.min(curve.flow + curve.volume_flow * volumes) + 2 * curve.flow_squared * unit.flow_range[1] < 0:
                doubtful.append(unit.name)
    return doubtful


def _flow(unit: Hydro, mw: Array, stated: Array, lake: Reservoir | None, level: Array | float) -> Array:
    if not unit.output:
        return unit.flow_at(mw, lake.head.value(level) if lake and lake.head else None)
    # The root on the rising side of the curve. Output beyond its crest gets the crest's flow, and shows as a violation.
    curve = unit.output
    flow = rising_root(curve.flow + curve.volume_flow * level, curve.flow_squared, mw - curve.value(0.0, level))
    return np.where(np.isnan(stated), flow, stated)


def _fill(case: Case, lake: Reservoir, gain: Array, stated_volume: Array, stated_spill: Array) -> tuple[Array, Array]:
    """Volume and spill. Unless the schedule says otherwise, only what the reservoir may not keep is spilled."""
    blocks = case.blocks if isinstance(case, MonthlyCase) else 1
    hours, gains = (values.reshape(-1, blocks).sum(axis=1) for values in (case.hours, case.hours * gain))
    ceiling = np.where(np.isnan(stated_volume), lake.volume_range(case.periods)[1], stated_volume)[blocks - 1 :: blocks]
    stated, most = stated_spill[blocks - 1 :: blocks], np.inf if lake.max_spill is None else lake.max_spill
    ceiling[-1] = np.fmin(ceiling[-1], lake.final_range[1] if np.isnan(stated_volume[-1]) else np.inf)
    # Where the spillway is narrow, spilling must begin before the reservoir is full.
    for t in range(len(hours) - 1, 0, -1):
        ceiling[t - 1] = min(
            ceiling[t - 1], ceiling[t] - gains[t] + hours[t] * np.where(np.isnan(stated[t]), most, stated[t])
        )
    held, volumes, spills = lake.initial_volume, [], []
    for t in range(len(hours)):
        spills.append(np.clip((held + gains[t] - ceiling[t]) / hours[t], 0, most) if np.isnan(stated[t]) else stated[t])
        volumes.append(held := held + gains[t] - hours[t] * spills[-1])
    return np.repeat(volumes, blocks), np.repeat(spills, blocks)


def _stored(case: Case, p_mw: dict[str, Array]) -> Array:
    stored = np.zeros((case.periods, len(case.pumped_storage)))
    for k, plant in enumerate(case.pumped_storage):
        mw = p_mw[plant.name]
        stored[:, k] = plant.initial_mwh - np.cumsum(case.hours * np.where(mw < 0, plant.efficiency * mw, mw))
    return stored
