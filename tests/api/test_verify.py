from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import powerdispatch as pdx
from powerdispatch.checks.compare import compare_costs, compare_losses
from powerdispatch.core.schedule import Schedule
from powerdispatch.studies import study_named
from powerdispatch.studies.shared.tables import result_of
from tests.support import corrupted, run

OPTIMUM = [393.169837, 334.603755, 122.226408]


@pytest.mark.parametrize(
    ("outputs", "price", "words"),
    [
        ([400, 300, 150], 9.148263, "more than the model"),
        ([393, 334, 122], 9.148263, "failed its audit"),
        ([393.469837, 334.303755, 122.226408], 9.148263, "gives G1"),
        (OPTIMUM, 9.2, "prices period 1"),
    ],
)
def test_a_wrong_method_is_caught(monkeypatch, outputs, price, words):
    def wrong(case, settings):
        return result_of(case, Schedule(np.array([outputs], dtype=float), np.array([price])), "global")

    methods = study_named("dispatch").methods
    monkeypatch.setitem(methods, "gradient", replace(methods["gradient"], run=wrong))
    verification = pdx.verify("three-units-lossless")
    (caught,) = [comparison for comparison in verification.comparisons if comparison.verdict == "disagrees"]
    assert caught.method == "gradient" and words in caught.detail
    assert not verification.agrees
    assert run("verify", "three-units-lossless").exit_code == 1


def test_an_approximate_method_may_cost_more_than_the_model_but_not_less():
    model = pdx.solve("two-units")
    assert compare_costs(model, model.replace(cost=model.cost + 5), None).verdict == "approximate"
    assert compare_costs(model, model.replace(cost=model.cost - 5), None).verdict == "disagrees"


def test_methods_that_do_not_apply_are_listed_with_the_reason():
    comparisons = {comparison.method: comparison for comparison in pdx.verify("three-units").comparisons}
    assert comparisons["equal-lambda"].verdict == "not applicable"
    assert "losses" in comparisons["equal-lambda"].detail


def test_an_infeasible_case_is_not_verified():
    assert not pdx.verify(pdx.load("two-units").replace(demand_mw=500)).agrees


def test_no_classical_method_applies_to_a_users_constraint():
    def cap(model, case):
        model.cap = pyo.Constraint(expr=model.p_mw["G1", 1] <= 400)

    model = pdx.build("three-units")
    cap(model, None)
    for verification in (pdx.verify("three-units", extend=cap), pdx.verify(model)):
        assert verification.agrees
        assert {comparison.verdict for comparison in verification.comparisons} == {"not applicable"}
        assert verification.results[0].tables["units"]["p_mw"][0] == pytest.approx(400)


def test_least_losses_are_compared_by_losses_and_not_by_cost():
    model = pdx.solve(pdx.load("three-units").replace(objective="losses"))
    assert compare_losses(model, model.replace(cost=model.cost - 100), 1e-6).verdict == "agrees"
    assert compare_losses(model, corrupted(model, "periods", "losses_mw", 0.1), 1e-6).verdict == "disagrees"
