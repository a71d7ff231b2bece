"""`powerdispatch sweep`."""

import math
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import powerdispatch as pdx
from powerdispatch.cli import common
from powerdispatch.cli.extension import Extension
from powerdispatch.core.errors import CaseError

_MOST_ROWS = 60
_MOST_STEPS = 1_000_000


def sweep(
    case: common.CaseArgument,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUES", help="A,B,C or START:STOP:STEP. May be repeated.")
    ] = None,
    scenarios: Annotated[Path | None, typer.Option(metavar="FILE", help="A table with a column for each key.")] = None,
    outages: Annotated[
        str | None, typer.Option(metavar="KIND", help="Each single outage: lines, units or all.")
    ] = None,
    study: common.StudyOption = None,
    method: common.MethodOption = "model",
    solver: common.SolverOption = None,
    extend: common.ExtendOption = None,
    time_limit: common.TimeLimitOption = None,
    gap: common.GapOption = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; one for each core by default.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep finished variations, and resume there.")] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Solve one case over many variations."""
    with common.working():
        from powerdispatch.api.sweeping.running import dask_executor

        values = {key: _values(key, text) for key, text in common.split_assignments(vary or [], "--vary").items()}
        with dask_executor(scheduler) if scheduler else nullcontext() as executor:
            table = pdx.sweep(
                case,
                values,
                scenarios=scenarios,
                outages=outages,
                study=study,
                method=method,
                solver=solver,
                time_limit=time_limit,
                gap=gap,
                extend=Extension(extend) if extend else None,
                executor=executor,
                workers=workers,
                out=out,
            )
    _show(table, as_json)
    raise typer.Exit(0 if table["status"].isin(["solved", "stopped"]).any() else common.NO_ANSWER)


def _values(key: str, text: str) -> list[Any]:
    if ":" not in text:
        return [common.parse_value(value.strip()) for value in text.split(",")]
    try:
        start, stop, step = map(float, text.split(":"))
        steps = math.floor((stop - start) / step + 1e-9)
    except (ValueError, ArithmeticError):
        raise CaseError(
            f"--vary {key}: {text} is not START:STOP:STEP, three numbers with a step other than 0"
        ) from None
    if not 0 <= steps < _MOST_STEPS:
        raise CaseError(f"--vary {key}: {text} must give from 1 to {_MOST_STEPS} values")
    return [float(f"{start + k * step:.12g}") for k in range(steps + 1)]


def _show(table: Any, as_json: bool) -> None:
    from powerdispatch.core.result import FORMAT, without_nan

    if as_json:
        common.print_json({"format": FORMAT, "tables": {"variations": without_nan(table.to_dict("records"))}})
        return
    from powerdispatch.report.excerpts import without_idle_columns
    from powerdispatch.report.terminal import print_table

    note = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    if len(table) > _MOST_ROWS:
        note += f"; the first {_MOST_ROWS} are shown, and --out DIR or --json gives them all"
    print_table("variations", without_idle_columns(table.head(_MOST_ROWS)), note)
