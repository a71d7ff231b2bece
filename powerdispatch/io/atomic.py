"""Writes files whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from powerdispatch.core.errors import CaseError


def refuse_overwriting(path: str | os.PathLike[str], protected: Iterable[str]) -> None:
    """Raises CaseError if `path` is one of the `protected` files, by whatever name or link."""
    if os.path.exists(path) and any(os.path.exists(other) and os.path.samefile(path, other) for other in protected):
        raise CaseError(f"{path}: is an input of this case and will not be overwritten; write somewhere else")


def write_atomically(path: str | os.PathLike[str], content: bytes | str, protected: Iterable[str] = ()) -> None:
    """Makes the folder if need be. Text is written as UTF-8, with its line ends as they are."""
    write_together({Path(path): content}, protected)


def write_together(files: Mapping[Path, bytes | str], protected: Iterable[str] = ()) -> None:
    """No file is replaced until all are safely on the disk, so that an interruption or a full disk mixes nothing."""
    protected = tuple(protected)
    targets = {path: Path(os.path.realpath(path)) for path in files}
    for path, target in targets.items():
        refuse_overwriting(path, protected)
        if target.exists() and not target.is_file():
            raise CaseError(f"{path}: cannot be written: it is not an ordinary file")
    drafts: dict[Path, Path] = {}
    try:
        for path, target in targets.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = target.parent / f".{secrets.token_hex(8)}.tmp"
            _write_draft(drafts[path], files[path], target)
        for path, draft in drafts.items():
            draft.replace(targets[path])
    except OSError as error:
        raise CaseError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _write_draft(draft: Path, content: bytes | str, target: Path) -> None:
    with draft.open("xb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)
