"""Sets a classical method's result beside the model's."""

from collections.abc import Iterator

import numpy as np

from powerdispatch.checks.reading import has_column, period_column, unit_matrix
from powerdispatch.core.case import Case
from powerdispatch.core.result import Comparison, Result

COST_TOLERANCE = 1e-6
# Near an optimum, cost changes with the square of a move, so outputs and prices are known less closely than cost.
OUTPUT_TOLERANCE = 1e-4
PRICE_TOLERANCE = 1e-4


def compare_costs(model: Result, other: Result, tolerance: float | None) -> Comparison:
    """A method with no `tolerance` is approximate: it may cost more than the model, never less."""
    if model.ok and other.ok and model.cost is None and other.cost is None:
        return Comparison(other.method, "agrees")  # a power flow needs no costs
    if not model.ok or not other.ok or model.cost is None or other.cost is None:
        if model.status == other.status == "infeasible":
            return Comparison(other.method, "agrees", "also finds no solution")
        return Comparison(other.method, "disagrees", "the model has no answer" if other.ok else other.message)
    difference, size = other.cost - model.cost, max(abs(model.cost), 1.0)
    distance = f"{abs(difference):.6g} ({abs(difference) / size:.2e} of the cost)"
    floor = model.cost if model.lower_bound is None or model.optimality != "global" else model.lower_bound
    if other.cost < floor - (tolerance or COST_TOLERANCE) * size:
        return Comparison(other.method, "disagrees", f"is feasible and beats the model by {distance}", difference)
    if tolerance is None:
        return Comparison(other.method, "approximate", f"is feasible, and differs in cost by {distance}", difference)
    if difference > tolerance * size:
        return Comparison(other.method, "disagrees", f"costs {distance} more than the model", difference)
    return Comparison(other.method, "agrees", "", difference)


def compare_losses(model: Result, other: Result, tolerance: float | None) -> Comparison:
    """Where losses are the objective, schedules that tie may differ in cost."""
    periods = (result.tables["periods"] for result in (model, other))
    ours, theirs = (float(rows["hours"] @ rows["losses_mw"]) for rows in periods)
    comparison = compare_costs(model.replace(cost=ours, lower_bound=None), other.replace(cost=theirs), tolerance)
    detail = comparison.detail.replace("costs", "loses").replace("cost", "losses")
    return Comparison(comparison.method, comparison.verdict, detail)


def schedule_differences(case: Case, model: Result, other: Result) -> Iterator[str]:
    """Where outputs and prices differ. Units with straight costs may tie, so only the others' outputs must match."""
    unique = [k for k, unit in enumerate(case.thermal) if unit.cost_curve.coefficients[2] > 0]
    ours, theirs = (unit_matrix(case, result.tables, "p_mw")[:, unique] for result in (model, other))
    for t, k in np.argwhere(~(np.abs(ours - theirs) <= OUTPUT_TOLERANCE * max(np.abs(case.demand).max(), 1)))[:1]:
        name = case.unit_names[unique[k]]
        yield f"gives {name} {theirs[t, k]:.6g} MW in period {t + 1}, and the model {ours[t, k]:.6g}"
    if has_column(model.tables, "periods", "price"):
        ours, theirs = (period_column(case, result.tables, "price") for result in (model, other))
        close = np.abs(ours - theirs) <= PRICE_TOLERANCE * np.maximum(np.abs(ours), 0.1)
        for t in np.flatnonzero(~close & ~np.isnan(ours))[:1]:
            yield f"prices period {t + 1} at {theirs[t]:.7g}, and the model at {ours[t]:.7g}"
