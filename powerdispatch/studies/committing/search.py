"""Alternates between the MILP, which chooses a commitment, and the true model, which dispatches it."""

import math
import re
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.errors import InfeasibleError, NoAnswerError
from powerdispatch.models.blocks.committed_curves import fill_bands_in_order
from powerdispatch.models.decisions import commitment_fixed, differs_from, extra_rows, free_integers, integers_relaxed
from powerdispatch.models.relaxations.elastic import ElasticModel
from powerdispatch.models.relaxations.linearised import Linearised
from powerdispatch.solvers import Outcome, solve_model
from powerdispatch.studies.committing.milp import solve_milp
from powerdispatch.studies.shared.diagnosis import explain_or_recover
from powerdispatch.studies.shared.solving import attempt, run_solver
from powerdispatch.studies.study import Model, Settings

DEFAULT_GAP = 1e-4
# Below this, the solvers' own tolerances decide.
_LEAST_GAP = 2e-8
# An early round is solved to this gap, and so by default is a MILP that is only a linearisation.
_ROUGH_GAP = 2e-3
_MOST_ROUNDS = 50
_LP_ROUNDS = 10
# HiGHS's active-set method gives the sharper prices, and is slow beyond this many outputs.
_LARGEST_QP = 1000


@dataclass
class Found:
    """Values are those of the objective, negated if it is maximised."""

    dispatch: Outcome | None = None  # of the best commitment, with its prices
    value: float = math.inf
    bound: float = -math.inf
    repairs: int = 0  # commitments that proved infeasible before the first that did not
    stopped: str = ""  # the limit that ended the search
    rounds: list[dict[str, Any]] = field(default_factory=list)
    seconds: Counter[str] = field(default_factory=Counter)

    @property
    def gap(self) -> float:
        if self.dispatch is None:
            return math.inf
        excess = self.value - self.bound
        return 0.0 if excess <= 1e-9 else excess / max(abs(self.value), 1e-9)


def _on_one_clock(settings: Settings) -> Settings:
    """Each solve stamps its progress from its own start, and the user should see time run on."""
    if (say := settings.progress) is None:
        return settings

    def progress(line: str) -> None:
        news = re.sub(r"^\d+ s: ", "", line)
        say(f"{time.monotonic() - settings.started:.0f} s: {news}")

    return settings.replace(progress=progress)


