import numpy as np
import pyomo.core as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import powerdispatch as pdx
from powerdispatch.classical.dispatch.fleet import fleet_of
from powerdispatch.models.readout import operating_cost
from powerdispatch.models.relaxations.cone import build_cone_relaxation
from powerdispatch.solvers import solve_model
from tests.fleets import fleets, unit
from tests.support import CASES, run_json

NETWORKS = [
    *("plain", "angle_limit", "bus_numbers", "dc_line", "dispatchable_load", "islands", "mixed_costs"),
    *("no_limits", "phase_shifter", "q_limit", "reactive_costs", "shared_bus"),
]


def network(name):
    return pdx.load(CASES / "matpower" / f"{name}.m")


def relaxed_cost(case):
    """Straight from the relaxation: a result's bound is never shown above its cost, which would hide a fault."""
    model = build_cone_relaxation(case)
    assert solve_model(model).status == "optimal"
    return operating_cost(model)


@pytest.mark.parametrize("name", NETWORKS)
def test_the_cones_bound_every_kind_of_network(name):
    result = pdx.solve(network(name), bound=True)
    assert result.lower_bound is not None, result.message
    assert result.lower_bound == pytest.approx(relaxed_cost(network(name)), rel=1e-6)
    assert result.optimality == ("global" if result.gap <= 1e-6 else "local")


def changed_at_random(case, random):
    """With a reversed twin of one branch, and made-up taps, shifts, angle limits, shunts and loads."""
    grid = case.grid
    branches = grid.branches.select(np.append(np.arange(len(grid.branches)), 0))
    size, start, end = len(branches), branches.from_bus.copy(), branches.to_bus.copy()
    start[-1], end[-1] = end[0], start[0]
    branches = branches.replace(
        number=np.arange(1, size + 1),
        from_bus=start,
        to_bus=end,
        x_pu=branches.x_pu * random.uniform(0.7, 1.3, size),
        tap=random.uniform(0.98, 1.02, size),
        shift_deg=random.uniform(-1.5, 1.5, size),
        min_angle_deg=-random.choice([6.0, 30, 100, np.inf], size),
        max_angle_deg=random.choice([6.0, 30, 100, np.inf], size),
    )
    count = len(grid.buses)
    buses = grid.buses.replace(
        load_mw=grid.buses.load_mw * random.uniform(0.6, 1, count),
        shunt_mw=random.uniform(0, 2, count),
        shunt_mvar=random.uniform(-5, 5, count),
    )
    controls = [{"tap": [{"branch": 2}]}, {"phase_shift": [{"branch": 1, "min_deg": -2, "max_deg": 8}]}, {}]
    return case.replace(network=grid.replace(branches=branches, buses=buses), opf=controls[random.integers(3)])


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1))
def test_the_cones_never_exceed_a_feasible_cost(seed):
    case = changed_at_random(network("plain"), np.random.default_rng(seed))
    result = pdx.solve(case)
    if result.ok:
        assert 0.8 * result.cost < relaxed_cost(case) <= result.cost * (1 + 1e-8)


def test_the_cones_are_exact_on_a_tree():
    case = changed_at_random(network("plain"), np.random.default_rng(1)).replace(opf={})
    branches, reached, kept = case.grid.branches, {int(case.grid.branches.from_bus[0])}, []
    for _ in case.grid.buses.number:
        for k, ends in enumerate(zip(branches.from_bus.tolist(), branches.to_bus.tolist(), strict=True)):
            if len(reached & set(ends)) == 1:
                reached, kept = reached | set(ends), [*kept, k]
    twin = len(branches) - 1
    tree = branches.select([*kept, twin]).replace(max_mva=np.full(len(kept) + 1, np.inf))
    case = case.replace(network=case.grid.replace(branches=tree))
    result = pdx.solve(case, bound=True)
    assert relaxed_cost(case) == pytest.approx(result.cost, rel=1e-6)
    assert result.optimality == "global"


@pytest.mark.parametrize("rating", [5.0, 0.1])
def test_an_infeasible_relaxation_proves_the_case_infeasible(rating):
    case = network("plain")
    thin = case.grid.branches.replace(max_mva=np.full(len(case.grid.branches), rating))
    case = case.replace(network=case.grid.replace(branches=thin))
    assert "does not prove" in pdx.solve(case).message
    result = pdx.solve(case, bound=True)
    assert (result.status, result.lower_bound) == ("infeasible", None)
    assert result.message.startswith("Proved infeasible: even the second-order cone relaxation")


def test_held_voltages_raise_the_bound(caplog):
    case = pdx.load("saadat-26")
    free, held = pdx.solve(case, bound=True), pdx.solve(case.replace(opf={"hold_voltages": True}), bound=True)
    assert free.lower_bound + 1 < held.lower_bound < held.cost
    assert not caplog.records


