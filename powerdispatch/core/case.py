"""A power system and what is asked of it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np

from powerdispatch.core.annual import LoadBlock, Plan, Uncertainty, annual_faults
from powerdispatch.core.areas import Area, Tie
from powerdispatch.core.controls import Controls
from powerdispatch.core.expansion import Candidate, Expansion, expansion_faults
from powerdispatch.core.hydro import Hydro, PumpedStorage, Reservoir
from powerdispatch.core.losses import Losses
from powerdispatch.core.network import PQ, Network
from powerdispatch.core.part import Array, NonNegative, Part, PerPeriod, Series, spread, walk
from powerdispatch.core.river import water_faults
from powerdispatch.core.supply import Contract, Renewable, Supply, Unserved
from powerdispatch.core.thermal import Thermal
from powerdispatch.core.trade import Interchange, Transaction, trade_faults
from powerdispatch.core.unit import Unit
from powerdispatch.core.validation.consistency import case_faults

HOURS_PER_YEAR = 8760
UNIT_KINDS = ("thermal", "hydro", "run_of_river", "renewable", "pumped_storage", "contract", "unserved")

Balance = Literal["copper-plate", "kron", "areas", "dc", "ac"]


class Case(Part):
    """Takes the keys of a case file; nested parts may be given as dictionaries."""

    format: Literal[1] = 1
    name: str = ""
    study: str | None = None
    objective: Literal["cost", "emissions", "losses", "water", "energy"] = "cost"

    demand_mw: Series | None = None
    period_hours: Series = 1.0
    period_labels: tuple[str, ...] = ()
    discount_rate: NonNegative = 0.0

    thermal: tuple[Thermal, ...] = ()
    hydro: tuple[Hydro, ...] = ()
    run_of_river: tuple[Renewable, ...] = ()
    renewable: tuple[Renewable, ...] = ()
    pumped_storage: tuple[PumpedStorage, ...] = ()
    contract: tuple[Contract, ...] = ()
    unserved: tuple[Unserved, ...] = ()
    reservoir: tuple[Reservoir, ...] = ()

    balance: Balance | None = None
    losses: Losses | None = None
    network: Network | None = None
    opf: Controls = Controls()
    area: tuple[Area, ...] = ()
    tie: tuple[Tie, ...] = ()

    emissions_cap: NonNegative | None = None
    reserve_fraction: NonNegative = 0.0
    reserve_mw: Series = 0.0

    load_block: tuple[LoadBlock, ...] = ()
    uncertainty: Uncertainty | None = None
    plan: Plan | None = None
    transaction: tuple[Transaction, ...] = ()
    interchange: Interchange | None = None
    candidate: tuple[Candidate, ...] = ()
    expansion: Expansion | None = None

    # The files that it was read from, which no output may overwrite.
    source_files: tuple[str, ...] = ()

    def faults(self) -> Iterator[str]:
        for check in (case_faults, water_faults, annual_faults, trade_faults, expansion_faults):
            yield from check(self)

    def _repr_html_(self) -> str:
        from powerdispatch.report.notebook import case_html

        return case_html(self)

    @cached_property
    def _survey(self) -> tuple[dict[str, str], dict[str, int]]:
        keys: dict[str, str] = {}
        lengths: dict[str, int] = {}
        for path, place, value in walk(self):
            keys.setdefault(path, place)
            if isinstance(value, PerPeriod) or path == "period_labels":
                lengths[place] = len(value)
        if self.network and self.network.period_loads:
            lengths["the network's loads"] = len(self.network.period_loads)
        return keys, lengths

    @property
    def keys_used(self) -> dict[str, str]:
        """Each key that differs from its default (`thermal.valve_point`), and the first place where it does."""
        return self._survey[0]

    @property
    def series_lengths(self) -> dict[str, int]:
        return self._survey[1]

    @cached_property
    def periods(self) -> int:
        return max(self.series_lengths.values(), default=1)

    def series(self, values: float | tuple[float, ...] | None, default: float = np.nan) -> Array:
        return spread(values, self.periods, default)

    @cached_property
    def hours(self) -> Array:
        return self.series(self.period_hours)

    @cached_property
    def weights(self) -> Array:
        """What a cost per hour counts for in each period: its hours, discounted from its start."""
        years_before = (np.cumsum(self.hours) - self.hours) / HOURS_PER_YEAR
        return self.hours / (1 + self.discount_rate) ** years_before

    @cached_property
    def units(self) -> tuple[Unit, ...]:
        """Everything that injects power, in the order of every array and table."""
        return tuple(unit for kind in UNIT_KINDS for unit in getattr(self, kind))

    @property
    def supplies(self) -> tuple[Supply, ...]:
        """The units whose cost is a price per MWh."""
        return (*self.run_of_river, *self.renewable, *self.contract, *self.unserved)

    @cached_property
    def unit_names(self) -> list[str]:
        return [unit.name for unit in self.units]

    @cached_property
    def output_range(self) -> tuple[Array, Array]:
        """The least and the greatest output, by period and unit."""
        limits = np.array([unit.output_range(self.periods) for unit in self.units]).reshape(-1, 2, self.periods)
        for column, unit in enumerate(self.units):
            if isinstance(unit, Unserved):
                areas = [area.name for area in self.area]
                demand = self.area_demand[:, areas.index(unit.area or "")] if areas else self.demand
                limits[column, 1] = np.minimum(limits[column, 1], unit.max_fraction * np.maximum(demand, 0))
        limits.setflags(write=False)
        return limits[:, 0].T, limits[:, 1].T

    @property
    def balance_kind(self) -> Balance:
        """How supply meets demand: `balance`, or else what the case describes."""
        if self.balance:
            return self.balance
        return "kron" if self.losses else "ac" if self.network else "areas" if self.area else "copper-plate"

    @property
    def grid(self) -> Network:
        """The network, for code that only runs when there is one."""
        if self.network is None:
            raise ValueError("the case has no network")
        return self.network

    @cached_property
    def unit_buses(self) -> Array:
        """The position of each unit's bus in the network."""
        return self.grid.positions([unit.bus for unit in self.units])

    @cached_property
    def voltage_setpoints(self) -> dict[int, float]:
        """By bus number, for the PV and reference buses that have a unit. As in MATPOWER, the last unit's counts."""
        buses = self.grid.buses
        placed = [(unit, k) for unit, k in zip(self.units, self.unit_buses, strict=True) if buses.kind[k] != PQ]
        implied = {int(buses.number[k]): float(buses.vm_pu[k]) for unit, k in placed if unit.mvar_range != (0.0, 0.0)}
        return implied | {int(buses.number[k]): unit.setpoint_pu for unit, k in placed if unit.setpoint_pu}

    @cached_property
    def bus_loads(self) -> tuple[Array, Array]:
        """MW and Mvar by period and bus. `demand_mw` scales every load alike, at its own power factor."""
        buses, given = self.grid.buses, self.grid.period_loads
        if given:
            return given.mw, given.mvar
        scale = np.ones(self.periods) if self.demand_mw is None else self.series(self.demand_mw) / buses.load_mw.sum()
        return np.outer(scale, buses.load_mw), np.outer(scale, buses.load_mvar)

    @cached_property
    def area_demand(self) -> Array:
        """MW by period and area."""
        own = [self.series(a.demand_mw, a.network.buses.load_mw.sum() if a.network else 0.0) for a in self.area]
        return np.column_stack(own)

    @cached_property
    def demand(self) -> Array:
        """Total MW in each period."""
        if self.network:
            return self.bus_loads[0].sum(axis=1)
        return self.area_demand.sum(axis=1) if self.area else self.series(self.demand_mw, 0.0)
