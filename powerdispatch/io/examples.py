"""The bundled example cases."""

import os
from pathlib import Path

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.faults import nearest
from powerdispatch.io.atomic import write_atomically
from powerdispatch.io.text import read_bytes, read_text


def examples_folder() -> Path:
    """Inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def example_paths() -> dict[str, Path]:
    """By name. Where a .toml and a .m file share a name, the example is the .toml file."""
    folder = examples_folder()
    return dict(sorted({path.stem: path for path in (*folder.glob("*.m"), *folder.glob("*.toml"))}.items()))


def example_path(name: str) -> Path:
    paths = example_paths()
    if name not in paths:
        raise CaseError(f"{name}: no such example; {nearest(name, list(paths))}")
    return paths[name]


def describe_example(path: Path) -> str:
    """The file's first comment line."""
    comments = (line.lstrip("#% ").strip() for line in read_text(path).splitlines() if line.startswith(("#", "%")))
    return next(comments, "")


def copy_example_files(files: tuple[str, ...], folder: str | os.PathLike[str]) -> list[Path]:
    """Copies the `source_files` of an example, laid out as they are. Copies nothing if one would overwrite a file."""
    contents = {Path(folder, Path(file).relative_to(examples_folder())): read_bytes(Path(file)) for file in files}
    # Examples share networks, so a side file that is already there unchanged is no obstacle.
    side_files = list(contents)[1:]
    same = [path for path in side_files if path.is_file() and read_bytes(path) == contents[path]]
    if taken := [path for path in contents if os.path.lexists(path) and path not in same]:
        raise CaseError(*(f"{path}: already exists and will not be overwritten" for path in taken))
    for path, content in contents.items():
        if path not in same:
            write_atomically(path, content)
    return list(contents)
