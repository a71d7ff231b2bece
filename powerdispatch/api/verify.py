"""The model beside every classical method that applies."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from powerdispatch.api.solve import Source, resolve, solve_prepared
from powerdispatch.checks.compare import compare_costs, compare_losses
from powerdispatch.core.case import Case
from powerdispatch.core.errors import NotApplicableError
from powerdispatch.core.result import Comparison, Result, Verification
from powerdispatch.studies.study import Model, Settings, Study

# Tight enough that an integer model can be held to an exact method's cost, and only paid for where one applies.
_GAP = 1e-7


def verify(
    case: Source | Model,
    *,
    study: str | None = None,
    solver: str | None = None,
    extend: Callable[[Model, Case], None] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Verification:
    """Solve by the model and by each classical method. `agrees` is false if any of them contradicts the model.

    No classical method applies with `extend`, or to a model from `build`, since it would not see the edits.
    """
    chosen, prepared, built = resolve(case, study)
    settings = partial(Settings, extend=extend, progress=progress)
    outcomes = [_run(chosen, prepared, name, settings(), built) for name in chosen.methods]
    others = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    gap = _GAP if any(chosen.methods[other.method].cost_tolerance is not None for other in others) else None
    model = solve_prepared(chosen, prepared, "model", settings(solver, gap=gap), built)
    comparisons = [_compare(chosen, prepared, model, each) if isinstance(each, Result) else each for each in outcomes]
    return Verification((model, *others), tuple(comparisons))


def _run(study: Study, case: Case, method: str, settings: Settings, built: Model) -> Result | Comparison:
    try:
        return solve_prepared(study, case, method, settings, built)
    except NotApplicableError as error:
        return Comparison(method, "not applicable", str(error))


def _compare(study: Study, case: Case, model: Result, other: Result) -> Comparison:
    if own := study.compare(case, model, other):
        return own
    method = study.methods[other.method]
    if case.objective == "losses" and model.ok and other.ok:
        return compare_losses(model, other, method.cost_tolerance)
    comparison = compare_costs(model, other, method.cost_tolerance)
    if method.exact and model.ok and comparison.verdict == "agrees":
        for difference in study.differences(case, model, other):
            return replace(comparison, verdict="disagrees", detail=difference)
    return comparison