def test_the_users_limits_raise_the_bound_on_a_network():
    free = pdx.solve(network("plain"), bound=True)
    mw = free.tables["units"]["p_mw"][0]

    def capped(model, case):
        model.cap = pyo.Constraint(expr=model.p_mw["G1", 1] <= mw - 20)

    def bounded(model, case):
        model.p_mw["G1", 1].setub(mw - 20)

    for extend in (capped, bounded):
        result = pdx.solve(network("plain"), bound=True, extend=extend)
        assert free.cost < result.lower_bound <= result.cost


@pytest.mark.parametrize("source", ["three-units", CASES / "matpower" / "plain.m"])
def test_a_users_non_convex_constraint_leaves_no_bound(source):
    model = pdx.build(source)
    model.saddle = pyo.Constraint(expr=model.p_mw["G1", 1] * model.p_mw["G2", 1] <= 1e7)
    result = pdx.solve(model, bound=True)
    assert (result.ok, result.lower_bound, result.optimality) == (True, None, "local")
    assert "No lower bound: your constraint saddle is not convex" in result.message


@settings(max_examples=10)
@given(fleets(lossy=True), st.integers(0, 2**32 - 1))
def test_the_dual_bound_never_exceeds_a_feasible_cost(case, seed):
    result, fleet = pdx.solve(case, bound=True), fleet_of(case, 0)
    assert result.gap < 1e-6
    for share in np.random.default_rng(seed).random((20, len(case.units))):
        outputs = fleet.balanced(fleet.low + share * np.minimum(fleet.high - fleet.low, 400), case.demand[0])
        assert result.lower_bound <= fleet.cost(outputs) * (1 + 1e-8)


def test_the_dual_bound_of_fixed_head_hydro():
    document = run_json("solve", "hydrothermal-1", "--bound")
    assert (document["lower_bound"], document["optimality"]) == (pytest.approx(96024.3718, abs=1e-3), "global")


def test_an_indefinite_b_that_the_costs_outweigh_has_a_bound():
    losses = {"b": [[1e-5, 5e-5], [5e-5, 1e-5]]}
    curved = pdx.Case(thermal=[unit("A", 8, 0.01), unit("B", 9, 0.01)], demand_mw=100, losses=losses)
    assert pdx.solve(curved, bound=True).gap < 1e-8
    straight = pdx.solve(curved.replace(thermal=[unit("A", 8), unit("B", 8.01)]), bound=True)
    assert straight.lower_bound is None
    assert "the Lagrangian is not convex in p_mw" in straight.message


def test_the_dual_proves_that_losses_put_a_demand_out_of_reach():
    case = pdx.load("three-units").replace(demand_mw=1195)
    assert pdx.solve(case, bound=True).message.startswith("Proved infeasible")


def test_a_feasible_case_is_never_proved_infeasible_for_a_failed_solve():
    result = pdx.solve(network("plain"), bound=True, options={"max_iter": 1})
    assert not result.ok and "Proved" not in result.message
    assert result.lower_bound == pytest.approx(relaxed_cost(network("plain")), rel=1e-6)


@pytest.mark.parametrize("name", ["hydrothermal-2", "hydrothermal-4", "pumped-storage"])
def test_more_water_cases_close_their_gap(name):
    assert pdx.solve(name, bound=True).gap < 1e-6


def test_a_head_that_varies_has_no_bound():
    result = pdx.solve("variable-head", bound=True)
    assert (result.lower_bound, "cannot be shown to be convex" in result.message) == (None, True)


def test_a_concave_cost_has_no_bound():
    case = pdx.Case(thermal=[unit("A", 9, -0.01), unit("B", 8, 0.001)], demand_mw=100)
    assert pdx.solve(case, bound=True).lower_bound is None


def test_a_classical_method_gets_the_bound_of_the_model():
    smooth = pdx.solve("three-units", method="gradient", bound=True)
    assert smooth.lower_bound == pytest.approx(8344.5927, abs=1e-4)
    rough = pdx.solve("valve-point-3", method="dynamic-programming", options={"step_mw": 20}, bound=True)
    assert rough.lower_bound == pytest.approx(8234.07, abs=0.02)


def test_the_bound_leaves_the_models_values_alone():
    model = pdx.build("three-units")
    result = pdx.solve(model, bound=True)
    assert [p.value for p in model.p_mw.values()] == result.tables["units"]["p_mw"].tolist()


@pytest.mark.parametrize(
    ("case", "study", "reason"),
    [
        (lambda: network("plain"), "power-flow", "minimises nothing"),
        (lambda: network("plain").replace(objective="losses"), "opf", "the objective is losses"),
    ],
)
def test_where_no_bound_applies_the_reason_is_given(case, study, reason):
    result = pdx.solve(case(), study=study, bound=True)
    assert (result.ok, result.lower_bound) == (True, None)
    assert reason in result.message


def test_an_output_fixed_beyond_its_limit_fails_the_audit_and_proves_nothing():
    model = pdx.build(network("plain"))
    model.p_mw["G2", 1].fix(150, skip_validation=True)
    result = pdx.solve(model, bound=True)
    assert (result.status, result.lower_bound) == ("failed", None)
    assert "output of G2 in period 1 is 150 against 140" in result.message
