"""Judges a schedule from anywhere: its true cost, what it violates, and how far it is from the optimum."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from powerdispatch.api.auditing.completion import audited
from powerdispatch.api.solve import Source, check_request, prepare, solve_prepared
from powerdispatch.checks.compare import COST_TOLERANCE
from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError
from powerdispatch.core.result import Audit, Result
from powerdispatch.io.decisions import Decisions
from powerdispatch.io.result_file import RESULT_FILE, read_result
from powerdispatch.io.schedule_file import read_schedule, read_tables
from powerdispatch.studies.study import Settings, Study

Schedule: TypeAlias = Result | pd.DataFrame | str | PathLike[str]

_VIOLATIONS = ["period", "constraint", "place", "value", "limit", "size", "unit"]


def audit(
    case: Source,
    schedule: Schedule | Sequence[Schedule],
    *,
    study: str | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Check a schedule against a case. It is a result, a saved one, a table in a file or a data frame, or several.

    The result's cost is the true one. Its table `violations` lists every constraint that is broken, and `optimum`
    sets the cost beside the model's, which `solver`, `time_limit` and `gap` are for.
    """
    sources = [schedule] if isinstance(schedule, Result | pd.DataFrame | str | PathLike) else list(schedule)
    parts = list(map(_opened, sources))
    saved = next((part for part in parts if isinstance(part, Result)), None)
    chosen, prepared = prepare(case, study or (saved.study if saved else None))
    settings = check_request(chosen, prepared, "model", Settings(solver, time_limit, gap, progress=progress))
    if need := _more_than_outputs(chosen, prepared):
        if saved is None or len(parts) > 1 or saved.study != chosen.name:
            raise CaseError(f"{need}, so it is audited from a result.json of the {chosen.name} study and no less")
        result = _as_saved(chosen, prepared, saved)
    else:
        result = _from_decisions(chosen, prepared, parts)
    result = _with_verdict(result, saved)
    if chosen.name != "power-flow":
        result = _beside_optimum(result, solve_prepared(chosen, prepared, "model", settings), prepared)
    files = [Path(source) for source in sources if isinstance(source, str | PathLike)]
    read = (*prepared.source_files, *(str(file / RESULT_FILE if file.is_dir() else file) for file in files))
    return result.replace(study=chosen.name, method="audit", case_name=prepared.name, source_files=read)


def _opened(source: Schedule) -> Result | pd.DataFrame | Path:
    if isinstance(source, str | PathLike):
        source = Path(source)
        if not source.is_dir() and source.suffix.lower() != ".json":
            return source
        source = read_result(source)
    if not isinstance(source, Result | pd.DataFrame):
        raise CaseError(f"a schedule is a file, a data frame or a result, not {type(source).__name__}")
    if isinstance(source, Result) and not source.tables:
        raise CaseError(f"the result holds no schedule: its status is {source.status}")
    return source


def _more_than_outputs(study: Study, case: Case) -> str:
    """Why a study's answer is not one schedule of outputs, if it is not."""
    if study.name == "interchange":
        return "each area has a network with its own voltages" if any(area.network for area in case.area) else ""
    if study.name == "reservoir":
        return "with uncertain inflows the answer is a policy for every scenario" if case.uncertainty else ""
    return {
        "power-flow": "a power flow chooses no outputs (the opf study audits those)",
        "plan": "a plan is a year of water and the weeks within it",
        "expansion": "an appraisal is a schedule for every year and candidate",
    }.get(study.name, "")


def _from_decisions(study: Study, case: Case, parts: list[Result | pd.DataFrame | Path]) -> Result:
    given = Decisions(case)
    for part in parts:
        if isinstance(part, Result):
            read_tables(part.tables, "the result", case, given)
        else:
            read_schedule(part, case, given)
    result = audited(study, case, given)
    if any(isinstance(part, Result) and "constraints" in part.tables for part in parts) and case.emissions_cap is None:
        result = result.with_note("Constraints that were added to the model are no part of the case, and not checked.")
    return result


