"""Quick proofs that there is too little or too much water, which need no solver."""

import numpy as np

from powerdispatch.checks.capacity import proved
from powerdispatch.core.case import Case
from powerdispatch.core.errors import InfeasibleError
from powerdispatch.core.hydro import Hydro, Reservoir, extremes
from powerdispatch.core.part import Array
from powerdispatch.core.river import upstream_first

_MARGIN = 1e-9


def screen_water(case: Case, all_run: bool = False) -> None:
    """With `all_run`, no thermal unit may stop, so their minimum outputs leave less of the demand to the water."""
    low, high = _outputs_that_balance(case, all_run)
    lakes = {lake.name: lake for lake in case.reservoir}
    flows = {}
    for column, unit in enumerate(case.hydro, len(case.thermal)):
        flows[unit.name] = _flow_range(unit, lakes.get(unit.reservoir or ""), low[:, column], high[:, column])
        if unit.water_volume is not None:
            least, most = (float(case.hours @ flow) for flow in flows[unit.name])
            if cause := water_volume_fault(unit, least, most):
                raise InfeasibleError(proved(cause))
    _screen_reservoirs(case, flows)
    _screen_storage(case)


def water_volume_fault(unit: Hydro, least: float, most: float) -> str | None:
    """What is wrong with a unit's `water_volume`, if it can only use between these two."""
    volume = unit.water_volume or 0.0
    too_little, too_much = volume < least * (1 - _MARGIN), volume > most * (1 + _MARGIN)
    if not too_little and not (too_much and unit.water_use == "exactly"):
        return None
    least = 0.0 if least < 1e-7 * volume else least
    usable = f"between {least:.8g} and {most:.8g}" if np.isfinite(most) else f"no less than {least:.8g}"
    cause = f"{unit.name} has too {'little' if too_little else 'much'} water: its water_volume is {volume:.10g}"
    return f"{cause}, and it can use {usable}" + ("" if too_little else ' (water_use = "at-most" lets it leave some)')


def _outputs_that_balance(case: Case, all_run: bool) -> tuple[Array, Array]:
    """The range of output, narrowed for hydro units to what the demand and the other units leave them."""
    low, high = (np.array(limit) for limit in case.output_range)
    if not all_run:
        low[:, : len(case.thermal)] = np.minimum(low[:, : len(case.thermal)], 0.0)
    if case.balance_kind not in ("copper-plate", "kron") or case.load_block:
        return low, high
    least, most = low.copy(), high.copy()
    for k in range(len(case.thermal), len(case.thermal) + len(case.hydro)):
        most[:, k] = np.maximum(np.fmin(_rest_of_demand(case, low, k), high[:, k]), low[:, k])
        least[:, k] = np.minimum(np.fmax(_rest_of_demand(case, high, k), low[:, k]), most[:, k])
    return least, most


def _rest_of_demand(case: Case, others: Array, k: int) -> Array:
    """The output of unit k that balances each period; NaN where that sets it no limit.

    Kron's formula is taken to hold only where one more MW from any unit delivers something.
    """
    p_mw = others.copy()
    p_mw[:, k] = 0.0
    limited = np.isfinite(p_mw).all(axis=1)
    p_mw[~limited] = 0.0
    rest = case.demand - p_mw.sum(axis=1)
    if case.losses and case.balance_kind == "kron":
        rest += case.losses.total(p_mw)
        own, delivered = case.losses.arrays(len(case.units))[0][k, k], 1 - case.losses.incremental(p_mw)[:, k]
        with np.errstate(invalid="ignore", divide="ignore"):
            p_mw[:, k] = rest = 2 * rest / (delivered + np.sqrt(delivered**2 - 4 * own * rest))
            limited &= (case.losses.incremental(p_mw) < 1).all(axis=1)
    return np.where(limited, rest, np.nan)


def _level_range(lake: Reservoir) -> tuple[float, float]:
    top = np.inf if lake.max_volume is None else max(np.max(lake.max_volume), lake.initial_volume)
    return min(np.min(lake.min_volume), lake.initial_volume), top


