"""Least-cost scheduling of power systems, with evidence for every answer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from powerdispatch.api.audit import audit
    from powerdispatch.api.solve import build, solve
    from powerdispatch.api.sweep import sweep
    from powerdispatch.api.verify import verify
    from powerdispatch.core.case import Case
    from powerdispatch.core.errors import CaseError, CaseWarning, NotApplicableError, PowerDispatchError, SolverError
    from powerdispatch.core.result import Result
    from powerdispatch.io.load import load

__all__ = [
    "Case",
    "CaseError",
    "CaseWarning",
    "NotApplicableError",
    "PowerDispatchError",
    "Result",
    "SolverError",
    "audit",
    "build",
    "load",
    "solve",
    "sweep",
    "verify",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Case": "core.case",
    "CaseError": "core.errors",
    "CaseWarning": "core.errors",
    "NotApplicableError": "core.errors",
    "PowerDispatchError": "core.errors",
    "Result": "core.result",
    "SolverError": "core.errors",
    "audit": "api.audit",
    "build": "api.solve",
    "load": "io.load",
    "solve": "api.solve",
    "sweep": "api.sweep",
    "verify": "api.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
