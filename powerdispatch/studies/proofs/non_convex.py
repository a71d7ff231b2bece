"""Dispatch with valve points, prohibited zones or several fuels, solved to a proven gap."""

import math
import time
from typing import Any, NoReturn

import pandas as pd
import pyomo.core as pyo

from powerdispatch.checks.capacity import proved
from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError, InfeasibleError, NoAnswerError, SolverError
from powerdispatch.core.result import Result
from powerdispatch.models.base import copy_of
from powerdispatch.models.edits import has_own_objective
from powerdispatch.models.non_convex.separable import Part, separate, the_objective
from powerdispatch.models.readout import read_schedule
from powerdispatch.models.relaxations.polynomials import NotPolynomialError
from powerdispatch.solvers import Outcome, solve_model
from powerdispatch.studies.proofs.closing_in import Bracket, close_in, is_late
from powerdispatch.studies.shared.solving import model_result, run_solver
from powerdispatch.studies.shared.tables import schedule_tables
from powerdispatch.studies.study import Model, Settings

DEFAULT_GAP = 1e-6
DEFAULT_SECONDS = 600.0  # ramps over many periods can keep a gap open for days
_WIDEST_GLOBAL_GAP = 1e-4
_NARROWEST_GAP = 1e-8  # the solvers' own tolerances allow no less
_LOCAL_SOLVERS = ("ipopt", "powerdispatch_ipopt", "ipopt-executable", "pounce")


def solve_non_convex(model: Model, case: Case, settings: Settings) -> Result:
    if settings.solver in _LOCAL_SOLVERS:
        raise SolverError(
            f"{settings.solver} alone cannot handle valve points, prohibited zones or fuels: "
            "leave the solver out, or choose highs or scip."
        )
    if settings.time_limit is None:
        settings = settings.replace(time_limit=DEFAULT_SECONDS)
    gap, started = DEFAULT_GAP if settings.gap is None else max(settings.gap, _NARROWEST_GAP), time.perf_counter()
    try:
        parts = separate(model, case)
    except NotPolynomialError:
        raise CaseError(
            "with non-convex costs, an objective may hold only costs, powers of one variable and products of two; "
            "move the rest into a constraint"
        ) from None
    if settings.solver in (None, "highs"):
        brackets, rounds = close_in(parts, gap, settings)
        lower = sum(bracket.lower for bracket in brackets)
    else:
        (brackets, lower), rounds = _by_global_solver(model, case, parts, gap, settings), []
    if not all(bracket.point for bracket in brackets):
        _explain(model, case, brackets, settings)
    result = _result(model, case, brackets, rounds, settings.solver or "highs")
    result = _judged(result, model, case, brackets, lower, gap, settings)
    return result.replace(seconds={"solve": time.perf_counter() - started})


def _by_global_solver(
    model: Model, case: Case, parts: list[Part], gap: float, settings: Settings
) -> tuple[list[Bracket], float]:
    """It takes the model as it stands. IPOPT then supplies the last digits and the prices."""
    outcome = solve_model(
        model, str(settings.solver), time_limit=settings.seconds_left, gap=gap / 2, options=settings.options
    )
    if outcome.status == "infeasible":
        return [Bracket(part, lower=math.inf) for part in parts], math.inf
    brackets = [Bracket(part) for part in parts]
    for bracket in brackets if outcome.has_point else ():
        start = {number: pyo.value(leaf, exception=False) or 0.0 for number, leaf in bracket.part.leaves.items()}
        units = bracket.part.units
        bracket.polish(
            start, [unit.envelope.segments[unit.envelope.position(start[unit.output])].piece for unit in units]
        )
    return brackets, -math.inf if outcome.bound is None else int(the_objective(model).sense) * outcome.bound


def _result(model: Model, case: Case, brackets: list[Bracket], rounds: list[dict[str, Any]], solver: str) -> Result:
    sense = int(the_objective(model).sense)
    duals: dict[Any, float] = {}
    for bracket in brackets:
        duals |= {constraint: sense * dual for constraint, dual in bracket.duals.items()}
        for number, leaf in bracket.part.leaves.items():
            if leaf.is_variable_type() and bracket.point:
                leaf.set_value(bracket.point[number], skip_validation=True)
    tables = schedule_tables(case, read_schedule(model, case, duals))
    if rounds:
        trace = pd.DataFrame(rounds)
        trace = trace.assign(best=sense * trace["best"], bound=sense * trace["bound"])
        tables["iterations"] = trace.assign(largest_error=sense * (trace["best"] - trace["bound"]))
    return model_result(model, case, Outcome("optimal", True, duals=duals), tables, "approximate", solver)


