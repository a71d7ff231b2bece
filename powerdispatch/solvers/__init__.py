"""Solves any Pyomo model, and knows nothing about power systems."""

from powerdispatch.solvers import plugin as _plugin  # noqa: F401  (registers `powerdispatch_ipopt` with Pyomo)
from powerdispatch.solvers.outcome import Outcome
from powerdispatch.solvers.solve import solve_model

__all__ = ["Outcome", "solve_model"]
