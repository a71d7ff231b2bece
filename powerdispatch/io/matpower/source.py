"""The tables of a MATPOWER case as its file gives them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from powerdispatch.core.errors import CaseError
from powerdispatch.core.part import Array
from powerdispatch.core.validation.faults import nearest, warn
from powerdispatch.core.validation.limits import MAX_FAULTS_SHOWN, MAX_UNITS
from powerdispatch.io.matpower.columns import COLUMNS, INPUT_COLUMNS, LEAST_COLUMNS
from powerdispatch.io.matpower.evaluate import RowLines, evaluate_case
from powerdispatch.io.matpower.tokens import ScriptError
from powerdispatch.io.text import read_text

# Fields that change MATPOWER's answer, or PowerModels', and have no counterpart here.
_NOT_MODELLED = {
    "A": "extra constraints",
    "N": "extra costs",
    "Cw": "extra costs",
    "H": "extra costs",
    "reserves": "zonal reserves",
    "if": "interface limits",
    "softlims": "soft limits",
    "userfcn": "callbacks",
    "storage": "storage",
    "switch": "switches",
    "bus3p": "three-phase buses",
    "busdc": "a DC grid",
}


@dataclass(frozen=True)
class Source:
    """`fields` holds every field of the case; each of MATPOWER's tables is there, with all its input columns."""

    path: Path
    fields: dict[str, Any]
    row_lines: Mapping[str, RowLines] = field(default_factory=dict)

    def column(self, table: str, name: str) -> Array:
        return self.fields[table][:, COLUMNS[table].index(name)]

    @cached_property
    def _lines(self) -> dict[str, list[int]]:
        return {table: lines() for table, lines in self.row_lines.items() if table in COLUMNS}

    def place(self, table: str, row: int) -> str:
        lines = self._lines.get(table, [])
        line = f", line {lines[row]}" if len(lines) == len(self.fields[table]) else ""
        return f"{self.path}{line}: {table} row {row + 1}"

    def faults(self, table: str, wrong: Array, cause: str, *columns: str) -> Iterator[str]:
        """One for each row that is `wrong`; the row's values in `columns` fill the braces of `cause`."""
        for row in np.flatnonzero(wrong)[: MAX_FAULTS_SHOWN + 1]:
            values = (f"{self.column(table, name)[row]:.12g}" for name in columns)
            yield f"{self.place(table, row)}: {cause.format(*values)}"


def read_source(path: Path) -> Source:
    if path.suffix.lower() == ".mat":
        from powerdispatch.io.matpower.mat_file import read_mat_fields

        return _checked(path, read_mat_fields(path), {})
    return parse_source(read_text(path), path)


def parse_source(text: str, path: Path) -> Source:
    try:
        return _checked(path, *evaluate_case(text))
    except ScriptError as error:
        raise CaseError(f"{path}{f', line {error.line}' if error.line else ''}: {error}") from None


def _checked(path: Path, fields: dict[str, Any], row_lines: Mapping[str, RowLines]) -> Source:
    version = fields.get("version", "2")
    version = f"{version.item():g}" if isinstance(version, np.ndarray) and version.size == 1 else str(version)
    if faults := list(_shape_faults(fields, version)):
        raise CaseError(*(f"{path}: {fault}" for fault in faults))
    for name, value in fields.items():
        if name in _NOT_MODELLED and not _is_empty(value):
            warn(f"{path}: mpc.{name} ({_NOT_MODELLED[name]}) is not modelled, and is left out")
        elif name.lower() in COLUMNS and name not in COLUMNS:
            warn(f"{path}: mpc.{name} is not read; {nearest(name, list(COLUMNS))}")
    tables = {table: _padded(table, fields.get(table), version) for table in COLUMNS}
    return Source(path, fields | tables | {"baseMVA": float(fields["baseMVA"].item()), "version": "2"}, row_lines)


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, np.ndarray) and value.size == 0)


def _shape_faults(fields: dict[str, Any], version: str) -> Iterator[str]:
    if version not in ("1", "2"):
        yield f"version {version:.20} of MATPOWER's case format is not known; 1 and 2 are"
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in fields:
            yield f"mpc.{name} is missing; is the file cut short?"
    base = fields.get("baseMVA", np.ones(1))
    if not (isinstance(base, np.ndarray) and base.size == 1 and 0 < base.item() < np.inf):
        yield "mpc.baseMVA must be one positive number"
    if "bus" in fields and _is_empty(fields["bus"]):
        yield "mpc.bus has no rows"
    for name, least in LEAST_COLUMNS.items():
        if _is_empty(table := fields.get(name)):
            continue
        if not isinstance(table, np.ndarray):
            yield f"mpc.{name} must be a table of numbers"
        elif table.shape[1] < least:
            yield f"mpc.{name} has {table.shape[1]} columns, and needs at least {least}"
        elif name == "gen" and len(table) > MAX_UNITS:
            yield f"mpc.gen has {len(table)} rows, and the limit is {MAX_UNITS} units"


def _padded(name: str, table: Any, version: str) -> Array:
    width = INPUT_COLUMNS.get(name, LEAST_COLUMNS[name])
    if _is_empty(table):
        return np.zeros((0, width))
    if version == "1" and name in ("gen", "branch"):
        table = table[:, : LEAST_COLUMNS[name]]  # its further columns hold a solution
    return np.pad(table.astype(float), ((0, 0), (0, max(0, width - table.shape[1]))))
