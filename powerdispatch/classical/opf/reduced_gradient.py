"""Dommel and Tinney's reduced gradient (Germond and Püttgen, sections 5.4 to 5.6)."""

from dataclasses import replace
from typing import Any

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.opf.equations import Equations
from powerdispatch.classical.opf.limits import Limits, Penalties
from powerdispatch.classical.opf.objective import Objective
from powerdispatch.classical.opf.point import Point, Problem
from powerdispatch.classical.opf.steps import STEPS, QuasiNewton, Rule, Step
from powerdispatch.classical.opf.threads import one_thread
from powerdispatch.classical.opf.variables import Variables
from powerdispatch.core.case import Case
from powerdispatch.core.derived.costs import unit_costs
from powerdispatch.core.errors import CaseError, InfeasibleError, NoAnswerError, NotApplicableError
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.core.validation.faults import nearest

TOLERANCE, MAX_ITERATIONS = 1e-11, 2000
_FEASIBLE_PU = 1e-7
_HEAVIEST = 1e8
_ROUNDING = 1e-12


def reduced_gradient(
    case: Case, step: str = "quasi-newton", tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
) -> Schedule:
    """The optimal power flow of each period in turn. Ramps and an emissions cap are for the caller to refuse."""
    if step not in STEPS:
        raise CaseError(f"reduced-gradient has no step {step}; {nearest(step, list(STEPS))}")
    solutions, prices, rows = [], [], []
    for period in range(case.periods):
        point = _first_point(Variables(case, period))
        with one_thread():
            point, lambdas, own_rows = _descend(point, STEPS[step](point), tolerance, max_iterations)
        solutions.append(point.z)
        prices.append(lambdas * point.problem.objective.scale / case.grid.base_mva)
        rows += [{"period": period + 1, **row} for row in own_rows]
    schedule = point.problem.variables.schedule(np.array(solutions), *np.split(np.array(prices), 2, axis=1))
    return replace(schedule, iterations=rows)


def _first_point(variables: Variables) -> Point:
    """Step 1: choose the controls, and solve the power flow."""
    equations = Equations(variables)
    for from_setpoints in (True, False):
        if (z := equations.settle(variables.first_guess(from_setpoints))) is not None:
            objective = Objective(equations, z)
            return Point(Problem(variables, equations, objective, Limits(equations, objective)), z)
    raise NotApplicableError("reduced-gradient starts from a power flow, and finds none near the units' set-points")


def _descend(
    point: Point, rule: Rule, tolerance: float, max_iterations: int
) -> tuple[Point, Array, list[dict[str, Any]]]:
    is_soft, penalties = point.problem.limits.is_soft, point.problem.limits.first_penalties
    rows, last_miss = [], np.inf
    for iteration in range(max_iterations + 1):
        check_clock()
        # Steps 2 and 3: lambda from the transposed Jacobian, and from it the gradient and a step.
        step = rule.plan(point, penalties)
        misses = np.abs(penalties.prices(point.limits) - penalties.multiplier) / penalties.weight * ~is_soft
        miss = float(misses.max(initial=0))
        rows.append({"iteration": iteration, **_progress(point, step, miss)})
        if step.left <= tolerance and miss <= _FEASIBLE_PU:
            return point, point.multipliers(step.prices)[0], rows
        # Step 4: move the controls, by trial and error, while that gains more than new multipliers would.
        if step.left > 0.01 * (penalties.weight @ misses**2) and (moved := _search(point, step, rule, penalties)):
            rule.learn(point, moved, step, penalties)
            point = moved
            continue
        # Step 5: the limits' prices become their multipliers. Those still far from being met get more weight.
        is_slow = misses > max(last_miss / 10, _FEASIBLE_PU)
        if (penalties.weight[is_slow] >= _HEAVIEST).any():
            raise InfeasibleError(
                f"reduced-gradient found no feasible point, which does not prove that there is none: "
                f"its penalties leave a limit missed by {miss:.3g} per unit."
            )
        weight = np.where(is_slow, 10, 1) * penalties.weight
        penalties, last_miss = penalties.replace(multiplier=step.prices * ~is_soft, weight=weight), miss
    raise NoAnswerError(
        f"reduced-gradient did not converge in {max_iterations} iterations; "
        f"the gradient is {rows[-1]['gradient']:.3g} and the limits are missed by {miss:.3g} per unit."
    )


def _search(point: Point, step: Step, rule: Rule, penalties: Penalties) -> Point | None:
    """Shorten the step until the penalised cost falls. Its path bends as the limits were seen to bend."""
    merit = point.merit(penalties)
    noise = _ROUNDING * (1 + abs(merit))
    length, bend = 1.0, None
    while length > 1e-9:
        trial = point.moved(length * step.move + (0 if bend is None else length**2 * bend))
        if trial and trial.merit(penalties) <= merit - 1e-4 * length * step.saving + noise:
            return trial
        if trial and bend is None and isinstance(rule, QuasiNewton):
            curved = (trial.limits - point.limits - length * point.limit_sensitivity @ step.move) / length**2
            bend = rule.plan(point, penalties, point.limits + curved).move - step.move
        else:
            length /= 2
    return None


def _progress(point: Point, step: Step, miss: float) -> dict[str, float]:
    variables, equations = point.problem.variables, point.problem.equations
    case, base = variables.case, variables.case.grid.base_mva
    p_mw = np.tile(base * point.z[variables.p], (case.periods, 1))
    projected = np.clip(-point.gradient(step.prices), *point.room)
    return {
        "cost": float(unit_costs(case, p_mw)[variables.period].sum()),
        "losses_mw": base * float(point.power[np.r_[equations.branch_ends, equations.converters]].real.sum()),
        "gradient": float(np.abs(projected).max(initial=0)),
        "violation_pu": miss,
    }
