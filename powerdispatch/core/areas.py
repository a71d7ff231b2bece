"""Areas with their own demand, and the ties between them."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from powerdispatch.core.network import Network
from powerdispatch.core.part import Name, NonNegative, Part, Series


class Area(Part):
    """Its units are those whose `area` is its name."""

    name: Name
    demand_mw: Series | None = None
    network: Network | None = None


class Tie(Part):
    """Carries power either way. Limits and cost apply to what is sent; `loss_fraction` of it does not arrive."""

    from_area: Name
    to_area: Name
    from_bus: int | None = None
    to_bus: int | None = None
    max_mw: NonNegative | None = None
    max_reverse_mw: NonNegative | None = None
    loss_fraction: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0.0
    cost_per_mwh: NonNegative = 0.0

    def faults(self) -> Iterator[str]:
        if self.from_area == self.to_area:
            yield f"both ends are in area {self.from_area}"

    @property
    def limits_mw(self) -> tuple[float, float]:
        """Forward and in reverse; the reverse limit is `max_mw` unless given."""
        forward = float("inf") if self.max_mw is None else self.max_mw
        return forward, forward if self.max_reverse_mw is None else self.max_reverse_mw

    @property
    def is_free(self) -> bool:
        """It loses nothing and charges nothing."""
        return not (self.loss_fraction or self.cost_per_mwh)
