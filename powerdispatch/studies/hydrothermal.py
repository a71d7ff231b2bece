"""Short-term hydrothermal scheduling."""

from collections.abc import Callable, Iterator

import numpy as np

from powerdispatch.checks.capacity import proved, screen_operation
from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.operation import check_operation
from powerdispatch.checks.reading import matrix
from powerdispatch.checks.surplus_water import surplus_water
from powerdispatch.checks.water import check_water
from powerdispatch.checks.water_range import screen_water
from powerdispatch.classical.hydrothermal.approximate_newton import approximate_newton
from powerdispatch.classical.hydrothermal.fixed_head import Coordination, FixedHead, fixed_head_problem
from powerdispatch.classical.hydrothermal.lambda_gamma import lambda_gamma
from powerdispatch.classical.hydrothermal.single_store import single_store
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import running_cost
from powerdispatch.core.errors import CaseError, InfeasibleError
from powerdispatch.core.hydro import WaterState, cost_of_spill
from powerdispatch.core.result import Audit, Optimality, Result
from powerdispatch.core.schedule import Schedule
from powerdispatch.models.edits import added_constraints, edits_keep_convexity, has_own_objective, limits_are_as_built
from powerdispatch.models.hydrothermal import build_hydrothermal
from powerdispatch.models.water_edits import water_limits_are_as_built
from powerdispatch.models.water_values import write_water
from powerdispatch.solvers import Outcome
from powerdispatch.studies import keys
from powerdispatch.studies.shared.optimality import lagrangian_is_convex, least_curvatures
from powerdispatch.studies.shared.preparation import prepare_operation
from powerdispatch.studies.shared.solving import duals_at_optimum, model_result
from powerdispatch.studies.shared.tables import schedule_tables
from powerdispatch.studies.study import Method, Model, Settings, Study
from powerdispatch.studies.water.diagnosis import beyond_kron, water_volume_faults
from powerdispatch.studies.water.optimality import water_curvatures
from powerdispatch.studies.water.prices import (
    incremental_costs_with_water,
    values_of_one_more,
    water_differences,
)
from powerdispatch.studies.water.pumping import Solved, solve_with_pumping
from powerdispatch.studies.water.spill import spill_late
from powerdispatch.studies.water.tables import read_water, water_tables

_NO_LIMIT_MW = 1e7
_PLAIN = (*keys.LOSSES, *keys.SUPPLY, *keys.REACTIVE, *keys.START_COSTS, "discount_rate")
_FIXED_HEAD = (*_PLAIN, "hydro", "hydro.name", "hydro.m??_mw", "hydro.discharge*", "hydro.water_*")
_ONE_STORE = (
    *_PLAIN,
    *("pumped_storage*", "hydro", "hydro.name", "hydro.m??_*", "hydro.discharge*", "hydro.head_factor*"),
    *("hydro.output*", "hydro.reservoir", "reservoir", "reservoir.name", "reservoir.*_volume", "reservoir.inflow"),
    *("reservoir.max_spill", "reservoir.level_at", "reservoir.head*", "reservoir.evaporation*", "reservoir.seepage*"),
)


def prepare(case: Case) -> Case:
    if faults := list(_goal_faults(case)):
        raise CaseError(*faults)
    if case.objective == "energy" and not _can_sell(case):
        # The demand is then a floor, and a buyer who pays nothing takes the rest.
        most = np.minimum(case.output_range[1].sum(axis=1).max(), _NO_LIMIT_MW)
        buyer = {"name": "surplus", "kind": "sale", "max_mw": 2 * float(most), "price": 0.0, "initial_guess_mw": 0.0}
        case = case.replace(contract=[buyer])
    if case.objective == "energy" and case.demand_mw is None and not case.network and not case.area:
        case = case.replace(demand_mw=0.0)
    return prepare_operation(case, ("cost", "emissions", "losses", "water", "energy"))


def _can_sell(case: Case) -> bool:
    return any(contract.kind == "sale" for contract in case.contract)


def _goal_faults(case: Case) -> Iterator[str]:
    if case.objective not in ("water", "energy"):
        return
    goal = f'objective = "{case.objective}"'
    paid = [*case.thermal, *case.unserved, *(contract for contract in case.contract if contract.kind == "purchase")]
    if not case.hydro:
        yield f"{goal} needs hydro units"
    elif paid:
        yield f"{goal} is for a system of hydro plants alone, and would take the output of {paid[0].name} as free"
    elif case.objective == "water" and all(u.water_volume is not None and u.water_use == "exactly" for u in case.hydro):
        yield f'{goal} has nothing to choose: leave out water_volume, or give water_use = "at-most"'
    elif case.objective == "energy" and not _can_sell(case):
        has_places = case.network or case.area or (case.losses and case.losses.size > len(case.hydro))
        if has_places or "surplus" in case.unit_names:
            yield f'{goal} needs a contract with kind = "sale", to say where the output beyond the demand goes'


