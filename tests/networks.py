"""Small networks for the tests, and ways to vary them."""

from functools import cache

import numpy as np

import powerdispatch as pdx
from tests.support import CASES


@cache
def network_case(name):
    path = CASES / "matpower" / f"{name}.m"
    return pdx.load(path if path.exists() else name)


def with_rows(case, table, rows, **columns):
    """A copy with these columns of `buses`, `branches` or `dc_lines` changed in these rows, counted from 0."""
    old = getattr(case.grid, table)
    changed = {name: np.array(getattr(old, name)) for name in columns}
    for name, values in columns.items():
        changed[name][rows] = values
    return case.replace(network=case.grid.replace(**{table: old.replace(**changed)}))


def with_unit(case, name, **keys):
    return case.replace(thermal=[unit.replace(**keys) if unit.name == name else unit for unit in case.thermal])


def column(result, table, name):
    return result.tables[table][name].to_numpy()
