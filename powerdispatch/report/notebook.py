"""Cases and results as tables in a notebook."""

from typing import Any

import pandas as pd

from powerdispatch.core.case import Case
from powerdispatch.core.part import Part
from powerdispatch.core.result import Result, Verification
from powerdispatch.report import wording
from powerdispatch.report.excerpts import Excerpt, cut, excerpts
from powerdispatch.report.templating import render

_MOST_ROWS = 30


def result_html(result: Result) -> str:
    shown = excerpts(result, _MOST_ROWS)
    return render("notebook.html", title=wording.title(result), summary=wording.summary(result), excerpts=shown)


def verification_html(verification: Verification) -> str:
    methods = Excerpt("methods", wording.comparison_table(verification))
    summary = wording.summary(verification.results[0])
    return render("notebook.html", title=wording.verdict(verification), summary=summary, excerpts=[methods])


def case_html(case: Case) -> str:
    low, high = case.demand.min(), case.demand.max()
    summary = [
        ("study", case.study or "not given"),
        ("periods", f"{case.periods}, {case.hours.sum():g} hours in all"),
        ("demand", f"{low:g} MW" if low == high else f"{low:g} to {high:g} MW"),
        ("balance", case.balance_kind),
    ]
    if case.network:
        summary.append(("network", f"{len(case.network.buses)} buses, {len(case.network.branches)} branches"))
    sections = [
        cut(key, pd.DataFrame([_row(part) for part in parts]), _MOST_ROWS)
        for key, parts in case.given().items()
        if isinstance(parts, tuple) and parts and isinstance(parts[0], Part)
    ]
    return render("notebook.html", title=case.name or "case", summary=summary, excerpts=sections)


def _row(part: Part, prefix: str = "") -> dict[str, Any]:
    row: dict[str, Any] = {}
    for key, value in part.given().items():
        if isinstance(value, Part):
            row |= _row(value, f"{prefix}{key}_")
        elif isinstance(value, tuple):
            row[prefix + key] = f"{len(value)} values" if value else None
        else:
            row[prefix + key] = value if isinstance(value, str | int | float | None) else type(value).__name__.lower()
    return row
