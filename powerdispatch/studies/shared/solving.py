"""From a model to a result: the steps that the studies share."""

import pandas as pd

from powerdispatch.core.case import Case
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.result import Optimality, Result
from powerdispatch.models.base import origin_of
from powerdispatch.models.edits import constraint_rows, has_own_objective
from powerdispatch.models.readout import operating_cost
from powerdispatch.solvers import Outcome, solve_model
from powerdispatch.studies.study import Model, Settings

_CLOSED_GAP = 1e-4


def run_solver(model: Model, settings: Settings, default: str = "ipopt") -> Outcome:
    """An outcome that is optimal, or stopped with a point. Anything else is raised, with its explanation."""
    origin = origin_of(model)
    outcome = attempt(model, settings, default, warm_start=origin.solved)
    if outcome.status not in ("optimal", "stopped") or not outcome.has_point:
        origin.solved = False
        from powerdispatch.studies.shared.diagnosis import explain_or_recover

        outcome = explain_or_recover(model, outcome, settings, lambda: attempt(model, settings, default))
    origin.solved = outcome.status == "optimal"
    return outcome


def attempt(model: Model, settings: Settings, default: str, warm_start: bool = False) -> Outcome:
    return solve_model(
        model,
        settings.solver or default,
        time_limit=settings.seconds_left,
        gap=settings.gap,
        options=settings.options,
        warm_start=warm_start,
        progress=settings.progress,
    )


def model_result(
    model: Model, case: Case, outcome: Outcome, tables: dict[str, pd.DataFrame], optimality: Optimality, solver: str
) -> Result:
    """Adds what every model's result has: the cost, the user's constraints, and what the prices mean."""
    if not outcome.has_point:
        raise NoAnswerError(outcome.message)
    if optimality == "global" and _gap_is_open(outcome):
        optimality = "approximate"
    result = Result(solver=solver, optimality=optimality, cost=operating_cost(model), seconds=dict(outcome.seconds))
    if rows := constraint_rows(model, duals_at_optimum(outcome)):
        tables = tables | {"constraints": pd.DataFrame(rows)}
    if outcome.status == "stopped":
        note = f"Stopped before the optimum: {outcome.message.rstrip('.')}."
        result = result.replace(status="stopped", optimality="approximate", message=note)
    elif not has_own_objective(model):
        result = result.with_note("Prices are in the units of your objective, per MWh.")
    elif case.objective != "cost":
        result = result.with_note(f"Prices are in units of {case.objective}, per MWh.")
    return result.replace(tables=tables)


def _gap_is_open(outcome: Outcome) -> bool:
    """An integer solver calls any point within the user's gap optimal."""
    if outcome.bound is None or outcome.objective is None:
        return False
    return abs(outcome.objective - outcome.bound) > _CLOSED_GAP * max(abs(outcome.objective), 1)


def duals_at_optimum(outcome: Outcome) -> dict:
    """The multipliers of an unfinished solve are no prices."""
    return outcome.duals if outcome.status == "optimal" else {}  # type: ignore[return-value]
