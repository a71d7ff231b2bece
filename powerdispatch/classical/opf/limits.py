"""The limits that projecting the controls cannot keep, each written c(z) <= 0, and the penalties that keep them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, vstack

from powerdispatch.classical.opf.equations import Equations
from powerdispatch.classical.opf.objective import Objective
from powerdispatch.classical.power_flow.admittance import Sparse
from powerdispatch.core.errors import CaseError
from powerdispatch.core.part import Array

_FIRST_WEIGHT = 10.0
# A miss in voltage or angle is as serious as a miss in power this many times its size.
_STIFFNESS = 10.0


@dataclass(frozen=True)
class Penalties:
    """Each limit adds a cost whose slope, its price, is `multiplier + weight * c`, kept between 0 and `cap`."""

    multiplier: Array
    weight: Array
    cap: Array

    def prices(self, c: Array) -> Array:
        return np.minimum(np.maximum(self.multiplier + self.weight * c, 0), self.cap)

    def total(self, c: Array) -> float:
        prices = self.prices(c)
        return float(prices @ c - np.sum((prices - self.multiplier) ** 2 / (2 * self.weight)))

    def replace(self, **changes: Array) -> "Penalties":
        return replace(self, **changes)


@dataclass(frozen=True)
class _Row:
    """sum of coefficient * z <= limit. A kink in a cost is a limit that may be passed at the price `cap`."""

    terms: dict[int, float]
    limit: float
    cap: float = np.inf
    fixed_weight: float = np.nan  # of a penalty that the case itself asks for


class Limits:
    """Linear rows come first, then the ratings in MVA, then each export from above and from below."""

    def __init__(self, equations: Equations, objective: Objective) -> None:
        variables, case = equations.variables, equations.variables.case
        rows = [row for row in _linear_rows(equations, objective) if np.isfinite(row.limit)]
        entries = np.array([(k, *term) for k, row in enumerate(rows) for term in row.terms.items()]).reshape(-1, 3).T
        self._linear = csr_array((entries[2], entries[:2].astype(int)), shape=(len(rows), variables.size))

        ratings = np.full(len(equations.bus), np.inf)
        ratings[equations.branch_ends] = np.tile(case.grid.branches.max_mva, 2)
        ratings[equations.units] = [unit.max_mva or np.inf for unit in case.units]
        self._rated = np.flatnonzero(np.isfinite(ratings))
        self._exports, scheduled = _exports(equations)
        self._limits = np.r_[[row.limit for row in rows], np.r_[ratings[self._rated], scheduled] / case.grid.base_mva]

        others = np.full(len(self._limits) - len(rows), np.inf)
        fixed_weight = np.r_[[row.fixed_weight for row in rows], others]
        self.is_soft = np.isfinite(fixed_weight)
        weight = np.where(self.is_soft, fixed_weight, _FIRST_WEIGHT)
        self.first_penalties = Penalties(np.zeros(len(weight)), weight, np.r_[[row.cap for row in rows], others])

    def values(self, z: Array, power: Array) -> Array:
        return np.concatenate([self._linear @ z, np.abs(power[self._rated]), self._exports @ power.real]) - self._limits

    def jacobian(self, power: Array, power_slopes: Sparse) -> Sparse:
        blocks = [self._linear]
        if len(self._rated):
            blocks.append((diags_array(np.exp(-1j * np.angle(power[self._rated]))) @ power_slopes[self._rated]).real)
        if self._exports.shape[0]:
            blocks.append(self._exports @ power_slopes.real)
        return vstack(blocks, format="csr")


def _between(terms: dict[int, float], low: float, high: float, size: float = 1, weight: float = np.nan) -> list[_Row]:
    return [
        _Row({column: factor * c for column, c in terms.items()}, factor * limit, fixed_weight=weight)
        for factor, limit in ((size, high), (-size, low))
    ]


def _linear_rows(equations: Equations, objective: Objective) -> Iterator[_Row]:
    v, case = equations.variables, equations.variables.case
    network, buses, branches = case.grid, case.grid.buses, case.grid.branches
    for column in v.state:
        yield from _between({column: 1}, v.low[column], v.high[column], _STIFFNESS if column <= v.vm[-1] else 1)
    if case.opf.voltage_penalty:
        discount = case.weights[v.period] / case.hours[v.period] if case.objective != "cost" else 1
        for column, low, high in zip(v.vm.tolist(), buses.min_pu, buses.max_pu, strict=True):
            yield from _between(
                {column: 1}, low, high, weight=2 * discount * case.opf.voltage_penalty / objective.scale
            )
    angles = np.radians(branches.min_angle_deg), np.radians(branches.max_angle_deg)
    for start, end, low, high in zip(*network.ends, *angles, strict=True):
        if start != end:
            yield from _between({v.va[start]: 1, v.va[end]: -1}, low, high, _STIFFNESS)
    for unit, p, q in zip(case.units, v.p.tolist(), v.q.tolist(), strict=False):
        if unit.mvar_per_mw is not None:
            yield from _between({q: 1, p: -unit.mvar_per_mw}, 0, 0)
        for side in unit.capability:
            yield _Row({p: side.mw, q: side.mvar}, side.limit / network.base_mva)
    for column, place, rise in objective.kinks:
        yield _Row({column: 1}, place, cap=rise)


def _exports(equations: Equations) -> tuple[Sparse, Array]:
    """Which terminals lead out of each area, with either sign, and the MW that they are to carry."""
    case, period = equations.variables.case, equations.variables.period
    area = case.grid.buses.area[equations.bus]
    far_area = area.copy()
    for ends in (equations.branch_ends, equations.converters):
        far_area[ends] = np.roll(area[ends], len(ends) // 2)
    crossing = np.array([(area == e.area) & (far_area != e.area) for e in case.opf.export], dtype=float)
    for export, terminals in zip(case.opf.export, crossing, strict=True):
        if not terminals.any():
            raise CaseError(f"opf.export: no line joins area {export.area} to another")
    scheduled = np.array([case.series(export.mw)[period] for export in case.opf.export])
    return coo_array(np.r_[crossing, -crossing].reshape(-1, len(area))).tocsr(), np.r_[scheduled, -scheduled]