def _as_saved(study: Study, case: Case, saved: Result) -> Result:
    try:
        verdict = study.audit(case, saved)
    except (LookupError, ValueError, TypeError, StopIteration) as error:
        raise CaseError(f"the result's tables do not fit this case: {error} is missing or malformed") from None
    true_costs = (v.limit for v in verdict.violations if v.constraint == "reported cost" and not (v.period or v.place))
    return Result(cost=next(true_costs, saved.cost), audit=verdict, tables=saved.tables)


def _with_verdict(result: Result, saved: Result | None) -> Result:
    verdict = result.audit
    assert isinstance(verdict, Audit)
    rows = [asdict(violation) | {"size": abs(violation.value - violation.limit)} for violation in verdict.violations]
    words = "The schedule meets every constraint."
    if rows:
        count = "1 constraint. It is:" if len(rows) == 1 else f"{len(rows)} constraints. The worst:"
        words = f"The schedule violates {count} {verdict.violations[0]}."
    if saved and saved.cost is not None and result.cost is not None and not _is_same(saved.cost, result.cost):
        words += f" It states a cost of {saved.cost:.10g}, which is not its true cost."
    others = {name: table for name, table in result.tables.items() if name not in ("violations", "optimum")}
    tables = {"violations": pd.DataFrame(rows, columns=_VIOLATIONS), **others}
    judged = result.replace(status="solved" if verdict.passed else "failed", message=words, tables=tables)
    return judged.with_note(result.message)


def _beside_optimum(result: Result, best: Result, case: Case) -> Result:
    if not best.ok or best.cost is None or result.cost is None:
        return result.with_note(f"There is no optimum to set it beside. {best.message}")
    bound = best.lower_bound
    if bound is None and best.optimality == "global" and case.objective == "cost":
        bound = best.cost
    cost, difference = result.cost, result.cost - best.cost
    row = {
        "cost": result.cost,
        "optimal_cost": best.cost,
        "difference": difference,
        "fraction": difference / abs(best.cost) if best.cost else float("nan"),
        "optimality": best.optimality,
        "lower_bound": float("nan") if bound is None else bound,
    }
    tables = {"violations": result.tables["violations"], "optimum": pd.DataFrame([row])} | dict(result.tables)
    ours, theirs = tables.get("units"), best.tables.get("units")
    if ours is not None and theirs is not None and len(ours) == len(theirs) and "optimal_p_mw" not in ours:
        tables["units"] = ours = ours.copy()
        ours.insert(ours.columns.get_loc("p_mw") + 1, "optimal_p_mw", theirs["p_mw"].to_numpy())
    result = result.replace(tables=tables).with_note(_distance(result, best, case))
    if not result.ok:
        return result
    if case.uncertainty:
        # The cost may be a sample's mean, which can lie below the bound and proves nothing.
        optimality = best.optimality if _is_same(cost, best.cost) else "approximate"
        return result.replace(optimality=optimality, lower_bound=bound)
    is_optimal = bound is not None and (cost < bound or _is_same(cost, bound))
    optimality = "global" if is_optimal else "approximate"
    return result.replace(optimality=optimality, lower_bound=None if bound is None else min(bound, cost))


def _distance(result: Result, best: Result, case: Case) -> str:
    assert result.cost is not None and best.cost is not None
    what = {"global": "the optimum", "local": "the local optimum"}.get(best.optimality or "", "the best schedule found")
    what += "" if case.objective == "cost" else f" for {case.objective}"
    if _is_same(result.cost, best.cost):
        return f"It costs the same as {what}."
    difference = result.cost - best.cost
    share = f" ({100 * abs(difference / best.cost):.3g}%)" if best.cost else ""
    words = (
        f"It costs {abs(difference):.6g}{share} {'more' if difference > 0 else 'less'} than {what}, {best.cost:.10g}"
    )
    is_impossible = difference < 0 and not result.ok and best.optimality == "global" and case.objective == "cost"
    return words + (", which only its violations make possible." if is_impossible else ".")


def _is_same(cost: float, other: float) -> bool:
    return abs(cost - other) <= COST_TOLERANCE * max(abs(other), 1.0)
