from itertools import pairwise, product

import numpy as np
import pytest

import powerdispatch as pdx
from powerdispatch.classical.reservoir.supply_curve import SupplyCurve
from powerdispatch.studies import hydrothermal
from tests.years import BLOCKS, DP, lake, plant, random_year, year

HOURS, FULL_FLOW, FIRST, TOP = 100, 5.0, 600, 1000


def valve_year(seed):
    random = np.random.default_rng(seed)
    return year(
        demand_mw=random.uniform(80, 200, 12),
        reservoir=[
            lake(initial_volume=FIRST, inflow=random.uniform(0.5, 4.5, 12), level_at="start", seepage={"linear": 2e-4})
        ],
        hydro=[plant(max_flow=FULL_FLOW, output={"flow": 8, "volume_flow": 0.004})],
        thermal=[{"name": "A", "max_mw": 90, "cost": {"linear": 10}}, {"name": "B", "cost": {"linear": 35}}],
    )


def cost_by_hand(case, valves):
    """Of eleven months with the valve open or closed, and a twelfth that joins the first level.

    A full lake sends its overflow through the turbines first.
    """
    volume, cost = FIRST, 0.0
    for valve, inflow, demand in zip([*valves, None], case.reservoir[0].inflow, case.demand_mw, strict=True):
        untouched = volume + HOURS * (inflow - 2e-4 * volume)
        wanted = (untouched - FIRST) / HOURS if valve is None else max(valve * FULL_FLOW, (untouched - TOP) / HOURS)
        flow = min(wanted, FULL_FLOW)
        if flow < 0 or untouched < HOURS * flow:
            return np.inf
        thermal = demand - (8 + 0.004 * volume) * flow
        cost += HOURS * (10 * min(thermal, 90) + 35 * max(thermal - 90, 0))
        volume = min(untouched - HOURS * flow, TOP)
    return cost


@pytest.mark.parametrize("seed", range(4))
def test_two_policies_equal_the_enumeration_of_all_trajectories(seed):
    case = valve_year(seed)
    result = pdx.solve(case, method=DP, options={"policies": 2})
    assert result.ok
    assert result.cost == pytest.approx(min(cost_by_hand(case, v) for v in product((0, 1), repeat=11)), rel=1e-12)


def test_trajectories_that_meet_are_pruned():
    case = year(
        demand_mw=np.linspace(100, 150, 12), reservoir=[lake(inflow=1, max_volume=5000)], hydro=[plant(max_flow=2)]
    )
    states = pdx.solve(case, method=DP, options={"policies": 2}).tables["iterations"]["states"]
    assert list(states[:5]) == [2, 3, 4, 5, 6]


def test_more_policies_cost_less_and_never_less_than_the_model():
    case = random_year(3, months=6)
    costs = [pdx.solve(case, method=DP, options={"policies": count}).cost for count in (2, 3, 5)]
    assert costs[0] >= costs[1] >= costs[2] >= pdx.solve(case).cost


def test_bands_of_level_limit_the_states_and_the_cost_is_still_exact():
    result = pdx.solve(valve_year(0), method=DP, options={"policies": 7, "levels": 50})
    assert result.ok and result.tables["iterations"]["states"].max() <= 50


def test_the_grid_approaches_the_model_from_above():
    best = pdx.solve("annual-reservoir").cost
    excess = [
        pdx.solve("annual-reservoir", method=DP, options={"levels": n}).cost / best - 1 for n in (6, 11, 21, 41, 161)
    ]
    assert all(coarse >= fine > 0 for coarse, fine in pairwise(excess))
    assert excess[-1] < 1e-4 < excess[0]


@pytest.mark.parametrize("seed", range(9))
def test_it_is_feasible_and_near_the_model_on_generated_years(seed):
    verification = pdx.verify(random_year(seed, lakes=1 + seed % 3, months=4, water=10.0 ** (seed - 3)))
    model, programmed = verification.results
    assert model.ok and programmed.ok and programmed.cost == pytest.approx(model.cost, rel=1e-2)
    is_beaten = programmed.cost < model.cost * (1 - 1e-6)
    assert verification.agrees != is_beaten and not (is_beaten and model.optimality == "global")


