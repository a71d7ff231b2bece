"""What the commands share: arguments, exit statuses, and where their words go."""

import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from powerdispatch.core.errors import CaseError, CaseWarning, NoAnswerError, PowerDispatchError
from powerdispatch.studies import STUDIES

NO_ANSWER, BAD_INPUT, INTERRUPTED = 1, 2, 130

CaseArgument = Annotated[str, typer.Argument(metavar="CASE", help="A case file, or the name of an example.")]
StudyOption = Annotated[str | None, typer.Option(metavar="S", help=f"In place of the file's: {', '.join(STUDIES)}.")]
MethodOption = Annotated[str, typer.Option(metavar="M", help="model, or one of the study's classical methods.")]
SolverOption = Annotated[
    str | None,
    typer.Option(metavar="X", help="ipopt, highs, ipopt-executable, pounce, scip, or a Pyomo solver's name."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
OutOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Write result.json, CSV tables and report.html.")]
ExtendOption = Annotated[Path | None, typer.Option(metavar="FILE.py", help="Call its extend(model, case) first.")]
TimeLimitOption = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop with the best schedule so far.")]
GapOption = Annotated[float | None, typer.Option(metavar="FRACTION", help="How close to the optimum must be proved.")]


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


@contextmanager
def working() -> Iterator[None]:
    """Keep standard output for the answer, and turn errors into messages and exit statuses."""
    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.simplefilter("default", CaseWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            yield
    except (PowerDispatchError, OSError) as error:
        for fault in error.faults if isinstance(error, CaseError) else [str(error)]:
            note(f"error: {fault}")
        raise typer.Exit(NO_ANSWER if isinstance(error, NoAnswerError) else BAD_INPUT) from None
    except KeyboardInterrupt:
        note("interrupted")
        raise typer.Exit(INTERRUPTED) from None


def split_assignments(assignments: list[str], flag: str) -> dict[str, str]:
    split: dict[str, str] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not key or not equals:
            raise CaseError(f"{flag} takes KEY=VALUE, not {assignment}")
        if key in split:
            raise CaseError(f"{flag} gives {key} twice")
        split[key] = text
    return split


def parse_value(text: str) -> Any:
    """A number, a list, true or false where the text reads as one, and otherwise the text."""
    for parse in (json.loads, float):
        with suppress(ValueError):
            return parse(text)
    return text
