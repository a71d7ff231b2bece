"""Which row of a sheet is its header, below any titles."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise

from powerdispatch.io.spreadsheets.cells import (
    Cell,
    Grid,
    as_text,
    decimal_shown,
    filled,
    header_key,
    is_comment,
    is_number,
    is_word,
)

# Headers of columns that label the rows.
INDEX_HEADERS = frozenset(
    """no nr n index id name nom unit unite t time temps zeit date datum period periode stage step scenario szenario
    timestamp datetime uhrzeit horodatage hour heure stunde h hr
    day jour tag week semaine woche month mois monat year annee an jahr""".split()  # noqa: SIM905
)
_MOST_TITLE_ROWS = 60
TIME_STAMP = re.compile(
    r"\d{1,2}(:\d\d|\s?h\s?(\d\d)?$)|\d{4}[-/]\d{1,2}\b|\d{1,2}([-/.])(\d{1,2}|[^\W\d]{3,4})\3\d{2,4}"
)


def find_header(grid: Grid, expected: Collection[str]) -> tuple[int | None, int]:
    """The header row, if there is one, and the first row of data."""
    top = grid.rows[:_MOST_TITLE_ROWS]
    fits = [(sum(header_key(cell) in expected for cell in row[:500]), filled(row)) for row in top]
    if (best := max(fits))[0]:
        header = fits.index(best)
        # A title such as "Unit;MW" looks like the header, but no numbers come between the two.
        for number in range(header + 1, len(top)):
            if any(map(is_number, top[number][1:] or top[number])):
                break
            if fits[number] == best and all(is_word(cell) for cell in top[number] if cell != ""):
                header = number
        return header, header + 1
    usual = Counter(filled(row) for row in reversed(top)).most_common(1)[0][0]
    for number, row in enumerate(top):
        is_title = filled(row) < min(usual, 2) or is_comment(row) or (filled(row) < usual - 1 and is_word(row[0]))
        below = grid.rows[number + 1] if number + 1 < len(grid.rows) else []
        if is_title and not (row[0] == "" and usual == 2):
            continue
        # In one column, only an empty row tells a title above a header from a header above a bad value.
        stands_apart = bool(below) and grid.row_numbers[number + 1] > grid.row_numbers[number] + 1
        if usual == 1 and stands_apart and any(map(is_word, row)) and any(map(is_word, below)):
            continue
        if _is_header(row, below):
            return number, number + 1
        while number and _is_short_of_values(top[number - 1]):
            number -= 1
        return None, number
    return 0, 1


def _is_short_of_values(row: list[Cell]) -> bool:
    """A first row of data with empty cells, which must not pass for a title."""
    return all(not is_word(cell) or TIME_STAMP.match(as_text(cell)) for cell in row)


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
