"""Solves the MILP of a commitment."""

from typing import Any

from powerdispatch.core.case import Case
from powerdispatch.solvers import Outcome
from powerdispatch.studies.solving import attempt
from powerdispatch.studies.study import Model, Settings


def solve_milp(model: Model, case: Case, integers: list[Any], settings: Settings, has_start: bool) -> Outcome:
    return attempt(model, settings, "highs", has_start)
