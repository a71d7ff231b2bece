"""A sheet of an Excel or OpenDocument workbook."""

import datetime
import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.faults import warn
from powerdispatch.core.validation.limits import MAX_TABLE_CELLS, MAX_UNPACKED_BYTES
from powerdispatch.io.spreadsheets.cells import Cell, Grid, header_key, tidied

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]+)([0-9]{1,9})["'][^<>]*?(?<!/)>""")
_MAY_FAIL = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
_CELL_BODY = re.compile(
    rb"\s*(?P<formula><(?:\w+:)?f\b(?:[^<>]*/>|[^<]*<[^<>]*>))?\s*(?:<(?:\w+:)?v>(?P<value>[^<]*))?"
)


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
        failed = _failed_formulas(content, name, chosen.name) if content.startswith(_ZIP) else {}
    except (CaseError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise CaseError(f"{name}: is damaged, protected by a password, or not a workbook ({error!s:.100})") from None
    _restore_midnights(values)
    filled = {
        number: row for number, row in enumerate(([*map(_cell, row)] for row in values), top + 1) if set(row) != {""}
    }
    rows: dict[int, list[Cell]] = {number: [*[""] * left, *row] for number, row in filled.items()}
    for (number, column), shown in failed.items():
        row = rows.setdefault(number, [])
        row += [""] * (column + 1 - len(row))
        row[column] = shown
    return Grid(f"{name}, sheet {chosen.name}", [rows[number] for number in sorted(rows)], sorted(rows))


def _failed_formulas(content: bytes, name: str, sheet: str) -> dict[tuple[int, int], str]:
    """By row number and column. The reader gives these cells as empty, which would stand for a default."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            if b'value-type="error"' in archive.read("content.xml"):
                warn(f"{name}: some of its formulas give errors, and their cells may be read as empty")
            return {}
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        attributes = next(one.attrib for one in sheets if one.get("name") == sheet)
        link = next(value for key, value in attributes.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
        xml = archive.read("xl/" + target.removeprefix("/").removeprefix("xl/"))
    failed = {}
    for cell in _FILLED_CELL.finditer(xml) if _MAY_FAIL.search(xml) else ():
        body = _CELL_BODY.match(xml, cell.end())
        value = body["value"] if body else None
        # A formula may rightly give empty text, and its cell then says so.
        uncomputed = body and body["formula"] and not value and not re.search(rb"""\st=["']str""", cell[0])
        if uncomputed or re.search(rb"""\st=["']e["']""", cell[0]):
            failed[int(cell[2]), _column_number(cell[1]) - 1] = value.decode() if value else "=(never computed)"
    return failed


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:9])))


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
            if rows * _column_number(letters) > MAX_TABLE_CELLS:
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


def _restore_midnights(rows: list[list[Any]]) -> None:
    """The reader gives a stamp at midnight as a bare date, unlike the others in its column."""
    timed = {column for row in rows[:100] for column, cell in enumerate(row) if isinstance(cell, datetime.datetime)}
    for column in timed:
        for row in rows:
            if type(row[column]) is datetime.date:
                row[column] = datetime.datetime.combine(row[column], datetime.time())


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        value += datetime.timedelta(milliseconds=500)  # stamps made by adding 1/24 fall just short of the hour
        return value.isoformat(" ", "seconds").removesuffix(":00")
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):  # 24:00 is stored as a length of time
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")
    return tidied(str(value)).strip()
