"""`powerdispatch verify`."""

import powerdispatch as pdx
from powerdispatch.cli import common
from powerdispatch.cli.delivery import deliver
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
    deliver(verification, as_json, out, loaded)
