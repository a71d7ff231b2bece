"""`powerdispatch examples`."""

from pathlib import Path
from typing import Annotated

import typer

import powerdispatch as pdx
from powerdispatch.cli import common


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One example, to show or to copy.")] = None,
    copy: Annotated[Path | None, typer.Option(metavar="DIR", help="Copy the example and its files there.")] = None,
) -> None:
    """List the examples, show one, or copy one to edit."""
    from powerdispatch.io.examples import copy_example_files, describe_example, example_path, example_paths
    from powerdispatch.io.text import read_text

    with common.working():
        if name is None:
            if copy is not None:
                raise pdx.CaseError("--copy needs the name of an example: powerdispatch examples NAME --copy DIR")
            paths = example_paths()
            width = max(map(len, paths))
            lines = [f"{example:{width}}  {describe_example(path)}" for example, path in paths.items()]
        elif copy is None:
            lines = read_text(example_path(name)).splitlines()
        else:
            lines = [str(path) for path in copy_example_files(pdx.load(example_path(name)).source_files, copy)]
    print("\n".join(lines))
