"""A solved network as the text of a MATPOWER case."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any

from powerdispatch.core.case import Case
from powerdispatch.core.part import Array
from powerdispatch.core.result import Result
from powerdispatch.io.matpower.columns import COLUMNS
from powerdispatch.io.matpower.solved import solved_tables

_NAME_LISTS = {"bus_name": "bus", "gen_name": "gen", "gentype": "gen", "genfuel": "gen"}
# What shapes an optimum and has no place in MATPOWER's tables.
_NOT_WRITTEN = (
    *("objective", "emissions_cap", "reserve_*", "opf.*", "hydro", "pumped_storage", "*.max_mva"),
    *("thermal.valve_point", "thermal.fuels", "thermal.prohibited_mw", "thermal.ramp_*"),
)


def network_text(case: Case, result: Result, function_name: str) -> str:
    """For a case of one period. A power flow in MATPOWER starts from the solution, and stays there."""
    tables, unit_names = solved_tables(case, result)
    lines = [f"function mpc = {function_name}", _comment(f"{case.name}, solved by powerdispatch ({result.study}).")]
    if left_out := [key for key in case.keys_used if any(fnmatchcase(key, pattern) for pattern in _NOT_WRITTEN)]:
        lines.append(_comment(f"This format cannot hold all of {', '.join(left_out)}: its optimum may differ."))
    if len(case.grid.dc_lines):
        lines.append(_comment("MATPOWER uses DC lines only after toggle_dcline(mpc, 'on')."))
    lines += ["mpc.version = '2';", f"mpc.baseMVA = {_number(case.grid.base_mva)};"]
    for name, table in tables.items():
        if len(table) or name != "dcline":
            lines += _table_lines(name, table, unit_names if name == "gen" else {})
    for name, table_name in _NAME_LISTS.items():
        lines += _name_lines(name, (case.grid.source or {}).get(name), len(tables[table_name]))
    return "\n".join(lines) + "\n"


def _table_lines(name: str, table: Array, labels: Mapping[int, str]) -> Iterator[str]:
    if not len(table):
        yield f"mpc.{name} = zeros(0, {table.shape[1]});"
        return
    yield "\n%\t" + "\t".join(COLUMNS[name][: table.shape[1]])
    yield f"mpc.{name} = ["
    for row, values in enumerate(table.tolist()):
        yield "\t" + "\t".join(map(_number, values)) + ";" + (f"\t{_comment(labels[row])}" if row in labels else "")
    yield "];"


def _name_lines(name: str, rows: Any, count: int) -> Iterator[str]:
    """A list of names that the source file had, if it still has one for each row."""
    if isinstance(rows, list) and len(rows) == count and all(row and isinstance(row[0], str) for row in rows):
        yield f"\nmpc.{name} = {{"
        yield from ("\t'" + _one_line(row[0]).replace("'", "''") + "';" for row in rows)
        yield "};"


def _number(value: float) -> str:
    """The shortest spelling that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")


def _comment(text: str) -> str:
    return f"% {_one_line(text)}"


def _one_line(text: str) -> str:
    # MATLAB runs this file, so no name may end its line and start a statement.
    return "".join(letter if letter.isprintable() else " " for letter in text)
