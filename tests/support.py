"""What many tests share."""

import json
from pathlib import Path

from typer.testing import CliRunner

from powerdispatch.cli import app

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"


def run(*arguments):
    """The command line, in this process: `.exit_code`, `.stdout` and `.stderr`."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def run_json(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


def cell(result, table, column, **row):
    """The value in the first row that matches, such as cell(result, "units", "p_mw", name="G1")."""
    rows = result.tables[table]
    for key, wanted in row.items():
        rows = rows[rows[key] == wanted]
    return rows[column].iloc[0]


def corrupted(result, table, column, change, row=0):
    """A copy of the result with `change` added to one cell."""
    rows = result.tables[table].copy()
    rows.loc[row, column] += change
    return result.replace(tables={**result.tables, table: rows})
