"""The JSON files of PGLib-UC, the IEEE PES benchmark library for unit commitment."""

from typing import Any

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.faults import nearest

_SYSTEM = ("time_periods", "demand", "reserves", "thermal_generators", "renewable_generators")
_LIMITS = ("power_output_minimum", "power_output_maximum")
_RAMPS = ("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit")
_TIMES = ("time_up_minimum", "time_down_minimum", "time_up_t0", "time_down_t0")
_NUMBERS = (*_LIMITS, *_RAMPS, *_TIMES, "power_output_t0", "must_run", "unit_on_t0")
# The library gives whole hours, so "just switched" is 0; a history must be above it.
_JUST_NOW = 1e-9


def case_keys(document: dict[str, Any]) -> dict[str, Any]:
    """The keys of the case that the library's model describes. Its periods are hours."""
    _check_keys(document, "the file", _SYSTEM[:2] + _SYSTEM[3:4], _SYSTEM)
    demand = document["demand"]
    if not isinstance(demand, list) or len(demand) != document["time_periods"]:
        raise CaseError(f"demand must be a list of time_periods ({document['time_periods']}) values")
    return {
        "study": "commitment",
        "demand_mw": demand,
        "reserve_mw": document.get("reserves", 0.0),
        "thermal": [_thermal(name, unit) for name, unit in _by_name(document, "thermal_generators").items()],
        "renewable": [_renewable(name, unit) for name, unit in _by_name(document, "renewable_generators").items()],
    }


def _by_name(document: dict[str, Any], key: str) -> dict[str, Any]:
    units = document.get(key, {})
    if not isinstance(units, dict):
        raise CaseError(f"{key} must be an object that holds each unit under its name")
    return units


def _renewable(name: str, unit: Any) -> dict[str, Any]:
    _check_keys(unit, f'renewable_generators "{name}"', _LIMITS, ("name",))
    return {"name": name, "min_mw": unit["power_output_minimum"], "max_mw": unit["power_output_maximum"]}


def _thermal(name: str, unit: Any) -> dict[str, Any]:
    place = f'thermal_generators "{name}"'
    _check_keys(unit, place, (*_NUMBERS, "startup", "piecewise_production"), ("name",))
    _check_numbers(unit, place, _NUMBERS)
    for flag in ("must_run", "unit_on_t0"):
        if unit[flag] not in (0, 1):
            raise CaseError(f"{place}: {flag} must be 0 or 1, not {unit[flag]}")
    low, up, down = unit["power_output_minimum"], unit["ramp_up_limit"], unit["ramp_down_limit"]
    history = {"hours_on": unit["time_up_t0"] or _JUST_NOW, "previous_mw": unit["power_output_t0"]}
    return {
        "name": name,
        "min_mw": low,
        "max_mw": unit["power_output_maximum"],
        "cost": _cost(unit, place),
        "ramp_up_mw_per_hour": up,
        "ramp_down_mw_per_hour": down,
        # In the library's model, the ordinary ramp also holds for the output above the minimum at a start or a stop.
        "startup_ramp_mw": min(unit["ramp_startup_limit"], low + up),
        "shutdown_ramp_mw": min(unit["ramp_shutdown_limit"], low + down),
        "min_up_hours": unit["time_up_minimum"],
        "min_down_hours": unit["time_down_minimum"],
        "startup": [{"after_hours_off": lag, "cost": cost} for lag, cost in _pairs(unit, place, "startup", "lag")],
        "must_run": bool(unit["must_run"]),
        **(history if unit["unit_on_t0"] else {"hours_off": unit["time_down_t0"] or _JUST_NOW}),
    }


def _cost(unit: dict[str, Any], place: str) -> dict[str, Any]:
    points = _pairs(unit, place, "piecewise_production", "mw")
    low, high = (unit[key] for key in _LIMITS)
    if low <= high and (not points or max(abs(points[0][0] - low), abs(points[-1][0] - high)) > 1e-6 * max(high, 1)):
        raise CaseError(
            f"{place}: piecewise_production must run from the minimum output, {low:g}, to the maximum, {high:g}"
        )
    return {"constant": points[0][1]} if len(points) == 1 else {"points": points}


def _pairs(unit: dict[str, Any], place: str, key: str, first: str) -> list[tuple[float, float]]:
    if not isinstance(unit[key], list):
        raise CaseError(f"{place}: {key} must be a list")
    for number, entry in enumerate(unit[key], 1):
        _check_keys(entry, f"{place}: {key} {number}", (first, "cost"))
        _check_numbers(entry, f"{place}: {key} {number}", (first, "cost"))
    return [(entry[first], entry["cost"]) for entry in unit[key]]


def _check_keys(part: Any, place: str, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
    if not isinstance(part, dict):
        raise CaseError(f"{place} must be an object")
    known = list(dict.fromkeys(required + optional))
    faults = [f"{place}: unknown key {key}; {nearest(key, known)}" for key in part if key not in known]
    if faults := faults + [f"{place}: {key} is missing" for key in required if key not in part]:
        raise CaseError(*faults)


def _check_numbers(part: dict[str, Any], place: str, keys: tuple[str, ...]) -> None:
    if wrong := [key for key in keys if not isinstance(part[key], int | float)]:
        raise CaseError(*(f"{place}: {key} must be a number, not {part[key]!r}" for key in wrong))
