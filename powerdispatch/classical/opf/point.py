"""The problem as the controls see it: a solved power flow, and the derivatives there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from powerdispatch.classical.opf.equations import Equations
from powerdispatch.classical.opf.limits import Limits, Penalties
from powerdispatch.classical.opf.objective import Objective
from powerdispatch.classical.opf.variables import Variables
from powerdispatch.classical.power_flow.admittance import Sparse
from powerdispatch.core.part import Array


@dataclass(frozen=True)
class Problem:
    variables: Variables
    equations: Equations
    objective: Objective
    limits: Limits


class Point:
    """Derivatives are computed when they are first asked for, since most trial points need none."""

    def __init__(self, problem: Problem, z: Array) -> None:
        self.problem, self.z = problem, z
        self._state, self._controls = problem.variables.state, problem.variables.controls
        self.power = problem.equations.power(z)
        self.objective = problem.objective.value(z, self.power)
        self.limits = problem.limits.values(z, self.power)

    def merit(self, penalties: Penalties) -> float:
        return self.objective + penalties.total(self.limits)

    @cached_property
    def room(self) -> tuple[Array, Array]:
        """How far each control may go down (a negative number) and up."""
        variables = self.problem.variables
        return (variables.low - self.z)[self._controls], (variables.high - self.z)[self._controls]

    def moved(self, step: Array) -> "Point | None":
        """The power flow after this step of the controls, projected on their bounds; None if it has no solution."""
        variables = self.problem.variables
        z = self.z + self.sensitivity @ np.clip(step, *self.room)
        z[self._controls] = np.clip(z, variables.low, variables.high)[self._controls]
        settled = self.problem.equations.settle(z)
        return None if settled is None else Point(self.problem, settled)

    def multipliers(self, prices: Array) -> tuple[Array, Array]:
        """Lambda and the reduced gradient, with the limits at these prices (section 5.4, equations 1 and 2)."""
        direct = self._objective_slopes + prices @ self._limit_slopes
        lambdas = -self._factors.solve(direct[self._state], "T")
        return lambdas, direct[self._controls] + lambdas @ self._dg_du

    def gradient(self, prices: Array) -> Array:
        return self.multipliers(prices)[1]

    @cached_property
    def sensitivity(self) -> Array:
        """dz/du along the power flow's solutions."""
        dz_du = np.zeros((len(self.z), len(self._controls)))
        dz_du[self._controls] = np.eye(len(self._controls))
        dz_du[self._state] = -self._factors.solve(self._dg_du)
        return dz_du

    @cached_property
    def limit_sensitivity(self) -> Array:
        return self._limit_slopes @ self.sensitivity

    @cached_property
    def power_slopes(self) -> Sparse:
        return self.problem.equations.power_slopes(self.z)

    @cached_property
    def _objective_slopes(self) -> Array:
        return self.problem.objective.gradient(self.z, self.power_slopes)

    @cached_property
    def _limit_slopes(self) -> Sparse:
        return self.problem.limits.jacobian(self.power, self.power_slopes)

    @cached_property
    def _factors(self) -> Any:
        return self.problem.equations.state_factors(self.z)

    @cached_property
    def _dg_du(self) -> Array:
        return self.problem.equations.jacobian(self.z, self._controls).toarray()
