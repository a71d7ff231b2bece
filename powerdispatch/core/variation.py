"""A case with some values changed, each named by a dotted key such as `thermal.G1.fuel_price`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from powerdispatch.core.case import UNIT_KINDS, Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.faults import nearest
from powerdispatch.core.losses import Losses
from powerdispatch.core.network import PeriodLoads
from powerdispatch.core.part import Part
from powerdispatch.core.thermal import Thermal

OUTAGE_KINDS = ("lines", "units", "all")
_OF_THE_WHOLE_CASE = ("demand_scale", "outage")


def varied(case: Case, changes: Mapping[str, Any]) -> Case:
    """Keys of one part change together, so that a lower and an upper limit may both move."""
    case = _changed(case, [(key, value) for key, value in changes.items() if key not in _OF_THE_WHOLE_CASE])
    if "demand_scale" in changes:
        case = with_demand_scaled(case, _factor("demand_scale", changes["demand_scale"]))
    return without(case, changes["outage"]) if changes.get("outage") else case


def check_key(part: Part, key: str, before: str = "") -> None:
    """Raise if the key leads nowhere in this case."""
    field, _, rest = key.partition(".")
    extra = _OF_THE_WHOLE_CASE if isinstance(part, Case) else ("cost_scale",) if isinstance(part, Thermal) else ()
    known = [*type(part).model_fields, *extra]
    if field not in known:
        raise CaseError(f"{before}{key}: unknown key {field}; {nearest(field, known)}")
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


def _factor(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < np.inf:
        raise CaseError(f"{key} must be a number, 0 or more, not {value!r}")
    return value


def _with_cost_scaled(unit: Thermal, factor: float) -> Thermal:
    if unit.fuels or unit.valve_point:
        raise CaseError(f'thermal "{unit.name}": cost_scale cannot scale fuels or valve points')
    return unit.replace(cost=unit.cost_curve.scaled(factor), heat_rate=None, fuel_price=None)


def with_demand_scaled(case: Case, factor: float) -> Case:
    if case.area:
        by_area = zip(case.area, case.area_demand.T, strict=True)
        return case.replace(area=[area.replace(demand_mw=factor * demand) for area, demand in by_area])
    if case.network and (loads := case.network.period_loads):
        return case.replace(
            network=case.network.replace(period_loads=PeriodLoads(factor * loads.mw, factor * loads.mvar))
        )
    return case.replace(demand_mw=factor * case.demand)


def outages_of(case: Case, kind: str) -> Iterator[str]:
    """Each single outage, by the name that `without` takes."""
    if kind not in OUTAGE_KINDS:
        raise CaseError(f"unknown kind of outage {kind}; {nearest(kind, OUTAGE_KINDS)}")
    if kind != "units":
        if case.network:
            yield from (f"branch {number}" for number in case.network.branches.number)
            yield from (f"DC line {number}" for number in case.network.dc_lines.number)
        yield from (f"tie {number}" for number in range(1, len(case.tie) + 1))
    if kind != "lines":
        yield from (f"unit {unit.name}" for unit in case.units if unit not in case.unserved)


def without(case: Case, outage: str) -> Case:
    if outage not in outages_of(case, "all"):
        raise CaseError(f'outage: the case has no "{outage}"; write, for example, "branch 3" or "unit G1"')
    if outage.startswith("unit "):
        return _without_unit(case, outage.removeprefix("unit "))
    kind, _, text = outage.rpartition(" ")
    number = int(text)
    if kind == "tie":
        return case.replace(tie=case.tie[: number - 1] + case.tie[number:])
    network = case.grid
    if kind == "DC line":
        kept = network.dc_lines.number != number
        costs = tuple(cost for cost, stays in zip(network.dc_line_costs, kept, strict=False) if stays)
        return case.replace(network=network.replace(dc_lines=network.dc_lines.select(kept), dc_line_costs=costs))
    kept = network.branches.number != number
    controls = {key: [c for c in getattr(case.opf, key) if kept[c.position(network)]] for key in ("tap", "phase_shift")}
    return case.replace(
        network=network.replace(branches=network.branches.select(kept)), opf=case.opf.replace(**controls)
    )


def _without_unit(case: Case, name: str) -> Case:
    changes: dict[str, Any] = {kind: [unit for unit in getattr(case, kind) if unit.name != name] for kind in UNIT_KINDS}
    if case.losses and (position := case.unit_names.index(name)) < case.losses.size:
        kept = np.arange(case.losses.size) != position
        b, b0 = case.losses.arrays(case.losses.size)
        changes["losses"] = Losses(b=b[np.ix_(kept, kept)].tolist(), b0=b0[kept].tolist(), b00_mw=case.losses.b00_mw)
    return case.replace(**changes)
