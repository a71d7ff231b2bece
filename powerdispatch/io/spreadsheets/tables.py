"""Tables from CSV, TSV or a workbook, as people save them. Every fault names its cell."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from powerdispatch.core.errors import CaseError
from powerdispatch.core.part import Array
from powerdispatch.core.validation.faults import abridged
from powerdispatch.core.validation.limits import MAX_FAULTS_SHOWN, MAX_TABLE_CELLS, MAX_TABLE_COLUMNS
from powerdispatch.io.spreadsheets.cells import (
    Cell,
    Grid,
    as_number,
    as_text,
    column_letters,
    decimal_shown,
    header_key,
    is_ambiguous,
    is_number,
    is_word,
    plain_numbers,
)
from powerdispatch.io.spreadsheets.delimited import split_text
from powerdispatch.io.spreadsheets.layout import INDEX_HEADERS, TIME_STAMP, find_header
from powerdispatch.io.spreadsheets.rows import check_lines, data_rows
from powerdispatch.io.spreadsheets.workbook import is_workbook, read_sheet
from powerdispatch.io.text import decode, read_bytes

_ZERO_FIRST = re.compile(r"0\d")


@dataclass(frozen=True)
class Table:
    """Rows count from 0, below the header. A column is given by its header, or by its position from 0."""

    grid: Grid
    headers: tuple[str, ...]  # "" where a column has none
    data_rows: list[int]
    decimal: str | None = None

    @property
    def name(self) -> str:
        return self.grid.name

    def __len__(self) -> int:
        return len(self.data_rows)

    def find(self, header: str) -> int | None:
        """The column with this header, whatever its letter case and spacing."""
        matches = [column for column, own in enumerate(self.headers) if own == header.strip()]
        matches = matches or self._columns_by_key.get(header_key(header), [])
        if len(matches) > 1:
            raise CaseError(f'{self.name}: {len(matches)} columns are headed "{header}"')
        return matches[0] if matches else None

    def position(self, column: str | int) -> int:
        found = self.find(column) if isinstance(column, str) else column
        if found is None:
            known = ", ".join(f'"{header:.40}"' for header in self.headers[:20] if header)
            raise CaseError(
                f'{self.name}: has no column "{column}"; ' + (f"it has {known}" if known else "it has no headers")
            )
        return found

    def cell_name(self, row: int, column: str | int) -> str:
        column = self.position(column)
        header = f" ({self.headers[column]:.40})" if self.headers[column] else ""
        return self.grid.cell_name(self.data_rows[row], column) + header

    def row_name(self, row: int) -> str:
        word = "row" if self.grid.delimiter is None else "line"
        return f"{self.name}, {word} {self.grid.row_numbers[self.data_rows[row]]}"

    def header_name(self, column: int) -> str:
        return f"{self.name}, column {column_letters(column)}"

    def below_first_row(self) -> "Table":
        """The same table, with its first row as headers."""
        headers = tuple(as_text(self.cells(column)[0]) for column in range(len(self.headers)))
        return Table(self.grid, headers, self.data_rows[1:], self.decimal)

    def cells(self, column: str | int) -> list[Cell]:
        column, rows = self.position(column), self.grid.rows
        return [rows[row][column] if column < len(rows[row]) else "" for row in self.data_rows]

    def texts(self, column: str | int) -> list[str]:
        return [as_text(cell) for cell in self.cells(column)]

    def numbers(self, column: str | int, blank: float | None = None) -> Array:
        """An empty cell is a fault, unless `blank` says what it stands for."""
        values, faults = self.numbers_and_faults(column, blank)
        if faults:
            raise CaseError(*abridged(list(faults.values())))
        return values

    def numbers_and_faults(
        self, column: str | int, blank: float | None, skip: Collection[int] = ()
    ) -> tuple[Array, dict[int, str]]:
        """NaN for each cell that is wrong, and the first faults by row. Rows in `skip` count as empty."""
        cells = self.cells(column)
        for row in skip:
            cells[row] = ""
        decimal = self._decimal_mark(cells, column)
        if (plain := plain_numbers(cells, decimal)) is not None:
            return plain, {}
        values = [blank if cell == "" else as_number(cell, decimal) for cell in cells]
        wrong = [row for row, value in enumerate(values) if value is None][: MAX_FAULTS_SHOWN + 1]
        faults = {row: f"{self.cell_name(row, column)}: {_cause(cells[row], decimal)}" for row in wrong}
        return np.array(values, dtype=float), faults

    def filled_columns(self) -> list[int]:
        return [column for column in range(len(self.headers)) if any(cell != "" for cell in self.cells(column))]

    def labels(self) -> tuple[str, ...]:
        """The time stamp of each row, or the words in the first column, or nothing."""
        first_row = self.grid.rows[self.data_rows[0]] if self.data_rows else []
        stamps = [column for column, cell in enumerate(first_row) if TIME_STAMP.match(as_text(cell))][:2]
        chosen = stamps or [column for column, cell in enumerate(first_row[:1]) if is_word(cell)]
        if not chosen:
            return ()
        labels = self.texts(chosen[0])
        beside = chosen[1:] or [
            c for c, header in enumerate(self.headers) if header_key(header) in ("hour", "heure", "stunde")
        ]
        if beside and (len(set(labels)) < len(labels) or ":" not in labels[0]) and beside[0] != chosen[0]:
            labels = [f"{day} {time}".strip() for day, time in zip(labels, self.texts(beside[0]), strict=True)]
        return tuple(labels) if all(labels) else ()

    @cached_property
    def _columns_by_key(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, header in enumerate(self.headers):
            columns.setdefault(header_key(header), []).append(column)
        return columns

    @cached_property
    def _marks_shown(self) -> set[str | None]:
        marks: set[str | None] = set()
        for column, header in enumerate(self.headers):
            cells = self.cells(column)
            # 15.01 may be a date, a time or a name, and then says nothing about the numbers.
            is_label = not INDEX_HEADERS.isdisjoint(re.split(r"[._]", header_key(header))[:1])
            if is_label or any(_ZERO_FIRST.match(as_text(cell)) for cell in cells):
                marks |= {","} & set(map(decimal_shown, cells))
            else:
                marks.update(map(decimal_shown, cells))
        return marks - {None}

    def _decimal_mark(self, cells: list[Cell], column: str | int) -> str:
        """Settled by the case, or by this column, or by the rest of the table; never by a guess."""
        if self.decimal:
            return self.decimal
        if shown := Counter(islice(filter(None, map(decimal_shown, cells)), 25)):
            return shown.most_common(1)[0][0]
        unsure = next((row for row, cell in enumerate(cells) if is_ambiguous(cell)), None)
        if unsure is None:
            return "."
        if len(self._marks_shown) == 1:
            return str(next(iter(self._marks_shown)))
        if self.grid.delimiter == "," and not self._marks_shown and not any("," in as_text(cell) for cell in cells):
            return "."
        cell = cells[unsure]
        readings = [
            f'{value:.12g} (decimal = "{mark}")' for mark in ".," if (value := as_number(cell, mark)) is not None
        ]
        raise CaseError(
            f"{self.cell_name(unsure, column)}: {cell} is ambiguous, and nothing in the table settles it: it may be "
            f"{' or '.join(readings)}; add that key beside file"
        )


def read_table(
    path: str | os.PathLike[str], sheet: str | None = None, *, expected: Iterable[str] = (), decimal: str | None = None
) -> Table:
    """Any of the `expected` headers marks the header row; `decimal` is "." or "," where the file cannot tell."""
    return parse_table(read_bytes(Path(path)), str(path), sheet, expected=expected, decimal=decimal)


def parse_table(
    content: bytes, name: str, sheet: str | None = None, *, expected: Iterable[str] = (), decimal: str | None = None
) -> Table:
    keys = {header_key(header) for header in expected} - {""}
    if is_workbook(content):
        grid = read_sheet(content, name, sheet)
    elif sheet is not None:
        raise CaseError(f"{name}: is not a workbook, so it has no sheet {sheet}")
    else:
        grid = split_text(decode(content, name), name, keys, decimal)
    if not grid.rows:
        raise CaseError(f"{grid.name}: is empty")
    widest = max(map(len, grid.rows))
    if widest > MAX_TABLE_COLUMNS or widest * len(grid.rows) > MAX_TABLE_CELLS:
        raise CaseError(f"{grid.name}: has more than {MAX_TABLE_COLUMNS} columns, or {MAX_TABLE_CELLS} cells")
    header, first = find_header(grid, keys)
    rows = data_rows(grid, header, first)
    if not rows:
        raise CaseError(f"{grid.name}: has no rows below its header")
    if grid.delimiter is not None:
        check_lines(grid, rows, header)
    width = max(len(grid.rows[row]) for row in rows)
    headers = [] if header is None else [as_text(cell) for cell in grid.rows[header]]
    return Table(grid, (*headers, *[""] * (width - len(headers))), rows, decimal)


def _cause(cell: Cell, decimal: str) -> str:
    if cell == "":
        return "the cell is empty, and needs a number"
    if is_number(cell):
        return f'{cell} does not fit the decimal mark "{decimal}" of this table'
    text = as_text(cell)
    hint = "; write it as a fraction, without %" if text.endswith("%") else ""
    return f'"{text:.40}" is not a finite number{hint}'
