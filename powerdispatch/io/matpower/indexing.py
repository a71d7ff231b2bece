"""MATLAB's subscripts and brackets: reading, changing and joining parts of tables."""

from typing import Any

import numpy as np

from powerdispatch.core.part import Array
from powerdispatch.core.validation.limits import MAX_TABLE_CELLS
from powerdispatch.io.matpower.arithmetic import check_size, numeric
from powerdispatch.io.matpower.tokens import ScriptError

NEEDS_TWO_SUBSCRIPTS = "give a row and a column to index a table"


def positions(index: Any, length: int, may_grow: bool = False) -> Array:
    """A subscript as positions from 0."""
    if isinstance(index, np.ndarray) and index.dtype == bool:
        index = np.flatnonzero(index.ravel("F")) + 1
    numbers = numeric(index).ravel("F")
    most = MAX_TABLE_CELLS if may_grow else length
    if (wrong := numbers[~((numbers >= 1) & (numbers <= most) & (numbers == np.floor(numbers)))]).size:
        raise ScriptError(f"index {wrong[0]:g} is not a whole number from 1 to {most}")
    return numbers.astype(int) - 1


def taken(table: Array, subscripts: list[Array], is_whole: bool) -> Array:
    """`table(subscripts)`; `is_whole` tells `table(:)`, which is always a column."""
    if len(subscripts) == 2:
        return table[np.ix_(*subscripts)]
    if min(table.shape) != 1 and not is_whole:
        raise ScriptError(NEEDS_TWO_SUBSCRIPTS)
    chosen = table.ravel("F")[subscripts[0]]
    return chosen[None, :] if len(table) == 1 and not is_whole else chosen[:, None]


def assigned(table: Array, subscripts: list[Array], values: Array) -> Array:
    """The table after `table(subscripts) = values`. It grows with zeros, and a mask stays a mask, as in MATLAB."""
    kind = bool if table.dtype == values.dtype == bool else float
    shape = [len(subscript) for subscript in subscripts]
    if values.size != 1:
        if [side for side in values.shape if side != 1] != [side for side in shape if side != 1]:
            raise ScriptError(f"cannot put {values.shape} values in {tuple(shape)} places")
        values = values.reshape(shape)
    if len(subscripts) == 1:
        flat = table.astype(kind).ravel("F")
        flat[subscripts[0]] = values.ravel()
        return flat.reshape(table.shape, order="F")
    sides = [max(side, int(chosen.max(initial=-1)) + 1) for side, chosen in zip(table.shape, subscripts, strict=True)]
    check_size(*sides)
    changed = np.zeros(sides, dtype=kind)
    changed[: table.shape[0], : table.shape[1]] = table
    changed[np.ix_(*subscripts)] = values
    return changed


def side_by_side(pieces: list[Any]) -> Array:
    """One row between square brackets."""
    pieces = [piece for piece in pieces if numeric(piece).size]
    if len({len(piece) for piece in pieces}) > 1:
        raise ScriptError("the pieces of this row differ in height")
    return pieces[0] if len(pieces) == 1 else np.hstack(pieces or [np.zeros((0, 0))])
