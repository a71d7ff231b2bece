"""The size at which a block gains most, from the joint model with its ties held to the blocks."""

from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd

from powerdispatch.core.errors import InfeasibleError
from powerdispatch.core.interconnection import part_of, tie_charges
from powerdispatch.core.part import Array
from powerdispatch.models.base import seal
from powerdispatch.models.interchange import add_block, build_interchange
from powerdispatch.studies.resolving import require_optimum, require_time
from powerdispatch.studies.study import Settings
from powerdispatch.studies.trade.deals import flow_per_mw
from powerdispatch.studies.trade.joint import audited_costs, solve_joint
from powerdispatch.studies.trade.optima import AreaOptima
from powerdispatch.studies.trade.timing import Timetable

_NO_BLOCK_MW = 1e-4


@dataclass(frozen=True)
class Peak:
    """By period; NaN where the block does not run, or where there is no figure."""

    mw: Array
    benefit: Array


class Sizer:
    def __init__(self, optima: AreaOptima, settings: Settings) -> None:
        self._optima, self._settings = optima, settings.replace(explain=False)
        self._peaks: dict[tuple[bytes, bytes, bool], Peak] = {}

    def peak(self, before: Array, per_mw: Array, one_size: bool) -> Peak:
        """The flows `before` the block, and what each of its MW adds, are by period and tie."""
        key = before.tobytes(), per_mw.tobytes(), one_size or len(before) == 1
        if key not in self._peaks:
            self._peaks[key] = self._solve(before, per_mw, one_size)
        return self._peaks[key]

    def _solve(self, before: Array, per_mw: Array, one_size: bool) -> Peak:
        case = self._optima.case
        peak = Peak(np.full(case.periods, nan), np.full(case.periods, nan))
        without = case.hours * (self._optima.of_all(before).sum(axis=1) + tie_charges(case, before))
        periods = np.flatnonzero(per_mw.any(axis=1))
        if not one_size:
            # A period in which some area has no schedule must not take the figures of the others with it.
            for t in periods[np.isnan(without[periods])].tolist():
                self._fill(peak, [t], before, per_mw, without, one_size)
            periods = periods[~np.isnan(without[periods])]
        if len(periods):
            self._fill(peak, periods.tolist(), before, per_mw, without, one_size)
        return peak

    def _fill(self, peak: Peak, periods: list[int], before: Array, per_mw: Array, without: Array, one: bool) -> None:
        require_time(self._settings)
        case = self._optima.case
        model = build_interchange(part_of(case, [area.name for area in case.area], periods))
        add_block(model, before[periods], per_mw[periods], one)
        try:
            outcome, joint, _ = solve_joint(seal(model, "interchange"), self._settings)
        except InfeasibleError:
            return
        require_optimum(outcome)
        mw = np.array([size.value for size in model.block_mw.values()])
        peak.mw[periods] = np.where(mw < _NO_BLOCK_MW, 0.0, mw)
        gain = without[periods] - audited_costs(joint)[0]
        peak.benefit[periods] = np.where(mw < _NO_BLOCK_MW, 0.0 * gain, gain)


def best_sizes(sizer: Sizer, optima: AreaOptima, timetable: Timetable) -> pd.DataFrame:
    """One size for all the periods in which a block runs: by itself, after those ahead of it, and all blocks alike."""
    case = optima.case
    nothing = np.zeros((case.periods, len(case.tie)))
    per_mw = [np.outer(mw > 0, flow_per_mw(case, block)) for block, mw in enumerate(timetable.mw)]
    asked = [(str(block + 1), "alone", nothing, flows) for block, flows in enumerate(per_mw)]
    if len(per_mw) > 1:
        asked += [(str(k + 1), "in turn", timetable.before[k], per_mw[k]) for k in range(1, len(per_mw))]
        asked.append(("all", "equal blocks", nothing, np.sum(per_mw, axis=0)))
    rows = []
    for label, basis, before, flows in asked:
        peak, runs = sizer.peak(before, flows, one_size=True), flows.any(axis=1)
        rows.append((label, basis, *((peak.mw[runs][0], peak.benefit[runs].sum()) if runs.any() else (nan, nan))))
    return pd.DataFrame(rows, columns=["transaction", "basis", "mw", "benefit"])


def hourly_peaks(sizer: Sizer, optima: AreaOptima, timetable: Timetable) -> list[Peak]:
    """For each block, after those ahead of it, the best size in each period in which it is on offer."""
    case = optima.case
    return [
        sizer.peak(before, np.outer(case.series(terms.mw) > 0, flow_per_mw(case, block)), one_size=False)
        for block, (terms, before) in enumerate(zip(case.transaction, timetable.before, strict=True))
    ]
