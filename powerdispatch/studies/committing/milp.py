"""Solves the MILP of a commitment. On a large fleet, a dive finds a good schedule much sooner than HiGHS does."""

import time
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.models.blocks.implied import capacity_rows
from powerdispatch.models.decisions import extra_rows, held, integers_relaxed
from powerdispatch.solvers import Outcome
from powerdispatch.studies.shared.solving import attempt
from powerdispatch.studies.study import Model, Settings

_LEAST_FOR_A_DIVE = 1500  # units times periods
_DIVE_STEPS = 30
_NEARLY_ON = 0.7
_APART = 8  # periods between roundings that hardly affect each other
_WHOLE = 1e-6
# These two take long on the root of a commitment, and find nothing of use. Not every HiGHS has them.
_OFF = ("mip_find_analytic_centre", "mip_heuristic_run_feasibility_jump")
# On hundreds of units, presolve's Fourier-Motzkin rule runs for minutes, past any time limit, and gains nothing.
_OPTIONS = {"mip_abs_gap": 0.0, "presolve_rule_off": 1 << 22}
_LEAST_NEARBY_GAP = 2e-4


def solve_milp(model: Model, case: Case, integers: list[Any], settings: Settings, has_start: bool) -> Outcome:
    """`settings.gap` is the MILP's own."""
    if settings.solver not in (None, "highs"):
        return attempt(model, settings, "highs", has_start)
    off = {name: False for name in _OFF if highspy.Highs().getOptionType(name)[0] == highspy.HighsStatus.kOk}
    settings = settings.replace(options={**_OPTIONS, **off, **settings.options})
    with extra_rows(model, "capacity", capacity_rows(model, case)):
        if has_start or len(model.on) < _LEAST_FOR_A_DIVE or not _minimises(model):
            return attempt(model, settings, "highs", has_start)
        return _Dive(model, integers, settings).solve()


def _minimises(model: Model) -> bool:
    return all(goal.is_minimizing() for goal in model.component_data_objects(pyo.Objective, active=True))


class _Dive:
    """Rounds the LP relaxation up a little at a time, then searches among the statuses that moved on the way.

    If that schedule is within the gap of the relaxation, it is proved. If not, it starts the full search.
    """

    def __init__(self, model: Model, integers: list[Any], settings: Settings) -> None:
        self._model, self._integers, self._settings = model, integers, settings
        self._on = np.empty(len(model.on), dtype=object)
        self._on[:] = list(model.on.values())
        self._seconds: Counter[str] = Counter()
        self._last_word = time.monotonic()

    def solve(self) -> Outcome:
        return replace(self._solve(), seconds=self._seconds)

    def _solve(self) -> Outcome:
        with integers_relaxed(self._integers):
            relaxed = self._run()
            if relaxed.status != "optimal" or relaxed.objective is None:
                return Outcome(relaxed.status, message=relaxed.message)
            first = self._statuses()
            moved = self._round_up(first, relaxed.objective)
        bound, gap = relaxed.objective, self._settings.gap or 0.0
        target = bound / (1 - gap) if bound > 0 else bound / (1 + gap)
        with self._fixed(~moved, first.round()):
            near = self._run(True, max(gap / 4, _LEAST_NEARBY_GAP), objective_target=target, mip_max_nodes=200)
        if near.has_point and near.objective is not None and near.objective <= target:
            return replace(near, status="optimal", bound=bound)
        if self._is_late():
            return replace(near, status="stopped", bound=bound, message="the time limit was reached")
        full = self._run(near.has_point, gap)
        if full.status == "stopped" and not full.has_point:
            full = replace(near, status="stopped", bound=None, message=full.message)
        return replace(full, bound=bound if full.bound is None else max(bound, full.bound))

    def _round_up(self, first: Array, bound: float) -> Array:
        """Which statuses were fractional, or changed, at any step."""
        now, moved = first, _is_fractional(first)
        with ExitStack() as roundings:
            for _ in range(_DIVE_STEPS):
                if not _is_fractional(now).any() or self._is_late(share=0.5):
                    break
                roundings.enter_context(self._fixed(_next_to_round(now), np.ones(now.shape)))
                if self._run().status != "optimal":
                    break
                now = self._statuses()
                moved |= np.abs(now - first) > _WHOLE
                self._say(f"bound {bound:.8g}, {_is_fractional(now).sum()} statuses left to round")
        return moved

    def _run(self, warm_start: bool = False, gap: float | None = None, **options: Any) -> Outcome:
        settings = self._settings.replace(gap=gap, options={**self._settings.options, **options})
        if options:
            settings = settings.replace(progress=None)  # the bound of a part of the search would mislead
        outcome = attempt(self._model, settings, "highs", warm_start)
        self._seconds.update(outcome.seconds)
        return outcome

    def _statuses(self) -> Array:
        return np.array([x.value for x in self._on]).reshape(-1, len(self._model.periods))

    def _fixed(self, chosen: Array, values: Array) -> Any:
        variables = self._on[chosen.ravel()]
        for x, value in zip(variables, values[chosen].tolist(), strict=True):
            x.set_value(value, skip_validation=True)
        return held(variables)

    def _is_late(self, share: float = 0.0) -> bool:
        """Whether no more than this share of the time limit is left."""
        left, limit = self._settings.seconds_left, self._settings.time_limit
        return left is not None and limit is not None and left <= share * limit + 0.01

    def _say(self, news: str) -> None:
        if self._settings.progress and time.monotonic() > self._last_word + 5:
            self._last_word = time.monotonic()
            self._settings.progress(news)


def _is_fractional(statuses: Array) -> Array:
    return np.abs(statuses - statuses.round()) > _WHOLE


def _next_to_round(statuses: Array) -> Array:
    """Those that are nearly on, and the highest in each stretch of periods that has none of them near."""
    fractions = np.where(_is_fractional(statuses), statuses, 0.0)
    chosen = (fractions > 0) & (fractions >= min(fractions.max() - _WHOLE, _NEARLY_ON))
    for start in range(0, statuses.shape[1], _APART):
        stretch = fractions[:, start : start + _APART]
        if not chosen[:, max(start - _APART // 2, 0) : start + 3 * _APART // 2].any():
            chosen[:, start : start + _APART] = (stretch > 0) & (stretch >= stretch.max() - _WHOLE)
    return chosen
