"""One case over many variations."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from powerdispatch.api.solve import Source, check_request, prepare
from powerdispatch.api.sweeping.journal import Journal
from powerdispatch.api.sweeping.running import run_locally, run_on
from powerdispatch.api.sweeping.task import Row, Task, failed_row
from powerdispatch.api.sweeping.variations import Changes, Scenarios, list_variations
from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.result import Result
from powerdispatch.io.atomic import refuse_overwriting, write_atomically
from powerdispatch.io.load import load
from powerdispatch.io.result_file import csv_bytes
from powerdispatch.studies.study import Model, Settings


def sweep(
    case: Source,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    scenarios: Scenarios | None = None,
    outages: str | None = None,
    study: str | None = None,
    method: str = "model",
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    extend: Callable[[Model, Case], None] | None = None,
    measure: Callable[[Result], Mapping[str, Any]] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    out: str | PathLike[str] | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Solve every combination of `vary`'s values, the rows of `scenarios` and single `outages`: one row for each.

    A variation that fails is a row that says why. `measure(result)` adds columns. With `out`, finished variations are
    kept in that folder, and the same call goes on from where it was interrupted.
    """
    base = case if isinstance(case, Case) else load(case)
    chosen, prepared = prepare(base, study)
    how = {"solver": solver, "time_limit": time_limit, "gap": gap, "extend": extend}
    check_request(chosen, prepared, method, Settings(**how))  # type: ignore[arg-type]
    how |= {"study": chosen.name, "method": method}
    variations = list_variations(base, vary or {}, scenarios, outages)
    task = Task(pickle.dumps(base), how, measure)
    if executor is None:
        _check_local(task, workers)
    inputs = (*base.source_files, *([str(scenarios)] if isinstance(scenarios, str | PathLike) else []))
    journal = None
    if out is not None:
        refuse_overwriting(Path(out, "sweep.csv"), inputs)
        journal = Journal(Path(out, "sweep.jsonl"), base, how | {"measure": measure})

    rows = [journal.finished(changes) if journal else None for changes in variations]
    work = [(number, changes) for number, changes in enumerate(variations) if rows[number] is None]
    finished = run_on(executor, task, work) if executor else run_locally(task, work, workers)
    with closing(finished), _progress_bar(len(rows), len(rows) - len(work), progress) as advance:  # type: ignore[type-var]
        for number, row in finished:
            rows[number] = failed_row(row) if isinstance(row, BaseException) else row
            # A variation lost with its worker is not kept, so that it is tried again on resuming.
            if journal and not isinstance(row, BaseException):
                journal.keep(variations[number], row)
            advance()
    table = _table(variations, rows)
    if out is not None:
        write_atomically(Path(out, "sweep.csv"), csv_bytes(table), inputs)
    return table


def _check_local(task: Task, workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise CaseError(f"a sweep needs at least 1 worker, not {workers}")
    try:
        pickle.dumps(task)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise CaseError(
            "extend and measure go to other processes: define them with def, at a module's top level"
        ) from None


def _table(variations: list[Changes], rows: list[Row | None]) -> pd.DataFrame:
    outcomes = pd.DataFrame(rows).astype({"cost": float})
    outcomes = outcomes.astype({name: float for name in outcomes if outcomes[name].isna().all()})
    numbers = pd.DataFrame({"variation": range(1, len(rows) + 1)})
    return pd.concat([numbers, pd.DataFrame(variations), outcomes.drop(columns="message"), outcomes["message"]], axis=1)


@contextmanager
def _progress_bar(total: int, done: int, wanted: bool) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    shown = wanted and (console.is_terminal or console.is_jupyter)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    # Drawn on each step, not by a thread: worker processes may be forked while it shows.
    with Progress(*columns, console=console, disable=not shown, auto_refresh=False, redirect_stdout=False) as bar:
        job = bar.add_task("sweep", total=total, completed=done)
        yield lambda: bar.update(job, advance=1, refresh=True)
