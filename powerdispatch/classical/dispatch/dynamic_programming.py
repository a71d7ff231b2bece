"""Dynamic programming over output levels: the lossless dispatch for costs of any shape."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.core.case import Case
from powerdispatch.core.derived.pieces import allowed_ranges
from powerdispatch.core.errors import CaseError, InfeasibleError, NoAnswerError, NotApplicableError
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.core.supply import Supply
from powerdispatch.core.thermal import Thermal

_USUAL_STATES, _FEWEST_STATES, _MOST_STATES = 8000, 500, 200_000
_USUAL_WORK = 3e8  # the states squared, times the periods
_BALANCED_MW = 1e-8


@dataclass(frozen=True)
class Stage:
    """One unit in one period."""

    unit: Thermal | Supply
    ranges: list[tuple[float, float]]
    price: float = 0.0

    def cost(self, mw: Any) -> Any:
        return self.unit.cost_per_hour(mw) if isinstance(self.unit, Thermal) else self.price * mw

    def levels(self, step: float) -> Array:
        """Even steps, and the corners of the cost, which is where an optimum keeps most units."""
        least, most = self.ranges[0][0], self.ranges[-1][1]
        levels = np.concatenate([np.arange(least, most, step), np.ravel(self.ranges), self._corners(most)])
        return np.unique(levels[np.any([(low <= levels) & (levels <= high) for low, high in self.ranges], axis=0)])

    def _corners(self, most: float) -> list[float]:
        if not isinstance(unit := self.unit, Thermal):
            return []
        starts = [unit.min_mw, *(fuel.up_to_mw for fuel in unit.fuels)]
        corners = starts + [mw for mw, _ in unit.cost_curve.points]
        ripples = [fuel.valve_point for fuel in unit.fuels] or [unit.valve_point]
        for start, end, ripple in zip(starts, [*starts[1:], most], ripples, strict=False):
            if ripple:
                corners += np.arange(start, end, math.pi / ripple.rad_per_mw).tolist()
        return corners

    def nearest(self, mw: float) -> float:
        return min((min(max(mw, low), high) for low, high in self.ranges), key=lambda allowed: abs(allowed - mw))


def dispatch_by_levels(case: Case, step_mw: float) -> Schedule:
    """A step of zero is chosen to suit the size of the case."""
    if case.balance_kind != "copper-plate":
        what = "losses" if case.balance_kind == "kron" else f'balance = "{case.balance_kind}"'
        raise NotApplicableError(f"dynamic-programming cannot handle {what}")
    if case.periods > 1 and any(key.startswith("thermal.ramp_") for key in case.keys_used):
        raise NotApplicableError("dynamic-programming cannot handle ramp limits that tie periods together")
    if not np.all(np.isfinite(case.output_range[0])):
        raise NotApplicableError("dynamic-programming needs a finite min_mw for every unit")
    if not 0 <= step_mw < math.inf:
        raise CaseError(f"step_mw must be above zero, not {step_mw}")
    states = min(_USUAL_STATES, math.sqrt(_USUAL_WORK / case.periods))
    if not step_mw and states < max(_FEWEST_STATES, 10 * len(case.units)):
        raise NotApplicableError("dynamic-programming needs the option step_mw for so many units or periods")
    outputs, trace = [], []
    for t, demand in enumerate(case.demand.tolist()):
        stages = _stages(case, t)
        _require_reachable(stages, demand, f" in period {t + 1}" if case.periods > 1 else "")
        span = sum(stage.ranges[-1][1] - stage.ranges[0][0] for stage in stages)
        if step_mw and span / step_mw > _MOST_STATES:
            raise NotApplicableError(
                f"a step of {step_mw:g} MW needs over {_MOST_STATES} states; give a larger step_mw"
            )
        outputs.append(p := _dispatch(stages, demand, step_mw or span / states or 1.0))
        so_far = np.cumsum([stage.cost(mw) for stage, mw in zip(stages, p, strict=True)])
        for k, name in enumerate(case.unit_names):
            totals = {"total_mw": p[: k + 1].sum(), "total_cost_per_hour": so_far[k]}
            trace.append({"period": t + 1, "iteration": k + 1, "name": name, "p_mw": p[k], **totals})
    return Schedule(np.array(outputs), iterations=trace)


def _stages(case: Case, t: int) -> list[Stage]:
    lows, highs = (limit[t] for limit in case.output_range)
    # No unit can give more than is left of the demand when all the others are at their least.
    highs = np.minimum(highs, lows + max(case.demand[t] - lows.sum(), 0) + _BALANCED_MW)
    units: list[Thermal | Supply] = [*case.thermal, *case.supplies]
    stages = []
    for unit, low, high in zip(units, lows.tolist(), highs.tolist(), strict=True):
        if isinstance(unit, Supply):
            stages.append(Stage(unit, [(low, high)], float(case.series(unit.price)[t])))
            continue
        if unit.previous_mw is not None and unit.ramp_down_mw_per_hour is not None:
            low = max(low, unit.previous_mw - unit.ramp_down_mw_per_hour * case.hours[t])
        if unit.previous_mw is not None and unit.ramp_up_mw_per_hour is not None:
            high = min(high, unit.previous_mw + unit.ramp_up_mw_per_hour * case.hours[t])
        stages.append(Stage(unit, list(allowed_ranges(unit, low, high))))
    return stages


def _require_reachable(stages: list[Stage], demand: float, when: str) -> None:
    totals = [(0.0, 0.0)]
    for stage in stages:
        sums, totals = sorted((a + low, b + high) for a, b in totals for low, high in stage.ranges), []
        for low, high in sums:
            if totals and low <= totals[-1][1]:
                totals[-1] = totals[-1][0], max(high, totals[-1][1])
            else:
                totals.append((low, high))
        if len(totals) > _MOST_STATES:
            return
    if not any(low - _BALANCED_MW <= demand <= high + _BALANCED_MW for low, high in totals):
        raise InfeasibleError(f"Proved infeasible: no allowed outputs add up to the demand of {demand:.10g} MW{when}.")


def _dispatch(stages: list[Stage], demand: float, step: float) -> Array:
    """best_k(total) = the least, over unit k's levels P, of cost_k(P) + best_(k-1)(total - P)."""
    ends = np.array([(stage.ranges[0][0], stage.ranges[-1][1]) for stage in stages])
    rise = sum(stage.cost(high) - stage.cost(low) for stage, (low, high) in zip(stages, ends, strict=True))
    usual_price = rise / max(np.diff(ends).sum(), step)
    wanted, margin = round((demand - ends[:, 0].sum()) / step), len(stages) // 2 + 2
    best, decisions = np.zeros(1), []
    for stage in stages:
        levels = stage.levels(step)
        steps = np.rint((levels - levels[0]) / step).astype(int)
        # A corner counts as the nearest whole number of steps, and is credited with the power that this overlooks.
        costs = stage.cost(levels) - usual_price * (levels - levels[0] - steps * step)
        best, choice = _add_unit(best, steps, costs, wanted + margin + 1)
        decisions.append((levels, steps, choice))
    near = [state for state in range(max(wanted - margin, 0), len(best)) if best[state] < np.inf]
    schedules = [_balanced(stages, _trace_back(decisions, state), demand) for state in near]
    feasible = [p for p in schedules if abs(p.sum() - demand) <= 2 * _BALANCED_MW]
    if not feasible:
        raise NoAnswerError(
            f"No levels {step:.4g} MW apart meet the demand of {demand:.10g} MW; give a smaller step_mw."
        )
    return min(feasible, key=lambda p: sum(stage.cost(mw) for stage, mw in zip(stages, p, strict=True)))


