"""Economic dispatch, with or without Kron's losses."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from powerdispatch.checks.capacity import screen_operation
from powerdispatch.checks.operation import audit_operation
from powerdispatch.classical.dispatch.equal_lambda import equal_lambda
from powerdispatch.classical.dispatch.fleet import Fleet, PeriodDispatch, dispatch_each_period
from powerdispatch.classical.dispatch.gradient import gradient
from powerdispatch.classical.dispatch.lagged_lambda import lagged_lambda_iteration
from powerdispatch.classical.dispatch.lambda_iteration import lambda_iteration
from powerdispatch.classical.dispatch.merit_order import merit_order
from powerdispatch.classical.dispatch.second_order_gradient import second_order_gradient
from powerdispatch.core.case import Case
from powerdispatch.core.derived.pieces import is_non_convex
from powerdispatch.core.errors import CaseError
from powerdispatch.core.result import Result
from powerdispatch.models.dispatch import build_dispatch
from powerdispatch.studies import keys
from powerdispatch.studies.shared.operation import solve_operation
from powerdispatch.studies.shared.optimality import lagrangian_is_convex, least_curvatures
from powerdispatch.studies.shared.preparation import copper_plate_by_default, prepare_operation
from powerdispatch.studies.shared.prices import price_of_next_mwh
from powerdispatch.studies.shared.tables import result_of
from powerdispatch.studies.study import Method, Model, Settings, Study

_EVERY_METHOD = (*keys.LOSSES, *keys.SUPPLY, *keys.REACTIVE, *keys.START_COSTS, "discount_rate")


def prepare(case: Case) -> Case:
    case = copper_plate_by_default(case)
    if case.balance_kind == "ac" and any(map(is_non_convex, case.thermal)):
        raise CaseError('valve points, prohibited zones and fuels cannot go with balance = "ac"; use "kron" or "dc"')
    return prepare_operation(case)


def solve(model: Model, case: Case, settings: Settings) -> Result:
    if any(map(is_non_convex, case.thermal)):
        from powerdispatch.studies.proofs.non_convex import solve_non_convex

        return with_cost_curves(case, solve_non_convex(model, case, settings))
    return with_cost_curves(case, solve_operation(model, case, settings))


def with_cost_curves(case: Case, result: Result) -> Result:
    """Adds each thermal unit's incremental cost along its range, from which the curves are drawn."""
    rows = []
    for unit in case.thermal:
        top = max(case.demand.max(), unit.min_mw) if unit.max_mw is None else unit.max_mw
        is_straight = unit.cost_curve.is_quadratic and not unit.valve_point and not unit.fuels
        outputs = np.linspace(unit.min_mw, top, 2 if is_straight else 101)
        rows += [(unit.name, *point) for point in zip(outputs, unit.incremental_cost(outputs), strict=True)]
    curves = pd.DataFrame(rows, columns=["name", "p_mw", "incremental_cost"])
    return result.replace(tables={**result.tables, "cost_curves": curves})


def _classical(method: Callable[[Fleet, float], PeriodDispatch]) -> Method:
    def run(case: Case, settings: Settings) -> Result:
        schedule = dispatch_each_period(case, method)
        is_global = lagrangian_is_convex(case, schedule.price, least_curvatures(case))
        result = result_of(case, price_of_next_mwh(case, schedule), "global" if is_global else "local")
        return with_cost_curves(case, result)

    return Method(run, _EVERY_METHOD)


def _by_lambda(case: Case, settings: Settings) -> Result:
    return _classical(lagged_lambda_iteration if settings.options["lagged"] else lambda_iteration).run(case, settings)


def _by_levels(case: Case, settings: Settings) -> Result:
    from powerdispatch.classical.dispatch.dynamic_programming import dispatch_by_levels

    return with_cost_curves(case, result_of(case, dispatch_by_levels(case, settings.options["step_mw"]), "approximate"))


STUDY = Study(
    name="dispatch",
    reads=(*keys.OPERATION, *keys.NON_CONVEX),
    leaves_aside=keys.COMMITMENT,
    prepare=prepare,
    screen=screen_operation,
    build=build_dispatch,
    solve=solve,
    audit=audit_operation,
    methods={
        "equal-lambda": _classical(equal_lambda),
        "lambda-iteration": Method(_by_lambda, _EVERY_METHOD, options={"lagged": False}),
        "gradient": _classical(gradient),
        "second-order-gradient": _classical(second_order_gradient),
        "merit-order": _classical(merit_order),
        "dynamic-programming": Method(
            _by_levels,
            (*_EVERY_METHOD, *keys.NON_CONVEX, *keys.RAMPS),
            options={"step_mw": 0.0},
            exact=False,
            cost_tolerance=None,
        ),
    },
)
