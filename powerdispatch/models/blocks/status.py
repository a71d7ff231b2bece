"""Whether each thermal unit runs: its starts and stops, minimum times, history, and what switching costs."""

from collections import defaultdict
from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.models.base import add_cost
from powerdispatch.models.blocks.timing import Timing


def add_status(model: pyo.ConcreteModel, units: dict[str, Timing]) -> None:
    """`start` is 1 in a unit's first period on, and `stop` in its first period off.

    The minimum times make both whole numbers once `on` is, and HiGHS is faster when it is not told so.
    """
    model.thermal_units = pyo.Set(initialize=list(units))
    index = model.thermal_units, model.periods
    model.on = pyo.Var(*index, domain=pyo.Binary, initialize=1)
    model.start = pyo.Var(*index, bounds=(0, 1), initialize=0)
    model.stop = pyo.Var(*index, bounds=(0, 1), initialize=0)

    @model.Constraint(*index)
    def switching(m: Any, g: str, t: int) -> Any:
        before = m.on[g, t - 1] if t > 1 else int(units[g].unit.was_on)
        return m.on[g, t] - m.start[g, t] + m.stop[g, t] - before == 0

    @model.Constraint([g for g in units if units[g].unit.must_run], model.periods)
    def must_run(m: Any, g: str, t: int) -> Any:
        return m.on[g, t] == 1


def add_minimum_times(model: pyo.ConcreteModel, units: dict[str, Timing]) -> None:
    """Rajan and Takriti's inequalities: a unit that started lately is on, and one that stopped lately is off."""

    @model.Constraint(model.thermal_units, model.periods)
    def min_up(m: Any, g: str, t: int) -> Any:
        return sum(m.start[g, s] for s in units[g].within(units[g].unit.min_up_hours, t)) - m.on[g, t] <= 0

    @model.Constraint(model.thermal_units, model.periods)
    def min_down(m: Any, g: str, t: int) -> Any:
        return sum(m.stop[g, s] for s in units[g].within(units[g].unit.min_down_hours, t)) + m.on[g, t] <= 1

    @model.Constraint([(g, t) for g in units for t in units[g].held_by_history()])
    def history(m: Any, g: str, t: int) -> Any:
        return m.on[g, t] == int(units[g].unit.was_on)


def add_switching_costs(model: pyo.ConcreteModel, case: Case, units: dict[str, Timing]) -> None:
    """Knueven, Ostrowski and Watson's matching: every start is cold, less a saving if it is paired with a stop.

    `warm_start[unit, stop, start]` is such a pair. Stop 0 is the one before the horizon.
    """
    savings = {(g, s, t): saving for g in units for t in model.periods for s, saving in units[g].warm_starts(t)}
    model.warm_start = pyo.Var(list(savings), bounds=(0, 1), initialize=0)
    of_start, of_stop = defaultdict(list), defaultdict(list)
    for (g, s, t), pair in model.warm_start.items():
        of_start[g, t].append(pair)
        of_stop[g, s].append(pair)

    @model.Constraint(list(of_start))
    def start_paired_once(m: Any, g: str, t: int) -> Any:
        return sum(of_start[g, t]) - m.start[g, t] <= 0

    @model.Constraint(list(of_stop))
    def stop_paired_once(m: Any, g: str, s: int) -> Any:
        return sum(of_stop[g, s]) - (m.stop[g, s] if s else 1) <= 0

    discount = dict(enumerate((case.weights / case.hours).tolist(), 1))
    cold = {g: timing.unit.start_cost(float("inf")) for g, timing in units.items()}
    starts = [discount[t] * cold[g] * start for (g, t), start in model.start.items() if cold[g]]
    starts += [-discount[t] * saving * model.warm_start[g, s, t] for (g, s, t), saving in savings.items()]
    add_cost(model, "startup_cost", pyo.quicksum(starts))
    fees = {g: timing.unit.shutdown_cost for g, timing in units.items()}
    stops = (discount[t] * fees[g] * stop for (g, t), stop in model.stop.items() if fees[g])
    add_cost(model, "shutdown_cost", pyo.quicksum(stops))


def pair_starts_with_stops(model: pyo.ConcreteModel) -> None:
    """Set `warm_start` from the starts and stops, as a solve that ends within a gap may leave savings unclaimed."""
    for (g, s, t), pair in model.warm_start.items():
        is_pair = model.start[g, t].value and not any(model.on[g, u].value for u in range(max(s, 1), t))
        pair.value = int(bool(is_pair and (s == 0 or model.stop[g, s].value)))
