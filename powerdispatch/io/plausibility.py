"""Values that are valid, but look like a mistake of units."""

from collections.abc import Iterator

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.network import Network

_LOST_SHARE = 0.3
_FACTOR = 200  # between demand and capacity: well short of a thousand, and beyond any real margin


def likely_mistakes(case: Case) -> list[str]:
    with np.errstate(all="ignore"):
        doubts = [*_losses(case), *_demand(case), *_costs(case), *_fractions(case)]
        for network in filter(None, (case.network, *(area.network for area in case.area))):
            doubts += _network(network)
    return doubts


def _losses(case: Case) -> Iterator[str]:
    if not case.losses or not case.losses.size or (peak := case.demand.max()) <= 0:
        return
    sizes = np.minimum(case.output_range[1].max(axis=0)[: case.losses.size], peak)
    output = sizes * min(1, peak / sizes.sum())
    if (lost := float(case.losses.total(output))) > _LOST_SHARE * output.sum() > 0:
        yield (
            f"losses: these coefficients lose {lost:.4g} MW of {output.sum():.4g} MW; "
            "if they are in per unit, divide b by the base MVA and multiply b00_mw by it"
        )


def _demand(case: Case) -> Iterator[str]:
    if not case.thermal or case.candidate or len(case.units) > len(case.thermal) + len(case.hydro):
        return
    peak = case.demand.max()
    limits = [unit.max_mw for unit in case.thermal] + [plant.max_mw for plant in case.hydro]
    if peak <= 0 or not all(isinstance(limit, float) for limit in limits):
        return
    capacity = np.sum(np.array(limits))
    if peak > _FACTOR * capacity > 0:
        yield f"demand reaches {peak:.6g} MW, and the units can give {capacity:.6g} MW; is demand in kW?"
    elif capacity > _FACTOR * peak and not case.network:
        yield f"demand is at most {peak:.6g} MW, and the units can give {capacity:.6g} MW; is demand in GW or per unit?"


def _costs(case: Case) -> Iterator[str]:
    for unit in case.thermal:
        if (cost := unit.cost) and 0 < 100 * cost.constant < cost.linear < cost.quadratic:
            yield f'thermal "{unit.name}": cost: quadratic is far above constant; are the two swapped?'
            return


def _fractions(case: Case) -> Iterator[str]:
    for key in ("reserve_fraction", "discount_rate"):
        if (value := getattr(case, key)) >= 1:
            yield f"{key} is {value:g}, which is {100 * value:g}%; for {value:g}% write {value / 100:g}"


def _network(network: Network) -> Iterator[str]:
    buses, branches = network.buses, network.branches
    if (lowest := buses.min_pu.max()) > 2:
        yield f"network: a lower voltage limit is {lowest:g} pu; is it in kV or percent?"
    if not len(branches):
        return
    if (tap := branches.tap.max()) > 5:
        yield f"network: a tap ratio is {tap:g}; it should be in per unit, near 1"
    load_pu = np.abs(buses.load_mw).mean() / network.base_mva
    if load_pu * np.median(branches.r_pu) > 0.3 or load_pu * np.median(branches.x_pu) > 10:
        yield "network: a typical branch could not carry a typical load; are loads in kW, or impedances in ohms?"
