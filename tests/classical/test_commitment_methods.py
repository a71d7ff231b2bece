import pytest
from hypothesis import given
from hypothesis import strategies as st

import powerdispatch as pdx
from powerdispatch.core.errors import NotApplicableError
from tests.commitments import case_of, column, random_case, thermal


@given(st.integers(0, 2**32 - 1))
def test_the_model_and_dynamic_programming_agree_on_small_fleets(seed):
    check = pdx.verify(random_case(seed))
    assert check.comparisons[0].verdict == "agrees", check.comparisons
    assert check.comparisons[1].verdict != "disagrees", check.comparisons
    model, programme = check.results[:2]
    assert model.status == "infeasible" or model.cost == pytest.approx(programme.cost, rel=2e-7)


def test_dynamic_programming_looks_beyond_the_cheapest_way_into_a_set_of_units():
    # Starting the peaker late is the cheaper way to period 2, but then it could not stop for period 3.
    peaker = thermal("peaker", 30, min_up_hours=2, hours_off=9)
    result = pdx.solve(case_of([90, 150, 30], thermal("base", 10), peaker), method="dynamic-programming")
    assert column(result, "peaker", "on") == [True, True, False]
    assert result.tables["iterations"]["least_cost"].iloc[-1] == result.cost


def test_dynamic_programming_refuses_with_the_count_of_states():
    with pytest.raises(NotApplicableError, match=r"would visit [\d,]+ states, [\d,]+ of them in one period"):
        pdx.solve("kazarlis-10", method="dynamic-programming")
    with pytest.raises(NotApplicableError, match="max_states is 10"):
        pdx.solve("four-units-commitment", method="dynamic-programming", options={"max_states": 10})
    for units, words in ((18, "262,144 sets of units"), (1100, r"about 1\.4e331 states")):
        with pytest.raises(NotApplicableError, match=words):
            pdx.solve(case_of(100, *(thermal(f"G{k}", 10) for k in range(units))), method="dynamic-programming")


@pytest.mark.parametrize("method", ["dynamic-programming", "priority-list"])
@pytest.mark.parametrize("keys", [{"ramp_up_mw_per_hour": 5}, {"startup_ramp_mw": 30}, {"cost": {"cubic": 1e-3}}])
def test_neither_method_solves_an_easier_problem(method, keys):
    with pytest.raises(NotApplicableError):
        pdx.solve(case_of([50, 60], thermal("G", 10) | keys), method=method)


def test_the_priority_list_ranks_by_average_cost_at_full_load():
    units = thermal("low slope", 10, constant=900), thermal("low average", 15), thermal("last", 40)
    result = pdx.solve(case_of([60, 150, 250], *units), method="priority-list")
    assert result.tables["iterations"]["committed"].tolist() == [
        "low average",
        "low average, low slope",
        "low average, low slope, last",
    ]


def test_the_priority_list_keeps_on_a_unit_that_could_not_be_back_in_time():
    case = case_of([150, 60, 150, 60, 60], thermal("base", 10), thermal("peaker", 30, min_down_hours=2))
    assert column(pdx.solve(case, method="priority-list"), "peaker", "on") == [True, True, True, False, False]


def test_the_priority_list_is_feasible_and_near_on_kazarlis():
    result = pdx.solve("kazarlis-10", method="priority-list")
    assert result.ok and result.optimality == "approximate"
    assert 563937.69 < result.cost < 1.01 * 563937.69


@pytest.mark.parametrize("method", ["dynamic-programming", "priority-list"])
def test_a_time_limit_stops_a_method(method):
    result = pdx.solve("four-units-commitment", method=method, time_limit=1e-9)
    assert result.status == "failed" and "time limit" in result.message
