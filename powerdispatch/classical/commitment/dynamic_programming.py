"""Forward dynamic programming over commitment states (Germond and Püttgen, section 4).

A unit's state is whether it is on, and for how long it has been so, as far as that can still matter. Keeping those
times in the state is what makes the method exact with minimum times and start-up costs.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from powerdispatch.classical.commitment.committed_fleet import Period, periods_of, schedule_of
from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError, InfeasibleError, NotApplicableError
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.core.thermal import HOURS_MARGIN, Thermal

MAX_STATES = 20_000_000
# A dispatch takes about as long as this many states do.
_STATES_PER_DISPATCH = {"copper-plate": 400, "kron": 4000}


@dataclass(frozen=True)
class Stage:
    """One unit in one period: whether it is on in each of its states, and the moves from the states before."""

    on: Array
    moves: list[tuple[int, int, float]]  # (state before, state now, cost)


def dynamic_programming(case: Case, max_states: int = MAX_STATES) -> tuple[Array, Schedule]:
    if max_states < 1:
        raise CaseError(f"max_states must be at least 1, not {max_states}")
    periods = periods_of(case, "dynamic-programming")
    if case.balance_kind == "kron" and any(period.reserve_mw for period in periods):
        raise NotApplicableError("dynamic-programming cannot handle reserve together with losses")
    # Step 1: list each unit's states. The fleet's are all their combinations.
    by_unit = [_stages(case, unit) for unit in case.thermal]
    stages = [[unit[t] for unit in by_unit] for t in range(case.periods)]
    _refuse_if_too_large(case, stages, max_states)

    # Step 2: the least cost of reaching each state is that of the best move into it, plus that of its dispatch.
    reach, trace = [np.zeros((1,) * len(by_unit))], []
    for t, (period, units) in enumerate(zip(periods, stages, strict=True)):
        cost = reach[-1]
        for axis, stage in enumerate(units):
            cost = _after_moves(cost, axis, stage)
        reach.append(cost + case.weights[t] * _running_costs(period, units))
        feasible = int(np.isfinite(reach[-1]).sum())
        if not feasible:
            raise InfeasibleError(
                f"No commitment that keeps the minimum times meets demand and reserve in period {t + 1}."
            )
        trace.append({"period": t + 1, "states": cost.size, "feasible": feasible, "least_cost": float(reach[-1].min())})

    # Step 3: follow the best moves back from the cheapest final state.
    state = tuple(map(int, np.unravel_index(reach[-1].argmin(), reach[-1].shape)))
    on = np.zeros((case.periods, len(by_unit)), dtype=bool)
    for t in reversed(range(case.periods)):
        on[t] = [stage.on[now] for stage, now in zip(stages[t], state, strict=True)]
        state = _best_state_before(reach[t], stages[t], state)
    return on, schedule_of(periods, on, trace)


def _stages(case: Case, unit: Thermal) -> list[Stage]:
    coldest = unit.startup[-1].after_hours_off if len(unit.startup) > 1 else 0.0
    matters = {True: unit.min_up_hours, False: max(unit.min_down_hours, coldest)}
    states, stages = [(unit.was_on, unit.hours_before)], []
    for length, discount in zip(case.hours.tolist(), (case.weights / case.hours).tolist(), strict=True):
        reached: dict[tuple[bool, float], int] = {}
        moves = []
        for before, (is_on, hours) in enumerate(states):
            choices = [(is_on, hours + length, 0.0)]
            if hours >= (unit.min_up_hours if is_on else unit.min_down_hours) - HOURS_MARGIN:
                choices.append((not is_on, length, unit.shutdown_cost if is_on else unit.start_cost(hours)))
            for runs, lasted, cost in choices:
                if runs or not unit.must_run:
                    state = runs, round(min(lasted, matters[runs]), 9)
                    moves.append((before, reached.setdefault(state, len(reached)), discount * cost))
        states = list(reached)
        stages.append(Stage(np.array([runs for runs, _ in states], dtype=bool), moves))
    return stages


def _refuse_if_too_large(case: Case, stages: list[list[Stage]], max_states: int) -> None:
    counts = [math.prod(len(stage.on) for stage in units) for units in stages]
    sets = sum(math.prod(len(set(stage.on)) for stage in units) for units in stages)
    if sum(counts) > max_states:
        size = f"{_count(sum(counts))} states, {_count(max(counts))} of them in one period"
        raise NotApplicableError(f"dynamic-programming would visit {size}; max_states is {max_states:,}")
    if sets > (most := max(max_states, MAX_STATES) // _STATES_PER_DISPATCH[case.balance_kind]):
        size = f"{_count(sum(counts))} states and dispatch {_count(sets)} sets of units"
        raise NotApplicableError(f"dynamic-programming would visit {size}; max_states allows {most:,} sets")
    if len(case.thermal) > 60:
        raise NotApplicableError(f"dynamic-programming takes up to 60 thermal units, not {len(case.thermal)}")


def _count(number: int) -> str:
    """It may be too large for a float."""
    power = math.floor(math.log10(number))
    return f"{number:,}" if power < 15 else f"about {number / 10**power:.1f}e{power}"


def _after_moves(cost: Array, axis: int, stage: Stage) -> Array:
    """The units switch independently, so the best move can be found for one unit at a time."""
    before = np.moveaxis(cost, axis, 0)
    after = np.full((len(stage.on), *before.shape[1:]), np.inf)
    for old, new, switching in stage.moves:
        after[new] = np.minimum(after[new], before[old] + switching)
    return np.moveaxis(after, 0, axis)


def _running_costs(period: Period, units: list[Stage]) -> Array:
    """Per hour, for every state. Each set of running units is dispatched once."""
    choices = [np.unique(stage.on, return_inverse=True) for stage in units]
    dispatches = (period.dispatch(np.array(on, dtype=bool)) for on in product(*(options for options, _ in choices)))
    costs = np.array([np.inf if found is None else found.cost_per_hour for found in dispatches])
    return costs.reshape([len(options) for options, _ in choices])[np.ix_(*(place for _, place in choices))]


def _best_state_before(reach: Array, units: list[Stage], state: tuple[int, ...]) -> tuple[int, ...]:
    moves = [
        [(old, cost) for old, new, cost in stage.moves if new == now] for stage, now in zip(units, state, strict=True)
    ]
    total = reach[np.ix_(*([old for old, _ in own] for own in moves))]
    total = total + sum(np.ix_(*(np.array([cost for _, cost in own]) for own in moves)))
    return tuple(own[k][0] for own, k in zip(moves, np.unravel_index(total.argmin(), total.shape), strict=True))
