"""An edit is followed or refused. One that departs from the case fails the audit, and is never passed over."""

import pyomo.environ as pyo
import pytest

import powerdispatch as pdx
from tests.commitments import case_of, column, thermal


def model_of(**keys):
    units = (thermal(name, linear, quadratic=0.01) for name, linear in (("A", 10), ("B", 20), ("C", 30)))
    return pdx.build(case_of([150, 70], *units, **keys))


def test_a_rewritten_cost_curve_decides_the_commitment():
    model = model_of()
    model.cost_per_hour["C", 2].set_value(0.1 * model.cost_per_hour["C", 2].expr)
    result = pdx.solve(model)
    assert column(result, "C") == pytest.approx([0, 70], abs=1e-5)
    assert not result.ok


def test_a_rewritten_reserve_decides_the_commitment():
    model = model_of(reserve_mw=100)
    model.reserve[1].set_value(model.reserve[1].body >= 10)
    assert column(pdx.solve(model), "C", "on") == [False, False]


def test_a_rewritten_balance_decides_the_commitment():
    model = model_of()
    model.power_balance[1].set_value(sum(model.p_mw[name, 1] for name in "ABC") == 90)
    assert column(pdx.solve(model), "B", "on") == [False, False]


def test_a_copy_of_a_model_is_as_built():
    assert pdx.solve(model_of().clone()).cost == pytest.approx(2325 + 849)


def test_a_relaxed_status_is_refused():
    model = model_of()
    model.on.domain = pyo.UnitInterval
    with pytest.raises(pdx.CaseError, match="on must stay binary"):
        pdx.solve(model)


def test_a_deleted_component_is_refused():
    model = model_of(reserve_mw=10)
    model.del_component("reserve")
    with pytest.raises(pdx.CaseError, match="reserve has been deleted"):
        pdx.solve(model)
