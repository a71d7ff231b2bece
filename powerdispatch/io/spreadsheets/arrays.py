"""Lists and matrices of numbers from a table, without the row and the column that only label them."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from powerdispatch.core.errors import CaseError
from powerdispatch.core.part import Array
from powerdispatch.core.validation.faults import abridged, warn
from powerdispatch.io.spreadsheets.cells import Cell, as_number, header_key, is_remark, is_word
from powerdispatch.io.spreadsheets.layout import INDEX_HEADERS
from powerdispatch.io.spreadsheets.tables import Table

_OTHER_POWERS = {"kw": "kW", "gw": "GW", "kwh": "kWh", "gwh": "GWh", "kvar": "kvar", "pu": "per unit", "%": "percent"}


class Labelled(list[Any]):
    """A list, or a matrix by rows, with the words that stood beside and above it in its file."""

    def __init__(self, values: Iterable[Any], rows: Sequence[str] = (), columns: Sequence[str] = ()) -> None:
        super().__init__(values)
        self.rows, self.columns = rows, columns


def chosen_column(table: Table, column: str | int) -> int:
    """From a header, or a position that counts from 1."""
    if isinstance(column, str):
        return table.position(column)
    if column > len(table.headers):
        raise CaseError(f"{table.name}: has {len(table.headers)} columns; to name a header, put {column} in quotes")
    if table.find(str(column)) not in (None, column - 1):
        raise CaseError(f'{table.name}: column = {column} is a position, but a header too; write column = "{column}"')
    return column - 1


def texts(table: Table, column: int | None) -> list[str]:
    if column is None and (labels := table.labels()):
        return list(labels)
    return table.texts(_only(table, table.filled_columns()) if column is None else column)


def vector(table: Table, column: int | None, key: str = "") -> Labelled:
    """A column; or, where none is named, the only column or row of numbers."""
    if column is None:
        columns = _number_columns(table)
        if len(table) == 1 and len(columns) > 1 and not (key and any(table.headers)):
            return Labelled(_numbers(table, columns)[0].tolist(), [table.headers[column] for column in columns])
        column = _only(table, columns)
    units = [_OTHER_POWERS[word] for word in header_key(table.headers[column]).split("_") if word in _OTHER_POWERS]
    if units and key.endswith(("_mw", "_mvar")):
        warn(f'{key}: "{table.headers[column]}" in {table.name} seems to be in {units[0]}, and is not converted')
    return Labelled(table.numbers(column).tolist(), _row_labels(table, [column]))


def matrix(table: Table, headers: Sequence[str]) -> Labelled:
    if not any(table.headers) and len(table) > 1 and _counts_up(table.grid.rows[table.data_rows[0]]):
        warn(f"{table.cell_name(0, 0)}: this row counts up one by one, and is taken for the headers")
        table = table.below_first_row()
    columns = [table.position(header) for header in headers] or _number_columns(table)
    above = [table.headers[column] for column in columns]
    return Labelled(_numbers(table, columns).tolist(), _row_labels(table, columns), above)


def _numbers(table: Table, columns: list[int]) -> Array:
    values: list[Array] = []
    faults: list[str] = []
    for column in columns:
        try:
            values.append(table.numbers(column))
        except CaseError as error:
            faults += error.faults
    if faults or not values:
        raise CaseError(*abridged(faults) or [f"{table.name}: holds no numbers"])
    return np.column_stack(values)


def _only(table: Table, columns: list[int]) -> int:
    if len(columns) != 1:
        choices = [f'"{table.headers[c]:.40}"' if table.headers[c] else str(c + 1) for c in columns[:20]]
        hint = '; if its commas are decimal marks, add decimal = ","' * (
            table.grid.delimiter == "," and not any(table.headers)
        )
        cause = f"add column = {' or '.join(choices)}{hint}" if columns else "holds no numbers"
        raise CaseError(f"{table.name}: {cause}")
    return columns[0]


def _number_columns(table: Table) -> list[int]:
    """All but the leading columns that label the rows."""
    columns = [column for column in table.filled_columns() if not is_remark(table.headers[column])]
    first = min(columns, default=0)
    while len(columns) > 1:
        cells, header = table.cells(columns[0]), header_key(table.headers[columns[0]])
        is_corner = columns[0] == first and not header and any(table.headers)
        if not (is_corner or header in INDEX_HEADERS or all(map(is_word, cells))):
            if columns[0] != first or not _counts_up(cells):
                break
            warn(f"{table.cell_name(0, first)}: this column counts up one by one, and is taken for row numbers")
        columns.pop(0)
    return columns


def _counts_up(cells: Sequence[Cell]) -> bool:
    numbers = (as_number(cell, ".") for cell in cells)
    return len(cells) > 2 and all(a is not None and a % 1 == 0 and b == a + 1 for a, b in pairwise(numbers))


def _row_labels(table: Table, columns: list[int]) -> list[str]:
    first = next(column for column, cell in enumerate(table.grid.rows[table.data_rows[0]]) if cell != "")
    return table.texts(first) if first < min(columns) else []
