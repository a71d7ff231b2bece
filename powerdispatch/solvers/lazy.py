"""Inequalities that are left out of IPOPT's problem for as long as they are far from binding."""

from __future__ import annotations

import numpy as np

from powerdispatch.solvers.problem import Problem

_WORTHWHILE = 200
"""Fewer rows than this cost less than the risk of a second run."""


class LazyRows:
    """The rows that the model's `lazy_fraction` suffix marks. One is near when it passes that fraction of a bound."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.left_out = problem.rows & (problem.lazy_fraction > 0) & (problem.lower < 0) & (problem.upper > 0)
        if np.count_nonzero(self.left_out) < _WORTHWHILE:
            self.bring_in_all()

    @property
    def rows(self) -> np.ndarray:
        """Which rows IPOPT is given."""
        return self._problem.rows & ~self.left_out

    def bring_in_all(self) -> None:
        self.left_out[:] = False

    def bring_in_near(self, x: np.ndarray) -> None:
        self.left_out &= ~self._beyond(x, np.minimum(self._problem.lazy_fraction, 1))

    def are_violated(self, x: np.ndarray) -> bool:
        return bool(self._beyond(x, 1.0).any())

    def _beyond(self, x: np.ndarray, fraction: np.ndarray | float) -> np.ndarray:
        if not self.left_out.any():
            return self.left_out
        problem = self._problem
        values = problem.program.evaluate(x)
        return self.left_out & ~((values >= fraction * problem.lower) & (values <= fraction * problem.upper))
