"""Which rows below a header hold data, among units, comments, totals and footnotes; and which are misshapen."""

import re
from collections import Counter
from itertools import pairwise

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.faults import abridged, warn
from powerdispatch.io.spreadsheets.cells import (
    Cell,
    Grid,
    as_text,
    filled,
    header_key,
    is_comment,
    is_number,
    is_remark,
    is_word,
)

_SUM = "totals?|totaux|sum|somme|summe|gesamt|gesamtsumme|insgesamt|average|mean|moyenne|mittelwert|durchschnitt"
_SUMMARY = re.compile(rf"(grand_|daily_|tages)?({_SUM})")
# Beside hours or dates these can only be summaries; beside names they may be names.
_STATISTIC = re.compile(rf"(.*_)?({_SUM}|min(imum)?|max(imum)?|avg|peak|pointe|spitze)([._].*)?")
_FOOTNOTE = re.compile(r"\*|©|(sources?|quellen?|notes?|hinweis|anmerkung|remarques?|stand)\s*:", re.IGNORECASE)
_MONEY = r"[$€£]|EUR|USD|GBP|CHF|CAD"
_UNIT = rf"(?:MWh?|Mvar|MVA|kV|p\.?u\.?|h|deg|°|[hM]?m[3³]|{_MONEY})²?"
_UNITS = re.compile(rf"[(\[]?(?:-|{_UNIT}(?:/{_UNIT})*)[)\]]?", re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"-?\d{1,3},\d{3}(\.\d*)?")


def data_rows(grid: Grid, header: int | None, first: int) -> list[int]:
    headers = None if header is None else grid.rows[header]
    rows = [row for row in range(first, len(grid.rows)) if grid.rows[row] != headers and not is_comment(grid.rows[row])]
    if header is not None and len(rows) > 1 and _is_units(grid.rows[rows[0]]):
        header = rows.pop(0)
    while len(rows) > 1 and _is_footnote(grid.rows[rows[-1]]):
        rows.pop()
    rows = _without_summaries(grid, _without_disabled(grid, rows))
    if rows and all(filled(grid.rows[row]) <= 1 for row in rows):
        _note_gap(grid, rows if header is None else [header, *rows])
    return rows


def _is_units(row: list[Cell]) -> bool:
    """Only units that keys have: a row that says kW must not vanish. A dash alone is a missing value."""
    cells = [as_text(cell) for cell in row if cell != ""]
    return cells not in ([], ["-"]) and all(_UNITS.fullmatch(cell) for cell in cells)


def _label(row: list[Cell]) -> str:
    return next((as_text(cell) for cell in row if cell != ""), "")


def _is_footnote(row: list[Cell]) -> bool:
    return bool(_FOOTNOTE.match(_label(row))) and not any(map(is_number, row))


def _without_disabled(grid: Grid, rows: list[int]) -> list[int]:
    """Where every row starts with "# ", that is how they are named."""
    disabled = {row for row in rows if as_text(grid.rows[row][0]).startswith("# ")}
    if not 0 < len(disabled) < len(rows):
        return rows
    warn(f"{grid.cell_name(min(disabled), 0)}: rows that start with # are left out ({len(disabled)} in all)")
    return [row for row in rows if row not in disabled]


def _without_summaries(grid: Grid, rows: list[int]) -> list[int]:
    if not rows:
        return rows
    by_time = any(_label(grid.rows[row])[:1].isdigit() for row in (rows[0], rows[len(rows) // 2]))
    for end in (-1, 0) if by_time else (-1,):
        while len(rows) > 1 and is_word(label := _label(grid.rows[rows[end]])):
            is_statistic = by_time and filled(grid.rows[rows[end]]) > 1 and _STATISTIC.fullmatch(header_key(label))
            if not (is_statistic or _SUMMARY.fullmatch(header_key(label))):
                break
            warn(f'{grid.cell_name(rows.pop(end), 0)}: the row "{label}" is taken for a summary, and left out')
    return rows


def _note_gap(grid: Grid, rows: list[int]) -> None:
    """In a lone column, an empty row and a missing value look alike."""
    steps = [grid.row_numbers[after] - grid.row_numbers[before] for before, after in pairwise(rows)]
    if steps and max(steps) > min(steps):
        line = grid.row_numbers[rows[steps.index(max(steps))]] + 1
        warn(f"{grid.name}: row {line} is empty and is skipped; if a value is missing there, later ones move up")


def check_lines(grid: Grid, rows: list[int], header: int | None) -> None:
    """A line with too many cells has its values in the wrong columns."""
    usual = Counter(len(grid.rows[row]) for row in rows).most_common(1)[0][0]
    width = usual if header is None else len(grid.rows[header])
    hint = "; put a number that holds a comma in quotation marks" if grid.delimiter == "," else ""
    named = width if header is None or grid.delimiter != "," else _named_width(grid.rows[header])
    faults = []
    for row in rows:
        cells = grid.rows[row]
        shifted = grid.delimiter == "," and len(cells) > max(width, usual) and cells[width - 1] != "" == cells[-1]
        shifted = shifted and any(grid.rows[other][width - 1 :] == [""] for other in rows[:20])
        if 0 < named < min(width, len(cells)) and _SPLIT_NUMBER.fullmatch(f"{cells[named - 1]},{cells[named]}"):
            cause = f"{cells[named - 1]},{cells[named]} may be one number, or two with no header above the second"
            faults.append(f"{grid.cell_name(row, named - 1)}: {cause}{hint}")
        elif shifted or any(cells[width:]):
            faults.append(
                f"{grid.name}, line {grid.row_numbers[row]}: has {len(cells)} cells for {width} columns{hint}"
            )
    if (
        grid.ends_abruptly
        and len(rows) > 1
        and len(grid.rows[rows[-1]]) < min(width, *(len(grid.rows[row]) for row in rows[:-1]))
    ):
        faults.append(f"{grid.name}, line {grid.row_numbers[rows[-1]]}: ends in mid-row; is the file cut short?")
    if faults:
        raise CaseError(*abridged(faults))


def _named_width(headers: list[Cell]) -> int:
    """Without the last columns, where they have no header or hold remarks."""
    texts = map(as_text, headers)
    return max((column for column, text in enumerate(texts, 1) if text and not is_remark(text)), default=0)
