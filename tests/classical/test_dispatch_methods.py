"""Figures are from the dispatch course, recomputed without its misprints."""

import pytest
from hypothesis import given, settings

import powerdispatch as pdx
from tests.fleets import fleets, unit
from tests.support import cell

ITERATIVE = ["lambda-iteration", "gradient", "second-order-gradient"]


@pytest.mark.parametrize("method", ["model", "equal-lambda", *ITERATIVE])
@pytest.mark.parametrize(
    ("name", "outputs", "cost", "price"),
    [
        ("two-units", [20, 60], 1876, 23.2),
        ("three-units-lossless", [393.169837, 334.603755, 122.226408], 8194.356121, 9.148263),
    ],
)
def test_the_courses_lossless_examples(name, outputs, cost, price, method):
    result = pdx.solve(name, method=method)
    assert result.tables["units"]["p_mw"].tolist() == pytest.approx(outputs, abs=1e-4)
    assert result.cost == pytest.approx(cost, abs=1e-4)
    assert cell(result, "periods", "price") == pytest.approx(price, abs=1e-6)
    assert (result.status, result.optimality) == ("solved", "global")


@pytest.mark.parametrize("method", ["model", *ITERATIVE])
def test_the_courses_example_with_losses(method):
    result = pdx.solve("three-units", method=method)
    units = result.tables["units"]
    assert units["p_mw"].tolist() == pytest.approx([435.198421, 299.969967, 130.660583], abs=1e-4)
    assert units["penalty_factor"].tolist() == pytest.approx([1.026812, 1.057076, 1.032374], abs=1e-6)
    assert (units["incremental_cost"] * units["penalty_factor"]).tolist() == pytest.approx([9.528364] * 3, abs=1e-6)
    assert cell(result, "periods", "losses_mw") == pytest.approx(15.828971, abs=1e-5)


def test_the_second_order_gradient_takes_the_courses_single_step():
    trace = pdx.solve("three-units-lossless", method="second-order-gradient").tables["iterations"]
    assert trace["cost"][0] == pytest.approx(8200.47)
    assert trace[["p_mw[G1]", "p_mw[G2]"]].diff().iloc[1].tolist() == pytest.approx([-6.830163, 34.603755])
    assert len(trace) == 2


def test_the_gradient_starts_with_the_courses_steepest_exchange_and_never_goes_uphill():
    trace = pdx.solve("three-units-lossless", method="gradient").tables["iterations"]
    assert trace["gradient"][0] == pytest.approx(0.402)
    assert trace["p_mw[G1]"][1] == 400
    assert trace["cost"].diff().max() <= 1e-9


def verdicts(case):
    verification = pdx.verify(case)
    assert verification.agrees, (verification.results[0], verification.comparisons)
    return {comparison.method for comparison in verification.comparisons if comparison.verdict == "agrees"}


@settings(max_examples=40)
@given(fleets())
def test_exact_methods_agree_with_the_model_without_losses(case):
    assert verdicts(case) >= {"equal-lambda", *ITERATIVE}


@settings(max_examples=40)
@given(fleets(lossy=True))
def test_exact_methods_agree_with_the_model_with_losses(case):
    assert verdicts(case) >= set(ITERATIVE)


@given(fleets(straight_share=1))
def test_merit_order_agrees_with_the_model(case):
    assert "merit-order" in verdicts(case)


def test_merit_order_interleaves_the_blocks_of_piecewise_costs():
    stepped = {"name": "A", "max_mw": 100, "cost": {"points": [[0, 0], [50, 500], [100, 2000]]}}
    result = pdx.solve(pdx.Case(demand_mw=120, thermal=[stepped, unit("B", 20, high=40)]), method="merit-order")
    assert result.tables["iterations"][["name", "block_mw"]].values.tolist() == [["A", 50], ["B", 40], ["A", 30]]
    assert result.cost == pytest.approx(500 + 800 + 900)


@pytest.mark.parametrize(
    ("method", "changes", "reason"),
    [
        ("equal-lambda", {"losses": {"b0": [0.01]}}, "losses"),
        ("merit-order", {}, "linear or piecewise-linear"),
        ("gradient", {"thermal": [unit("A", 1, 0.1, ramp_up_mw_per_hour=5)]}, "ramp_up_mw_per_hour"),
        ("lambda-iteration", {"thermal": [unit("A", 1, -0.001)]}, "convex quadratic"),
        (
            "lambda-iteration",
            {"thermal": [unit("A", 1, emissions={"linear": 1})], "emissions_cap": 99},
            "emissions_cap",
        ),
    ],
)
def test_a_method_refuses_what_it_cannot_handle(method, changes, reason):
    case = pdx.Case(demand_mw=50, thermal=[unit("A", 1, 0.1)]).replace(**changes)
    with pytest.raises(pdx.NotApplicableError, match=reason):
        pdx.solve(case, method=method)


@pytest.mark.parametrize("method", ["model", *ITERATIVE])
def test_demand_that_only_losses_put_out_of_reach_is_infeasible(method):
    assert pdx.solve(pdx.load("three-units").replace(demand_mw=1190), method=method).status == "infeasible"
