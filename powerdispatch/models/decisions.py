"""The discrete decisions of a commitment model: fixed, relaxed, or forbidden, each for a while."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name

from powerdispatch.models.base import origin_of
from powerdispatch.models.blocks.status import pair_starts_with_stops

_WITH_THE_UNIT = (
    "p_mw",
    "above_min_mw",
    "headroom_mw",
    "q_mvar",
    "cost_per_hour_band_mw",
    "emissions_per_hour_band_mw",
)


def free_integers(model: pyo.ConcreteModel) -> list[Any]:
    """The user's among them."""
    return [x for x in model.component_data_objects(pyo.Var) if not x.fixed and not x.is_continuous()]


@contextmanager
def held(variables: Iterable[Any]) -> Iterator[None]:
    free = [x for x in variables if not x.fixed and x.value is not None]
    try:
        for x in free:
            x.fixed = True
        yield
    finally:
        for x in free:
            x.fixed = False


@contextmanager
def commitment_fixed(model: pyo.ConcreteModel, integers: list[Any]) -> Iterator[None]:
    """Leaves the continuous problem. What must then be zero is fixed too, or IPOPT would have no interior."""
    decided = [*integers, *model.start.values(), *model.stop.values()]
    for x in decided:
        x.set_value(None if x.value is None else round(x.value), skip_validation=True)
    pair_starts_with_stops(model)
    off = {key for key, on in model.on.items() if not on.value}
    parts = [part for name in _WITH_THE_UNIT if (part := model.component(name)) is not None]
    zero = [x for part in parts for key, x in part.items() if key[:2] in off]
    zero += [(model.generate_mw if mode.value else model.pump_mw)[key] for key, mode in model.pumping.items()]
    for x in zero:
        if not x.fixed:
            x.set_value(0.0, skip_validation=True)
    with held([*decided, *model.warm_start.values(), *zero]):
        yield


@contextmanager
def integers_relaxed(integers: list[Any]) -> Iterator[None]:
    domains = [x.domain for x in integers]
    intervals = {id(domain): domain for domain in domains}
    intervals = {key: pyo.RangeSet(*domain.bounds(), 0) for key, domain in intervals.items()}
    try:
        for x, domain in zip(integers, domains, strict=True):
            x.domain = pyo.UnitInterval if domain is pyo.Binary else intervals[id(domain)]
        yield
    finally:
        for x, domain in zip(integers, domains, strict=True):
            x.domain = domain


@contextmanager
def extra_rows(model: pyo.ConcreteModel, name: str, rows: Iterable[Any]) -> Iterator[None]:
    """Constraints that steer the search, and are not taken for the user's."""
    own, name = origin_of(model).own_components, unique_component_name(model, name)
    model.add_component(name, extra := pyo.ConstraintList())
    own.add(name)
    try:
        for row in rows:
            extra.add(row)
        yield
    finally:
        model.del_component(name)
        own.discard(name)


def differs_from(binaries: list[Any], values: Iterable[float]) -> Any:
    return pyo.quicksum(1 - x if value else x for x, value in zip(binaries, values, strict=True)) >= 1
