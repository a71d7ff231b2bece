"""Solves a model with pumped storage, which may not pump and generate in one period, by IPOPT and HiGHS alone.

Doing both wastes energy, so the model without that rule nearly always keeps it, and is then the answer. Where it
burns a surplus, a mixed-integer linear model proposes the modes, and the true model is solved with them fixed.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from powerdispatch.checks.capacity import proved
from powerdispatch.core.case import Case
from powerdispatch.core.errors import InfeasibleError, NoAnswerError
from powerdispatch.core.schedule import Schedule
from powerdispatch.models.edits import added_constraints, has_own_objective
from powerdispatch.models.relaxations.mode_master import ModeMaster
from powerdispatch.solvers import Outcome, solve_model
from powerdispatch.studies.shared.operation import solve_continuous
from powerdispatch.studies.study import Model, Settings

_DEFAULT_GAP = 1e-6
_OVERLAP = 1e-8  # of the plant's rating
_MAX_ROUNDS, _MAX_NODES = 25, 2000

Modes = dict[Any, int]


@dataclass(frozen=True)
class Solved:
    outcome: Outcome
    schedule: Schedule
    is_global: bool
    bound: float | None = None  # of the objective, where modes had to be searched for
    note: str = ""


def solve_with_pumping(model: Model, case: Case, settings: Settings, proves: Callable[..., bool]) -> Solved:
    """`proves(outcome, schedule)` says whether the optimum of the continuous model is global."""
    with _relaxed(model):
        outcome, schedule = solve_continuous(model, case, settings)
        relaxation = Solved(outcome, schedule, outcome.status == "optimal" and proves(outcome, schedule))
        if not _undecided(model, case):
            return relaxation
        if outcome.status != "optimal":
            raise NoAnswerError(f"Stopped before a feasible schedule was found: {outcome.message}")
        return _Search(model, case, settings, relaxation).run()


@contextmanager
def _relaxed(model: Model) -> Iterator[None]:
    modes = [mode for mode in model.pumping.values() if mode.is_binary()]
    for mode in modes:
        mode.domain = pyo.UnitInterval
    try:
        yield
    finally:
        for mode in modes:
            mode.domain = pyo.Binary
            if not mode.fixed:
                mode.set_value(_mode_of(model, mode.index()) if not _is_whole(mode) else round(mode.value))


def _is_whole(mode: Any) -> bool:
    return abs(mode.value - round(mode.value)) <= 1e-7


def _mode_of(model: Model, index: Any) -> int:
    return int(model.pump_mw[index].value > model.generate_mw[index].value)


def _undecided(model: Model, case: Case) -> list[Any]:
    """Where a plant does both, or where the user's own constraints would count a fraction of a mode."""
    if not case.pumped_storage:
        return []
    rating = {plant.name: max(plant.max_mw, plant.max_pump_mw, 1.0) for plant in case.pumped_storage}
    edits = [row.body for row in added_constraints(model)]
    edits += [] if has_own_objective(model) else [g.expr for g in model.component_data_objects(pyo.Objective, True)]
    counted = {id(variable) for edit in edits for variable in identify_variables(edit)}
    return [
        index
        for index, mode in model.pumping.items()
        if min(model.pump_mw[index].value, model.generate_mw[index].value) > _OVERLAP * rating[index[0]]
        or (id(mode) in counted and not _is_whole(mode))
    ]


