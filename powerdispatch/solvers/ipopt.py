"""Solves a continuous Pyomo model with IPOPT, in this process."""

from __future__ import annotations

from typing import Any

import numpy as np

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.columns import places
from powerdispatch.solvers.ipopt_library import Code
from powerdispatch.solvers.outcome import ByComponent, Outcome, Request, Status
from powerdispatch.solvers.problem import Point, Problem
from powerdispatch.solvers.process import collector_paused
from powerdispatch.solvers.program import Program
from powerdispatch.solvers.strategies import CONVERGED, Search
from powerdispatch.solvers.structure import Structure, kept_with

_ENDINGS: dict[int, tuple[Status, str]] = {
    Code.SOLVED: ("optimal", "IPOPT converged."),
    Code.ACCEPTABLE: ("optimal", "IPOPT converged as far as rounding allows."),
    Code.SQUARE_SYSTEM_SOLVED: ("optimal", "IPOPT solved the equations."),
    Code.LOCALLY_INFEASIBLE: ("locally_infeasible", "IPOPT converged to a point of local infeasibility."),
    Code.DIVERGING: ("unbounded", "IPOPT's iterates diverged: the problem seems to be unbounded."),
    Code.STOPPED_BY_CALLBACK: ("stopped", "IPOPT reached the time limit."),
    Code.CPU_TIME_LIMIT: ("stopped", "IPOPT reached the time limit."),
    Code.WALL_TIME_LIMIT: ("stopped", "IPOPT reached the time limit."),
    Code.ITERATION_LIMIT: ("stopped", "IPOPT reached the iteration limit."),
    Code.TINY_STEP: ("failed", "IPOPT's steps became too small before it converged."),
    Code.RESTORATION_FAILED: ("failed", "IPOPT could not regain feasibility."),
    Code.STEP_FAILED: ("failed", "IPOPT could not compute a step."),
    Code.INVALID_NUMBER: ("failed", "IPOPT met an infinite or undefined value or derivative."),
}


def solve_with_ipopt(model: Any, request: Request) -> Outcome:
    kept = kept_with(model)
    with np.errstate(all="ignore"), collector_paused():
        with request.phase("translate"):
            problem = _translate(model, kept)
            start = problem.start()
            fault = problem.program.columns.crossed_bounds(problem.state) or problem.contradiction(start.x)
        if fault:
            return Outcome("infeasible", message=fault, seconds=request.seconds)
        with request.phase("solve"):
            search = Search(problem, request)
            last = kept.get("ipopt optimum") if request.warm_start else None
            warm = last and _carried_over(start, problem.program, *last)
            code, end = search.solve(warm) if len(problem.free) else (Code.SOLVED, start)
        if code == Code.INVALID_OPTION:
            raise SolverError(f"IPOPT cannot work with the options {dict(request.options)}.")
        if code in CONVERGED:
            kept["ipopt optimum"] = (problem.program, end)
        with request.phase("load"):
            return _outcome(problem, code, end, search)


def _translate(model: Any, kept: dict[str, Any]) -> Problem:
    structure = Structure(model)
    program = kept.pop("ipopt", None)  # an error below must not leave a half-read program behind
    if program is not None and program.matches(structure):
        program.refresh()
    else:
        program = Program(structure)
    kept["ipopt"] = program
    state = program.columns.read()
    if state.integer.any():
        name = program.columns.variables[state.integer.argmax()].name
        raise SolverError(f"{name} is an integer variable, which IPOPT cannot take: fix it, or try highs or scip.")
    return Problem(program, structure, state)


def _carried_over(start: Point, program: Program, earlier: Program, optimum: Point) -> Point:
    """The variables' present values, with the multipliers of an earlier optimum."""
    if earlier is program:
        return Point(start.x, optimum.duals, optimum.lower_duals, optimum.upper_duals)
    rows = places(program.rows.owners[: program.objective_row], earlier.row_positions)
    rows = np.append(rows, np.full(len(program.rows) - len(rows), -1))
    columns = places(program.columns.variables, earlier.columns.position)
    pairs = ((optimum.duals, rows), (optimum.lower_duals, columns), (optimum.upper_duals, columns))
    return Point(start.x, *(np.append(numbers, 0.0)[at] for numbers, at in pairs))


def _outcome(problem: Problem, code: int, end: Point, search: Search) -> Outcome:
    program, fixed = problem.program, problem.state.fixed
    objective = float((program.evaluate(end.x) + program.rows.offsets())[program.objective_row])
    if code in CONVERGED and not np.isfinite(objective):
        code = Code.INVALID_NUMBER
    status, message = _ENDINGS.get(code, ("failed", f"IPOPT failed with its code {code}."))
    if code == Code.INVALID_NUMBER and (name := problem.undefined_row(end.x)):
        message = f"{name} or its derivative is undefined at IPOPT's point: give its variables bounds or other values."
    has_point = bool(np.isfinite(end.x).all())
    if has_point:
        program.columns.load(end.x, fixed)
    sense = program.structure.sense
    return Outcome(
        status,
        has_point,
        objective if np.isfinite(objective) else None,
        duals=ByComponent(program.structure.constraints, sense * end.duals),
        bound_duals=program.columns.by_variable(sense * problem.reduced_costs(end), fixed),
        message=message,
        iterations=search.iterations,
        seconds=search.request.seconds,
    )
