"""Solves a linear, mixed-integer linear or convex quadratic Pyomo model with HiGHS."""

from __future__ import annotations

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import highspy
import numpy as np

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.columns import FEASIBLE
from powerdispatch.solvers.highs_model import HighsModel
from powerdispatch.solvers.highs_run import run_here, run_watched
from powerdispatch.solvers.outcome import ByComponent, Outcome, Request, Status
from powerdispatch.solvers.process import collector_paused
from powerdispatch.solvers.structure import Structure, kept_with

_Code = highspy.HighsModelStatus
_ENDINGS: dict[Any, tuple[Status, str]] = {
    _Code.kOptimal: ("optimal", "HiGHS found an optimum."),
    _Code.kInfeasible: ("infeasible", "HiGHS proved that the model is infeasible."),
    _Code.kUnbounded: ("unbounded", "HiGHS proved that the model is unbounded."),
    _Code.kTimeLimit: ("stopped", "HiGHS reached the time limit."),
    _Code.kIterationLimit: ("stopped", "HiGHS reached the iteration limit."),
    _Code.kSolutionLimit: ("stopped", "HiGHS reached its limit on nodes or solutions."),
    _Code.kObjectiveBound: ("stopped", "HiGHS reached the objective bound."),
    _Code.kObjectiveTarget: ("stopped", "HiGHS reached the objective target."),
}
_FEASIBLE_POINT = int(highspy.SolutionStatus.kSolutionStatusFeasible)
_FAR = 1e6
_QUICK_LP, _QUICK_QP = 50_000, 2_000
"""Matrices with fewer entries are solved before anyone reaches for Ctrl-C."""


def solve_with_highs(model: Any, request: Request) -> Outcome:
    kept = kept_with(model)
    with request.phase("translate"), collector_paused():
        structure = Structure(model)
        mirror = kept.pop("highs", None)  # put back only once it is known to be whole, and idle
        if mirror is None or not mirror.can_follow() or not mirror.update(structure):
            mirror = HighsModel()
            mirror.update(structure)
    integer = bool(mirror.state.integer.any())
    if integer and mirror.is_quadratic:
        variable = mirror.columns.variables[mirror.state.integer.argmax()]
        raise SolverError(
            f"{structure.objective.name} is quadratic and {variable.name} is an integer variable. "
            "HiGHS cannot take both: make the objective piecewise linear, or try scip."
        )
    if crossed := mirror.columns.crossed_bounds(mirror.state):
        outcome = Outcome("infeasible", message=crossed, seconds=request.seconds)
    elif not len(mirror.columns):
        outcome = _without_variables(mirror, structure, request)
    else:
        with request.phase("solve"):
            code = _solve(mirror, request, structure.sense, integer)
        if mirror.is_quadratic and (_gave_up(code, request) or _ran_away(mirror, code)):
            outcome = _finished_by_ipopt(model, request)
        else:
            with request.phase("load"):
                outcome = _outcome(mirror, structure, request, code, integer)
    kept["highs"] = mirror
    return outcome


def _solve(mirror: HighsModel, request: Request, sense: int, integer: bool) -> Any:
    highs = mirror.highs
    if integer:
        highs.clearSolver()  # or HiGHS would start from its last answer unasked
    if integer and request.warm_start:
        state = mirror.state
        known = np.flatnonzero(np.isfinite(state.values)).astype(np.int32)
        highs.setSolution(len(known), known, np.clip(state.values, state.lower, state.upper)[known])
    code = _run(mirror, request, sense, integer)
    if code == _Code.kUnboundedOrInfeasible:
        return _unbounded_or_infeasible(mirror, request, integer)
    if code not in _ENDINGS and not integer and not mirror.is_quadratic:
        highs.clearSolver()  # the basis of an earlier solve can be a bad one
        code = _run(mirror, request, sense, integer)
    return code


def _gave_up(code: Any, request: Request) -> bool:
    if code == _Code.kIterationLimit:
        return "qp_iteration_limit" not in request.options
    return code not in (_Code.kOptimal, _Code.kInfeasible, _Code.kTimeLimit)


def _ran_away(mirror: HighsModel, code: Any) -> bool:
    """HiGHS adds a slight curvature to every variable. Far from zero it shows, and gives an unbounded QP an optimum."""
    if code != _Code.kOptimal:
        return False
    x = np.array(mirror.highs.getSolution().col_value)
    return bool(np.any((np.abs(x) > _FAR) & (mirror.state.lower < x) & (x < mirror.state.upper)))


