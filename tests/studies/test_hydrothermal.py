import itertools

import numpy as np
import pyomo.core as pyo
import pytest

import powerdispatch as pdx
from powerdispatch.core.errors import CaseError
from tests.rivers import GAS, plant, pumped
from tests.support import cell, run


def column(result, table, name, key):
    rows = result.tables[table]
    return rows.loc[rows["name"] == name, key].to_numpy()


def lake(name="R", initial_volume=100, **keys):
    return {"name": name, "initial_volume": initial_volume, **keys}


def test_the_cascade_is_solved_and_proved():
    result = pdx.solve("cascade-4")
    assert (result.status, result.optimality) == ("solved", "global")
    assert result.cost == pytest.approx(925866.4134, abs=0.01)
    upstream, arriving = (
        column(result, "reservoirs", "R3", "turbined"),
        column(result, "reservoirs", "R4", "from_upstream"),
    )
    assert arriving == pytest.approx([0, 0, 0, 0, *upstream[:-4]])


def test_a_delay_shares_a_release_between_periods_of_any_length():
    above = lake("Up", 0, max_volume=0, inflow=[10, 40, 0], downstream="Down", delay_hours=1.5, previous_release=6)
    case = pdx.Case(
        demand_mw=50, period_hours=[2, 1, 4], thermal=[GAS], reservoir=[above, lake("Down", 0, max_spill=0)]
    )
    volumes = column(pdx.solve(case, study="hydrothermal"), "reservoirs", "Down", "volume")
    assert volumes == pytest.approx([6 * 1.5 + 10 * 0.5, 14 + 10, 24 + 10 * 0.5 + 40])


@pytest.mark.parametrize(("level_at", "kept"), [("start", 80), ("mean", 100 * 0.9 / 1.1), ("end", 100 / 1.2)])
def test_evaporation_and_seepage_follow_the_level(level_at, kept):
    losses = {"evaporation": {"linear": 0.02}, "evaporation_factor": 3, "seepage": {"linear": 0.04}}
    case = pdx.Case(
        demand_mw=50, period_hours=2, thermal=[GAS], reservoir=[lake(max_spill=0, level_at=level_at, **losses)]
    )
    assert cell(pdx.solve(case, study="hydrothermal"), "reservoirs", "volume") == pytest.approx(kept)


def test_variable_head_takes_more_water_as_the_lake_falls():
    result = pdx.solve("variable-head")
    head, mw = column(result, "reservoirs", "Lake", "head"), column(result, "units", "Dam", "p_mw")
    flow = 0.98 * (3 - 0.03 * head + 1e-4 * head**2) * (20 + 3.4 * mw + 0.004 * mw**2)
    assert column(result, "discharges", "Dam", "flow") == pytest.approx(flow)
    assert head[-1] < head[0] - 5 and result.optimality == "local"


@pytest.mark.parametrize(("example", "name", "period"), [("variable-head", "Lake", 5), ("cascade-4", "R1", 9)])
def test_the_value_of_water_is_what_more_inflow_saves(example, name, period):
    model = pdx.build(example)
    before = pdx.solve(model)
    model.inflow[name, period] = model.inflow[name, period].value + 0.01
    after = pdx.solve(model)
    assert after.ok
    value = cell(before, "reservoirs", "water_value", name=name, period=period)
    assert (before.cost - after.cost) / 0.01 == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize("factor", [1e-4, 1e6])
def test_the_unit_of_water_does_not_matter(factor):
    def case(k):
        store = lake("R", 500 * k, max_volume=600 * k, final_volume="initial", inflow=[200 * k, 100 * k, 0])
        units = [plant("A", 2 * k, 0.01 * k, reservoir="R"), plant("B", 3 * k, 0.02 * k, water_volume=400 * k)]
        return pdx.Case(demand_mw=[200, 300, 400], thermal=[GAS], hydro=units, reservoir=[store])

    plain, scaled = pdx.solve(case(1)), pdx.solve(case(factor))
    assert scaled.ok and scaled.optimality == "global" and scaled.cost == pytest.approx(plain.cost)
    assert list(scaled.tables["water"]["water_value"] * factor) == pytest.approx(
        list(plain.tables["water"]["water_value"])
    )