class Search:
    """Outer approximation. `run` leaves the best schedule in the model's variables."""

    def __init__(self, model: Model, case: Case, settings: Settings) -> None:
        self.model, self.case, self.settings = model, case, _on_one_clock(settings)
        self.wanted = max(DEFAULT_GAP if settings.gap is None else settings.gap, _LEAST_GAP)
        self.found = Found()
        self._variables = list(model.component_data_objects(pyo.Var))
        self._integers = free_integers(model)
        self._sense = next((int(goal.sense) for goal in model.component_data_objects(pyo.Objective, active=True)), 1)
        self._best_values: list[Any] = []
        self._tried: dict[tuple[int, ...], float | None] = {}  # the objective of each commitment; None if infeasible
        self._ruled_out: list[Any] = []
        self._round_gap = _ROUGH_GAP
        self._milp_value = -math.inf  # of the latest commitment, on the linear model
        self._least_useful_gap = 0.0

    def run(self) -> Found:
        self.linear = Linearised(self.model, self.case)
        try:
            if not self.linear.is_relaxation:
                self._find_a_point_to_linearise_at()
            elif self.case.hydro and not self.linear.is_quadratic_program:
                self._add_tangents_without_branching()
            while self._round():
                if len(self.found.rounds) >= _MOST_ROUNDS:
                    self.found.stopped = f"the search reached its limit of {_MOST_ROUNDS} rounds"
                elif (left := self.settings.seconds_left) is not None and left < 0.01:
                    self.found.stopped = "the time limit was reached"
                if self.found.stopped:
                    break
        finally:
            self.linear.remove()
        if self.found.dispatch is None:
            raise NoAnswerError(f"Stopped before a feasible schedule was found: {self.found.stopped}.")
        self._restore_best()
        return self.found

    def _find_a_point_to_linearise_at(self) -> None:
        with integers_relaxed(self._integers):
            run_solver(self.model, self.settings.replace(solver="ipopt", options={}, gap=None))
        self.linear.refine()

    def _add_tangents_without_branching(self) -> None:
        """The first tangents of hydro plants, which may have no limits, are poor. LPs improve them cheaply."""
        before = math.inf
        for _ in range(_LP_ROUNDS):
            with self.linear.in_force(), integers_relaxed(self._integers):
                outcome = attempt(self.model, self.settings.replace(solver=None, options={}, gap=None), "highs")
            self.found.seconds.update(outcome.seconds)
            if outcome.status != "optimal" or math.isclose(outcome.objective or 0.0, before, rel_tol=DEFAULT_GAP):
                return
            before = outcome.objective or 0.0
            self.linear.add_tangents()

    def _round(self) -> bool:
        """Whether to go on."""
        if not self._choose_commitment():
            return False
        choice = tuple(round(x.value or 0) for x in self._integers)
        is_new, best_before = choice not in self._tried, self.found.value
        self.linear.add_tangents()
        if self._tried.get(choice) is None:
            self._tried[choice] = self._dispatch()
        self._record_round(self._tried[choice])
        if self.found.gap <= self.wanted:
            self.found.stopped = ""
        if self.found.gap <= self.wanted or self.found.stopped:
            return False
        if self._tried[choice] is not None and self._tighten(is_new):
            self.linear.refine()
            return True
        if self._tried[choice] is not None and not self.linear.is_relaxation:
            self.linear.refine()
            return self.found.value < best_before - self.wanted * abs(self.found.value)
        return self._prepare_next_round(choice, is_new)

    @property
    def _final_gap(self) -> float:
        """For the MILP. Half of what is wanted is left for the error of the tangents."""
        if self.settings.gap is None and not self.linear.is_relaxation:
            return _ROUGH_GAP
        return self.wanted if self.linear.is_exact else max(self.wanted / 2, self._least_useful_gap)

    def _tighten(self, is_new: bool) -> bool:
        """Solving the MILP closely is wasted while its tangents are poor. False if it was solved closely already."""
        if not is_new and self.linear.is_relaxation:
            # The tangents are exact for this commitment, so what is left comes from the chords, and will stay.
            lasting = (self.found.value - self._milp_value) / max(abs(self.found.value), 1e-9)
            self._least_useful_gap = min(lasting / 2, _ROUGH_GAP) if lasting > self.wanted else 0.0
        if self.linear.is_exact or self._round_gap <= self._final_gap:
            return False
        is_near = self.found.gap < 2 * self._round_gap or not self.linear.is_relaxation
        if is_near or not is_new:
            self._round_gap = self._final_gap
        return True

    def _prepare_next_round(self, choice: tuple[int, ...], is_new: bool) -> bool:
        """A commitment that comes up twice shows that more tangents will not help."""
        if not is_new and self._tried[choice] is not None:
            self._restore_best()
            if not self.linear.give_up_relaxing():
                return False
        elif not is_new and not self.linear.give_up_relaxing():
            binaries = [(x, value) for x, value in zip(self._integers, choice, strict=True) if x.is_binary()]
            if not binaries:
                raise InfeasibleError("No feasible dispatch was found, which does not prove that there is none.")
            self._ruled_out.append(differs_from(*map(list, zip(*binaries, strict=True))))
        self.linear.refine()
        return True

    def _choose_commitment(self) -> bool:
        """Solve the MILP. False if it has no answer, and an earlier schedule stands."""
        found, has_start = self.found, self.found.dispatch is not None
        if has_start:
            self._restore_best()
            self.linear.settle()
        is_valid = self.linear.is_relaxation and not self._ruled_out
        settings = self.settings.replace(gap=max(self._final_gap, 0.0 if self.linear.is_exact else self._round_gap))
        with self.linear.in_force(), extra_rows(self.model, "ruled_out", self._ruled_out):
            outcome = solve_milp(self.model, self.case, self._integers, settings, has_start)
            found.seconds.update(outcome.seconds)
            if not outcome.has_point and not has_start:
                if outcome.status == "infeasible" and not is_valid:
                    outcome = replace(outcome, status="locally_infeasible")
                outcome = explain_or_recover(self.model, outcome, settings, lambda: outcome)
        bound = outcome.bound if self._integers or outcome.status != "optimal" else outcome.objective
        if is_valid and bound is not None:
            found.bound = max(found.bound, self._sense * bound)
        if outcome.objective is not None:
            self._milp_value = self._sense * outcome.objective
        if outcome.status == "stopped":
            found.stopped = outcome.message.rstrip(".")
        return outcome.has_point

    def _dispatch(self) -> float | None:
        """The true objective of the commitment. If it is infeasible: None, and a move to the nearest point."""
        found, model = self.found, self.model
        is_small_qp = self.linear.is_quadratic_program and len(model.p_mw) <= _LARGEST_QP
        with commitment_fixed(model, self._integers):
            outcome = solve_model(model, "highs" if self.linear.is_exact or is_small_qp else "ipopt")
            found.seconds.update(outcome.seconds)
            if outcome.status != "optimal":
                found.repairs += found.dispatch is None
                elastic = ElasticModel(model)
                if solve_model(elastic.model, "highs" if elastic.is_linear else "ipopt").has_point:
                    elastic.copy_values_back()
                return None
        assert outcome.objective is not None
        if self._sense * outcome.objective < found.value:
            fill_bands_in_order(model)
            found.dispatch, found.value = outcome, self._sense * outcome.objective
            self._best_values = [x.value for x in self._variables]
        return outcome.objective

    def _record_round(self, objective: float | None) -> None:
        found, best = self.found, self._sense * self.found.value
        row = {"iteration": len(found.rounds) + 1, "objective": math.nan if objective is None else objective}
        found.rounds.append(row | {"best": best, "bound": self._sense * found.bound, "gap": found.gap})
        if self.settings.progress and not self.linear.is_exact and found.seconds.total() > 5:
            news = f"best {best:.8g}" if found.dispatch else "no feasible commitment yet"
            gap = f", gap {found.gap:.3%}" if math.isfinite(found.gap) else ""
            self.settings.progress(f"round {len(found.rounds)}: {news}{gap}")

    def _restore_best(self) -> None:
        for x, value in zip(self._variables, self._best_values, strict=True):
            x.set_value(value, skip_validation=True)
