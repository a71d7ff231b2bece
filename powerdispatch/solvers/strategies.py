"""How IPOPT is driven: a fast attempt, and a careful one if that fails or stalls."""

from __future__ import annotations

from itertools import count
from typing import Any

import numpy as np

from powerdispatch.solvers.ipopt_library import Code, Iteration
from powerdispatch.solvers.lazy import LazyRows
from powerdispatch.solvers.outcome import Request, Ticker
from powerdispatch.solvers.problem import Point, Problem

_ALWAYS = {
    "sb": "yes",
    "option_file_name": "",  # an ipopt.opt that happens to lie in the working folder is not ours
    "constr_viol_tol": 1e-7,
    "diverging_iterates_tol": 1e15,  # regularised steps never reach the default
    # IPOPT widens the bounds and we move its answer back inside them, which must not upset the constraints.
    "bound_relax_factor": 1e-12,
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
_LAZY_ROUNDS = 6
_SMALL = 1000
"""Up to this many variables an iteration costs next to nothing, so a few more are spent on the last digits."""
_DENSE = 20
"""Quadratic terms for each variable, above which the Hessian has dense blocks."""

CONVERGED = (Code.SOLVED, Code.ACCEPTABLE, Code.SQUARE_SYSTEM_SOLVED)
_FINAL = (*CONVERGED, Code.STOPPED_BY_CALLBACK, Code.CPU_TIME_LIMIT, Code.WALL_TIME_LIMIT, Code.INVALID_OPTION)


def _resumed(barrier: float) -> dict[str, Any]:
    """The settings for going on from a point that violates the rows just added."""
    push = 1e-2
    pushes = dict.fromkeys(("warm_start_slack_bound_push", "warm_start_slack_bound_frac"), push)
    return {**_FAST, "warm_start_init_point": "yes", "mu_init": max(barrier, 1e-2), **pushes}


class Search:
    """Runs the attempts of one solve, and counts their iterations."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self.problem, self.request = problem, request
        self.iterations = 0
        self._ticker = Ticker(request)
        self._lazy = LazyRows(problem)
        self._barrier = 0.0

    def solve(self, warm: Point | None) -> tuple[int, Point]:
        problem = self.problem
        if warm is not None:
            code, end = self._run_lazily(warm, _WARM)
            if self._is_final(code):
                return code, end
        code, end = self._run_lazily(problem.start(), _FAST)
        if self._is_final(code):
            return code, end
        self._lazy.bring_in_all()
        # Zero is where logarithms, roots and quotients fail.
        return self._run(problem.start(unset=0.5 if code == Code.INVALID_NUMBER else 0.0), _CAREFUL)

    def _run_lazily(self, start: Point, settings: dict[str, Any]) -> tuple[int, Point]:
        """Run without the limits that are far from binding, and go on with more of them until none is violated."""
        lazy = self._lazy
        lazy.bring_in_near(start.x)
        for rounds in count(1):
            code, end = self._run(start, settings)
            interrupted = code == Code.STOPPED_BY_CALLBACK and self.request.remaining() > 0
            if not interrupted and not (code in CONVERGED and lazy.are_violated(end.x)):
                break
            lazy.bring_in_near(end.x) if rounds < _LAZY_ROUNDS else lazy.bring_in_all()
            start, settings = end, _resumed(self._barrier)
        return code, end

    def _is_final(self, code: int) -> bool:
        return code in _FINAL or (code == Code.ITERATION_LIMIT and "max_iter" in self.request.options)

    def _run(self, start: Point, settings: dict[str, Any]) -> tuple[int, Point]:
        before = self.iterations

        def go_on(line: Iteration, x: np.ndarray) -> bool:
            self.iterations = before + line.number
            if self._ticker.is_due():
                self._ticker.say(f"IPOPT iteration {self.iterations}, infeasibility {line.infeasibility:.1e}")
            # The barrier falls each time IPOPT has solved a subproblem, and only then is its point worth a look.
            settled = line.number > 1 and not line.restoring and line.barrier < self._barrier
            if settled and self._lazy.are_violated(x):
                return False
            self._barrier = line.barrier
            return self.request.remaining() > 0

        ours = {
            **_ALWAYS,
            "print_level": 5 if self.request.verbose else 0,
            "tol": 1e-10 if len(self.problem.free) <= _SMALL else 1e-8,
            **settings,
        }
        if len(self.problem.program.rows.quadratic.rows) > _DENSE * max(len(self.problem.free), _SMALL):
            ours["mumps_pivot_order"] = 5  # nested dissection, which fills in less between dense blocks
        return self.problem.run(start, self._lazy.rows, (ours, self.request.options), go_on)
