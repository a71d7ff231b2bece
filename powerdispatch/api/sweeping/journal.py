"""Finished variations, one JSON line each, from which an interrupted sweep resumes."""

import dataclasses
import hashlib
import inspect
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from powerdispatch.api.sweeping.task import Row
from powerdispatch.api.sweeping.variations import Changes
from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.part import Part, walk
from powerdispatch.core.result import FORMAT, without_nan
from powerdispatch.io.atomic import write_atomically


class Journal:
    def __init__(self, path: Path, case: Case, how: Mapping[str, Any]) -> None:
        self._path = path
        self._rows: dict[str, Row] = {}
        heading = {"format": FORMAT, "sweep": _fingerprint(case, how)}
        if path.exists():
            self._resume(heading)
        else:
            write_atomically(path, json.dumps(heading) + "\n")

    def _resume(self, heading: dict[str, Any]) -> None:
        content = self._path.read_bytes()
        # A run that was killed may have left half a line.
        whole = content[: content.rfind(b"\n") + 1]
        try:
            first, *entries = map(json.loads, whole.splitlines())
            self._rows = {_text(entry["changes"]): entry["row"] for entry in entries}
        except (ValueError, LookupError, TypeError):
            raise CaseError(f"{self._path}: is not the record of a sweep; choose another folder") from None
        if first != heading:
            raise CaseError(
                f"{self._path}: holds a sweep of another case or with other settings; choose another folder"
            )
        os.truncate(self._path, len(whole))

    def finished(self, changes: Changes) -> Row | None:
        return self._rows.get(_text(changes))

    def keep(self, changes: Changes, row: Row) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"changes": changes, "row": without_nan(row)}, default=_content) + "\n")


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=_content)


def _fingerprint(case: Case, how: Mapping[str, Any]) -> str:
    """Of the case's values and not its files, so that a comment or a move to another folder loses nothing."""
    return hashlib.sha256(_text([case.replace(name="", source_files=()), dict(how)]).encode()).hexdigest()


def _content(value: Any) -> Any:
    if isinstance(value, Part):
        return {place: inner for _, place, inner in walk(value) if not _holds_parts(inner)}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Path):
        return value.read_bytes().hex()
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare}
    try:
        return inspect.getsource(value)
    except (OSError, TypeError):
        return getattr(value, "__qualname__", None) or str(value)


def _holds_parts(value: Any) -> bool:
    return isinstance(value[0] if isinstance(value, tuple) and value else value, Part)
