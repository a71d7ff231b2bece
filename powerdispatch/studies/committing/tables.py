"""A commitment and its dispatch as tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from powerdispatch.core.case import Case
from powerdispatch.core.derived.switching import reserve_required, spinning_reserve, switches
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies.shared.tables import schedule_tables


def commitment_tables(
    case: Case, schedule: Schedule, on: Array, reserve_price: Array | None = None
) -> dict[str, pd.DataFrame]:
    """Units that are not thermal count as on throughout."""
    running = np.ones(schedule.p_mw.shape, dtype=bool)
    running[:, : len(case.thermal)] = on
    required, reserve = reserve_required(case), spinning_reserve(case, schedule.p_mw, on)
    if reserve_price is not None and case.reserve_fraction:
        schedule = _with_dearer_demand(schedule, case.reserve_fraction * reserve_price)
    tables = schedule_tables(case, schedule, on, {"on": running, **({"reserve_mw": reserve} if required.any() else {})})
    events = [
        (s.period + 1, case.thermal[s.unit].name, "start" if s.is_start else "stop", s.after_hours, s.cost)
        for s in switches(case, on)
    ]
    tables["switches"] = pd.DataFrame(events, columns=["period", "name", "event", "after_hours", "cost"])
    periods = {"committed_mw": np.where(on, case.output_range[1][:, : len(case.thermal)], 0.0).sum(axis=1)}
    if required.any():
        periods |= {"reserve_required_mw": required, "reserve_mw": reserve.sum(axis=1)}
        periods |= {} if reserve_price is None else {"reserve_price": reserve_price}
    return tables | {"periods": tables["periods"].assign(**periods)}


def _with_dearer_demand(schedule: Schedule, extra: Array) -> Schedule:
    """One more MWh of demand also asks for its share of reserve."""
    schedule = replace(schedule, price=None if schedule.price is None else schedule.price + extra)
    if schedule.network and schedule.network.price is not None:
        return replace(schedule, network=replace(schedule.network, price=schedule.network.price + extra[:, None]))
    if schedule.areas and schedule.areas.price is not None:
        return replace(schedule, areas=replace(schedule.areas, price=schedule.areas.price + extra[:, None]))
    return schedule
