"""`powerdispatch solve`."""

from typing import Annotated

import typer

import powerdispatch as pdx
from powerdispatch.cli import common
from powerdispatch.cli.delivery import deliver
from powerdispatch.cli.extension import Extension


def solve(
    case: common.CaseArgument,
    study: common.StudyOption = None,
    method: common.MethodOption = "model",
    solver: common.SolverOption = None,
    as_json: common.JsonOption = False,
    out: common.OutOption = None,
    extend: common.ExtendOption = None,
    time_limit: common.TimeLimitOption = None,
    gap: common.GapOption = None,
    bound: Annotated[bool, typer.Option("--bound", help="Add a proven lower bound on the cost.")] = False,
    trace: Annotated[bool, typer.Option("--trace", help="Print the method's iterations.")] = False,
    q_limits: Annotated[
        bool, typer.Option("--q-limits", help="In a power flow, hold units to their Q limits.")
    ] = False,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="For the classical method, or else the solver.")
    ] = None,
) -> None:
    """Solve a case and audit the answer."""
    with common.working():
        loaded = pdx.load(case)
        result = pdx.solve(
            loaded,
            study=study,
            method=method,
            solver=solver,
            time_limit=time_limit,
            gap=gap,
            bound=bound,
            q_limits=q_limits,
            options={
                key: common.parse_value(text)
                for key, text in common.split_assignments(option or [], "--option").items()
            },
            extend=Extension(extend) if extend else None,
            progress=common.note,
        )
    deliver(result, as_json, out, loaded, trace)
