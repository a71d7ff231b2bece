import numpy as np
import pyomo.environ as pyo
import pytest

import powerdispatch as pdx
from powerdispatch.studies import reservoir
from tests.networks import column
from tests.support import cell, corrupted, run, run_json
from tests.years import BLOCKS, DP, lake, plant, random_year, year


def test_water_levels_the_thermal_output():
    result = pdx.solve(year())
    # 800 units of water give 20 MW on average, which leaves 93.33 MW in the three months above 80 MW.
    thermal = np.array([280 / 3] * 3 + [80])
    assert result.ok and result.optimality == "global"
    assert result.cost == pytest.approx(100 * (10 * thermal + 0.1 * thermal**2).sum())
    assert column(result, "months", "price") == pytest.approx(10 + 0.2 * thermal)
    assert column(result, "reservoirs", "water_value") == pytest.approx(10 * (10 + 0.2 * 280 / 3))
    assert column(result, "months", "cost").sum() == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("target", "reached"),
    [({}, 500), ({"final_volume": 200}, 200), ({"min_final_volume": 600}, 600), ({"min_final_volume": 0}, 0)],
)
def test_the_year_ends_as_it_began_unless_it_has_a_target(target, reached):
    result = pdx.solve(year(reservoir=[lake(**target)]))
    assert cell(result, "reservoirs", "volume", month=4) == pytest.approx(reached, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_water_values_and_prices_are_finite_differences(seed):
    case = random_year(seed, lakes=2).replace(discount_rate=2.0, thermal=year().thermal)
    result, month, step = pdx.solve(case), 2, 1e-3
    discount, bump = case.weights[month] / case.hours[month], step * (np.arange(case.periods) == month)
    upper, lower = case.reservoir

    def slope(changed):
        return (pdx.solve(changed(1)).cost - pdx.solve(changed(-1)).cost) / (2 * step * case.hours[month] * discount)

    saved = -slope(lambda sign: case.replace(reservoir=[upper.replace(inflow=upper.inflow + sign * bump), lower]))
    assert cell(result, "reservoirs", "water_value", month=month + 1) == pytest.approx(saved, rel=1e-3, abs=1e-3)
    if not case.load_block:
        price = slope(lambda sign: case.replace(demand_mw=case.demand + sign * bump))
        assert cell(result, "months", "price", month=month + 1) == pytest.approx(price, rel=1e-3)


def test_load_blocks_share_their_month_s_water_in_any_order():
    empty = {"reservoir": [lake(initial_volume=0, max_volume=50)], "discount_rate": 0.3}
    first, last = (pdx.solve(year(load_block=blocks, **empty)) for blocks in (BLOCKS, BLOCKS[::-1]))
    assert first.ok and first.cost == pytest.approx(last.cost)
    assert cell(first, "discharges", "flow", period=1) > 2  # the peak comes first, and the lake is empty
    assert list(first.tables["periods"]["block"]) == ["peak", "base"] * 4
    assert list(first.tables["reservoirs"]["month"]) == [1, 2, 3, 4]


def test_areas_have_their_own_prices_behind_a_full_link():
    case = year(
        demand_mw=None,
        area=[{"name": "hills", "demand_mw": 5}, {"name": "town", "demand_mw": [100, 140, 120, 80]}],
        tie=[{"from_area": "hills", "to_area": "town", "max_mw": 10}],
        thermal=[{"name": "G", "area": "town", "cost": {"linear": 30}}],
        hydro=[plant(area="hills")],
        load_block=BLOCKS,
    )
    result = pdx.solve(case)
    assert result.ok and result.cost == pytest.approx(30 * 100 * (440 - 40))
    assert cell(result, "area_periods", "price", name="hills") == pytest.approx(0, abs=1e-6)
    assert cell(result, "area_periods", "price", name="town") == pytest.approx(30)


def test_unserved_tiers_are_taken_in_order():
    tiers = [{"name": "first", "price": 100, "max_fraction": 0.1}, {"name": "rest", "price": 900}]
    thermal = [{"name": "G", "max_mw": 50, "cost": {"linear": 10}}]
    result = pdx.solve(year(demand_mw=100, thermal=thermal, unserved=tiers))
    assert result.cost == pytest.approx(100 * (50 * 10 + 10 * 100 + 20 * 900))


@pytest.mark.parametrize(("water", "money"), [(1e6, 1), (1e9, 1e-3), (1e-3, 1e4)])
@pytest.mark.parametrize("is_linear", [True, False])
def test_units_of_water_and_money_do_not_matter(water, money, is_linear):
    def cost(water, money):
        case = random_year(3, lakes=2, water=water, money=money)
        if is_linear:
            hydro = [
                plant(name=u.name, reservoir=u.reservoir, max_flow=7 * water, output={"flow": 10 / water})
                for u in case.hydro
            ]
            case = case.replace(
                hydro=hydro, thermal=case.thermal[1:], reservoir=[r.replace(seepage=None) for r in case.reservoir]
            )
        result = pdx.solve(case)
        assert result.ok and result.solver == ("highs" if is_linear else "ipopt")
        return result.cost / money

    assert cost(water, money) == pytest.approx(cost(1, 1), rel=1e-7)


def test_a_model_can_be_edited():
    model = pdx.build(year(load_block=BLOCKS))
    model.cap = pyo.Constraint(expr=model.p_mw["H", 3] <= 10)
    model.inflow["L", 1] = 6
    result = pdx.solve(model)
    assert result.ok and cell(result, "units", "p_mw", name="H", period=3) == pytest.approx(10)
    assert cell(result, "constraints", "shadow_price") < 0
    assert cell(result, "reservoirs", "inflow", month=1) == pytest.approx(3)


@pytest.mark.parametrize(
    ("table", "name"),
    [*(("reservoirs", name) for name in ("volume", "spill", "turbined")), ("discharges", "flow"), ("units", "p_mw")],
)
def test_the_audit_sees_a_wrong_figure(table, name):
    case = year(load_block=BLOCKS)
    result, prepared = pdx.solve(case, method=DP), reservoir.prepare(case)
    assert reservoir.audit(prepared, result).passed
    assert not reservoir.audit(prepared, corrupted(result, table, name, 0.5, row=1)).passed


def test_a_target_out_of_reach_is_infeasible():
    result = pdx.solve(year(reservoir=[lake(inflow=0.5, final_volume=900)], load_block=BLOCKS))
    assert result.status == "infeasible" and "L has too little water" in result.message


def test_short_term_keys_are_left_aside_with_a_warning():
    slow = year().thermal[0].replace(ramp_up_mw_per_hour=0.0, ramp_down_mw_per_hour=0.0)
    with pytest.warns(pdx.CaseWarning, match="ramp_up"):
        assert pdx.solve(year(thermal=[slow])).cost == pytest.approx(pdx.solve(year()).cost)


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"reservoir": [], "hydro": []}, "no reservoir"),
        ({"load_block": BLOCKS[:1]}, "adds up to 0.25 in month 1"),
        ({"load_block": [BLOCKS[0], BLOCKS[1] | {"name": "peak"}]}, '2 load blocks are named "peak"'),
        (
            {"load_block": BLOCKS, "reservoir": [lake(downstream="M", delay_hours=5), lake(name="M")]},
            "delay_hours does not go",
        ),
    ],
)
def test_bad_input(keys, fault):
    with pytest.raises(pdx.CaseError, match=fault):
        pdx.solve(year(**keys))


def test_the_example_verifies_within_a_thousandth():
    report = run_json("verify", "annual-reservoir")
    model, programmed = report["results"]
    assert report["agrees"] and 0 <= programmed["cost"] / model["cost"] - 1 < 1e-3
    levels = model["tables"]["reservoirs"]
    assert levels[0]["start_volume"] == pytest.approx(levels[-1]["volume"]) == 0.95 * levels[0]["max_volume"]


def test_valve_policies_from_the_command_line():
    assert run("solve", "annual-reservoir", "--method", DP, "--option", "policies=2").exit_code == 0
