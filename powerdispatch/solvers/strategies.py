"""How IPOPT is driven: a quick attempt, a steadier one if that stalls, and at last IPOPT's own careful settings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from powerdispatch.solvers.ipopt_library import Code, Iteration
from powerdispatch.solvers.lazy import LazyRows
from powerdispatch.solvers.outcome import Request, Ticker
from powerdispatch.solvers.problem import Point, Problem

Options = dict[str, Any]


def _from_earlier_point(push: float, slack_push: float, multiplier_push: float) -> Options:
    """An interior method cannot leave a bound that it starts on, so the point is first pushed inside."""
    return {
        "warm_start_init_point": "yes",
        **dict.fromkeys(("warm_start_bound_push", "warm_start_bound_frac"), push),
        **dict.fromkeys(("warm_start_slack_bound_push", "warm_start_slack_bound_frac"), slack_push),
        "warm_start_mult_bound_push": multiplier_push,
    }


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
    "tiny_step_tol": 0.0,  # or IPOPT gives up at such a point before it has counted that many
}
_STEADY = {
    "max_iter": 400,
    "mumps_pivot_order": 6,  # approximate minimum degree, with dense rows set aside
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
_STEADY_WARM = {**_STEADY, **_from_earlier_point(1e-5, 1e-5, 1e-5), "max_iter": 60, "mu_init": 1e-4}
_STEADY_RESUMED = {**_STEADY, **_from_earlier_point(1e-3, 1e-2, 1e-3), "mu_init": 0.1}
# Mehrotra's predictor and corrector, from well inside the bounds: half the iterations, and no promise to converge.
_QUICK = {
    **_STEADY,
    "max_iter": 100,
    "mu_strategy": "adaptive",
    "mu_oracle": "probing",
    "corrector_type": "affine",
    "adaptive_mu_globalization": "never-monotone-mode",
    "bound_push": 0.1,
    "bound_frac": 0.1,
    "bound_mult_init_val": 10.0,
    "constr_mult_init_max": 0.0,  # estimating the first multipliers costs a factorisation and saves none
    "acceptable_iter": 3,
}
_QUICK_WARM = {**_QUICK, **_from_earlier_point(0.03, 0.03, 0.1), "max_iter": 60}
_QUICK_RESUMED = {**_QUICK, **_from_earlier_point(0.03, 0.1, 1.0)}
_CAREFUL = {"max_iter": 3000, "mumps_mem_percent": 300}

_SMALL = 1000
"""Up to this many variables an iteration costs next to nothing, so a few more are spent on the last digits."""
_DENSE = 20
"""Quadratic terms for each variable, above which the Hessian has dense blocks."""
_LAZY_ROUNDS = 6
"""Runs without some of the lazy rows, after which they are all brought in."""

CONVERGED = (Code.SOLVED, Code.ACCEPTABLE, Code.SQUARE_SYSTEM_SOLVED)
_FINAL = (*CONVERGED, Code.STOPPED_BY_CALLBACK, Code.CPU_TIME_LIMIT, Code.WALL_TIME_LIMIT, Code.INVALID_OPTION)
_NEEDS_MORE_ROWS = 100
"""Beside IPOPT's own codes: the run came to a point that violates a row it was not given."""


class Search:
    """Runs the attempts of one solve, and counts their iterations."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self.problem, self.request = problem, request
        self.iterations = 0
        self._ticker = Ticker(request)
        self._lazy = LazyRows(problem)

    def solve(self, warm: Point | None) -> tuple[int, Point]:
        for start, options, resumed in self._attempts(warm):
            code, end = self._run_lazily(start, options, resumed)
            if code in _FINAL or (code == Code.ITERATION_LIMIT and "max_iter" in self.request.options):
                return code, end
        self._lazy.bring_in_all()
        # Zero is where logarithms, roots and quotients fail.
        return self._run(self.problem.start(unset=0.5 if code == Code.INVALID_NUMBER else 0.0), _CAREFUL)

    def _attempts(self, warm: Point | None) -> Iterator[tuple[Point, Options, Options]]:
        """For each: the start, its options, and the options for going on with more rows."""
        is_large = len(self.problem.free) > _SMALL or self._lazy.left_out.any()
        is_quick = is_large and not any(name.startswith("mu_") for name in self.request.options)
        if warm is not None:
            yield (warm, _QUICK_WARM, _QUICK_RESUMED) if is_quick else (warm, _STEADY_WARM, _STEADY_RESUMED)
        if is_quick:
            yield self.problem.start(), _QUICK, _QUICK_RESUMED
        yield self.problem.start(), _STEADY, _STEADY_RESUMED

    def _run_lazily(self, start: Point, options: Options, resumed: Options) -> tuple[int, Point]:
        """Run without the limits that are far from binding, and go on with more of them until none is violated."""
        for _ in range(_LAZY_ROUNDS):
            self._lazy.bring_in_near(start.x)
            code, start = self._run(start, options)
            if code != _NEEDS_MORE_ROWS:
                return code, start
            options = resumed
        self._lazy.bring_in_all()
        return self._run(start, options)

    def _run(self, start: Point, options: Options) -> tuple[int, Point]:
        before, next_look = self.iterations, 0.1
        verdict: int | None = None

        def go_on(line: Iteration, x: np.ndarray) -> bool:
            nonlocal next_look, verdict
            self.iterations = before + line.number
            if self._ticker.is_due():
                self._ticker.say(f"IPOPT iteration {self.iterations}, infeasibility {line.infeasibility:.1e}")
            if line.restoring:
                verdict = Code.RESTORATION_FAILED if "mu_oracle" in options else None  # the quick attempt has stalled
            elif line.number > 1 and line.barrier < next_look and line.infeasibility < 1:
                next_look = line.barrier / 10  # early points are far from the optimum, and looking costs time
                verdict = _NEEDS_MORE_ROWS if self._lazy.are_violated(x) else None
            return verdict is None and self.request.remaining() > 0

        code, end = self.problem.run(start, self._lazy.rows, (self._completed(options), self.request.options), go_on)
        if code in CONVERGED and self._lazy.are_violated(end.x):
            verdict = _NEEDS_MORE_ROWS
        return code if verdict is None else verdict, end

    def _completed(self, options: Options) -> Options:
        size = len(self.problem.free)
        ours = {**_ALWAYS, "tol": 1e-10 if size <= _SMALL else 1e-8, "print_level": 5 if self.request.verbose else 0}
        if len(self.problem.program.rows.quadratic.rows) > _DENSE * max(size, _SMALL):
            return {**ours, **options, "mumps_pivot_order": 5}  # nested dissection fills in less between dense blocks
        return {**ours, **options}
