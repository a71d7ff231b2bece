import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import powerdispatch as pdx
from powerdispatch.core.errors import CaseWarning, NotApplicableError
from powerdispatch.studies.power_flow import STUDY
from tests.networks import column, network_case, with_a_spur, with_rows, with_unit
from tests.support import CASES, cell, corrupted, run

METHODS = ["model", "newton", "fast-decoupled", "gauss-seidel"]
every_method = pytest.mark.parametrize("method", METHODS)
both_kinds = pytest.mark.parametrize("method", METHODS[:2])

# Belhachem et al. (2012), figure 5.
PRINTED_VM = """1.025 1.02 1.045 1.05 1.045 1.001 0.995 0.998 1.01 0.991 0.998 0.994 1.022 1.008 0.999 0.99 0.983 1.007
1.005 0.983 0.977 0.98 0.978 0.969 0.975 1.015"""
PRINTED_VA = """0 -0.2 -0.639 -2.101 -1.453 -2.874 -2.406 -2.278 -4.387 -4.311 -2.824 -3.282 -1.261 -2.445 -3.229 -3.99
-4.366 -1.884 -6.074 -4.759 -5.411 -5.325 -6.388 -6.672 -6.256 -0.284"""


def flow(case, method="newton", **keywords):
    return pdx.solve(
        network_case(case) if isinstance(case, str) else case, study="power-flow", method=method, **keywords
    )


@every_method
def test_the_26_bus_table_to_its_printed_digits(method):
    result = flow("saadat-26", method)
    assert result.ok
    assert column(result, "buses", "vm_pu").round(3).tolist() == list(map(float, PRINTED_VM.split()))
    assert column(result, "buses", "va_deg").round(3).tolist() == list(map(float, PRINTED_VA.split()))
    assert column(result, "units", "q_mvar").round(3).tolist() == [250.583, 57.304, 78.28, 33.45, 142.891, 27.892]
    assert cell(result, "units", "p_mw", name="G1") == approx(447.612, abs=5e-4)
    assert cell(result, "periods", "losses_mw") == approx(12.8161, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "bus", "vm_pu", "va_deg"),  # from MATPOWER 8.1
    [
        ("plain", 5, 0.9933861, -5.6935858),
        ("bus_numbers", 3, 0.9933861, 6.8064142),
        ("dc_line", 5, 0.9935679, -4.961587),
        ("dispatchable_load", 5, 0.988384, -7.0706751),
        ("islands", 5, 0.9933861, -5.6935858),
        ("mixed_costs", 5, 0.9933861, -5.6935858),
        ("no_limits", 5, 0.9933861, -5.6935858),
        ("phase_shifter", 5, 1.0037448, -5.8272643),
        ("shared_bus", 5, 0.9984799, -4.3835045),
    ],
)
def test_all_methods_agree_with_matpower(name, bus, vm_pu, va_deg):
    verification = pdx.verify(network_case(name), study="power-flow")
    assert [comparison.verdict for comparison in verification.comparisons] == ["agrees"] * 3
    for result in verification.results:
        assert cell(result, "buses", "vm_pu", bus=bus) == approx(vm_pu, abs=1e-6)
        assert cell(result, "buses", "va_deg", bus=bus) == approx(va_deg, abs=1e-4)


def test_the_model_is_square():
    model = pdx.build(network_case("dc_line"), study="power-flow")
    free = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    assert len(free) == len(list(model.component_data_objects(pyo.Constraint, active=True)))


def test_newton_converges_quadratically():
    mismatch = column(flow("saadat-26"), "iterations", "mismatch_pu")
    assert len(mismatch) <= 6
    assert mismatch[3] < mismatch[2] ** 2


def test_newton_recovers_from_a_start_that_is_far_away():
    # A transformer that turns the phase by 150 degrees, with every angle starting at 0.
    result = flow(with_rows(network_case("three-bus"), "branches", 0, shift_deg=150))
    assert column(result, "buses", "vm_pu") == approx(column(flow("three-bus"), "buses", "vm_pu"))


def test_acceleration_saves_most_gauss_seidel_iterations():
    plain, accelerated = (flow("saadat-26", "gauss-seidel", options=o) for o in ({"acceleration": 1}, {}))
    assert len(accelerated.tables["iterations"]) < len(plain.tables["iterations"]) / 2.5


@every_method
def test_q_limits_switch_a_bus_to_pq(method):
    result = flow("q_limit", method, q_limits=True)
    assert result.ok
    assert cell(result, "buses", "vm_pu", bus=2) == approx(1.0193115, abs=1e-6)
    assert cell(result, "units", "q_mvar", name="G2") == approx(5)
    assert column(result, "buses", "kind").tolist() == ["slack", "max Q", "PV", "PQ", "PQ", "PQ"]
    assert result.tables["exceeded_limits"].empty


