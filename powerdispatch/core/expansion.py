"""The sections of the expansion study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from powerdispatch.core.part import Part

if TYPE_CHECKING:
    from powerdispatch.core.case import Case


class Candidate(Part):
    pass


class Expansion(Part):
    pass


def expansion_faults(case: "Case") -> Iterator[str]:
    """Faults between the candidates and the rest of a case."""
    return iter(())