@pytest.mark.parametrize(
    "keys",
    [
        {"demand_mw": 90},
        {"demand_mw": [0, 0, 50, 0]},
        {"reservoir": [lake(max_volume=None)]},
        {"reservoir": [lake(max_spill=0, inflow=[9, 9, 1, 1])], "demand_mw": [150, 190, 170, 130]},
        {"reservoir": [lake(max_volume=[1000, 300, 1000, 1000], min_volume=[600, 0, 0, 0])]},
        {"reservoir": [lake(inflow=20, spill_cost=1)], "hydro": [plant(max_flow=None)], "load_block": BLOCKS},
        {"hydro": [plant(max_flow=1), plant(name="old", max_flow=5, output={"flow": 7})], "load_block": BLOCKS},
        {"reservoir": [lake(name="top", downstream="L"), lake(initial_volume=0, max_volume=0)]},
        {"hydro": []},
    ],
)
def test_awkward_years(keys):
    verification = pdx.verify(year(**keys))
    model, programmed = verification.results
    assert verification.agrees and programmed.cost == pytest.approx(model.cost, rel=1e-4, abs=1e-2)


def test_verify_flags_a_trajectory_that_beats_a_local_optimum(monkeypatch):
    # Output that is convex in the flow makes "all in one month" locally best, whichever month that is.
    case = year(
        demand_mw=[100, 100],
        thermal=[],
        contract=[{"name": "C", "max_mw": 200, "price": [10, 12]}],
        hydro=[plant(max_flow=4, output={"flow": 1, "flow_squared": 2})],
    )
    solve = hydrothermal.solve

    def from_a_poor_start(model, case, settings):
        for t, flow in ((1, 4.0), (2, 0.0)):
            model.flow["H", t].value, model.p_mw["H", t].value = flow, flow + 2 * flow**2
        return solve(model, case, settings.replace(options={"mu_init": 1e-6}))

    monkeypatch.setattr(hydrothermal, "solve", from_a_poor_start)
    verification = pdx.verify(case)
    assert verification.results[0].ok and verification.results[0].optimality == "local"
    assert not verification.agrees and "beats the model" in verification.comparisons[0].detail


def test_the_lattice_is_drawable_and_holds_the_best_trajectory():
    tables = pdx.solve(valve_year(1), method=DP, options={"policies": 2}).tables
    lattice = tables["lattice"]
    assert lattice.groupby("month").size().max() <= 34
    assert list(lattice[lattice["best"]]["volume"]) == list(tables["reservoirs"]["volume"])


@pytest.mark.parametrize(
    ("lakes", "options", "count"),
    [(4, {}, "2,401 states"), (3, {"levels": 100}, "1,000,000 states"), (4, {"policies": 3}, r"3\^44 states")],
)
def test_a_large_problem_is_refused_with_its_state_count(lakes, options, count):
    with pytest.raises(pdx.NotApplicableError, match=count):
        pdx.solve(random_year(0, lakes, months=12), method=DP, options=options)


@pytest.mark.parametrize(
    "options", [{"policies": 1}, {"levels": 2.5}, {"levels": True}, {"policies": 2, "refinements": 1}]
)
def test_bad_options(options):
    with pytest.raises(pdx.CaseError, match="option"):
        pdx.solve(year(), method=DP, options=options)


def test_finding_no_trajectory_is_a_failure_and_no_proof():
    result = pdx.solve(
        year(
            reservoir=[lake(min_volume=480)],
            hydro=[plant(max_flow=2.5)],
            thermal=[{"name": "G", "max_mw": 100, "cost": {"linear": 9}}],
            demand_mw=[110] * 4,
        ),
        method=DP,
        options={"policies": 2},
    )
    assert result.status == "failed" and "No trajectory of 2 valve policies" in result.message


def test_the_supply_curve_is_the_economic_dispatch():
    case = random_year(5, months=1).replace(study="dispatch", hydro=(), reservoir=(), load_block=(), demand_mw=300.0)
    curve = SupplyCurve(case.replace(period_hours=1.0), 0)
    for load in (60.0, 125.0, 260.0):
        dispatched = pdx.solve(case.replace(demand_mw=load, period_hours=1.0))
        assert curve.cost(np.array(load)) == pytest.approx(dispatched.cost, rel=1e-7)
        assert curve.dispatch(np.array(load)).sum() == pytest.approx(load)
    assert curve.cost(np.array(-100.0)) == np.inf


def test_water_is_spilled_rather_than_displace_power_at_a_negative_price():
    case = year(contract=[{"name": "C", "kind": "purchase", "max_mw": 200, "price": -5}])
    assert pdx.solve(case, method=DP).cost == pytest.approx(-5 * 440 * 100)


@pytest.mark.parametrize("options", [{}, {"policies": 2}])
def test_the_time_limit_stops_it(options):
    result = pdx.solve(year(), method=DP, options=options, time_limit=1e-9)
    assert result.status == "failed" and "time limit" in result.message
