"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import atexit
import gc
from importlib import import_module
from typing import Annotated

import typer

# Each is a function of that name in the module of that name.
COMMANDS = ("solve", "verify", "audit", "sweep", "examples", "reproduce")

app = typer.Typer(
    help="Least-cost scheduling of power systems, with evidence for every answer.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"powerdispatch {version('powerdispatch')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")] = False,
) -> None:
    pass


for _name in COMMANDS:
    app.command(_name)(getattr(import_module(f"{__name__}.{_name}"), _name))


def main() -> None:
    # Importing makes many objects and no garbage, and the last collection would only delay the exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    app(prog_name="powerdispatch")
