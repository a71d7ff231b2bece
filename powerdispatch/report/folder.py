"""`--out DIR`: a result as files."""

from contextlib import suppress
from os import PathLike
from pathlib import Path

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.result import Result, Verification
from powerdispatch.io.atomic import refuse_overwriting, write_together
from powerdispatch.io.result_file import RESULT_FILE, csv_bytes, json_text, read_result
from powerdispatch.report.page import report_page

_VERIFICATION_FILE, _NETWORK_FILE = "verification.json", "solved_network.m"


def write_folder(destination: str | PathLike[str], answer: Result | Verification, case: Case | None = None) -> None:
    folder = Path(destination)
    result, verification = (answer.results[0], answer) if isinstance(answer, Verification) else (answer, None)
    files: dict[str, bytes | str] = {_csv_name(name): csv_bytes(table) for name, table in result.tables.items()}
    files["report.html"] = report_page(result, verification)
    if verification:
        files[_VERIFICATION_FILE] = json_text(verification.to_dict())
    if case and case.network and case.periods == 1 and result.ok and "buses" in result.tables:
        from powerdispatch.io.matpower.writer import network_text

        files[_NETWORK_FILE] = network_text(case, result, Path(_NETWORK_FILE).stem)
    files[RESULT_FILE] = json_text(result.to_dict())

    outdated = _files_of_earlier_result(folder) - set(files)
    write_together({folder / name: content for name, content in files.items()}, result.source_files)
    for name in outdated:
        with suppress(CaseError):
            refuse_overwriting(folder / name, result.source_files)
            (folder / name).unlink(missing_ok=True)


def _csv_name(table: str) -> str:
    if not table.isidentifier():
        raise CaseError(f"the table {table!r} cannot be saved: its name must be letters, digits and underscores")
    return f"{table}.csv"


def _files_of_earlier_result(folder: Path) -> set[str]:
    """Left beside a new result, they would pass for part of it."""
    try:
        earlier = read_result(folder / RESULT_FILE)
        return {*map(_csv_name, earlier.tables), _VERIFICATION_FILE, *([_NETWORK_FILE] * ("buses" in earlier.tables))}
    except CaseError:
        return set()
