"""Pydantic's errors as sentences that name the place and the cause."""

import difflib
import math
import re
import reprlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

from pydantic import ValidationError

from powerdispatch.core.errors import CaseWarning
from powerdispatch.core.validation.limits import MAX_FAULTS_SHOWN, MAX_FAULTS_SORTED
from powerdispatch.core.validation.salvage import Location, hidden_faults
from powerdispatch.core.validation.schema import Shape, shape_of

UNREAD = object()  # stands for a value whose file could not be read, and whose fault is already told
_ENTRY = re.compile(r'(\w+) (?:(\d+)|"([^"]*)"): ')


class Traced(dict[str, Any]):
    """The keys of a part that came from another file. `origin` names the row, or the cell of a key below."""

    def __init__(self, keys: Mapping[str, Any], origin: Callable[[Location], str]) -> None:
        super().__init__(keys)
        self.origin = origin


def warn(message: str) -> None:
    warnings.warn(message, CaseWarning, stacklevel=2)


def abridged(faults: Sequence[str]) -> list[str]:
    """As many faults as anyone would read."""
    return [*faults[:MAX_FAULTS_SHOWN], *(["... and more faults"] if len(faults) > MAX_FAULTS_SHOWN else [])]


def nearest(word: str, known: Sequence[str]) -> str:
    """A hint at what was meant: the closest known word, or all of them."""
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"


def describe_faults(part: Any, values: Mapping[str, Any], error: ValidationError) -> list[str]:
    """Every fault in the values of a part: those of single keys first, then those between keys."""
    if error.error_count() > MAX_FAULTS_SORTED:
        return [f"{error.error_count()} keys or values are wrong, too many to list; is this a case?"]
    errors = error.errors(include_url=False)
    found = [
        (location, cause)
        for fault in errors[: 10 * MAX_FAULTS_SHOWN]
        for location, cause in _causes(shape_of(part), fault)
    ]
    if len(errors) <= MAX_FAULTS_SHOWN and any(fault["loc"] for fault in errors):
        found += hidden_faults(part, values, [fault["loc"] for fault in errors])
    return abridged(list(dict.fromkeys(_sentence(values, location, cause) for location, cause in found)))


def _causes(shape: Shape, fault: Any) -> Iterator[tuple[Location, str]]:
    location, found = fault["loc"], fault["input"]
    while location and reduce(Shape.at, location[:-1], shape).is_scalar:
        location = location[:-1]  # pydantic adds the name of each member of a union
    if fault["type"] == "extra_forbidden":
        known = [key for key in reduce(Shape.at, location[:-1], shape).keys if key != "source_files"]
        # In TOML, a key written at the end of the file falls into the last section.
        key = location[-1]
        is_misplaced = len(location) > 1 and "demand_mw" in shape.keys and key in shape.keys and key != "name"
        hint = "as a key of the whole case, it goes above the first [section]"
        yield location[:-1], f"unknown key {key:.60}; {hint if is_misplaced else nearest(key[:60], known)}"
    elif found is UNREAD:
        return
    elif fault["type"] == "missing" and isinstance(location[-1], str):
        yield location[:-1], f"{location[-1]} is missing"
    elif fault["type"] == "value_error":
        yield from ((location, cause) for cause in str(fault["ctx"]["error"]).splitlines())
    else:
        wanted = _wanted(reduce(Shape.at, location, shape), location, fault)
        is_open_limit = fault["type"] == "finite_number" and found == math.inf and "max_" in str(location[-1])
        yield location, f"{wanted}, found {reprlib.repr(found)}" + "; leave it out for no limit" * is_open_limit


def _wanted(shape: Shape, location: Location, fault: Any) -> str:
    """In the words of a case file, where pydantic's are Python's."""
    if fault["type"] == "tuple_type":
        heading = ".".join(step for step in location if isinstance(step, str))
        return f"should be a list, with each entry under [[{heading}]]" if shape.is_table else "should be a list"
    if fault["type"] == "model_type":
        return f"should be a table of keys ({', '.join(list(shape.keys)[:4])}, ...)"
    if shape.choices and shape.kind == "number" and fault["type"] in ("float_type", "literal_error"):
        return f"should be a number or {' or '.join(map(repr, shape.choices))}"
    if fault["type"] == "float_type" and isinstance(fault["input"], str):
        return "should be a number, without quotation marks"
    return str(fault["msg"]).replace("Input should", "should").replace("Tuple should", "should")


def _sentence(values: Any, location: Location, cause: str) -> str:
    words: list[str] = []
    origin = ""
    for depth, step in enumerate(location, 1):
        try:
            values = values[step]
        except (LookupError, TypeError):
            values = None
        if isinstance(values, Traced):
            origin = values.origin(location[depth:])
        if isinstance(step, str):
            words.append(step)
        else:
            name = values.get("name") if isinstance(values, Mapping) else getattr(values, "name", None)
            words[-1] += f' "{name}"' if name and isinstance(name, str) else f" {step + 1}"
    origin = _origin_of_entry(values, cause) or origin
    return ": ".join([*words, cause]) + (f" ({origin})" if origin else "")


def _origin_of_entry(values: Any, cause: str) -> str:
    """A fault between parts starts with the entry that it is about, as `branch 2:` or `reservoir "A":`."""
    if not isinstance(values, Mapping) or not (match := _ENTRY.match(cause)):
        return ""
    section, number, name = match.groups()
    entries = values.get(section)
    for position, entry in enumerate(entries if isinstance(entries, list) else (), 1):
        if isinstance(entry, Traced) and (str(position) == number if number else entry.get("name") == name):
            return entry.origin(())
    return ""
