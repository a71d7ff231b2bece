"""The files that one case names: where they are, and which have been read."""

import difflib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from powerdispatch.core.errors import CaseError
from powerdispatch.io.text import read_bytes

if TYPE_CHECKING:
    from powerdispatch.io.spreadsheets.tables import Table


class CaseFiles:
    """Names are taken from the folder of the main file."""

    def __init__(self, main: Path) -> None:
        self.main = main
        self._paths = {main.name: main}
        self._tables: dict[tuple[Path, str | None, str | None], list[Table]] = {}

    @property
    def read(self) -> tuple[str, ...]:
        """The main file first."""
        return tuple(dict.fromkeys(str(path.resolve()) for path in self._paths.values()))

    def locate(self, name: str) -> Path:
        if name not in self._paths:
            # A case written on Windows has backslashes between its folders.
            paths = [self.main.parent / name, self.main.parent / name.replace("\\", "/")]
            if not (found := [path for path in paths if os.path.exists(path)]):
                if not name.isprintable():  # "data\new.csv" holds a line feed
                    raise CaseError(f"{name!r}: no such file; write / between folders")
                raise CaseError(f"{paths[-1]}: no such file{similar_file(paths[-1])}")
            self._paths[name] = found[0]
        return self._paths[name]

    def table(self, name: str, sheet: str | None, decimal: str | None, headers: Sequence[str]) -> "Table":
        """Many series may come from one wide table, which is then parsed once."""
        from powerdispatch.io.spreadsheets.tables import parse_table

        path = self.locate(name)
        known = self._tables.setdefault((path, sheet, decimal), [])
        for table in known:
            if headers and all(table.find(header) is not None for header in headers):
                return table
        known.append(parse_table(read_bytes(path), str(path), sheet, expected=headers, decimal=decimal))
        del known[:-2]
        return known[-1]


def similar_file(path: Path) -> str:
    """A hint, if a file beside this one has nearly its name."""
    try:
        names = {name.lower(): name for name in os.listdir(path.parent)}
    except (OSError, ValueError):
        return ""
    close = difflib.get_close_matches(path.name.lower()[:255], names, n=1, cutoff=0.75)
    return f"; did you mean {names[close[0]]}?" if close else ""
