"""What the plots share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from powerdispatch.core.result import Result
from powerdispatch.report.wording import printable

Results = Sequence[Result]  # the result to draw, then any that are compared with it

MOST_IN_LEGEND = 12
LIMIT_COLOUR, FAINT = "#b3261e", "#b8bec7"
_LONGEST_NAME = 22


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    applies: Callable[[Results], bool]
    draw: Callable[[Axes, Results], None]


def has(results: Results, table: str, *columns: str) -> bool:
    rows = results[0].tables.get(table)
    return rows is not None and not rows.empty and all(name in rows and rows[name].notna().any() for name in columns)


def has_periods(results: Results) -> bool:
    return has(results, "periods", "hours") and len(results[0].tables["periods"]) > 1


def colour(number: int) -> Any:
    """Ten strong colours, then ten pale ones."""
    return colormaps["tab20"](2 * number % 20 + number // 10 % 2)


def literal(name: Any) -> str:
    """A name that Matplotlib shows as it is: not as mathematics, and not hidden for its leading underscore."""
    text = printable(name)
    text = text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def legend(axes: Axes, *others: Axes) -> None:
    """Below the plot, where it hides nothing."""
    entries: dict[str, Any] = {}
    for each in (axes, *others):
        handles, labels = each.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        abreast = max(1, 72 // (max(map(len, entries)) + 7))
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "borderaxespad": 0.3, "columnspacing": 1.2}
        shown = axes.legend(entries.values(), entries, ncols=abreast, frameon=False, fontsize=9, **place)
        for line in shown.get_lines():
            line.set_markersize(10 if line.get_marker() == "_" else max(line.get_markersize(), 4))


def whole_numbers(axes: Axes, label: str) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel(label)


def large_amounts(axes: Axes, label: str) -> None:
    """Millions in the label, where Matplotlib would put a small 1e8 above the axis."""
    in_millions = max(map(abs, axes.get_ylim())) >= 2e6
    if in_millions:
        axes.yaxis.set_major_formatter(lambda value, _: f"{value / 1e6:g}")
    axes.set_ylabel(f"{label}, millions" if in_millions else label)


def name_ticks(axis: Any, names: Sequence[Any], most: int, offset: float = 0) -> None:
    """Label positions 0, 1, ... with every name, or with as many as there is room for."""
    shown = range(0, len(names), -(-len(names) // most))
    axis.set_ticks(np.add(shown, offset), [literal(names[position]) for position in shown], fontsize=8)


def time_axis(axes: Axes, result: Result) -> Any:
    """The edges of the periods, in hours or days from the start."""
    edges = np.concatenate([[0], np.cumsum(result.tables["periods"]["hours"])])
    in_days = edges[-1] > 24 * 14
    axes.set_xlabel("days from the start" if in_days else "hours from the start")
    edges = edges / 24 if in_days else edges
    axes.set_xlim(0, edges[-1])
    return edges


def by_period(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """One row for each period and one column for each name, in the table's order."""
    return table.pivot_table(column, "period", "name", dropna=False)[table["name"].unique()]


def at_peak(axes: Axes, result: Result, table: str) -> pd.DataFrame:
    """The rows of the period of highest demand, which the title then names."""
    periods, rows = result.tables["periods"], result.tables[table]
    peak = periods["period"][periods["demand_mw"].idxmax()]
    if len(periods) > 1:
        axes.set_title(f"period {peak}, the peak", loc="right", fontsize=9)
    return rows[rows["period"] == peak]
