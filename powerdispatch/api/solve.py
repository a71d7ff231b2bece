"""Build a study's model, solve it or run a classical method, and audit the answer."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from powerdispatch.classical.clock import time_limited
from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError, NoAnswerError, NotApplicableError
from powerdispatch.core.result import Result
from powerdispatch.core.validation.faults import nearest
from powerdispatch.io.load import load
from powerdispatch.models.base import origin_of, seal
from powerdispatch.models.readout import case_as_edited
from powerdispatch.solvers.process import collector_paused
from powerdispatch.studies import study_named
from powerdispatch.studies.keys import check_keys, places_outside
from powerdispatch.studies.study import Method, Model, Settings, Study

Source = Case | str | PathLike[str]


def build(case: Source, *, study: str | None = None) -> Model:
    """The study's Pyomo model, to read or edit and then pass to `solve`."""
    chosen, prepared = prepare(case, study)
    with collector_paused():
        return seal(chosen.build(prepared), chosen.name)


def solve(
    case: Source | Model,
    *,
    study: str | None = None,
    method: str = "model",
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    bound: bool = False,
    q_limits: bool = False,
    options: Mapping[str, Any] | None = None,
    extend: Callable[[Model, Case], None] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Solve a case, a file, an example, or a model from `build`.

    `options` go to the classical method, or else to the solver. `extend(model, case)` edits the model before it is
    solved. `progress` is called with a line of text now and then in a long solve. A case with no solution gives a
    result whose status says so; bad input raises CaseError.
    """
    settings = Settings(solver, time_limit, gap, bound, q_limits, dict(options or {}), extend, progress)
    chosen, prepared, model = resolve(case, study)
    return solve_prepared(chosen, prepared, method, settings, model)


def resolve(source: Source | Model, study: str | None) -> tuple[Study, Case, Model]:
    """The study, its prepared case, and the model if that is what was given."""
    if isinstance(source, Case | str | PathLike):
        return *prepare(source, study), None
    chosen = study_named(origin_of(source).study)
    if study not in (None, chosen.name):
        raise CaseError(f"this model was built for the {chosen.name} study, not {study}")
    return chosen, case_as_edited(source), source


def prepare(source: Source, study: str | None) -> tuple[Study, Case]:
    case = source if isinstance(source, Case) else load(source)
    with _naming_the_file(case):
        chosen = study_named(study or case.study or _implied_study(case))
        check_keys(case, chosen.name, chosen.reads, chosen.leaves_aside)
        return chosen, chosen.prepare(case)


def _implied_study(case: Case) -> str:
    if case.hydro or case.pumped_storage:
        return "hydrothermal"
    return "opf" if case.balance_kind == "ac" else "dispatch"


def check_request(study: Study, case: Case, method: str, settings: Settings) -> Settings:
    """Refuse what does not go together, and fill in a classical method's options."""
    if settings.time_limit is not None and not settings.time_limit > 0:
        raise CaseError(f"the time limit must be above 0 seconds, not {settings.time_limit}")
    if settings.gap is not None and not 0 <= settings.gap < 1:
        raise CaseError(f"the gap is a fraction from 0 to 1, such as 0.001, not {settings.gap}")
    if settings.q_limits and study.name != "power-flow":
        raise CaseError(f"q-limits belongs to the power-flow study; {study.name} is given its limits by the case")
    return settings if method == "model" else _settings_for(study, case, method, settings)


def solve_prepared(study: Study, case: Case, method: str, settings: Settings, model: Model = None) -> Result:
    if model is not None and method != "model":
        raise NotApplicableError(f"{method} takes a case; it cannot see what was added to a model")
    settings = check_request(study, case, method, settings)
    started = time.perf_counter()
    # One AC model is a million small objects and no garbage, from its building to its audit.
    is_one_large_model = case.balance_kind == "ac" and study.solve_case is None
    try:
        with _naming_the_file(case), collector_paused() if is_one_large_model else nullcontext():
            # `extend` may change the demand or the water, so that its case is screened afterwards.
            if not settings.extend or (model is None and study.solve_case):
                study.screen(case)
            if method != "model":
                with time_limited(method, settings.time_limit):
                    result = study.methods[method].run(case, settings)
            elif model is None and study.solve_case:
                result = study.solve_case(case, settings)
            else:
                model, result, case = _solve_model(study, case, settings, model)
            result = _audited(study, case, result)
    except NoAnswerError as error:
        result = Result(status=error.status, message=str(error))  # type: ignore[arg-type]
    result = result.replace(study=study.name, method=method, case_name=case.name, source_files=case.source_files)
    if settings.bound:
        from powerdispatch.studies.proofs.bounds import with_bound

        result = with_bound(result, case, model, settings)
    tables = {name: _without_infinities(table) for name, table in result.tables.items()}
    return result.replace(tables=tables, seconds={**result.seconds, "total": time.perf_counter() - started})


def _without_infinities(table: Any) -> Any:
    """An absent limit is an empty cell, so that a result is the same once saved and loaded."""
    numbers = (name for name, kind in table.dtypes.items() if kind.kind == "f")
    unlimited = [name for name in numbers if np.isinf(table[name].to_numpy()).any()]
    return table.assign(**{name: table[name].where(np.isfinite(table[name])) for name in unlimited})


def _solve_model(study: Study, case: Case, settings: Settings, model: Model) -> tuple[Model, Result, Case]:
    started = time.perf_counter()
    if model is None:
        with collector_paused():
            model = seal(study.build(case), study.name)
    if settings.extend:
        settings.extend(model, case)
        case = case_as_edited(model)
        study.screen(case)
    building = time.perf_counter() - started
    result = study.solve(model, case, settings)
    return model, result.replace(seconds={"build": building, **result.seconds}), case


def _audited(study: Study, case: Case, result: Result) -> Result:
    audit = study.audit(case, result)
    if audit.passed:
        return result.replace(audit=audit)
    others = f", and {len(audit.violations) - 1} more" if len(audit.violations) > 1 else ""
    failed = result.replace(audit=audit, status="failed", optimality=None)
    return failed.with_note(f"The schedule failed its audit: {audit.violations[0]}{others}.")


def _settings_for(study: Study, case: Case, name: str, settings: Settings) -> Settings:
    if name not in study.methods:
        raise CaseError(f"the {study.name} study has no method {name}; {nearest(name, ['model', *study.methods])}")
    method = study.methods[name]
    if settings.solver:
        raise CaseError(f"{name} is coded by hand and uses no solver")
    if settings.extend:
        raise NotApplicableError(f"{name} cannot handle constraints added to the model")
    if places := places_outside(case, method.handles + study.leaves_aside):
        raise NotApplicableError(f"{name} cannot handle {', '.join(places)}")
    given = {key: _checked_option(name, method, key, value) for key, value in settings.options.items()}
    return settings.replace(options={**method.options, **given})


def _checked_option(name: str, method: Method, key: str, value: Any) -> Any:
    if key not in method.options:
        hint = nearest(key, list(method.options)) if method.options else "it takes none"
        raise CaseError(f"{name} has no option {key}; {hint}")
    kind = type(method.options[key])
    if (
        method.options[key] is not None
        and type(value) is not kind
        and not (kind is float and isinstance(value, int | float))
    ):
        raise CaseError(f"option {key} of {name} takes a value like {method.options[key]!r}, not {value!r}")
    return value


@contextmanager
def _naming_the_file(case: Case) -> Iterator[None]:
    try:
        yield
    except CaseError as error:
        if not case.source_files or isinstance(error, NotApplicableError):
            raise
        file = Path(case.source_files[0]).name
        raise CaseError(*(fault if file in fault else f"{file}: {fault}" for fault in error.faults)) from None
