"""How a command ends once it has an answer: it prints it, saves it, and exits with its status."""

from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from powerdispatch.cli import common

if TYPE_CHECKING:
    from powerdispatch.core.case import Case
    from powerdispatch.core.result import Result, Verification


def deliver(
    answer: "Result | Verification", as_json: bool, out: Path | None, case: "Case | None" = None, trace: bool = False
) -> NoReturn:
    from powerdispatch.core.result import Verification

    if as_json:
        common.print_json(answer.to_dict())
    else:
        from powerdispatch.report.terminal import print_result, print_verification

        if isinstance(answer, Verification):
            print_verification(answer)
        else:
            print_result(answer, trace)
    if out:
        with common.working():
            from powerdispatch.report.folder import write_folder

            write_folder(out, answer, case)
    is_good = answer.agrees if isinstance(answer, Verification) else answer.ok
    raise typer.Exit(0 if is_good else common.NO_ANSWER)
