"""The inflows that may come, the paths on which a policy is tried, and the price of missing a final target."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from powerdispatch.core.annual import Uncertainty
from powerdispatch.core.derived.linear_form import most_absorbed
from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.derived.turbines import turbines_of
from powerdispatch.core.part import Array


@dataclass(frozen=True)
class ScenarioTree:
    """Of a case in its linear form. Lists run over the months."""

    case: MonthlyCase

    @property
    def settings(self) -> Uncertainty:
        assert self.case.uncertainty is not None
        return self.case.uncertainty

    @cached_property
    def inflows(self) -> list[Array]:
        """By scenario and reservoir. A known month has one scenario."""
        case, given = self.case, {entry.reservoir: entry.scenarios for entry in self.settings.inflow}
        own = case.monthly_mean(np.column_stack([case.series(lake.inflow) for lake in case.reservoir]))
        shape = len(self.settings.inflow[0].scenarios), case.months
        rows = [np.broadcast_to(given.get(lake.name, own[:, k]), shape) for k, lake in enumerate(case.reservoir)]
        drawn = np.stack(rows, axis=-1)
        return [own[[m]] if m < self.settings.known_months else drawn[:, m] for m in range(case.months)]

    @cached_property
    def probabilities(self) -> list[Array]:
        stated = np.array(self.settings.probabilities or [1.0] * len(self.settings.inflow[0].scenarios))
        return [stated / stated.sum() if len(month) > 1 else np.ones(1) for month in self.inflows]

    @property
    def is_enumerated(self) -> bool:
        """Whether the simulation takes every path of the tree, so that its mean is the exact expectation."""
        return math.prod(map(len, self.inflows)) <= self.settings.simulations

    @cached_property
    def paths(self) -> Array:
        """The scenario of each simulated path in each month."""
        if self.is_enumerated:
            return np.array(list(product(*(range(len(month)) for month in self.inflows))))
        random = np.random.default_rng([self.settings.seed, 1])
        return np.column_stack([random.choice(len(p), self.settings.simulations, p=p) for p in self.probabilities])

    @cached_property
    def path_weights(self) -> Array:
        if self.is_enumerated:
            return np.prod([p[drawn] for p, drawn in zip(self.probabilities, self.paths.T, strict=True)], axis=0)
        return np.full(len(self.paths), 1 / len(self.paths))

    @cached_property
    def path_inflows(self) -> Array:
        """By path, month and reservoir."""
        return np.stack([month[drawn] for month, drawn in zip(self.inflows, self.paths.T, strict=True)], axis=1)

    def mean(self, values: Array) -> Array:
        """Over the first axis, which runs over the paths."""
        return np.tensordot(self.path_weights, values, 1)

    def half_width(self, costs: Array) -> float:
        """Of the 95% confidence interval of the mean."""
        if self.is_enumerated:
            return 0.0
        from scipy.special import stdtrit  # slow to import

        return float(stdtrit(len(costs) - 1, 0.975) * np.std(costs, ddof=1)) / math.sqrt(len(costs))

    @cached_property
    def shortfall_prices(self) -> Array:
        """For each reservoir, per unit of water: the price of the energy that it would give all down the river."""
        case = self.case
        per_mwh = self.settings.shortfall_price or 2 * _dearest_mwh(case)
        mwh = dict.fromkeys((lake.name for lake in case.reservoir), 0.0)
        for plant in turbines_of(case):
            mwh[plant.lake.name] = max(mwh[plant.lake.name], float(plant.mw(1.0, 0.0) - plant.mw(0.0, 0.0)))
        below = {lake.name: lake.downstream for lake in case.reservoir}

        def down_from(name: str | None) -> float:
            return mwh[name] + down_from(below[name]) if name else 0.0

        return per_mwh * np.array([down_from(name) or max(mwh.values()) or 1.0 for name in mwh])

    def misses(self, final_volumes: Array) -> Array:
        """How far from its target each reservoir, on the last axis, ends."""
        low, high = np.transpose([lake.final_range for lake in self.case.reservoir])
        return np.abs(final_volumes - np.clip(final_volumes, low, high))


def _dearest_mwh(case: MonthlyCase) -> float:
    most = most_absorbed(case)
    slopes = [float(unit.cost_curve.slope(most if unit.max_mw is None else unit.max_mw)) for unit in case.thermal]
    return max([*slopes, *(float(np.max(supply.price)) for supply in case.supplies), 0.0]) or 1.0
