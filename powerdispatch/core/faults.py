"""Pydantic's errors as sentences that name the place and the cause."""

import difflib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from powerdispatch.core.errors import CaseWarning
from powerdispatch.core.limits import MAX_FAULTS_SHOWN


def warn(message: str) -> None:
    warnings.warn(message, CaseWarning, stacklevel=2)


def abridged(faults: Sequence[str]) -> list[str]:
    """As many faults as anyone would read."""
    return [*faults[:MAX_FAULTS_SHOWN], *(["... and more faults"] if len(faults) > MAX_FAULTS_SHOWN else [])]


def nearest(word: str, known: Sequence[str]) -> str:
    """A hint at what was meant: the closest known word, or all of them."""
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"


def describe_faults(part: Any, values: Mapping[str, Any], error: ValidationError) -> Iterator[str]:
    for fault in error.errors(include_url=False):
        location = fault["loc"]
        if fault["type"] == "extra_forbidden":
            key, location = str(location[-1]), location[:-1]
            causes = [f"unknown key {key}; {nearest(key, _keys_at(part, location))}"]
        elif fault["type"] == "missing" and isinstance(location[-1], str):
            causes, location = [f"{location[-1]} is missing"], location[:-1]
        elif fault["type"] == "value_error":
            causes = str(fault["ctx"]["error"]).splitlines()
        else:
            causes = [f"{fault['msg'].replace('Input should', 'should')}, found {fault['input']!r:.60}"]
        place = _place(values, location)
        yield from (f"{place}: {cause}" if place else cause for cause in causes)


def _place(values: Any, location: Sequence[int | str]) -> str:
    words: list[str] = []
    for step in location:
        try:
            values = values[step]
        except (LookupError, TypeError):
            values = None
        if isinstance(step, str):
            words.append(step)
        else:
            name = values.get("name") if isinstance(values, Mapping) else getattr(values, "name", None)
            words[-1] += f' "{name}"' if name else f" {step + 1}"
    return ": ".join(words)


def _keys_at(part: Any, location: Sequence[int | str]) -> list[str]:
    for step in location:
        if isinstance(step, str) and step in part.model_fields:
            part = next(parts_in(part.model_fields[step].annotation), part)
    return list(part.model_fields)


def parts_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from parts_in(argument)
