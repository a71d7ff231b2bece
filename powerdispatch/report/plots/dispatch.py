"""Incremental costs against lambda, and how the classical methods converge."""

import numpy as np
from matplotlib.axes import Axes

from powerdispatch.core.result import Result
from powerdispatch.report import wording
from powerdispatch.report.plots import common
from powerdispatch.report.plots.common import Plot, Results

_ERRORS = ("error", "mismatch", "gradient", "gap")


def _incremental_costs(axes: Axes, results: Results) -> None:
    result = results[0]
    units = common.at_peak(axes, result, "units").set_index("name")
    curves = result.tables["cost_curves"].groupby("name", sort=False)
    few = len(curves) <= common.MOST_IN_LEGEND
    for number, (name, curve) in enumerate(curves):
        style = {"color": common.colour(number), "label": common.literal(name)} if few else {"color": common.FAINT}
        axes.plot(curve["p_mw"], curve["incremental_cost"], linewidth=1.6 if few else 0.7, **style)
    thermal = units[units["kind"] == "thermal"]
    axes.plot(thermal["p_mw"], thermal["incremental_cost"], "ko", markersize=5 if few else 2.5, label="output")
    if "penalty_factor" in thermal and (thermal["penalty_factor"] != 1).any():
        delivered = thermal["incremental_cost"] * thermal["penalty_factor"]
        axes.plot(thermal["p_mw"], delivered, "ko", fillstyle="none", markersize=6, label="× penalty factor")
    if common.has(results, "periods", "price"):
        price = common.at_peak(axes, result, "periods")["price"].iloc[0]
        axes.axhline(price, color="black", linestyle="--", linewidth=1, label=f"λ = {price:.4f}")
    axes.set(xlabel="output, MW", ylabel="incremental cost per MWh")
    common.legend(axes)


def _errors(result: Result) -> tuple[str, np.ndarray] | None:
    """What the method drives to zero, in its first period; or else the distance from its last cost."""
    if (trace := result.tables.get("iterations")) is None or trace.empty:
        return None
    if "period" in trace:
        trace = trace[trace["period"] == trace["period"].iloc[0]]
    if len(trace) < 2:
        return None
    for column in trace:
        if any(word in column for word in _ERRORS) and trace[column].dtype.kind == "f":
            return column, trace[column].abs().to_numpy()
    for column in ("cost", "lower_bound"):
        if column in trace and len(trace) > 2 and trace[column].nunique() > 1:
            return f"distance from the last {column}", (trace[column] - trace[column].iloc[-1]).abs().to_numpy()[:-1]
    return None


def _convergence(axes: Axes, results: Results) -> None:
    longest = 0
    for number, result in enumerate(results):
        if traced := _errors(result):
            column, errors = traced
            relative = np.maximum(errors / (np.max(errors, where=np.isfinite(errors), initial=0) or 1), 1e-16)
            style = {"marker": "o" if len(errors) < 40 else "", "markersize": 4, "color": common.colour(number)}
            label = f"{result.method} ({wording.heading(column)})"
            axes.semilogy(np.arange(1, len(errors) + 1), relative, label=label, **style)
            longest = max(longest, len(errors))
    common.whole_numbers(axes, "iteration")
    if longest > 100:
        axes.set_xscale("log")
    axes.set_ylabel("error, relative to its largest")
    common.legend(axes)


PLOTS = (
    Plot("incremental-costs", "Incremental costs", lambda r: common.has(r, "cost_curves"), _incremental_costs),
    Plot("convergence", "Convergence", lambda results: any(map(_errors, results)), _convergence),
)
