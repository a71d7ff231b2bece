"""From a path or an example's name to a case."""

import json
import os
import tomllib
from pathlib import Path

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.io.attach import attach_networks
from powerdispatch.io.examples import example_paths
from powerdispatch.io.text import read_text


def load(source: str | os.PathLike[str]) -> Case:
    """Read a case from a .toml, .json, .m or .mat file, or take the bundled example of that name."""
    path = Path(source)
    if not path.is_file():
        path = example_paths().get(str(source), path)
    files = [path]

    def locate(name: str) -> Path:
        files.append(path.parent / name)
        return files[-1]

    if path.suffix.lower() in (".m", ".mat"):
        keys = {"study": "opf", "network": path.name}
    else:
        try:
            keys = (json if path.suffix == ".json" else tomllib).loads(read_text(path))
        except ValueError as error:
            raise CaseError(f"{path}: {error}") from None
        if "thermal_generators" in keys:
            from powerdispatch.io.pglib_uc import case_keys

            keys = case_keys(keys)
    keys = {"name": path.stem} | attach_networks(keys, locate)
    try:
        return Case(**keys | {"source_files": tuple(dict.fromkeys(str(file.resolve()) for file in files))})
    except CaseError as error:
        raise CaseError(*(f"{path}: {fault}" for fault in error.faults)) from None
