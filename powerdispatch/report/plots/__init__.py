"""Every plot, drawn from result tables alone, so that a saved result can be drawn too."""

from powerdispatch.report.plots import dispatch, network, schedule, trade, water

PLOTS = (*trade.PLOTS, *schedule.PLOTS, *water.PLOTS, *dispatch.PLOTS, *network.PLOTS)
