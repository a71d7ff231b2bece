"""The fields of a MATPOWER case in a .mat file."""

import io
import math
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from powerdispatch.core.errors import CaseError
from powerdispatch.core.validation.limits import MAX_NESTING, MAX_TABLE_CELLS, MAX_TABLE_ROWS, MAX_UNPACKED_BYTES
from powerdispatch.io.matpower.octave_text import octave_variables
from powerdispatch.io.text import decode, read_bytes

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX = 0x800


def read_mat_fields(path: Path) -> dict[str, Any]:
    """Of the one structure that has a bus table, or of the loose tables of version 1."""
    variables = _variables(read_bytes(path), path)
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if "mpc" in cases or len(cases) == 1:
        return cases.get("mpc") or cases.popitem()[1]
    if cases:
        raise CaseError(f"{path}: holds several cases ({', '.join(cases)}); save one alone, or name it mpc")
    if "bus" not in variables:
        raise CaseError(f"{path}: is not a MATPOWER case: no structure in it has a bus table")
    # Version 2 widened the generator table to 21 columns.
    is_wide = isinstance(generators := variables.get("gen"), np.ndarray) and generators.shape[1] >= 21
    return {"version": "2" if is_wide else "1"} | variables


def _variables(content: bytes, path: Path) -> dict[str, Any]:
    if content.startswith(b"# Created by Octave"):
        try:
            return octave_variables(decode(content, str(path)))
        except (ValueError, LookupError, OverflowError) as error:
            raise CaseError(f"{path}: is damaged or cut short ({error!s:.100}); save it with -v7") from None
    from scipy.io import loadmat

    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(content[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise CaseError(f"{path}: is not a .mat file of version 5 to 7; in MATLAB or Octave, save it with -v7")
    try:
        _Survey(order).elements(memoryview(content)[_HEADER_BYTES:], 0)
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(content))
        return {name: _plain(value) for name, value in variables.items() if not name.startswith("__")}
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise CaseError(f"{path}: is damaged, cut short or too large: {error!s:.100}") from None


def _plain(value: Any) -> Any:
    """As the reader of .m files gives it: a table, text, a list of rows or a dictionary."""
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names and value.size == 1:
        return {name: _plain(value[name].item()) for name in value.dtype.names}
    if value.dtype.kind == "U":
        return "".join(value.ravel())
    if value.dtype.kind == "O" and value.ndim == 2:
        return [[_plain(item) for item in row] for row in value]
    return value.astype(float) if value.dtype.kind in "fiub" and value.ndim == 2 else []


class _Survey:
    """SciPy trusts the sizes and types that a file declares, so they are checked against what it holds."""

    def __init__(self, order: str) -> None:
        self.order = order
        self.unpacked = self.count = 0

    def elements(self, data: memoryview, depth: int) -> list[tuple[int, memoryview]]:
        found, position = [], 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, position)
            start, end = position + 8, position + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind >> 16:  # a small element shares eight bytes with its tag
                kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            self.count += 1
            if start + size > min(end, len(data)) or depth > MAX_NESTING or self.count > MAX_TABLE_ROWS:
                raise ValueError("an element runs past its end, or there are too many")
            found.append((kind, data[start : start + size]))
            self._check(*found[-1], depth)
            position = end
        return found

    def _check(self, kind: int, body: memoryview, depth: int) -> None:
        if kind == _COMPRESSED and depth == 0:
            unpacked = zlib.decompressobj().decompress(body, MAX_UNPACKED_BYTES - self.unpacked + 1)
            self.unpacked += len(unpacked)
            if self.unpacked > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES / 1e6:.0f} MB")
            self.elements(memoryview(unpacked), 1)
        elif kind == _MATRIX:
            if len(body):
                self._check_matrix(self.elements(body, depth + 1))
        elif kind not in _DATA_TYPES:
            raise ValueError(f"unknown type of element {kind}")

    def _check_matrix(self, parts: list[tuple[int, memoryview]]) -> None:
        flags, _ = struct.unpack(f"{self.order}II", parts[0][1])
        if (array_class := flags & 0xFF) in (_FUNCTION, _OPAQUE):
            return
        size = math.prod(max(side, 1) for side in np.frombuffer(parts[1][1], f"{self.order}u4")[:32].tolist())
        nested = sum(kind == _MATRIX for kind, _ in parts)
        if array_class in (_CELL, _STRUCT, _OBJECT):
            is_sound = size <= max(nested, 1000)
        else:
            expected = (6 if array_class == _SPARSE else 4) + bool(flags & _COMPLEX)
            is_sound = not nested and len(parts) == expected and (array_class == _SPARSE or size <= MAX_TABLE_CELLS)
        if not is_sound:
            raise ValueError("an array does not hold what it declares, or has too many values")