@both_kinds
def test_a_bus_returns_to_its_setpoint_when_its_limit_no_longer_binds(method):
    # G3 gives 22 Mvar while G2 holds its voltage, and more than its least 25 once G2 has let go.
    case = with_unit(network_case("q_limit"), "G3", min_mvar=25.0)
    assert cell(flow(case), "units", "q_mvar", name="G3") < 25
    result = flow(case, method, q_limits=True)
    assert column(result, "buses", "kind")[:3].tolist() == ["slack", "max Q", "PV"]
    assert cell(result, "units", "q_mvar", name="G3") > 25


@both_kinds
def test_a_lower_q_limit_raises_the_voltage(method):
    result = flow(with_unit(network_case("plain"), "G3", min_mvar=40.0), method, q_limits=True)
    assert cell(result, "buses", "kind", bus=3) == "min Q"
    assert cell(result, "buses", "vm_pu", bus=3) > 1.025


def test_q_limits_leave_the_model_as_it_was():
    model = pdx.build(network_case("q_limit"), study="power-flow")
    assert pdx.solve(model, q_limits=True).ok
    assert cell(pdx.solve(model), "buses", "vm_pu", bus=2) == 1.03


def test_an_exceeded_limit_is_a_finding():
    case = with_rows(network_case("q_limit"), "branches", 1, max_mva=50)
    case = with_unit(with_rows(case, "buses", 4, min_pu=1.0), "G1", max_mw=100.0)
    result = flow(case)
    assert result.ok
    assert "4 limits are exceeded" in result.message
    assert result.tables["exceeded_limits"][["constraint", "place", "limit"]].to_numpy().tolist() == [
        ["reactive output", "G2", 5],
        ["output", "G1", 100],
        ["flow", "branch 1-4", 50],
        ["voltage", "bus 5", 1],
    ]


@both_kinds
def test_units_on_a_bus_share_its_q_by_their_ranges(method):
    result = flow("shared_bus", method)
    q = dict(zip(column(result, "units", "name"), column(result, "units", "q_mvar"), strict=True))
    assert (q["G2"] + 45) / 135 == approx((q["G4"] + 10) / 35)
    assert q["G5"] == 4


@pytest.mark.parametrize("limits", [(None, None), (0.0, None), (None, 90.0), (0.0, 0.0)])
def test_sharing_keeps_each_unit_within_odd_limits(limits):
    case = with_unit(network_case("shared_bus"), "G4", min_mvar=limits[0], max_mvar=limits[1])
    result = flow(case)
    assert result.ok
    assert result.tables["exceeded_limits"].empty


@both_kinds
def test_the_first_pv_bus_balances_when_the_reference_has_no_unit(method):
    case = network_case("plain")
    result = flow(case.replace(thermal=case.thermal[1:]), method)
    assert result.ok
    assert column(result, "buses", "kind")[:3].tolist() == ["PQ", "slack", "PV"]


def test_an_island_without_a_unit_is_refused():
    case = network_case("islands")
    with pytest.raises(pdx.CaseError, match="no unit can balance the island of bus 21, 22"):
        flow(case.replace(thermal=case.thermal[:3]))


@both_kinds
def test_each_period_has_its_own_flow(method):
    case = network_case("q_limit").replace(demand_mw=[285, 100], renewable=[{"name": "W", "bus": 2, "max_mw": [0, 10]}])
    result = flow(case, method, q_limits=True)
    assert result.ok
    assert cell(result, "buses", "vm_pu", bus=2, period=1) == approx(1.0193115, abs=1e-6)
    assert cell(result, "buses", "vm_pu", bus=2, period=2) == 1.03
    assert cell(result, "units", "p_mw", name="W", period=2) == 10


def test_a_unit_needs_a_setpoint_unless_it_is_the_slack():
    assert flow(with_unit(network_case("plain"), "G1", setpoint_mw=None)).ok
    with pytest.raises(pdx.CaseError, match='"G2": setpoint_mw is missing'):
        flow(with_unit(network_case("plain"), "G2", setpoint_mw=None))


def test_costs_are_not_needed():
    verification = pdx.verify(with_unit(network_case("plain"), "G2", cost=None), study="power-flow")
    assert verification.agrees
    assert verification.results[0].cost is None


def test_opf_switches_are_left_aside_with_a_warning():
    with pytest.warns(CaseWarning, match="opf.tap"):
        result = flow(network_case("plain").replace(opf={"tap": [{"branch": 6}]}), "model")
    assert cell(result, "buses", "vm_pu", bus=5) == approx(0.9933861, abs=1e-6)


