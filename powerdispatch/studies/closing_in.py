"""Closes in on a global optimum from both sides: HiGHS on a relaxation from below, IPOPT on its answer from above."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from powerdispatch.core.pieces import Piece
from powerdispatch.models.non_convex.polish import Polish
from powerdispatch.models.non_convex.relaxation import Relaxation, refine
from powerdispatch.models.non_convex.separable import Part, Point
from powerdispatch.solvers import solve_model
from powerdispatch.studies.study import Settings

_FIRST_GAP = 1e-2
# However short the time limit, finding one schedule may take this long.
_GRACE_SECONDS = 5.0
_HIGHS = {"mip_feasibility_tolerance": 1e-8, "mip_abs_gap": 0.0}
# An arch is concave, so IPOPT must stay near its start or it slides to the other end.
_IPOPT = {"mu_init": 1e-6, "bound_push": 1e-7, "bound_frac": 1e-7}


@dataclass
class Bracket:
    """What is known of one part: its optimum lies between `lower` and `upper`, which is the value of `point`."""

    part: Part
    lower: float = -math.inf
    upper: float = math.inf
    point: Point | None = None
    duals: dict[Any, float] = field(default_factory=dict)
    rounds: int = 0
    is_stuck: bool = False

    @property
    def is_infeasible(self) -> bool:
        return self.lower == math.inf

    def tighten(self, allowed: float, seconds: float | None, settings: Settings) -> None:
        """One round, towards a difference of `allowed` between the two sides."""
        if not all(unit.envelope.segments for unit in self.part.units):
            self.lower = math.inf
            return
        relaxation = Relaxation(self.part, self.point)
        # An early relaxation is too coarse to be worth solving exactly.
        precision = 0.0 if self.point is None else max(allowed / 2, (self.upper - self.lower) / 50)
        outcome = solve_model(
            relaxation.model,
            "highs",
            time_limit=seconds,
            gap=_FIRST_GAP if self.point is None or math.isinf(precision) else 0.0,
            options={**_HIGHS, "mip_abs_gap": precision if precision < math.inf else 0.0, **settings.options},
            warm_start=self.point is not None,
            progress=settings.progress and (lambda line: settings.progress(f"round {self.rounds + 1}, {line}")),  # type: ignore[misc]
        )
        self.rounds += 1
        if outcome.status == "infeasible" and self.point is None:
            self.lower = math.inf
            return
        bound = outcome.objective if outcome.bound is None and outcome.status == "optimal" else outcome.bound
        before, self.lower = self.lower, max(self.lower, -math.inf if bound is None else bound)
        if not outcome.has_point:
            self.is_stuck = outcome.status != "stopped"
            return
        relaxed = relaxation.point()
        polished = self.polish(relaxed, relaxation.pieces())
        changed = refine(self.part, relaxed, allowed / 4)
        changed |= polished is not None and refine(self.part, polished, allowed / 4, may_cut=False)
        was_exact = self.rounds > 1 and (precision <= allowed / 2 or self.lower <= before)
        self.is_stuck = not changed and was_exact and outcome.status == "optimal"

    def polish(self, start: Point, pieces: Sequence[Piece]) -> Point | None:
        """The nearest local optimum, which is kept if it is the best so far."""
        polish = Polish(self.part, start, pieces)
        outcome = solve_model(polish.model, "ipopt", options=_IPOPT)
        if outcome.status != "optimal" or outcome.objective is None:
            return None
        point = polish.point()
        if outcome.objective < self.upper:
            self.upper, self.point, self.duals = outcome.objective, point, polish.duals(outcome.duals)
        return point


def close_in(parts: Sequence[Part], gap: float, settings: Settings) -> tuple[list[Bracket], list[dict[str, Any]]]:
    """Until the gap is closed, time is up, or nothing more can be learnt. Also returns a row for each round."""
    brackets = [Bracket(part) for part in parts]
    rounds: list[dict[str, Any]] = []
    with_grace = settings.replace(time_limit=settings.time_limit and settings.time_limit + _GRACE_SECONDS)
    lower, upper = -math.inf, math.inf
    while not upper - lower <= gap * abs(upper) < math.inf:
        size = sum(b.upper if b.point else b.lower if b.lower > -math.inf else 0.0 for b in brackets)
        allowed = max(gap * abs(size) / len(brackets), 1e-9)
        waiting = [b for b in brackets if not b.is_stuck and b.upper - b.lower > allowed]
        waiting = [b for b in waiting if not is_late(settings if b.point else with_grace)]
        if not waiting:
            break
        for done, bracket in enumerate(waiting):
            clock = settings if bracket.point else with_grace
            if is_late(clock):
                continue
            bracket.tighten(allowed, clock.seconds_left and clock.seconds_left / (len(waiting) - done), settings)
            if bracket.is_infeasible:
                return brackets, rounds
        lower, upper = sum(b.lower for b in brackets), sum(b.upper for b in brackets)
        rounds.append({"iteration": len(rounds) + 1, "best": upper, "bound": min(lower, upper)})
    return brackets, rounds


def is_late(settings: Settings) -> bool:
    return settings.seconds_left is not None and settings.seconds_left <= 0.01
