"""The tables of a solved network."""

import numpy as np
import pandas as pd

from powerdispatch.core.case import Case
from powerdispatch.core.derived.flows import ac_flows, dc_flows
from powerdispatch.core.part import Array
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies.shared.long_table import long_table


def network_tables(case: Case, schedule: Schedule) -> tuple[dict[str, pd.DataFrame], dict[str, Array]]:
    """The tables `buses`, `branches` and `dc_lines`, and the network's columns of `periods`."""
    # It brings in SciPy, which a case without a network should not wait for.
    from powerdispatch.studies.network.price_parts import price_parts

    network, state = case.grid, schedule.network
    assert state is not None
    is_ac = state.q_mvar is not None
    flows = ac_flows(network, state) if is_ac else dc_flows(network, state)
    buses, branches, lines = network.buses, network.branches, network.dc_lines

    def if_ac(values: Array | None) -> Array | None:
        return values if is_ac else None

    bus_columns = {
        "bus": buses.number,
        "vm_pu": state.vm_pu,
        "va_deg": state.va_deg,
        "load_mw": case.bus_loads[0],
        "load_mvar": if_ac(case.bus_loads[1]),
        "price": state.price,
        **price_parts(case, state),
        "price_mvar": state.price_mvar,
        "min_pu": if_ac(buses.min_pu),
        "max_pu": if_ac(buses.max_pu),
    }
    carried = np.maximum(np.abs(flows.branch_from), np.abs(flows.branch_to))
    branch_columns = {
        "branch": branches.number,
        "from_bus": branches.from_bus,
        "to_bus": branches.to_bus,
        "p_from_mw": flows.branch_from.real,
        "q_from_mvar": if_ac(flows.branch_from.imag),
        "p_to_mw": flows.branch_to.real,
        "q_to_mvar": if_ac(flows.branch_to.imag),
        "loss_mw": (flows.branch_from + flows.branch_to).real,
        "max_mva": branches.max_mva,
        "loading": np.where(np.isfinite(branches.max_mva), carried / branches.max_mva, np.nan),
        "tap": state.tap,
        "shift_deg": state.shift_deg,
    }
    tables = {"buses": long_table(case.periods, bus_columns), "branches": long_table(case.periods, branch_columns)}
    if len(lines):
        line_columns = {
            "dc_line": lines.number,
            "from_bus": lines.from_bus,
            "to_bus": lines.to_bus,
            "p_from_mw": flows.dc_from.real,
            "p_to_mw": flows.dc_to.real,
            "from_mvar": if_ac(-flows.dc_from.imag),
            "to_mvar": if_ac(-flows.dc_to.imag),
        }
        tables["dc_lines"] = long_table(case.periods, line_columns)
    totals = {"losses_mw": flows.losses_mw}
    if buses.shunt_mw.any():
        totals["shunt_mw"] = flows.shunt.real.sum(axis=1)
    return tables, totals
