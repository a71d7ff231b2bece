"""From a path or an example's name to a case."""

import os
from pathlib import Path

from powerdispatch.core.case import UNIT_KINDS, Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.faults import abridged, nearest, warn
from powerdispatch.core.validation.limits import MAX_UNITS
from powerdispatch.io.attach import attach_networks, entries, network_case
from powerdispatch.io.document import Keys, read_document
from powerdispatch.io.examples import example_paths
from powerdispatch.io.files import CaseFiles, similar_file
from powerdispatch.io.loss_order import order_losses
from powerdispatch.io.plausibility import likely_mistakes
from powerdispatch.io.references import resolve_references

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


def load(source: str | os.PathLike[str]) -> Case:
    """Read a case from a .toml, .json, .m or .mat file, or take the bundled example of that name."""
    path = _found(source)
    files = CaseFiles(path)
    is_network = path.suffix.lower() in (".m", ".mat")
    keys = network_case(path) if is_network else read_document(path)
    try:
        keys, faults = (keys, []) if is_network else _with_files(keys, files)
        case = _validated({"name": path.stem} | keys | {"source_files": files.read}, faults)
    except CaseError as error:
        raise CaseError(*(f"{path}: {fault}" for fault in error.faults)) from None
    for doubt in likely_mistakes(case):
        warn(f"{path}: {doubt}")
    return case


def _found(source: str | os.PathLike[str]) -> Path:
    path = Path(source)
    if not os.path.isfile(path) and str(source) in (examples := example_paths()):
        return examples[str(source)]
    if not os.path.exists(path):
        hint = similar_file(path)
        if path.stem != str(source):
            raise CaseError(f"{path}: no such file{hint}")
        raise CaseError(f"{path}: no such file or example{hint or '; ' + nearest(path.name, list(example_paths()))}")
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise CaseError(f'{path}: is a table, not a case; a .toml case can read it with {{ file = "{path.name}" }}')
    return path


def _with_files(keys: Keys, files: CaseFiles) -> tuple[Keys, list[str]]:
    """Goes on past a file that cannot be read, so that every fault is told at once."""
    if "thermal_generators" in keys:
        from powerdispatch.io.pglib_uc import case_keys

        return case_keys(keys), []
    faults = ["unknown key source_files"] if "source_files" in keys else []
    keys, unread_tables = resolve_references(keys, files)
    keys, unread_networks = attach_networks(keys, files.locate)
    return keys, faults + unread_tables + unread_networks + order_losses(keys)


def _validated(keys: Keys, faults: list[str]) -> Case:
    if (units := sum(len(entries(keys, kind)) for kind in UNIT_KINDS)) > MAX_UNITS:
        raise CaseError(f"has {units} units, and the limit is {MAX_UNITS}")
    try:
        case = Case(**keys)
    except CaseError as error:
        raise CaseError(*abridged([*faults, *error.faults])) from None
    if faults:
        raise CaseError(*abridged(faults))
    return case
