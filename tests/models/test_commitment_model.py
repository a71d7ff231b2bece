"""The tight inequalities cut off no schedule and let none through: every commitment is tried by a plain LP."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import powerdispatch as pdx
from powerdispatch.core.derived.switching import reserve_required, switches, switching_cost
from tests.commitments import random_case


def keeps_its_times(case, on):
    for switch in switches(case, on):
        unit = case.thermal[switch.unit]
        if switch.after_hours < (unit.min_down_hours if switch.is_start else unit.min_up_hours):
            return False
    return all(on[:, k].all() for k, unit in enumerate(case.thermal) if unit.must_run)


def dispatch_cost(case, on):
    """Variables by period and unit: output, reserve, and cost per hour."""
    p, r, c = np.arange(3 * case.periods * len(case.units)).reshape(3, case.periods, -1)
    size, rows = 3 * p.size, []
    low, high = np.zeros(size), np.zeros(size)
    low[p], high[p], low[c], high[c] = *case.output_range, -np.inf, np.inf

    def at_most(limit, *terms):
        if np.isfinite(limit):
            rows.append((np.bincount(*zip(*terms, strict=True), minlength=size), limit))

    for t, hours in enumerate(case.hours):
        for sign in (1, -1):
            at_most(sign * case.demand[t], *((x, sign) for x in p[t]))
        at_most(-reserve_required(case)[t], *((x, -1) for x in r[t]))
        for k, supply in enumerate(case.supplies, len(case.thermal)):
            at_most(0, (p[t, k], case.series(supply.price)[t]), (c[t, k], -1))
        for k, unit in enumerate(case.thermal):
            was_on, (up, down) = on[t - 1, k] if t else unit.was_on, unit.ramp_rates
            reach = (p[t, k], 1), (r[t, k], 1)
            if not on[t, k]:
                low[p[t, k]] = high[p[t, k]] = low[c[t, k]] = 0
                if was_on and t:
                    at_most(unit.stop_limit_mw(hours), (p[t - 1, k], 1), (r[t - 1, k], 1))
                elif was_on and (unit.previous_mw or 0) > unit.stop_limit_mw(hours):
                    return np.inf
                continue
            high[r[t, k]] = np.inf
            at_most(unit.max_mw if was_on else min(unit.max_mw, unit.start_limit_mw(hours)), *reach)
            for slope, constant in unit.cost.segments or [(unit.cost.linear, unit.cost.constant)]:
                at_most(-constant, (p[t, k], slope), (c[t, k], -1))
            if was_on and t:
                at_most(up * hours, *reach, (p[t - 1, k], -1))
                at_most(down * hours, (p[t - 1, k], 1), (p[t, k], -1))
            elif was_on and unit.previous_mw is not None:
                at_most(unit.previous_mw + up * hours, *reach)
                at_most(down * hours - unit.previous_mw, (p[t, k], -1))
    weights = np.zeros(size)
    weights[c] = case.hours[:, None]
    found = linprog(weights, *zip(*rows, strict=True), bounds=np.column_stack([low, high]))
    return found.fun if found.status == 0 else np.inf


def least_cost(case):
    shape = case.periods, len(case.thermal)
    every = (np.reshape(bits, shape) for bits in product([False, True], repeat=np.prod(shape)))
    return min(dispatch_cost(case, on) + switching_cost(case, on) for on in every if keeps_its_times(case, on))


@pytest.mark.parametrize("seed", range(24))
def test_the_model_finds_the_best_of_all_commitments(seed):
    case = random_case(seed, *((1, 6) if seed % 3 else (2, 3)), ramps=True)
    result, best = pdx.solve(case, gap=0), least_cost(case)
    if np.isinf(best):
        assert result.status == "infeasible"
    else:
        assert result.ok and result.cost == pytest.approx(best, rel=1e-7)
