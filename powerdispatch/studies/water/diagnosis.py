"""Finds the range of water that a plant can use, where the case as a whole sets it."""

from collections.abc import Iterator

import numpy as np
import pyomo.core as pyo

from powerdispatch.checks.water_range import water_volume_fault
from powerdispatch.core.case import Case
from powerdispatch.core.hydro import Hydro
from powerdispatch.core.part import Array
from powerdispatch.models.base import copy_of
from powerdispatch.solvers import solve_model
from powerdispatch.studies.study import Model, Settings

_MOST_PLANTS = 12


def water_volume_faults(model: Model, case: Case, settings: Settings) -> str:
    """A sentence for a plant whose volume is beyond what it can use, or nothing. Takes up to two solves a plant."""
    plants = [unit for unit in case.hydro if unit.water_volume is not None][:_MOST_PLANTS]
    if not plants:
        return ""
    probe = _probe(model, case)
    for unit in plants:
        if (cause := _fault_of(probe, unit, settings)) is not None:
            return f"With the rest of the case as it is, {cause}."
    # Several plants may be at fault at once.
    probe.water_budget.deactivate()
    causes = [cause for unit in plants if len(plants) > 1 and (cause := _fault_of(probe, unit, settings))]
    return f"Whatever water the other plants use, {'; and '.join(causes)}." if causes else ""


def _probe(model: Model, case: Case) -> Model:
    probe = copy_of(model)
    for goal in probe.component_objects(pyo.Objective):
        goal.deactivate()
    for mode in probe.pumping.values():
        mode.domain = pyo.UnitInterval
    probe.water_probe = pyo.Block()
    probe.water_probe.goal = pyo.Objective(expr=0.0)
    probe.water_probe.within_kron = pyo.ConstraintList()
    for t in probe.periods:
        for row, constant in _incremental_losses(case):
            slope = pyo.quicksum(c * probe.p_mw[name, t] for name, c in zip(case.unit_names, row, strict=True) if c)
            probe.water_probe.within_kron.add(slope + constant <= 1)
    return probe


def _incremental_losses(case: Case) -> Iterator[tuple[list[float], float]]:
    """Of the units whose limits would let them run to where Kron's formula loses more than they add."""
    if case.losses and case.balance_kind == "kron":
        b, b0 = case.losses.arrays(len(case.units))
        largest = np.minimum(np.abs(case.output_range).max(axis=(0, 1)), 1e30)
        for i in np.flatnonzero((2 * np.abs(b) @ largest + b0 >= 1) & b.any(axis=1)):
            yield (2 * b[i]).tolist(), float(b0[i])


def _fault_of(probe: Model, unit: Hydro, settings: Settings) -> str | None:
    budget = probe.water_budget[unit.name]
    was_active, ends = budget.active, []
    budget.deactivate()
    for sign in (1, -1):
        probe.water_probe.goal.expr = sign * probe.water_used[unit.name] / (unit.water_volume or 1.0)
        outcome = solve_model(probe, "ipopt", time_limit=settings.seconds_left)
        if outcome.status != "optimal" and sign == 1:
            break
        ends.append(pyo.value(probe.water_used[unit.name]) if outcome.status == "optimal" else np.inf)
    if was_active:
        budget.activate()
    return water_volume_fault(unit, *ends) if ends else None


def beyond_kron(case: Case, p_mw: Array) -> str | None:
    """The formula has a second root, where a unit runs so high that it delivers less: a way to burn surplus water."""
    if case.losses and case.balance_kind == "kron" and case.hydro:
        raised = p_mw > case.output_range[0] + 1e-6 * np.maximum(np.abs(p_mw), 1)
        for t, k in np.argwhere(raised & (case.losses.incremental(p_mw) > 1 + 1e-6))[:1]:
            place = f"{case.unit_names[k]} at {p_mw[t, k]:.6g} MW in period {t + 1}"
            return f"The only schedule found runs {place}, where the loss formula takes more than each MW adds."
    return None
