"""Octave's own text format, which is what MATPOWER's `savecase` puts in a .mat file there."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from powerdispatch.core.validation.limits import MAX_NESTING, MAX_TABLE_CELLS, MAX_TABLE_ROWS

_START = "\n# name: "
_FACT = re.compile(r"# (type|rows|columns|ndims|length|elements): (.*)\n")
_NUMBERS = re.compile(r"(u?int\d+ |float |null_)?(scalar|matrix)|bool( matrix)?")


def octave_variables(text: str) -> dict[str, Any]:
    """Raises ValueError or LookupError if the text is damaged."""
    if text.count(_START) > MAX_TABLE_ROWS:
        raise ValueError(f"it has more than {MAX_TABLE_ROWS} variables")
    blocks = iter(text.split(_START)[1:])
    return dict(_variable(block, blocks, 0) for block in blocks)


def _variable(block: str, following: Iterator[str], depth: int) -> tuple[str, Any]:
    """The fields of a structure, and the cells of a list, are the blocks that follow its own."""
    name, _, rest = (block + "\n").partition("\n")
    facts, start = {}, 0
    while fact := _FACT.match(rest, start):
        facts[fact[1]], start = fact[2], fact.end()
    kind, body = facts["type"], rest[start:]
    if depth > MAX_NESTING:
        raise ValueError(f"it is nested more than {MAX_NESTING} deep")
    if kind in ("scalar struct", "struct", "cell"):
        return name, _container(kind, facts, block, following, depth)
    if kind.endswith("string"):
        return name, body.partition("\n")[0]
    return name, _table(facts, body) if _NUMBERS.fullmatch(kind) else []


def _container(kind: str, facts: dict[str, str], block: str, following: Iterator[str], depth: int) -> Any:
    count = int(facts["rows"]) * int(facts["columns"]) if kind == "cell" else int(block.rpartition("# length: ")[2])
    inner = [_variable(own, following, depth + 1) for _, own in zip(range(count), following, strict=False)]
    if len(inner) < count:
        raise ValueError("a structure or a list ends early")
    if kind != "cell":
        return dict(inner)
    rows = int(facts["rows"]) if inner else 0
    return [[value for _, value in inner[row::rows]] for row in range(rows)]


def _table(facts: dict[str, str], body: str) -> Any:
    words = body.replace("NA", "NaN").split(maxsplit=MAX_TABLE_CELLS)
    if "ndims" in facts:  # its sides come first, and its values column by column
        count = int(facts["ndims"])
        shape, words = [int(side) for side in words[:count]], words[count:]
    else:
        shape = [int(facts.get("rows", 1)), int(facts.get("columns", 1))]
    if math.prod(shape) != len(words):
        raise ValueError("a table does not hold as many values as it declares")
    return (
        np.array(words, dtype=float).reshape(shape, order="F" if "ndims" in facts else "C") if len(shape) == 2 else []
    )
