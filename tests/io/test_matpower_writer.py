"""A solved network, written as a MATPOWER case, reads back as the same system at its solution."""

import numpy as np
import pytest

import powerdispatch as pdx
from powerdispatch.core.derived.variation import varied
from powerdispatch.io.matpower.writer import network_text
from tests.support import CASES

FOLDER = CASES / "matpower"


def written(load, case, **options):
    result = pdx.solve(case, **options)
    return result, load(network_text(case, result, "solved"), name="solved.m")


@pytest.mark.parametrize(
    "name",
    ["dc_line", "dispatchable_load", "mixed_costs", "no_limits", "out_of_service", "phase_shifter", "reactive_costs"],
)
def test_the_same_optimum_and_a_power_flow_that_stays_there(load, name):
    case = pdx.load(FOLDER / f"{name}.m")
    result, again = written(load, case)
    assert (again.unit_names, again.network.branches) == (case.unit_names, case.network.branches)
    assert pdx.solve(again).cost == pytest.approx(result.cost, rel=1e-7)
    flow = pdx.solve(again, study="power-flow", method="newton")
    for table, column in (("buses", "vm_pu"), ("buses", "va_deg"), ("units", "p_mw")):
        assert np.allclose(flow.tables[table][column], result.tables[table][column], atol=1e-5)


def test_changes_to_the_case_are_written_and_rows_keep_their_numbers(load):
    case = load('network = "grid.m"\ndemand_mw = 200\nrenewable = [{ name = "Wind", bus = 5, max_mw = 30, price = 2 }]')
    case = varied(varied(case, {"outage": "branch 4"}), {"outage": "unit G2"})
    result, again = written(load, case)
    assert again.unit_names == ["G1", "G3", "G4"]
    assert again.network.branches.number.tolist() == [1, 2, 3, 5, 6, 7, 8]
    assert again.network.source["branch"][:, 13][again.network.branches.number - 1] == pytest.approx(
        result.tables["branches"]["p_from_mw"].tolist()
    )
    assert pdx.solve(again).cost == pytest.approx(result.cost, rel=1e-7)


@pytest.mark.parametrize("study", ["opf", "dc-opf"])
def test_a_network_built_in_code(load, study):
    lines = [{"from_bus": 7, "to_bus": 2, "x_pu": 0.1, "in_service": on} for on in (False, True)]
    case = pdx.Case(
        network={"bus": [{"number": 7}, {"number": 2, "load_mw": 50}], "branch": lines},
        thermal=[{"name": "a'\nsystem('date')", "bus": 7, "cost": {"linear": 10}}],
    )
    _, again = written(load, case, study=study)
    assert again.thermal[0].setpoint_mw == pytest.approx(50)
    assert pdx.solve(again, study=study).cost == pytest.approx(500)


def test_bus_names_are_kept(load):
    _, again = written(load, pdx.load(FOLDER / "hand_edited.m"))
    assert again.network.source["bus_name"][:3] == [["Nord; 138 kV"], ["Mill 50% share"], ["L'Écluse"]]


def test_what_the_format_cannot_hold_is_named_in_the_file(load):
    case = load('network = "grid.m"\nopf.hold_voltages = true')
    assert "cannot hold all of opf.hold_voltages" in network_text(case, pdx.solve(case), "solved")
