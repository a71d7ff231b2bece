"""The sections of the interchange study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from powerdispatch.core.part import Array, Name, NonNegative, Part, Positive, Series
from powerdispatch.core.validation.consistency import periods_agree

if TYPE_CHECKING:
    from powerdispatch.core.case import Case


class Transaction(Part):
    """A block that the seller sends over a tie. With `hours`, only in the best window of that length."""

    seller: Name
    buyer: Name
    mw: Series
    tie: Annotated[int, Field(strict=True, ge=1)] | None = None
    hours: Positive | None = None
    seller_share: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    price: Series | None = None

    def faults(self) -> Iterator[str]:
        if self.seller == self.buyer:
            yield f"{self.seller} is both seller and buyer"
        if np.min(self.mw) < 0:
            yield "mw must not be negative; swap seller and buyer"
        if self.seller_share is not None and self.price is not None:
            yield "give seller_share or price, not both"

    @property
    def share(self) -> float:
        """The seller's part of the benefit, where no price is given."""
        return 0.5 if self.seller_share is None else self.seller_share

    def ties_in(self, case: "Case") -> list[int]:
        """The positions of the ties that join the two areas."""
        return [k for k, tie in enumerate(case.tie) if {tie.from_area, tie.to_area} == {self.seller, self.buyer}]

    def route(self, case: "Case") -> tuple[int, int]:
        """The position of its tie, and 1 if it runs forward on it, else -1."""
        position = self.ties_in(case)[0] if self.tie is None else self.tie - 1
        return position, 1 if case.tie[position].from_area == self.seller else -1


class Interchange(Part):
    """None leaves the choice to the study, which does what is quick."""

    sizes_mw: tuple[NonNegative, ...] | None = None
    shapley: Annotated[bool, Field(strict=True)] | None = None


def windows_of(period_hours: Array, hours: float) -> list[range]:
    """Every run of consecutive periods, counted from 0, that lasts exactly `hours`."""
    edges = np.concatenate([[0.0], np.cumsum(period_hours)])
    margin = 1e-6 * hours
    ends = np.searchsorted(edges, edges + hours - margin).tolist()
    return [
        range(start, end)
        for start, end in enumerate(ends)
        if end < len(edges) and edges[end] - edges[start] <= hours + margin
    ]


def trade_faults(case: "Case") -> Iterator[str]:
    """Faults between transactions, ties and areas."""
    for number, block in enumerate(case.transaction, 1):
        yield from (f"transaction {number}: {fault}" for fault in _transaction_faults(case, block))
    if case.interchange and case.interchange.sizes_mw and not case.transaction:
        yield "interchange.sizes_mw varies the size of the transactions, and the case has none"


def _transaction_faults(case: "Case", block: Transaction) -> Iterator[str]:
    areas = [area.name for area in case.area]
    known = f"the areas are {', '.join(areas)}" if areas else "the case has no areas"
    if unknown := [name for name in (block.seller, block.buyer) if name not in areas]:
        yield from (f"unknown area {name}; {known}" for name in unknown)
        return
    ties, pair = [k + 1 for k in block.ties_in(case)], f"{block.seller} and {block.buyer}"
    if not ties:
        yield f"no tie joins {pair}; write a sale through another area as two transactions"
    elif block.tie is None and len(ties) > 1:
        yield f"ties {', '.join(map(str, ties))} join {pair}; choose one with tie"
    elif block.tie is not None and block.tie not in ties:
        yield f"tie {block.tie} does not join {pair}"
    if block.hours and periods_agree(case) and not windows_of(case.hours, block.hours):
        yield f"no run of whole periods lasts hours = {block.hours:g}; the case covers {case.hours.sum():g} in all"
