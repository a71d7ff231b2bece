"""The true cost and emissions of a schedule, in NumPy."""

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule


def unit_costs(case: Case, p_mw: Array, on: Array | None = None) -> Array:
    """Cost per hour by period and unit. `on` is by period and thermal unit; without it, all run."""
    costs = np.zeros(p_mw.shape)
    for column, unit in enumerate(case.units):
        costs[:, column] = unit.cost_per_hour(p_mw[:, column])
    if on is not None:
        costs[:, : len(case.thermal)] *= on
    return costs


def unit_emissions(case: Case, p_mw: Array, on: Array | None = None) -> Array:
    """Emissions per hour by period and unit."""
    emissions = np.zeros(p_mw.shape)
    for column, unit in enumerate(case.thermal):
        if unit.emissions:
            emissions[:, column] = unit.emissions.value(p_mw[:, column]) * (1 if on is None else on[:, column])
    return emissions


def running_cost(case: Case, schedule: Schedule, on: Array | None = None) -> float:
    """Over the whole horizon. Starts and stops are extra."""
    return float(case.weights @ costs_per_hour(case, schedule, on))


def costs_per_hour(case: Case, schedule: Schedule, on: Array | None = None) -> Array:
    """Of the units, their reactive power, DC lines and ties, by period."""
    per_hour = unit_costs(case, schedule.p_mw, on).sum(axis=1)
    if state := schedule.network:
        for column, unit in enumerate(case.units):
            if unit.mvar_cost and state.q_mvar is not None:
                runs = 1 if on is None or column >= len(case.thermal) else on[:, column]
                per_hour += runs * unit.mvar_cost.value(state.q_mvar[:, column])
        for line, curve in enumerate(case.grid.dc_line_costs):
            per_hour += curve.value(
                case.grid.dc_lines.setpoint_mw[line] if state.dc_mw is None else state.dc_mw[:, line]
            )
    if schedule.areas:
        per_hour += (schedule.areas.forward_mw + schedule.areas.reverse_mw) @ [tie.cost_per_mwh for tie in case.tie]
    return per_hour