def _add_unit(before: Array, steps: Array, costs: Array, most_states: int) -> tuple[Array, Array]:
    after = np.full(min(len(before) + steps[-1], most_states), np.inf)
    choice = np.zeros(len(after), dtype=np.int32)
    for level, (shift, cost) in enumerate(zip(steps.tolist(), costs.tolist(), strict=True)):
        check_clock()
        states = slice(shift, shift + len(before))
        offered = before[: len(after[states])] + cost
        better = offered < after[states]
        np.copyto(after[states], offered, where=better)
        np.copyto(choice[states], level, where=better)
    return after, choice


def _trace_back(decisions: list[tuple[Array, Array, Array]], state: int) -> Array:
    outputs = []
    for levels, steps, choice in reversed(decisions):
        outputs.append(levels[choice[state]])
        state -= steps[choice[state]]
    return np.array(outputs[::-1])


def _balanced(stages: list[Stage], p: Array, demand: float) -> Array:
    """What the levels miss of the demand is made up by the units that do so most cheaply."""
    for _ in stages:
        missing = demand - p.sum()
        moves = [(k, stage.nearest(p[k] + missing)) for k, stage in enumerate(stages)]
        moves = [(k, mw) for k, mw in moves if abs(missing - (mw - p[k])) < abs(missing) - 1e-12]
        if not moves:
            break
        rates = [(stages[k].cost(mw) - stages[k].cost(p[k])) / abs(mw - p[k]) for k, mw in moves]
        k, p_k = moves[int(np.argmin(rates))]
        p[k] = p_k
    return p
