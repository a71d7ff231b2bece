"""The search for the values of water at which each plant uses its volume."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.hydrothermal.fixed_head import TOLERANCE, FixedHead
from powerdispatch.core.part import Array

_MAX_STEPS, _MAX_TRIALS = 60, 40


@dataclass(frozen=True)
class Response:
    """How the system runs at some gammas, with every period in balance."""

    gamma: Array
    p_mw: Array
    price: Array
    excess: Array  # water used, less the volume
    slope: Array  # of `excess` with gamma, by plant and plant: the paper's matrix Q


def search_gamma(problem: FixedHead, respond: Callable[[Array], Response], start: Array) -> Iterator[Response]:
    """Yields each step. A plant that uses too much water gets a higher gamma, by Newton's rule inside a bracket."""
    low, high = problem.gamma_range(start)
    check_clock()
    now = respond(start)
    yield now
    for _ in range(_MAX_STEPS):
        held = ((now.gamma <= low) & (now.excess < 0)) | ((now.gamma >= high) & (now.excess > 0))
        if np.all(held | (np.abs(now.excess) <= 0.1 * TOLERANCE * problem.usual_volume)):
            return
        step = _newton_step(problem, now, held, low, high)
        before, now = now, _along(step, now, respond, low, high)
        if np.array_equal(now.gamma, before.gamma):
            return
        yield now


def _newton_step(problem: FixedHead, now: Response, held: Array, low: Array, high: Array) -> Array:
    # A plant at its limits in every period does not respond to gamma. The small diagonal still gives it a direction.
    floor = 1e-9 * problem.usual_volume / np.maximum(problem.usual_gamma, np.abs(now.gamma))
    stiffness = np.diag(floor + 1e-12 * np.abs(now.slope.diagonal())) - now.slope
    while True:
        step = np.zeros(len(held))
        step[~held] = np.linalg.solve(stiffness[np.ix_(~held, ~held)], now.excess[~held])
        blocked = ((now.gamma <= low) & (step < 0)) | ((now.gamma >= high) & (step > 0))
        if not blocked.any():
            return step
        held = held | blocked


def _along(step: Array, start: Response, respond: Callable[[Array], Response], low: Array, high: Array) -> Response:
    """Go along the step until the excess, weighted by the step, is nearly gone; it only falls on the way."""
    first = float(step @ start.excess)
    if not first > 0:
        return start
    edge = np.where(step > 0, high, low)
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.where(step != 0, (edge - start.gamma) / step, np.inf)
    too_short, too_long, length, best = 0.0, np.inf, min(1.0, room.min()), start
    for _ in range(_MAX_TRIALS):
        check_clock()
        trial = respond(np.where(length >= room, edge, start.gamma + length * step))
        left, fall = float(step @ trial.excess), -float(step @ trial.slope @ step)
        if abs(left) <= 0.1 * first or (left > 0 and length >= room.min()):
            return trial
        too_short, too_long, best = (length, too_long, trial) if left > 0 else (too_short, length, best)
        newton = length + left / fall if fall > 0 else np.nan
        if np.isinf(too_long):
            length = min(np.fmin(newton, 10 * length), room.min())
        else:
            margin = 0.01 * (too_long - too_short)
            length = newton if too_short + margin < newton < too_long - margin else (too_short + too_long) / 2
    return best
