import numpy as np
import pytest
from pytest import approx

import powerdispatch as pdx
from powerdispatch.core.network import PeriodLoads
from powerdispatch.studies.opf import STUDY
from tests.networks import column, network_case, with_a_spur, with_rows, with_unit
from tests.support import cell

PLAIN_COST = 6617.413184
PARTS = ["price_energy", "price_loss", "price_congestion"]


def verified(case):
    """The model's result, once the reduced gradient has reached the same outputs and bus prices."""
    verification = pdx.verify(case)
    model, gradient = verification.results[0], verification.results[-1]
    assert verification.agrees, verification.comparisons
    assert gradient.method == "reduced-gradient"
    goal = "losses_mw" if case.objective == "losses" else "cost_per_hour"
    assert column(gradient, "periods", goal) == approx(column(model, "periods", goal), rel=1e-6)
    assert column(gradient, "buses", "price") == approx(column(model, "buses", "price"), abs=1e-3)
    return model


def two_areas():
    return with_rows(network_case("no_limits"), "buses", [2, 5], area=2)


@pytest.mark.parametrize(
    ("name", "cost", "price"),  # from MATPOWER 8.1; the price is that of the fifth bus
    [
        ("plain", PLAIN_COST, 28.240494),
        ("angle_limit", 6768.559951, 28.608709),
        ("bus_numbers", PLAIN_COST, 28.240494),
        ("converted_units", PLAIN_COST, 28.240494),
        ("dc_line", 6548.429305, 26.008997),
        ("dispatchable_load", 6589.051339, 28.953142),
        ("hand_edited", PLAIN_COST, 28.240494),
        ("islands", 8473.205721, 28.240494),
        ("mixed_costs", 6487.059574, 24.375954),
        ("no_limits", 6574.319999, 26.144799),
        ("out_of_service", PLAIN_COST, 28.240494),
        ("phase_shifter", 6689.590837, 26.217983),
        ("reactive_costs", 6692.360687, 29.02003),
        ("shared_bus", 6431.869667, 24.993419),
    ],
)
def test_matpower_files_mean_what_they_do_in_matpower(name, cost, price):
    result = verified(network_case(name))
    assert result.cost == approx(cost, abs=5e-3)
    assert column(result, "buses", "price")[4] == approx(price, abs=1e-3)
    assert result.optimality == "local"


def test_the_26_buses_with_free_voltages():
    assert verified(network_case("saadat-26")).cost == approx(15440.2286, abs=1e-3)


def test_held_voltages():
    result = verified(network_case("saadat-26").replace(opf={"hold_voltages": True}))
    assert result.cost == approx(15446.7404, abs=1e-3)
    assert column(result, "buses", "vm_pu")[[0, 1, 2, 3, 4, 25]] == approx([1.025, 1.02, 1.045, 1.05, 1.045, 1.015])


@pytest.mark.parametrize(
    ("key", "name", "limits", "step"),
    [
        ("tap", "tap", {}, 0.002),
        ("phase_shift", "shift_deg", {"min_deg": -10, "max_deg": 10}, 0.1),
    ],
)
def test_a_free_transformer_takes_its_best_setting(key, name, limits, step):
    case = network_case("plain")
    result = verified(case.replace(opf={key: [{"from_bus": 2, "to_bus": 4, **limits}]}))
    best = cell(result, "branches", name, branch=4)
    below, at, above = (pdx.solve(with_rows(case, "branches", 3, **{name: best + d})).cost for d in (-step, 0, step))
    assert at == approx(result.cost, abs=1e-4)
    assert result.cost < min(below, above, PLAIN_COST) - 1e-4


def test_transformers_stop_at_their_limits_and_keep_their_order():
    taps = [{"branch": 6, "min_ratio": 1.02}, {"branch": 4, "min_ratio": 0.96, "max_ratio": 0.97}]
    shifts = [{"branch": 4, "min_deg": -0.5, "max_deg": 0.5}, {"branch": 3, "min_deg": 1, "max_deg": 1}]
    result = verified(network_case("plain").replace(opf={"tap": taps, "phase_shift": shifts}))
    assert column(result, "branches", "tap") == approx([1, 1, 1, 0.96, 1, 1.02, 1, 1], abs=1e-5)
    assert column(result, "branches", "shift_deg") == approx([0, 0, 1, -0.5, 0, 0, 0, 0], abs=1e-4)


