"""The loss coefficients of a solved power flow, as tables in MW terms."""

import numpy as np
import pandas as pd

from powerdispatch.classical.power_flow.admittance import bus_admittance
from powerdispatch.classical.power_flow.alpha_beta import BusImpedance, alpha_beta
from powerdispatch.classical.power_flow.kron import kron_coefficients, require_one_island
from powerdispatch.classical.power_flow.load_flow import Flow
from powerdispatch.core.case import Case
from powerdispatch.core.derived.setpoints import Setpoints


def kron_table(case: Case, setpoints: Setpoints, flows: list[Flow]) -> pd.DataFrame:
    """A row for each unit: its row of B, its B0, and the B00 that all share."""
    require_one_island(case, "Kron's formula")
    periods = []
    for t, flow in enumerate(flows):
        b, b0, b00 = kron_coefficients(case, t, setpoints, flow)
        matrix = {f"b[{name}]": column for name, column in zip(case.unit_names, b, strict=True)}
        periods.append(pd.DataFrame({"period": t + 1, "name": case.unit_names, **matrix, "b0": b0, "b00_mw": b00}))
    return pd.concat(periods, ignore_index=True)


def alpha_beta_table(case: Case, setpoints: Setpoints, flows: list[Flow]) -> pd.DataFrame:
    """A row for each pair of buses."""
    network, numbers = case.grid, case.grid.buses.number
    z = BusImpedance(network, bus_admittance(network), setpoints.slack_buses).among(np.arange(len(numbers)))
    labels = {"bus": np.repeat(numbers, len(numbers)), "other_bus": np.tile(numbers, len(numbers))}
    periods = []
    for t, flow in enumerate(flows, 1):
        alpha, beta = (matrix.ravel() / network.base_mva for matrix in alpha_beta(z, flow.voltage))
        periods.append(pd.DataFrame({"period": t, **labels, "alpha_per_mw": alpha, "beta_per_mw": beta}))
    return pd.concat(periods, ignore_index=True)
