"""How reservoirs and plants are joined: the order of a cascade, and faults between its parts."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from powerdispatch.core.curve import Curve
from powerdispatch.core.hydro import Hydro, Reservoir, extremes
from powerdispatch.core.validation.faults import nearest

if TYPE_CHECKING:
    from powerdispatch.core.case import Case


def upstream_first(case: "Case") -> list[Reservoir]:
    """The reservoirs, each after all those that flow into it."""
    below = {lake.name: lake.downstream for lake in case.reservoir}
    return sorted(case.reservoir, key=lambda lake: -len(_course(lake.name, below)))


def _course(name: str | None, below: dict[str, str | None]) -> list[str]:
    """The reservoirs that water passes from this one on, until it leaves the system or comes round again."""
    course: list[str] = []
    while name is not None and name in below and name not in course:
        course.append(name)
        name = below[name]
    return course


def unknown_reservoir(name: str, known: list[str]) -> str:
    return f"unknown reservoir {name}; {nearest(name, known) if known else 'the case has none'}"


def water_faults(case: "Case") -> Iterator[str]:
    """Faults between the water's parts of a case."""
    lakes = {lake.name: lake for lake in case.reservoir}
    below = {lake.name: lake.downstream for lake in case.reservoir}

    for lake in case.reservoir:
        course = _course(lake.name, below)
        if lake.downstream and lake.downstream not in lakes:
            yield f'reservoir "{lake.name}": downstream: {unknown_reservoir(lake.downstream, list(lakes))}'
        elif below[course[-1]] == lake.name == min(course):
            circle = " to ".join([*course, lake.name])
            yield f'reservoir "{lake.name}": downstream: the water runs in a circle, {circle}'
    for unit in case.hydro:
        if unit.reservoir is None:
            if unit.water_volume is None and case.objective != "water":
                yield f'hydro "{unit.name}": give water_volume or reservoir'
        elif unit.reservoir not in lakes:
            yield f'hydro "{unit.name}": {unknown_reservoir(unit.reservoir, list(lakes))}'
        elif unit.head_factor:
            yield from _head_faults(unit, unit.head_factor, lakes[unit.reservoir])


def _head_faults(unit: Hydro, factor: Curve, lake: Reservoir) -> Iterator[str]:
    if lake.head is None:
        yield f'hydro "{unit.name}": head_factor needs a head curve for reservoir {lake.name}'
        return
    top = lake.initial_volume if lake.max_volume is None else np.max(lake.max_volume)
    lowest, highest = extremes(lake.head, min(np.min(lake.min_volume), lake.initial_volume), top)
    if extremes(factor, lowest, highest)[0] <= 0:
        heads = f"{lowest:g} to {highest:g}"
        yield f'hydro "{unit.name}": head_factor must be above 0 at every head of reservoir {lake.name}, {heads}'
