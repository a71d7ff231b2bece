"""Collects what an audit finds."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.result import Audit, Violation

TOLERANCE = 1e-6

Places = Sequence[Any] | Callable[[int], str]


class Ledger:
    """A miss counts relative to its limit, or to `scale` where the limit is smaller: for power, the system's base."""

    def __init__(self, case: Case) -> None:
        has_grid = case.balance_kind in ("ac", "dc")
        self.base_mw = case.grid.base_mva if has_grid else float(np.clip(np.abs(case.demand).max(), 1, 100))
        self._worst = 0.0
        self._violations: list[tuple[float, Violation]] = []

    def within(
        self,
        constraint: str,
        values: Any,
        low: Any,
        high: Any,
        places: Places = ("",),
        unit: str = "MW",
        scale: Any = None,
    ) -> None:
        """`values` run over periods and places, or over places alone. A value that is missing is a violation."""
        values = np.atleast_1d(np.asarray(values, dtype=float))
        if not values.size:
            return
        low, high = np.broadcast_to(low, values.shape), np.broadcast_to(high, values.shape)
        limit = np.where(values > high, high, low)
        with np.errstate(invalid="ignore"):
            miss = np.abs(values - limit) / np.maximum(np.abs(limit), self.base_mw if scale is None else scale)
        miss = np.where((values >= low) & (values <= high) & np.isfinite(values), 0.0, np.nan_to_num(miss, nan=np.inf))
        self._worst = max(self._worst, float(miss.max()))
        for index in map(tuple, np.argwhere(miss > TOLERANCE).tolist()):
            place = places(index[-1]) if callable(places) else str(places[index[-1]])
            period = index[0] + 1 if values.ndim == 2 else None
            violation = Violation(constraint, place, period, float(values[index]), float(limit[index]), unit)
            self._violations.append((float(miss[index]), violation))

    def equal(
        self, constraint: str, values: Any, wanted: Any, places: Places = ("",), unit: str = "MW", scale: Any = None
    ) -> None:
        self.within(constraint, values, wanted, wanted, places, unit, scale)

    def same(self, what: str, stated: Any, true: Any, places: Places, scale: float) -> None:
        """For figures that may not exist: where there is none, both must say so with NaN."""
        stated, true = np.asarray(stated, dtype=float), np.asarray(true, dtype=float)
        neither = np.isnan(stated) & np.isnan(true)
        self.equal(what, np.where(neither, 0, stated), np.where(neither, 0, true), places, "", scale)

    def close(self) -> Audit:
        """The worst violation comes first."""
        ranked = sorted(self._violations, key=lambda entry: -entry[0])
        return Audit(self._worst <= TOLERANCE, self._worst, tuple(violation for _, violation in ranked))
