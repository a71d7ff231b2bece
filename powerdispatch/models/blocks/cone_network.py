"""The AC network relaxed to second-order cones (Jabr, 2006), with the angle cuts of Coffrin and others (2017).

Flows are linear in w = |V|^2 and W = V_from conj(V_to). What is given up is |W|^2 = w_from w_to, which becomes an
inequality, and that angles add up to zero round each loop.

Across a short line W and both w are nearly equal, and a solver loses their differences in rounding. So W is written
in terms of the power P + jQ that enters the series impedance z and the square of its current: W = w_from - conj(z)
(P + jQ), and the cone is P^2 + Q^2 <= w_from I^2.
"""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.models.base import Limit, by_name_and_period, describe_limit, finite, set_scale
from powerdispatch.models.blocks import grid
from powerdispatch.models.blocks.ac_network import add_mva_limits
from powerdispatch.models.blocks.grid import rows
from powerdispatch.models.blocks.reactive import add_capability, add_reactive_output

Range = tuple[float, float]


@dataclass
class _Pair:
    """Two buses, seen along the shortest branch between them. A transformer that can move is a pair of its own.

    `product` and `far_square` give W and w_to as coefficients of w_from, P, Q and I^2.
    """

    start: int
    end: int
    impedance: complex
    ratio: complex
    tap: Range | None
    angle: Range = (-math.inf, math.inf)

    @property
    def product(self) -> Array:
        z = self.impedance.conjugate()
        return self.ratio * np.array([1 / abs(self.ratio) ** 2, -z, -1j * z, 0])

    @property
    def far_square(self) -> Array:
        z = self.impedance
        return np.array([1 / abs(self.ratio) ** 2, -2 * z.real, -2 * z.imag, abs(z) ** 2])


def add_cone_network(model: pyo.ConcreteModel, case: Case, voltages: dict[tuple[int, int], Range]) -> None:
    """`voltages` are the limits by bus and period."""
    buses = case.grid.buses
    grid.add_buses(model, case)
    add_reactive_output(model, case)
    grid.add_dc_lines(model, case)
    pairs, pair_of, ratios = _pairs(case)
    _add_pairs(model, pairs, voltages)
    _add_flows(model, case, pairs, pair_of, ratios)
    shunts = [(bus, mw) for bus, mw in rows(buses.number, buses.shunt_mw) if mw]
    grid.add_active_balance(model, case, {(bus, t): mw * model.w[bus, t] for bus, mw in shunts for t in model.periods})
    _add_reactive_balance(model, case)
    add_capability(model, case)
    add_mva_limits(model, case)
    grid.add_area_exports(model, case)


def voltage_limits(case: Case) -> tuple[Array, Array]:
    """By bus. Limits that may be broken at a price are no limits."""
    low, high = np.maximum(case.grid.buses.min_pu, 0.0), case.grid.buses.max_pu.astype(float)
    if case.opf.voltage_penalty:
        low[:], high[:] = 0, np.inf
    if case.opf.hold_voltages:
        held = case.grid.positions(list(case.voltage_setpoints))
        low[held] = high[held] = list(case.voltage_setpoints.values())
    return low, high


