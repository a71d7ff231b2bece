"""The in-process IPOPT as a solver of Pyomo's: `SolverFactory("powerdispatch_ipopt")`."""

from __future__ import annotations

import ctypes
from collections.abc import Mapping
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.core import Objective, Suffix, SymbolMap, Var
from pyomo.opt import Solution, SolverFactory, SolverResults, SolverStatus, TerminationCondition

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.outcome import Outcome
from powerdispatch.solvers.solve import solve_model

_ENDINGS = {
    "optimal": (SolverStatus.ok, TerminationCondition.optimal),
    "stopped": (SolverStatus.warning, TerminationCondition.maxIterations),
    "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "locally_infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
    "unbounded": (SolverStatus.warning, TerminationCondition.unbounded),
    "failed": (SolverStatus.error, TerminationCondition.error),
}


@SolverFactory.register("powerdispatch_ipopt", doc="IPOPT in process, from the casadi wheel")
class InProcessIpopt:
    """Behaves like Pyomo's `ipopt`, without the executable."""

    name = "powerdispatch_ipopt"

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> InProcessIpopt:
        return self

    def __exit__(self, *error: object) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        from powerdispatch.solvers.ipopt_library import library

        try:
            library()
        except SolverError:
            if exception_flag:
                raise
            return False
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        from powerdispatch.solvers.ipopt_library import library

        parts = [ctypes.c_int() for _ in range(3)]
        library().GetIpoptVersion(*map(ctypes.byref, parts))
        return tuple(part.value for part in parts)

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        warmstart: bool = False,
        symbolic_solver_labels: bool = False,  # messages always use the model's names
        keepfiles: bool = False,  # there are none
    ) -> SolverResults:
        before = [] if load_solutions else [(each, each.value) for each in model.component_data_objects(Var)]
        options = {**self.options, **(options or {})}
        outcome = solve_model(model, time_limit=timelimit, options=options, warm_start=warmstart, verbose=tee)
        results = _results(model, outcome)
        if outcome.has_point and load_solutions:
            _fill_suffixes(model, outcome)
        elif outcome.has_point:
            _attach_solution(results, model, outcome)
            for variable, number in before:
                variable.set_value(number, skip_validation=True)
        return results


def _results(model: Any, outcome: Outcome) -> SolverResults:
    results = SolverResults()
    results.problem.name = model.name
    results.solver.name = InProcessIpopt.name
    results.solver.status, results.solver.termination_condition = _ENDINGS[outcome.status]
    if outcome.status == "stopped" and "time limit" in outcome.message:
        results.solver.termination_condition = TerminationCondition.maxTimeLimit
    results.solver.message = outcome.message
    results.solver.time = sum(outcome.seconds.values())
    return results


def _multipliers(model: Any, outcome: Outcome) -> dict[str, list[tuple[Any, float]]]:
    """By suffix. Tightening a bound can only worsen the objective, so the sign tells which bound is active."""
    objective = next(model.component_data_objects(Objective, active=True), None)
    sense = 1 if objective is None else int(objective.sense)
    reduced = list(outcome.bound_duals.items())
    return {
        "dual": list(outcome.duals.items()),
        "ipopt_zL_out": [(each, z if sense * z > 0 else 0.0) for each, z in reduced if each.has_lb()],
        "ipopt_zU_out": [(each, z if sense * z < 0 else 0.0) for each, z in reduced if each.has_ub()],
    }


def _fill_suffixes(model: Any, outcome: Outcome) -> None:
    suffixes = {name: each for name, each in model.component_map(Suffix, active=True).items() if each.import_enabled()}
    for name, entries in _multipliers(model, outcome).items() if suffixes else ():
        if name in suffixes:
            suffixes[name].clear()
            suffixes[name].update(entries)


def _attach_solution(results: SolverResults, model: Any, outcome: Outcome) -> None:
    """Put the answer where `model.solutions.load_from(results)` looks for it."""
    solution, symbols = Solution(), SymbolMap(labeler=lambda component: str(id(component)))
    for variable in outcome.bound_duals:
        solution.variable[symbols.getSymbol(variable)] = {"Value": variable.value}
    for name, entries in _multipliers(model, outcome).items():
        for component, number in entries:
            if name == "dual":
                solution.constraint[symbols.getSymbol(component)] = {"Dual": number}
            else:
                solution.variable[symbols.getSymbol(component)][name] = number
    results.solution.insert(solution)
    results._smap = symbols
