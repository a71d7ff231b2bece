"""Closes in on a global optimum from both sides: HiGHS on a relaxation from below, IPOPT on its answer from above."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from powerdispatch.core.derived.pieces import Piece
from powerdispatch.models.non_convex.polish import Polish
from powerdispatch.models.non_convex.relaxation import Relaxation, refine
from powerdispatch.models.non_convex.separable import Part, Point
from powerdispatch.solvers import solve_model
from powerdispatch.studies.study import Settings

_FIRST_GAP = 1e-2
# However short the time limit, finding one schedule may take this long.
_GRACE_SECONDS = 5.0
_REPORT_SECONDS = 4.0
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

    def tighten(self, allowed: float, seconds: float | None, settings: Settings, report: Callable[[], None]) -> None:
        """One round, towards a difference of `allowed` between the two sides."""
        if not all(unit.envelope.segments for unit in self.part.units):
            self.lower = math.inf
            return
        relaxation, scale = Relaxation(self.part, self.point), self.part.scale
        # An early relaxation is too coarse to be worth solving exactly, and the first aim is a schedule of any kind.
        precision = max(allowed / 2, (self.upper - self.lower) / 50)
        effort = {"mip_rel_gap": 0.0, "mip_abs_gap": precision / scale}
        if math.isinf(precision):
            effort = {"mip_rel_gap": _FIRST_GAP, "mip_max_nodes": 10 ** min(self.rounds, 9)}
        outcome = solve_model(
            relaxation.model,
            "highs",
            time_limit=seconds,
            options={"mip_feasibility_tolerance": 1e-8, **effort, **settings.options},
            warm_start=self.point is not None,
            progress=lambda _: report(),
        )
        self.rounds += 1
        if outcome.status == "infeasible" and self.point is None:
            self.lower = math.inf
            return
        bound = outcome.objective if outcome.bound is None and outcome.status == "optimal" else outcome.bound
        before, self.lower = self.lower, max(self.lower, -math.inf if bound is None else scale * bound)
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
        if outcome.status != "optimal":
            return None
        point = polish.point()
        if (value := self.part.objective.value(point)) < self.upper:
            self.upper, self.point, self.duals = value, point, polish.duals(outcome.duals)
        return point


def close_in(parts: Sequence[Part], gap: float, settings: Settings) -> tuple[list[Bracket], list[dict[str, Any]]]:
    """Until the gap is closed, time is up, or nothing more can be learnt. Also returns a row for each round."""
    brackets = [Bracket(part) for part in parts]
    rounds: list[dict[str, Any]] = []
    with_grace = settings.replace(time_limit=settings.time_limit and settings.time_limit + _GRACE_SECONDS)
    lower, upper, report = -math.inf, math.inf, _reporter(brackets, settings)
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
            # A round that may fail to give a first schedule leaves time for another.
            share = (len(waiting) - done) * (1 if bracket.point else 2)
            bracket.tighten(allowed, clock.seconds_left and clock.seconds_left / share, settings, report)
            report()
            if bracket.is_infeasible:
                return brackets, rounds
        lower, upper = sum(b.lower for b in brackets), sum(b.upper for b in brackets)
        rounds.append({"iteration": len(rounds) + 1, "best": upper, "bound": min(lower, upper)})
    return brackets, rounds


def _reporter(brackets: list[Bracket], settings: Settings) -> Callable[[], None]:
    last = time.monotonic()

    def report() -> None:
        nonlocal last
        if settings.progress and time.monotonic() - last >= _REPORT_SECONDS:
            last, lower, upper = time.monotonic(), sum(b.lower for b in brackets), sum(b.upper for b in brackets)
            standing = f"best {upper:.8g}, bound {lower:.8g}" if upper < math.inf else "no schedule yet"
            settings.progress(f"{last - settings.started:.0f} s: {standing}")

    return report


def is_late(settings: Settings) -> bool:
    return settings.seconds_left is not None and settings.seconds_left <= 0.01
