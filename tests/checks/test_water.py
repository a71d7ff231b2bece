from functools import cache

import pytest

import powerdispatch as pdx
from powerdispatch.studies.hydrothermal import audit
from tests.support import corrupted


@cache
def solved(name):
    return pdx.load(name), pdx.solve(name)


def found(case, result):
    return {violation.constraint for violation in audit(case, result).violations}


@pytest.mark.parametrize(
    ("name", "table", "column", "constraint"),
    [
        ("hydrothermal-1", "discharges", "flow", "flow for the output"),
        ("hydrothermal-1", "discharges", "flow", "water used"),
        ("hydrothermal-1", "water", "used", "reported water used"),
        ("cascade-4", "discharges", "flow", "output for the flow"),
        ("cascade-4", "reservoirs", "volume", "balance of the volume"),
        ("cascade-4", "reservoirs", "spill", "spill"),
        ("variable-head", "reservoirs", "spill", "balance of the volume over the horizon"),
        ("hydrothermal-1", "discharges", "p_mw", "reported p_mw"),
        ("cascade-4", "reservoirs", "turbined", "reported turbined"),
        ("cascade-4", "reservoirs", "from_upstream", "reported from_upstream"),
        ("variable-head", "reservoirs", "seepage", "reported seepage"),
        ("pumped-storage", "storage", "pump_mw", "reported pump_mw"),
        ("pumped-storage", "storage", "generate_mw", "reported generate_mw"),
        ("pumped-storage", "storage", "stored_mwh", "balance of the store"),
    ],
)
def test_a_wrong_figure_is_caught(name, table, column, constraint):
    case, result = solved(name)
    assert not found(case, result)
    assert constraint in found(case, corrupted(result, table, column, 0.5))


@pytest.mark.parametrize(
    ("name", "section", "change", "constraint"),
    [
        ("cascade-4", "reservoir", {"delay_hours": 2.5}, "balance of the volume"),
        ("cascade-4", "reservoir", {"final_volume": 121}, "final volume"),
        ("cascade-4", "reservoir", {"min_volume": 110}, "volume"),
        ("cascade-4", "hydro", {"max_flow": 6}, "flow"),
        ("variable-head", "reservoir", {"seepage": None}, "balance of the volume"),
        ("variable-head", "reservoir", {"level_at": "end"}, "flow for the output"),
        ("pumped-storage", "pumped_storage", {"efficiency": 0.8}, "balance of the store"),
        ("pumped-storage", "pumped_storage", {"max_mwh": 300}, "store"),
        ("pumped-storage", "pumped_storage", {"final_mwh": 201}, "final store"),
    ],
)
def test_a_schedule_for_other_data_is_caught(name, section, change, constraint):
    case, result = solved(name)
    first, *others = getattr(case, section)
    assert constraint in found(case.replace(**{section: [first.replace(**change), *others]}), result)


def test_a_missing_table_fails_the_audit():
    case, result = solved("cascade-4")
    tables = {name: table for name, table in result.tables.items() if name != "reservoirs"}
    assert not audit(case, result.replace(tables=tables)).passed
