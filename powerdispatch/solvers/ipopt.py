"""Solves a continuous Pyomo model with IPOPT, in this process."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.columns import FEASIBLE, ColumnState
from powerdispatch.solvers.derivatives import Functions
from powerdispatch.solvers.ipopt_library import Iterate, Iteration, run_ipopt
from powerdispatch.solvers.outcome import ByComponent, Outcome, Request, Status
from powerdispatch.solvers.process import collector_paused
from powerdispatch.solvers.program import Program
from powerdispatch.solvers.structure import Structure, kept_with

_ENDINGS: dict[int, tuple[Status, str]] = {
    0: ("optimal", "IPOPT converged."),
    1: ("optimal", "IPOPT converged to its acceptable tolerances."),
    2: ("locally_infeasible", "IPOPT converged to a point of local infeasibility."),
    4: ("unbounded", "IPOPT's iterates diverged: the problem may be unbounded."),
    5: ("stopped", "IPOPT reached the time limit."),
    6: ("optimal", "IPOPT solved the equations."),
    -1: ("stopped", "IPOPT reached its iteration limit."),
}
_OPTIONS = {
    "sb": "yes", "option_file_name": "", "tol": 1e-9, "constr_viol_tol": 1e-7, "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes", "acceptable_tol": 1e-6, "acceptable_constr_viol_tol": 1e-7,
    "acceptable_compl_inf_tol": 1e-4, "acceptable_dual_inf_tol": 1.0, "acceptable_iter": 5, "max_iter": 1000,
}


def solve_with_ipopt(model: Any, request: Request) -> Outcome:
    with request.phase("translate"), collector_paused():
        structure, kept = Structure(model), kept_with(model)
        program = kept.pop("ipopt", None)
        if program is not None and program.matches(structure):
            program.refresh()
        else:
            program = Program(structure)
        kept["ipopt"] = program
        state = program.columns.read()
    if state.integer.any():
        name = program.columns.variables[state.integer.argmax()].name
        raise SolverError(f"{name} is an integer variable, which IPOPT cannot take: fix it, or try highs or scip.")
    if crossed := program.columns.crossed_bounds(state):
        return Outcome("infeasible", message=crossed, seconds=request.seconds)
    with request.phase("solve"), np.errstate(all="ignore"):
        x = np.clip(np.nan_to_num(state.values), state.lower, state.upper)
        program.settle_auxiliaries(x)
        lower, upper = program.rows.bounds()
        live = program.rows_holding(~state.fixed)
        values = program.evaluate(x)
        for row in np.flatnonzero(~live & ((values < lower - FEASIBLE) | (values > upper + FEASIBLE))):
            return Outcome("infeasible", message=f"{program.rows.owners[row].name} cannot hold.")
        free = np.flatnonzero(~state.fixed)
        rows = np.flatnonzero(live & (np.isfinite(lower) | np.isfinite(upper)))
        f = Functions(program, x, free, rows, program.scaling(structure))
        cs, rs, os = f.column_scale, f.row_scale[:-1], f.row_scale[-1]
        point = Iterate(x[free] * cs, np.zeros(len(rows)), np.zeros(len(free)), np.zeros(len(free)))
        bounds = (state.lower[free] * cs, state.upper[free] * cs, lower[rows] * rs, upper[rows] * rs)
        count = [0]

        def go_on(line: Iteration) -> bool:
            count[0] = line.number
            return request.remaining() > 0

        options = {**_OPTIONS, "print_level": 5 if request.verbose else 0}
        code = run_ipopt(f, bounds, point, (options, request.options), go_on) if len(free) else 0
        x[free] = point.x / cs
        x = np.clip(x, state.lower, state.upper)
    status, message = _ENDINGS.get(code, ("failed", f"IPOPT failed with code {code}."))
    program.columns.load(x, state.fixed)
    duals, reduced = np.zeros(len(lower)), np.zeros(len(x))
    duals[rows] = -point.multipliers * rs / os
    reduced[free] = (point.lower_multipliers - point.upper_multipliers) * cs / os
    objective = float((program.evaluate(x) + program.rows.offsets())[program.objective_row])
    return Outcome(status, True, objective, None, ByComponent(structure.constraints, duals),
                   program.columns.by_variable(reduced, state.fixed), message, count[0], request.seconds)
