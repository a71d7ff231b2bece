"""The audit of the water, from the case and the result's tables alone."""

import numpy as np

from powerdispatch.checks.ledger import Ledger
from powerdispatch.checks.reading import Tables, has_column, matrix, unit_matrix
from powerdispatch.core.case import Case
from powerdispatch.core.derived.water_sizes import WaterSizes, water_sizes
from powerdispatch.core.part import Array


def check_water(ledger: Ledger, case: Case, tables: Tables) -> None:
    """Curves, water volumes, reservoirs and pumped storage. The limits of output are checked with the other units'."""
    sizes = water_sizes(case)
    output = dict(zip(case.unit_names, unit_matrix(case, tables, "p_mw").T, strict=True))
    lakes = [lake.name for lake in case.reservoir]
    flow = matrix(case, tables, "discharges", "flow", "name", [unit.name for unit in case.hydro])
    volume, spill = (matrix(case, tables, "reservoirs", column, "name", lakes) for column in ("volume", "spill"))
    _check_turbines(ledger, case, sizes, output, flow, volume)
    _check_budgets(ledger, case, sizes, flow, tables)
    _check_reservoirs(ledger, case, sizes, flow, volume, spill)
    _check_storage(ledger, case, output, tables)
    _check_reported_outputs(ledger, case, output, tables)
    _check_reported_flows(ledger, case, sizes, flow, volume, spill, tables)


def releases(case: Case, flow: Array, spill: Array) -> Array:
    """Turbined and spilled water per hour, by period and reservoir."""
    released = np.array(spill, dtype=float)
    position = {lake.name: k for k, lake in enumerate(case.reservoir)}
    for column, unit in enumerate(case.hydro):
        if unit.reservoir:
            released[:, position[unit.reservoir]] += flow[:, column]
    return released


def arrivals(case: Case, released: Array) -> Array:
    """Water per hour from upstream, by period and reservoir: the running total of each release, read a delay later."""
    arriving = np.zeros(released.shape)
    position = {lake.name: k for k, lake in enumerate(case.reservoir)}
    times = np.append(0.0, np.cumsum(case.hours))
    for k, lake in enumerate(case.reservoir):
        if lake.downstream:
            sent, then = np.append(0.0, np.cumsum(case.hours * released[:, k])), times - lake.delay_hours
            arrived = np.interp(then, times, sent) + lake.previous_release * np.minimum(then, 0.0)
            arriving[:, position[lake.downstream]] += np.diff(arrived) / case.hours
    return arriving


def _check_turbines(
    ledger: Ledger, case: Case, sizes: WaterSizes, output: dict[str, Array], flow: Array, volume: Array
) -> None:
    levels = {lake.name: lake.levels(volume[:, k]) for k, lake in enumerate(case.reservoir)}
    heads = {lake.name: lake.head.value(levels[lake.name]) for lake in case.reservoir if lake.head}
    for column, unit in enumerate(case.hydro):
        mw, own, place, size = output[unit.name], flow[:, column], [unit.name], sizes.flow[unit.name]
        ledger.within("flow", own[:, None], *unit.flow_range, place, "", size)
        if unit.output:
            true_mw = unit.output.value(own, levels.get(unit.reservoir or "", 0.0))
            ledger.equal("output for the flow", mw[:, None], true_mw[:, None], place)
        else:
            true_flow = unit.flow_at(mw, heads.get(unit.reservoir or ""))
            ledger.equal("flow for the output", own[:, None], true_flow[:, None], place, "", size)


def _check_budgets(ledger: Ledger, case: Case, sizes: WaterSizes, flow: Array, tables: Tables) -> None:
    for unit, used in zip(case.hydro, case.hours @ flow, strict=True):
        place, size = [unit.name], sizes.flow[unit.name] * case.hours.mean()
        if unit.water_volume is not None:
            least = unit.water_volume if unit.water_use == "exactly" else -np.inf
            ledger.within("water used", used, least, unit.water_volume, place, "", size)
        if unit.reservoir is None and has_column(tables, "water", "used"):
            rows = tables["water"]
            reported = rows["used"][(rows["name"] == unit.name) & (rows["kind"] == "hydro")]
            ledger.equal("reported water used", reported.sum(), used, place, "", size)


