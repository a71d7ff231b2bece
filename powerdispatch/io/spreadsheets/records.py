"""The rows of a table as the keys of parts: units, buses, ties. A header such as `cost.linear` is a nested key."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.faults import UNREAD, Traced, abridged, nearest
from powerdispatch.core.validation.limits import MAX_FAULTS_SHOWN
from powerdispatch.core.validation.salvage import Location
from powerdispatch.core.validation.schema import Shape
from powerdispatch.io.document import Keys, parse_toml
from powerdispatch.io.spreadsheets.cells import header_key, is_remark
from powerdispatch.io.spreadsheets.tables import Table

_FLAGS = dict.fromkeys(("true", "yes", "vrai", "oui", "wahr", "ja", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "faux", "non", "falsch", "nein", "0"), False)
_NO_LIMIT = ("inf", "infinity", "∞", "-", "none")
_FOR_NO_LIMIT = "; leave the cell empty for the default, or for no limit"
_OF_A_REFERENCE = ("file", "column", "sheet", "decimal")

Columns = dict[Location, tuple[int, Shape]]


def records(
    table: Table, shape: Shape, renamed: Mapping[str, str], ignore: Sequence[str], shared: Keys
) -> tuple[list[Keys], list[str]]:
    """The rows, and the faults of single cells, which are UNREAD. An empty cell leaves its key to `shared`."""
    faults: list[str] = []
    cell_faults: list[str] = []
    columns = _columns(table, shape, renamed, ignore, faults)
    rows: list[dict[Any, Any]] = [{} for _ in range(len(table))]
    for path, (column, inner) in columns.items():
        try:
            for row, value in enumerate(_values(table, column, inner, cell_faults)):
                if value is not None and not _put(rows[row], path, value):
                    faults.append(f"{table.cell_name(row, column)}: another cell of this row gives the same key")
        except CaseError as error:
            faults += error.faults
    if faults or len(cell_faults) > MAX_FAULTS_SHOWN:
        raise CaseError(*abridged(faults + cell_faults))
    nested = any(len(path) > 1 for path in columns)
    return [
        Traced(_merged(shared, _with_lists(keys) if nested else keys), partial(_origin, table, columns, row))
        for row, keys in enumerate(rows)
        if keys
    ], cell_faults


def _origin(table: Table, columns: Columns, row: int, location: Location) -> str:
    for path, (column, _) in columns.items():
        if location[: len(path)] == path:
            return table.cell_name(row, column)
    return table.row_name(row)


def _columns(
    table: Table, shape: Shape, renamed: Mapping[str, str], ignore: Sequence[str], faults: list[str]
) -> Columns:
    keys = {table.position(header): key for key, header in renamed.items()}
    skipped = {table.position(header) for header in ignore}
    filled = set(table.filled_columns())
    columns: Columns = {}
    for column, header in enumerate(table.headers):
        key = keys.get(column, header)
        if column in skipped or len(faults) > MAX_FAULTS_SHOWN:
            continue
        if found := _path(shape, re.split(r"[._]+", header_key(key))):
            if found[0] in columns:
                faults.append(f"{table.name}: two columns give the key {'.'.join(map(str, found[0]))}")
            columns[found[0]] = column, found[1]
        elif column in filled and not _is_aside(table, column):
            hint = nearest(header_key(key)[:60], list(_key_names(shape)))
            cause = f'unknown key {key:.60}; {hint.removesuffix(".")} (ignore = ["{header:.60}"] skips the column)'
            faults.append(f"{table.header_name(column)}: {cause if key else 'this column has no header'}")
    return columns


def _is_aside(table: Table, column: int) -> bool:
    """Remarks, or the row numbers that pandas and R write without a header."""
    header = table.headers[column]
    if not header and column == 0:
        return all(text.isdecimal() for text in table.texts(0))
    return is_remark(header)


def _key_names(shape: Shape) -> Iterator[str]:
    for key, inner in shape.keys.items():
        below = (inner.item if inner.is_table else inner).keys
        yield from [f"{key}.{nested}" for nested in below] or [key]


def _path(shape: Shape, words: list[str]) -> tuple[Location, Shape] | None:
    """The key that the words of a header spell, whether dots, spaces or underscores stood between them."""
    if not words:
        return (), shape
    if shape.kind in ("series", "list") and len(words) == 1 and words[0] in _OF_A_REFERENCE:
        return (words[0],), Shape("text")
    steps: list[tuple[int | str, list[str]]] = []
    if shape.kind == "part":
        starts = (("_".join(words[:length]), words[length:]) for length in range(min(len(words), 9), 0, -1))
        steps = [(key, rest) for key, rest in starts if key in shape.keys]
    elif shape.kind == "list" and re.fullmatch(r"[1-9][0-9]{0,3}", words[0]):
        steps = [(int(words[0]) - 1, words[1:])]
    elif shape.is_table:
        steps = [(0, words)]
    for step, rest in steps:
        if found := _path(shape.at(step), rest):
            return (step, *found[0]), found[1]
    return None


def _values(table: Table, column: int, shape: Shape, faults: list[str]) -> list[Any]:
    """None for an empty cell."""
    texts = table.texts(column)
    choices = {header_key(choice): choice for choice in shape.choices}
    if shape.kind == "text":
        return [(choices.get(header_key(text), text) if choices else text) or None for text in texts]
    if shape.kind == "flag":
        return [_FLAGS.get(text.lower(), text or None) for text in texts]
    written = {} if shape.is_scalar else _written_out(table, column, texts)
    written |= {row: choices[key] for row, text in enumerate(texts) if choices and (key := header_key(text)) in choices}
    values, wrong = table.numbers_and_faults(column, math.nan, written)
    faults += [fault + _FOR_NO_LIMIT * (texts[row].lower() in _NO_LIMIT) for row, fault in wrong.items()]
    written |= dict.fromkeys(wrong, UNREAD)
    numbers = values.tolist()
    if shape.kind == "integer":
        numbers = [int(number) if number.is_integer() else number for number in numbers]
    return [written.get(row, None if math.isnan(number) else number) for row, number in enumerate(numbers)]


def _written_out(table: Table, column: int, texts: list[str]) -> dict[int, Any]:
    """The cells that hold a list or a table in TOML's own spelling."""
    values = {}
    for row, text in enumerate(texts):
        if text.startswith(("[", "{")):
            try:
                (values[row],) = parse_toml(f"cell = {text}").values()
            except ValueError:
                raise CaseError(f"{table.cell_name(row, column)}: {text:.60} is not a TOML list or table") from None
    return values


def _put(keys: Any, path: Location, value: Any) -> bool:
    for step in path[:-1]:
        keys = keys.setdefault(step, {})
        if not isinstance(keys, dict):
            return False
    return path[-1] not in keys and keys.setdefault(path[-1], value) is value


def _with_lists(value: Any) -> Any:
    """Numbered headers, such as `startup.2.cost`, make a list."""
    if not isinstance(value, dict):
        return value
    if value and all(isinstance(key, int) for key in value):
        return [_with_lists(value[key]) for key in sorted(value)]
    return {str(key): _with_lists(item) for key, item in value.items()}


def _merged(shared: Keys, own: Keys) -> Keys:
    both = [key for key in shared if isinstance(shared[key], dict) and isinstance(own.get(key), dict)]
    return shared | own | {key: _merged(shared[key], own[key]) for key in both}
