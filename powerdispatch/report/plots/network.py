"""Voltages, line loading and bus prices."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from powerdispatch.report.plots import common
from powerdispatch.report.plots.common import Plot, Results

_MOST_NAMED = 30
_MOST_BRANCHES = 20
_PRICE_PARTS = {"price_loss": "loss part", "price_congestion": "congestion part"}


def _with_area(rows: pd.DataFrame, names: pd.Series) -> list[str]:
    """Each area numbers its own buses."""
    return (rows["area"] + " " + names if "area" in rows else names).tolist()


def _in_order(axes: Axes, buses: pd.DataFrame, column: str, what: str) -> pd.DataFrame:
    """A few buses keep their order and numbers; many are ranked, which shows their spread."""
    if len(buses) <= _MOST_NAMED:
        common.name_ticks(axes.xaxis, _with_area(buses, buses["bus"].astype(str)), _MOST_NAMED)
        axes.tick_params("x", labelrotation=90 if "area" in buses else 0)
        axes.set_xlabel("bus")
        return buses
    axes.set_xlabel(f"the {len(buses)} buses, in order of {what}")
    return buses.sort_values(column)


def _voltages(axes: Axes, results: Results) -> None:
    buses = _in_order(axes, common.at_peak(axes, results[0], "buses"), "vm_pu", "voltage")
    position, few = np.arange(len(buses)), len(buses) <= _MOST_NAMED
    for limit in ("min_pu", "max_pu"):
        axes.plot(position, buses[limit], "_", color=common.LIMIT_COLOUR, markersize=12 if few else 2, label="limits")
    axes.plot(position, buses["vm_pu"], "o", color=common.colour(0), markersize=5 if few else 1.5, label="voltage")
    axes.set_ylabel("voltage, pu")
    common.legend(axes)


def _loading(axes: Axes, results: Results) -> None:
    branches = common.at_peak(axes, results[0], "branches")
    is_rated = branches["loading"].notna().any()
    size = 100 * branches["loading"].dropna() if is_rated else branches[["p_from_mw", "p_to_mw"]].abs().max(axis=1)
    size = size.nlargest(_MOST_BRANCHES)
    shown = branches.loc[size.index]
    ends = shown["from_bus"].astype(str) + "-" + shown["to_bus"].astype(str)
    colours = [common.LIMIT_COLOUR if is_rated and value > 99.99 else common.colour(0) for value in size]
    axes.barh(range(len(size)), size, color=colours)
    common.name_ticks(axes.yaxis, _with_area(shown, ends), _MOST_BRANCHES)
    axes.invert_yaxis()
    axes.set_ylabel("branch" if len(size) == len(branches) else f"top {len(size)} of {len(branches)} branches")
    axes.set_xlabel("flow, % of rating (red: at or above it)" if is_rated else "flow, MW (no branch is rated)")
    if is_rated:
        axes.axvline(100, color=common.LIMIT_COLOUR, linestyle="--", linewidth=1)


def _prices(axes: Axes, results: Results) -> None:
    buses = _in_order(axes, common.at_peak(axes, results[0], "buses"), "price", "price")
    position, few = np.arange(len(buses)), len(buses) <= _MOST_NAMED
    if "price_energy" in buses:
        edges = np.arange(len(buses) + 1) - 0.5
        above = below = energy = buses["price_energy"].to_numpy()
        for number, (part, label) in enumerate(_PRICE_PARTS.items()):
            size = buses[part].fillna(0).to_numpy()
            start = np.where(size >= 0, above, below)
            if few:
                axes.bar(position, size, bottom=start, color=common.colour(number), label=label)
            else:
                axes.stairs(start + size, edges, baseline=start, fill=True, color=common.colour(number), label=label)
            above, below = above + np.maximum(size, 0), below + np.minimum(size, 0)
        axes.stairs(energy, edges, baseline=None, color="black", linestyle="--", label="energy part")
        axes.use_sticky_edges = False
    axes.plot(position, buses["price"], "ko", markersize=4 if few else 1, label="price")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel("price per MWh")
    common.legend(axes)


def _has(results: Results, table: str, column: str) -> bool:
    return common.has(results, table, column) and common.has(results, "periods", "demand_mw")


PLOTS = (
    Plot("voltages", "Voltage profile", lambda r: _has(r, "buses", "min_pu"), _voltages),
    Plot("loading", "Line loading", lambda r: _has(r, "branches", "p_from_mw"), _loading),
    Plot("bus-prices", "Bus prices", lambda r: _has(r, "buses", "price"), _prices),
)