def test_a_reservoir_spills_only_when_it_is_full():
    store = lake(max_volume=500, inflow=[300, 300, 900, 0])
    case = pdx.Case(demand_mw=150, thermal=[GAS], hydro=[plant(reservoir="R")], reservoir=[store])
    result = pdx.solve(case)
    assert result.ok and column(result, "reservoirs", "R", "spill") == pytest.approx([0, 0, 500, 0], abs=1e-5)
    priced = pdx.solve(case.replace(reservoir=[store | {"spill_cost": 2}]))
    assert priced.ok and priced.cost == pytest.approx(result.cost + 1000)


def test_a_least_final_volume_may_be_exceeded():
    case = pdx.Case(demand_mw=150, thermal=[GAS], hydro=[plant(reservoir="R")], reservoir=[lake("R", 500, max_spill=0)])
    for floor, left in ((100, 300), (400, 400)):
        result = pdx.solve(case.replace(reservoir=[case.reservoir[0].replace(min_final_volume=floor)]))
        assert cell(result, "reservoirs", "volume") == pytest.approx(left)


def test_water_covers_what_the_thermal_unit_cannot_ramp_to():
    case = pdx.Case(demand_mw=[100, 220], thermal=[GAS | {"ramp_up_mw_per_hour": 30}], hydro=[plant(water_volume=190)])
    assert column(pdx.solve(case), "units", "H", "p_mw") == pytest.approx([0, 95], abs=1e-5)
    short = pdx.solve(case.replace(hydro=[plant(water_volume=100)]))
    assert short.status == "infeasible"
    assert "H has too little water: its water_volume is 100, and it can use between 180 and 220" in short.message


def test_the_balance_is_chosen_by_the_case_alone():
    case = pdx.load("hydrothermal-ac")
    store = case.reservoir[0]
    case = case.replace(demand_mw=[900, 1250], hydro=[case.hydro[0].replace(water_volume=1500), case.hydro[1]])
    ac, dc, plate = (pdx.solve(case.replace(balance=kind, reservoir=[store])) for kind in ("ac", "dc", "copper-plate"))
    assert ac.ok and dc.ok and len(ac.tables["buses"]) == 2 * 26
    assert ac.cost > dc.cost == pytest.approx(plate.cost)
    assert ac.tables["periods"]["losses_mw"].min() > 1


@pytest.mark.parametrize(
    ("volume", "words"),
    [(1000, "H1 has too little water: its water_volume is 1000"), (20000, "H1 has too much water")],
)
def test_too_little_or_too_much_water_exits_1_with_the_usable_range(tmp_path, volume, words):
    assert run("examples", "hydrothermal-1", "--copy", tmp_path).exit_code == 0
    file = tmp_path / "hydrothermal-1.toml"
    file.write_text(file.read_text().replace("2559.6", str(volume)))
    outcome = run("solve", file)
    said = " ".join((outcome.stdout + outcome.stderr).split())
    assert outcome.exit_code == 1 and words in said and "between 1476.0818 and" in said


@pytest.mark.parametrize("losses", [None, {"b": np.diag([1e-4] * 3).tolist()}])
def test_the_range_of_water_is_found_by_the_model_where_no_quick_proof_applies(losses):
    curve = {"output": {"flow": 0.5}, "water_volume": 300}
    units = [{"name": name, **curve} for name in ("A", "B")]
    result = pdx.solve(pdx.Case(demand_mw=[100, 100], thermal=[GAS | {"max_mw": None}], hydro=units, losses=losses))
    assert result.status == "infeasible"
    assert "A has too much water: its water_volume is 300, and it can use between 0 and 10" in result.message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"final_volume": 500, "inflow": 10}, "R has too little water: at the end it can hold at most 120"),
        (
            {"max_volume": 150, "inflow": 400, "max_spill": 0},
            "R has too much water: after period 1 it holds at least 300",
        ),
    ],
)
def test_a_reservoir_that_cannot_keep_its_limits_is_named(keys, words):
    case = pdx.Case(demand_mw=[150, 150], thermal=[GAS], hydro=[plant(reservoir="R")], reservoir=[lake(**keys)])
    result = pdx.solve(case)
    assert result.status == "infeasible" and words in result.message


def test_a_target_that_the_cascade_cannot_reach_is_named():
    lakes = [lake("Up", downstream="Down"), lake("Down", final_volume=500)]
    result = pdx.solve(pdx.Case(demand_mw=[150, 150], thermal=[GAS], reservoir=lakes), study="hydrothermal")
    assert result.status == "infeasible" and "final volume of water in Down" in result.message
    assert "200" in result.message


