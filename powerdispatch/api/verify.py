"""The model beside every classical method that applies."""

from collections.abc import Callable
from dataclasses import replace

from powerdispatch.api.solve import Source, prepare, solve_prepared
from powerdispatch.checks.compare import compare_costs
from powerdispatch.core.case import Case
from powerdispatch.core.errors import NotApplicableError
from powerdispatch.core.result import Comparison, Result, Verification
from powerdispatch.studies.study import Settings, Study

# Tight enough that an integer model can be held to an exact method's cost.
_GAP = 1e-7


def verify(
    case: Source, *, study: str | None = None, solver: str | None = None, progress: Callable[[str], None] | None = None
) -> Verification:
    """Solve by the model and by each classical method. `agrees` is false if any of them contradicts the model."""
    chosen, prepared = prepare(case, study)
    model = solve_prepared(chosen, prepared, "model", Settings(solver=solver, gap=_GAP, progress=progress))
    results, comparisons = [model], []
    for name in chosen.methods:
        try:
            result = solve_prepared(chosen, prepared, name, Settings(progress=progress))
        except NotApplicableError as error:
            comparisons.append(Comparison(name, "not applicable", str(error)))
        else:
            results.append(result)
            comparisons.append(_compare(chosen, prepared, model, result))
    return Verification(tuple(results), tuple(comparisons))


def _compare(study: Study, case: Case, model: Result, other: Result) -> Comparison:
    if own := study.compare(case, model, other):
        return own
    method = study.methods[other.method]
    comparison = compare_costs(model, other, method.cost_tolerance)
    if method.exact and model.ok and comparison.verdict == "agrees":
        for difference in study.differences(case, model, other):
            return replace(comparison, verdict="disagrees", detail=difference)
    return comparison
