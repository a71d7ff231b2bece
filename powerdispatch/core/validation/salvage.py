"""Finds the faults between keys that pydantic never reaches, since it stops at a part with a bad key."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError

from powerdispatch.core.validation.limits import MAX_FAULTS_SHOWN
from powerdispatch.core.validation.schema import Shape

Location = tuple[int | str, ...]


def hidden_faults(model: Any, values: Mapping[str, Any], failed: Sequence[Location]) -> Iterator[tuple[Location, str]]:
    """Builds each part that failed from the keys that are sound, and asks it for its faults."""
    salvage = _Salvage({location[:depth] for location in failed for depth in range(len(location) + 1)})
    with np.errstate(all="ignore"):
        salvage.part(model, values, (), set())
    yield from salvage.faults


class _Salvage:
    def __init__(self, failed: set[Location]) -> None:
        self.failed = failed
        self.faults: list[tuple[Location, str]] = []

    def part(self, model: Any, values: Mapping[str, Any], location: Location, lost_above: set[str]) -> Any:
        shapes, sound, lost = Shape("part", model=model).keys, {}, set[str]()
        lost_section = False
        for key, value in values.items():
            meant = key if key in shapes else "".join(difflib.get_close_matches(str(key).lower(), shapes, n=1))
            if key in shapes:
                with suppress(ValidationError):
                    sound[key] = self._value(model, key, value, (*location, key), lost)
            if meant and key not in sound:
                lost.add(meant)
                lost_section |= shapes[meant].is_table or shapes[meant].kind == "part"
        part = model.model_construct(**sound)
        if not lost_section:
            self._ask(part, location, lost)
        lost_above |= lost
        return part

    def _value(self, model: Any, key: str, value: Any, location: Location, lost: set[str]) -> Any:
        shape = Shape("part", model=model).keys[key]
        if location in self.failed and shape.kind == "part" and isinstance(value, Mapping):
            part = self.part(shape.model, value, location, lost)
            if not hasattr(part, "built"):  # half a network cannot be built, and counts as lost
                return part
        elif location in self.failed and shape.is_table and isinstance(value, list | tuple):
            return tuple(self._entry(shape.item.model, item, (*location, n), lost) for n, item in enumerate(value))
        return _adapter(model, key).validate_python(value)

    def _entry(self, model: Any, value: Any, location: Location, lost: set[str]) -> Any:
        if location in self.failed and isinstance(value, Mapping):
            return self.part(model, value, location, lost)
        return model.model_validate(value)

    def _ask(self, part: Any, location: Location, lost: set[str]) -> None:
        """A fault that names a lost key may come from the default that stands in for it."""
        # The checks assume a valid part. One that breaks on this half-built part has nothing more to tell.
        with suppress(Exception):
            for cause in islice(part.faults(), MAX_FAULTS_SHOWN):
                if lost.isdisjoint(re.findall(r"\w+", cause)):
                    self.faults.append((location, cause))


@cache
def _adapter(model: Any, key: str) -> TypeAdapter[Any]:
    field = model.model_fields[key]
    annotation = Annotated[field.annotation, None, *field.metadata]  # type: ignore[name-defined]
    is_part = isinstance(field.annotation, type) and hasattr(field.annotation, "model_fields")
    return TypeAdapter(annotation, config=None if is_part else ConfigDict(allow_inf_nan=False))
