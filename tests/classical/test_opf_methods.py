import numpy as np
import pytest
from pytest import approx

import powerdispatch as pdx
from powerdispatch.classical.opf.equations import Equations
from powerdispatch.classical.opf.variables import Variables
from powerdispatch.core.errors import NotApplicableError
from tests.networks import column, network_case, with_rows, with_unit
from tests.support import cell

BOOK_START = [0, 79, 20, 100, 300, 60]
both_loops = pytest.mark.parametrize("method", ["kron-loop", "loss-coefficients"])


def solve(case, method, **options):
    return pdx.solve(network_case(case) if isinstance(case, str) else case, method=method, options=options)


@pytest.mark.parametrize("power_flow", ["newton", "fast-decoupled", "gauss-seidel"])
def test_the_kron_loop_converges_with_any_power_flow(power_flow):
    result = solve("saadat-26", "kron-loop", power_flow=power_flow)
    assert result.ok
    assert result.optimality == "approximate"
    assert result.cost == approx(15447.907578, abs=1e-3)
    assert cell(result, "periods", "price") == approx(13.538306, abs=1e-5)
    outputs = [447.70983, 173.14857, 263.443649, 138.730747, 165.824912, 86.960154]
    assert column(result, "units", "p_mw") == approx(outputs, abs=1e-4)


def test_the_papers_run_of_the_kron_loop_takes_four_passes():
    result = solve("saadat-26", "kron-loop", start_mw=BOOK_START, tolerance_pu=1e-3)
    last = result.tables["iterations"].iloc[-1]
    assert result.ok
    assert last["pass"] == 4
    assert last["cost"] == approx(15447.7231, abs=0.3)
    assert last["lambda"] == approx(13.53811, abs=1e-3)
    assert last["losses_mw"] == approx(12.8161, abs=0.02)


def test_loss_coefficients_gain_from_choosing_q():
    p_alone, with_q = (solve("saadat-26", "loss-coefficients", reactive=reactive) for reactive in (False, True))
    assert p_alone.ok
    assert with_q.ok
    assert 15446.7404 < p_alone.cost < 15446.7404 + 0.1  # the optimum with voltages held
    assert 15440.2286 < with_q.cost < 15440.2286 + 1  # and with voltages free


def test_loss_coefficients_nearly_solve_the_three_bus_example():
    p_alone, with_q = (solve("three-bus", "loss-coefficients", reactive=reactive).cost for reactive in (False, True))
    best = solve("three-bus", "model").cost
    assert best < with_q < p_alone < 1.005 * best


@both_loops
@pytest.mark.parametrize(
    ("name", "reason"),
    [("plain", "flow of branch 1-4"), ("islands", "2 islands"), ("dc_line", "DC line"), ("mixed_costs", "quadratic")],
)
def test_the_loops_decline_what_they_cannot_enforce(method, name, reason):
    with pytest.raises(NotApplicableError, match=reason):
        solve(name, method)


@both_loops
def test_the_loops_keep_q_limits_and_unit_limits_in_every_period(method):
    case = with_unit(with_unit(network_case("no_limits"), "G2", max_mvar=20.0), "G1", max_mw=150.0)
    case = case.replace(demand_mw=[285, 120], period_hours=[2, 5])
    result = solve(case, method)
    assert result.ok
    assert cell(result, "units", "q_mvar", name="G2") == approx(20)
    assert cell(result, "units", "p_mw", name="G1") == approx(150)
    assert 0 < result.cost / pdx.solve(case).cost - 1 < 2e-3


@both_loops
def test_the_loops_settle_with_straight_costs(method):
    case = network_case("no_limits")
    for name, price in (("G1", 20.0), ("G2", 20.3), ("G3", 20.6)):
        case = with_unit(case, name, cost={"linear": price})
    result = solve(case, method)
    assert result.ok
    assert 0 < result.cost / pdx.solve(case).cost - 1 < 2e-3


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("kron-loop", {"max_passes": 2}),
        ("loss-coefficients", {"max_passes": 1}),
        ("reduced-gradient", {"max_iterations": 2}),
    ],
)
def test_an_iteration_limit_is_a_failure(method, options):
    assert solve("saadat-26", method, **options).status == "failed"


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("kron-loop", {"start_mw": [1, 2]}, "list of 6 numbers"),
        ("kron-loop", {"power_flow": "newtn"}, "newton"),
        ("reduced-gradient", {"step": "steep"}, "steepest"),
        ("reduced-gradient", {"max_buses": 10}, "up to 10 buses"),
    ],
)
def test_bad_options_are_refused(method, options, words):
    with pytest.raises(pdx.CaseError, match=words):
        solve("saadat-26", method, **options)


def test_the_jacobian_matches_finite_differences():
    case = with_rows(network_case("dc_line"), "branches", 3, tap=0.95, shift_deg=4)
    variables = Variables(with_rows(case, "buses", 3, shunt_mw=4), 0)
    equations = Equations(variables)
    z = variables.first_guess(True) + np.random.default_rng(1).normal(0, 0.03, variables.size)
    differences = [(equations.mismatch(z + h) - equations.mismatch(z - h)) / 2e-6 for h in 1e-6 * np.eye(len(z))]
    assert equations.jacobian(z, np.arange(len(z))).toarray() == approx(np.transpose(differences), abs=1e-7)


@pytest.mark.parametrize("name", ["three-bus", "plain"])
def test_steepest_descent_gets_there_more_slowly(name):
    slow, quick = solve(name, "reduced-gradient", step="steepest"), solve(name, "reduced-gradient")
    assert slow.ok
    assert slow.cost == approx(quick.cost, rel=1e-7)
    assert len(slow.tables["iterations"]) > len(quick.tables["iterations"])


def test_the_three_bus_example_has_the_papers_controls():
    variables = Variables(network_case("three-bus"), 0)
    assert variables.controls.tolist() == [variables.p[1], variables.q[1]]


def test_the_reduced_gradient_finds_no_point_behind_a_bottleneck():
    result = solve("bottleneck", "reduced-gradient")
    assert result.status == "infeasible"
    assert "does not prove" in result.message


def test_the_reduced_gradient_starts_flat_when_the_files_voltages_are_useless():
    case = with_rows(network_case("plain"), "buses", slice(3, None), va_deg=[170, -90, 60])
    assert solve(case, "reduced-gradient").cost == approx(6617.413184, abs=1e-3)


def test_the_reduced_gradient_needs_no_unit_at_the_reference_bus():
    case = with_rows(network_case("plain"), "buses", [0, 4], kind=[2, 3])
    result = solve(case, "reduced-gradient")
    assert result.cost == approx(6617.413184, abs=1e-3)
    assert cell(result, "buses", "va_deg", bus=5) == 0


def test_the_reduced_gradient_declines_ramps():
    with pytest.raises(NotApplicableError, match="ramp"):
        solve(with_unit(network_case("plain"), "G1", ramp_up_mw_per_hour=5.0), "reduced-gradient")
