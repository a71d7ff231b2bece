"""The cells of a table, and numbers as people spell them."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from powerdispatch.core.part import Array

Cell = str | float  # a workbook's numbers arrive as numbers; all else is text, "" when empty

_SPACES = " '’"
_SIGNS = str.maketrans("\u2212\u2013\u2011", "---")
_UNSEEN = str.maketrans("\u00a0\u202f\u2009\u2007", "    ", "\u200b\u200e\u200f\u2060")
_CURRENCY = re.compile(r"^(-?)[$€£] ?| ?[$€£]$")
_NO_NUMBER = re.compile(r"[-+]?(nan|inf|infinity|n/?a|null|none|#[a-z/0]+[!?]|#n/a|#nv|[-?])", re.IGNORECASE)
_REMARKS = re.compile(r"(note|notiz|comment|commentaire|kommentar|remark|remarque|bemerkung|description)(s|en)?")
_NOT_IN_A_KEY = re.compile(r"[^\w.+%-]+|_|(?<=\w)-(?=[^\W\d])")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{thousands}{_SPACES}])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_PLAIN = {decimal: re.compile(rf"[-+0-9eE|{decimal}]++") for decimal in ".,"}
_TO_PYTHON = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}


@dataclass(frozen=True)
class Grid:
    """The rows of a file or sheet that are not empty, and the number that the user sees beside each."""

    name: str
    rows: list[list[Cell]]
    row_numbers: list[int]
    delimiter: str | None = None  # None in a workbook, "" in a text file of one column
    ends_abruptly: bool = False

    def cell_name(self, row: int, column: int) -> str:
        number = self.row_numbers[row]
        cell = f"cell {column_letters(column)}{number}"
        return f"{self.name}, {cell}" if self.delimiter is None else f"{self.name}, line {number}, {cell}"


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def as_number(cell: Cell, decimal: str) -> float | None:
    """The finite number that a cell spells with this decimal mark, if any."""
    if isinstance(cell, str):
        text = cell if cell.isascii() and "$" not in cell else _CURRENCY.sub(r"\1", cell.translate(_SIGNS), count=1)
        if len(text) > 100 or not _SPELLINGS[decimal].fullmatch(text):
            return None
        cell = float(text.translate(_TO_PYTHON[decimal]))
    return cell if math.isfinite(cell) else None


def plain_numbers(cells: list[Cell], decimal: str) -> Array | None:
    """A whole column at once, where no cell is empty or holds more than digits, a sign and this decimal mark."""
    try:
        text = "|".join(cells)  # type: ignore[arg-type]
        if _PLAIN[decimal].fullmatch(text):
            numbers = np.array(text.replace(",", ".").split("|"), dtype=float)
            return numbers if len(numbers) == len(cells) and np.isfinite(numbers).all() else None
    except (TypeError, ValueError):
        pass
    return None


def is_ambiguous(cell: Cell) -> bool:
    return isinstance(cell, str) and ("," in cell or "." in cell) and as_number(cell, ".") != as_number(cell, ",")


def is_number(cell: Cell) -> bool:
    return as_number(cell, ".") is not None or as_number(cell, ",") is not None


def is_word(cell: Cell) -> bool:
    """Neither a number, nor what programs write in place of one."""
    return cell != "" and not is_number(cell) and not _NO_NUMBER.fullmatch(as_text(cell))


def is_remark(header: str) -> bool:
    return header.startswith("#") or bool(_REMARKS.fullmatch(header_key(header)))


def is_comment(row: list[Cell]) -> bool:
    return as_text(row[0]).startswith(("# ", "```")) and not any(map(is_number, row[1:]))


def filled(row: list[Cell]) -> int:
    return len(row) - row.count("")


def tidied(text: str) -> str:
    """Without the differences that cannot be seen: special spaces, and accents stored apart from their letters."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_UNSEEN))


def decimal_shown(cell: Cell) -> str | None:
    """The decimal mark that a cell proves: `1,5` and `1.230,0` do, `1,230` and `15` do not."""
    if not isinstance(cell, str) or ("," not in cell and "." not in cell) or cell.endswith((".", ",")):
        return None
    marks = [mark for mark in ".," if as_number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def header_key(header: Cell) -> str:
    """What is left of a header without its letter case, accents, brackets and stray spaces: `Max (MW)` is max_mw."""
    letters = unicodedata.normalize("NFKD", as_text(header).casefold())
    words = _NOT_IN_A_KEY.sub(" ", "".join(letter for letter in letters if not unicodedata.combining(letter)))
    return ".".join("_".join(part.split()) for part in words.split("."))
