import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import powerdispatch as pdx
from powerdispatch.studies.dc_opf import STUDY
from tests.networks import column, network_case, with_rows, with_unit
from tests.support import cell, corrupted

PLAIN_COST, UNCONGESTED_COST = 6464.983744, 6401.7


def solve(case):
    return pdx.solve(case, study="dc-opf")


@pytest.mark.parametrize(
    ("name", "cost", "price", "va_deg"),  # from MATPOWER 8.1, at the fifth bus
    [
        ("plain", PLAIN_COST, 27.409124, -7.825929),
        ("angle_limit", 6797.080859, 27.761402, -6.127365),
        ("bus_numbers", PLAIN_COST, 27.409124, 4.674071),
        ("dc_line", 6423.198638, 25.011414, -7.658501),
        ("dispatchable_load", 6424.555059, 28.240632, -7.960863),
        ("islands", 8305.183744, 27.409124, -7.825929),
        ("mixed_costs", 6372.279647, 23.500005, -7.330790),
        ("no_limits", UNCONGESTED_COST, 24.776, -9.034211),
        ("out_of_service", PLAIN_COST, 27.409124, -7.825929),
        ("phase_shifter", 6503.188114, 25.095826, -8.901869),
        ("reactive_costs", PLAIN_COST, 27.409124, -7.825929),
        ("shared_bus", 6298.941448, 24.134790, -7.736690),
    ],
)
def test_it_matches_matpower(name, cost, price, va_deg):
    result = solve(network_case(name))
    assert result.ok
    assert result.optimality == "global"
    assert result.solver == ("ipopt" if name == "mixed_costs" else "highs")
    assert result.cost == approx(cost, abs=1e-3)
    assert column(result, "buses", "price")[4] == approx(price, abs=1e-4)
    assert column(result, "buses", "va_deg")[4] == approx(va_deg, abs=1e-4)
    assert not column(result, "buses", "price_loss").any()


def test_a_phase_shifter_removes_the_congestion():
    case = with_rows(network_case("no_limits"), "branches", 1, max_mva=85)
    assert solve(case).cost == approx(PLAIN_COST, abs=1e-3)
    result = solve(case.replace(opf={"phase_shift": [{"branch": 2, "min_deg": -20, "max_deg": 20}]}))
    assert result.ok
    assert result.cost == approx(UNCONGESTED_COST, abs=1e-3)
    assert column(result, "buses", "price_congestion") == approx(0, abs=1e-5)


def test_an_export_splits_the_price():
    case = with_rows(network_case("no_limits"), "buses", [2, 5], area=2)
    result = solve(case.replace(opf={"export": [{"area": 2, "mw": 20}]}))
    assert cell(result, "units", "p_mw", name="G3") == approx(75 + 20)
    assert column(result, "buses", "price")[[2, 5]] == approx(24 + 2 * 0.045 * 95)


def test_ramps_tie_the_periods():
    case = with_unit(network_case("plain"), "G1", ramp_up_mw_per_hour=10.0).replace(demand_mw=[150, 285])
    outputs = solve(case).tables["units"].query("name == 'G1'")["p_mw"]
    assert np.diff(outputs) == approx(10)


def test_a_nonlinear_edit_goes_to_ipopt():
    model = pdx.build(network_case("plain"), study="dc-opf")
    model.circle = pyo.Constraint(expr=model.p_mw["G1", 1] ** 2 + model.p_mw["G2", 1] ** 2 <= 150**2)
    result = pdx.solve(model)
    assert result.solver == "ipopt"
    assert np.hypot(*column(result, "units", "p_mw")[:2]) == approx(150)


def test_a_bottleneck_is_proved_infeasible_and_named():
    result = solve(network_case("bottleneck"))
    assert result.status == "infeasible"
    assert "branch 2-7" in result.message


@pytest.mark.parametrize(
    "keys",
    [{"opf": {"tap": [{"branch": 1}]}}, {"opf": {"hold_voltages": True}}, {"objective": "losses"}],
)
def test_what_needs_an_ac_network_is_refused(keys):
    with pytest.raises(pdx.CaseError, match=r'"dc"|AC network'):
        solve(network_case("plain").replace(**keys))


def test_a_branch_without_reactance_is_refused():
    with pytest.raises(pdx.CaseError, match="branch 1-4 has no reactance"):
        solve(with_rows(network_case("plain"), "branches", 1, x_pu=0))


def test_the_audit_catches_a_wrong_angle():
    case = STUDY.prepare(network_case("plain"))
    assert not STUDY.audit(case, corrupted(solve(case), "buses", "va_deg", 0.01, 3)).passed