def test_a_single_bus():
    case = network_case("three-bus")
    network = case.grid.replace(buses=case.grid.buses.select([0]), branches=case.grid.branches.select([]))
    case = with_rows(case.replace(network=network, thermal=case.thermal[:1]), "buses", 0, load_mw=50)
    assert [cell(flow(case, method), "units", "p_mw") for method in METHODS] == approx([50] * 4)


@every_method
def test_a_flow_without_a_solution_names_the_worst_bus(method):
    case = with_rows(network_case("bottleneck"), "buses", 6, load_mw=1500, load_mvar=900)
    result = flow(case, method, options={"max_iterations": 500} if method == "gauss-seidel" else {})
    assert result.status == "failed"
    assert "The worst mismatches are at bus 7 (" in result.message


def test_divergence_exits_1():
    arguments = ("--study", "power-flow", "--method", "gauss-seidel", "--option", "max_iterations=2")
    done = run("solve", CASES / "matpower" / "plain.m", *arguments)
    assert done.exit_code == 1
    assert "did not converge in 2 iterations" in done.stdout


@pytest.mark.parametrize("options", [{"acceleration": 2.0}, {"acceleration": 0}, {"tolerance_pu": -1.0}])
def test_bad_options_are_refused(options):
    with pytest.raises(pdx.CaseError, match=next(iter(options))):
        flow("plain", "gauss-seidel", options=options)


def test_gauss_seidel_declines_a_large_network():
    with pytest.raises(NotApplicableError, match="up to 5 buses"):
        flow("plain", "gauss-seidel", options={"max_buses": 5})


def test_a_freed_output_can_hold_a_flow():
    model = pdx.build(network_case("plain"), study="power-flow")
    model.p_mw["G2", 1].unfix()
    model.schedule = pyo.Constraint(expr=model.p_from_mw[1, 1] == 30)
    result = pdx.solve(model)
    assert result.ok
    assert cell(result, "branches", "p_from_mw", branch=1) == approx(30)
    assert cell(result, "buses", "kind", bus=2) == "edited"
    assert cell(result, "constraints", "value") == approx(30)


@pytest.mark.parametrize(
    ("table", "name", "row"), [("buses", "vm_pu", 4), ("branches", "q_to_mvar", 2), ("periods", "losses_mw", 0)]
)
def test_the_audit_catches_a_wrong_figure(table, name, row):
    assert not STUDY.audit(network_case("plain"), corrupted(flow("plain"), table, name, 0.01, row)).passed


@pytest.mark.parametrize("change", [{"setpoint_mw": 91.0}, {"setpoint_pu": 1.031}])
def test_the_audit_catches_a_true_flow_at_other_setpoints(change):
    case = network_case("plain")
    audit = STUDY.audit(case, flow(with_unit(case, "G2", **change)))
    assert [violation.constraint for violation in audit.violations] in (["output"], ["voltage"])


def test_a_resistive_feeder():
    case = with_rows(network_case("plain"), "branches", slice(None), r_pu=0.06, b_pu=0)
    voltages = [column(flow(case, method), "buses", "vm_pu") for method in METHODS]
    assert np.ptp(voltages, axis=0).max() < 1e-6


@every_method
def test_a_flat_start_across_a_stiff_phase_shifter(method):
    """A transformer on a spur turns the angle of its far bus and changes nothing else."""
    case, spur = with_a_spur()
    stiff = with_rows(case, "branches", spur, r_pu=1e-5, x_pu=1e-3, tap=1.02 / 1.045)
    straight, turned = flow(stiff), flow(with_rows(stiff, "branches", spur, shift_deg=150), method)
    assert column(turned, "buses", "vm_pu") == approx(column(straight, "buses", "vm_pu"), abs=1e-7)
    assert cell(turned, "buses", "va_deg", bus=3) == approx(cell(straight, "buses", "va_deg", bus=3) - 150, abs=1e-5)


def test_verify_does_not_hold_a_stalled_method_against_the_model():
    capacitor = with_rows(network_case("plain"), "branches", 3, r_pu=0, x_pu=-0.02)
    verification = pdx.verify(capacitor, study="power-flow")
    newton, _, gauss_seidel = verification.comparisons
    assert verification.agrees
    assert (newton.verdict, gauss_seidel.verdict) == ("agrees", "not applicable")
    assert "The worst mismatches" in gauss_seidel.detail


@pytest.mark.parametrize(
    ("table", "name"), [("branches", "loss_mw"), ("dc_lines", "p_to_mw"), ("periods", "demand_mw")]
)
def test_the_audit_recomputes_what_is_reported(table, name):
    case = STUDY.prepare(network_case("dc_line"))
    result = flow(case)
    assert result.audit.passed
    (violation,) = STUDY.audit(case, corrupted(result, table, name, 0.01)).violations
    assert violation.constraint == f"reported {name}"
