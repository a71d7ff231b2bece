"""Output against demand over time, and which units run."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from powerdispatch.report.plots import common
from powerdispatch.report.plots.common import Plot, Results

_MOST_STACKED = 10
_MOST_NAMED = 24


def _largest_outputs(units: pd.DataFrame) -> pd.DataFrame:
    """The units that give most, and the others added up by kind."""
    outputs = common.by_period(units, "p_mw")
    if outputs.shape[1] <= common.MOST_IN_LEGEND:
        return outputs
    kinds = units.drop_duplicates("name").set_index("name")["kind"]
    largest = outputs.abs().sum().nlargest(max(_MOST_STACKED - kinds.nunique(), 1)).index
    others = outputs.drop(columns=largest).T.groupby("other " + kinds.str.replace("_", " ")).sum().T
    return pd.concat([outputs[largest], others], axis=1)


def _schedule(axes: Axes, results: Results) -> None:
    result = results[0]
    periods, edges = result.tables["periods"], common.time_axis(axes, result)
    above = below = np.zeros(len(periods))
    for number, (name, output) in enumerate(_largest_outputs(result.tables["units"]).items()):
        given, taken = np.maximum(output.to_numpy(), 0), np.minimum(output.to_numpy(), 0)
        style = {"fill": True, "color": common.colour(number), "alpha": 0.8, "linewidth": 0}
        axes.stairs(above + given, edges, baseline=above, label=common.literal(name), **style)
        if taken.any():
            axes.stairs(below + taken, edges, baseline=below, **style)
        above, below = above + given, below + taken
    width = 1.8 if len(periods) < 200 else 0.4
    axes.stairs(periods["demand_mw"], edges, baseline=None, color="black", linewidth=width, label="demand")
    axes.set_ylabel("output, MW")
    common.legend(axes)


def _prices(axes: Axes, results: Results) -> None:
    result = results[0]
    edges = common.time_axis(axes, result)
    if common.has(results, "area_periods", "price"):
        for number, (name, price) in enumerate(common.by_period(result.tables["area_periods"], "price").items()):
            axes.stairs(
                price, edges, baseline=None, color=common.colour(number), linewidth=1.6, label=common.literal(name)
            )
    else:
        axes.stairs(result.tables["periods"]["price"], edges, baseline=None, color=common.colour(0), linewidth=1.8)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel("price per MWh")
    common.legend(axes)


def _commitment(axes: Axes, results: Results) -> None:
    units = results[0].tables["units"]
    thermal = units[units["kind"] == "thermal"]
    on = common.by_period(thermal.astype({"on": float}), "on")
    if on.shape[1] > _MOST_NAMED:
        on = on[on.sum().sort_values(ascending=False, kind="stable").index]
    colours = ["#eef1f5", common.colour(0)]
    grid: Any = {"edgecolors": "white", "linewidth": 0.6} if on.shape[1] <= _MOST_NAMED and len(on) <= 72 else {}
    rows = np.arange(on.shape[1] + 1) - 0.5
    axes.pcolormesh(
        common.time_axis(axes, results[0]), rows, on.T, cmap=ListedColormap(colours), vmin=0, vmax=1, **grid
    )
    axes.grid(False)
    axes.invert_yaxis()
    if on.shape[1] <= _MOST_NAMED:
        common.name_ticks(axes.yaxis, list(on), _MOST_NAMED)
    axes.set_ylabel("unit" if on.shape[1] <= _MOST_NAMED else f"the {on.shape[1]} units, by hours run")
    handles = [Patch(color=shade, label=label) for shade, label in zip(colours, ("off", "on"), strict=True)]
    axes.legend(handles=handles, ncols=2, frameon=False, fontsize=9, loc="upper center", bbox_to_anchor=(0.5, -0.2))


def _over_time(results: Results, table: str, column: str) -> bool:
    return common.has_periods(results) and common.has(results, table, column)


PLOTS = (
    Plot("schedule", "Output and demand", lambda r: _over_time(r, "units", "p_mw"), _schedule),
    Plot("prices", "Price", lambda r: _over_time(r, "periods", "price"), _prices),
    Plot("commitment", "Commitment", lambda r: _over_time(r, "units", "on"), _commitment),
)
