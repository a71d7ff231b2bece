"""A case with one line or unit out of service."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from powerdispatch.core.case import UNIT_KINDS, Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.losses import Losses
from powerdispatch.core.network import Network
from powerdispatch.core.validation.faults import nearest

OUTAGE_KINDS = ("lines", "units", "all")

# An outage's name, and what makes the case or network without that equipment.
Outages = Iterator[tuple[str, Callable[[], Any]]]


def outages_of(case: Case, kind: str) -> dict[str, Callable[[], Case]]:
    if kind not in OUTAGE_KINDS:
        raise CaseError(f"unknown kind of outage {kind}; {nearest(kind, OUTAGE_KINDS)}")
    lines = dict(_line_outages(case)) if kind != "units" else {}
    names = case.unit_names[: len(case.units) - len(case.unserved)] if kind != "lines" else []
    return lines | {f"unit {name}": partial(_without_unit, case, name) for name in names}


def without(case: Case, outage: str) -> Case:
    outages = outages_of(case, "all")
    if outage not in outages:
        raise CaseError(f'outage: the case has no "{outage}"; {nearest(str(outage), list(outages))}')
    return outages[outage]()


def _line_outages(case: Case) -> Outages:
    for name, reduced in _network_outages(case.network):
        yield name, partial(_on_network, case, reduced)
    for position, area in enumerate(case.area):
        for name, reduced in _network_outages(area.network):
            yield f"{name} in {area.name}", partial(_on_area_network, case, position, reduced)
    for position in range(len(case.tie)):
        yield f"tie {position + 1}", partial(_with_tie_open, case, position)


def _network_outages(network: Network | None) -> Outages:
    if network:
        yield from ((f"branch {k}", partial(_without_branch, network, k)) for k in network.branches.number)
        yield from ((f"DC line {k}", partial(_without_dc_line, network, k)) for k in network.dc_lines.number)


def _without_branch(network: Network, number: int) -> Network:
    return network.replace(branches=network.branches.select(network.branches.number != number))


def _without_dc_line(network: Network, number: int) -> Network:
    kept = network.dc_lines.number != number
    costs = tuple(cost for cost, stays in zip(network.dc_line_costs, kept, strict=False) if stays)
    return network.replace(dc_lines=network.dc_lines.select(kept), dc_line_costs=costs)


def _on_network(case: Case, reduced: Callable[[], Network]) -> Case:
    network = reduced()
    controls = {key: [c for c in getattr(case.opf, key) if c.matches(network)] for key in ("tap", "phase_shift")}
    return case.replace(network=network, opf=case.opf.replace(**controls))


def _on_area_network(case: Case, position: int, reduced: Callable[[], Network]) -> Case:
    return case.replace(area=[a.replace(network=reduced()) if k == position else a for k, a in enumerate(case.area)])


def _with_tie_open(case: Case, position: int) -> Case:
    """It stays in the case and carries nothing, because transactions refer to it."""
    opened = case.tie[position].replace(max_mw=0.0, max_reverse_mw=None)
    return case.replace(tie=[opened if k == position else tie for k, tie in enumerate(case.tie)])


def _without_unit(case: Case, name: str) -> Case:
    changes: dict[str, Any] = {kind: [unit for unit in getattr(case, kind) if unit.name != name] for kind in UNIT_KINDS}
    if case.losses and (position := case.unit_names.index(name)) < case.losses.size:
        kept = np.arange(case.losses.size) != position
        b, b0 = case.losses.arrays(case.losses.size)
        changes["losses"] = Losses(b=b[np.ix_(kept, kept)].tolist(), b0=b0[kept].tolist(), b00_mw=case.losses.b00_mw)
    return case.replace(**changes)
