"""Puts loss coefficients that a file labels with unit names in the order of the case's units."""

from typing import Any

from powerdispatch.core.case import UNIT_KINDS
from powerdispatch.core.errors import CaseError
from powerdispatch.io.attach import entries
from powerdispatch.io.document import Keys
from powerdispatch.io.spreadsheets.arrays import Labelled
from powerdispatch.io.spreadsheets.cells import header_key


def order_losses(keys: Keys) -> list[str]:
    """Changes the keys in place, and returns the faults."""
    if isinstance(keys.get("losses"), dict) and all(isinstance(keys.get(kind, []), list) for kind in UNIT_KINDS):
        try:
            _reorder(keys["losses"], [str(unit.get("name")) for kind in UNIT_KINDS for unit in entries(keys, kind)])
        except CaseError as error:
            return list(error.faults)
    return []


def _reorder(losses: Keys, names: list[str]) -> None:
    if isinstance(b0 := losses.get("b0"), Labelled):
        losses["b0"] = [b0[row] for row in _order("b0", b0.rows, names) or range(len(b0))]
    if isinstance(b := losses.get("b"), Labelled) and len(b) == len(b[0]):
        rows, columns = _order("b", b.rows, names), _order("b", b.columns, names)
        # Labels on one side alone stand for both.
        rows = rows or columns or list(range(len(b)))
        losses["b"] = [[b[row][column] for column in columns or rows] for row in rows]


def _order(key: str, labels: Any, names: list[str]) -> list[int]:
    """Nothing where the labels are not unit names."""
    spelt = str if set(labels) <= set(names) else header_key
    labels, wanted = [spelt(label) for label in labels], [spelt(name) for name in names[: len(labels)]]
    if len(labels) > len(names) or set(labels).isdisjoint(map(spelt, names)):
        return []
    if missing := [name for name, label in zip(names, wanted, strict=False) if label not in labels]:
        raise CaseError(
            f'losses.{key}: the file labels its coefficients with unit names, and has none for "{missing[0]}"'
        )
    return [labels.index(label) for label in wanted]