def screen(case: Case) -> None:
    screen_operation(case)
    screen_water(case, all_run=True)
    if cause := surplus_water(case):
        raise InfeasibleError(proved(cause))


def solve(model: Model, case: Case, settings: Settings) -> Result:
    solved = _solve_or_explain(model, case, settings)
    schedule, water = solved.schedule, read_water(model, case, duals_at_optimum(solved.outcome))
    if _is_unedited(model, case):
        water = spill_late(case, water)
        write_water(model, water)
        if solved.is_global and _only_water_volumes_couple(case):
            schedule, water = values_of_one_more(case, schedule, water)
    optimality: Optimality = "global" if solved.is_global else "local"
    result = model_result(
        model, case, solved.outcome, _tables(case, schedule, water), optimality, settings.solver or "ipopt"
    )
    if case.objective == "cost" and has_own_objective(model) and not case.opf.voltage_penalty:
        result = result.replace(lower_bound=solved.bound)
    if case.objective in ("water", "energy") and has_own_objective(model):
        total = abs(solved.outcome.objective or 0.0)
        words = f"use {total:.8g} of water" if case.objective == "water" else f"produce {total:.8g} MWh"
        result = result.replace(message=f"The plants {words}. {result.message}")
    return result.with_note(solved.note)


def _solve_or_explain(model: Model, case: Case, settings: Settings) -> Solved:
    def proves(outcome: Outcome, schedule: Schedule) -> bool:
        curvatures = least_curvatures(case) + water_curvatures(model, case, outcome.duals)
        return lagrangian_is_convex(case, schedule.price, curvatures) and edits_keep_convexity(model)

    try:
        solved = solve_with_pumping(model, case, settings, proves)
        if solved.outcome.status == "optimal" and (cause := beyond_kron(case, solved.schedule.p_mw)):
            raise InfeasibleError(cause)
    except InfeasibleError as error:
        ranges = water_volume_faults(model, case, settings) if settings.explain else ""
        raise InfeasibleError(f"{error} {ranges}".strip()) from None
    return solved


def _is_unedited(model: Model, case: Case) -> bool:
    limits = limits_are_as_built(model, case) and water_limits_are_as_built(model, case)
    return has_own_objective(model) and not added_constraints(model) and limits


def _only_water_volumes_couple(case: Case) -> bool:
    is_smooth = not any(unit.cost_curve.points for unit in case.thermal)
    return case.balance_kind in ("copper-plate", "kron") and is_smooth and not keys.places_outside(case, _FIXED_HEAD)


def _tables(case: Case, schedule: Schedule, water: WaterState) -> dict:
    slopes = {"incremental_cost": incremental_costs_with_water(case, schedule.p_mw, water)}
    return schedule_tables(case, schedule, unit_columns=slopes) | water_tables(case, schedule.p_mw, water)


def audit(case: Case, result: Result) -> Audit:
    ledger = Ledger(case)
    spill = matrix(case, result.tables, "reservoirs", "spill", "name", [lake.name for lake in case.reservoir])
    running = None if result.cost is None else result.cost - cost_of_spill(case, np.nan_to_num(spill))
    check_operation(ledger, case, result.replace(cost=running))
    check_water(ledger, case, result.tables)
    return ledger.close()


def _fixed_head(name: str, method: Callable[[FixedHead], Coordination]) -> Method:
    def run(case: Case, settings: Settings) -> Result:
        problem, undiscount = fixed_head_problem(case, name), case.hours / case.weights
        found = method(problem)
        nothing = np.empty((case.periods, 0))
        water = WaterState(problem.flow(found.p_mw), nothing, nothing, nothing, budget_value=found.gamma)
        schedule = Schedule(found.p_mw, found.price * undiscount, iterations=found.iterations)
        curvatures = problem.curvature(np.maximum(found.gamma, 0.0)) * undiscount[:, None]
        is_global = lagrangian_is_convex(case, schedule.price, curvatures)
        tables = _tables(case, *values_of_one_more(case, schedule, water))
        return Result(optimality="global" if is_global else "local", cost=running_cost(case, schedule), tables=tables)

    return Method(run, _FIXED_HEAD)


def _dynamic_programming(case: Case, settings: Settings) -> Result:
    schedule, water = single_store(case, settings.options["levels"])
    tables = _tables(case, schedule, spill_late(case, water))
    return Result(optimality="approximate", cost=running_cost(case, schedule), tables=tables)


STUDY = Study(
    name="hydrothermal",
    reads=(*keys.OPERATION, *keys.WATER),
    leaves_aside=keys.COMMITMENT,
    prepare=prepare,
    screen=screen,
    build=build_hydrothermal,
    solve=solve,
    audit=audit,
    differences=water_differences,
    methods={
        "lambda-gamma": _fixed_head("lambda-gamma", lambda_gamma),
        "approximate-newton": _fixed_head("approximate-newton", approximate_newton),
        "dynamic-programming": Method(
            _dynamic_programming, _ONE_STORE, options={"levels": 201}, exact=False, cost_tolerance=None
        ),
    },
)
