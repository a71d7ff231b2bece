"""The three networks of Bouhental, Guergazi and Bensalem, and variations on them."""

import json
from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import powerdispatch as pdx
from powerdispatch.checks.trade import audit_interchange
from powerdispatch.studies.shared.resolving import Resolver
from tests.support import CASES, cell, corrupted

REFERENCE = json.loads((CASES / "three-areas-reference.json").read_text())
BOTH = pytest.mark.parametrize("kind", ["ac", "copper-plate"])
NO_EXTRAS = {"sizes_mw": [], "shapley": False}


@cache
def three_areas(**changes):
    return pdx.load("three-areas").replace(**changes)


@cache
def solved(kind):
    return pdx.solve(three_areas(balance=None if kind == "ac" else kind))


def near(value):
    return approx(np.nan if value is None else value, abs=2e-3, nan_ok=True)


@BOTH
def test_both_cycles_match_the_reference_at_every_size(kind):
    result = solved(kind)
    assert result.ok
    for row in REFERENCE[kind]["rows"]:
        for order, cycle, blocks in (
            ("1, 2", "cycle1", {1: "T1_first", 2: "T2_second"}),
            ("2, 1", "cycle2", {1: "T1_second", 2: "T2_first"}),
        ):
            where = {"order": order, "mw": row["MW"]}
            for area, benefit in row[cycle].items():
                assert cell(result, "benefit_curves", "benefit", area=area, **where) == near(benefit)
            for number, name in blocks.items():
                columns = ["benefit", "price", "seller_added_cost"] + ["buyer_saving"] * bool(row[name]["benefit"])
                for column in columns:
                    assert cell(result, "block_curves", column, transaction=number, **where) == near(row[name][column])


@BOTH
def test_peaks_and_joint_optimum_match_the_reference(kind):
    result, peaks = solved(kind), REFERENCE[kind]["peaks"]
    for name, transaction, basis in (
        ("T1", "1", "alone"),
        ("T2", "2", "alone"),
        ("equal_blocks", "all", "equal blocks"),
    ):
        for column, key in (("mw", "MW"), ("benefit", "benefit")):
            assert cell(result, "best_sizes", column, transaction=transaction, basis=basis) == near(peaks[name][key])
    assert cell(result, "totals", "saving", arrangement="joint") == near(peaks["joint"]["benefit"])
    assert list(result.tables["ties"]["forward_mw"]) == [near(peaks["joint"]["P1"]), near(peaks["joint"]["P2"])]
    assert list(result.tables["areas"]["cost_alone"]) == [near(cost) for cost in REFERENCE[kind]["alone"].values()]
    assert result.optimality == ("local" if kind == "ac" else "global")


@BOTH
def test_shapley_split_follows_from_the_peaks(kind):
    """B and C have no tie, so the only groups that save are A with B, A with C, and all three."""
    ab, ac, abc = (REFERENCE[kind]["peaks"][name]["benefit"] for name in ("T1", "T2", "joint"))
    wanted = [(ab + ac) / 6 + abc / 3, ab / 6 + (abc - ac) / 3, ac / 6 + (abc - ab) / 3]
    assert list(solved(kind).tables["areas"]["shapley_benefit"]) == [near(share) for share in wanted]


def test_border_prices_and_losses():
    assert list(solved("copper-plate").tables["ties"]["to_price"]) == approx([13.533247] * 2)
    result = solved("ac")
    assert cell(result, "ties", "to_price", tie=1) == cell(result, "buses", "price", area="A", bus=5)
    assert cell(result, "ties", "from_price", tie=1) == approx(cell(result, "ties", "to_price", tie=1))
    assert cell(result, "benefit_curves", "losses_mw", area="A", mw=0) == near(11.050125)
    assert cell(result, "buses", "load_mw", area="A", bus=5) == 90
    assert "A cannot take it" in cell(result, "block_curves", "reason", order="1, 2", mw=200, transaction=1)


@pytest.mark.parametrize(
    ("balance", "verdicts"), [(None, ["not applicable", "agrees"]), ("copper-plate", ["agrees", "not applicable"])]
)
def test_the_classical_methods_agree(balance, verdicts):
    verification = pdx.verify(three_areas(balance=balance).replace(interchange=NO_EXTRAS))
    assert [comparison.verdict for comparison in verification.comparisons] == verdicts


def test_an_optimum_at_a_given_export_is_solved_once(monkeypatch):
    asked, solve = [], Resolver.solve
    monkeypatch.setattr(Resolver, "solve", lambda self, system, case: asked.append(system) or solve(self, system, case))
    pdx.solve(three_areas().replace(interchange={"sizes_mw": [0, 50, 100, 100], "shapley": False}))
    # Three areas alone; then at each size B, C, and A with either block or both.
    assert len(asked) == 3 + 2 * 5


def test_every_third_hour_of_the_bundled_day_verifies_and_sells_in_the_evening():
    day = pdx.load("three-areas-day")
    areas = [area.replace(demand_mw=area.demand_mw[2::3]) for area in day.area]
    verification = pdx.verify(day.replace(area=areas, period_hours=3, interchange=NO_EXTRAS))
    result = verification.results[0]
    assert verification.agrees and len(verification.results) == 2
    assert cell(result, "windows", "first_period", chosen=True) == 6
    hours = result.tables["trading_hours"]
    assert list(hours[hours["status"] == "infeasible"]["period"]) == [1, 2]
    assert not (hours["benefit"] > hours["best_benefit"] + 1e-4).any()


