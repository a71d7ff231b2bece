"""A schedule from anywhere: a table in any of the usual layouts, or the tables of a saved result."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.part import Array
from powerdispatch.core.validation.faults import warn
from powerdispatch.io.decisions import DECISIONS, Decisions, plain
from powerdispatch.io.spreadsheets.cells import as_number, header_key, is_ambiguous, is_number
from powerdispatch.io.spreadsheets.tables import Table, parse_table
from powerdispatch.io.text import read_bytes

_NAME = ("name", "unit", "units", "generator", "gen", "plant", "reservoir", "unite", "groupe", "centrale")
_PERIOD = ("period", "hour", "t", "time", "interval", "month", "periode", "heure", "stunde", "time_h", "hour_h")
_OTHER_KEYS = ("bus", "branch", "tie", "dc_line")
_HEADERS = {header: column for column, decision in DECISIONS.items() for header in (column, *decision.synonyms)}
# Columns and rows that follow from the outputs, and need no warning when they are passed over.
_DERIVED = re.compile(r"(.*_)?(demand|load|loss|losses|cost|total|price|lambda|hours|label|date)(_.*)?")
_NOT_MW = re.compile(r".*(?<![a-z])(k?w|gw|[kg]wh|p\.?u\.?)")
_NUMBERED = re.compile(r"[^\W\d]{0,10}_?(\d+)(?:_mw)?")


def read_schedule(source: str | Path | pd.DataFrame, case: Case, found: Decisions) -> None:
    """Add what a file or a data frame says to `found`."""
    if isinstance(source, pd.DataFrame):
        has_labels = not isinstance(source.index, pd.RangeIndex) or source.index.name is not None
        has_labels &= any(source.index.names) or source.index.dtype.kind not in "iu"
        content, name = source.to_csv(index=has_labels).encode(), "the schedule"
    else:
        content, name = read_bytes(Path(source)), str(source)
    decimal = "." if isinstance(source, pd.DataFrame) else None
    table = parse_table(content, name, expected=(*_NAME, *_PERIOD, *_OTHER_KEYS, *_HEADERS), decimal=decimal)
    names = _name_column(table, case)
    if names is None and not any(table.find(key) is not None for key in _OTHER_KEYS):
        _read_wide(parse_table(content, name, expected=(*_PERIOD, *case.unit_names), decimal=decimal), case, found)
    elif any(header_key(header) in _HEADERS for header in table.headers) or names is None:
        _read_long(table, names, case, found)
    else:
        _read_unit_rows(table, names, case, found)


def read_tables(tables: Mapping[str, pd.DataFrame], origin: str, case: Case, found: Decisions) -> None:
    """The decisions in a result's tables. What follows from them is left to be worked out afresh."""
    for name, rows in tables.items():
        columns = [column for column, decision in DECISIONS.items() if decision.table == name and column in rows]
        if columns and len(rows):
            kept = [key for key in ("period", DECISIONS[columns[0]].key) if key in rows]
            content = rows[[*kept, *columns]].to_csv(index=False).encode()
            table = parse_table(content, f"{origin}, table {name}", expected=columns, decimal=".")
            _read_long(table, table.find("name"), case, found)


def _find(table: Table, headers: tuple[str, ...], unless: list[str]) -> int | None:
    columns = (table.find(header) for header in headers)
    return next((c for c in columns if c is not None and plain(table.headers[c]) not in unless), None)


def _name_column(table: Table, case: Case) -> int | None:
    """The column that names the units, in a table that has a row for each."""
    if (column := _find(table, _NAME, case.unit_names)) is not None:
        return column
    known = {header_key(name) for name in case.unit_names if not is_number(name)}
    for column in range(min(len(table.headers), 3)):
        if any(header_key(plain(text)) in known for text in table.texts(column)):
            if not any(table.headers) or header_key(table.headers[column]) in known:
                raise CaseError(f"{table.name}: needs a first row that heads its columns, such as name,p_mw")
            return column
    return None


def _read_long(table: Table, names: int | None, case: Case, found: Decisions) -> None:
    """A row for each period and place, and a column for each quantity."""
    columns = [(k, _HEADERS[key]) for k, key in enumerate(map(header_key, table.headers)) if key in _HEADERS]
    used: set[str] = set()
    for position, column in columns:
        key = DECISIONS[column].key
        keyed = names if key == "name" else table.find(key)
        if keyed is None and (column != "vm_pu" or names is None):
            continue
        if column in used:
            raise CaseError(f"{table.name}: two columns give {column}")
        used.add(column)
        kept, places = _known_rows(table, _places(table, keyed, names, column, case, found))
        periods = _periods(kept, _find(table, _PERIOD, []), case, one_row_each=False)
        _store(kept, position, column, periods, places, found)
    if not used:
        raise CaseError(f"{table.name}: no column gives a part of a schedule, such as p_mw")


