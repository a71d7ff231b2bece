"""Solves with the solvers that Pyomo drives: IPOPT's executable, POUNCE, SCIP and any other in its factory."""

from __future__ import annotations

import importlib
import io
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.errors import ApplicationError, InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.core.expr import identify_variables
from pyomo.opt import SolverStatus
from pyomo.opt import TerminationCondition as Ending

from powerdispatch.core.errors import SolverError
from powerdispatch.solvers.outcome import Outcome, Request, Status

_IPOPT_FAMILY = ("ipopt-executable", "pounce")
_IPOPT_OPTIONS = {"tol": 1e-9, "constr_viol_tol": 1e-7, "bound_relax_factor": 1e-10, "acceptable_tol": 1e-7}
_EXTRAS = {"pounce": "pyomo_pounce", "scip": "pyscipopt"}
_GAP_OPTIONS = {"cbc": "ratioGap", "cplex": "mip_tolerances_mipgap", "glpk": "mipgap", "gurobi": "MIPGap"}
_ENDINGS: dict[Any, Status] = {
    **dict.fromkeys((Ending.optimal, Ending.locallyOptimal, Ending.globallyOptimal), "optimal"),
    **dict.fromkeys((Ending.maxTimeLimit, Ending.maxIterations, Ending.maxEvaluations, Ending.feasible), "stopped"),
    Ending.infeasible: "infeasible",
    Ending.unbounded: "unbounded",
}
_SUFFIXES = ("dual", "rc", "ipopt_zL_out", "ipopt_zU_out")


def solve_with_pyomo(model: Any, name: str, request: Request) -> Outcome:
    solver = _open(name)
    variables = _free_variables(model)
    integer = next((variable for variable in variables if not variable.is_continuous()), None)
    if integer is not None and name in _IPOPT_FAMILY:
        raise SolverError(
            f"{integer.name} is an integer variable, which {name} cannot take: fix it, or try highs or scip."
        )
    wanted = () if integer is not None or name.startswith("scip") else _SUFFIXES
    log = io.StringIO()
    with _fixed_as_continuous(model), _importing(model, wanted) as suffixes, LoggingIntercept(log, "pyomo"):
        with request.phase("solve"):
            try:
                results = solver.solve(model, load_solutions=False, **_arguments(solver, name, request))
            except InfeasibleConstraintException as error:
                return Outcome("infeasible", message=str(error), seconds=request.seconds)
            except Exception as error:  # each of Pyomo's interfaces has errors of its own
                raise SolverError(_refusal(name, request, error, log.getvalue())) from error
        outcome = _outcome(model, name, results, request)
        if outcome.has_point and suffixes:
            outcome = _with_duals(outcome, model, variables, suffixes)
    if integer is None and outcome.status == "optimal" and not outcome.duals:
        return _priced_by_ipopt(outcome, model, variables, request)
    return outcome


def _refusal(name: str, request: Request, error: Exception, log: str) -> str:
    """Pyomo only says that an executable failed. The reason is in the last line that it logs."""
    options = ", ".join(f"{key}={setting!r}" for key, setting in request.options.items())
    last_words = log.strip().splitlines()[-1:] if isinstance(error, ApplicationError) else []
    reason = ". ".join([str(error), *(line.strip() for line in last_words)])
    return f"The solver {name} could not take the model{f' with the options {options}' if options else ''}: {reason}"


def ipopt_executable() -> str | None:
    """IPOPT on the PATH, or where `idaes get-extensions` puts it."""
    default = Path(os.environ.get("LOCALAPPDATA", ""), "idaes") if os.name == "nt" else Path.home() / ".idaes"
    return shutil.which("ipopt") or shutil.which("ipopt", path=Path(os.environ.get("IDAES_DATA", default), "bin"))


def _open(name: str) -> Any:
    if name == "ipopt-executable":
        if (path := ipopt_executable()) is None:
            raise SolverError(
                "No ipopt executable is on the PATH or in IDAES's folder. Run `pip install 'powerdispatch[idaes]'` "
                "and `idaes get-extensions`, or use the solver ipopt, which needs neither."
            )
        return pyo.SolverFactory("ipopt", executable=path)
    if name in _EXTRAS:
        try:
            importlib.import_module(_EXTRAS[name])
        except ImportError:
            raise SolverError(
                f"The solver {name} is not installed: run `pip install 'powerdispatch[{name}]'`."
            ) from None
    with LoggingIntercept(io.StringIO(), "pyomo"):
        solver = pyo.SolverFactory("scip_direct" if name == "scip" else name)
        if solver.available(exception_flag=False):
            return solver
    known = "is not installed" if name in pyo.SolverFactory else "is neither known to Pyomo nor on the PATH"
    raise SolverError(f"The solver {name} {known}. The solvers ipopt and highs come with powerdispatch.")


