"""Says why a model has no solution, by finding the smallest changes that would give it one."""

from collections.abc import Callable

from powerdispatch.checks.capacity import proved
from powerdispatch.core.errors import InfeasibleError, NoAnswerError, SolverError
from powerdispatch.models.relaxations.elastic import ElasticModel, linear_relaxation
from powerdispatch.solvers import Outcome, solve_model
from powerdispatch.studies.study import Model, Settings

_MOST_LISTED = 8
# The smallest changes of an integer model need not be the very smallest to be useful.
_INTEGER_GAP, _INTEGER_SECONDS = 0.05, 60.0
_NOT_FOUND = "The local solver found no feasible point, which does not prove that there is none"


def explain_or_recover(model: Model, outcome: Outcome, settings: Settings, again: Callable[[], Outcome]) -> Outcome:
    """Raise the reason for a failed solve. If the search for it finds a feasible point, solve `again` from there."""
    cause = outcome.message.rstrip(".")
    if outcome.status == "unbounded":
        raise NoAnswerError(f"The objective has no lower limit: some output can grow without end ({cause}).")
    if outcome.status == "stopped":
        raise NoAnswerError(f"Stopped before a feasible schedule was found: {cause}.")
    is_proved = outcome.status == "infeasible"
    changes = None
    if settings.explain:
        elastic = ElasticModel(model)
        changes = _smallest_changes(elastic, settings)
        is_proved |= bool(changes) and elastic.is_linear and not elastic.has_integers
        if changes != [] and not is_proved and not elastic.is_linear:
            is_proved = _linear_part_is_infeasible(model, settings)
        if changes == [] and not is_proved:
            elastic.copy_values_back()
            if (second := again()).status == "optimal":
                return second
            raise NoAnswerError(f"The case has a feasible point, but the solver could not reach an optimum: {cause}.")
    if not changes and outcome.status == "failed":
        raise NoAnswerError(f"The solver failed: {cause}.")
    verdict = proved("no schedule meets every constraint") if is_proved else f"{_NOT_FOUND}."
    raise InfeasibleError(f"{verdict} {_listing(changes)}" if changes else verdict)


def _smallest_changes(elastic: ElasticModel, settings: Settings) -> list[str] | None:
    """None where even the elastic model could not be solved."""
    solver = "highs" if elastic.is_linear else "scip" if elastic.has_integers else "ipopt"
    seconds, gap = settings.seconds_left, None
    if elastic.has_integers:
        seconds, gap = min(seconds or _INTEGER_SECONDS, _INTEGER_SECONDS), _INTEGER_GAP
    try:
        outcome = solve_model(elastic.model, solver, time_limit=seconds, gap=gap)
    except SolverError:
        return None
    usable = outcome.status == "optimal" or (elastic.has_integers and outcome.status == "stopped" and outcome.has_point)
    return elastic.changes() if usable else None


def _linear_part_is_infeasible(model: Model, settings: Settings) -> bool:
    seconds = min(settings.seconds_left or _INTEGER_SECONDS, _INTEGER_SECONDS)
    return solve_model(linear_relaxation(model), "highs", time_limit=seconds).status == "infeasible"


def _listing(changes: list[str]) -> str:
    more = f"; and {len(changes) - _MOST_LISTED} smaller ones" if len(changes) > _MOST_LISTED else ""
    return f"The smallest changes found that would make it feasible: {'; '.join(changes[:_MOST_LISTED])}{more}."
