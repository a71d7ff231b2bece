"""Reservoir levels: as scheduled, among the dynamic program's states, and under uncertain inflows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from powerdispatch.core.result import Result
from powerdispatch.report.plots import common
from powerdispatch.report.plots.common import Plot, Results

# Pumped storage is drawn as a reservoir whose volume is energy.
_AS_VOLUMES = {"start_mwh": "start_volume", "stored_mwh": "volume", "min_mwh": "min_volume", "max_mwh": "max_volume"}


@dataclass(frozen=True)
class _Store:
    name: str
    path: Any  # the level at each edge of a period
    scale: float
    colour: Any
    label: str | None


def _edges(axes: Axes, result: Result, prefix: str = "") -> Any:
    """Of the periods over which water is balanced: months, where a study has them."""
    if (months := result.tables.get(f"{prefix}months")) is None:
        return common.time_axis(axes, result)
    edges = np.arange(len(months) + 1)
    common.name_ticks(axes.xaxis, months.get("label", months["month"]).tolist(), 12, offset=0.5)
    axes.set(xlabel="month", xlim=(0, len(months)))
    return edges


def _stores(axes: Axes, edges: Any, table: pd.DataFrame, what: str = "volume") -> Iterator[_Store]:
    """Draws each one's limits, and labels the axis."""
    stores = list(table.rename(columns=_AS_VOLUMES).groupby("name", sort=False))
    tops = [rows[["volume", "start_volume", "max_volume"]].max(axis=None) for _, rows in stores]
    # Beside a large reservoir, a small one would be a flat line.
    as_shares = max(tops) > 5 * min(tops) > 0
    few = len(stores) <= common.MOST_IN_LEGEND
    for number, ((name, rows), top) in enumerate(zip(stores, tops, strict=True)):
        scale, colour = 100 / top if as_shares else 1, common.colour(number)
        for limit in ("min_volume", "max_volume") if few else ():
            axes.plot(edges, scale * np.append(rows[limit].iloc[0], rows[limit]), ":", color=colour, linewidth=1.1)
        path = np.append(rows["start_volume"].iloc[0], rows["volume"])
        yield _Store(name, path, scale, colour, common.literal(name) if few else None)
    if few:
        axes.plot([], [], ":", color="grey", label="limits")
    axes.set_ylabel(f"{what.split(',')[0]}, % of its greatest" if as_shares else what)


def _levels(axes: Axes, results: Results, table: str, what: str = "volume") -> None:
    edges = _edges(axes, results[0], table.removesuffix("reservoirs"))
    for store in _stores(axes, edges, results[0].tables[table], what):
        axes.plot(edges, store.scale * store.path, color=store.colour, linewidth=1.8, label=store.label)
    common.legend(axes)


def _with_lattice(results: Results) -> Result | None:
    return next((result for result in results if common.has([result], "lattice") and _has_levels([result])), None)


def _lattice(axes: Axes, results: Results) -> None:
    result = _with_lattice(results)
    assert result is not None
    edges, lattice = _edges(axes, result), result.tables["lattice"]
    for store in _stores(axes, edges, result.tables["reservoirs"]):
        arcs = lattice[lattice["name"] == store.name]
        starts = np.column_stack([edges[arcs["month"] - 1], store.scale * arcs["start_volume"]])
        ends = np.column_stack([edges[arcs["month"]], store.scale * arcs["volume"]])
        axes.add_collection(LineCollection(list(np.stack([starts, ends], 1)), colors=store.colour, alpha=0.3, lw=0.6))
        axes.plot(*ends.T, ".", color=store.colour, markersize=2, alpha=0.5)
        axes.plot(edges, store.scale * store.path, color=store.colour, lw=2.4, label=f"{store.label}: best path")
    axes.plot([], [], color="grey", linewidth=0.6, label="other arcs kept")
    common.legend(axes)


def _fan(axes: Axes, results: Results) -> None:
    edges, quantiles = _edges(axes, results[0]), results[0].tables["level_quantiles"]
    for store in _stores(axes, edges, results[0].tables["reservoirs"]):
        rows = quantiles[quantiles["name"] == store.name]
        level = {q: store.scale * np.append(store.path[0], rows[f"p{q:02}"]) for q in (5, 25, 50, 75, 95)}
        for low, high in ((5, 95), (25, 75)):
            axes.fill_between(edges, level[low], level[high], color=store.colour, alpha=0.22, linewidth=0)
        axes.plot(edges, level[50], color=store.colour, linewidth=1.6, label=store.label and f"{store.label}: median")
    axes.fill_between([], [], color="grey", alpha=0.22, label="5 to 95%")
    axes.fill_between([], [], color="grey", alpha=0.45, label="25 to 75%")
    common.legend(axes)


def _has_levels(results: Results, table: str = "reservoirs") -> bool:
    return common.has(results, "periods", "hours") and common.has(results, table, "name")


def _levels_plot(name: str, title: str, table: str, what: str = "volume") -> Plot:
    return Plot(name, title, partial(_has_levels, table=table), partial(_levels, table=table, what=what))


PLOTS = (
    _levels_plot("year-levels", "Reservoir levels over the year", "year_reservoirs"),
    _levels_plot("levels", "Reservoir levels", "reservoirs"),
    _levels_plot("storage", "Pumped storage", "storage", "stored energy, MWh"),
    Plot("lattice", "Dynamic programming", lambda results: _with_lattice(results) is not None, _lattice),
    Plot("level-fan", "Levels under uncertain inflows", lambda r: common.has(r, "level_quantiles"), _fan),
)