def _arguments(solver: Any, name: str, request: Request) -> dict[str, Any]:
    options: dict[str, Any] = {}
    arguments: dict[str, Any] = {"tee": request.verbose}
    if name in _IPOPT_FAMILY:
        options |= _IPOPT_OPTIONS
        if request.time_limit is not None:
            options["max_cpu_time"] = max(request.remaining(), 1e-6)
    elif request.time_limit is not None:
        arguments["timelimit"] = request.remaining()
    if isinstance(solver, LegacySolverWrapper):
        for key, setting in (("rel_gap", request.gap), ("warmstart_discrete_vars", request.warm_start or None)):
            if setting is not None and key in solver.config:
                solver.config[key] = setting
    elif request.gap is not None and name in _GAP_OPTIONS:
        options[_GAP_OPTIONS[name]] = request.gap
    if request.warm_start and solver.warm_start_capable():
        arguments["warmstart"] = True
    return {**arguments, "options": {**options, **request.options}}


def _free_variables(model: Any) -> list[Any]:
    """Those that an active constraint or objective uses."""
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective), active=True)
    found = {id(each): each for part in parts for each in identify_variables(part.expr, include_fixed=False)}
    return list(found.values())


@contextmanager
def _fixed_as_continuous(model: Any) -> Iterator[None]:
    """Some interfaces take a fixed integer variable for a sign of an integer problem."""
    fixed = [(each, each.domain) for each in model.component_data_objects(pyo.Var) if each.fixed and each.is_integer()]
    try:
        for variable, _ in fixed:
            variable.domain = pyo.Reals
        yield
    finally:
        for variable, domain in fixed:
            variable.domain = domain


@contextmanager
def _importing(model: Any, names: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    """Lend the model the suffixes that it lacks."""
    lent = [name for name in names if not hasattr(model, name)]
    for name in lent:
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    try:
        suffixes = {name: getattr(model, name) for name in names}
        yield {name: each for name, each in suffixes.items() if isinstance(each, pyo.Suffix) and each.import_enabled()}
    finally:
        for name in lent:
            model.del_component(name)


def _outcome(model: Any, name: str, results: Any, request: Request) -> Outcome:
    ending = results.solver.termination_condition
    if ending in (Ending.userInterrupt, Ending.resourceInterrupt):
        raise KeyboardInterrupt
    status = _ENDINGS.get(ending, "failed")
    code = getattr(results.solver, "id", None)  # only the solvers of the NL protocol have one
    if isinstance(code, int) and 100 <= code < 200 and name not in _IPOPT_FAMILY:
        status = "failed"  # "optimal, but an error is likely"
    if status == "infeasible" and (isinstance(code, int) or "ipopt" in name):
        status = "locally_infeasible"
    said = results.solver.message if isinstance(results.solver.message, str) else str(ending)
    message = f"{name}: {said}".replace("\\x3a", ":")
    objective = next(model.component_data_objects(pyo.Objective, active=True), None)
    side = "upper_bound" if objective is not None and not objective.is_minimizing() else "lower_bound"
    bound = getattr(results.problem, side, None)
    bound = float(bound) if isinstance(bound, int | float) and math.isfinite(bound) and abs(bound) < 1e20 else None
    if not len(results.solution) or status in ("infeasible", "unbounded"):
        return Outcome(status, bound=bound if status == "stopped" else None, message=message, seconds=request.seconds)
    results.solver.status = SolverStatus.ok  # Pyomo would refuse to load the last iterate of a failed run
    model.solutions.load_from(results)
    model.solutions.clear()
    cost = 0.0 if objective is None else pyo.value(objective, exception=False)
    return Outcome(status, True, cost, bound, message=message, seconds=request.seconds)


def _with_duals(outcome: Outcome, model: Any, variables: list[Any], suffixes: dict[str, Any]) -> Outcome:
    dual = suffixes.get("dual")
    if not dual:
        return outcome
    duals = ComponentMap(
        (each, dual.get(each, 0.0)) for each in model.component_data_objects(pyo.Constraint, active=True)
    )
    sides = [suffixes[name] for name in ("ipopt_zL_out", "ipopt_zU_out") if suffixes.get(name)]
    sides = sides or [suffixes.get("rc", ComponentMap())]
    reduced = ComponentMap((each, sum(side.get(each, 0.0) for side in sides)) for each in variables)
    return replace(outcome, duals=duals, bound_duals=reduced)


def _priced_by_ipopt(outcome: Outcome, model: Any, variables: list[Any], request: Request) -> Outcome:
    """A global solver gives no duals, and few digits. IPOPT supplies both, if it stays at the same optimum."""
    from powerdispatch.solvers.ipopt import solve_with_ipopt

    found = [variable.value for variable in variables]
    nearby = {"mu_init": 1e-6, "bound_push": 1e-8, "bound_frac": 1e-8, "max_iter": 100}
    try:
        with request.phase("price"):
            local = solve_with_ipopt(model, Request(request.remaining(), options=nearby))
    except SolverError:
        return outcome
    if local.status == "optimal" and local.objective is not None and outcome.objective is not None:
        goal = next(model.component_data_objects(pyo.Objective, active=True), None)
        worse = (local.objective - outcome.objective) * (1 if goal is None else int(goal.sense))
        if worse <= 1e-5 * (1 + abs(outcome.objective)):
            return replace(outcome, objective=local.objective, duals=local.duals, bound_duals=local.bound_duals)
    for variable, number in zip(variables, found, strict=True):
        variable.set_value(number, skip_validation=True)
    return outcome
