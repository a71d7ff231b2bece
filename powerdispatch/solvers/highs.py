"""Solves a linear, mixed-integer linear or convex quadratic Pyomo model with HiGHS."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.highs_model import HighsModel
from powerdispatch.solvers.outcome import ByComponent, Outcome, Request, Status
from powerdispatch.solvers.process import collector_paused
from powerdispatch.solvers.structure import Structure, kept_with

_Code = highspy.HighsModelStatus
_ENDINGS: dict[Any, Status] = {
    _Code.kOptimal: "optimal", _Code.kModelEmpty: "optimal", _Code.kInfeasible: "infeasible", _Code.kUnbounded: "unbounded",
    _Code.kUnboundedOrInfeasible: "infeasible", _Code.kTimeLimit: "stopped", _Code.kIterationLimit: "stopped",
    _Code.kSolutionLimit: "stopped",
}


def solve_with_highs(model: Any, request: Request) -> Outcome:
    with request.phase("translate"), collector_paused():
        structure, kept = Structure(model), kept_with(model)
        mirror = kept.pop("highs", None)
        if mirror is None or not mirror.can_follow():
            mirror = HighsModel()
        mirror.update(structure)
        kept["highs"] = mirror
    highs, state, sense = mirror.highs, mirror.state, structure.sense
    integer = state.integer.any()
    if integer and mirror.is_quadratic:
        raise SolverError("HiGHS cannot take integer variables with a quadratic objective: try the solver scip.")
    highs.resetOptions()
    options = {"output_flag": request.verbose, "threads": 1, "time_limit": request.remaining() + (0 if integer else highs.getRunTime())}
    if request.gap is not None:
        options["mip_rel_gap"] = float(request.gap)
    for name, setting in {**options, **request.options}.items():
        highs.setOptionValue(name, setting)
    if integer and request.warm_start:
        at = np.flatnonzero(np.isfinite(state.values)).astype(np.int32)
        highs.setSolution(len(at), at, state.values[at])
    with request.phase("solve"):
        highs.run()
    code, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    status, message = _ENDINGS.get(code, "failed"), f"HiGHS: {highs.modelStatusToString(code)}."
    if info.primal_solution_status != 2 or status not in ("optimal", "stopped"):
        return Outcome(status, message=message, seconds=request.seconds)
    x = np.array(solution.col_value)
    mirror.columns.load(np.where(state.integer, x.round(), x) + 0.0, state.fixed)
    objective = sense * info.objective_function_value
    if integer:
        return Outcome(status, True, objective, sense * info.mip_dual_bound, message=message, seconds=request.seconds)
    duals = ByComponent(structure.constraints, sense * np.array(solution.row_dual)[mirror.constraint_rows])
    reduced = mirror.columns.by_variable(sense * np.array(solution.col_dual), state.fixed)
    return Outcome(status, True, objective, None, duals, reduced, message, info.simplex_iteration_count, request.seconds)