def _pairs(case: Case) -> tuple[list[_Pair], list[int], list[complex]]:
    """The pairs; and for each branch the position of its pair, and as much of its turns ratio as is fixed."""
    branches = case.grid.branches
    taps = {control.position(case.grid): (control.min_ratio, control.max_ratio) for control in case.opf.tap}
    shifts = {control.position(case.grid): (control.min_deg, control.max_deg) for control in case.opf.phase_shift}
    ratios = [
        cmath.rect(1.0 if k in taps else tap, 0.0 if k in shifts else math.radians(shift))
        for k, (tap, shift) in enumerate(rows(branches.tap, branches.shift_deg))
    ]
    impedances = branches.r_pu + 1j * branches.x_pu
    table = list(rows(branches.from_bus, branches.to_bus, impedances, branches.min_angle_deg, branches.max_angle_deg))
    pairs: list[_Pair] = []
    known: dict[Any, int] = {}
    pair_of = [0] * len(branches)
    for k in np.argsort(np.abs(impedances), kind="stable").tolist():
        start, end, impedance, low, high = table[k]
        pair_of[k] = known.setdefault(k if k in taps or k in shifts else frozenset((start, end)), len(pairs))
        if pair_of[k] == len(pairs):
            pairs.append(_Pair(start, end, impedance, ratios[k], taps.get(k)))
        pair, (least, most) = pairs[pair_of[k]], shifts.get(k, (0.0, 0.0))
        low, high = (low - most, high - least) if pair.start == start else (-high, -low)
        pair.angle = max(pair.angle[0], math.radians(low)), min(pair.angle[1], math.radians(high))
    return pairs, pair_of, ratios


def _add_pairs(model: pyo.ConcreteModel, pairs: list[_Pair], voltages: dict[tuple[int, int], Range]) -> None:
    def squares(_: Any, bus: int, t: int) -> tuple[float | None, ...]:
        return tuple(finite(limit**2) for limit in voltages[bus, t])

    model.w = pyo.Var(model.buses, model.periods, bounds=squares)
    for index, w in model.w.items():
        w.set_value(min(max(1.0, voltages[index][0]), voltages[index][1]) ** 2, skip_validation=True)
    model.pairs = pyo.Set(initialize=range(len(pairs)))
    model.series_p = pyo.Var(model.pairs, model.periods, initialize=0.0)
    model.series_q = pyo.Var(model.pairs, model.periods, initialize=0.0)
    model.current_squared = pyo.Var(model.pairs, model.periods, bounds=(0, None), initialize=1.0)
    tapped = [k for k, pair in enumerate(pairs) if pair.tap]
    model.w_tapped = pyo.Var(tapped, model.periods, bounds=(0, None), initialize=1.0)
    for name in ("cone", "voltage_drop", "tap_range", "angle_cut"):
        model.add_component(name, pyo.ConstraintList())
    for k, t in model.series_p:
        pair = pairs[k]
        w_from, p, q, current_squared = terms = _terms(model, pair, k, t)
        w_to, v_from, v_to = model.w[pair.end, t], voltages[pair.start, t], voltages[pair.end, t]
        model.cone.add(p**2 + q**2 - w_from * current_squared / abs(pair.ratio) ** 2 <= 0)
        model.voltage_drop.add(w_to == _combined(pair.far_square, terms))
        if pair.tap:
            model.tap_range.add(pair.tap[0] ** 2 * w_from <= model.w[pair.start, t])
            model.tap_range.add(pair.tap[1] ** 2 * w_from >= model.w[pair.start, t])
            v_from = v_from[0] / pair.tap[1], v_from[1] / pair.tap[0]
        if pair.angle[1] - pair.angle[0] <= math.pi:
            wr, wi = _combined(pair.product.real, terms), _combined(pair.product.imag, terms)
            for cut in _angle_cuts(pair.angle, v_from, v_to, w_from, w_to, wr, wi):
                model.angle_cut.add(cut)


def _terms(model: pyo.ConcreteModel, pair: _Pair, k: int, t: int) -> tuple[Any, ...]:
    w_from = model.w_tapped[k, t] if pair.tap else model.w[pair.start, t]
    return w_from, model.series_p[k, t], model.series_q[k, t], model.current_squared[k, t]


def _combined(coefficients: Array, terms: tuple[Any, ...]) -> Any:
    return sum(c * term for c, term in zip(coefficients.tolist(), terms, strict=True) if c)


