"""The sections of the interchange study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from powerdispatch.core.part import Part

if TYPE_CHECKING:
    from powerdispatch.core.case import Case


class Transaction(Part):
    pass


class Interchange(Part):
    pass


def trade_faults(case: "Case") -> Iterator[str]:
    """Faults between transactions, ties and areas."""
    return iter(())
