"""Faults in the values of MATPOWER's tables. Equipment that is switched off is held only to naming real buses."""

from collections.abc import Iterator

import numpy as np

from powerdispatch.core.part import Array
from powerdispatch.io.matpower.columns import COLUMNS, ISOLATED, PIECEWISE_LINEAR, POLYNOMIAL
from powerdispatch.io.matpower.source import Source

BUS_COLUMNS = {"gen": ("GEN_BUS",), "branch": ("F_BUS", "T_BUS"), "dcline": ("F_BUS", "T_BUS")}
_STATUS = {"gen": "GEN_STATUS", "branch": "BR_STATUS", "dcline": "BR_STATUS"}
_FINITE = {
    "bus": "PD QD GS BS BUS_AREA VM VA BASE_KV",
    "gen": "PG QG VG PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX",
    "branch": "BR_R BR_X BR_B TAP SHIFT",
    "dcline": "PF VF VT LOSS0 LOSS1",
}
_RANGES = {
    "bus": [("VMIN", "VMAX")],
    "gen": [("PMIN", "PMAX"), ("QMIN", "QMAX")],
    "branch": [("ANGMIN", "ANGMAX")],
    "dcline": [("PMIN", "PMAX"), ("QMINF", "QMAXF"), ("QMINT", "QMAXT")],
}


def in_service(source: Source, buses: Array | None = None) -> dict[str, Array]:
    """For each table, which rows are switched on and stand at buses in service."""
    rows = {"bus": source.column("bus", "BUS_TYPE") != ISOLATED if buses is None else buses}
    numbers = source.column("bus", "BUS_I")[rows["bus"]]
    for table, ends in BUS_COLUMNS.items():
        connected = [np.isin(source.column(table, end), numbers) for end in ends]
        rows[table] = np.all([source.column(table, _STATUS[table]) > 0, *connected], axis=0)
    return rows


def value_faults(source: Source) -> Iterator[str]:
    rows = in_service(source)
    yield from _buses(source)
    for table, used in rows.items():
        yield from _numbers(source, table, used)
    yield from _equipment(source, rows)
    yield from _costs(source, "gencost", "gen", rows["gen"])
    yield from _costs(source, "dclinecost", "dcline", rows["dcline"])


def _buses(source: Source) -> Iterator[str]:
    numbers, kinds = source.column("bus", "BUS_I"), source.column("bus", "BUS_TYPE")
    whole = (numbers == np.floor(numbers)) & (numbers >= 0) & (numbers < 2**53)
    yield from source.faults("bus", ~whole, "{} cannot be a bus number", "BUS_I")
    repeated = np.ones(len(numbers), dtype=bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    yield from source.faults("bus", repeated, "bus {} is already listed", "BUS_I")
    yield from source.faults("bus", ~np.isin(kinds, (1, 2, 3, 4)), "BUS_TYPE is {}, not 1, 2, 3 or 4", "BUS_TYPE")
    yield from source.faults("bus", np.abs(source.column("bus", "BUS_AREA")) > 2**53, "BUS_AREA is too large")
    for table, ends in BUS_COLUMNS.items():
        for end in ends:
            yield from source.faults(table, ~np.isin(source.column(table, end), numbers), "unknown bus {}", end)
        status = source.column(table, _STATUS[table])
        yield from source.faults(table, np.isnan(status), f"{_STATUS[table]} is NaN")


def _numbers(source: Source, table: str, used: Array) -> Iterator[str]:
    for name in _FINITE[table].split():
        wrong = ~np.isfinite(source.column(table, name))
        yield from source.faults(table, used & wrong, f"{name} is {{}}, not a finite number", name)
    for low_name, high_name in _RANGES[table]:
        low, high = source.column(table, low_name), source.column(table, high_name)
        yield from source.faults(table, used & ~(low < np.inf), f"{low_name} cannot be {{}}", low_name)
        yield from source.faults(table, used & ~(high > -np.inf), f"{high_name} cannot be {{}}", high_name)
        cause = f"{low_name} ({{}}) is above {high_name} ({{}})"
        yield from source.faults(table, used & (low > high), cause, low_name, high_name)


def _equipment(source: Source, rows: dict[str, Array]) -> Iterator[str]:
    branch = dict(zip(COLUMNS["branch"], source.fields["branch"].T, strict=False))
    for wrong, cause, *columns in (
        (
            (branch["BR_R"] == 0) & (branch["BR_X"] == 0),
            "BR_R and BR_X are both 0; merge its buses or give it a reactance",
        ),
        (~(branch["RATE_A"] >= 0), "RATE_A cannot be {}", "RATE_A"),
        (branch["TAP"] < 0, "TAP cannot be {}", "TAP"),
        (branch["F_BUS"] == branch["T_BUS"], "both ends are at bus {}", "F_BUS"),
    ):
        yield from source.faults("branch", rows["branch"] & wrong, cause, *columns)
    reversed_chart = source.column("gen", "PC1") > source.column("gen", "PC2")
    yield from source.faults("gen", rows["gen"] & reversed_chart, "PC1 ({}) is above PC2 ({})", "PC1", "PC2")
    loses_all = source.column("dcline", "LOSS1") >= 1
    yield from source.faults("dcline", rows["dcline"] & loses_all, "LOSS1 is {}, and must be below 1", "LOSS1")


def _costs(source: Source, table: str, owner: str, used: Array) -> Iterator[str]:
    costs = source.fields[table]
    if not len(costs) or not len(used):
        return
    if len(costs) != len(used) and (table, len(costs)) != ("gencost", 2 * len(used)):
        yield f"{source.path}: mpc.{table} has {len(costs)} rows, and mpc.{owner} has {len(used)}"
        return
    used = np.resize(used, len(costs))
    model, count = source.column(table, "MODEL"), source.column(table, "NCOST")
    piecewise = model == PIECEWISE_LINEAR
    width = 4 + np.where(piecewise, 2, 1) * count
    read = np.arange(costs.shape[1]) < width[:, None]
    outputs = costs[:, 4::2]
    unordered = ((outputs[:, 1:] <= outputs[:, :-1]) & read[:, 6::2]).any(axis=1)
    for wrong, cause, *columns in (
        (~piecewise & (model != POLYNOMIAL), "MODEL is {}, not 1 or 2", "MODEL"),
        ((count != np.floor(count)) | (count < 2 * piecewise), "NCOST cannot be {}", "NCOST"),
        (width > costs.shape[1], "NCOST is {}, and the row is too short for that", "NCOST"),
        ((read & ~np.isfinite(costs)).any(axis=1), "a value is not a finite number"),
        (piecewise & unordered, "the outputs of its points must increase"),
        ((costs[:, 1:3] < 0).any(axis=1), "STARTUP and SHUTDOWN must not be negative"),
    ):
        yield from source.faults(table, used & wrong, cause, *columns)
