"""The year by months: how to spend the water in store, with known or with uncertain inflows."""

from collections.abc import Iterator

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.policy import check_policy, compare_policies
from powerdispatch.checks.reservoir import check_year
from powerdispatch.core.case import Case
from powerdispatch.core.derived.linear_form import is_linear, linear_form
from powerdispatch.core.derived.months import MonthlyCase, in_blocks, without
from powerdispatch.core.derived.scenarios import ScenarioTree
from powerdispatch.core.errors import CaseError
from powerdispatch.core.hydro import Reservoir
from powerdispatch.core.result import Audit, Result
from powerdispatch.models.base import origin_of
from powerdispatch.models.edits import has_own_objective, is_linear_or_quadratic_program
from powerdispatch.models.reservoir import build_reservoir
from powerdispatch.studies import hydrothermal, keys
from powerdispatch.studies.annual.programming import OPTIONS, program_year
from powerdispatch.studies.annual.uncertain import solve_uncertain
from powerdispatch.studies.annual.year_tables import in_months
from powerdispatch.studies.shared.optimality import least_curvatures
from powerdispatch.studies.shared.preparation import copper_plate_by_default, prepare_operation
from powerdispatch.studies.study import Method, Model, Settings, Study

# What dynamic programming takes: no areas, losses, budgets of water or delays.
PROGRAMMED = (
    *(*keys.SUPPLY, *keys.REACTIVE, "discount_rate", "load_block*", "hydro", "hydro.name", "hydro.m??_*"),
    *("hydro.discharge*", "hydro.head_factor*", "hydro.output*", "hydro.reservoir", "reservoir", "reservoir.name"),
    *("reservoir.*_volume", "reservoir.inflow", "reservoir.*spill*", "reservoir.downstream", "reservoir.blocks"),
    *("reservoir.level_at", "reservoir.head*", "reservoir.evaporation*", "reservoir.seepage*"),
)
# What matters within a week, and not from month to month.
SHORT_TERM = (*keys.RAMPS, *keys.START_COSTS, *keys.COMMITMENT, "pumped_storage*", "plan*")
# A unit of water may be worth less than HiGHS's usual tolerance, and a reservoir holds very many of them.
_HIGHS_OPTIONS = {"dual_feasibility_tolerance": 1e-10}


def prepare(case: Case) -> MonthlyCase:
    if isinstance(case, MonthlyCase):
        return case
    case = prepare_operation(copper_plate_by_default(case))
    if faults := list(_faults(case)):
        raise CaseError(*faults)
    thermal = [without(unit, "ramp_up_mw_per_hour", "ramp_down_mw_per_hour") for unit in case.thermal]
    lakes = list(map(_with_target, case.reservoir))
    return in_blocks(case.replace(thermal=thermal, reservoir=lakes, pumped_storage=(), plan=None))


def _with_target(lake: Reservoir) -> Reservoir:
    """A year that ended lower than it began would be living on the next."""
    has_target = lake.final_volume is not None or lake.min_final_volume is not None
    return lake if has_target else lake.replace(final_volume="initial")


def _faults(case: Case) -> Iterator[str]:
    if not case.reservoir:
        yield "the case has no reservoir"
    if case.balance_kind in ("ac", "dc"):
        yield f'balance = "{case.balance_kind}" is for the hydrothermal study; a year takes areas and ties'
    if case.pumped_storage and case.losses and case.losses.size == len(case.units):
        yield "losses: a year leaves pumped storage aside, so give coefficients for the thermal and hydro units alone"
    if case.load_block:
        yield from refused(case, ("reservoir.delay_hours",), "load blocks, which come in no order")
    if case.uncertainty:
        beyond = ("reservoir.delay_hours", "hydro.water_volume", "losses", "objective", "emissions_cap")
        yield from refused(case, beyond, "uncertain inflows")
        for unit, curvature in zip(case.thermal, least_curvatures(case), strict=False):
            if curvature < 0:
                yield f'thermal "{unit.name}": uncertain inflows need a convex cost, whose slope never falls'


def refused(case: Case, paths: tuple[str, ...], what: str) -> Iterator[str]:
    yield from (f"{case.keys_used[path]} does not go with {what}" for path in paths if path in case.keys_used)


def build(case: Case) -> Model:
    year = in_blocks(case)
    model = build_reservoir(linear_form(year) if year.uncertainty else year)
    origin_of(model).case = year
    return model


def solve(model: Model, case: Case, settings: Settings) -> Result:
    year = in_blocks(case)
    if year.uncertainty:
        return solve_uncertain(model, year, settings)
    if settings.solver is None and not settings.options and _is_linear_program(model, year):
        settings = settings.replace(solver="highs")
    if settings.solver == "highs":
        settings = settings.replace(options={**_HIGHS_OPTIONS, **settings.options})
    result = hydrothermal.solve(model, year, settings)
    return result.replace(tables=in_months(year, result.tables))


def _is_linear_program(model: Model, case: Case) -> bool:
    is_plain = case.objective == "cost" and case.balance_kind != "kron" and has_own_objective(model)
    return is_plain and is_linear(case) and is_linear_or_quadratic_program(model)


def audit(case: Case, result: Result) -> Audit:
    ledger, year = Ledger(case), in_blocks(case)
    if year.uncertainty:
        check_policy(ledger, ScenarioTree(linear_form(year)), result)
    else:
        check_year(ledger, year, result)
    return ledger.close()


STUDY = Study(
    name="reservoir",
    reads=(
        *(*keys.LOSSES, *keys.GOALS, *keys.REACTIVE, *keys.AREAS, *keys.SUPPLY),
        *("hydro*", "reservoir*", "load_block*", "uncertainty*"),
    ),
    leaves_aside=SHORT_TERM,
    prepare=prepare,
    screen=hydrothermal.screen,
    build=build,
    solve=solve,
    audit=audit,
    compare=lambda case, model, other: compare_policies(model, other) if case.uncertainty else None,
    methods={
        "dynamic-programming": Method(
            lambda case, settings: program_year(in_blocks(case), settings.options),
            (*PROGRAMMED, "uncertainty*"),
            OPTIONS,
            exact=False,
            cost_tolerance=None,
        )
    },
)
