"""The price where the balance's multiplier is not unique."""

from dataclasses import replace

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.core.thermal import Thermal
from powerdispatch.studies.shared.tables import binding_limits, incremental_costs, penalty_factors


def price_of_next_mwh(case: Case, schedule: Schedule, on: Array | None = None) -> Schedule:
    """For periods that nothing couples. With every unit at a limit or a kink, any multiplier in a range would do.

    The price is the top of that range, the cost of one more MWh; at full capacity, it is that of the last MWh.
    """
    if schedule.price is None:
        return schedule
    p_mw, (low, high) = schedule.p_mw, case.output_range
    nudge = 1e-5 * np.maximum(np.abs(p_mw), 1)
    penalty = penalty_factors(case, p_mw)
    limit = binding_limits(case, p_mw, on)
    movable = (high > low) & (penalty > 0) & (limit != "off")
    above, below = incremental_costs(case, p_mw + nudge), incremental_costs(case, p_mw - nudge)
    is_piecewise = np.array([isinstance(unit, Thermal) and bool(unit.cost_curve.points) for unit in case.units])
    sets_the_price = (limit == "") & ~(is_piecewise & (above != below))
    at_output = incremental_costs(case, p_mw)
    can_rise = movable & (limit != "max")
    next_mwh = np.where(can_rise, np.where(is_piecewise, above, at_output) * penalty, np.inf).min(axis=1)
    last_mwh = np.where(movable, np.where(is_piecewise, below, at_output) * penalty, -np.inf).max(axis=1)
    wanted = np.where(can_rise.any(axis=1), next_mwh, last_mwh)
    wanted[np.isinf(wanted)] = np.nan  # no unit can move, so there is no price
    return replace(schedule, price=np.where(sets_the_price.any(axis=1), schedule.price, wanted))
