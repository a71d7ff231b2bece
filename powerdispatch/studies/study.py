"""What a study and a classical method must say about themselves."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from powerdispatch.checks.compare import COST_TOLERANCE, schedule_differences
from powerdispatch.core.case import Case
from powerdispatch.core.result import Audit, Comparison, Result

Model = Any  # a Pyomo ConcreteModel
_LEAST_SECONDS = 1e-3


@dataclass(frozen=True)
class Settings:
    """How to solve, as opposed to what."""

    solver: str | None = None
    time_limit: float | None = None
    gap: float | None = None
    bound: bool = False
    q_limits: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)  # the solver's, or the classical method's
    extend: Callable[[Model, Case], None] | None = None
    progress: Callable[[str], None] | None = None
    explain: bool = True  # whether an infeasible case is worth a second solve, to say why
    started: float = field(default_factory=time.monotonic)

    @property
    def seconds_left(self) -> float | None:
        if self.time_limit is None:
            return None
        return max(self.started + self.time_limit - time.monotonic(), _LEAST_SECONDS)

    @property
    def is_out_of_time(self) -> bool:
        return (left := self.seconds_left) is not None and left <= _LEAST_SECONDS

    def replace(self, **changes: Any) -> "Settings":
        return replace(self, **changes)


@dataclass(frozen=True)
class Method:
    """A classical method. It is only run on cases whose keys are all in `handles` or in `keys.BASIC`."""

    run: Callable[[Case, Settings], Result]  # raises NotApplicableError for what keys alone cannot tell
    handles: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)  # names and defaults; `settings.options` holds them all
    exact: bool = True  # held to the model's outputs and prices, as well as its cost
    cost_tolerance: float | None = COST_TOLERANCE  # None for an approximate method


@dataclass(frozen=True)
class Study:
    """Functions raise NoAnswerError or InfeasibleError where there is no schedule; the caller audits the rest."""

    name: str
    reads: tuple[str, ...]  # patterns of the case keys that it honours, besides `keys.BASIC`; others are refused
    prepare: Callable[[Case], Case]  # checks and completes the case; preparing twice changes nothing
    build: Callable[[Case], Model]
    solve: Callable[[Model, Case, Settings], Result]
    audit: Callable[[Case, Result], Audit]
    screen: Callable[[Case], None] = lambda case: None  # quick proofs of infeasibility
    methods: Mapping[str, Method] = field(default_factory=dict)
    leaves_aside: tuple[str, ...] = ()  # keys that have no meaning here, and draw a warning
    differences: Callable[[Case, Result, Result], Iterable[str]] = schedule_differences  # for exact methods
    # In place of the comparison of costs, unless it gives None: a simulated cost, say, is only a sample's mean.
    compare: Callable[[Case, Result, Result], Comparison | None] = lambda case, model, other: None
    # For a study of many models, in place of `build` and `solve`. It passes each model to `settings.extend`.
    solve_case: Callable[[Case, Settings], Result] | None = None
