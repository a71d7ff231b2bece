"""The plan from the year to the dispatch of a day (Germond and Püttgen, 1975, sections 3 and 4)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from powerdispatch.checks.commitment import audit_commitment, commitment_in
from powerdispatch.checks.handovers import check_handovers, tables_of
from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.operation import check_balance, check_cost
from powerdispatch.checks.reading import schedule_in, unit_matrix
from powerdispatch.checks.reservoir import by_month
from powerdispatch.core.case import Case
from powerdispatch.core.derived.plan_levels import Month, PlannedYear, Stated, net_of_water, remaining_year
from powerdispatch.core.errors import CaseError, NotApplicableError
from powerdispatch.core.result import Audit, Result
from powerdispatch.studies import commitment, keys, reservoir
from powerdispatch.studies.annual.chain import plan_below
from powerdispatch.studies.annual.planners import DynamicProgramming, Models
from powerdispatch.studies.annual.programming import OPTIONS, program_year
from powerdispatch.studies.shared.preparation import copper_plate_by_default
from powerdispatch.studies.study import Method, Model, Settings, Study

_PROGRAMMED = (
    *(*reservoir.PROGRAMMED, *keys.START_COSTS, "thermal.min_*_hours", "thermal.hours_*", "reserve_*"),
    *("pumped_storage*", "plan*", "stated"),
)


def prepare(case: Case) -> PlannedYear:
    if isinstance(case, PlannedYear):
        return case
    if case.plan is None:
        raise CaseError("the plan study needs a [plan] section, with the month to plan in detail")
    plan = case.plan
    if faults := list(reservoir.refused(case, ("reservoir.delay_hours", "hydro.water_volume"), "a plan")):
        raise CaseError(*faults)
    case = commitment.prepare(copper_plate_by_default(case))
    return PlannedYear(**reservoir.prepare(remaining_year(case, plan)).given(), stated=Stated(case, plan))


def build(case: Case) -> Model:
    """The year's model; solving it goes on to the levels below."""
    model = reservoir.build(case)
    model.plan_level = "year"
    return model


def solve(model: Model, case: Case, settings: Settings) -> Result:
    if settings.solver or settings.options:
        raise CaseError("a plan needs both IPOPT and HiGHS, so it takes no choice of solver and no options")
    year = reservoir.solve(model, case, settings)
    solvers = " and ".join(dict.fromkeys([year.solver or "ipopt", "highs"]))
    planned = prepare(case)
    return plan_below(planned, year, Models(settings, planned.stated.plan.week_gap)).replace(solver=solvers)


def _dynamic_programming(case: Case, settings: Settings) -> Result:
    year = prepare(case)
    if places := keys.places_outside(year.stated.case, _PROGRAMMED):
        raise NotApplicableError(f"dynamic-programming cannot handle {', '.join(places)}")
    return plan_below(year, program_year(year, settings.options), DynamicProgramming(settings.options))


def audit(case: Case, result: Result) -> Audit:
    audits = dict(_audit_levels(prepare(case), result))
    violations = [
        replace(v, constraint=f"{level}: {v.constraint}") for level, a in audits.items() for v in a.violations
    ]
    worst = max(each.max_violation for each in audits.values())
    return Audit(all(each.passed for each in audits.values()), worst, tuple(violations))


def _audit_levels(year: PlannedYear, result: Result) -> Iterator[tuple[str, Audit]]:
    """Each level's case is drawn afresh from the tables above it, so the audit stops at the first that fails."""
    costs = result.tables["levels"].set_index("level")["cost"].astype(float)

    def part(level: str) -> Result:
        cost = costs[costs.index.str.startswith(level)].to_numpy().sum()
        return Result(cost=float(cost), tables=tables_of(level, result.tables))

    yield "year", (above := reservoir.audit(year, part("year")))
    if not above.passed:
        return
    month = Month(year, by_month(year, part("year").tables, "volume"))
    yield "month", reservoir.audit(reservoir.prepare(month.by_days), part("month"))
    # The weeks are audited as one month, so that minimum times and ramps hold across their joins.
    yield "week", (above := audit_commitment(month.by_steps, weeks := part("week")))
    if not above.passed:
        return
    p_mw = unit_matrix(month.by_steps, weeks.tables, "p_mw")
    day, dispatched = month.day(commitment_in(month.by_steps, weeks.tables), p_mw), part("dispatch")
    ledger = Ledger(day)
    check_balance(ledger, day, schedule_in(day, dispatched.tables), dispatched.tables)
    check_handovers(ledger, month, day, result.tables)
    check_cost(ledger, result, float(costs.get("year", np.nan)))
    yield "plan", ledger.close()
    net = {**dispatched.tables, "periods": dispatched.tables["periods"].drop(columns="demand_mw")}
    yield "dispatch", audit_commitment(net_of_water(day, p_mw[month.day_steps]), dispatched.replace(tables=net))


STUDY = Study(
    name="plan",
    reads=(
        *(*keys.RAMPS, *keys.START_COSTS, *keys.COMMITMENT, *keys.REACTIVE, *keys.AREAS, *keys.SUPPLY, *keys.WATER),
        *("discount_rate", "load_block*", "plan*"),
    ),
    prepare=prepare,
    screen=reservoir.STUDY.screen,
    build=build,
    solve=solve,
    audit=audit,
    methods={
        "dynamic-programming": Method(_dynamic_programming, _PROGRAMMED, OPTIONS, exact=False, cost_tolerance=None)
    },
)
