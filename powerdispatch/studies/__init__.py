"""One file for each study: its model, its classical methods, its tables and its audit."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from powerdispatch.studies.study import Study

# Each is the module of that name, with a `STUDY`. Only the one in use is imported.
STUDIES = (
    "dispatch",
    "power-flow",
    "opf",
    "dc-opf",
    "hydrothermal",
    "reservoir",
    "commitment",
    "plan",
    "interchange",
    "expansion",
)


def study_named(name: str) -> "Study":
    if name not in STUDIES:
        from powerdispatch.core.errors import CaseError
        from powerdispatch.core.validation.faults import nearest

        raise CaseError(f"unknown study {name}; {nearest(name, STUDIES)}")
    return import_module(f"{__name__}.{name.replace('-', '_')}").STUDY
