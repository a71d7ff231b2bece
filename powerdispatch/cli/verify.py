"""`powerdispatch verify`."""

import typer

import powerdispatch as pdx
from powerdispatch.cli import common
from powerdispatch.cli.extension import Extension


def verify(
    case: common.CaseArgument,
    study: common.StudyOption = None,
    solver: common.SolverOption = None,
    extend: common.ExtendOption = None,
    as_json: common.JsonOption = False,
    out: common.OutOption = None,
) -> None:
    """Set the model beside every classical method that applies."""
    with common.working():
        loaded = pdx.load(case)
        verification = pdx.verify(
            loaded, study=study, solver=solver, extend=Extension(extend) if extend else None, progress=common.note
        )
    if as_json:
        common.print_json(verification.to_dict())
    else:
        from powerdispatch.report.terminal import print_verification

        print_verification(verification)
    if out:
        with common.working():
            from powerdispatch.report.folder import write_folder

            write_folder(out, verification, loaded)
    raise typer.Exit(0 if verification.agrees else common.NO_ANSWER)
