"""The two ways to solve the levels of a plan below the year."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from powerdispatch.checks.commitment import commitment_cost
from powerdispatch.classical.commitment.committed_fleet import periods_of, schedule_of
from powerdispatch.classical.commitment.dynamic_programming import dynamic_programming
from powerdispatch.classical.reservoir.arcs import Arcs
from powerdispatch.classical.reservoir.level_grid import search_near
from powerdispatch.classical.reservoir.pumping import program_store
from powerdispatch.classical.reservoir.supply_curve import SupplyCurve
from powerdispatch.core.case import Case
from powerdispatch.core.derived.months import MonthlyCase
from powerdispatch.core.derived.plan_levels import free_to_stop, net_of_water
from powerdispatch.core.errors import CaseError, InfeasibleError
from powerdispatch.core.part import Array
from powerdispatch.core.result import Result
from powerdispatch.models.base import seal
from powerdispatch.models.readout import case_as_edited
from powerdispatch.studies import commitment, reservoir
from powerdispatch.studies.annual.chain import with_water_back
from powerdispatch.studies.annual.programming import program_year
from powerdispatch.studies.committing.tables import commitment_tables
from powerdispatch.studies.study import Settings, Study
from powerdispatch.studies.water.tables import water_tables


@dataclass(frozen=True)
class Models:
    """Only the weeks are a search that can be cut short, so they share the time limit and the others have none."""

    settings: Settings
    week_gap: float

    def month(self, case: MonthlyCase) -> Result:
        return self._solve("month", reservoir.STUDY, case, self.settings.replace(time_limit=None))

    def week(self, case: Case, guess: Array, weeks_left: int) -> Result:
        left, gap = self.settings.seconds_left, max(self.settings.gap or 0.0, self.week_gap)
        share = self.settings.replace(time_limit=left and left / weeks_left, started=time.monotonic(), gap=gap)
        return self._solve("week", commitment.STUDY, case, share)

    def dispatch(self, case: Case, on: Array) -> Result:
        return self._solve("dispatch", commitment.STUDY, case, self.settings.replace(time_limit=None, gap=None), on)

    @staticmethod
    def _solve(level: str, study: Study, case: Case, settings: Settings, on: Array | None = None) -> Result:
        study.screen(case)
        model = seal(study.build(case), study.name)
        model.plan_level = level
        if on is not None:
            for (t, k), runs in np.ndenumerate(on):
                model.on[case.thermal[k].name, t + 1].fix(int(runs))
        if settings.extend:
            settings.extend(model, case)
            if case_as_edited(model) is not case:
                raise CaseError(
                    f"the {level} takes its demand and water from the year: change them in that model alone"
                )
        if settings.progress and level == "week":
            settings.progress(f"committing the week from {case.period_labels[0]}")
        return study.solve(model, case, settings)


@dataclass(frozen=True)
class DynamicProgramming:
    """A week is programmed in three passes: the reservoirs, each pumped plant, and then the thermal units."""

    options: Mapping[str, Any]

    def month(self, case: MonthlyCase) -> Result:
        # Valve policies are for the year: over thirty days they would make too many states.
        return program_year(case, {} if self.options["policies"] else self.options)

    def week(self, case: Case, guess: Array, weeks_left: int) -> Result:
        relaxed = free_to_stop(case)
        arcs = Arcs(reservoir.prepare(relaxed))
        schedule, water = arcs.simulate(search_near(arcs, guess))
        p_mw, stored = np.zeros((case.periods, len(case.units))), np.empty((case.periods, len(case.pumped_storage)))
        hydro = slice(len(case.thermal), len(case.thermal) + len(case.hydro))
        p_mw[:, hydro] = schedule.p_mw[:, hydro]
        curves = [SupplyCurve(relaxed, t) for t in range(case.periods)] if case.pumped_storage else []
        for k, plant in enumerate(case.pumped_storage):
            load = case.demand - p_mw.sum(axis=1)
            p_mw[:, case.unit_names.index(plant.name)], stored[:, k] = program_store(plant, case.hours, curves, load)
        rest = net_of_water(case, p_mw)
        on, thermal = dynamic_programming(rest)
        tables = with_water_back(case, rest, commitment_tables(rest, thermal, on), p_mw)
        tables |= water_tables(case, p_mw, replace(water, stored_mwh=stored))
        return Result(optimality="approximate", cost=commitment_cost(case, tables), tables=tables)

    def dispatch(self, case: Case, on: Array) -> Result:
        periods = periods_of(case, "dynamic-programming")
        for t, (period, running) in enumerate(zip(periods, on, strict=True), 1):
            if period.dispatch(running) is None:
                raise InfeasibleError(f"The units that run in period {t} cannot give {period.demand:.10g} MW.")
        return Result(optimality="global", tables=commitment_tables(case, schedule_of(periods, on, []), on))
