import numpy as np
import pytest
from hypothesis import given

import powerdispatch as pdx
from powerdispatch.checks.surplus_water import surplus_water
from tests.rivers import GAS, fixed_head_systems, plant


def wetter(name, factor):
    case = pdx.load(name)
    return case.replace(hydro=[unit.replace(water_volume=factor * unit.water_volume) for unit in case.hydro])


@pytest.mark.parametrize("method", ["model", "lambda-gamma", "approximate-newton"])
def test_every_method_names_the_plant_and_its_range(method):
    result = pdx.solve(wetter("hydrothermal-3", 1.2), method=method)
    assert result.status == "infeasible"
    assert "Proved infeasible: H1 has too much water: its water_volume is 30" in result.message
    assert "no less than 4.8 and no more than 29.6" in result.message


def test_the_range_is_exact_for_straight_curves():
    def case(volume):
        return pdx.Case(
            demand_mw=[70, 80], thermal=[GAS], hydro=[plant("A", water_volume=volume), plant("B", 4, water_volume=400)]
        )

    assert surplus_water(case(100)) is None
    assert surplus_water(case(100.1)).endswith("no less than 0 and no more than 100")


def test_plants_are_named_together_where_no_one_of_them_is_the_cause():
    case = pdx.Case(demand_mw=100, thermal=[GAS], hydro=[plant(name, water_volume=150) for name in "ABC"])
    assert "A has 150, B has 150, C has 150" in surplus_water(case)


@given(fixed_head_systems())
def test_water_that_a_schedule_uses_is_never_too_much(case):
    """The hardest feasible case: all other units at their least, and the plants at their limits or anywhere between."""
    random, (low, high) = np.random.default_rng(case.periods), case.output_range
    p_mw, plants = low.copy(), slice(len(case.thermal), None)
    p_mw[:, plants] += (high - low)[:, plants] * random.choice([0, 0, 0.3, 1], p_mw[:, plants].shape)
    used = [float(case.hours @ unit.flow_at(mw)) for unit, mw in zip(case.hydro, p_mw[:, plants].T, strict=True)]
    hydro = [unit.replace(water_volume=v, water_use="exactly") for unit, v in zip(case.hydro, used, strict=True)]
    demand = p_mw.sum(axis=1) - (case.losses.total(p_mw) if case.losses else 0)
    assert surplus_water(case.replace(hydro=hydro, demand_mw=np.maximum(demand, 0))) is None