def test_a_hydro_system_can_use_the_least_water():
    case = pdx.Case(objective="water", demand_mw=[90, 30], hydro=[plant("A", 2, 0.01), plant("B", 2, 0.02)])
    result = pdx.solve(case)
    assert result.optimality == "global" and column(result, "units", "A", "p_mw") == pytest.approx([60, 20])
    assert "use 300 of water" in result.message


def test_a_hydro_system_can_produce_the_most_energy_above_a_floor():
    case = pdx.Case(objective="energy", period_hours=[1, 1], hydro=[plant("A", 2, 0.01, water_volume=250)])
    assert "produce 100 MWh" in pdx.solve(case).message
    floored = pdx.solve(case.replace(demand_mw=[70, 0]))
    assert floored.ok and column(floored, "units", "A", "p_mw") == pytest.approx([70, 100 * (1.61**0.5 - 1)])


def test_a_hydro_objective_refuses_thermal_units():
    with pytest.raises(CaseError, match="hydro plants alone"):
        pdx.solve(pdx.Case(objective="water", demand_mw=50, thermal=[GAS], hydro=[plant()]))


def test_pumping_stops_where_the_prices_differ_by_the_round_trip_loss():
    result = pdx.solve(pdx.Case(demand_mw=[100, 200], thermal=[GAS], pumped_storage=[pumped()]))
    night, day = result.tables["periods"]["price"]
    assert result.optimality == "global" and night == pytest.approx(0.8 * day)
    assert column(result, "storage", "S", "pump_mw") == pytest.approx([4 / 0.164, 0], abs=1e-5)


def paid_to_consume(**keys):
    """Each MWh of wind earns a subsidy, so that burning energy pays."""
    wind = {"name": "Wind", "max_mw": [400, 400, 90, 400], "price": -20}
    storage = pumped(max_mwh=50, initial_mwh=20)
    return pdx.Case(
        **{"demand_mw": [100, 120, 200, 90], "thermal": [GAS], "renewable": [wind], "pumped_storage": [storage]} | keys
    )


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"thermal": [GAS | {"cost": {"linear": 10}}]},
        {"hydro": [plant("H", 2, 0.01, water_volume=100, water_use="at-most")]},
        {"losses": {"b": [[1e-4]]}},
    ],
)
def test_a_surplus_is_never_burnt_and_the_modes_are_the_best(keys):
    case = paid_to_consume(**keys)
    result, model, costs = pdx.solve(case), pdx.build(case), []
    for modes in itertools.product((0, 1), repeat=4):
        for period, mode in enumerate(modes, 1):
            model.pumping["S", period].fix(mode)
        costs.append(pdx.solve(model).cost or np.inf)
    assert result.ok and result.cost == pytest.approx(min(costs))
    assert result.optimality == "global" or keys.keys() & {"hydro", "losses"}
    assert result.lower_bound is None or result.lower_bound <= result.cost + 1e-6


def test_a_surplus_that_only_burning_could_absorb_is_infeasible():
    case = pdx.Case(demand_mw=[98, 98], thermal=[GAS | {"min_mw": 100}], pumped_storage=[pumped()])
    result = pdx.solve(case)
    assert (
        result.status == "infeasible" and "Proved" in result.message and "pump and generate at once" in result.message
    )


def test_a_users_constraint_on_the_modes_is_kept_whole():
    model = pdx.build(pdx.Case(demand_mw=[50, 50, 50, 400], thermal=[GAS], pumped_storage=[pumped()]))
    model.one_hour = pyo.Constraint(expr=sum(model.pumping.values()) <= 1)
    result = pdx.solve(model)
    assert result.ok and sorted(column(result, "storage", "S", "pump_mw")) == pytest.approx([0, 0, 0, 50], abs=1e-5)
    assert all(mode.is_binary() and not mode.fixed for mode in model.pumping.values())


def test_a_users_limit_on_the_volume_is_kept_and_priced():
    model = pdx.build("cascade-4")
    model.flood = pyo.Constraint(expr=model.volume["R4", 12] <= 100)
    result = pdx.solve(model)
    assert cell(result, "reservoirs", "volume", name="R4", period=12) == pytest.approx(100)
    assert cell(result, "constraints", "shadow_price") < 0
