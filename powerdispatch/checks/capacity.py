"""Quick proofs that a case has no solution, which need no solver."""

from collections.abc import Iterator

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.errors import InfeasibleError
from powerdispatch.core.losses import Losses
from powerdispatch.core.part import Array

_MARGIN_MW = 1e-7


def screen_operation(case: Case) -> None:
    """For studies in which every unit runs."""
    screen_capacity(case, *case.output_range)
    if "thermal.ramp_up_mw_per_hour" in case.keys_used or "thermal.ramp_down_mw_per_hour" in case.keys_used:
        screen_capacity(case, *reachable_range(case), " within their ramp limits")
        _screen_swings(case)


def screen_capacity(case: Case, low: Array, high: Array, proviso: str = "") -> None:
    """Raise if demand lies outside what the units can give, between `low` and `high` by period and unit."""
    if case.losses and case.balance_kind == "kron":
        _screen_with_kron_losses(case, case.losses, low, high, proviso)
    for where, units, demand in _self_contained_parts(case):
        least, most = low[:, units].sum(axis=1), high[:, units].sum(axis=1)
        if _losses_are_never_gains(case):
            for t in np.flatnonzero(demand > most + _MARGIN_MW)[:1]:
                supply = f"the units can give at most {most[t]:.10g} MW{proviso}" if units.any() else "it has no supply"
                raise InfeasibleError(proved(f"demand{where}{_when(case, t)} is {demand[t]:.10g} MW, and {supply}"))
        if _is_lossless(case):
            for t in np.flatnonzero(demand < least - _MARGIN_MW)[:1]:
                supply = f"the units must give at least {least[t]:.10g} MW{proviso}"
                raise InfeasibleError(proved(f"demand{where}{_when(case, t)} is {demand[t]:.10g} MW, and {supply}"))


def _screen_with_kron_losses(case: Case, losses: Losses, low: Array, high: Array, proviso: str) -> None:
    """Where more output always delivers more, the two ends of the range bound what can be delivered."""
    if not np.all(np.isfinite(low) & np.isfinite(high)):
        return
    b, b0 = losses.arrays(len(case.units))
    is_monotone = np.all(2 * (high @ np.maximum(b, 0) + low @ np.minimum(b, 0)) + b0 <= 1, axis=1)
    for outputs, sign, bound in ((high, 1, "can give at most"), (low, -1, "must give at least")):
        total, lost = outputs.sum(axis=1), losses.total(outputs)
        for t in np.flatnonzero(is_monotone & (sign * (case.demand - total + lost) > _MARGIN_MW))[:1]:
            supply = f"the units {bound} {total[t]:.10g} MW{proviso}, of which {lost[t]:.4g} MW are lost"
            raise InfeasibleError(proved(f"demand{_when(case, t)} is {case.demand[t]:.10g} MW, and {supply}"))


def proved(cause: str) -> str:
    return f"Proved infeasible: {cause}."


def reachable_range(case: Case) -> tuple[Array, Array]:
    """The output range, narrowed to what each unit can reach from its previous output."""
    low, high = (np.array(limit) for limit in case.output_range)
    for column, unit in enumerate(case.thermal):
        if unit.previous_mw is None:
            continue
        elapsed = np.cumsum(case.hours)
        lowest = unit.previous_mw - case.series(unit.ramp_down_mw_per_hour, np.inf) * elapsed
        highest = unit.previous_mw + case.series(unit.ramp_up_mw_per_hour, np.inf) * elapsed
        if lowest[0] > high[0, column] + _MARGIN_MW or highest[0] < low[0, column] - _MARGIN_MW:
            limits = f"{low[0, column]:g} to {high[0, column]:g} MW"
            raise InfeasibleError(
                proved(f"{unit.name} cannot ramp from {unit.previous_mw:g} MW into its range, {limits}")
            )
        low[:, column], high[:, column] = np.maximum(low[:, column], lowest), np.minimum(high[:, column], highest)
    return low, high


def _screen_swings(case: Case) -> None:
    if not _is_lossless(case):
        return
    low, high = case.output_range
    rise = np.diff(case.demand)
    for sign, verb, key, room in (
        (1, "rises", "ramp_up_mw_per_hour", high[1:] - low[:-1]),
        (-1, "falls", "ramp_down_mw_per_hour", high[:-1] - low[1:]),
    ):
        rates = np.array([getattr(unit, key, None) for unit in case.units], dtype=float)
        most = np.fmin(room, np.outer(case.hours[1:], rates)).sum(axis=1)
        for t in np.flatnonzero(sign * rise > most + _MARGIN_MW)[:1]:
            swing = f"demand {verb} by {abs(rise[t]):.10g} MW into period {t + 2}"
            raise InfeasibleError(proved(f"{swing}, and the units can ramp by at most {most[t]:.10g} MW"))


def _when(case: Case, t: int) -> str:
    return f" in period {t + 1}" if case.periods > 1 else ""


def _self_contained_parts(case: Case) -> Iterator[tuple[str, Array, Array]]:
    """(where, which units, demand by period) for each part of the system that nothing can flow into."""
    if case.balance_kind not in ("ac", "dc"):
        yield "", np.ones(len(case.units), dtype=bool), case.demand
        return
    network = case.grid
    part = network.island.copy()
    for start, end in zip(*map(network.positions, (network.dc_lines.from_bus, network.dc_lines.to_bus)), strict=True):
        part[part == part[end]] = part[start]
    labels = np.unique(part)
    for label in labels:
        buses = part == label
        where = f" on the island of bus {network.buses.number[buses][0]}" if len(labels) > 1 else ""
        demand = case.bus_loads[0][:, buses].sum(axis=1)
        shunts = network.buses.shunt_mw[buses].sum() if case.balance_kind == "dc" else 0.0
        yield where, buses[case.unit_buses], demand + shunts


def _is_lossless(case: Case) -> bool:
    if case.balance_kind == "dc":
        return not (case.grid.dc_lines.loss_mw.any() or case.grid.dc_lines.loss_fraction.any())
    return case.balance_kind in ("copper-plate", "areas") and not any(tie.loss_fraction for tie in case.tie)


def _losses_are_never_gains(case: Case) -> bool:
    """Negative resistances, and Kron's formula away from its operating point, can give negative losses."""
    if case.balance_kind == "kron" and case.losses:
        b, b0 = case.losses.arrays(len(case.units))
        form = np.block([[b, b0[:, None] / 2], [b0 / 2, case.losses.b00_mw]])
        positive = np.all(form >= 0) and np.all(case.output_range[0] >= 0)
        return bool(positive or np.linalg.eigvalsh(form)[0] >= -1e-15)
    if case.balance_kind not in ("ac", "dc"):
        return True
    network, lines = case.grid, case.grid.dc_lines
    lossy = lines.loss_fraction != 0
    if np.any(lines.loss_mw < 0) or np.any(lines.loss_mw[lossy] + lines.loss_fraction[lossy] * lines.min_mw[lossy] < 0):
        return False
    return case.balance_kind == "dc" or bool(np.all(network.branches.r_pu >= 0) and np.all(network.buses.shunt_mw >= 0))
