"""Optimal power flow on the DC approximation of the network."""

from powerdispatch.checks.capacity import screen_operation
from powerdispatch.checks.operation import audit_operation
from powerdispatch.core.case import Case
from powerdispatch.core.result import Result
from powerdispatch.models.dispatch import build_dispatch
from powerdispatch.models.edits import is_linear_or_quadratic_program
from powerdispatch.studies import keys
from powerdispatch.studies.shared.operation import solve_operation
from powerdispatch.studies.shared.optimality import least_curvatures
from powerdispatch.studies.shared.preparation import prepare_operation, with_network
from powerdispatch.studies.study import Model, Settings, Study


def solve(model: Model, case: Case, settings: Settings) -> Result:
    """On HiGHS, unless a cubic cost, a quadratic cap or the user's edits take the model beyond a convex QP."""
    suits_highs = is_linear_or_quadratic_program(model) and least_curvatures(case).min() >= 0
    return solve_operation(model, case, settings, "highs" if suits_highs else "ipopt")


STUDY = Study(
    name="dc-opf",
    reads=(*keys.RAMPS, *keys.GOALS, *keys.NETWORK, *keys.SUPPLY, *keys.START_COSTS),
    leaves_aside=(*keys.COMMITMENT, *keys.LOSSES),
    prepare=lambda case: prepare_operation(with_network(case, "dc-opf", "dc")),
    screen=screen_operation,
    build=build_dispatch,
    solve=solve,
    audit=audit_operation,
)
