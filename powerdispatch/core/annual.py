"""The sections of the annual studies: load blocks, uncertain inflows and the plan."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from powerdispatch.core.part import Part

if TYPE_CHECKING:
    from powerdispatch.core.case import Case


class LoadBlock(Part):
    pass


class Uncertainty(Part):
    pass


class Plan(Part):
    pass


def annual_faults(case: "Case") -> Iterator[str]:
    """Faults between the annual sections and the rest of a case."""
    return iter(())