class _Search:
    def __init__(self, model: Model, case: Case, settings: Settings, relaxation: Solved) -> None:
        self.model, self.case, self.settings = model, case, settings
        self.sense = int(next(model.component_data_objects(pyo.Objective, active=True)).sense)
        self.gap = _DEFAULT_GAP if settings.gap is None else settings.gap
        self.floor = self.sense * (relaxation.outcome.objective or 0.0)
        self.floor_is_proved = relaxation.is_global
        self.culprit = _undecided(model, case)[0]
        self.variables = list(model.component_data_objects(pyo.Var))
        self.best: Solved | None = None
        self.best_goal, self.best_point = float("inf"), self._point()

    def run(self) -> Solved:
        relaxed_point = self._point()
        self._try({index: _mode_of(self.model, index) for index in self.model.pumping})
        if not self._is_closed():
            self._load(relaxed_point)
            self._ask_the_master()
        self._load(self.best_point)
        if self.best is None:
            if self.settings.is_out_of_time:
                raise NoAnswerError("Stopped before a feasible schedule was found: the time limit was reached.")
            raise InfeasibleError(f"No schedule was found, which does not prove that there is none: {self._cause()}.")
        outcome = self.best.outcome
        if self.settings.is_out_of_time and not self._is_closed():
            outcome = replace(outcome, status="stopped", message="the time limit was reached")
        bound = self.sense * min(self.floor, self.best_goal) if self.floor_is_proved else None
        note = "Prices are those with each period's choice between pumping and generating held."
        if not self._is_closed():
            note = f"The search for pumping modes ended without proving these the best. {note}"
        return Solved(outcome, self.best.schedule, self.floor_is_proved and self._is_closed(), bound, note)

    def _ask_the_master(self) -> None:
        master = ModeMaster(self.model)
        tried: list[Modes] = []
        master.learn()
        for number in range(1, _MAX_ROUNDS + 1):
            # Half of the time that is left, so that the modes can still be tried.
            seconds, nodes = (
                self.settings.seconds_left and self.settings.seconds_left / 2,
                {"mip_max_nodes": _MAX_NODES},
            )
            proposal = solve_model(master.model, "highs", time_limit=seconds, gap=self.gap / 2, options=nodes)
            if proposal.status == "infeasible" and master.has_exact_constraints and not tried:
                raise InfeasibleError(proved(self._cause()))
            if not proposal.has_point:
                return
            if proposal.bound is not None and (master.is_outer or not self.floor_is_proved):
                self.floor = max(self.floor, proposal.bound) if self.floor_is_proved else proposal.bound
                self.floor_is_proved = master.is_outer
            modes = master.modes()
            if modes in tried or self.settings.is_out_of_time or (self._is_closed() and self.floor_is_proved):
                return
            tried.append(modes)
            master.cut()
            if not self._try(modes) and not master.is_outer:
                master.forbid(modes)
            master.learn()
            if self.settings.progress:
                self.settings.progress(f"pumping modes, round {number}: best {self.sense * self.best_goal:.10g}")
            if self._is_closed() or (proposal.status == "stopped" and self.best and number > 1 and not seconds):
                return

    def _try(self, modes: Modes) -> bool:
        """Solve the true model with these modes, and keep the answer if it is the best so far."""
        model, held = self.model, []
        for index, mode in modes.items():
            idle = (model.generate_mw if mode else model.pump_mw)[index]
            if not model.pumping[index].fixed:
                held += [(model.pumping[index], mode), *([] if idle.fixed else [(idle, 0.0)])]
        for variable, value in held:
            variable.fix(value)
        try:
            outcome, schedule = solve_continuous(model, self.case, self.settings.replace(explain=False))
        except NoAnswerError:
            return False
        finally:
            for variable, _ in held:
                variable.unfix()
        goal = self.sense * (outcome.objective or 0.0)
        if outcome.status == "optimal" and goal < self.best_goal:
            self.best, self.best_goal, self.best_point = Solved(outcome, schedule, False), goal, self._point()
        return outcome.status == "optimal"

    def _cause(self) -> str:
        plant, period = self.culprit
        return f"{plant} would have to pump and generate at once, as in period {period}, to burn a surplus"

    def _is_closed(self) -> bool:
        return self.best is not None and self.best_goal - self.floor <= max(self.gap, 1e-9) * max(abs(self.floor), 1)

    def _point(self) -> list[float | None]:
        return [variable.value for variable in self.variables]

    def _load(self, point: list[float | None]) -> None:
        for variable, value in zip(self.variables, point, strict=True):
            variable.set_value(value, skip_validation=True)
