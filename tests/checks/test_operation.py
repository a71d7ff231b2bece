import numpy as np
import pytest

import powerdispatch as pdx
from powerdispatch.checks.operation import audit_operation
from tests.fleets import unit
from tests.support import corrupted


@pytest.fixture(scope="module")
def solved():
    case = pdx.load("three-units")
    return case, pdx.solve(case)


def broken(case, result):
    audit = audit_operation(case, result)
    assert not audit.passed
    return {violation.constraint for violation in audit.violations}


@pytest.mark.parametrize(
    ("table", "column", "change", "constraint"),
    [
        ("units", "p_mw", 0.01, "power delivered"),
        ("units", "p_mw", 200, "output"),
        ("units", "p_mw", np.nan, "output"),
        ("units", "cost_per_hour", 1, "reported cost per hour"),
        ("periods", "losses_mw", 0.01, "reported losses_mw"),
    ],
)
def test_a_corrupted_cell_is_caught(solved, table, column, change, constraint):
    case, result = solved
    assert constraint in broken(case, corrupted(result, table, column, change))


def test_a_wrong_cost_is_caught(solved):
    case, result = solved
    assert broken(case, result.replace(cost=result.cost - 0.1)) == {"reported cost"}


def test_a_missing_row_is_caught_and_the_order_of_rows_is_not(solved):
    case, result = solved
    units = result.tables["units"]
    assert "output" in broken(case, result.replace(tables={"units": units[1:]}))
    assert audit_operation(case, result.replace(tables={"units": units[::-1]})).passed


@pytest.mark.parametrize(
    ("keys", "case_keys", "constraint"),
    [
        ({"ramp_up_mw_per_hour": 5}, {}, "ramp"),
        ({"emissions": {"linear": 1}}, {"emissions_cap": 40}, "total of emissions"),
    ],
)
def test_limits_that_the_schedule_was_not_solved_for_are_caught(keys, case_keys, constraint):
    free = pdx.Case(demand_mw=[20, 30], thermal=[unit("A", 10)])
    assert broken(free.replace(thermal=[unit("A", 10, **keys)], **case_keys), pdx.solve(free)) == {constraint}


def test_a_model_whose_limits_were_loosened_is_not_called_solved():
    model = pdx.build("two-units")
    model.p_mw["G1", 1].setlb(0)
    result = pdx.solve(model)
    assert (result.status, result.optimality, result.ok) == ("failed", None, False)
    assert "output of G1" in result.message
