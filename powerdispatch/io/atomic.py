"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from powerdispatch.core.errors import CaseError


def refuse_overwriting(path: str | os.PathLike[str], protected: Iterable[str]) -> None:
    """Raises CaseError if `path` is one of the `protected` files, by whatever name or link."""
    if os.path.exists(path) and any(os.path.exists(other) and os.path.samefile(path, other) for other in protected):
        raise CaseError(f"{path}: is an input of this case and will not be overwritten; write somewhere else")


def write_atomically(path: str | os.PathLike[str], content: bytes | str, protected: Iterable[str] = ()) -> None:
    """Makes the folder if need be. Text is written as UTF-8, with its line ends as they are."""
    refuse_overwriting(path, protected)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise CaseError(f"{path}: cannot be written: it is not an ordinary file")
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CaseError(f"{path}: cannot be written: {error.strerror or error}") from None