def _places(
    table: Table, keyed: int | None, names: int | None, column: str, case: Case, found: Decisions
) -> list[int | None]:
    """For each row, the position of what it names; None for a row that names something else."""
    if keyed is None:
        units = _places(table, names, names, "p_mw", case, found)
        return [None if unit is None or not case.network else int(case.unit_buses[unit]) for unit in units]
    texts = table.texts(keyed)
    if DECISIONS[column].key == "name":
        renamed = _renumbered(texts, table, case)
        texts = [renamed.get(text, text) for text in texts]
    places = [found.position(column, text) for text in texts]
    strangers = [text for text, place in zip(texts, places, strict=True) if place is None and not found.knows(text)]
    _pass_over(table, "rows", strangers if found.names(column) else [])
    return places


def _read_unit_rows(table: Table, names: int, case: Case, found: Decisions) -> None:
    """A row for each unit, and a column of outputs for each period."""
    kept, places = _known_rows(table, _places(table, names, names, "p_mw", case, found))
    if not places:
        return
    keys = names, _find(table, _PERIOD, [])
    columns = [
        k
        for k in table.filled_columns()
        if k not in keys and not _DERIVED.fullmatch(header_key(table.headers[k])) and any(map(is_number, kept.cells(k)))
    ]
    if len(columns) != case.periods:
        raise CaseError(
            f"{table.name}: has {len(columns)} columns of numbers, and the case {_count(case)}; "
            "head the column of outputs p_mw, or give one column for each period"
        )
    labels = [table.headers[column] for column in columns]
    for label in (label for label in labels if _NOT_MW.fullmatch(header_key(label))):
        raise CaseError(f'{table.name}: the column "{label}" is not in MW, as outputs must be')
    for t, column in zip(_period_numbers(labels, case, table.name), columns, strict=True):
        _store(kept, column, "p_mw", [t] * len(kept), places, found)


def _read_wide(table: Table, case: Case, found: Decisions) -> None:
    """A row for each period, and a column for each unit: `G1`, `G1 (MW)`, `p_mw[G1]` or `H1 flow`."""
    period = _find(table, _PERIOD, case.unit_names)
    headers = {k: header for k, header in enumerate(table.headers) if k != period and header}
    renamed = _renumbered([header for header in headers.values() if not _meaning(header, found)], table, case, found)
    meanings = {k: _meaning(renamed.get(header, header), found) for k, header in headers.items()}
    if not any(meanings.values()):
        raise CaseError(
            f"{table.name}: no column is headed by a unit's name, such as {case.unit_names[0]}, "
            "and there are no columns name and p_mw"
        )
    periods = _periods(table, period, case, one_row_each=True)
    _pass_over(table, "columns", [headers[k] for k, meaning in meanings.items() if not meaning])
    for k, (column, place) in ((k, meaning) for k, meaning in meanings.items() if meaning):
        _store(table, k, column, periods, [place] * len(table), found)


def _meaning(header: str, found: Decisions) -> tuple[str, int] | None:
    for column, name in _readings(header):
        if (place := found.position(column, name)) is not None:
            return column, place
    return None


def _readings(header: str) -> Iterator[tuple[str, str]]:
    yield "p_mw", header
    key = header_key(plain(header))
    for text in (key, key.removesuffix("_mw")):
        for word, column in _HEADERS.items():
            if text.startswith(f"{word}_"):
                yield column, text.removeprefix(f"{word}_")
            if text.endswith(f"_{word}"):
                yield column, text.removesuffix(f"_{word}")


def _renumbered(texts: list[str], table: Table, case: Case, found: Decisions | None = None) -> dict[str, str]:
    """Papers call the units P1, P2... or 1, 2... If no name is the case's and every number is there, that will do."""
    known = {header_key(name) for name in case.unit_names}
    matches = {text: _NUMBERED.fullmatch(header_key(text)) for text in texts}
    numbers = {text: int(match[1]) for text, match in matches.items() if match}
    if known & {header_key(text) for text in texts} or sorted(numbers.values()) != list(range(1, len(known) + 1)):
        return {}
    if found and any((meaning := _meaning(header, found)) and meaning[0] == "p_mw" for header in table.headers):
        return {}
    warn(f"{table.name}: {', '.join(list(numbers)[:2])}... are taken for the case's units, in the case's order")
    return {text: case.unit_names[number - 1] for text, number in numbers.items()}