def _flow_range(unit: Hydro, lake: Reservoir | None, low_mw: Array, high_mw: Array) -> tuple[Array, Array]:
    """By period; never narrower than the truth."""
    least, most = np.zeros(len(low_mw)), np.full(len(low_mw), np.inf)
    if unit.discharge:
        least, most = (unit.discharge_factor * flow for flow in extremes(unit.discharge, low_mw, high_mw))
        if unit.head_factor and lake and lake.head:
            lowest, highest = extremes(lake.head, *_level_range(lake))
            factors = extremes(unit.head_factor, lowest, highest) if np.isfinite(lowest) else (0.0, np.inf)
            least, most = least * max(factors[0], 0.0), np.where(most > 0, factors[1], 0.0) * most
    elif unit.output and unit.output.is_linear and not unit.depends_on_level and unit.output.flow > 0:
        least, most = ((mw - unit.output.constant) / unit.output.flow for mw in (low_mw, high_mw))
    return np.clip(least, *unit.flow_range), np.clip(most, *unit.flow_range)


def _screen_reservoirs(case: Case, flows: dict[str, tuple[Array, Array]]) -> None:
    """Follows the fullest and the emptiest that each reservoir could be. What comes from upstream only adds."""
    if case.uncertainty:
        return
    fed = {lake.downstream for lake in case.reservoir}
    for lake in upstream_first(case):
        own = [flows[unit.name] for unit in case.hydro if unit.reservoir == lake.name]
        least, most = (sum((flow[end] for flow in own), np.zeros(case.periods)) for end in (0, 1))
        most = most + (np.inf if lake.max_spill is None else lake.max_spill)
        for curve, factor in ((lake.evaporation, case.series(lake.evaporation_factor)), (lake.seepage, np.ones(1))):
            if curve:
                ends = [np.where(factor == 0, 0.0, loss) * factor for loss in extremes(curve, *_level_range(lake))]
                least, most = least + np.minimum(*ends), most + np.maximum(*ends)
        inflow = case.series(lake.inflow)
        gain = np.full(case.periods, np.inf) if lake.name in fed else case.hours * (inflow - least)
        _follow(case, lake, (case.hours * (inflow - most)).tolist(), gain.tolist())


def _follow(case: Case, lake: Reservoir, least_gain: list[float], most_gain: list[float]) -> None:
    low, high = (limit.tolist() for limit in lake.volume_range(case.periods))
    low[-1], high[-1] = max(low[-1], lake.final_range[0]), min(high[-1], lake.final_range[1])
    emptiest = fullest = lake.initial_volume
    for t in range(case.periods):
        emptiest, fullest = emptiest + least_gain[t], fullest + most_gain[t]
        margin = _MARGIN * max(lake.initial_volume, low[t], abs(emptiest) if emptiest > -np.inf else 0.0)
        when = "at the end" if t == case.periods - 1 else f"after period {t + 1}"
        if fullest < low[t] - margin:
            cause = f"{when} it can hold at most {fullest:.8g}, and must hold {low[t]:.10g}"
            raise InfeasibleError(proved(f"reservoir {lake.name} has too little water: {cause}"))
        if emptiest > high[t] + margin:
            cause = f"{when} it holds at least {emptiest:.8g}, and may hold {high[t]:.10g}"
            raise InfeasibleError(proved(f"reservoir {lake.name} has too much water: {cause}"))
        emptiest, fullest = max(emptiest, low[t]), min(fullest, high[t])


def _screen_storage(case: Case) -> None:
    horizon = float(case.hours.sum())
    for plant in case.pumped_storage:
        least = max(plant.initial_mwh - horizon * plant.max_mw, plant.min_mwh)
        most = min(plant.initial_mwh + horizon * plant.efficiency * plant.max_pump_mw, plant.max_mwh)
        if not least * (1 - _MARGIN) <= plant.target_mwh <= most * (1 + _MARGIN):
            reach = f"can only reach between {least:.8g} and {most:.8g}"
            raise InfeasibleError(proved(f"{plant.name} must end with {plant.target_mwh:.10g} MWh, and {reach}"))
