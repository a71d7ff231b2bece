"""Solves one system at many demands, on a model that is built once."""

from collections.abc import Hashable

from powerdispatch.checks.capacity import screen_operation
from powerdispatch.core.case import Case
from powerdispatch.core.errors import NoAnswerError
from powerdispatch.core.schedule import Schedule
from powerdispatch.models.base import by_name_and_period, by_period, finite, seal
from powerdispatch.models.dispatch import build_dispatch
from powerdispatch.solvers import Outcome
from powerdispatch.studies.shared.operation import solve_continuous
from powerdispatch.studies.study import Model, Settings


class OutOfTimeError(NoAnswerError):
    """Ends a whole study, where another failure would only end one of its many solves."""


class Resolver:
    def __init__(self, study: str, settings: Settings) -> None:
        self._study, self._settings = study, settings
        self._models: dict[Hashable, Model] = {}

    def solve(self, system: Hashable, case: Case) -> Schedule:
        """Cases of the same `system` differ only in their demand and in the limits of their units."""
        screen_operation(case)
        # A failed solve leaves the model at a poor point, so it is only put back after a success.
        model = self._models.pop(system, None)
        if model is None:
            model = seal(build_dispatch(case), self._study)
        else:
            _update(model, case)
        outcome, schedule = solve_continuous(model, case, self._settings)
        require_optimum(outcome)
        self._models[system] = model
        return schedule


def require_optimum(outcome: Outcome) -> None:
    """Differences of costs mean nothing unless both are optima."""
    if outcome.status != "optimal":
        raise NoAnswerError(f"Stopped before the optimum: {outcome.message.rstrip('.')}.")


def require_time(settings: Settings) -> None:
    if settings.is_out_of_time:
        raise OutOfTimeError("The time limit was reached before every optimum of the study was found.")


def _update(model: Model, case: Case) -> None:
    if case.balance_kind in ("ac", "dc"):
        model.load_mw.store_values(by_name_and_period(model.buses, case.bus_loads[0]))
        if case.balance_kind == "ac":
            model.load_mvar.store_values(by_name_and_period(model.buses, case.bus_loads[1]))
    elif case.balance_kind == "areas":
        model.area_demand_mw.store_values(by_name_and_period(model.areas, case.area_demand))
    else:
        model.demand_mw.store_values(by_period(case.demand))
    low, high = (limit.T.ravel().tolist() for limit in case.output_range)
    for output, least, most in zip(model.p_mw.values(), low, high, strict=True):
        output.bounds = finite(least), finite(most)
