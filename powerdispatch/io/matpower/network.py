"""Gives MATPOWER's meaning to its tables: a network of what is in service, and its generators."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from powerdispatch.core.curve import Curve
from powerdispatch.core.errors import CaseError
from powerdispatch.core.network import PQ, PV, Branches, Buses, DcLines, Network
from powerdispatch.core.part import Array
from powerdispatch.core.validation.faults import abridged, warn
from powerdispatch.io.matpower.columns import COLUMNS
from powerdispatch.io.matpower.source import Source, read_source
from powerdispatch.io.matpower.units import curve_keys, generator_keys
from powerdispatch.io.matpower.validity import in_service, value_faults


def read_network(path: Path, used_buses: Collection[int] = ()) -> tuple[Network, list[dict[str, Any]]]:
    """The network in a .m or .mat file, and the keys of its generators. Islands with `used_buses` are never dead."""
    return interpret(read_source(path), used_buses)


def interpret(source: Source, used_buses: Collection[int] = ()) -> tuple[Network, list[dict[str, Any]]]:
    with np.errstate(all="ignore"):
        if faults := list(value_faults(source)):
            raise CaseError(*abridged(faults))
        rows = in_service(source)
        network = _network(source, rows)
        dead = _dead_buses(network, [*used_buses, *source.column("gen", "GEN_BUS")[rows["gen"]]])
        if len(dead) == len(network.buses):
            raise CaseError(f"{source.path}: no bus in service has a load or a unit")
        if len(dead):
            listed = ", ".join(map(str, dead[:10])) + (f" and {len(dead) - 10} more" if len(dead) > 10 else "")
            warn(f"{source.path}: left out, as no branch joins them to a load or a unit: bus {listed}")
            rows = in_service(source, rows["bus"] & ~np.isin(source.column("bus", "BUS_I"), dead))
            network = _network(source, rows)
    return network, generator_keys(source, rows["gen"])


def _dead_buses(network: Network, used: list[float]) -> Array:
    buses, lines = network.buses, network.dc_lines
    live = (
        (buses.load_mw != 0) | (buses.load_mvar != 0) | np.isin(buses.number, [*used, *lines.from_bus, *lines.to_bus])
    )
    return buses.number[~np.isin(network.island, network.island[live])]


def _network(source: Source, rows: dict[str, Array]) -> Network:
    bus, branch, dcline = (
        dict(zip(COLUMNS[table], source.fields[table][rows[table]].T, strict=False))
        | {"row": np.flatnonzero(rows[table]) + 1}
        for table in ("bus", "branch", "dcline")
    )
    costs = source.fields["dclinecost"]
    costs = costs[rows["dcline"]] if len(costs) and len(rows["dcline"]) else costs[:0]
    return Network(
        base_mva=source.fields["baseMVA"],
        buses=_buses(bus, converters=np.union1d(dcline["F_BUS"], dcline["T_BUS"])),
        branches=_branches(branch),
        dc_lines=_dc_lines(dcline),
        dc_line_costs=tuple(Curve(**curve_keys(row)) for row in costs.tolist()),
        source=source.fields,
    )


def _buses(bus: dict[str, Array], converters: Array) -> Buses:
    kind = bus["BUS_TYPE"].astype(int)
    return Buses(
        number=bus["BUS_I"].astype(int),
        kind=np.where((kind == PQ) & np.isin(bus["BUS_I"], converters), PV, kind),  # a converter holds its voltage
        load_mw=bus["PD"],
        load_mvar=bus["QD"],
        shunt_mw=bus["GS"],
        shunt_mvar=bus["BS"],
        area=bus["BUS_AREA"].astype(int),
        vm_pu=bus["VM"],
        va_deg=bus["VA"],
        base_kv=bus["BASE_KV"],
        min_pu=bus["VMIN"],
        max_pu=bus["VMAX"],
    )


def _branches(branch: dict[str, Array]) -> Branches:
    low, high, rating = branch["ANGMIN"], branch["ANGMAX"], branch["RATE_A"]
    any_angle = (low == 0) & (high == 0)
    return Branches(
        number=branch["row"],
        from_bus=branch["F_BUS"].astype(int),
        to_bus=branch["T_BUS"].astype(int),
        r_pu=branch["BR_R"],
        x_pu=branch["BR_X"],
        b_pu=branch["BR_B"],
        max_mva=np.where((rating == 0) | (rating >= 1e10), np.inf, rating),
        tap=np.where(branch["TAP"] == 0, 1.0, branch["TAP"]),
        shift_deg=branch["SHIFT"],
        min_angle_deg=np.where(any_angle | (low <= -360), -np.inf, low),
        max_angle_deg=np.where(any_angle | (high >= 360), np.inf, high),
    )


def _dc_lines(line: dict[str, Array]) -> DcLines:
    def at_from_end(limit: Array) -> Array:
        # MATPOWER applies a negative limit at the to end, where the power then enters.
        return np.where(limit < 0, (limit + line["LOSS0"]) / (1 - line["LOSS1"]), limit)

    return DcLines(
        number=line["row"],
        from_bus=line["F_BUS"].astype(int),
        to_bus=line["T_BUS"].astype(int),
        min_mw=at_from_end(line["PMIN"]),
        max_mw=at_from_end(line["PMAX"]),
        loss_mw=line["LOSS0"],
        loss_fraction=line["LOSS1"],
        from_min_mvar=line["QMINF"],
        from_max_mvar=line["QMAXF"],
        to_min_mvar=line["QMINT"],
        to_max_mvar=line["QMAXT"],
        setpoint_mw=line["PF"],
        from_setpoint_pu=line["VF"],
        to_setpoint_pu=line["VT"],
    )
