"""Results in the terminal. Everything goes to Rich as plain text, never as markup."""

from collections.abc import Sequence

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from powerdispatch.core.result import Result, Verification
from powerdispatch.report import wording
from powerdispatch.report.excerpts import Excerpt, first_look, without_idle_columns

_MOST_ROWS = 30
_PIPE_WIDTH = 120
_PROSE = ("detail", "message", "reason", "note")
_KEYS = (
    "period",
    "iteration",
    "variation",
    "year",
    "name",
    "bus",
    "branch",
    "method",
    "area",
    "candidate",
    "figure",
    "month",
    "path",
)


def print_result(result: Result, trace: bool = False) -> None:
    console = _console()
    _print_summary(console, result)
    shown, others = first_look(result, _MOST_ROWS)
    if trace and "iterations" in result.tables:
        shown.append(Excerpt("iterations", without_idle_columns(result.tables["iterations"])))
    for excerpt in shown:
        _print_excerpt(console, excerpt)
    if others or any(excerpt.note for excerpt in shown):
        more = f", and the tables {', '.join(others)}" if others else ""
        console.print(Text(f"\n--out DIR or --json gives every row{more}."))
    if trace and result.ok and "iterations" not in result.tables:
        console.print(Text("\nThis method leaves no trace; --method chooses a classical one."))


def print_verification(verification: Verification) -> None:
    console = _console()
    _print_summary(console, verification.results[0])
    _print_excerpt(console, Excerpt("methods", without_idle_columns(wording.comparison_table(verification))))
    console.print(Text(f"\n{wording.verdict(verification)}", style="bold"))


def print_table(title: str, table: pd.DataFrame, note: str = "", footnotes: Sequence[str] = ()) -> None:
    console = _console()
    _print_excerpt(console, Excerpt(title, table, note))
    for footnote in footnotes:
        console.print(_text(console, footnote))


def _console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


def _print_summary(console: Console, result: Result) -> None:
    console.print(_text(console, wording.title(result), "bold"))
    lines = wording.summary(result)
    width = max(len(label) for label, _ in lines)
    for label, value in lines:
        console.print(_text(console, f"  {label:{width}}  {value}"), soft_wrap=True)


def _text(console: Console, text: str, style: str = "") -> Text:
    """An old console, or a pipe on Windows, cannot encode every name."""
    return Text(wording.printable(text).encode(console.encoding, "replace").decode(console.encoding), style=style)


def _print_excerpt(console: Console, excerpt: Excerpt) -> None:
    console.print()
    console.print(_text(console, excerpt.title + (f" ({excerpt.note})" if excerpt.note else ""), "bold"))
    columns = {name: wording.cells(excerpt.table[name]) for name in excerpt.table}
    for group in _groups_that_fit(columns, console.width):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for name in group:
            side = wording.side(excerpt.table[name])
            heading = _text(console, wording.heading(name))
            table.add_column(heading, justify=side, no_wrap=name not in _PROSE, overflow="fold")  # type: ignore[arg-type]
        for row in zip(*(columns[name] for name in group), strict=True):
            table.add_row(*(_text(console, cell) for cell in row))
        console.print(table)


def _groups_that_fit(columns: dict[str, list[str]], width: int) -> list[list[str]]:
    """A wide table goes on below, with its key columns repeated, so that no figure is cut short."""
    widths = {name: 2 + max(map(cell_len, [wording.heading(name), *cells])) for name, cells in columns.items()}
    widths |= {name: min(widths[name], 30) for name in _PROSE if name in widths}
    keys = [name for name in list(columns)[:3] if name in _KEYS]
    groups = [list(keys)]
    for name in (name for name in columns if name not in keys):
        if len(groups[-1]) > len(keys) and sum(widths[other] for other in [*groups[-1], name]) > width + 2:
            groups.append(list(keys))
        groups[-1].append(name)
    return groups