def _check_reservoirs(ledger: Ledger, case: Case, sizes: WaterSizes, flow: Array, volume: Array, spill: Array) -> None:
    released = releases(case, flow, spill)
    net = arrivals(case, released) - released
    for k, lake in enumerate(case.reservoir):
        held, place, size = volume[:, k], [lake.name], sizes.volume[lake.name]
        gain = case.hours * (case.series(lake.inflow) + net[:, k] - sum(lake.losses(lake.levels(held))))
        _check_stock(ledger, "volume", held, lake.initial_volume, gain, place, "", size)
        low, high = lake.volume_range(case.periods)
        ledger.within("volume", held[:, None], low[:, None], high[:, None], place, "", size)
        ledger.within("final volume", held[-1], *lake.final_range, place, "", size)
        most = np.inf if lake.max_spill is None else lake.max_spill
        ledger.within("spill", spill[:, [k]], 0.0, most, place, "", sizes.release[lake.name])


def _check_storage(ledger: Ledger, case: Case, output: dict[str, Array], tables: Tables) -> None:
    """The store is recomputed from the net output, so pumping and generating at once shows as energy gone missing."""
    stored = matrix(case, tables, "storage", "stored_mwh", "name", [plant.name for plant in case.pumped_storage])
    for plant, held in zip(case.pumped_storage, stored.T, strict=True):
        mw, place, size = output[plant.name], [plant.name], ledger.base_mw * case.hours.mean()
        gain = -case.hours * np.where(mw < 0, plant.efficiency * mw, mw)
        _check_stock(ledger, "store", held, plant.initial_mwh, gain, place, "MWh", size)
        ledger.within("store", held[:, None], plant.min_mwh, plant.max_mwh, place, "MWh", size)
        ledger.equal("final store", held[-1], plant.target_mwh, place, "MWh", size)


def _check_reported_outputs(ledger: Ledger, case: Case, output: dict[str, Array], tables: Tables) -> None:
    """The columns that repeat an output must say the same as `units`."""
    for table, column, units, sign in (
        ("discharges", "p_mw", case.hydro, 1),
        ("storage", "generate_mw", case.pumped_storage, 1),
        ("storage", "pump_mw", case.pumped_storage, -1),
    ):
        if units and has_column(tables, table, column):
            names = [unit.name for unit in units]
            true = sign * np.column_stack([output[name] for name in names])
            reported = matrix(case, tables, table, column, "name", names)
            ledger.equal(f"reported {column}", reported, np.maximum(true, 0.0) if table == "storage" else true, names)


def _check_reported_flows(
    ledger: Ledger, case: Case, sizes: WaterSizes, flow: Array, volume: Array, spill: Array, tables: Tables
) -> None:
    lakes, released = [lake.name for lake in case.reservoir], releases(case, flow, spill)
    lost = [lake.losses(lake.levels(volume[:, k])) for k, lake in enumerate(case.reservoir)]
    losses = np.array(lost, dtype=float).reshape(-1, 2, case.periods)
    true = {"turbined": released - spill, "from_upstream": arrivals(case, released)}
    true |= {"evaporation": losses[:, 0].T, "seepage": losses[:, 1].T}
    size = np.array([sizes.release[name] for name in lakes])
    for column, wanted in true.items():
        if has_column(tables, "reservoirs", column):
            reported = matrix(case, tables, "reservoirs", column, "name", lakes)
            ledger.equal(f"reported {column}", reported, wanted, lakes, "", size)


def _check_stock(
    ledger: Ledger, what: str, held: Array, first: float, gain: Array, place: list[str], unit: str, size: float
) -> None:
    """Period by period, and over the horizon, where small misses could add up."""
    expected = np.append(first, held[:-1]) + gain
    ledger.equal(f"balance of the {what}", held[:, None], expected[:, None], place, unit, size)
    turnover = max(size, float(np.abs(gain).sum()))
    ledger.equal(f"balance of the {what} over the horizon", held[-1], first + gain.sum(), place, unit, turnover)
