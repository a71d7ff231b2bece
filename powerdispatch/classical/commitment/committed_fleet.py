"""The dispatch of one period with a given set of thermal units, which both commitment methods build on."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from powerdispatch.classical.clock import check_clock
from powerdispatch.classical.dispatch.equal_lambda import equal_incremental_cost
from powerdispatch.classical.dispatch.fleet import Fleet, fleet_of
from powerdispatch.classical.dispatch.lambda_iteration import lambda_iteration
from powerdispatch.core.case import Case
from powerdispatch.core.derived.switching import reserve_required
from powerdispatch.core.errors import InfeasibleError, NotApplicableError
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule

MARGIN_MW = 1e-7


@dataclass(frozen=True)
class Dispatch:
    p_mw: Array
    price: float
    cost_per_hour: float


class Period:
    """Output above each minimum is cut into blocks that cost b x + c x^2: one, or one for each straight piece."""

    def __init__(self, case: Case, t: int, reserve_mw: float) -> None:
        self.fleet, self.demand, self.reserve_mw = fleet_of(case, t), float(case.demand[t]), reserve_mw
        self.thermal = np.arange(len(case.units)) < len(case.thermal)
        blocks = []
        for k, (curve, low, high) in enumerate(zip(self.fleet.curves, self.fleet.low, self.fleet.high, strict=True)):
            edges = [low, *(mw for mw, _ in curve.points if low < mw < high), high]
            blocks += [(k, curve.slope(a), curve.coefficients[2], b - a) for a, b in pairwise(edges)]
        owner, self._b, self._c, self._width = np.array(blocks).T
        self._owner = owner.astype(int)
        self._at_min = np.array([curve.value(mw) for curve, mw in zip(self.fleet.curves, self.fleet.low, strict=True)])

    def dispatch(self, on: Array) -> Dispatch | None:
        """The cheapest that meets demand and reserve with these thermal units; None if there is none."""
        check_clock()
        running = np.append(on, np.ones(len(self.thermal) - len(on), dtype=bool))
        try:
            return self._with_losses(running) if self.fleet.losses else self._lossless(running)
        except InfeasibleError:
            return None

    def _lossless(self, running: Array) -> Dispatch:
        low, thermal = self.fleet.low * running, running & self.thermal
        x, price = self._share(running, self.demand - low.sum())
        # Reserve caps the thermal units' total. If that binds, they give just so much, and the others the rest.
        room = (self.fleet.high - low)[thermal].sum() - self.reserve_mw
        if x[thermal[self._owner]].sum() > room + MARGIN_MW:
            rest, price = self._share(running & ~thermal, self.demand - low.sum() - room)
            x = self._share(thermal, room)[0] + rest
        cost = self._at_min[running].sum() + (self._b + self._c * x) @ x
        return Dispatch(low + np.bincount(self._owner, x, len(low)), price, float(cost))

    def _share(self, units: Array, mw: float) -> tuple[Array, float]:
        """So many MW above the minimum, among the blocks of these units, at equal incremental cost."""
        used, x = units[self._owner], np.zeros(len(self._owner))
        widths = self._width[used]
        if not -MARGIN_MW <= mw <= widths.sum() + MARGIN_MW:
            raise InfeasibleError
        if not used.any():
            return x, np.nan
        mw = min(max(mw, 0.0), widths.sum())
        x[used], price = equal_incremental_cost(self._b[used], self._c[used], np.zeros(len(widths)), widths, mw)
        return x, price

    def _with_losses(self, running: Array) -> Dispatch:
        whole = self.fleet
        low, high = np.where(running, whole.low, 0.0), np.where(running, whole.high, 0.0)
        found = lambda_iteration(Fleet(whole.names, whole.curves, low, high, whole.losses), self.demand)
        if (high - found.p_mw)[self.thermal].sum() < self.reserve_mw - MARGIN_MW:
            raise InfeasibleError
        costs = [curve.value(mw) for curve, mw in zip(whole.curves, found.p_mw, strict=True)]
        return Dispatch(found.p_mw, found.price, float(running @ np.array(costs)))


def periods_of(case: Case, method: str) -> list[Period]:
    if case.balance_kind not in ("copper-plate", "kron"):
        raise NotApplicableError(f'{method} cannot handle balance = "{case.balance_kind}"')
    for unit in case.thermal:
        if any(unit.cost_curve.coefficients[3:]):
            raise NotApplicableError(f"{method} needs quadratic or piecewise-linear costs, which {unit.name} has not")
    periods = [Period(case, t, mw) for t, mw in enumerate(reserve_required(case).tolist())]
    if case.balance_kind == "kron":
        periods[0].fleet.require_quadratic(f"{method} with losses")
    return periods


def schedule_of(periods: list[Period], on: Array, iterations: list[dict]) -> Schedule:
    """For a commitment that is known to be feasible."""
    found = [dispatch for period, units in zip(periods, on, strict=True) if (dispatch := period.dispatch(units))]
    return Schedule(np.array([d.p_mw for d in found]), np.array([d.price for d in found]), iterations=iterations)
