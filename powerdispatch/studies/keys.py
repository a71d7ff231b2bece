"""Which keys of a case a study or a method takes. Listing what is taken keeps a new key from being ignored."""

import warnings
from collections.abc import Iterable
from fnmatch import fnmatchcase

from powerdispatch.core.case import Case
from powerdispatch.core.errors import CaseError, CaseWarning

# What every study and method takes, or what cannot change its answer. Each must look at `case.balance_kind` itself.
BASIC = (
    *("format", "name", "study", "source_files", "demand_mw", "period_hours", "period_labels", "balance", "network"),
    *("thermal", "thermal.name", "thermal.min_mw", "thermal.max_mw", "thermal.cost", "thermal.cost.*", "opf"),
    *("thermal.heat_rate*", "thermal.fuel_price", "thermal.emissions*", "thermal.previous_mw", "thermal.must_run"),
    *("*.initial_guess_mw", "*.bus", "*.min_mvar", "*.max_mvar", "*.setpoint_*"),
)
LOSSES = ("losses", "losses.*")
RAMPS = ("thermal.ramp_*",)
GOALS = ("objective", "emissions_cap", "discount_rate")
REACTIVE = ("*.max_mva", "*.mvar_per_mw", "*.capability*", "*.mvar_cost*")
NETWORK = ("opf.*", *REACTIVE)
AREAS = ("area", "area.name", "area.demand_mw", "tie", "tie.*", "*.area")
SUPPLY = ("run_of_river*", "renewable*", "contract*", "unserved*")
WATER = ("hydro*", "reservoir*", "pumped_storage*")
NON_CONVEX = ("thermal.valve_point*", "thermal.prohibited_mw", "thermal.fuels*")
# MATPOWER files carry these, and they cost nothing while every unit runs.
START_COSTS = ("thermal.startup", "thermal.startup.*", "thermal.shutdown_cost")
COMMITMENT = ("thermal.min_*_hours", "thermal.hours_*", "thermal.*_ramp_mw", "reserve_*")
# What the blocks of `build_dispatch` model.
OPERATION = (*LOSSES, *RAMPS, *GOALS, *NETWORK, *AREAS, *SUPPLY, *START_COSTS)


def places_outside(case: Case, patterns: Iterable[str]) -> list[str]:
    """Where the case uses a key that matches none of the patterns, leaving out keys nested in one already named."""
    patterns = (*BASIC, *patterns)
    outside = [key for key in case.keys_used if not any(fnmatchcase(key, pattern) for pattern in patterns)]
    return [case.keys_used[key] for key in outside if not any(key.startswith(f"{other}.") for other in outside)]


def check_keys(case: Case, study: str, reads: tuple[str, ...], leaves_aside: tuple[str, ...]) -> None:
    if refused := places_outside(case, reads + leaves_aside):
        raise CaseError(*(f"{place}: the {study} study cannot take this key" for place in refused))
    if unused := places_outside(case, reads):
        warnings.warn(f"the {study} study leaves aside {', '.join(unused)}", CaseWarning, stacklevel=4)
