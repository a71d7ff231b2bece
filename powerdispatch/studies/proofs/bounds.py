"""`--bound`: a cost that no feasible schedule can beat, or the reason why there is none."""

import time

import pyomo.core as pyo

from powerdispatch.checks.capacity import proved
from powerdispatch.core.case import Case
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.result import Result
from powerdispatch.models.base import copy_of, origin_of, seal
from powerdispatch.models.edits import added_constraints, has_own_objective, is_convex
from powerdispatch.models.relaxations.cone import CONES, build_cone_relaxation, carry_over_edits
from powerdispatch.models.relaxations.duality import dual_value, why_not_convex
from powerdispatch.models.relaxations.elastic import ElasticModel
from powerdispatch.solvers import Outcome, solve_model
from powerdispatch.studies import study_named
from powerdispatch.studies.study import Model, Settings

_CLOSED = 1e-6
_CLEARLY_SHORT_MW = 1e-3
_CONE, _LAGRANGIAN = "the second-order cone relaxation", "the Lagrangian dual"


class _NoBoundError(Exception):
    """Its text is the reason."""


def with_bound(result: Result, case: Case, model: Model | None, settings: Settings) -> Result:
    """`model` is the one that gave the result, if there is one."""
    if result.lower_bound is not None or result.message.startswith("Proved infeasible"):
        return result
    started = time.perf_counter()
    try:
        result = _bounded(result, case, model, settings)
    except (_NoBoundError, NoAnswerError) as reason:
        result = result.with_note(f"No lower bound: {str(reason).rstrip('.')}.")
    return result.replace(seconds={**result.seconds, "bound": time.perf_counter() - started})


def _bounded(result: Result, case: Case, model: Model | None, settings: Settings) -> Result:
    study = study_named(result.study)
    if study.name == "power-flow":
        raise _NoBoundError("a power flow minimises nothing")
    if case.uncertainty or study.name == "plan" or (study.name == "expansion" and model is None):
        raise _NoBoundError(f"this {study.name} study is many models, and none of them bounds the whole")
    if case.balance_kind == "ac" and study.name != "commitment":
        return _by_cones(result, case, model, settings)
    searched = model
    if model is None:
        model = seal(study.build(case), study.name)
    if study.name != "commitment" and model.component("prohibited_zone") is None:
        return _by_duality(result, case, copy_of(model), settings)
    # These models prove their own bounds as they are solved.
    _require_cost_objective(case, model)
    own = (
        None
        if searched is not None
        else study.solve(model, case, Settings(time_limit=settings.seconds_left, gap=settings.gap))
    )
    return _beside(result, own.lower_bound if own else None, "the search over the discrete choices")


def _by_cones(result: Result, case: Case, model: Model | None, settings: Settings) -> Result:
    relaxed = build_cone_relaxation(case, model)
    _require_convex_edits(carry_over_edits(model, relaxed) if model is not None else [])
    _relax_integers(relaxed)
    # A model that was solved and failed its audit has had a limit loosened, which the relaxation does not follow.
    has_point = result.ok or (model is not None and origin_of(model).solved)
    if not has_point and _is_infeasible(relaxed, settings):
        return _proved_infeasible(result, f"even {_CONE} has no solution")
    _require_cost_objective(case, model)
    return _beside(result, _dual_bound(relaxed, settings, _CONE), _CONE)


def _by_duality(result: Result, case: Case, model: Model, settings: Settings) -> Result:
    _require_convex_edits([constraint.name for constraint in added_constraints(model) if not is_convex(constraint)])
    _relax_integers(model)
    if not result.ok and _is_infeasible(model, settings):
        return _proved_infeasible(result, f"{_LAGRANGIAN} shows that no schedule meets every constraint")
    _require_cost_objective(case, model)
    return _beside(result, _dual_bound(model, settings, "the model"), _LAGRANGIAN)


def _relax_integers(model: Model) -> None:
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_integer():
            variable.bounds, variable.domain = variable.bounds, pyo.Reals


def _require_convex_edits(not_convex: list[str]) -> None:
    if not_convex:
        raise _NoBoundError(f"your constraint {not_convex[0]} is not convex, or cannot be shown to be")


def _require_cost_objective(case: Case, model: Model | None) -> None:
    if case.objective != "cost":
        raise _NoBoundError(f"the objective is {case.objective}, and a bound is on the least cost")
    if model is not None and not has_own_objective(model):
        raise _NoBoundError("the objective is your own, and a bound is on the least cost")


def _dual_bound(model: Model, settings: Settings, what: str) -> float:
    if origin_of(model).penalties:
        raise _NoBoundError("the objective holds penalties beside the cost")
    outcome = _solve(model, settings)
    if outcome.status != "optimal" or outcome.objective is None:
        raise _NoBoundError(f"{what} was not solved to its optimum. {outcome.message}")
    if reason := why_not_convex(model, outcome.duals, _cones_in(model)):
        raise _NoBoundError(reason)
    return dual_value(outcome.objective, outcome.duals, outcome.bound_duals)


def _is_infeasible(model: Model, settings: Settings) -> bool:
    """Whether the least total by which limits must be broken is proved to be above zero."""
    cones, elastic = _cones_in(model), ElasticModel(model).model
    outcome = _solve(elastic, settings)
    if outcome.status != "optimal" or outcome.objective is None:
        return outcome.status == "infeasible"
    is_short = dual_value(outcome.objective, outcome.duals, outcome.bound_duals) > _CLEARLY_SHORT_MW
    if not is_short or not cones:
        return is_short and why_not_convex(elastic, outcome.duals) is None
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    return all(rule.parent_component().local_name in cones or is_convex(rule) for rule in constraints)


def _cones_in(model: Model) -> tuple[str, ...]:
    return CONES if origin_of(model).study == "relaxation" else ()


def _solve(model: Model, settings: Settings) -> Outcome:
    """On cones, IPOPT's adaptive barrier needs far fewer iterations than its usual one, which is the fallback."""
    for options in [{"mu_strategy": "adaptive", "max_iter": 300}, {}] if _cones_in(model) else [{}]:
        outcome = solve_model(
            model, "ipopt", time_limit=settings.seconds_left, options=options, progress=settings.progress
        )
        if outcome.status in ("optimal", "infeasible"):
            break
    return outcome


def _proved_infeasible(result: Result, proof: str) -> Result:
    _, lead, changes = result.message.partition("The smallest changes")
    return result.replace(status="infeasible", message=f"{proved(proof)} {lead}{changes}".strip())


def _beside(result: Result, bound: float | None, source: str) -> Result:
    if bound is None:
        raise _NoBoundError(f"{source} proved none")
    if not result.ok or (cost := result.cost) is None:
        return result.replace(lower_bound=bound).with_note(f"No schedule can cost less than the bound of {source}.")
    rounding = _CLOSED * max(abs(cost), 1.0)
    if bound > cost + rounding:
        if result.optimality == "approximate":
            raise _NoBoundError(f"this approximate answer lies below the bound of {source}, {bound:.10g}")
        raise _NoBoundError(f"that of {source}, {bound:.10g}, is above the cost, so one of the solves is inaccurate")
    if bound >= cost - rounding and result.status == "solved":
        result = result.replace(optimality="global")
    return result.replace(lower_bound=min(bound, cost)).with_note(f"The lower bound is that of {source}.")
