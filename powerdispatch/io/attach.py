"""Attaches the MATPOWER files that a case names, and merges their generators with the case's own units."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from powerdispatch.core.case import UNIT_KINDS, Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.unit import Unit
from powerdispatch.core.validation.faults import UNREAD, Traced
from powerdispatch.core.validation.schema import keys_of
from powerdispatch.io.document import Keys

_WAYS_TO_COST = {"cost", "heat_rate", "fuels"}


def network_case(path: Path) -> Keys:
    """The keys of a case that is one MATPOWER file."""
    from powerdispatch.io.matpower.network import read_network

    network, generators = read_network(path)
    return {"study": "opf", "network": network, "thermal": generators}


def attach_networks(keys: Keys, locate: Callable[[str], Path]) -> tuple[Keys, list[str]]:
    """The keys, and the faults of the files. `locate` turns a file's name in the case into its path."""
    generators: list[Keys] = []
    faults: list[str] = []
    for holder in (keys, *entries(keys, "area")):
        if not isinstance(file := holder.get("network"), str):
            continue
        from powerdispatch.io.matpower.network import read_network

        area = None if holder is keys else holder.get("name")
        try:
            holder["network"], own = read_network(locate(file), _buses_used(keys, area))
        except CaseError as error:
            place = "network" if area is None else f'area "{area}": network'
            holder["network"], own = UNREAD, []
            faults += [f"{place}: {fault}" for fault in error.faults]
        for unit in own if area is not None else ():
            unit.update(name=f"{area}.{unit['name']}", area=area)
        generators += own
    if faults:
        # The entries that were to change its generators would pass for whole units with keys missing.
        return keys | {kind: UNREAD for kind in UNIT_KINDS if kind == "thermal" or kind in keys}, faults
    return (_with_generators(keys, generators, faults) if generators else keys), faults


def entries(keys: Keys, section: str) -> list[Keys]:
    """The entries of a section that is not yet validated."""
    listed = keys.get(section)
    return [entry for entry in listed if isinstance(entry, dict)] if isinstance(listed, list) else []


def _buses_used(keys: Keys, area: Any) -> list[int]:
    units = [unit for kind in (*UNIT_KINDS, "candidate") for unit in entries(keys, kind)]
    buses = [unit.get("bus") for unit in units if unit.get("area", area) == area]
    for end in ("from", "to"):
        buses += [tie.get(f"{end}_bus") for tie in entries(keys, "tie") if tie.get(f"{end}_area") == area]
    return [bus for bus in buses if isinstance(bus, int) and abs(bus) < 2**53]


def _with_generators(keys: Keys, generators: list[Keys], faults: list[str]) -> Keys:
    """Generators keep the file's order, and come before the thermal units that the case adds."""
    unclaimed = {unit["name"]: unit for unit in generators}
    thermal = dict(unclaimed)
    for kind in UNIT_KINDS:
        if not isinstance(keys.get(kind), list):
            continue
        kept = []
        for entry in keys[kind]:
            name = entry.get("name") if isinstance(entry, dict) else None
            if not isinstance(name, str) or (generator := unclaimed.pop(name, None)) is None:
                kept.append(entry)
                continue
            if entry.get("bus", generator["bus"]) != generator["bus"]:
                faults.append(
                    f'{kind} "{name}": the network has a generator of this name at bus {generator["bus"]}; '
                    "leave out bus to change that one, or choose another name to add a unit"
                )
            if kind == "thermal":
                thermal[name] = _changed(generator, entry, kind)
            else:
                del thermal[name]
                kept.append(_changed(generator, entry, kind))
        keys[kind] = kept
    if isinstance(added := keys.get("thermal", []), list):
        keys["thermal"] = [*thermal.values(), *added]
    return keys


def _changed(generator: Keys, entry: Keys, kind: str) -> Keys:
    """A thermal unit keeps all that the entry does not replace; another kind keeps the bus, limits and set-points."""
    if kind == "thermal":
        passed_on = generator.keys() - ({"cost"} if _WAYS_TO_COST & entry.keys() else set())
    else:
        passed_on = {*Unit.model_fields, "min_mw", "max_mw"} & keys_of(Case)[kind].item.keys.keys()
    merged = {key: value for key, value in generator.items() if key in passed_on} | entry
    return Traced(merged, entry.origin) if isinstance(entry, Traced) else merged