def test_networks_on_different_bases_give_the_same_answer():
    case = three_areas()
    old = case.area[1].network
    branches = old.branches.replace(r_pu=old.branches.r_pu / 4, x_pu=old.branches.x_pu / 4, b_pu=old.branches.b_pu * 4)
    rebased = case.area[1].replace(network=old.replace(base_mva=25.0, branches=branches))
    result = pdx.solve(pdx.build(case.replace(area=[case.area[0], rebased, case.area[2]])))
    assert result.ok and result.cost == approx(solved("ac").cost, rel=1e-8)


def mixed(fleet):
    """C becomes a plain fleet, behind a limited and lossy tie."""
    case = three_areas()
    return case.replace(
        area=[*case.area[:2], {"name": "C", "demand_mw": [450, 300]}],
        tie=[case.tie[0], case.tie[1].replace(to_bus=None, loss_fraction=0.01, cost_per_mwh=0.05, max_mw=110)],
        interchange=NO_EXTRAS,
        **fleet,
    )


@pytest.mark.parametrize(
    "fleet",
    [
        {},
        {"renewable": [{"name": "wind", "area": "C", "max_mw": [0, 60]}]},
        {"unserved": [{"name": "shed", "area": "C", "price": 13.9, "max_fraction": 0.1}]},
    ],
)
def test_a_fleet_trades_with_networks(fleet):
    verification = pdx.verify(mixed(fleet))
    result = verification.results[0]
    assert verification.agrees and verification.comparisons[1].verdict == "agrees"
    assert cell(result, "transactions", "delivered_mw", transaction=2) == approx(99)
    assert set(result.tables["buses"]["area"]) == {"A", "B"}
    assert cell(result, "ties", "to_price", tie=2) == cell(result, "area_periods", "price", name="C")


def test_the_joint_model_takes_constraints_and_new_loads():
    model = pdx.build(three_areas())
    model.cap = pyo.Constraint(expr=model.p_mw["B.G3", 1] <= 120)
    model.tie_cap = pyo.Constraint(expr=model.tie_mw[2, 1] <= 80)
    model.load_mw[105, 1] = 100
    result = pdx.solve(model)
    assert result.ok
    assert cell(result, "units", "p_mw", name="B.G3") == approx(120)
    assert cell(result, "buses", "load_mw", area="A", bus=5) == 100
    gap = cell(result, "ties", "to_price", tie=2) - cell(result, "ties", "from_price", tie=2)
    assert cell(result, "constraints", "shadow_price", name="tie_cap") == approx(-gap) and gap > 0.1


def test_an_infeasible_pool_is_explained_in_the_areas_own_numbers():
    case = three_areas()
    heavy = case.area[2].replace(demand_mw=900)
    result = pdx.solve(case.replace(area=[*case.area[:2], heavy]))
    assert result.status == "infeasible"
    assert "bus 9 of area C" in result.message


@pytest.mark.parametrize(
    ("change", "fault"),
    [({"to_bus": None}, "to_bus is missing"), ({"from_bus": 9}, "the network of area B has no bus 9")],
)
def test_a_tie_must_end_at_a_bus(change, fault):
    case = three_areas()
    with pytest.raises(pdx.CaseError, match=fault):
        pdx.solve(case.replace(tie=[case.tie[0].replace(**change), case.tie[1]]))


@pytest.mark.parametrize(
    ("table", "column", "row"),
    [
        ("units", "p_mw", 5),
        ("buses", "vm_pu", 20),
        ("ties", "forward_mw", 1),
        ("areas", "benefit", 0),
        ("areas", "cost_alone", 2),
        ("areas", "shapley_benefit", 1),
        ("totals", "saving", 2),
        ("transactions", "price", 1),
        ("orders", "benefit", 4),
        ("benefit_curves", "benefit", 10),
        ("benefit_curves", "losses_mw", 40),
        ("area_optima", "max_violation", 3),
    ],
)
def test_the_audit_sees_a_wrong_figure(table, column, row):
    assert not audit_interchange(three_areas(), corrupted(solved("ac"), table, column, 0.05, row)).passed


@pytest.mark.parametrize("name", ["dc_line", "islands", "mixed_costs", "reactive_costs", "phase_shifter"])
def test_an_awkward_network_with_a_closed_tie_costs_what_its_opf_does(name, tmp_path):
    network = CASES / "matpower" / f"{name}.m"
    areas = [{"name": "fleet", "demand_mw": 50}, {"name": "grid", "network": network.name}]
    keys = {
        "format": 1,
        "study": "interchange",
        "area": areas,
        "thermal": [{"name": "own", "area": "fleet", "cost": {"linear": 3}}],
        "tie": [{"from_area": "grid", "from_bus": 5, "to_area": "fleet", "max_mw": 0}],
    }
    (tmp_path / network.name).write_bytes(network.read_bytes())
    (tmp_path / "case.json").write_text(json.dumps(keys))
    result, alone = pdx.solve(tmp_path / "case.json"), pdx.solve(network).cost
    assert result.ok and result.cost == approx(alone + 150)
    assert list(result.tables["areas"]["cost_alone"]) == approx([150, alone])
