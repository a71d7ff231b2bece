"""Unit commitment: which thermal units run, with outputs and prices."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from powerdispatch.checks.commitment import audit_commitment, commitment_in
from powerdispatch.checks.commitment_screen import screen_commitment
from powerdispatch.checks.compare import schedule_differences
from powerdispatch.classical.commitment.dynamic_programming import MAX_STATES, dynamic_programming
from powerdispatch.classical.commitment.priority_list import priority_list
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import running_cost
from powerdispatch.core.derived.switching import reserve_required, spinning_reserve, switching_cost
from powerdispatch.core.errors import CaseError
from powerdispatch.core.hydro import WaterState
from powerdispatch.core.part import Array
from powerdispatch.core.result import Optimality, Result
from powerdispatch.core.schedule import Schedule
from powerdispatch.models.base import origin_of
from powerdispatch.models.blocks.timing import greatest_call
from powerdispatch.models.commitment import build_commitment
from powerdispatch.models.commitment_edits import unusable_edits
from powerdispatch.models.edits import added_constraints, has_own_objective
from powerdispatch.models.readout import Duals, read_schedule, values_of
from powerdispatch.models.water_edits import water_limits_are_as_built
from powerdispatch.models.water_values import write_water
from powerdispatch.studies import keys
from powerdispatch.studies.committing.search import DEFAULT_GAP, Found, Search
from powerdispatch.studies.committing.tables import commitment_tables
from powerdispatch.studies.shared.optimality import lagrangian_is_convex, least_curvatures
from powerdispatch.studies.shared.preparation import prepare_operation
from powerdispatch.studies.shared.prices import price_of_next_mwh
from powerdispatch.studies.shared.solving import model_result
from powerdispatch.studies.study import Method, Model, Settings, Study
from powerdispatch.studies.water.spill import spill_late
from powerdispatch.studies.water.tables import read_water, water_tables

# A gap this small may be left by the tolerances of the solvers.
_NOISE = 1e-6
_CLASSICAL = (
    *("thermal.min_*_hours", "thermal.hours_*", "reserve_*", "discount_rate"),
    *(*keys.START_COSTS, *keys.SUPPLY, *keys.LOSSES, *keys.REACTIVE),
)


def prepare(case: Case) -> Case:
    case = prepare_operation(case)
    if faults := list(_faults(case)):
        raise CaseError(*faults)
    return case


def _faults(case: Case) -> Iterator[str]:
    for unit in case.thermal:
        place, top = f'thermal "{unit.name}"', math.inf if unit.max_mw is None else unit.max_mw
        if not math.isfinite(unit.min_mw):
            yield f"{place}: the commitment study needs a finite min_mw"
        for key, curve in (("cost", unit.cost_curve), ("emissions", unit.emissions)):
            if curve and curve.least_curvature(unit.min_mw, top) < 0:
                yield f"{place}: {key}: the commitment study needs a convex curve, whose slope never falls"
        if np.any(np.diff([entry.cost for entry in unit.startup]) < 0):
            yield f"{place}: startup: the cost must not fall as the time off grows"


def solve(model: Model, case: Case, settings: Settings) -> Result:
    _check_edits(model, case)
    search = Search(model, case, settings)
    found = search.run()
    assert found.dispatch is not None
    duals = found.dispatch.duals
    on = values_of(model.on, case.periods) > 0.5
    schedule, reserve_price = _prices(model, case, read_schedule(model, case, duals), on, duals)
    tables = commitment_tables(case, replace(schedule, iterations=found.rounds), on, reserve_price)
    tables |= water_tables(case, schedule.p_mw, _water(model, case, duals))
    solver = settings.solver or "highs"
    result = model_result(model, case, found.dispatch, tables, _optimality(found, search.wanted), solver)
    is_cost = case.objective == "cost" and has_own_objective(model) and not origin_of(model).penalties
    if is_cost and math.isfinite(found.bound) and result.cost is not None:
        result = result.replace(lower_bound=min(found.bound, result.cost))
    result = result.replace(status="stopped" if found.stopped else "solved", seconds=dict(found.seconds))
    return result.with_note(" ".join(_notes(case, found, search.wanted)))


def _water(model: Model, case: Case, duals: Duals) -> WaterState:
    water = read_water(model, case, duals)
    if not has_own_objective(model) or added_constraints(model) or not water_limits_are_as_built(model, case):
        return water
    water = spill_late(case, water)
    write_water(model, water)
    return water


def _check_edits(model: Model, case: Case) -> None:
    if faults := list(unusable_edits(model)):
        raise CaseError(*faults)
    unlimited = [unit.name for unit in case.thermal if unit.max_mw is None]
    if unlimited and greatest_call(case) > 1.5 * greatest_call(origin_of(model).case):
        raise CaseError(f"{unlimited[0]} has no max_mw, and demand has outgrown its stand-in: build the model again")


def _optimality(found: Found, wanted: float) -> Optimality:
    if found.gap <= min(max(wanted, _NOISE), DEFAULT_GAP) and not found.stopped:
        return "global"
    return "approximate" if found.stopped or found.gap <= wanted else "local"


def _notes(case: Case, found: Found, wanted: float) -> Iterator[str]:
    if found.stopped:
        gap = f", with a gap of {found.gap:.3%}" if math.isfinite(found.gap) else ""
        yield f"Stopped before the optimum was proved{gap}: {found.stopped}."
    if found.repairs:
        causes = {"kron": "the losses", "ac": "the AC network and its losses"}
        rounds = f"{found.repairs} more round{'s' * (found.repairs > 1)}"
        cause = causes.get(case.balance_kind, "the true curves")
        yield f"The first commitment was infeasible with {cause}, and was repaired in {rounds}."
    if not found.stopped and not math.isfinite(found.bound):
        yield "The commitment was chosen on a linearised model, so there is no bound on the cost."
    elif not found.stopped and found.gap > max(wanted, _NOISE):
        yield f"The gap could not be closed below {found.gap:.3g}, as the problem is not convex."


def _prices(model: Model, case: Case, schedule: Schedule, on: Array, duals: Duals) -> tuple[Schedule, Array]:
    """With the commitment fixed. Where nothing couples the periods, ties are settled as in the dispatch study."""
    weights = case.weights if case.objective == "cost" else case.hours
    reserve_price = np.array([duals.get(model.reserve[t], 0.0) if t in model.reserve else 0.0 for t in model.periods])
    reserve_price = reserve_price / weights
    is_edited = not has_own_objective(model) or added_constraints(model) or any(x.fixed for x in model.p_mw.values())
    is_coupled = case.hydro or case.pumped_storage or case.emissions_cap is not None or _has_ramps(case)
    if is_edited or is_coupled or case.objective != "cost" or case.balance_kind not in ("copper-plate", "kron"):
        return schedule, reserve_price
    if case.balance_kind == "copper-plate" and not case.supplies:
        # The commitment alone sets the reserve, so a multiplier on it is only the solver's indifference.
        schedule, reserve_price = replace(schedule, price=schedule.price - reserve_price), 0.0 * reserve_price
    return _priced(case, schedule, on, reserve_price > 1e-6, schedule.price), reserve_price


def _priced(case: Case, schedule: Schedule, on: Array, reserve_binds: Array, otherwise: Any) -> Schedule:
    """At the cost of the next MWh from the units that run, except where the reserve stands in its way."""
    plain: Any = price_of_next_mwh(case, schedule, on).price
    return replace(schedule, price=np.where(reserve_binds, otherwise, plain))


def _has_ramps(case: Case) -> bool:
    return any("ramp" in key for key in case.keys_used)


def _classical(method: Callable[..., tuple[Array, Schedule]], is_exact: bool, **options: object) -> Method:
    def run(case: Case, settings: Settings) -> Result:
        on, schedule = method(case, **settings.options)
        is_convex = lagrangian_is_convex(case, schedule.price, least_curvatures(case))
        optimality: Optimality = "approximate" if not is_exact else "global" if is_convex else "local"
        schedule = _priced(case, schedule, on, _reserve_binds(case, schedule.p_mw, on) & bool(case.supplies), np.nan)
        cost = running_cost(case, schedule, on) + switching_cost(case, on)
        return Result(optimality=optimality, cost=cost, tables=commitment_tables(case, schedule, on))

    return Method(run, _CLASSICAL, options) if is_exact else Method(run, _CLASSICAL, options, False, None)


def _reserve_binds(case: Case, p_mw: Array, on: Array) -> Array:
    required = reserve_required(case)
    return (required > 0) & (spinning_reserve(case, p_mw, on).sum(axis=1) < required + 1e-6)


def differences(case: Case, model: Result, other: Result) -> Iterator[str]:
    """Two commitments may cost the same, so outputs and prices are compared only if the same units run."""
    if np.array_equal(commitment_in(case, model.tables), commitment_in(case, other.tables)):
        theirs: pd.DataFrame = other.tables["periods"]
        priced = theirs.assign(price=theirs["price"].fillna(model.tables["periods"]["price"]))
        yield from schedule_differences(case, model, other.replace(tables={**other.tables, "periods": priced}))


STUDY = Study(
    name="commitment",
    reads=(*keys.OPERATION, *keys.COMMITMENT, *keys.WATER),
    prepare=prepare,
    screen=screen_commitment,
    build=build_commitment,
    solve=solve,
    audit=audit_commitment,
    differences=differences,
    methods={
        "dynamic-programming": _classical(dynamic_programming, True, max_states=MAX_STATES),
        "priority-list": _classical(priority_list, False),
    },
)