def test_a_units_mva_limit():
    result = verified(with_unit(network_case("no_limits"), "G2", max_mva=60.0))
    assert np.hypot(*(cell(result, "units", key, name="G2") for key in ("p_mw", "q_mvar"))) == approx(60, abs=1e-3)


def test_a_capability_chart():
    result = verified(with_unit(network_case("no_limits"), "G2", capability=[{"mw": 0.5, "mvar": 1, "limit": 40}]))
    assert 0.5 * column(result, "units", "p_mw")[1] + column(result, "units", "q_mvar")[1] == approx(40, abs=1e-3)


def test_voltage_limits_as_a_penalty_approach_the_hard_ones():
    soft, stiff = (verified(network_case("plain").replace(opf={"voltage_penalty": w})) for w in (1e4, 1e6))
    excess = [column(result, "buses", "vm_pu").max() - 1.06 for result in (soft, stiff)]
    assert soft.cost < stiff.cost < PLAIN_COST
    assert excess[0] > 50 * excess[1] > 0


def test_a_penalty_solves_a_case_whose_voltage_limits_cannot_be_met():
    case = with_rows(network_case("plain"), "buses", 3, min_pu=1.055)
    assert pdx.solve(case).status == "infeasible"
    assert verified(case.replace(opf={"voltage_penalty": 1e5})).ok


def test_least_losses():
    cheapest, result = pdx.solve(network_case("plain")), verified(network_case("plain").replace(objective="losses"))
    assert cell(result, "periods", "losses_mw") < 0.7 * cell(cheapest, "periods", "losses_mw")
    assert result.cost > PLAIN_COST
    assert column(result, "buses", "price_congestion") == approx(0, abs=1e-5)


def test_least_emissions():
    case = network_case("plain").replace(objective="emissions")
    for name, rate in (("G1", 0.9), ("G2", 0.5), ("G3", 0.4)):
        case = with_unit(case, name, emissions={"linear": rate, "quadratic": 1e-4})
    assert column(verified(case), "units", "p_mw")[1:] == approx([140, 120], abs=1e-2)


def test_an_area_exports_its_schedule_in_each_period():
    result = verified(two_areas().replace(opf={"export": [{"area": 2, "mw": [20, -30]}]}, period_hours=[1, 3]))
    branches = result.tables["branches"]
    assert branches[branches["branch"].isin([3, 8])].groupby("period")["p_to_mw"].sum().tolist() == approx([20, -30])


def test_a_dc_line_counts_in_an_export():
    case = with_rows(network_case("dc_line"), "buses", [2, 5], area=2)
    result = verified(case.replace(opf={"export": [{"area": 2, "mw": -20}]}))
    assert column(result, "branches", "p_to_mw")[[2, 7]].sum() + cell(result, "dc_lines", "p_to_mw") == approx(-20)


def test_supplies_on_a_network():
    wind, unserved = {"name": "W", "bus": 5, "max_mw": [30, 0]}, {"name": "U", "bus": 4, "price": 29.0, "max_mw": 10}
    result = verified(network_case("plain").replace(renewable=[wind], unserved=[unserved]))
    assert cell(result, "units", "p_mw", name="W") == approx(30, abs=1e-4)
    assert cell(result, "units", "p_mw", name="U", period=2) > 1


@pytest.mark.parametrize(
    ("opf", "words"),
    [
        ({"tap": [{"from_bus": 4, "to_bus": 2}]}, "no such branch"),
        ({"tap": [{"branch": 1}, {"from_bus": 1, "to_bus": 2}]}, "already listed"),
        ({"tap": [{"branch": 1, "min_ratio": 1.2}]}, "above max_ratio"),
        ({"phase_shift": [{"from_bus": 1, "min_deg": 0, "max_deg": 1}]}, "give either branch"),
        ({"export": [{"area": 3, "mw": 0}]}, "no bus is in area 3"),
        ({"export": [{"area": 1, "mw": 0}]}, "no line joins area 1"),
    ],
)
@pytest.mark.parametrize("method", ["model", "reduced-gradient"])
def test_bad_switches_are_refused(opf, words, method):
    with pytest.raises(pdx.CaseError, match=words):
        pdx.solve(network_case("plain").replace(opf=opf), method=method)


