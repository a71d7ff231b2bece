"""From a schedule's decisions to its tables, its true cost and its audit."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from powerdispatch.api.auditing.flows import with_flows
from powerdispatch.api.auditing.water import follow_water, units_of_doubtful_flow, with_best_water
from powerdispatch.checks.commitment import commitment_in
from powerdispatch.checks.operation import audit_operation
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import running_cost
from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.derived.switching import switching_cost
from powerdispatch.core.errors import CaseError, NoAnswerError
from powerdispatch.core.hydro import WaterState, cost_of_spill
from powerdispatch.core.part import Array
from powerdispatch.core.result import Result
from powerdispatch.core.schedule import Schedule
from powerdispatch.core.validation.faults import abridged
from powerdispatch.io.decisions import Decisions
from powerdispatch.models.base import seal
from powerdispatch.studies.annual.year_tables import year_tables
from powerdispatch.studies.committing.tables import commitment_tables
from powerdispatch.studies.shared.long_table import long_table
from powerdispatch.studies.shared.tables import schedule_tables
from powerdispatch.studies.study import Settings, Study
from powerdispatch.studies.water.tables import water_tables

_START_SECONDS = 20.0


def audited(study: Study, case: Case, given: Decisions) -> Result:
    """The whole schedule with its audit. Its message says what had to be assumed."""
    notes = list(_fill_outputs(case, given, study.name == "commitment"))
    on = _commitment(case, given, study.name == "commitment")
    schedule, chosen = with_flows(case, given)
    if chosen and (case.balance_kind != "dc" or chosen != ["va_deg"]):
        local = " by a local search" if case.balance_kind == "ac" else ""
        notes.append(f"Missing values of {', '.join(chosen)} were chosen{local} to break the least.")

    attempts = []
    for decisions, note in _ways_to_run_the_water(study, case, given):
        if water := decisions and follow_water(case, decisions):
            attempts.append(_result(study, case, schedule, on, water).with_note(" ".join([*notes, note]).strip()))
            if not _water_missed(case, attempts[-1]):
                return attempts[-1]
    if not attempts:
        raise CaseError("the outputs do not settle the reservoirs' volumes; give flow and spill as well")
    # The plain reading is the easiest to follow, so another must do far better to take its place.
    result = min(attempts, key=lambda each: _water_missed(case, each) * (1 if each is attempts[0] else 10))
    if doubtful := units_of_doubtful_flow(case, given):
        return result.with_note(f"Two flows can give the same output of {', '.join(doubtful)}: give flow to be sure.")
    return result


def _ways_to_run_the_water(study: Study, case: Case, given: Decisions) -> Iterator[tuple[Decisions | None, str]]:
    """What the schedule leaves open is its to choose, so a violation stands only if no choice is found to help."""
    lacks_spill = bool(case.reservoir) and bool(np.isnan([given.values("spill"), given.values("volume")]).all())
    yield given, "No spill was given, so only what a reservoir may not keep is spilled." * lacks_spill
    is_doubtful, note = (
        bool(units_of_doubtful_flow(case, given)),
        "Missing flows and spills were chosen to break the least.",
    )
    if lacks_spill or is_doubtful:
        yield with_best_water(case, given, seal(study.build(case), study.name)), note
    if is_doubtful:
        # Which of two flows the search ends on depends on its start, and most schedules lie near the optimum.
        model = seal(study.build(case), study.name)
        with suppress(NoAnswerError):
            study.solve(model, case, Settings(explain=False, time_limit=_START_SECONDS))
            yield with_best_water(case, given, model), note


def _result(study: Study, case: Case, schedule: Schedule, on: Array | None, water: WaterState) -> Result:
    cost = running_cost(case, schedule, on) + cost_of_spill(case, water.spill)
    if isinstance(case, MonthlyCase):
        tables = year_tables(case, replace(schedule, price=case.series(None)), water)
    else:
        tables = schedule_tables(case, schedule) if on is None else commitment_tables(case, schedule, on)
        tables |= water_tables(case, schedule.p_mw, water)
    result = Result(cost=cost if on is None else cost + switching_cost(case, on), tables=tables)
    # Between copper plates, the joint schedule of an interchange is a dispatch by areas.
    return result.replace(audit=(audit_operation if study.name == "interchange" else study.audit)(case, result))


def _water_missed(case: Case, result: Result) -> float:
    places = {unit.name for unit in case.hydro} | {lake.name for lake in case.reservoir}
    violations = result.audit.violations if result.audit else ()
    return sum(abs(v.value - v.limit) for v in violations if v.place in places and v.constraint != "output")


def _outputs(case: Case, given: Decisions) -> pd.DataFrame:
    return long_table(case.periods, {"name": case.unit_names, "p_mw": given.values("p_mw")})


def _fill_outputs(case: Case, given: Decisions, commits: bool) -> Iterator[str]:
    """Sets the outputs that go without saying, and refuses a schedule that lacks any other."""
    p_mw = given.values("p_mw")
    if np.isnan(p_mw).all():
        raise CaseError(f"the schedule gives no output of any unit; they are called {', '.join(case.unit_names[:5])}")
    thermal = p_mw[:, : len(case.thermal)]
    if commits and (blank := np.isnan(thermal) & (given.values("on")[:, : len(case.thermal)] != 1)).any():
        thermal[blank] = 0.0
        yield "A thermal unit with no output given is taken to be off."
    for column, unit in enumerate(case.units):
        if unit in case.unserved and np.isnan(p_mw[:, column]).all():
            p_mw[:, column] = 0.0
    if case.objective == "energy" and case.unit_names[-1] == "surplus" and np.isnan(p_mw[:, -1]).all():
        p_mw[:, -1] = 0.0
        losses = case.losses.total(p_mw) if case.losses else 0.0
        p_mw[:, -1] = np.minimum(case.demand + losses - p_mw.sum(axis=1), 0.0)
    faults = []
    for column in np.flatnonzero(np.isnan(p_mw).any(axis=0)).tolist():
        lacking = np.flatnonzero(np.isnan(p_mw[:, column])) + 1
        when = f" in period {', '.join(map(str, lacking[:5]))}" if len(lacking) < case.periods else ""
        faults.append(f"the schedule gives no output for {case.unit_names[column]}{when}")
    if faults:
        raise CaseError(*abridged(faults))


def _commitment(case: Case, given: Decisions, commits: bool) -> Array | None:
    """By period and thermal unit, as stated or else as the outputs imply. None where every unit runs."""
    stated = given.values("on")[:, : len(case.thermal)]
    if not commits:
        for t, k in np.argwhere(stated == 0)[:1]:
            raise CaseError(f"{case.unit_names[k]} is off in period {t + 1}, which only the commitment study allows")
        return None
    on = np.where(np.isnan(stated), commitment_in(case, {"units": _outputs(case, given)}), stated == 1)
    q_mvar = given.values("q_mvar")[:, : len(case.thermal)]
    on |= np.isnan(stated) & (np.abs(np.nan_to_num(q_mvar)) > 1e-4)
    q_mvar[~on & np.isnan(q_mvar)] = 0.0
    return on
