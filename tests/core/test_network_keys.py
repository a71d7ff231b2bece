"""A network built from dictionaries."""

import math

import pytest

import powerdispatch as pdx

UNITS = [{"name": "cheap", "bus": 1, "cost": {"linear": 10}}, {"name": "dear", "bus": 2, "cost": {"linear": 30}}]
LINE = {"from_bus": 1, "to_bus": 2, "x_pu": 0.1, "max_mva": 60}


def two_buses(load_mw, **links):
    return pdx.Case(network={"bus": [{"number": 1}, {"number": 2, "load_mw": load_mw}], **links}, thermal=UNITS)


def test_loads_for_each_period_and_a_binding_line():
    result = pdx.solve(two_buses([50, 100], branch=[LINE]), study="dc-opf")
    assert result.cost == pytest.approx(50 * 10 + 60 * 10 + 40 * 30)


def test_a_branch_out_of_service_leaves_the_others_their_numbers():
    branches = two_buses(50, branch=[LINE | {"in_service": False}, LINE]).network.branches
    assert (branches.number.tolist(), branches.min_angle_deg[0], branches.tap[0]) == ([2], -math.inf, 1)


def test_a_dc_line_with_losses_and_a_cost():
    line = {"from_bus": 1, "to_bus": 2, "loss_fraction": 0.2, "cost": {"linear": 1}}
    assert pdx.solve(two_buses(80, dc_line=[line])).cost == pytest.approx(100 * 11, rel=1e-6)


def test_one_bus_is_a_network():
    case = pdx.Case(network={"bus": [{"number": 1, "load_mw": 5}]}, thermal=UNITS[:1])
    assert pdx.solve(case).cost == pytest.approx(50)
