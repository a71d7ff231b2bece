"""Faults between the parts of a case, each of which is valid alone."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from powerdispatch.core.validation.limits import MAX_PERIODS, MAX_UNIT_PERIODS, MAX_UNITS

if TYPE_CHECKING:
    from powerdispatch.core.case import Case


def case_faults(case: "Case") -> Iterator[str]:
    _refuse_excess(case)
    for check in (_periods, _names, _demand, _losses, _places, _network):
        yield from check(case)


def periods_agree(case: "Case") -> bool:
    """Until they do, no series can be spread over the periods."""
    return len(set(case.series_lengths.values())) <= 1


def repeated_names(kind: str, names: Iterable[str]) -> Iterator[str]:
    return (f'{count} {kind} are named "{name}"' for name, count in Counter(names).items() if count > 1)


def _refuse_excess(case: "Case") -> None:
    """Raises at once, before any check makes an array of units by periods."""
    buses = len(case.network.buses) if case.network else 0
    if len(case.units) > MAX_UNITS:
        raise ValueError(f"the case has {len(case.units)} units, and the limit is {MAX_UNITS}")
    if case.periods > MAX_PERIODS:
        raise ValueError(f"the case has {case.periods} periods, and the limit is {MAX_PERIODS}")
    for kind, count in (("units", len(case.units)), ("buses", buses), ("reservoirs", len(case.reservoir))):
        if count * case.periods > MAX_UNIT_PERIODS:
            raise ValueError(f"{count} {kind} times {case.periods} periods is above the limit of {MAX_UNIT_PERIODS}")


def _periods(case: "Case") -> Iterator[str]:
    if case.series_lengths:
        first, expected = next(iter(case.series_lengths.items()))
        for place, length in case.series_lengths.items():
            # Labels taken from a file have the length of its series, which tells the fault better.
            if length != expected and (
                place != "period_labels" or list(case.series_lengths.values()).count(length) == 1
            ):
                yield f"{place} has {length} values, and {first} has {expected}"
    if np.min(case.period_hours) <= 0:
        yield "period_hours: every period must last more than 0 hours"
    if np.min(case.reserve_mw) < 0:
        yield "reserve_mw must not be negative"


def _names(case: "Case") -> Iterator[str]:
    for kind, parts in (("units", case.units), ("reservoirs", case.reservoir), ("areas", case.area)):
        yield from repeated_names(kind, (part.name for part in parts))


def _demand(case: "Case") -> Iterator[str]:
    if case.area and (case.demand_mw is not None or case.network or case.losses):
        yield "with areas, demand_mw and network belong to each area, and losses to the ties"
    for area in case.area:
        if area.network and area.network.period_loads:
            yield f'area "{area.name}": its buses take one load each; give the area demand_mw to vary them'
    if case.network and case.demand_mw is not None:
        if case.network.period_loads:
            yield "demand_mw cannot scale a network that has loads for each period"
        elif case.network.buses.load_mw.sum() <= 0:
            yield "demand_mw scales the network's loads, which add up to nothing"


def _losses(case: "Case") -> Iterator[str]:
    if case.losses is None:
        return
    plants = len(case.thermal) + len(case.hydro)
    if case.losses.size not in (0, plants, len(case.units)):
        yield f"losses: the coefficients are for {case.losses.size} units, and the case has {plants} thermal and hydro"
    if case.losses.from_network and not case.network:
        yield "losses: from_network needs a network"


def _places(case: "Case") -> Iterator[str]:
    areas = dict.fromkeys(area.name for area in case.area)
    known = f"the areas are {', '.join(list(areas)[:20])}" if areas else "the case has no areas"
    for unit in case.units:
        if unit.area is None and areas:
            yield f'unit "{unit.name}": area is missing; {known}'
        elif unit.area is not None and unit.area not in areas:
            yield f'unit "{unit.name}": unknown area {unit.area}; {known}'
    for number, tie in enumerate(case.tie, 1):
        for area in (tie.from_area, tie.to_area):
            if area not in areas:
                yield f"tie {number}: unknown area {area}; {known}"
    needs = {"kron": "losses", "areas": "area", "dc": "network", "ac": "network"}.get(case.balance or "")
    if needs and not getattr(case, needs):
        yield f'balance = "{case.balance}" needs {needs}'


def _network(case: "Case") -> Iterator[str]:
    networks = {area.name: area.network for area in case.area} if case.area else {None: case.network}
    buses = {name: set(network.buses.number.tolist()) for name, network in networks.items() if network}
    for unit in case.units:
        if unit.area in buses and unit.bus not in buses[unit.area]:
            cause = "bus is missing" if unit.bus is None else f"the network has no bus {unit.bus} in service"
            yield f'unit "{unit.name}": {cause}'
    if case.network:
        yield from case.opf.faults_on(case.network)
    elif "opf" in case.keys_used and case.opf.given():
        yield "opf: these keys need a network"
