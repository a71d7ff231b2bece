"""A hydro unit's output for a flow and its flow for an output, at a level, on arrays of any shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.hydro import Hydro, Output, Reservoir


@dataclass(frozen=True)
class Turbine:
    """Where a curve is inverted, it is taken as a quadratic, on the side where more water gives more power."""

    unit: Hydro
    lake: Reservoir

    def curve(self, level: Any) -> tuple[Any, Any, Any]:
        """At a level, the coefficients of flow against MW, or of MW against flow for a unit with `output`."""
        if output := self.unit.output:
            linear = output.flow + output.volume_flow * level if output.volume_flow else output.flow
            return output.value(0.0, level), linear, output.flow_squared
        assert self.unit.discharge is not None
        factor, (constant, linear, quadratic) = self._factor(level), self.unit.discharge.coefficients[:3]
        return factor * constant, factor * linear, factor * quadratic

    def mw(self, flow: Any, level: Any) -> Any:
        if self.unit.output:
            return self.unit.output.value(flow, level)
        assert self.unit.discharge is not None
        constant, linear, quadratic = self.unit.discharge.coefficients[:3]
        return rising_root(linear, quadratic, flow / self._factor(level) - constant)

    def flow(self, mw: Any, level: Any) -> Any:
        if self.unit.discharge:
            return self._factor(level) * self.unit.discharge.value(mw)
        constant, linear, quadratic = self.curve(level)
        return rising_root(linear, quadratic, mw - constant)

    def flow_range(self, least_mw: Any, most_mw: Any, level: Any) -> tuple[Any, Any]:
        """The flows for two finite outputs, within the unit's own limits of flow."""
        least = np.clip(self.flow(least_mw, level), *self.unit.flow_range)
        return least, np.clip(self.flow(most_mw, level), least, self.unit.flow_range[1])

    def at_level(self, level: float) -> Hydro:
        """The same unit with its head held at this level."""
        if self.unit.discharge:
            return self.unit.replace(head_factor=None, discharge_factor=self._factor(level))
        constant, linear, quadratic = self.curve(level)
        return self.unit.replace(output=Output(constant=constant, flow=linear, flow_squared=quadratic))

    def _factor(self, level: Any) -> Any:
        """K psi(head)."""
        psi, head = self.unit.head_factor, self.lake.head
        return self.unit.discharge_factor * (psi.value(head.value(level)) if psi and head else 1.0)


def turbines_of(case: Case) -> list[Turbine]:
    """For a case whose hydro units all have a reservoir."""
    lakes = {lake.name: lake for lake in case.reservoir}
    return [Turbine(unit, lakes[unit.reservoir or ""]) for unit in case.hydro]


def rising_root(linear: Any, quadratic: float, value: Any) -> Any:
    """The x at which linear * x + quadratic * x^2 rises through `value`; the turning point if it never does."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if not quadratic:
            return np.where(np.equal(linear, 0), 0.0, np.divide(value, linear))
        square = linear**2 + 4 * quadratic * value
        root = np.sqrt(np.maximum(square, 0.0))
        # The first form keeps its digits when the curve is nearly straight.
        return np.where((square > 0) & (linear > 0), 2 * value / (linear + root), (root - linear) / (2 * quadratic))
