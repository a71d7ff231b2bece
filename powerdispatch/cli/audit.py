"""`powerdispatch audit`."""

from pathlib import Path
from typing import Annotated

import typer

import powerdispatch as pdx
from powerdispatch.cli import common
from powerdispatch.cli.delivery import deliver


def audit(
    case: common.CaseArgument,
    schedule: Annotated[
        list[Path], typer.Argument(metavar="SCHEDULE...", help="A CSV file or workbook, several, or a result.json.")
    ],
    study: common.StudyOption = None,
    solver: common.SolverOption = None,
    as_json: common.JsonOption = False,
    out: common.OutOption = None,
    time_limit: common.TimeLimitOption = None,
    gap: common.GapOption = None,
) -> None:
    """Check a schedule from elsewhere against a case."""
    with common.working():
        result = pdx.audit(
            case, schedule, study=study, solver=solver, time_limit=time_limit, gap=gap, progress=common.note
        )
    deliver(result, as_json, out)
