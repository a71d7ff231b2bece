"""What an exchange gains, when it pays, and when an investment pays back."""

import numpy as np
from matplotlib.axes import Axes

from powerdispatch.report.plots import common
from powerdispatch.report.plots.common import Plot, Results

_DASHES = ("-", "--", ":", "-.")


def _against_size(axes: Axes, results: Results, column: str, label: str) -> None:
    """A colour for each area, and a kind of line for each order."""
    curves = results[0].tables["benefit_curves"]
    areas, orders = (list(curves[key].unique())[:most] for key, most in (("area", None), ("order", len(_DASHES))))
    for order, dashes in zip(orders, _DASHES, strict=False):
        rows = curves[curves["order"] == order]
        for number, area in enumerate(areas):
            own = rows[rows["area"] == area]
            name = common.literal(area) if dashes == "-" else None
            axes.plot(own["mw"], own[column], dashes, color=common.colour(number), label=name)
        total = rows.groupby("mw")[column].sum(min_count=len(areas))
        axes.plot(total.index, total, dashes, color="black", label="all areas" if dashes == "-" else None)
    for order, dashes in zip(orders, _DASHES, strict=False) if len(orders) > 1 else ():
        axes.plot([], [], dashes, color="grey", label=f"order {order}")
    if len(orders) < curves["order"].nunique():
        axes.set_title(f"{len(orders)} of {curves['order'].nunique()} orders", loc="right", fontsize=9)
    axes.set(xlabel="size of each block, MW", ylabel=label)
    common.legend(axes)


def _trading_hours(axes: Axes, results: Results) -> None:
    tables, edges = results[0].tables, common.time_axis(axes, results[0])
    for number, (transaction, rows) in enumerate(tables["trading_hours"].groupby("transaction", sort=False)):
        colour = common.colour(number)
        name = f"{common.literal(rows['seller'].iloc[0])} to {common.literal(rows['buyer'].iloc[0])}"
        axes.stairs(rows["benefit"], edges, baseline=None, color=colour, linewidth=1.8, label=name)
        if "best_benefit" in rows:
            axes.stairs(rows["best_benefit"], edges, baseline=None, color=colour, linestyle=":", linewidth=1.2)
        if (windows := tables.get("windows")) is not None:
            for window in windows[windows["chosen"] & (windows["transaction"] == transaction)].itertuples():
                inside = (rows["period"] >= window.first_period) & (rows["period"] <= window.last_period)
                axes.stairs(np.where(inside, rows["benefit"], 0), edges, fill=True, color=colour, alpha=0.25)
    if "best_benefit" in tables["trading_hours"]:
        axes.plot([], [], ":", color="grey", label="at the best size")
    if "windows" in tables:
        axes.fill_between([], [], color="grey", alpha=0.25, label="best window")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_ylabel("benefit of the block in each period")
    common.legend(axes)


def _cash_flow(axes: Axes, results: Results) -> None:
    flows = results[0].tables["cash_flows"]
    names = flows["candidate"].unique()
    few = len(names) <= common.MOST_IN_LEGEND
    for number, name in enumerate(names):
        rows, colour = flows[flows["candidate"] == name], common.colour(number)
        axes.plot(rows["year"], rows["cumulative"], color=colour, label=common.literal(name) if few else None)
        axes.plot(rows["year"], rows["cumulative_present_value"], "--", color=colour, linewidth=1)
    axes.plot([], [], "--", color="grey", linewidth=1, label="discounted")
    axes.axhline(0, color="black", linewidth=0.8)
    common.whole_numbers(axes, "year")
    axes.ticklabel_format(axis="x", useOffset=False)
    common.large_amounts(axes, "cumulative cash flow")
    common.legend(axes)


def _curves_plot(name: str, title: str, column: str, label: str) -> Plot:
    return Plot(
        name,
        title,
        lambda results: (
            common.has(results, "benefit_curves", column) and results[0].tables["benefit_curves"][column].any()
        ),
        lambda axes, results: _against_size(axes, results, column, label),
    )


PLOTS = (
    _curves_plot("benefit", "Benefit against block size", "benefit", "benefit"),
    _curves_plot("trade-losses", "Losses against block size", "losses_mw", "losses, MW"),
    Plot("trading-hours", "Trading hours", lambda r: common.has(r, "trading_hours", "benefit"), _trading_hours),
    Plot("cash-flow", "Cumulative cash flow", lambda r: common.has(r, "cash_flows", "cumulative"), _cash_flow),
)
