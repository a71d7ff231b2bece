"""How a plant spreads a month's water over its load blocks. Blocks are on the last axis of every array."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from powerdispatch.core.derived.turbines import Turbine
from powerdispatch.core.hydro import is_straight
from powerdispatch.core.part import Array

_BLENDS = np.linspace(1, 0, 6)


@dataclass(frozen=True)
class Spread:
    """A plant at a level, its least and greatest flow in each block, and the blocks' shares of the hours."""

    plant: Turbine
    level: Array
    least: Array
    most: Array
    shares: Array

    def flows(self, mean: Array, load: Array, cost_of: Callable[[Array], Array]) -> Array:
        """With this mean. `cost_of` prices the load that is left.

        Where output is proportional to flow, the flattest load that can be left is the cheapest. A plant that loses
        efficiency as it opens is better run more evenly, so it tries some blends of that with a steady flow.
        """
        if len(self.shares) == 1:
            return mean[..., None]
        gained = self._mw(self.most) - self._mw(self.least)
        per_mw = (self.most - self.least) @ self.shares / np.maximum(gained @ self.shares, 1e-9)
        shaved, unit = self._fill(mean, load * per_mw[..., None]), self.plant.unit
        if is_straight(unit.discharge) and not (unit.output and unit.output.flow_squared):
            return shaved
        steady = self._fill(mean, np.zeros(1))
        best = np.argmin([cost_of(load - self._mw(steady + blend * (shaved - steady))) for blend in _BLENDS], axis=0)
        return steady + _BLENDS[best][..., None] * (shaved - steady)

    def _fill(self, mean: Array, offset: Array) -> Array:
        """Each block takes clip(offset + x, least, most). The mean is piecewise linear in x, with two knots a block."""
        offset, least, most, _ = np.broadcast_arrays(offset, self.least, self.most, mean[..., None])
        knots = np.concatenate([least - offset, most - offset], axis=-1)
        order = np.argsort(knots, axis=-1)
        knots = np.take_along_axis(knots, order, axis=-1)
        slopes, widths = np.cumsum(np.append(self.shares, -self.shares)[order], axis=-1)[..., :-1], np.diff(knots)
        wanted = (mean - least @ self.shares)[..., None] - (np.cumsum(slopes * widths, axis=-1) - slopes * widths)
        x = knots[..., :1] + np.clip(wanted / np.maximum(slopes, 1e-30), 0.0, widths).sum(axis=-1, keepdims=True)
        return np.clip(offset + x, least, most)

    def _mw(self, flow: Array) -> Array:
        return self.plant.mw(flow, self.level)
