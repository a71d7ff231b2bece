"""Solves the square model of a power flow, again and again while buses switch at their Q limits."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from powerdispatch.classical.power_flow.load_flow import Flow
from powerdispatch.classical.power_flow.no_load import no_load_voltages
from powerdispatch.core.case import Case
from powerdispatch.core.derived.flows import sum_at_buses
from powerdispatch.core.derived.setpoints import ReactiveLimits, Setpoints, worst_mismatches
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.part import Array
from powerdispatch.models.edits import constraint_rows
from powerdispatch.models.power_flow import fixed_values, mismatches, restore_buses, switch_buses
from powerdispatch.models.readout import values_of
from powerdispatch.solvers import Outcome
from powerdispatch.studies.shared.solving import attempt
from powerdispatch.studies.study import Model, Settings

# A square system that takes longer than this has no solution near its start.
_IPOPT_OPTIONS = {"max_iter": 100}


@dataclass(frozen=True)
class Solved:
    flows: list[Flow]
    edited: Array  # by period and bus: whether the user has changed what the model holds there
    tables: dict[str, pd.DataFrame]
    seconds: dict[str, float]


def solve_square_model(model: Model, case: Case, setpoints: Setpoints, settings: Settings) -> Solved:
    if settings.solver in (None, "ipopt"):
        settings = settings.replace(options={**_IPOPT_OPTIONS, **settings.options})
    edited, as_given = _edited_buses(model, case, setpoints), values_of(model.vm_pu, case.periods)
    held = [setpoints.replace(vm_pu=np.where(setpoints.is_regulated, vm_pu, np.nan)) for vm_pu in as_given]
    limits = [ReactiveLimits(own, case.grid.base_mva) for own in held]
    seconds: Counter[str] = Counter()
    _improve_flat_start(model, case, setpoints)
    try:
        while True:
            outcome = _solve_once(model, case, settings)
            seconds.update(outcome.seconds)
            if not settings.q_limits or not sum(switch_buses(model, case, t, own) for t, own in enumerate(limits, 1)):
                break
        flows = _read_flows(model, case, limits)
        rows = constraint_rows(model, outcome.duals)
    finally:
        for t, own in enumerate(limits, 1):
            restore_buses(model, case, t, own, own.side != 0)
    return Solved(flows, edited, {"constraints": pd.DataFrame(rows)} if rows else {}, dict(seconds))


def _improve_flat_start(model: Model, case: Case, setpoints: Setpoints) -> None:
    free_angle = ~np.isin(np.arange(len(case.grid.buses)), setpoints.slack_buses)
    for t, (vm, va) in enumerate(
        zip(*(values_of(x, case.periods) for x in (model.vm_pu, model.va_rad)), strict=True), 1
    ):
        if not va[free_angle].any() and np.all(vm > 0):
            start = no_load_voltages(case.grid, vm, va, free_angle, ~setpoints.is_regulated)
            for variable, values in zip((model.vm_pu, model.va_rad), start, strict=True):
                for bus, value in zip(model.buses, values.tolist(), strict=True):
                    if not variable[bus, t].fixed:
                        variable[bus, t].set_value(value, skip_validation=True)


def _solve_once(model: Model, case: Case, settings: Settings) -> Outcome:
    outcome = attempt(model, settings, "ipopt")
    if outcome.status == "optimal":
        return outcome
    mismatch = mismatches(model)
    t = int(np.abs(mismatch).max(axis=1).argmax())
    period = f" in period {t + 1}" if case.periods > 1 else ""
    worst = worst_mismatches(case.grid.buses.number, mismatch[t])
    raise NoAnswerError(f"The power flow did not converge{period}: {outcome.message.rstrip('.')}. {worst}")


def _read_flows(model: Model, case: Case, limits: list[ReactiveLimits]) -> list[Flow]:
    def read(name: str) -> Array:
        return values_of(model.component(name), case.periods)

    lines, sent = case.grid.dc_lines, read("dc_mw")
    mw = np.hstack([read("p_mw"), -sent, (1 - lines.loss_fraction) * sent - lines.loss_mw])
    mvar = np.hstack([read("q_mvar"), read("dc_from_mvar"), read("dc_to_mvar")])
    sides = [own.side for own in limits]
    return [Flow(*period) for period in zip(read("vm_pu"), read("va_rad"), mw, mvar, sides, strict=True)]


def _edited_buses(model: Model, case: Case, setpoints: Setpoints) -> Array:
    def differs(fixed: Array, given: Array, is_given: Array) -> Array:
        return is_given & (fixed != given)

    p_mw, q_mvar, vm_pu, va_rad = fixed_values(model)
    units, buses = np.arange(len(case.units)), np.arange(len(case.grid.buses))
    by_unit = differs(p_mw, setpoints.mw[:, units], ~np.isin(units, setpoints.slack_units))
    by_unit |= differs(q_mvar, setpoints.mvar[:, units], ~setpoints.is_regulated[case.unit_buses])
    by_bus = differs(vm_pu, setpoints.vm_pu, setpoints.is_regulated)
    by_bus |= differs(va_rad, np.radians(case.grid.buses.va_deg), np.isin(buses, setpoints.slack_buses))
    return by_bus | (sum_at_buses(case.grid, case.unit_buses, by_unit) > 0)