def _pass_over(table: Table, what: str, labels: list[str]) -> None:
    if odd := [label for label in dict.fromkeys(labels) if label and not _DERIVED.fullmatch(header_key(label))]:
        warn(f"{table.name}: these {what} name nothing in the case, and are left out: {', '.join(odd[:8])}")


def _known_rows(table: Table, places: list[int | None]) -> tuple[Table, list[int]]:
    rows = [row for row, place in zip(table.data_rows, places, strict=True) if place is not None]
    return replace(table, data_rows=rows), [place for place in places if place is not None]


def _store(table: Table, position: int, column: str, periods: list[int], places: list[int], found: Decisions) -> None:
    values = found.values(column)
    if column == "p_mw":
        table = _with_evident_decimal(table, position, found.peak_mw)
    for row, (t, place, value) in enumerate(zip(periods, places, _numbers(table, position, column), strict=True)):
        if abs(values[t, place] - value) > 0:
            what = f"{column} of {found.names(column)[place]} in period {t + 1}"
            raise CaseError(f"{table.cell_name(row, position)}: {what} was already given, as {values[t, place]:.10g}")
        values[t, place] = np.fmax(values[t, place], value)


def _with_evident_decimal(table: Table, position: int, peak_mw: float) -> Table:
    """300,267 has a decimal comma where 300267 MW would be many times the whole demand."""
    for cell in filter(is_ambiguous, table.cells(position)) if table.decimal is None else ():
        sizes = {mark: abs(as_number(cell, mark) or 0) for mark in ".,"}
        if 0 < min(sizes.values()) < 10 * peak_mw < max(sizes.values()):
            return replace(table, decimal=min(sizes, key=sizes.__getitem__))
    return table


def _numbers(table: Table, position: int, column: str) -> Array:
    if column != "on":
        return table.numbers(position, blank=np.nan)
    states = {"1": 1, "true": 1, "yes": 1, "on": 1, "0": 0, "false": 0, "no": 0, "off": 0, "": np.nan}
    texts = [re.sub(r"[.,]0*$", "", text.casefold()) for text in table.texts(position)]
    for row in (row for row, text in enumerate(texts) if text not in states):
        raise CaseError(f"{table.cell_name(row, position)}: a unit is on (1) or off (0), not {texts[row]:.40}")
    return np.array([states[text] for text in texts], dtype=float)


def _periods(table: Table, column: int | None, case: Case, one_row_each: bool) -> list[int]:
    """Of each row, from 0."""
    if one_row_each and len(table) != case.periods:
        raise CaseError(f"{table.name}: has {len(table)} rows, and the case {_count(case)}")
    if column is not None:
        return _period_numbers(table.texts(column), case, table.name)
    if not one_row_each and case.periods > 1:
        raise CaseError(f"{table.name}: needs a column headed period, as the case {_count(case)}")
    return list(range(len(table))) if one_row_each else [0] * len(table)


def _period_numbers(labels: list[str], case: Case, origin: str) -> list[int]:
    """Numbers from 1 or from 0, the case's own labels, or else any labels in the order in which they first come."""
    distinct = list(dict.fromkeys(labels))
    numbers = [int(match[1]) if (match := re.fullmatch(r"\D{0,8}(\d{1,9})(\.0)?", text)) else -1 for text in distinct]
    if set(distinct) <= set(case.period_labels) and len(set(case.period_labels)) == case.periods:
        order = [case.period_labels.index(label) for label in distinct]
    elif all(1 <= number <= case.periods for number in numbers):
        order = [number - 1 for number in numbers]
    elif len(distinct) != case.periods:
        raise CaseError(
            f"{origin}: has {len(distinct)} periods ({distinct[0]} to {distinct[-1]}), and the case {_count(case)}"
        )
    else:
        order = np.argsort(np.argsort(numbers)).tolist() if min(numbers) >= 0 else list(range(case.periods))
    position = dict(zip(distinct, order, strict=True))
    return [position[label] for label in labels]


def _count(case: Case) -> str:
    return f"has {case.periods} period{'s' * (case.periods > 1)}"
