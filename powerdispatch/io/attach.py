"""Attaches the MATPOWER files that a case names, and merges their generators with the case's own units."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from powerdispatch.core.case import UNIT_KINDS, Case
from powerdispatch.core.faults import parts_in
from powerdispatch.core.unit import Unit
from powerdispatch.io.matpower.network import read_network

Keys = dict[str, Any]
_WAYS_TO_COST = {"cost", "heat_rate", "fuels"}


def attach_networks(keys: Keys, locate: Callable[[str], Path]) -> Keys:
    """`locate` turns a file's name in the case into its path."""
    keys, generators = dict(keys), []
    if isinstance(keys.get("network"), str):
        keys["network"], generators = read_network(locate(keys["network"]), _buses_used(keys, None))
    if isinstance(keys.get("area"), list):
        keys["area"] = [dict(area) if isinstance(area, dict) else area for area in keys["area"]]
    for area in _entries(keys, "area"):
        if isinstance(area.get("network"), str):
            name = area.get("name")
            area["network"], own = read_network(locate(area["network"]), _buses_used(keys, name))
            generators += [unit | {"name": f"{name}.{unit['name']}", "area": name} for unit in own]
    return _with_generators(keys, generators) if generators else keys


def _entries(keys: Keys, section: str) -> list[Keys]:
    entries = keys.get(section)
    return [entry for entry in entries if isinstance(entry, dict)] if isinstance(entries, list) else []


def _buses_used(keys: Keys, area: Any) -> list[int]:
    units = [unit for kind in (*UNIT_KINDS, "candidate") for unit in _entries(keys, kind)]
    buses = [unit.get("bus") for unit in units if unit.get("area", area) == area]
    for end in ("from", "to"):
        buses += [tie.get(f"{end}_bus") for tie in _entries(keys, "tie") if tie.get(f"{end}_area") == area]
    return [bus for bus in buses if isinstance(bus, int) and abs(bus) < 2**53]


def _with_generators(keys: Keys, generators: list[Keys]) -> Keys:
    """Generators keep the file's order, and come before the thermal units that the case adds."""
    unclaimed = {unit["name"]: unit for unit in generators}
    thermal = dict(unclaimed)
    for kind in UNIT_KINDS:
        if not isinstance(keys.get(kind), list):
            continue
        entries = []
        for entry in keys[kind]:
            name = entry.get("name") if isinstance(entry, dict) else None
            generator = unclaimed.pop(name, None) if isinstance(name, str) else None
            if generator is None:
                entries.append(entry)
            elif kind == "thermal":
                thermal[name] = _overridden(generator, entry)
            else:
                del thermal[name]
                entries.append(_inherited(generator, kind) | entry)
        keys[kind] = entries
    if isinstance(added := keys.get("thermal", []), list):
        keys["thermal"] = [*thermal.values(), *added]
    return keys


def _overridden(generator: Keys, entry: Keys) -> Keys:
    new_cost = _WAYS_TO_COST & entry.keys()
    return {key: value for key, value in generator.items() if not (new_cost and key == "cost")} | entry


def _inherited(generator: Keys, kind: str) -> Keys:
    fields = next(parts_in(Case.model_fields[kind].annotation)).model_fields
    passed_on = {*Unit.model_fields, "min_mw", "max_mw"} & fields.keys()
    return {key: value for key, value in generator.items() if key in passed_on}
