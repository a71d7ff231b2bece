"""How IPOPT is driven: a fast attempt, and a careful one if that fails or stalls."""

from __future__ import annotations

from typing import Any

import numpy as np

from powerdispatch.solvers.ipopt_library import Code, Iteration
from powerdispatch.solvers.outcome import Request, Ticker
from powerdispatch.solvers.problem import Point, Problem

_ALWAYS = {
    "sb": "yes",
    "option_file_name": "",  # an ipopt.opt that happens to lie in the working folder is not ours
    "constr_viol_tol": 1e-7,
    "diverging_iterates_tol": 1e15,  # regularised steps never reach the default
    # IPOPT widens the bounds and we move its answer back inside them, which must not upset the constraints.
    "bound_relax_factor": 1e-10,
    # Rounding can keep `tol` out of reach. These still mean convergence, which IPOPT's own defaults do not.
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_compl_inf_tol": 1e-4,
    "acceptable_dual_inf_tol": 1.0,
    "acceptable_iter": 8,
}
_FAST = {
    "max_iter": 400,
    "mumps_pivot_order": 6,  # approximate minimum degree, with dense rows set aside
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
_WARM = {
    **_FAST,
    "max_iter": 60,
    "warm_start_init_point": "yes",
    "mu_init": 1e-4,
    "warm_start_bound_push": 1e-5,
    "warm_start_slack_bound_push": 1e-5,
    "warm_start_mult_bound_push": 1e-5,
}
_CAREFUL = {"max_iter": 3000, "mumps_mem_percent": 300}
_SMALL = 1000
"""Up to this many variables an iteration costs next to nothing, so a few more are spent on the last digits."""
_DENSE = 20
"""Quadratic terms for each variable, above which the Hessian has dense blocks."""

CONVERGED = (Code.SOLVED, Code.ACCEPTABLE, Code.SQUARE_SYSTEM_SOLVED)
_FINAL = (*CONVERGED, Code.STOPPED_BY_CALLBACK, Code.CPU_TIME_LIMIT, Code.WALL_TIME_LIMIT, Code.INVALID_OPTION)


class Search:
    """Runs the attempts of one solve, and counts their iterations."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self.problem, self.request = problem, request
        self.iterations = 0
        self._ticker = Ticker(request)

    def solve(self, warm: Point | None) -> tuple[int, Point]:
        problem = self.problem
        if warm is not None:
            code, end = self._run(warm, problem.rows, _WARM)
            if self._is_final(code):
                return code, end
        code, end = self._run(problem.start(), problem.rows, _FAST)
        if self._is_final(code):
            return code, end
        # Zero is where logarithms, roots and quotients fail.
        start = problem.start(unset=0.5 if code == Code.INVALID_NUMBER else 0.0)
        return self._run(start, problem.rows, _CAREFUL)

    def _is_final(self, code: int) -> bool:
        return code in _FINAL or (code == Code.ITERATION_LIMIT and "max_iter" in self.request.options)

    def _run(self, start: Point, rows: np.ndarray, settings: dict[str, Any]) -> tuple[int, Point]:
        before = self.iterations

        def go_on(line: Iteration, x: np.ndarray) -> bool:
            self.iterations = before + line.number
            if self._ticker.is_due():
                self._ticker.say(f"IPOPT iteration {self.iterations}, infeasibility {line.infeasibility:.1e}")
            return self.request.remaining() > 0

        ours = {
            **_ALWAYS,
            "print_level": 5 if self.request.verbose else 0,
            "tol": 1e-10 if len(self.problem.free) <= _SMALL else 1e-8,
            **settings,
        }
        if len(self.problem.program.rows.quadratic.rows) > _DENSE * max(len(self.problem.free), _SMALL):
            ours["mumps_pivot_order"] = 5  # nested dissection, which fills in less between dense blocks
        return self.problem.run(start, rows, (ours, self.request.options), go_on)
