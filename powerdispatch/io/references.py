"""Replaces each `{ file = ... }` in a case by the values that it names. The schema says what shape they must take."""

import datetime
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.part import Name, Part, PerPeriod
from powerdispatch.core.validation.faults import UNREAD, nearest
from powerdispatch.core.validation.limits import MAX_FAULTS_SHOWN, MAX_PERIODS, MAX_UNIT_PERIODS, MAX_UNITS
from powerdispatch.core.validation.schema import Shape, shape_of
from powerdispatch.io.document import Keys
from powerdispatch.io.files import CaseFiles
from powerdispatch.io.spreadsheets import arrays
from powerdispatch.io.spreadsheets.records import records
from powerdispatch.io.spreadsheets.stamps import Stamps
from powerdispatch.io.spreadsheets.tables import Table


class FileReference(Part):
    file: Name
    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None


class ColumnReference(FileReference):
    """`column` is a header, or a position from 1."""

    column: Any = None

    def faults(self) -> Iterator[str]:
        is_header, is_position = isinstance(self.column, str), type(self.column) is int and self.column > 0
        if not (self.column is None or (is_header and self.column.strip()) or is_position):
            yield "column is a header, or a position from 1"


class MatrixReference(FileReference):
    columns: tuple[Name, ...] = ()


class TableReference(FileReference):
    """`columns` gives the header of each key that the file calls something else."""

    columns: dict[str, Name] = Field(default_factory=dict)
    ignore: tuple[Name, ...] = ()


def resolve_references(keys: Keys, files: CaseFiles) -> tuple[Keys, list[str]]:
    """The keys, and the faults of the files. What could not be read is UNREAD."""
    resolver = _Resolver(files)
    keys = resolver.children(keys, shape_of(Case), "")
    return resolver.stamps.added_to(keys), resolver.faults


def _is_reference(value: Any) -> bool:
    return isinstance(value, dict) and ("file" in value or ("column" in value and len(value) < 3))


class _Resolver:
    def __init__(self, files: CaseFiles) -> None:
        self.files = files
        self.faults: list[str] = []
        self.stamps = Stamps()
        self.series: dict[Any, PerPeriod] = {}
        self.values_read = 0

    def value(self, value: Any, shape: Shape, place: str) -> Any:
        if shape.kind == "other" or not isinstance(value, dict | list):
            return value
        if shape.is_table and (isinstance(value, list) or _is_reference(value)):
            return self._entries(value if isinstance(value, list) else [value], shape.item, place)
        if _is_reference(value):
            return self._attempt(self._read, value, shape, place)
        if isinstance(value, dict):
            return self.children(value, shape, f"{place}.")
        if shape.item.kind == "text":
            return [
                str(item) if type(item) in (int, datetime.date, datetime.datetime, datetime.time) else item
                for item in value
            ]
        if shape.kind == "list" and not shape.item.is_scalar:
            return [self.value(item, shape.item, f"{place} {number}") for number, item in enumerate(value, 1)]
        return value

    def children(self, keys: Keys, shape: Shape, place: str) -> Keys:
        for key, value in keys.items():
            if isinstance(value, dict | list):
                keys[key] = self.value(value, shape.at(key), place + key)
        return keys

    def _entries(self, entries: list[Any], shape: Shape, place: str) -> Any:
        """An entry that names a file stands for all the rows of that file."""
        rows = [self._attempt(self._rows, e, shape, place) if _is_reference(e) else [e] for e in entries]
        entries = [entry for some in rows if some is not UNREAD for entry in some]
        for number, entry in enumerate(entries, 1):
            if isinstance(entry, dict):
                label = f'"{entry["name"]}"' if "name" in entry else number
                self.children(entry, shape, f"{place} {label}: ")
        return UNREAD if any(some is UNREAD for some in rows) else entries

    def _attempt(self, read: Any, keys: Any, shape: Shape, place: str) -> Any:
        if len(self.faults) <= MAX_FAULTS_SHOWN:
            try:
                return read(keys, shape, place)
            except CaseError as error:
                self.faults += [f"{place}: {fault}" for fault in error.faults]
        return UNREAD

    def _table(self, reference: FileReference, headers: list[str]) -> Table:
        return self.files.table(reference.file, reference.sheet, reference.decimal, headers)

    def _count(self, values: int) -> None:
        self.values_read += values
        if self.values_read > MAX_UNIT_PERIODS:
            raise CaseError(f"the case takes more than {MAX_UNIT_PERIODS} values from files")

    def _rows(self, keys: Keys, shape: Shape, place: str) -> list[Keys]:
        own = TableReference.model_fields
        if unknown := [key for key in keys if key not in own and key not in shape.keys]:
            raise CaseError(*(f"unknown key {key}; {nearest(key, [*own, *shape.keys])}" for key in unknown))
        reference = TableReference(**{key: value for key, value in keys.items() if key in own})
        table = self._table(reference, [*shape.keys, *reference.columns, *reference.columns.values()])
        if len(table) > MAX_UNITS and "network." not in place:
            raise CaseError(f"{table.name}: has {len(table)} rows, and the limit is {MAX_UNITS}")
        self._count(len(table) * len(table.headers))
        shared = self.children({key: value for key, value in keys.items() if key not in own}, shape, f"{place}.")
        rows, faults = records(table, shape, reference.columns, reference.ignore, shared)
        self.faults += [f"{place}: {fault}" for fault in faults]
        return rows

    def _read(self, keys: Keys, shape: Shape, place: str) -> Any:
        if shape.kind == "series":
            return self._series(ColumnReference(**keys), place)
        if shape.kind == "list" and shape.item.is_scalar:
            table, column = self._column(ColumnReference(**keys))
            self._count(len(table))
            return arrays.texts(table, column) if shape.item.kind == "text" else arrays.vector(table, column)
        if shape.kind == "list" and shape.item.item.kind in ("number", "integer"):
            reference = MatrixReference(**keys)
            table = self._table(reference, list(reference.columns))
            self._count(len(table) * len(table.headers))
            matrix = arrays.matrix(table, reference.columns)
            return [*zip(*matrix, strict=True)] if shape.item.kind == "series" else matrix
        lists = [key for key, inner in shape.keys.items() if not inner.is_scalar]
        raise CaseError(
            "cannot come from a file" + (f", but these keys of it can: {', '.join(lists)}" if lists else "")
        )

    def _column(self, reference: ColumnReference) -> tuple[Table, int | None]:
        column = reference.column
        table = self._table(reference, [column] if isinstance(column, str) else [])
        return table, None if column is None else arrays.chosen_column(table, column)

    def _series(self, reference: ColumnReference, place: str) -> PerPeriod:
        if reference not in self.series:
            table, column = self._column(reference)
            if len(table) > MAX_PERIODS:
                raise CaseError(f"{table.name}: has {len(table)} rows, and the limit is {MAX_PERIODS} periods")
            self._count(len(table))
            self.series[reference] = PerPeriod(arrays.vector(table, column, place))
            if len(self.series[reference]) == len(table):
                self.stamps.note(table, place)
        return self.series[reference]