def _judged(
    result: Result, model: Model, case: Case, brackets: list[Bracket], lower: float, gap: float, settings: Settings
) -> Result:
    """The status, optimality and bound that the two sides prove."""
    upper = sum(bracket.upper for bracket in brackets)
    reached = max(upper - lower - 2e-9 * len(brackets), 0.0) / max(abs(upper), 1e-9)
    if lower > upper + DEFAULT_GAP * max(abs(upper), 1.0):
        return result.replace(optimality="local").with_note("No bound: rounding in the solver has spoilt it.")
    if has_own_objective(model) and case.objective == "cost" and lower > -math.inf:
        result = result.replace(lower_bound=min(lower, result.cost or 0.0))
    if case.balance_kind != "copper-plate" and any(output.ub is None for output in model.p_mw.values()):
        result = result.with_note("Units with no max_mw were searched up to twice the demand.")
    if reached <= gap or (reached <= DEFAULT_GAP and not is_late(settings)):
        return result.replace(optimality="global" if reached <= _WIDEST_GLOBAL_GAP else "approximate")
    proof = f"proved within {100 * reached:.3g}% of the optimum" if reached < math.inf else "feasible, with no bound"
    cause = _why_stopped(brackets, settings)
    return result.replace(status="stopped").with_note(f"Stopped with the gap open: {cause}. The schedule is {proof}.")


def _why_stopped(brackets: list[Bracket], settings: Settings) -> str:
    if is_late(settings):
        return f"the time limit of {settings.time_limit:g} s was reached"
    if settings.solver not in (None, "highs"):
        return f"{settings.solver} proved no more"
    left_out = [name for bracket in brackets for name in bracket.part.left_out]
    cause = f"the relaxation must leave out {left_out[0]}" if left_out else "the relaxation can be made no tighter"
    return f"{cause}; the solver scip may do better"


def _explain(model: Model, case: Case, brackets: list[Bracket], settings: Settings) -> NoReturn:
    failed = [bracket.part for bracket in brackets if bracket.is_infeasible]
    if not failed:
        cause = _why_stopped(brackets, settings)
        raise NoAnswerError(f"Stopped before a feasible schedule was found: {cause}.")
    for unit in (unit for part in failed for unit in part.units if not unit.envelope.segments):
        output = model.p_mw[unit.name, unit.period]
        if None not in output.bounds and output.lb > output.ub:
            raise InfeasibleError(proved(f"{output.name} must be at least {output.lb:g} and at most {output.ub:g}"))
        raise InfeasibleError(proved(f"every output that is open to {unit.name} lies in a prohibited zone"))
    if changes := _cause_apart_from_zones(model, case, settings):
        raise InfeasibleError(f"{proved('no schedule meets every constraint')} {changes}".strip())
    periods = {unit.period for part in failed for unit in part.units}
    when = f" in period {min(periods)}" if len(periods) == 1 and case.periods > 1 else ""
    zones = " outside the prohibited zones" if len(model.prohibited_zone) else ""
    raise InfeasibleError(proved(f"no outputs{zones} meet the demand and every other constraint{when}"))


def _cause_apart_from_zones(model: Model, case: Case, settings: Settings) -> str:
    """The usual diagnosis, of a smooth copy of the model. Nothing if that copy is feasible."""
    if not settings.explain:
        return ""
    smooth = copy_of(model)
    for name in ("prohibited_zone", "one_fuel", "fuel_start", "fuel_end"):
        smooth.component(name).deactivate()
    smooth.burns.fix(0)
    the_objective(smooth).expr = 0
    try:
        run_solver(smooth, Settings(time_limit=settings.seconds_left))
    except InfeasibleError as error:
        return str(error).partition(". ")[2]
    except (NoAnswerError, SolverError):
        pass
    return ""
