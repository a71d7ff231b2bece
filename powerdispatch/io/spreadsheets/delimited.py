"""CSV and its relatives: finds what separates the columns, and splits the text."""

import csv
import io
import re
from collections.abc import Collection

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS
from powerdispatch.io.spreadsheets.cells import Cell, Grid, header_key, is_number, is_word, tidied

_DECLARATION = re.compile(r'\s*"?sep=([^\w\n"])"?[;,\t ]*\n', re.IGNORECASE)
_DELIMITERS = "\t;|,"  # the comma last, since numbers hold commas too
_SAMPLE_CHARACTERS = 100_000


def split_text(text: str, name: str, expected: Collection[str] = (), decimal: str | None = None) -> Grid:
    """`expected` holds the keys of headers that the table should have."""
    if text.count("\n") > MAX_TABLE_ROWS:
        raise CaseError(f"{name}: has more than {MAX_TABLE_ROWS} rows")
    text = tidied(text)
    if declared := _DECLARATION.match(text):
        delimiter, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        delimiter = _delimiter(text, expected)
        if delimiter == decimal and all(
            is_number(line.strip()) for line in text[:_SAMPLE_CHARACTERS].split("\n")[:-1] if line
        ):
            delimiter = ""
    if delimiter and text.count(delimiter) > MAX_TABLE_CELLS:
        raise CaseError(f"{name}: has more than {MAX_TABLE_CELLS} cells")
    return _split(text, name, delimiter)


def _split(text: str, name: str, delimiter: str) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter or "\0", skipinitialspace=True)
    rows: list[list[Cell]] = []
    numbers, line = [], 1
    lines = [] if delimiter else text.split("\n")
    try:
        for fields in reader:
            row: list[Cell] = [field.strip() for field in fields]
            # Among the numbers of a lone column, "" is how programs write a missing value.
            is_missing = not any(row) and lines and rows and lines[line - 1] == '""' and is_number(rows[-1][0])
            if any(row) or is_missing:
                rows.append(row)
                numbers.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise CaseError(f"{name}, line {line}: a cell is too long; is a quotation mark never closed?") from None
    if rows and not any(rows[-1]):
        del rows[-1], numbers[-1]
    if rows and reader.line_num > numbers[-1] and text.count('"') % 2:
        raise CaseError(f"{name}, line {numbers[-1]}: a quotation mark is never closed")
    return Grid(name, rows, numbers, delimiter, ends_abruptly=not text.endswith("\n"))


def _delimiter(text: str, expected: Collection[str]) -> str:
    samples = {delimiter: _sample(text, delimiter) for delimiter in ("", *_DELIMITERS)}
    # The headers that the case asks for are the best evidence; where they tie, the fuller row wins.
    fits = {
        delimiter: max(
            ((sum(header_key(c) in expected for c in row[:500]), len(row) > 1) for row in rows), default=(0, False)
        )
        for delimiter, rows in samples.items()
    }
    best = max(fits, key=fits.__getitem__)
    if fits[best][0]:
        return best
    for delimiter in _DELIMITERS:
        rows = samples[delimiter]
        worded = [row for row in rows if any(map(is_word, row))]
        one_header = delimiter == "," and len(worded) == 1 and len(worded[0]) == 1 and max(map(len, rows)) == 2
        # A lone column with commas in its numbers, unless these lines are no numbers when whole.
        one_header = one_header and 2 * sum(is_number(row[0]) for row in samples[""] if row) >= len(rows)
        if 2 * sum(len(row) > 1 for row in rows) >= len(rows) > 0 and not one_header:
            return delimiter
    return ""


def _sample(text: str, delimiter: str) -> list[list[Cell]]:
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()][:60]
    reader = csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True)
    return [[field.strip() for field in fields] for fields in reader]
