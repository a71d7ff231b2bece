"""`--extend FILE.py`: the user's own code, with its errors reported by file and line."""

import runpy
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from powerdispatch.core.errors import CaseError


@dataclass(frozen=True)
class Extension:
    """Holds only the path, so that it can be sent to another process."""

    path: Path

    def __post_init__(self) -> None:
        if not self.path.is_file():
            raise CaseError(f"{self.path}: no such file")

    def __call__(self, model: Any, case: Any) -> None:
        with self._naming_the_line():
            extend = runpy.run_path(str(self.path)).get("extend")
        if not callable(extend):
            raise CaseError(f"{self.path}: the file must define extend(model, case)")
        with self._naming_the_line():
            extend(model, case)

    @contextmanager
    def _naming_the_line(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(self.path)]
            line = frames[-1].lineno if frames else getattr(error, "lineno", None)
            raise CaseError(
                f"{self.path}{f', line {line}' if line else ''}: {type(error).__name__}: {error}"
            ) from error
