"""Solves the model of units that all run, for dispatch and both optimal power flows."""

from powerdispatch.core.case import Case
from powerdispatch.core.result import Result
from powerdispatch.core.schedule import Schedule
from powerdispatch.models.edits import added_constraints, edits_keep_convexity, has_own_objective, limits_are_as_built
from powerdispatch.models.readout import read_schedule
from powerdispatch.solvers import Outcome
from powerdispatch.studies.shared.optimality import lagrangian_is_convex, least_curvatures
from powerdispatch.studies.shared.prices import price_of_next_mwh
from powerdispatch.studies.shared.solving import duals_at_optimum, model_result, run_solver
from powerdispatch.studies.shared.tables import schedule_tables
from powerdispatch.studies.study import Model, Settings


def solve_continuous(model: Model, case: Case, settings: Settings, solver: str = "ipopt") -> tuple[Outcome, Schedule]:
    """For any continuous model with a power balance."""
    outcome = run_solver(model, settings, "ipopt" if case.balance_kind == "ac" else solver)
    return outcome, read_schedule(model, case, duals_at_optimum(outcome))


def solve_operation(model: Model, case: Case, settings: Settings, solver: str = "ipopt") -> Result:
    outcome, schedule = solve_continuous(model, case, settings, solver)
    is_global = lagrangian_is_convex(case, schedule.price, least_curvatures(case)) and edits_keep_convexity(model)
    if outcome.status == "optimal" and is_global and _only_the_balance_couples(model, case):
        schedule = price_of_next_mwh(case, schedule)
    tables = schedule_tables(case, schedule)
    return model_result(model, case, outcome, tables, "global" if is_global else "local", settings.solver or solver)


def _only_the_balance_couples(model: Model, case: Case) -> bool:
    if case.balance_kind not in ("copper-plate", "kron") or case.objective != "cost" or case.emissions_cap is not None:
        return False
    unedited = has_own_objective(model) and not added_constraints(model) and limits_are_as_built(model, case)
    return unedited and not len(model.ramp_up) and not len(model.ramp_down)
