import numpy as np
import pytest
from pytest import approx

import powerdispatch as pdx
from powerdispatch.classical.power_flow.admittance import bus_admittance
from powerdispatch.classical.power_flow.alpha_beta import BusImpedance, alpha_beta, incremental_losses
from powerdispatch.classical.power_flow.kron import losses_from_network
from tests.networks import column, network_case, with_rows, with_unit
from tests.support import cell

# Saadat's 26 buses, per unit, with load currents from the net Q. Computed separately, through the bus impedance matrix.
B = [
    [0.001688507, 0.001185914, 0.000659411, -0.00010012, -0.000514131, -0.000216111],
    [0.001185914, 0.001367644, 0.000942348, 6.5822e-05, -0.000540146, -0.000138962],
    [0.000659411, 0.000942348, 0.003079277, 1.5226e-05, -0.000972951, -0.000601634],
    [-0.00010012, 6.5822e-05, 1.5226e-05, 0.002418459, -0.000550605, -0.000760101],
    [-0.000514131, -0.000540146, -0.000972951, -0.000550605, 0.012524628, -0.000133218],
    [-0.000216111, -0.000138962, -0.000601634, -0.000760101, -0.000133218, 0.014986194],
]
B0 = [-0.000367601, -0.000112985, 0.000729175, 6.618e-05, 0.000199497, -0.000648696]
B00 = 0.00557762


def unearthed(case):
    return with_rows(with_rows(case, "branches", slice(None), b_pu=0), "buses", slice(None), shunt_mvar=0, shunt_mw=0)


VARIANTS = {
    "saadat": lambda: network_case("saadat-26"),
    "phase shifter and shunt": lambda: network_case("phase_shifter"),
    "several units on a bus": lambda: network_case("shared_bus"),
    "negative output": lambda: network_case("dispatchable_load"),
    "reference angle": lambda: network_case("bus_numbers"),
    "condenser": lambda: with_unit(network_case("plain"), "G3", setpoint_mw=0.0),
    "no path to earth": lambda: unearthed(network_case("plain")),
    "radial with a tap": lambda: with_rows(unearthed(network_case("three-bus")), "branches", 0, tap=0.97),
    "no load": lambda: with_rows(network_case("plain"), "buses", slice(None), load_mw=0, load_mvar=0),
}


def flow(case, method="newton", **options):
    return pdx.solve(case, study="power-flow", method=method, options=options)


@pytest.mark.parametrize("method", ["model", "newton"])
def test_the_26_bus_kron_matrix(method):
    table = flow(network_case("saadat-26"), method, kron=True).tables["kron"]
    assert 100 * table.filter(like="b[").to_numpy() == approx(np.array(B), abs=1e-9)
    assert table["b0"].tolist() == approx(B0, abs=1e-9)
    assert table["b00_mw"][0] / 100 == approx(B00, abs=1e-9)


@pytest.mark.parametrize("variant", [*VARIANTS.values(), lambda: network_case("dc_line")], ids=[*VARIANTS, "DC line"])
def test_krons_formula_is_exact_at_its_own_point(variant):
    case = variant()
    p_mw = column(flow(case), "units", "p_mw")
    assert losses_from_network(case).total(p_mw) == approx(p_mw.sum() - case.demand[0], abs=1e-6)


def test_krons_formula_is_close_at_another_dispatch_and_load():
    case = network_case("saadat-26")
    moved = flow(with_unit(case, "G5", setpoint_mw=140.0).replace(demand_mw=1200))
    estimate = losses_from_network(case).total(column(moved, "units", "p_mw"))
    assert estimate == approx(cell(moved, "periods", "losses_mw"), rel=0.06)


def test_a_dispatch_takes_its_losses_from_the_network():
    case = network_case("saadat-26").replace(study="dispatch", losses={"from_network": True}, demand_mw=[1263, 1000])
    verification = pdx.verify(case)
    assert verification.agrees
    assert cell(verification.results[0], "periods", "cost_per_hour") == approx(15447.84973, abs=1e-4)
    assert cell(verification.results[0], "periods", "price") == approx(13.538167, abs=1e-5)


def test_a_hydrothermal_case_takes_its_losses_from_the_network():
    case = network_case("saadat-26").replace(losses={"from_network": True}, demand_mw=[1263, 1000])
    machine = {key: getattr(case.thermal[5], key) for key in ("name", "bus", "setpoint_mw", "setpoint_pu", "max_mw")}
    plant = machine | {"discharge": {"linear": 1.0, "quadratic": 0.001}, "water_volume": 180}
    result = pdx.solve(case.replace(study="hydrothermal", thermal=case.thermal[:5], hydro=[plant]))
    p_pu = column(result, "units", "p_mw").reshape(2, 6) / 100
    assert result.ok
    assert column(result, "periods", "losses_mw") == approx(100 * (np.sum((p_pu @ B + B0) * p_pu, 1) + B00), abs=1e-4)


def test_krons_formula_needs_one_island():
    with pytest.raises(pdx.CaseError, match="2 islands"):
        losses_from_network(network_case("islands"))


def test_krons_formula_needs_a_flow():
    with pytest.raises(pdx.CaseError, match=r"from_network needs a power flow.*bus"):
        losses_from_network(with_rows(network_case("plain"), "buses", 4, load_mw=3000))


@pytest.mark.parametrize("variant", [*VARIANTS.values(), lambda: network_case("islands")], ids=[*VARIANTS, "islands"])
def test_alpha_and_beta_give_the_losses(variant):
    case = variant()
    result, size = flow(case, alpha_beta=True), len(case.grid.buses)
    alpha, beta = (column(result, "alpha_beta", f"{name}_per_mw").reshape(size, size) for name in ("alpha", "beta"))
    p, q = (
        np.bincount(case.unit_buses, column(result, "units", name), size) - load[0]
        for name, load in zip(("p_mw", "q_mvar"), case.bus_loads, strict=True)
    )
    assert p @ alpha @ p + q @ alpha @ q + q @ beta @ p - p @ beta @ q == approx(p.sum(), abs=1e-5)
    assert alpha == approx(alpha.T)
    assert beta == approx(-beta.T)


def test_incremental_losses_are_those_of_the_formula():
    case = network_case("phase_shifter")
    result, ybus = flow(case), bus_admittance(case.grid)
    voltage = column(result, "buses", "vm_pu") * np.exp(1j * np.radians(column(result, "buses", "va_deg")))
    power, z = voltage * np.conj(ybus @ voltage), np.linalg.inv(ybus.toarray())

    def losses(injected):
        current = np.conj(injected / voltage)
        return current.conj() @ z @ current

    by_p, by_q = incremental_losses(BusImpedance(case.grid, ybus, np.array([0])), voltage, ybus @ voltage)
    for slopes, direction in ((by_p, 1), (by_q, 1j)):
        differences = [(losses(power + step) - losses(power - step)) / 2e-3 for step in 1e-3 * direction * np.eye(6)]
        assert slopes == approx(differences)
    alpha, beta = alpha_beta(z, voltage)
    assert by_p.real == approx(2 * (alpha @ power.real - beta @ power.imag))