def _finished_by_ipopt(model: Any, request: Request) -> Outcome:
    """HiGHS's active-set method cycles or breaks down on some large QPs. Being convex, they have one optimum."""
    from powerdispatch.solvers.ipopt import solve_with_ipopt

    outcome = solve_with_ipopt(model, replace(request, options={}))
    return replace(outcome, message=f"HiGHS gave up on this quadratic programme. {outcome.message}")


def _run(mirror: HighsModel, request: Request, sense: int, integer: bool) -> Any:
    highs = mirror.highs
    _configure(mirror, request, integer)
    if not integer and highs.getNumNz() < (_QUICK_QP if mirror.is_quadratic else _QUICK_LP):
        run_here(highs)
    else:
        run_watched(highs, request, sense, integer)
    return highs.getModelStatus()


def _configure(mirror: HighsModel, request: Request, integer: bool) -> None:
    highs = mirror.highs
    settings: dict[str, Any] = {"threads": 1}
    if request.gap is not None:
        settings["mip_rel_gap"] = float(request.gap)
    if request.time_limit is not None:
        # The clock of a continuous solve runs on from the earlier solves.
        settings["time_limit"] = request.remaining() + (0.0 if integer else highs.getRunTime())
    if mirror.is_quadratic:
        # The default shifts the optimum of a flat objective, and zero has HiGHS call some convex ones non-convex.
        settings["qp_regularization_value"] = 1e-12
        settings["qp_iteration_limit"] = min(500 + 2 * len(mirror.columns), 4000)
    settings |= {**request.options, "output_flag": request.verbose or request.options.get("output_flag", False)}
    if settings != mirror.settings:
        mirror.settings = {}
        highs.resetOptions()
        highs.setOptionValue("output_flag", False)
        for name, setting in settings.items():
            plain = isinstance(setting, str | Real)
            if not plain or highs.setOptionValue(name, setting) == highspy.HighsStatus.kError:
                raise SolverError(f"HiGHS does not accept {name}={setting!r}.")
        mirror.settings = settings


def _unbounded_or_infeasible(mirror: HighsModel, request: Request, integer: bool) -> Any:
    """Without its objective a model cannot be unbounded, so a second solve tells the two apart."""
    copy, program = HighsModel(), mirror.highs.getLp()
    program.col_cost_ = np.zeros(program.num_col_)
    copy.highs.passModel(program)
    code = _run(copy, request, 1, integer)
    return _Code.kUnbounded if code == _Code.kOptimal else code


def _without_variables(mirror: HighsModel, structure: Structure, request: Request) -> Outcome:
    program, rows = mirror.highs.getLp(), mirror.constraint_rows
    violated = (np.array(program.row_lower_)[rows] > FEASIBLE) | (np.array(program.row_upper_)[rows] < -FEASIBLE)
    if violated.any():
        message = f"{structure.constraints[violated.argmax()].name} is violated, and has no variables."
        return Outcome("infeasible", message=message, seconds=request.seconds)
    duals = ByComponent(structure.constraints, np.zeros(len(rows)))
    objective = structure.sense * program.offset_
    return Outcome("optimal", True, objective, duals=duals, message="Nothing to decide.", seconds=request.seconds)


def _outcome(mirror: HighsModel, structure: Structure, request: Request, code: Any, integer: bool) -> Outcome:
    highs, state, sense = mirror.highs, mirror.state, structure.sense
    status, message = _ENDINGS.get(code) or ("failed", f"HiGHS failed: {highs.modelStatusToString(code)}.")
    info = highs.getInfo()
    iterations = sum(max(getattr(info, f"{method}_iteration_count"), 0) for method in ("simplex", "ipm", "qp"))
    found: dict[str, Any] = {"message": message, "iterations": iterations, "seconds": request.seconds}
    if status not in ("optimal", "stopped"):
        return Outcome(status, **found)
    if integer and info.valid and math.isfinite(info.mip_dual_bound):
        found["bound"] = sense * info.mip_dual_bound
    if status == "stopped" and info.primal_solution_status != _FEASIBLE_POINT:
        return Outcome(status, **found)
    solution = highs.getSolution()
    x = np.clip(solution.col_value, state.lower, state.upper)
    mirror.columns.load((np.where(state.integer, x.round(), x) if integer else x) + 0.0, state.fixed)
    if not integer and status == "optimal":
        found["duals"] = ByComponent(structure.constraints, sense * np.array(solution.row_dual)[mirror.constraint_rows])
        found["bound_duals"] = mirror.columns.by_variable(sense * np.array(solution.col_dual), state.fixed)
    return Outcome(status, True, sense * info.objective_function_value, **found)
