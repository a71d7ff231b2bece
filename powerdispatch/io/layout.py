"""Which rows of a sheet are its header and its data, among titles, units, comments and totals."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise

from powerdispatch.core.errors import CaseError
from powerdispatch.core.faults import abridged, warn
from powerdispatch.io.cells import Cell, Grid, as_text, decimal_shown, header_key, is_number, is_word

# Headers of columns that label the rows.
INDEX_HEADERS = frozenset(
    """no nr n index id name nom unit unite t time temps zeit date datum period periode stage step scenario szenario
    hour heure stunde day jour tag week semaine woche month mois monat year annee an jahr""".split()  # noqa: SIM905
)
_MOST_TITLE_ROWS = 60
_SUMMARY = re.compile(r"(grand_)?(total|totaux|sum|somme|summe|gesamt|gesamtsumme|average|mean|moyenne|mittelwert)")
TIME_STAMP = re.compile(r"\d{1,2}(:\d\d|\s?h\s?(\d\d)?$)|\d{4}[-/]\d{1,2}\b|\d{1,2}([-/.])\d{1,2}\3\d{2,4}")
_UNIT = r"(?:MWh?|Mvar|MVA|kV|p\.?u\.?|h|deg|°|[$€£])²?"
_UNITS = re.compile(rf"[(\[]?(?:-|{_UNIT}(?:/{_UNIT})*)[)\]]?", re.IGNORECASE)


def _filled(row: list[Cell]) -> int:
    return len(row) - row.count("")


def _is_comment(row: list[Cell]) -> bool:
    return as_text(row[0]).startswith(("# ", "```")) and not any(map(is_number, row[1:]))


def _is_units(row: list[Cell]) -> bool:
    """Only units that keys have: a row that says kW must not vanish. A dash alone is a missing value."""
    cells = [as_text(cell) for cell in row if cell != ""]
    return cells != ["-"] and all(_UNITS.fullmatch(cell) for cell in cells)


def find_header(grid: Grid, expected: Collection[str]) -> tuple[int | None, int]:
    """The header row, if there is one, and the first row of data."""
    top = grid.rows[:_MOST_TITLE_ROWS]
    fits = [(sum(header_key(cell) in expected for cell in row[:500]), _filled(row)) for row in top]
    if (best := max(fits))[0]:
        return fits.index(best), fits.index(best) + 1
    usual = Counter(_filled(row) for row in reversed(top)).most_common(1)[0][0]
    for number, row in enumerate(top):
        is_title = _filled(row) < min(usual, 2) or _is_comment(row) or (_filled(row) < usual - 1 and is_word(row[0]))
        below = grid.rows[number + 1] if number + 1 < len(grid.rows) else []
        if is_title and not (row[0] == "" and usual == 2):
            continue
        # In one column, only an empty row tells a title above a header from a header above a bad value.
        stands_apart = bool(below) and grid.row_numbers[number + 1] > grid.row_numbers[number] + 1
        if usual == 1 and stands_apart and any(map(is_word, row)) and any(map(is_word, below)):
            continue
        return (number, number + 1) if _is_header(row, below) else (None, number)
    return 0, 1


def _is_header(row: list[Cell], below: list[Cell]) -> bool:
    if header_key(row[0]) in INDEX_HEADERS:
        return True
    lacks_corner = row[0] == "" and bool(below) and below[0] != ""
    has_words = any(map(is_word, row)) and not _is_labelled_data(row, below)
    return (lacks_corner or has_words) and not any(map(decimal_shown, row))


def _is_labelled_data(row: list[Cell], below: list[Cell]) -> bool:
    """Numbers after a label, like the row below. Whole numbers that rise are headers, such as years."""
    labels = next((column for column, cell in enumerate(row) if is_number(cell)), len(row))
    rest = [cell for cell in row[labels:] if cell != ""]
    if not rest or not all(map(is_number, rest)) or any(map(is_number, below[:labels])):
        return False
    texts = [as_text(cell) for cell in rest]
    rises = all(text.isdecimal() for text in texts) and all(int(a) < int(b) for a, b in pairwise(texts))
    return bool(TIME_STAMP.match(as_text(row[0]))) or not rises or len(rest) == 1


def data_rows(grid: Grid, header: int | None, first: int) -> list[int]:
    headers = None if header is None else grid.rows[header]
    rows = [
        row for row in range(first, len(grid.rows)) if grid.rows[row] != headers and not _is_comment(grid.rows[row])
    ]
    if header is not None and len(rows) > 1 and _is_units(grid.rows[rows[0]]):
        header = rows.pop(0)
    while len(rows) > 1 and _SUMMARY.fullmatch(header_key(label := next(filter(None, grid.rows[rows[-1]]), ""))):
        warn(f'{grid.cell_name(rows.pop(), 0)}: the row "{label}" is taken for a summary, and left out')
    if rows and all(_filled(grid.rows[row]) == 1 for row in rows):
        spaced = rows if header is None else [header, *rows]
        steps = [grid.row_numbers[after] - grid.row_numbers[before] for before, after in pairwise(spaced)]
        if steps and max(steps) > min(steps):
            line = grid.row_numbers[spaced[steps.index(max(steps))]] + 1
            warn(f"{grid.name}: row {line} is empty and is skipped; if a value is missing there, later ones move up")
    return rows


def check_lines(grid: Grid, rows: list[int], header: int | None) -> None:
    """A line with too many cells has its values in the wrong columns."""
    usual = Counter(len(grid.rows[row]) for row in rows).most_common(1)[0][0]
    width = usual if header is None else len(grid.rows[header])
    hint = "; put a number that holds a comma in quotation marks" if grid.delimiter == "," else ""
    faults = []
    for row in rows:
        cells = grid.rows[row]
        shifted = grid.delimiter == "," and len(cells) > max(width, usual) and cells[width - 1] != "" == cells[-1]
        if any(cells[width:]) or (shifted and any(grid.rows[other][width - 1 :] == [""] for other in rows[:20])):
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
