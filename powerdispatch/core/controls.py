"""The `[opf]` section: what may move in a network, and what is held."""

from collections.abc import Iterator

import numpy as np

from powerdispatch.core.network import Network
from powerdispatch.core.part import Number, Part, Positive, Series


class BranchControl(Part):
    """Names a branch by its number, or by its two buses."""

    branch: int | None = None
    from_bus: int | None = None
    to_bus: int | None = None

    def faults(self) -> Iterator[str]:
        if (self.from_bus is None, self.to_bus is None) != (self.branch is not None,) * 2:
            yield "give either branch, or from_bus and to_bus"

    def matches(self, network: Network) -> list[int]:
        branches = network.branches
        if self.branch is not None:
            return np.flatnonzero(branches.number == self.branch).tolist()
        return np.flatnonzero((branches.from_bus == self.from_bus) & (branches.to_bus == self.to_bus)).tolist()

    def position(self, network: Network) -> int:
        return self.matches(network)[0]


class TapControl(BranchControl):
    min_ratio: Positive = 0.9
    max_ratio: Positive = 1.1

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.reversed_limits(("min_ratio", "max_ratio"))


class ShiftControl(BranchControl):
    min_deg: Number
    max_deg: Number

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.reversed_limits(("min_deg", "max_deg"))


class Export(Part):
    """The net power that leaves the buses with this area number, measured at their ends of the lines."""

    area: int
    mw: Series


class Controls(Part):
    hold_voltages: bool = False
    voltage_penalty: Positive | None = None
    tap: tuple[TapControl, ...] = ()
    phase_shift: tuple[ShiftControl, ...] = ()
    export: tuple[Export, ...] = ()

    def faults_on(self, network: Network) -> Iterator[str]:
        for key, controls in (("tap", self.tap), ("phase_shift", self.phase_shift)):
            taken: list[int] = []
            for number, control in enumerate(controls, 1):
                matches = control.matches(network)
                if not matches:
                    yield f"opf.{key} {number}: the network has no such branch in service (mind the direction)"
                elif len(matches) > 1:
                    numbers = ", ".join(map(str, network.branches.number[matches]))
                    yield f"opf.{key} {number}: branches {numbers} join these buses; name one with branch"
                elif matches[0] in taken:
                    yield f"opf.{key} {number}: this branch is already listed"
                taken += matches
        areas = [export.area for export in self.export]
        for number, area in enumerate(areas, 1):
            if area not in network.buses.area:
                yield f"opf.export {number}: no bus is in area {area}"
            elif area in areas[: number - 1]:
                yield f"opf.export {number}: area {area} is already listed"
