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


def with_a_spur():
    """The 26 buses with bus 3 joined by its transformer alone, and that transformer's row."""
    case = network_case("saadat-26")
    branches = case.grid.branches
    return with_rows(case, "branches", branches.from_bus == 3, from_bus=2), int(np.argmax(branches.to_bus == 3))


def column(result, table, name):
    return result.tables[table][name].to_numpy()
