"""What a schedule decides, as opposed to what follows from it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.io.spreadsheets.cells import header_key


@dataclass(frozen=True)
class Decision:
    table: str  # of a result
    key: str  # the column that says whose it is
    synonyms: tuple[str, ...] = ()


_POWER = ("p", "mw", "pg", "pg_mw", "output", "output_mw", "power", "power_mw", "generation", "generation_mw")
DECISIONS = {
    "p_mw": Decision("units", "name", (*_POWER, "dispatch", "dispatch_mw", "puissance", "puissance_mw")),
    "q_mvar": Decision("units", "name", ("mvar", "qg", "qg_mvar")),
    "on": Decision("units", "name", ("status", "committed")),
    "flow": Decision("discharges", "name", ("discharge",)),
    "spill": Decision("reservoirs", "name", ("spillage",)),
    "volume": Decision("reservoirs", "name"),
    "vm_pu": Decision("buses", "bus", ("vm", "vg", "v_pu", "voltage", "voltage_pu")),
    "va_deg": Decision("buses", "bus", ("va", "angle_deg")),
    "tap": Decision("branches", "branch"),
    "shift_deg": Decision("branches", "branch"),
    "forward_mw": Decision("ties", "tie"),
    "reverse_mw": Decision("ties", "tie"),
    "p_from_mw": Decision("dc_lines", "dc_line"),
    "from_mvar": Decision("dc_lines", "dc_line"),
    "to_mvar": Decision("dc_lines", "dc_line"),
}


def plain(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


class Decisions:
    """Each column's values by period and place, with NaN for what the schedule does not say."""

    def __init__(self, case: Case) -> None:
        grid = case.network
        self.peak_mw = float(np.abs(case.demand).max())
        places = {
            "units": case.unit_names,
            "discharges": [unit.name for unit in case.hydro],
            "reservoirs": [lake.name for lake in case.reservoir],
            "buses": grid.buses.number.tolist() if grid else [],
            "branches": grid.branches.number.tolist() if grid else [],
            "dc_lines": grid.dc_lines.number.tolist() if grid else [],
            "ties": range(1, len(case.tie) + 1),
        }
        self._names = {table: list(map(str, names)) for table, names in places.items()}
        self._positions = {table: _positions(names) for table, names in self._names.items()}
        self._values = {column: np.full((case.periods, len(self.names(column))), np.nan) for column in DECISIONS}

    def names(self, column: str) -> list[str]:
        return self._names[DECISIONS[column].table]

    def values(self, column: str) -> Array:
        return self._values[column]

    def position(self, column: str, name: str) -> int | None:
        positions = self._positions[DECISIONS[column].table]
        return positions.get(plain(name), positions.get(header_key(plain(name))))

    def knows(self, name: str) -> bool:
        return any(self.position(column, name) is not None for column in ("p_mw", "volume"))


def _positions(names: list[str]) -> dict[str, int]:
    """By the exact name, and whatever its letter case and spacing where that leaves no doubt."""
    keys = list(map(header_key, names))
    counts = Counter(keys)
    loose = {key: k for k, key in enumerate(keys) if key and counts[key] == 1}
    return loose | {name.strip(): k for k, name in enumerate(names)}