@pytest.mark.parametrize(
    ("tighter", "constraint"),
    [
        (lambda case: case.replace(opf={"hold_voltages": True}), "voltage"),
        (lambda case: case.replace(opf={"export": [{"area": 2, "mw": 0}]}), "export"),
        (lambda case: case.replace(opf={"tap": [{"branch": 1, "min_ratio": 1.01}]}), "tap"),
        (lambda case: case.replace(opf={"phase_shift": [{"branch": 1, "min_deg": 1, "max_deg": 2}]}), "phase shift"),
        (lambda case: with_unit(case, "G2", max_mva=60.0), "apparent power"),
        (lambda case: with_rows(case, "branches", 1, max_mva=85), "flow"),
        (lambda case: with_rows(case, "branches", 0, max_angle_deg=1), "angle"),
    ],
)
def test_the_audit_knows_each_limit(tighter, constraint):
    audit = STUDY.audit(tighter(two_areas()), pdx.solve(two_areas()))
    assert {violation.constraint for violation in audit.violations} == {constraint}


def cost_with_load(case, study, bus, mw=0.0, mvar=0.0):
    loads = [np.array(load) for load in case.bus_loads]
    loads[0][0, bus] += mw
    loads[1][0, bus] += mvar
    return pdx.solve(case.replace(network=case.grid.replace(period_loads=PeriodLoads(*loads))), study=study).cost


@pytest.mark.parametrize("study", ["opf", "dc-opf"])
@pytest.mark.parametrize("name", ["plain", "angle_limit", "islands"])
def test_prices_match_finite_differences_and_their_parts_add_up(study, name):
    case = network_case(name).replace(period_hours=4.0)
    buses = pdx.solve(case, study=study).tables["buses"]
    for bus in (1, 3, len(buses) - 1):
        slope = (cost_with_load(case, study, bus, 0.1) - cost_with_load(case, study, bus, -0.1)) / 0.2 / 4
        assert buses["price"][bus] == approx(slope, abs=2e-3)
    assert buses[PARTS].sum(axis=1).tolist() == approx(buses["price"].tolist())
    assert buses["price_energy"].tolist() == buses.set_index("bus")["price"][buses["reference_bus"]].tolist()
    assert buses["price_congestion"].max() > 1


def test_reactive_prices_match_finite_differences():
    case = network_case("plain")
    slope = (cost_with_load(case, "opf", 3, mvar=0.1) - cost_with_load(case, "opf", 3, mvar=-0.1)) / 0.2
    assert cell(pdx.solve(case), "buses", "price_mvar", bus=4) == approx(slope, abs=2e-3)


def test_the_loss_part_is_the_slacks_answer_to_more_load():
    case = network_case("plain")
    result = pdx.solve(case)
    for row, name in enumerate(case.unit_names):
        setpoints = {
            "setpoint_mw": column(result, "units", "p_mw")[row],
            "setpoint_pu": column(result, "buses", "vm_pu")[row],
        }
        case = with_unit(case, name, **setpoints)
    less, more = (pdx.solve(with_rows(case, "buses", 3, load_mw=mw), study="power-flow") for mw in (94.9, 95.1))
    lost = (cell(more, "periods", "losses_mw") - cell(less, "periods", "losses_mw")) / 0.2
    assert cell(result, "buses", "price_loss", bus=4) == approx(lost * cell(result, "buses", "price", bus=1), rel=1e-4)


@pytest.mark.parametrize("name", ["no_limits", "phase_shifter", "three-bus"])
def test_without_a_binding_limit_on_the_network_there_is_no_congestion(name):
    buses = pdx.solve(network_case(name)).tables["buses"]
    assert buses["price_congestion"].abs().max() < 1e-4
    assert buses["price_loss"].max() > 0.5


def test_a_large_phase_shift_on_a_spur_changes_no_cost():
    case, spur = with_a_spur()
    assert verified(with_rows(case, "branches", spur, shift_deg=150)).cost == approx(pdx.solve(case).cost, rel=1e-7)
