"""MATPOWER's tables for a solved case. Rows of the file that it came from keep their place, in service or not."""

import re
from typing import Any

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.curve import Curve
from powerdispatch.core.network import REFERENCE, Network
from powerdispatch.core.part import Array
from powerdispatch.core.result import Result
from powerdispatch.core.supply import Supply
from powerdispatch.core.thermal import Thermal
from powerdispatch.core.unit import Unit
from powerdispatch.io.matpower.columns import COLUMNS, INPUT_COLUMNS, ISOLATED, PIECEWISE_LINEAR, POLYNOMIAL


def solved_tables(case: Case, result: Result) -> tuple[dict[str, Array], dict[int, str]]:
    """The tables, and the name of the unit in each row of `gen`."""
    network, rows = case.grid, _unit_rows(case)
    voltage = _solved(result, "buses", "bus", network.buses.number, "vm_pu", 1.0)
    tables = {
        "bus": _bus(case, result, voltage),
        "gen": _gen(case, result, voltage, rows),
        "branch": _branch(network, result),
        "dcline": _dcline(network, result, voltage),
    }
    if any(_curve(unit) for unit in case.units):
        tables["gencost"] = _gencost(case, rows, len(tables["gen"]))
    if network.dc_line_costs:
        costs = {n - 1: _cost_row(c) for n, c in zip(network.dc_lines.number, network.dc_line_costs, strict=True)}
        tables["dclinecost"] = _cost_table(_read(network, "dclinecost"), costs, len(tables["dcline"]))
    return tables, dict(zip(rows, case.unit_names, strict=True))


def _read(network: Network, table: str) -> Array:
    return network.source[table][:, : INPUT_COLUMNS.get(table)] if network.source else np.zeros((0, 0))


def _solved(result: Result, table: str, key: str, names: Any, column: str, default: Any = 0.0) -> Array:
    if table not in result.tables or column not in result.tables[table]:
        return np.broadcast_to(default, len(names))
    values = result.tables[table].set_index(key)[column].reindex(names).to_numpy(dtype=float)
    return np.where(np.isnan(values), default, values)


def _table(network: Network, name: str, rows: Any, off: dict[str, float], **columns: Any) -> Array:
    """The table as it was read, with every row switched `off`, and then these columns put in these rows."""
    names, read = COLUMNS[name], _read(network, name)
    width = max(INPUT_COLUMNS[name], *(names.index(column) + 1 for column in columns))
    table = np.zeros((max(len(read), np.max(rows, initial=-1) + 1), width))
    table[: read.shape[0], : read.shape[1]] = read
    for column, value in off.items():
        table[:, names.index(column)] = value
    for column, values in columns.items():
        table[rows, names.index(column)] = values
    # A network that was not read from tables knows nothing of what it has out of service.
    return table if network.source else table[np.sort(rows)]


def _bus(case: Case, result: Result, voltage: Array) -> Array:
    network, buses = case.grid, case.grid.buses
    places = {number: row for row, number in enumerate(_read(network, "bus")[:, :1].ravel().tolist())}
    rows = [places.setdefault(number, len(places)) for number in buses.number.tolist()]
    kinds = buses.kind.copy()
    kinds[network.references] = REFERENCE
    columns = {"BUS_I": buses.number, "BUS_TYPE": kinds, "PD": case.bus_loads[0][0], "QD": case.bus_loads[1][0]}
    columns |= {"GS": buses.shunt_mw, "BS": buses.shunt_mvar, "BUS_AREA": buses.area, "BASE_KV": buses.base_kv}
    columns |= {"VM": voltage, "VMAX": buses.max_pu, "VMIN": buses.min_pu} | ({} if network.source else {"ZONE": 1})
    for name, column in (("VA", "va_deg"), ("LAM_P", "price"), ("LAM_Q", "price_mvar")):
        if column in result.tables["buses"]:
            columns[name] = _solved(result, "buses", "bus", buses.number, column)
    return _table(network, "bus", rows, {"BUS_TYPE": ISOLATED}, **columns)


def _unit_rows(case: Case) -> list[int]:
    """G3 keeps row 3 if that row was read and is at its bus; other units follow."""
    read, rows = _read(case.grid, "gen"), []
    following = iter(range(len(read), len(read) + len(case.units)))
    for unit in case.units:
        row = int(unit.name[1:]) - 1 if re.fullmatch(r"G[1-9][0-9]*", unit.name) else len(read)
        rows.append(row if row < len(read) and read[row, 0] == unit.bus else next(following))
    return rows


def _gen(case: Case, result: Result, voltage: Array, rows: list[int]) -> Array:
    units, (low, high) = case.units, case.output_range
    reactive = np.array([unit.mvar_range for unit in units]).reshape(-1, 2)
    columns = {"GEN_BUS": [unit.bus for unit in units], "QMIN": reactive[:, 0], "QMAX": reactive[:, 1]}
    columns |= {"PMIN": low[0], "PMAX": high[0], "VG": voltage[case.unit_buses]}
    for name, column, default in (("PG", "p_mw", 0), ("QG", "q_mvar", 0), ("GEN_STATUS", "on", 1)):
        columns[name] = _solved(result, "units", "name", case.unit_names, column, default)
    if "q_mvar" not in result.tables["units"]:  # a DC study says nothing of voltages
        columns["VG"] = [unit.setpoint_pu or 1.0 for unit in units]
    table = _table(case.grid, "gen", np.array(rows, dtype=int), {"GEN_STATUS": 0}, **columns)
    base = table[:, COLUMNS["gen"].index("MBASE")]
    base[base == 0] = case.grid.base_mva
    return table


