"""The size at which a block gains most, from the joint model with its ties held to the blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from math import nan

import numpy as np
import pandas as pd

from powerdispatch.core.derived.interconnection import part_of, tie_charges
from powerdispatch.core.derived.pool import JointSchedule
from powerdispatch.core.errors import InfeasibleError, NoAnswerError
from powerdispatch.core.part import Array
from powerdispatch.models.base import seal
from powerdispatch.models.interchange import add_block, build_interchange, place_block
from powerdispatch.studies.shared.resolving import require_optimum, require_time
from powerdispatch.studies.study import Model, Settings
from powerdispatch.studies.trade.deals import flow_per_mw
from powerdispatch.studies.trade.joint import solve_joint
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
        self._models: dict[tuple[tuple[str, ...], tuple[int, ...]], Model] = {}
        self.failure = ""

    def peak(self, before: Array, per_mw: Array, one_size: bool) -> Peak:
        """The flows `before` the block, and what each of its MW adds, are by period and tie."""
        key = before.tobytes(), per_mw.tobytes(), one_size or len(before) == 1
        if key not in self._peaks:
            self._peaks[key] = self._solve(before, per_mw, one_size)
        return self._peaks[key]

    def _solve(self, before: Array, per_mw: Array, one_size: bool) -> Peak:
        case = self._optima.case
        used = [tie for k, tie in enumerate(case.tie) if before[:, k].any() or per_mw[:, k].any()]
        # Areas that trade nothing are left out, as they may have no schedule by themselves.
        takes_part = [any(area.name in (tie.from_area, tie.to_area) for tie in used) for area in case.area]
        names = tuple(compress((area.name for area in case.area), takes_part))
        ties = [k for k, tie in enumerate(case.tie) if tie.from_area in names and tie.to_area in names]
        runs = per_mw.any(axis=1)
        without = np.where(runs, self._costs(names, range(case.periods), before), nan)

        # A period in which some area has no schedule must not take the figures of the others with it.
        apart = runs & np.isnan(without) & (not one_size)
        peak = Peak(np.full(case.periods, nan), np.full(case.periods, nan))
        for rows in filter(len, [np.flatnonzero(runs & ~apart), *np.argwhere(apart)]):
            cells, periods = np.ix_(rows, np.array(ties)), tuple(rows.tolist())
            try:
                mw, joint = self._optimum(names, periods, before[cells], per_mw[cells], one_size)
                after = before[rows] + mw[:, None] * per_mw[rows]
                self._optima.keep(joint, periods, after)
            except NoAnswerError as error:
                require_time(self._settings)
                self.failure = self.failure if isinstance(error, InfeasibleError) else str(error)
            else:
                peak.mw[rows], peak.benefit[rows] = mw, without[rows] - self._costs(names, periods, after)
        return peak

    def _costs(self, names: tuple[str, ...], periods: Sequence[int], tie_mw: Array) -> Array:
        """Of these areas and the ties, by period."""
        case, at = self._optima.case, self._optima.at
        own = [sum(at(name, t, mw).cost_per_hour for name in names) for t, mw in zip(periods, tie_mw, strict=True)]
        return case.hours[list(periods)] * (own + tie_charges(case, tie_mw))

    def _optimum(
        self, names: tuple[str, ...], periods: tuple[int, ...], before: Array, per_mw: Array, one_size: bool
    ) -> tuple[Array, JointSchedule]:
        """The block's size by period, and the areas' schedules with it."""
        require_time(self._settings)
        model = self._models.pop((names, periods), None)
        if model is None:
            model = build_interchange(part_of(self._optima.case, names, periods))
            add_block(model)
            seal(model, "interchange")
        place_block(model, before, per_mw, one_size)
        outcome, joint, _ = solve_joint(model, self._settings)
        require_optimum(outcome)
        self._models[names, periods] = model
        mw = np.array([model.block_mw[1 if one_size else t].value for t in model.periods])
        return np.where(mw < _NO_BLOCK_MW, 0.0, mw), joint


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
