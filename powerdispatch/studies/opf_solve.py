"""Solves a model that holds an AC network."""

from powerdispatch.core.case import Case
from powerdispatch.solvers import Outcome
from powerdispatch.studies.solving import run_solver
from powerdispatch.studies.study import Model, Settings


def solve_on_network(model: Model, case: Case, settings: Settings) -> Outcome:
    return run_solver(model, settings)
