"""The interchange study by classical methods, and how their results are held to the model's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from powerdispatch.checks.capacity import screen_operation
from powerdispatch.checks.compare import COST_TOLERANCE, schedule_differences
from powerdispatch.classical.dispatch.broker import share_between_areas
from powerdispatch.classical.dispatch.equal_lambda import equal_lambda
from powerdispatch.classical.dispatch.fleet import dispatch_each_period, fleet_of
from powerdispatch.classical.opf.reduced_gradient import reduced_gradient
from powerdispatch.core.case import Case
from powerdispatch.core.derived.interconnection import area_case
from powerdispatch.core.derived.pool import JointSchedule, Pool
from powerdispatch.core.errors import NotApplicableError
from powerdispatch.core.result import Optimality, Result
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies import keys
from powerdispatch.studies.network.flow_options import check_options
from powerdispatch.studies.network.opf_methods import METHODS as OPF_METHODS
from powerdispatch.studies.study import Method, Settings
from powerdispatch.studies.trade.evaluation import Means, with_trade
from powerdispatch.studies.trade.joint import in_own_words, joint_tables

KEYS = (*keys.AREAS, *keys.SUPPLY, *keys.REACTIVE, *keys.START_COSTS, "area.network", "transaction*", "interchange*")


def _result(case: Case, means: Means, optimality: Optimality, settings: Settings) -> Result:
    joint = means.joint(case)
    tables = joint_tables(joint)
    if joint.iterations:
        tables["iterations"] = pd.DataFrame(joint.iterations)
    cost = float(case.hours @ tables["periods"]["cost_per_hour"])
    return with_trade(Result(optimality=optimality, cost=cost, tables=tables), case, means, settings)


def _by_equal_lambda(case: Case, settings: Settings) -> Result:
    if networks := [area.name for area in case.area if area.network]:
        hint = 'balance = "copper-plate" leaves the networks out'
        raise NotApplicableError(f"equal-lambda cannot handle the losses in the network of {networks[0]}; {hint}")
    means = Means(lambda _, own: dispatch_each_period(own, equal_lambda), _fleets_together)
    # Around a loop of lossy ties, a gain might need a path and a loop at once, which the method does not try.
    may_loop = len(case.tie) > 2 and any(tie.loss_fraction for tie in case.tie)
    return _result(case, means, "local" if may_loop else "global", settings)


def _fleets_together(case: Case) -> JointSchedule:
    names, no_exports = [area.name for area in case.area], np.zeros((case.periods, len(case.tie), 2))
    alone = [area_case(case, area, no_exports) for area in case.area]
    exchanges = []
    for t, demand in enumerate(case.area_demand):
        fleets = [fleet_of(own, t) for own in alone]
        for fleet in fleets:
            fleet.require_quadratic("equal-lambda")
        exchanges.append(share_between_areas(names, fleets, demand, case.tie))
    schedules = [
        Schedule(np.array([e.p_mw[k] for e in exchanges]), np.array([e.price[k] for e in exchanges]))
        for k in range(len(names))
    ]
    rows = [{"period": t, **row} for t, exchange in enumerate(exchanges, 1) for row in exchange.iterations]
    return JointSchedule(case, np.array([exchange.tie_mw for exchange in exchanges]), schedules, rows)


def _by_reduced_gradient(case: Case, settings: Settings) -> Result:
    if not any(area.network for area in case.area):
        raise NotApplicableError("reduced-gradient needs an area with a network")

    def optimum(own: Case) -> Schedule:
        if own.network is None:
            return dispatch_each_period(own, equal_lambda)
        options = settings.options
        check_options("reduced-gradient", own, options)
        screen_operation(own)
        return reduced_gradient(own, options["step"], options["tolerance"], options["max_iterations"])

    def together(group: Case) -> JointSchedule:
        pool = Pool(group)
        if not pool.is_merged:
            return _fleets_together(group)
        with in_own_words(pool):
            return pool.split(optimum(pool.as_one_case()))

    return _result(case, Means(lambda _, own: optimum(own), together), "local", settings)


def differences(case: Case, model: Result, other: Result) -> Iterator[str]:
    """Of the joint optimum, then of what each area pays alone and gains by the transactions."""
    # Where the method finds that a range of prices would do, it gives none.
    periods = model.tables["periods"]
    periods = periods.assign(price=periods["price"].where(other.tables["periods"]["price"].notna()))
    yield from schedule_differences(case, model.replace(tables={**model.tables, "periods": periods}), other)
    ours, theirs = (result.tables["areas"] for result in (model, other))
    for column in ("cost_alone", "cost_after", "benefit"):
        margin = COST_TOLERANCE * max(abs(model.cost or 0), 1)
        for k in np.flatnonzero(~np.isclose(ours[column], theirs[column], rtol=0, atol=margin, equal_nan=True)):
            found, wanted = theirs[column][k], ours[column][k]
            yield f"finds a {column} of {found:.8g} for {ours['name'][k]}, and the model {wanted:.8g}"


METHODS = {
    "equal-lambda": Method(_by_equal_lambda, KEYS),
    "reduced-gradient": Method(_by_reduced_gradient, KEYS, OPF_METHODS["reduced-gradient"].options),
}