def _angle_cuts(angle: Range, v_from: Range, v_to: Range, w_from: Any, w_to: Any, wr: Any, wi: Any) -> list[Any]:
    """The product lies in a sector, and no nearer to its tip than the voltages allow."""
    low, high = angle
    cuts = [math.sin(high) * wr - math.cos(high) * wi >= 0, math.cos(low) * wi - math.sin(low) * wr >= 0]
    if math.isinf(v_from[1] + v_to[1]):
        return cuts
    middle, cosine = (low + high) / 2, math.cos((high - low) / 2)
    along = math.cos(middle) * wr + math.sin(middle) * wi
    for own, other in ((0, 1), (1, 0)):
        corner = v_from[own] * v_to[own]
        floor = corner * (v_from[other] * v_to[other] - corner) / (sum(v_from) * sum(v_to))
        cuts.append(
            along - cosine * v_to[own] / sum(v_from) * w_from - cosine * v_from[own] / sum(v_to) * w_to
            >= cosine * floor
        )
    return cuts


def _add_flows(
    model: pyo.ConcreteModel, case: Case, pairs: list[_Pair], pair_of: list[int], ratios: list[complex]
) -> None:
    branches, base = case.grid.branches, case.grid.base_mva
    admittances = np.conj(base / (branches.r_pu + 1j * branches.x_pu))
    flows: dict[str, dict[tuple[int, int], Any]] = defaultdict(dict)
    for k, start, y, charging, position, ratio in rows(
        branches.number, branches.from_bus, admittances, base * branches.b_pu / 2, pair_of, ratios
    ):
        pair = pairs[position]
        way = 1 if pair.start == start else -1
        product = (pair.product if way > 0 else pair.product.conj()) / ratio
        near, far = (np.array([1.0, 0, 0, 0]), pair.far_square)[::way]
        differences = near / abs(ratio) ** 2 - product, far - product.conj()
        for t in model.periods:
            terms = _terms(model, pair, position, t)
            w_from, w_to = (terms[0], model.w[pair.end, t])[::way]
            for side, difference, w in zip(("from", "to"), differences, (w_from / abs(ratio) ** 2, w_to), strict=True):
                series = y * np.where(np.abs(difference) < 1e-15, 0, difference)
                series = np.round(series, 12)  # what should cancel, does
                flows[f"p_{side}_mw"][k, t] = _combined(series.real, terms)
                flows[f"q_{side}_mvar"][k, t] = _combined(np.append(series.imag, -charging), (*terms, w))
    for name in ("p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"):
        model.add_component(name, pyo.Expression(model.branches, model.periods, initialize=flows[name]))


def _add_reactive_balance(model: pyo.ConcreteModel, case: Case) -> None:
    buses, branches, lines = case.grid.buses, case.grid.branches, case.grid.dc_lines
    loads = by_name_and_period(model.buses, case.bus_loads[1])
    model.dc_from_mvar = grid.dc_line_variable(model, case, lines.from_min_mvar, lines.from_max_mvar)
    model.dc_to_mvar = grid.dc_line_variable(model, case, lines.to_min_mvar, lines.to_max_mvar)
    entering = defaultdict(list)
    for t in model.periods:
        at_buses = [(unit.bus, model.q_mvar[unit.name, t]) for unit in case.units]
        at_buses += [(bus, mvar * model.w[bus, t]) for bus, mvar in rows(buses.number, buses.shunt_mvar)]
        for k, start, end in rows(lines.number, lines.from_bus, lines.to_bus):
            at_buses += [(start, model.dc_from_mvar[k, t]), (end, model.dc_to_mvar[k, t])]
        for k, start, end in rows(branches.number, branches.from_bus, branches.to_bus):
            at_buses += [(start, -model.q_from_mvar[k, t]), (end, -model.q_to_mvar[k, t])]
        for bus, mvar in at_buses:
            entering[bus, t].append(mvar)

    @model.Constraint(model.buses, model.periods)
    def q_balance(_: Any, bus: int, t: int) -> Any:
        return sum(entering[bus, t]) == loads[bus, t]

    set_scale(model.q_balance, case.grid.base_mva)
    describe_limit(model.q_balance, Limit("bus {0} in period {1}", "Mvar", balance=True))
