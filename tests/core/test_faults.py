"""Each kind of fault in a case names its place and cause, and all are told at once."""

import math
import pickle

import numpy as np
import pytest

import powerdispatch as pdx
from powerdispatch.core.validation import limits

G1 = {"name": "G1", "max_mw": 100, "cost": {"linear": 20}}
BUSES = [{"number": 1}, {"number": 2, "load_mw": 50}]
LINE = {"from_bus": 1, "to_bus": 2, "x_pu": 0.1}


def faults(**keys):
    with pytest.raises(pdx.CaseError) as caught:
        pdx.Case(**keys)
    return list(caught.value.faults)


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"thermal": [G1 | {"cost": {"liner": 1}}]}, 'thermal "G1": cost: unknown key liner; did you mean linear?'),
        ({"thermal": [{"max_mw": 1}]}, "thermal 1: name is missing"),
        ({"thermal": [G1 | {"max_mw": math.nan}]}, 'thermal "G1": max_mw: should be a finite number, found nan'),
        ({"thermal": [G1 | {"min_mw": math.inf}]}, 'thermal "G1": min_mw: should be a finite number'),
        ({"thermal": [G1 | {"max_mw": "100"}]}, "should be a number, without quotation marks, found '100'"),
        ({"thermal": [G1 | {"max_mw": True}]}, "should be a valid number, found True"),
        ({"thermal": [G1 | {"cost": 20}]}, "cost: should be a table of keys (constant, linear"),
        ({"thermal": [G1 | {"min_mw": 150}]}, 'thermal "G1": min_mw (150) is above max_mw (100)'),
        ({"renewable": [{"name": "W", "min_mw": 2, "max_mw": [3, 1]}]}, "above max_mw (1) in period 2"),
        ({"thermal": [G1], "renewable": [{"name": "G1", "max_mw": 1}]}, '2 units are named "G1"'),
        ({"demand_mw": [1, 2], "period_hours": [1, 1, 1]}, "period_hours has 3 values, and demand_mw has 2"),
        ({"demand_mw": [1, 2], "period_labels": ["a"]}, "period_labels has 1 values, and demand_mw has 2"),
        ({"demand_mw": []}, "demand_mw: the list is empty"),
        ({"demand_mw": [1, math.inf]}, "demand_mw: value 2 is inf, not a finite number"),
        ({"period_hours": 0}, "every period must last more than 0 hours"),
        ({"thermal": [G1], "losses": {"b": [[0, 0], [0, 0]]}}, "are for 2 units, and the case has 1"),
        ({"thermal": [G1 | {"area": "B"}], "area": [{"name": "A"}]}, "unknown area B; the areas are A"),
        ({"reservoir": [{"name": "R", "initial_volume": 1, "final_volume": "x"}]}, 'reservoir "R": final_volume: '),
        ({"balance": "ac"}, 'balance = "ac" needs network'),
        ({"network": "grid.m"}, "only a case file can name a network file"),
        ({"network": {"bus": BUSES, "branch": [LINE | {"to_bus": 9}]}}, "network: branch 1: unknown bus 9"),
        ({"network": {"bus": BUSES, "branch": [LINE | {"to_bus": 1}]}}, "both ends are at bus 1"),
        ({"network": {"bus": BUSES, "branch": [LINE | {"x_pu": 0}]}}, "r_pu and x_pu are both 0"),
        ({"network": {"bus": BUSES, "branch": [LINE | {"rpu": 0}]}}, "unknown key rpu; did you mean r_pu?"),
        ({"network": {"bus": BUSES + BUSES[:1]}}, "2 buses have the number 1"),
        ({"network": {"bus": [{"number": 1, "load_mw": [1, 2], "load_mvar": [1]}]}}, "load_mvar of bus 1 has 1 values"),
        ({"network": {"bus": BUSES}, "thermal": [G1 | {"bus": 9}]}, "the network has no bus 9 in service"),
    ],
)
def test_one_fault_is_told_once(keys, fault):
    (found,) = faults(**keys)
    assert fault in found


def test_a_cycle_in_a_cascade():
    lakes = [{"name": name, "initial_volume": 1, "downstream": below} for name, below in ("AB", "BA")]
    plants = [{"name": f"H{name}", "reservoir": name, "discharge": {"linear": 1}} for name in "AB"]
    assert any(
        "A" in fault and "B" in fault and "downstream" in fault for fault in faults(reservoir=lakes, hydro=plants)
    )


def test_a_bad_key_hides_no_fault_between_other_keys():
    found = faults(thermal=[G1 | {"min_mw": 150, "colour": 1}, G1], demand_mw=[1, 2], period_hours=[1])
    assert [fault.split(";")[0] for fault in found] == [
        'thermal "G1": unknown key colour',
        'thermal "G1": min_mw (150) is above max_mw (100)',
        "period_hours has 1 values, and demand_mw has 2",
        '2 units are named "G1"',
    ]


@pytest.mark.parametrize(
    "keys",
    [
        {"thermal": [{"name": "G", "heat_rate": {"linear": 9}, "fuel_prise": 2}]},
        {"thermal": [{"name": "G", "min_mw": math.nan, "max_mw": -5}]},
        {"thermals": [G1], "losses": {"b": [[0]]}},
        {"thermal": [G1 | {"bus": "one"}], "network": {"bus": BUSES}},
    ],
)
def test_a_bad_key_brings_no_false_faults(keys):
    assert len(faults(**keys)) == 1


def test_a_flood_of_faults_is_cut_short():
    found = faults(thermal=[{"name": f"G{number}", "maxmw": 1} for number in range(1000)])
    assert (len(found), found[-1]) == (limits.MAX_FAULTS_SHOWN + 1, "... and more faults")


def test_limits_of_size():
    assert "limit of 200000 periods" in faults(demand_mw=range(10**12))[0]
    units = [{"name": f"G{number}"} for number in range(600)]
    assert "600 units times 100000 periods is above" in faults(demand_mw=np.ones(100_000), thermal=units)[0]


def test_cases_are_equal_by_their_keys_whatever_they_have_computed():
    case, other = (pdx.Case(demand_mw=np.array([1, 2]), thermal=[G1]) for _ in range(2))
    assert case.demand.tolist() == other.demand.tolist()
    assert case == other == pickle.loads(pickle.dumps(case))
    assert case != case.replace(demand_mw=3)
