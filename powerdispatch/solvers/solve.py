"""One entry point for every solver."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.outcome import Outcome, Request


def solve_model(
    model: Any,
    solver: str = "ipopt",
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    options: Mapping[str, Any] | None = None,
    warm_start: bool = False,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Outcome:
    """Solve a Pyomo model and load the point found into its variables.

    `solver` is `ipopt`, `highs`, `ipopt-executable`, `pounce`, `scip` or any name in Pyomo's solver factory, and
    `options` are that solver's own. Raises `SolverError` if the solver is missing or cannot take the model.
    """
    for name, number in (("time limit", time_limit), ("gap", gap)):
        if number is not None and not number >= 0:
            raise SolverError(f"The {name} must be zero or more, not {number}.")
    if not model.is_constructed():
        raise SolverError("The model is abstract: solve the result of its create_instance().")
    request = Request(time_limit, gap, options or {}, warm_start, verbose, progress)
    if solver in ("ipopt", "powerdispatch_ipopt"):
        from powerdispatch.solvers.ipopt import solve_with_ipopt

        return solve_with_ipopt(model, request)
    if solver == "highs":
        from powerdispatch.solvers.highs import solve_with_highs

        return solve_with_highs(model, request)
    from powerdispatch.solvers.external import solve_with_pyomo

    return solve_with_pyomo(model, solver, request)
