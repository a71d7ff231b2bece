"""A sheet of an Excel or OpenDocument workbook."""

import datetime
import io
import re
import zipfile
from typing import Any

from powerdispatch.core.errors import CaseError
from powerdispatch.core.limits import MAX_TABLE_CELLS, MAX_UNPACKED_BYTES
from powerdispatch.io.cells import Cell, Grid, header_key

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)([0-9]{1,9})["'][^<>]*?(?<!/)>""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheet(content: bytes, name: str, sheet: str | None) -> Grid:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            _check_size(content, name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen = workbook.get_sheet_by_name(_sheet_name(workbook, name, sheet))
        if chosen.height * (chosen.end[1] + 1 if chosen.end else 0) > MAX_TABLE_CELLS:
            raise CaseError(f"{name}: sheet {chosen.name} has more than {MAX_TABLE_CELLS} cells")
        (top, left), values = chosen.start or (0, 0), chosen.to_python()
    except (CaseError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise CaseError(f"{name}: is damaged, protected by a password, or not a workbook ({error!s:.100})") from None
    filled = {
        number: row for number, row in enumerate(([*map(_cell, row)] for row in values), top + 1) if set(row) != {""}
    }
    return Grid(f"{name}, sheet {chosen.name}", [[""] * left + row for row in filled.values()], list(filled))


def _check_size(content: bytes, name: str) -> None:
    """The reader allocates the whole rectangle around the filled cells, however few they are."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise CaseError(f"{name}: unpacks to more than {MAX_UNPACKED_BYTES / 1e6:.0f} MB")
        if "xl/workbook.bin" in archive.namelist():
            raise CaseError(f"{name}: binary workbooks (.xlsb) are not read; save it as .xlsx")
        for member in archive.namelist():
            rows, letters = 0, b""
            for cell in _FILLED_CELL.finditer(archive.read(member) if member.endswith(".xml") else b""):
                rows = max(rows, int(cell[2]))
                letters = cell[1] if (len(cell[1]), cell[1]) > (len(letters), letters) else letters
            columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:9])))
            if rows * columns > MAX_TABLE_CELLS:
                raise CaseError(f"{name}: a sheet reaches {letters.decode()}{rows}, past {MAX_TABLE_CELLS} cells")


def _sheet_name(workbook: Any, name: str, sheet: str | None) -> str:
    names = workbook.sheet_names
    if sheet is None:
        matches = names if len(names) == 1 else [one for one in names if workbook.get_sheet_by_name(one).height]
    else:
        matches = [sheet] if sheet in names else [one for one in names if header_key(one) == header_key(sheet)]
    if len(matches) != 1:
        cause = 'choose a sheet with sheet = "..."' if sheet is None else f"has no sheet {sheet}"
        raise CaseError(f"{name}: {cause}; its sheets are {', '.join(names)}")
    return matches[0]


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        value += datetime.timedelta(milliseconds=500)  # stamps made by adding 1/24 fall just short of the hour
        return value.isoformat(" ", "seconds").removesuffix(":00")
    if isinstance(value, datetime.time):
        return value.isoformat("seconds").removesuffix(":00")
    return str(value).strip()
