"""report.html: one page that needs no network."""

import base64

from powerdispatch.core.result import Result, Verification
from powerdispatch.report import wording
from powerdispatch.report.excerpts import cut, excerpts, without_idle_columns
from powerdispatch.report.figures import draw, plots_for
from powerdispatch.report.templating import render

_MOST_ROWS = 400


def report_page(result: Result, verification: Verification | None = None) -> str:
    results = verification.results if verification else (result,)
    tables = list(excerpts(result, _MOST_ROWS))
    tables += [
        cut(f"iterations of {each.method}", without_idle_columns(each.tables["iterations"]), _MOST_ROWS)
        for each in results
        if "iterations" in each.tables
    ]
    return render(
        "report.html",
        title=wording.title(result),
        summary=wording.summary(result),
        ok=verification.agrees if verification else result.ok,
        audit=result.audit,
        verdict=verification and wording.verdict(verification),
        comparison=verification and without_idle_columns(wording.comparison_table(verification)),
        plots=[(plot.title, base64.b64encode(draw([plot], results).png()).decode()) for plot in plots_for(results)],
        excerpts=tables,
    )
