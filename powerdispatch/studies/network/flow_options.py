"""The options that the classical network methods share, and their checks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from powerdispatch.classical.power_flow.fast_decoupled import FAST_DECOUPLED
from powerdispatch.classical.power_flow.gauss_seidel import gauss_seidel
from powerdispatch.classical.power_flow.load_flow import FlowMethod
from powerdispatch.classical.power_flow.newton import NEWTON
from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError, NotApplicableError
from powerdispatch.core.validation.faults import nearest

Options = Mapping[str, Any]
FLOW_METHODS = {method.name: method for method in (NEWTON, FAST_DECOUPLED, gauss_seidel())}


def check_options(name: str, case: Case, options: Options) -> None:
    """Every number among the options is positive, and `max_buses` keeps a slow method off a large network."""
    for key, value in options.items():
        if isinstance(value, int | float) and not isinstance(value, bool) and not 0 < value < float("inf"):
            raise CaseError(f"option {key} of {name} must be above 0, not {value}")
    if options.get("acceleration", 1) >= 2:
        raise CaseError(f"option acceleration of {name} must be below 2, not {options['acceleration']}")
    if (buses := len(case.grid.buses)) > options.get("max_buses", buses):
        limit = f"{name} is meant for up to {options['max_buses']} buses, and the network has {buses}"
        raise NotApplicableError(f"{limit}; the option max_buses lifts the limit")


def flow_method(name: str, options: Options, **limits: Any) -> FlowMethod:
    if name not in FLOW_METHODS:
        raise CaseError(f"there is no power flow by {name}; {nearest(name, list(FLOW_METHODS))}")
    return replace(gauss_seidel(options["acceleration"]) if name == "gauss-seidel" else FLOW_METHODS[name], **limits)
