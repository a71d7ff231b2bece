"""A case with some values changed, each named by a dotted key such as `thermal.G1.fuel_price`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.derived.months import demand_keys
from powerdispatch.core.derived.outages import without
from powerdispatch.core.errors import CaseError
from powerdispatch.core.network import PeriodLoads
from powerdispatch.core.part import Part
from powerdispatch.core.thermal import Thermal, ValvePoint
from powerdispatch.core.validation.faults import nearest

_OF_THE_WHOLE_CASE = ("demand_scale", "inflow_scale", "outage")


def varied(case: Case, changes: Mapping[str, Any]) -> Case:
    """Keys of one part change together, so that a lower and an upper limit may both move."""
    case = _changed(case, [(key, _counted(value)) for key, value in changes.items() if key not in _OF_THE_WHOLE_CASE])
    for key, scaled in (("demand_scale", _with_demand_scaled), ("inflow_scale", _with_inflows_scaled)):
        if key in changes:
            case = scaled(case, _factor(key, changes[key]))
    return without(case, changes["outage"]) if changes.get("outage") else case


def check_key(part: Part, key: str, before: str = "") -> None:
    """Raise if the key leads nowhere in this case."""
    field, _, rest = key.partition(".")
    extra = _OF_THE_WHOLE_CASE if isinstance(part, Case) else ("cost_scale",) if isinstance(part, Thermal) else ()
    known = [*type(part).model_fields, *extra]
    if field not in known:
        raise CaseError(f"{before}{key}: unknown key {field}; {nearest(field, known)}")
    if field == "inflow_scale" and isinstance(part, Case) and not part.reservoir:
        raise CaseError("inflow_scale: the case has no reservoir; vary hydro.NAME.water_volume")
    inner = getattr(part, field, None)
    if not rest:
        return
    if isinstance(inner, Part):
        check_key(inner, rest, f"{before}{field}.")
    elif isinstance(inner, tuple) and inner and isinstance(inner[0], Part):
        matches = [(item, tail) for number, item in enumerate(inner, 1) if (tail := _tail(item, number, rest))]
        if not matches:
            names = [str(getattr(item, "name", number)) for number, item in enumerate(inner, 1)]
            raise CaseError(
                f"{before}{key}: expected {field}.NAME.KEY; {nearest(rest.split('.')[0], [*names[:50], '*'])}"
            )
        for item, tail in matches:
            check_key(item, tail, f"{before}{field}.{rest.removesuffix(tail)}")
    else:
        raise CaseError(f"{before}{key}: {before}{field} holds no keys in this case")


def _tail(item: Part, number: int, key: str) -> str:
    """What follows the item's name (or number, or `*`) in the key; empty if the key is not about it."""
    for prefix in (f"{getattr(item, 'name', number)}.", "*."):
        if key.startswith(prefix):
            return key.removeprefix(prefix)
    return ""


def _changed(part: Any, changes: list[tuple[str, Any]]) -> Any:
    if not changes:
        return part
    values: dict[str, Any] = {key: value for key, value in changes if "." not in key}
    for field in dict.fromkeys(key.partition(".")[0] for key, _ in changes if "." in key):
        inner = getattr(part, field)
        below = [(key.removeprefix(f"{field}."), value) for key, value in changes if key.startswith(f"{field}.")]
        if isinstance(inner, Part):
            values[field] = _changed(inner, below)
        else:
            values[field] = [
                _changed(item, [(tail, value) for key, value in below if (tail := _tail(item, number, key))])
                for number, item in enumerate(inner, 1)
            ]
    scale = values.pop("cost_scale", None)
    part = part.replace(**values)
    return part if scale is None else _with_cost_scaled(part, _factor("cost_scale", scale))


def _counted(value: Any) -> Any:
    """Ranges and tables give 10.0, which a key that counts years would refuse."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _factor(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < np.inf:
        raise CaseError(f"{key} must be a number, 0 or more, not {value!r}")
    return value


def _with_cost_scaled(unit: Thermal, factor: float) -> Thermal:
    def ripple(valve_point: ValvePoint | None) -> ValvePoint | None:
        return valve_point and valve_point.replace(amplitude=factor * valve_point.amplitude)

    if unit.fuels:
        fuels = [f.replace(cost=f.cost.scaled(factor), valve_point=ripple(f.valve_point)) for f in unit.fuels]
        return unit.replace(fuels=fuels)
    cost = unit.cost_curve.scaled(factor) if unit.has_cost else None
    return unit.replace(cost=cost, valve_point=ripple(unit.valve_point), heat_rate=None, fuel_price=None)


def _with_demand_scaled(case: Case, factor: float) -> Case:
    if case.plan:
        case = case.replace(
            plan=case.plan.replace(dispatch_demand_mw=[factor * mw for mw in case.plan.dispatch_demand_mw])
        )
    if case.network and (loads := case.network.period_loads):
        return case.replace(
            network=case.network.replace(period_loads=PeriodLoads(factor * loads.mw, factor * loads.mvar))
        )
    return case.replace(**demand_keys(case, np.arange(case.periods), np.array(factor)))


def _with_inflows_scaled(case: Case, factor: float) -> Case:
    reservoirs = [lake.replace(inflow=np.multiply(factor, lake.inflow).tolist()) for lake in case.reservoir]
    if case.uncertainty is None:
        return case.replace(reservoir=reservoirs)
    years = [own.replace(scenarios=np.multiply(factor, own.scenarios).tolist()) for own in case.uncertainty.inflow]
    return case.replace(reservoir=reservoirs, uncertainty=case.uncertainty.replace(inflow=years))