def _branch(network: Network, result: Result) -> Array:
    lines = network.branches

    def solved(column: str, default: Any = 0.0) -> Array:
        return _solved(result, "branches", "branch", lines.number, column, default)

    tap = solved("tap", lines.tap)
    was_transformer = (
        network.source["branch"][lines.number - 1, COLUMNS["branch"].index("TAP")] if network.source else 0
    )
    columns = {"F_BUS": lines.from_bus, "T_BUS": lines.to_bus, "BR_R": lines.r_pu, "BR_X": lines.x_pu}
    columns |= {"BR_B": lines.b_pu, "RATE_A": np.where(np.isfinite(lines.max_mva), lines.max_mva, 0)}
    columns |= {
        "TAP": np.where((tap != 1) | (was_transformer != 0), tap, 0),
        "SHIFT": solved("shift_deg", lines.shift_deg),
    }
    columns |= {"ANGMIN": np.maximum(lines.min_angle_deg, -360), "ANGMAX": np.minimum(lines.max_angle_deg, 360)}
    columns |= {
        "PF": solved("p_from_mw"),
        "QF": solved("q_from_mvar"),
        "PT": solved("p_to_mw"),
        "QT": solved("q_to_mvar"),
    }
    return _table(network, "branch", lines.number - 1, {"BR_STATUS": 0}, BR_STATUS=1, **columns)


def _dcline(network: Network, result: Result, voltage: Array) -> Array:
    lines = network.dc_lines

    def solved(column: str) -> Array:
        return _solved(result, "dc_lines", "dc_line", lines.number, column)

    def as_written(limit: Array) -> Array:
        # MATPOWER applies a negative limit at the to end.
        return np.where(limit < 0, limit * (1 - lines.loss_fraction) - lines.loss_mw, limit)

    columns = {"F_BUS": lines.from_bus, "T_BUS": lines.to_bus, "LOSS0": lines.loss_mw, "LOSS1": lines.loss_fraction}
    columns |= {"PF": solved("p_from_mw"), "PT": -solved("p_to_mw"), "QF": solved("from_mvar"), "QT": solved("to_mvar")}
    columns |= {"VF": voltage[network.positions(lines.from_bus)], "VT": voltage[network.positions(lines.to_bus)]}
    columns |= {"PMIN": as_written(lines.min_mw), "PMAX": as_written(lines.max_mw)}
    columns |= {"QMINF": lines.from_min_mvar, "QMAXF": lines.from_max_mvar}
    columns |= {"QMINT": lines.to_min_mvar, "QMAXT": lines.to_max_mvar}
    return _table(network, "dcline", lines.number - 1, {"BR_STATUS": 0}, BR_STATUS=1, **columns)


def _curve(unit: Unit) -> Curve | None:
    if isinstance(unit, Supply):
        return Curve(linear=float(np.ravel(unit.price)[0]))
    return unit.cost_curve if isinstance(unit, Thermal) and unit.has_cost else None


def _gencost(case: Case, rows: list[int], count: int) -> Array:
    read, generators = _read(case.grid, "gencost"), len(_read(case.grid, "gen"))
    active = {row: _cost_row(_curve(unit), unit) for row, unit in zip(rows, case.units, strict=True)}
    blocks = [_cost_table(read[:generators], active, count)]
    if any(unit.mvar_cost for unit in case.units):
        reactive = {row: _cost_row(unit.mvar_cost) for row, unit in zip(rows, case.units, strict=True)}
        blocks.append(_cost_table(read[generators:], reactive, count))
    return _padded([row for block in blocks for row in block.tolist()])


def _cost_row(curve: Curve | None, unit: Unit | None = None) -> list[float]:
    curve = curve or Curve()
    switching = (
        [unit.startup[0].cost if unit.startup else 0, unit.shutdown_cost] if isinstance(unit, Thermal) else [0, 0]
    )
    if curve.points:
        return [PIECEWISE_LINEAR, *switching, len(curve.points), *np.ravel(curve.points)]
    return [POLYNOMIAL, *switching, len(curve.coefficients), *reversed(curve.coefficients)]


def _cost_table(read: Array, rows: dict[int, list[float]], count: int) -> Array:
    if len(rows) == count:
        return _padded([rows[row] for row in sorted(rows)])
    return _padded(
        [rows.get(row) or (read[row].tolist() if row < len(read) else _cost_row(None)) for row in range(count)]
    )


def _padded(rows: list[list[float]]) -> Array:
    width = max(map(len, rows))
    return np.array([[*row, *[0.0] * (width - len(row))] for row in rows])
