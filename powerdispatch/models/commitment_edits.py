"""The search takes shortcuts from the case's data. These tell it where a user's edit has made that wrong."""

from collections.abc import Iterator
from typing import Any

import pyomo.core as pyo

from powerdispatch.models.base import origin_of

_ASSUMED = ("cost_per_hour", "emissions_per_hour", "power_balance", "reserve", "output", "max_output")


def remember_expressions(model: pyo.ConcreteModel) -> None:
    parts = {name: part for name in _ASSUMED if (part := model.component(name)) is not None}
    model._as_built = {name: {key: item.expr for key, item in part.items()} for name, part in parts.items()}


def is_as_built(model: pyo.ConcreteModel, name: str, *key: Any) -> bool:
    """Whether one member of a constraint or an expression, or else all of them, is in force and not rewritten."""
    part, built = model.component(name), model._as_built[name]
    keys = [key if len(key) > 1 else key[0]] if key else built
    return all(k in part and part[k].active and part[k].expr is built.get(k) for k in keys)


def unusable_edits(model: pyo.ConcreteModel) -> Iterator[str]:
    for name in sorted(origin_of(model).own_components - set(model.component_map()) - {"objective"}):
        yield f"{name} has been deleted from the model, and the commitment study needs it"
    for name in ("on", "pumping"):
        if (part := model.component(name)) is not None and any(
            x.is_continuous() and not (x.fixed and x.value in (0, 1)) for x in part.values()
        ):
            yield f"{name} must stay binary, as a schedule needs each of them to be 0 or 1"
