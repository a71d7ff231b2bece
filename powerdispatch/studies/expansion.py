"""Appraises proposed plants and lines by running the system with and without each, year after year."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from powerdispatch.checks.appraisal import audit_appraisal
from powerdispatch.checks.capacity import screen_operation
from powerdispatch.checks.compare import COST_TOLERANCE
from powerdispatch.classical.dispatch.fleet import dispatch_each_period
from powerdispatch.classical.dispatch.merit_order import merit_order
from powerdispatch.core.case import HOURS_PER_YEAR, Case
from powerdispatch.core.derived.forecast import plan_of, year_case
from powerdispatch.core.errors import CaseError, InfeasibleError
from powerdispatch.core.expansion import NO_CANDIDATE
from powerdispatch.core.result import Audit, Result
from powerdispatch.core.schedule import Schedule
from powerdispatch.models.base import seal
from powerdispatch.models.dispatch import build_dispatch
from powerdispatch.models.readout import case_as_edited
from powerdispatch.studies import keys
from powerdispatch.studies.appraisal.money import appraise
from powerdispatch.studies.appraisal.years import YearSolver, operate
from powerdispatch.studies.shared.operation import solve_continuous, solve_operation
from powerdispatch.studies.shared.optimality import lagrangian_is_convex, least_curvatures
from powerdispatch.studies.shared.preparation import prepare_operation
from powerdispatch.studies.shared.prices import price_of_next_mwh
from powerdispatch.studies.shared.resolving import Resolver, require_optimum
from powerdispatch.studies.shared.tables import result_of
from powerdispatch.studies.study import Method, Model, Settings, Study

NAME = "expansion"
_PLANTS = (*keys.SUPPLY, *keys.REACTIVE, *keys.START_COSTS)
_PROJECTS = (
    *(
        "discount_rate",
        "load_block*",
        "expansion*",
        "candidate",
        "candidate.name",
        "candidate.investment",
        "candidate.*_year",
    ),
    *("candidate.lifetime_years", *(f"candidate.{pattern}" for pattern in (*keys.BASIC, *_PLANTS))),
)
_LINKS = (*keys.LOSSES, *keys.NETWORK, *keys.AREAS, "candidate.line*", "candidate.tie*", "candidate.losses*")


def prepare(case: Case) -> Case:
    if not case.candidate:
        raise CaseError("the expansion study needs one or more [[candidate]] sections")
    prepare_operation(year_case(case, 1.0, None))
    if faults := list(_candidate_faults(case)):
        raise CaseError(*faults)
    return case


def _candidate_faults(case: Case) -> Iterator[str]:
    kind = case.balance_kind
    for candidate in case.candidate:
        place = f'candidate "{candidate.name}"'
        if candidate.line and kind not in ("ac", "dc") and not (case.losses and case.losses.from_network):
            yield f'{place}: a line changes nothing with balance = "{kind}"'
        if candidate.tie and case.area and kind != "areas":
            yield f'{place}: a tie changes nothing with balance = "{kind}"'
        try:
            prepare_operation(year_case(case, 1.0, candidate))
        except CaseError as error:
            yield from (f"{place}: {fault}" for fault in error.faults)


def build(case: Case) -> Model:
    """The operating model of the first year, without any candidate."""
    return build_dispatch(prepare_operation(year_case(case, 1.0, None)))


def solve_one_year(model: Model, case: Case, settings: Settings) -> Result:
    note = "This is the first year without candidates; to edit the model of every year, pass extend."
    return solve_operation(model, case, settings).with_note(note)


def solve_case(case: Case, settings: Settings) -> Result:
    resolver, is_convex = Resolver(NAME, settings), []

    def extended(year: Case) -> Model:
        model = seal(build_dispatch(year), NAME)
        if settings.extend:
            settings.extend(model, year)
        return model

    def solve_year(system: str, year: Case) -> tuple[Case, Schedule]:
        if settings.extend or (year.losses and case.losses and case.losses.from_network):
            model = extended(year)
            screen_operation(year := case_as_edited(model))
            outcome, schedule = solve_continuous(model, year, settings)
            require_optimum(outcome)
        else:
            schedule = resolver.solve(system, year)
        is_convex.append(lagrangian_is_convex(year, schedule.price, least_curvatures(year)))
        return year, schedule

    result = _appraisal(case, solve_year, lambda year: solve_operation(extended(year), year, settings), settings)
    return result if all(is_convex) or result.optimality != "global" else result.replace(optimality="local")


def _by_merit_order(case: Case, settings: Settings) -> Result:
    def solve_year(_: str, year: Case) -> tuple[Case, Schedule]:
        return year, dispatch_each_period(year, merit_order)

    def show(year: Case) -> Result:
        return result_of(year, price_of_next_mwh(year, dispatch_each_period(year, merit_order)), "global")

    return _appraisal(case, solve_year, show, settings)


def _appraisal(case: Case, solve_year: YearSolver, show: Callable[[Case], Result], settings: Settings) -> Result:
    years = operate(case, solve_year, settings)
    if years["cost"].isna().all():
        raise InfeasibleError(f"No year has a schedule, with or without a candidate. {years['reason'][0]}")
    tables = appraise(case, years)
    result = show(_shown_year(case, years))
    return result.replace(tables={**tables, **result.tables, "years": years}).with_note(_summary(case, years, tables))


def _shown_row(years: pd.DataFrame) -> pd.Series:
    """The first year without candidates or, if that is infeasible, the first that is not."""
    return years[years["cost"].notna()].iloc[0]


def _shown_year(case: Case, years: pd.DataFrame) -> Case:
    row, plan = _shown_row(years), plan_of(case)
    scenario = next(scenario for scenario in plan.scenarios if scenario.name == row["scenario"])
    factor = float(scenario.demand_factors(row["year"] - plan.first_year + 1)[-1])
    candidate = next((c for c in case.candidate if c.name == row["candidate"] and row["in_service"]), None)
    return prepare_operation(year_case(case, factor, candidate))


def _summary(case: Case, years: pd.DataFrame, tables: dict[str, pd.DataFrame]) -> str:
    best, shown = tables["candidates"].iloc[0], _shown_row(years)
    system = f"with {shown['candidate']}" if shown["in_service"] else "without candidates"
    notes = [f"{best['name']} ranks first, with a net present value of {best['npv']:z.0f}."]
    unmet = years[(years["candidate"] == NO_CANDIDATE) & (years["status"] != "met")]
    if len(unmet):
        notes.append(f"Without candidates, demand or a limit first cannot be met in year {unmet['year'].min()}.")
    if not tables["cash_flows"]["valued"].all():
        notes.append("Infeasible years count no saving; [[unserved]] puts a price on unmet demand.")
    if abs(case.hours.sum() - HOURS_PER_YEAR) > 1e-6:
        notes.append(f"The case's {case.hours.sum():g} h stand for the {HOURS_PER_YEAR} of a year.")
    return " ".join([*notes, f"The cost and the schedule are those of year {shown['year']} {system}."])


def audit(case: Case, result: Result) -> Audit:
    # A model from `build` knows only its own year, which has no candidates.
    return audit_appraisal(case, _shown_year(case, result.tables["years"]) if case.candidate else case, result)


def differences(case: Case, model: Result, other: Result) -> Iterator[str]:
    ours, theirs = (result.tables["years"] for result in (model, other))
    close = np.isclose(
        theirs["cost"], ours["cost"], rtol=COST_TOLERANCE, atol=COST_TOLERANCE * HOURS_PER_YEAR, equal_nan=True
    )
    for k in np.flatnonzero(~close):
        place = f"year {ours['year'][k]} of scenario {ours['scenario'][k]} with candidate {ours['candidate'][k]}"
        yield f"costs {place} at {theirs['cost'][k]:.10g}, and the model at {ours['cost'][k]:.10g}"


STUDY = Study(
    name=NAME,
    reads=(*_PLANTS, *_PROJECTS, *_LINKS, "emissions_cap"),
    leaves_aside=(*keys.COMMITMENT, *(f"candidate.{pattern}" for pattern in keys.COMMITMENT)),
    prepare=prepare,
    build=build,
    solve=solve_one_year,
    solve_case=solve_case,
    audit=audit,
    methods={"merit-order": Method(_by_merit_order, (*_PLANTS, *_PROJECTS))},
    differences=differences,
)
