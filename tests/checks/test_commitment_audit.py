import pandas as pd
import pytest

import powerdispatch as pdx
from powerdispatch.checks.commitment import audit_commitment, commitment_cost, commitment_in
from tests.commitments import case_of, thermal
from tests.support import corrupted

FILLER = thermal("filler", 50, low=0, high=200, constant=0)


def tables_of(outputs, demand=100):
    rows = [(t, name, mw) for t, p in enumerate(outputs, 1) for name, mw in (("G", p), ("filler", demand - p))]
    return {"units": pd.DataFrame(rows, columns=["period", "name", "p_mw"])}


def violations(outputs, unit, **keys):
    case, tables = case_of([100] * len(outputs), thermal("G", 10, **unit), FILLER, **keys), tables_of(outputs)
    audit = audit_commitment(case, pdx.Result(cost=commitment_cost(case, tables), tables=tables))
    return [(v.constraint, v.period, v.value, v.limit) for v in audit.violations]


@pytest.mark.parametrize(
    ("outputs", "unit", "found"),
    [
        ([0, 50, 50, 0], {"min_up_hours": 2}, None),
        ([0, 50, 50, 0], {"min_up_hours": 3}, ("time on before the stop", 4, 2, 3)),
        ([0, 0, 0, 50], {"min_up_hours": 3}, None),
        ([50, 0], {"min_up_hours": 3, "hours_on": 1}, ("time on before the stop", 2, 2, 3)),
        ([50, 0, 50], {"min_down_hours": 2}, ("time off before the start", 3, 1, 2)),
        ([50], {"min_down_hours": 2, "hours_off": 1.5}, ("time off before the start", 1, 1.5, 2)),
        ([50, 0], {"must_run": True}, ("must-run status", 2, 0, 1)),
        ([10], {}, ("output", 1, 10, 20)),
        ([30, 70], {"ramp_up_mw_per_hour": 30}, ("ramp", 2, 40, 30)),
        ([30], {"ramp_down_mw_per_hour": 30, "previous_mw": 70}, ("ramp", 1, -40, -30)),
        ([0, 50], {"ramp_up_mw_per_hour": 30}, None),
        ([0, 50], {"startup_ramp_mw": 40}, ("output at the start", 2, 50, 40)),
        ([50, 0], {"shutdown_ramp_mw": 40}, ("output before the stop", 2, 50, 40)),
        ([0], {"shutdown_ramp_mw": 40, "previous_mw": 45}, ("output before the stop", 1, 45, 40)),
    ],
)
def test_each_rule_is_checked_from_the_outputs_alone(outputs, unit, found):
    assert violations(outputs, unit) == ([found] if found else [])


def test_reserve_counts_only_what_running_units_can_reach():
    assert violations([50, 50], {}, reserve_mw=200) == []
    assert violations([50, 0], {}, reserve_mw=200) == [("spinning reserve", 2, 100, 200)]
    assert violations([50, 50], {"ramp_up_mw_per_hour": 10}, reserve_mw=200) == [("spinning reserve", 2, 160, 200)]


def test_the_cost_holds_starts_by_time_off_and_stops():
    steps = [{"cost": 7}, {"after_hours_off": 2, "cost": 70}]
    case = case_of([100] * 6, thermal("G", 10, startup=steps, shutdown_cost=1), FILLER)
    assert commitment_cost(case, tables_of([100, 0, 100, 0, 0, 100])) == 3 * 1100 + 3 * 5000 + 7 + 70 + 2


def test_a_unit_with_no_minimum_is_taken_to_idle_only_where_it_must():
    case = case_of([100] * 7, thermal("G", 10, low=0, min_up_hours=2, min_down_hours=2, hours_off=5), FILLER)
    assert commitment_in(case, tables_of([50, 0, 0, 50, 0, 0, 0]))[:, 0].tolist() == [True] * 4 + [False] * 3


def test_a_doctored_result_fails():
    case = pdx.load("four-units-commitment")
    result = pdx.solve(case, method="dynamic-programming")
    units = result.tables["units"]
    assert audit_commitment(case, result.replace(tables={"units": units.drop(columns="on")})).passed
    for wrong in (
        result.replace(cost=result.cost - 40),
        corrupted(result, "units", "p_mw", 1.0),
        result.replace(tables={"units": units.assign(on=units["on"] & (units.index > 0))}),
        result.replace(tables={"units": units.assign(on=0.9 * units["on"])}),
        result.replace(tables={"units": units.iloc[:-1]}),
    ):
        assert not audit_commitment(case, wrong).passed


@pytest.mark.parametrize(
    ("table", "column"), [("units", "cost_per_hour"), ("units", "reserve_mw"), ("switches", "cost")]
)
def test_a_misreported_figure_fails(table, column):
    case = case_of([50, 150], thermal("A", 10), thermal("B", 20, hours_off=1, startup=[{"cost": 9}]), reserve_mw=5)
    result = pdx.solve(case, method="dynamic-programming")
    rows = result.tables[table]
    wrong = result.replace(tables={**result.tables, table: rows.assign(**{column: rows[column] + 1})})
    assert result.ok
    assert {v.constraint.split()[0] for v in audit_commitment(case, wrong).violations} == {"reported"}
