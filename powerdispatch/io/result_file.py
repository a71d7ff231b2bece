"""Saved results: the JSON document, and a table as CSV."""

import csv
import json
import math
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, ValidationError

from powerdispatch.core.errors import CaseError
from powerdispatch.core.result import FORMAT, Audit, Optimality, Result, Status, Violation
from powerdispatch.io.text import read_text

RESULT_FILE = "result.json"
_MAX_BYTES = 2_000_000_000
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


class _SavedViolation(BaseModel):
    constraint: str
    place: str
    period: int | None
    value: float | None
    limit: float | None
    unit: str


class _SavedAudit(BaseModel):
    passed: bool
    max_violation: float | None
    violations: list[_SavedViolation] = []


class _SavedResult(BaseModel):
    format: Literal[1]
    case_name: str = ""
    study: str
    method: str = "model"
    solver: str | None = None
    status: Status
    optimality: Optimality | None = None
    cost: float | None = None
    lower_bound: float | None = None
    message: str = ""
    audit: _SavedAudit | None = None
    tables: dict[str, list[dict[str, Any]]]
    columns: dict[str, list[str]] = {}


def read_result(source: str | PathLike[str]) -> Result:
    path = Path(source, RESULT_FILE) if Path(source).is_dir() else Path(source)
    saved = _validated(path)
    heading = {key: value for key, value in saved if key not in ("format", "audit", "tables", "columns")}
    tables = {name: _table(rows, saved.columns.get(name)) for name, rows in saved.tables.items()}
    return Result(**heading, audit=_audit(saved.audit) if saved.audit else None, tables=tables)


def _validated(path: Path) -> _SavedResult:
    try:
        document = json.loads(read_text(path, _MAX_BYTES))
    except (ValueError, RecursionError) as error:
        raise CaseError(f"{path}: is not valid JSON: {error}") from None
    if not isinstance(document, dict) or "tables" not in document:
        raise CaseError(f"{path}: is not a saved result: it has no tables")
    if isinstance(document.get("format"), int) and document["format"] > FORMAT:
        raise CaseError(f"{path}: has format {document['format']}, and this release reads {FORMAT}; please upgrade")
    try:
        return _SavedResult.model_validate(document)
    except ValidationError as error:
        faults = error.errors()[:20]
        raise CaseError(*(f"{path}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in faults)) from None


def _table(rows: list[dict[str, Any]], columns: list[str] | None) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    return table.astype({name: float for name in table if len(table) and table[name].isna().all()})


def _audit(saved: _SavedAudit) -> Audit:
    violations: list[dict[str, Any]] = [
        dict(v) | {k: math.nan for k in ("value", "limit") if getattr(v, k) is None} for v in saved.violations
    ]
    worst = math.inf if saved.max_violation is None else saved.max_violation
    return Audit(saved.passed, worst, tuple(Violation(**violation) for violation in violations))


def json_text(document: Any) -> str:
    return json.dumps(document, allow_nan=False, ensure_ascii=False) + "\n"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """With a byte-order mark, without which Excel misreads accents."""
    texts = [name for name, kind in table.dtypes.items() if kind.kind not in "fiub"]
    safe = table.assign(**{name: table[name].map(_as_text) for name in texts}).rename(columns=_as_text)
    # Quoting keeps a name whole in a spreadsheet that splits at semicolons or tabs.
    return safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).encode("utf-8-sig")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell
