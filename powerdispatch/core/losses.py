"""Kron's loss formula: losses = P'BP + B0'P + B00, all in MW."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from powerdispatch.core.part import Array, Number, Part


class Losses(Part):
    """Coefficients over the first units of the case: thermal, then hydro, then optionally all the others."""

    b: tuple[tuple[Number, ...], ...] = ()
    b0: tuple[Number, ...] = ()
    b00_mw: Number = 0.0
    from_network: bool = False

    def faults(self) -> Iterator[str]:
        if self.from_network and (self.b or self.b0 or self.b00_mw):
            yield "give from_network or coefficients, not both"
        for number, row in enumerate(self.b, 1):
            if len(row) != len(self.b):
                yield f"b must be square: it has {len(self.b)} rows, and row {number} has {len(row)} values"
        if self.b and self.b0 and len(self.b0) != len(self.b):
            yield f"b0 has {len(self.b0)} values and b has {len(self.b)} rows"

    @property
    def size(self) -> int:
        return len(self.b) or len(self.b0)

    @cached_property
    def _symmetric(self) -> Array:
        b = np.array(self.b, dtype=float).reshape(len(self.b), len(self.b))
        return (b + b.T) / 2

    def arrays(self, units: int) -> tuple[Array, Array]:
        """B, made symmetric (which leaves the losses as they are), and B0, padded with zeros to so many units."""
        return np.pad(self._symmetric, (0, units - len(self.b))), np.pad(np.array(self.b0), (0, units - len(self.b0)))

    def total(self, p_mw: Array) -> Array:
        """Losses for outputs whose last axis runs over the units."""
        b, b0 = self.arrays(p_mw.shape[-1])
        return np.sum((p_mw @ b + b0) * p_mw, axis=-1) + self.b00_mw

    def incremental(self, p_mw: Array) -> Array:
        """The losses caused by one more MW from each unit."""
        b, b0 = self.arrays(p_mw.shape[-1])
        return 2 * p_mw @ b + b0
