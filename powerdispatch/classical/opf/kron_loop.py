"""Power flow, B coefficients and lambda dispatch, repeated until the slack agrees (Belhachem et al., section 4)."""

from dataclasses import replace

from powerdispatch.classical.opf.passes import Damping, Period
from powerdispatch.classical.power_flow.kron import kron_losses
from powerdispatch.classical.power_flow.load_flow import Flow


def kron_loop(period: Period) -> tuple[Flow, float]:
    p_mw, flow, damping, rows = period.first_outputs(), None, Damping(), []
    for number in range(1, period.loop.max_passes + 1):
        # Step 1: the power flow gives the slack's output.
        flow = period.flow(p_mw, flow)
        # Steps 2 and 3: the B coefficients at that point, and with them the dispatch of every unit.
        dispatch = period.dispatch(kron_losses(period.case, period.index, period.setpoints, flow), flow.mw)
        # Steps 4 to 6: stop when the two agree on the slack.
        rows.append({"pass": number, **period.row(flow, dispatch)})
        if period.agree(flow, dispatch):
            return replace(flow, rows=rows), dispatch.price
        p_mw = damping.towards(flow.mw, dispatch.p_mw)
    raise period.unsettled(rows)
