"""The loss coefficients of a solved power flow, as tables in MW terms."""

import numpy as np
import pandas as pd

from powerdispatch.classical.admittance import bus_admittance
from powerdispatch.classical.alpha_beta import BusImpedance, alpha_beta
from powerdispatch.classical.kron import kron_coefficients, require_one_island
from powerdispatch.classical.load_flow import Flow
from powerdispatch.core.case import Case
from powerdispatch.core.setpoints import Setpoints


def kron_table(case: Case, setpoints: Setpoints, flows: list[Flow]) -> pd.DataFrame:
    require_one_island(case, "Kron's formula")
    names, count = case.unit_names, len(case.units)
    labels = {
        "term": ["b"] * count**2 + ["b0"] * count + ["b00_mw"],
        "name": [*(name for name in names for _ in names), *names, ""],
        "other": names * count + [""] * (count + 1),
    }
    periods = []
    for t, flow in enumerate(flows):
        b, b0, b00 = kron_coefficients(case, t, setpoints, flow)
        periods.append(pd.DataFrame({"period": t + 1, **labels, "value": np.r_[b.ravel(), b0, b00]}))
    return pd.concat(periods, ignore_index=True)


def alpha_beta_table(case: Case, setpoints: Setpoints, flows: list[Flow]) -> pd.DataFrame:
    network, numbers = case.grid, case.grid.buses.number
    impedance = BusImpedance(network, bus_admittance(network), setpoints.slack_buses)
    labels = {"bus": np.repeat(numbers, len(numbers)), "other_bus": np.tile(numbers, len(numbers))}
    periods = []
    for t, flow in enumerate(flows, 1):
        alpha, beta = (
            m.ravel() / network.base_mva for m in alpha_beta(impedance, flow.voltage, np.arange(len(numbers)))
        )
        periods.append(pd.DataFrame({"period": t, **labels, "alpha_per_mw": alpha, "beta_per_mw": beta}))
    return pd.concat(periods, ignore_index=True)
