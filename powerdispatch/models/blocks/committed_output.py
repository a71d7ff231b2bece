"""The output of thermal units that may be off: its limits and ramps."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.derived.switching import reserve_required
from powerdispatch.models.base import add_cost
from powerdispatch.models.blocks.timing import Timing, greatest_call


def band_limits(model: Any, timing: Timing, t: int, low: float, high: float, with_reserve: bool = False) -> list[Any]:
    """Upper limits on the MW between two outputs: the whole band if on, less after a start or before a stop."""
    g = timing.unit.name
    return [
        (high - low) * model.on[g, t]
        + sum(-mw * model.start[g, s] for s, mw in starts if mw)
        + sum(-mw * model.stop[g, s] for s, mw in stops if mw)
        for starts, stops in timing.cuts(t, low, high, with_reserve)
    ]


def add_output_limits(model: pyo.ConcreteModel, case: Case, units: dict[str, Timing]) -> None:
    """`above_min_mw` is the output above the minimum, and `headroom_mw` is that plus the unit's reserve."""
    index = model.thermal_units, model.periods
    model.above_min_mw = pyo.Var(*index, bounds=lambda _, g, t: (0, units[g].max_mw - units[g].unit.min_mw))
    for (g, t), above in model.above_min_mw.items():
        unit, p = units[g].unit, model.p_mw[g, t]
        p.bounds = min(unit.min_mw, 0.0), max(units[g].max_mw, 0.0)
        above.value = min(p.value - unit.min_mw, above.ub)

    @model.Constraint(*index)
    def output(m: Any, g: str, t: int) -> Any:
        return m.p_mw[g, t] - units[g].unit.min_mw * m.on[g, t] - m.above_min_mw[g, t] == 0

    with_reserve = bool(reserve_required(case).any() or case.reserve_fraction)
    model.headroom_mw = pyo.Var(list(units) if with_reserve else [], model.periods, bounds=(0, None), initialize=0.0)

    @model.Constraint(model.headroom_mw.index_set())
    def headroom(m: Any, g: str, t: int) -> Any:
        return m.above_min_mw[g, t] - m.headroom_mw[g, t] <= 0

    rows: dict[tuple[str, int, int], Any] = {}
    for g, t in model.on:
        band = units[g], t, units[g].unit.min_mw, units[g].max_mw
        limits = [(_highest(model, g, t), limit) for limit in band_limits(model, *band, with_reserve)]
        if with_reserve and units[g].cuts(*band[1:]) != units[g].cuts(*band[1:], True):
            limits += [(model.above_min_mw[g, t], limit) for limit in band_limits(model, *band)]
        rows |= {(g, t, k): used - limit <= 0 for k, (used, limit) in enumerate(limits, 1)}
    model.max_output = pyo.Constraint(list(rows), rule=lambda _, *key: rows[key])


def _highest(model: Any, g: str, t: int) -> Any:
    """Above the minimum, what the unit would give if its reserve were called."""
    return (model.headroom_mw if len(model.headroom_mw) else model.above_min_mw)[g, t]


def add_ramps(model: pyo.ConcreteModel, units: dict[str, Timing]) -> None:
    """Damci-Kurt's inequalities, wherever a ramp can bind. Reserve must be within reach too."""

    @model.Constraint(model.thermal_units, model.periods)
    def ramp_up(m: Any, g: str, t: int) -> Any:
        unit, hours = units[g].unit, units[g].hours[t]
        step, span = unit.ramp_rates[0] * hours, units[g].max_mw - unit.min_mw
        if t == 1:
            reach = np.inf if unit.previous_mw is None or not unit.was_on else unit.previous_mw - unit.min_mw + step
            return _highest(m, g, 1) - reach * m.on[g, 1] <= 0 if reach < span else pyo.Constraint.Skip
        if step >= span:
            return pyo.Constraint.Skip
        first = min(unit.start_limit_mw(hours) - unit.min_mw, span)
        return _highest(m, g, t) - m.above_min_mw[g, t - 1] <= step * m.on[g, t] + (first - step) * m.start[g, t]

    @model.Constraint(model.thermal_units, model.periods)
    def ramp_down(m: Any, g: str, t: int) -> Any:
        unit, hours = units[g].unit, units[g].hours[t]
        step, span = unit.ramp_rates[1] * hours, units[g].max_mw - unit.min_mw
        if t == 1:
            floor = -np.inf if unit.previous_mw is None or not unit.was_on else unit.previous_mw - unit.min_mw - step
            return m.above_min_mw[g, 1] - floor * m.on[g, 1] >= 0 if floor > 0 else pyo.Constraint.Skip
        if step >= span:
            return pyo.Constraint.Skip
        last = min(unit.stop_limit_mw(hours) - unit.min_mw, span)
        return m.above_min_mw[g, t - 1] - m.above_min_mw[g, t] <= step * m.on[g, t - 1] + (last - step) * m.stop[g, t]

    @model.Constraint([g for g, timing in units.items() if timing.unit.was_on and _too_high_to_stop(timing)])
    def first_stop(m: Any, g: str) -> Any:
        return m.stop[g, 1] == 0


def _too_high_to_stop(timing: Timing) -> bool:
    previous = timing.unit.previous_mw
    return previous is not None and previous > timing.unit.stop_limit_mw(timing.hours[1]) + 1e-6


def switch_reactive_output(model: pyo.ConcreteModel, case: Case) -> None:
    """On an AC network, a unit that is off gives no reactive power, and pays nothing for it."""
    if case.balance_kind != "ac":
        return
    ample = 10 * (greatest_call(case) + float(np.abs(case.bus_loads[1]).sum(axis=1).max()))
    limits = {u.name: np.nan_to_num(u.mvar_range, posinf=ample, neginf=-ample).tolist() for u in case.thermal}
    for g, t in model.on:
        model.q_mvar[g, t].bounds = min(limits[g][0], 0.0), max(limits[g][1], 0.0)
    index = model.thermal_units, model.periods
    model.min_reactive = pyo.Constraint(*index, rule=lambda m, g, t: m.q_mvar[g, t] - limits[g][0] * m.on[g, t] >= 0)
    model.max_reactive = pyo.Constraint(*index, rule=lambda m, g, t: m.q_mvar[g, t] - limits[g][1] * m.on[g, t] <= 0)
    for (g, _, t), side in model.capability.items():
        if g in limits:
            side.set_value(side.body - side.ub * model.on[g, t] <= 0)
    idle = {unit.name: float(unit.mvar_cost.value(0.0)) for unit in case.thermal if unit.mvar_cost}
    refunds = (model.weight[t] * idle[g] * (model.on[g, t] - 1) for g in idle for t in model.periods)
    add_cost(model, "idle_reactive_refund", pyo.quicksum(refunds))
