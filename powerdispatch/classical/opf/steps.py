"""Two ways to choose a step of the controls from the reduced gradient."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from powerdispatch.classical.opf.limits import Penalties
from powerdispatch.classical.opf.point import Point
from powerdispatch.core.part import Array

# The weight of a control's own bounds while a step is planned; what it lets through is then projected away.
_WALL = 1e12
_LEAST_CURVATURE = 1e-3


@dataclass(frozen=True)
class Step:
    move: Array
    prices: Array  # of the limits, as expected after the step
    saving: float  # that the step is expected to bring
    left: float  # an estimate of all that remains to be saved


class SteepestDescent:
    """The paper's step, -alpha times the gradient. Each alpha is first tried as the last step suggests."""

    def __init__(self, point: Point) -> None:
        self._alpha = 0.01

    def plan(self, point: Point, penalties: Penalties, limits: Array | None = None) -> Step:
        prices = penalties.prices(point.limits)
        gradient = point.gradient(prices)
        move, projected = np.clip(-self._alpha * gradient, *point.room), np.clip(-gradient, *point.room)
        return Step(move, prices, -float(gradient @ move), float(projected @ projected))

    def learn(self, before: Point, after: Point, step: Step, penalties: Penalties) -> None:
        moved = (after.z - before.z)[before.problem.variables.controls]
        curvature = moved @ (after.gradient(penalties.prices(after.limits)) - before.gradient(step.prices))
        self._alpha = min(moved @ moved / curvature if curvature > 0 else 2 * self._alpha, 1e3)


class QuasiNewton:
    """BFGS learns the curvature of the cost and of the network. That of the penalties is known, and used as it is."""

    def __init__(self, point: Point) -> None:
        # The first estimate: the costs' own curvature, and that of the losses r |S|^2.
        equations, dz_du = point.problem.equations, point.sensitivity
        curvatures = np.maximum(point.problem.objective.curvatures(point.z), 0)
        flows = point.power_slopes[equations.branch_ends] @ dz_du
        resistance = np.tile(np.abs(equations.variables.case.grid.branches.r_pu), 2)
        self._hessian = (dz_du.T * curvatures) @ dz_du + ((flows.conj().T * resistance) @ flows).real
        self._hessian += _LEAST_CURVATURE * np.eye(len(self._hessian))

    def plan(self, point: Point, penalties: Penalties, limits: Array | None = None) -> Step:
        """The best step within the bounds, if the limits were linear. `limits` replaces their present values."""
        c, slopes = point.limits if limits is None else limits, point.limit_sensitivity
        gradient, (down, up) = point.gradient(np.zeros(len(c))), point.room
        unit, walls = np.eye(len(up)), np.ones(2 * len(up))
        with_bounds = Penalties(
            np.r_[penalties.multiplier, 0 * walls],
            np.r_[penalties.weight, _WALL * walls],
            np.r_[penalties.cap, np.inf * walls],
        )
        beyond = np.maximum(np.r_[c, -up, down], -1e6)
        move = np.clip(_minimise(self._hessian, gradient, beyond, np.r_[slopes, unit, -unit], with_bounds), down, up)
        after = c + slopes @ move
        saving = penalties.total(c) - penalties.total(after) - (gradient + self._hessian @ move / 2) @ move
        return Step(move, penalties.prices(after), saving, saving)

    def learn(self, before: Point, after: Point, step: Step, penalties: Penalties) -> None:
        """The BFGS update, with Powell's damping to keep the estimate positive definite."""
        moved = (after.z - before.z)[before.problem.variables.controls]
        change, expected = after.gradient(step.prices) - before.gradient(step.prices), self._hessian @ moved
        found, assumed = moved @ change, moved @ expected
        if not assumed > 1e-20:
            return
        if found < 0.2 * assumed:
            change = expected + 0.8 * assumed / (assumed - found) * (change - expected)
        self._hessian += np.outer(change, change) / (moved @ change) - np.outer(expected, expected) / assumed


def _minimise(hessian: Array, gradient: Array, c: Array, slopes: Array, penalties: Penalties) -> Array:
    """Of g'd + d'Hd / 2 + the penalties of c + slopes d: Newton's method, one quadratic piece after another."""
    move, solved_for = np.zeros(len(gradient)), np.full(len(c), -1)
    for _ in range(20 + 5 * len(move)):
        now = c + slopes @ move
        pressure = penalties.multiplier + penalties.weight * now
        piece = (pressure >= 0).astype(int) + (pressure > penalties.cap)
        if np.array_equal(piece, solved_for):
            break
        active, smooth = slopes[piece == 1], gradient + hessian @ move
        curvature = hessian + (active.T * penalties.weight[piece == 1]) @ active
        curvature[np.diag_indices(len(move))] *= 1 + 1e-13
        direction = -np.linalg.solve(curvature, smooth + penalties.prices(now) @ slopes)
        along = float(smooth @ direction), float(direction @ hessian @ direction)
        length = _best_length(*along, now, slopes @ direction, penalties)
        move, solved_for = move + length * direction, piece
    return move


def _best_length(slope: float, curvature: float, c: Array, rate: Array, penalties: Penalties) -> float:
    """Where the derivative along a line, which rises and is piecewise linear, crosses zero; at most 1."""

    def derivative(length: float) -> float:
        return slope + curvature * length + float(penalties.prices(c + length * rate) @ rate)

    if derivative(1) <= 0 or derivative(0) >= 0:
        return 1.0
    with np.errstate(all="ignore"):
        corners = (np.array([0 * c, penalties.cap]) - penalties.multiplier - penalties.weight * c) / (
            penalties.weight * rate
        )
    corners = np.r_[0, np.sort(corners[(corners > 0) & (corners < 1)]), 1]
    past = bisect_left(corners.tolist(), 0.0, key=derivative)
    before, after = corners[past - 1], corners[past]
    low, high = derivative(before), derivative(after)
    return float(before - low * (after - before) / (high - low))


Rule = QuasiNewton | SteepestDescent
STEPS: dict[str, type[Rule]] = {"quasi-newton": QuasiNewton, "steepest": SteepestDescent}
