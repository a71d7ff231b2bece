"""Chooses the plots that a result's tables allow, and lays them out."""

import io
import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from powerdispatch.core.errors import CaseError
from powerdispatch.core.result import Result
from powerdispatch.core.validation.faults import nearest
from powerdispatch.report.plots import PLOTS
from powerdispatch.report.plots.common import Plot

_PANEL_INCHES = 7.0, 4.0


class ResultFigure(Figure):
    """Shows itself in a notebook without pyplot, which would keep every figure alive."""

    def png(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


def plots_for(results: Sequence[Result]) -> list[Plot]:
    return [plot for plot in PLOTS if plot.applies(results)]


def figure_of(results: Sequence[Result], name: str | None) -> Figure:
    plots = plots_for(results)
    if not plots:
        raise CaseError(f"there is nothing to plot: the result is {results[0].status} and has no tables to draw")
    names = [plot.name for plot in plots]
    if name is not None and name not in names:
        raise CaseError(f"this result has no plot {name}; {nearest(name, names)}")
    return draw([plot for plot in plots if name in (None, plot.name)], results)


def draw(plots: Sequence[Plot], results: Sequence[Result]) -> ResultFigure:
    columns = min(len(plots), 2)
    rows = math.ceil(len(plots) / columns)
    figure = ResultFigure(figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    for position, plot in enumerate(plots, 1):
        axes = figure.add_subplot(rows, columns, position)
        axes.set_title(plot.title, loc="left", fontweight="bold", fontsize=11)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        plot.draw(axes, results)
    return figure
