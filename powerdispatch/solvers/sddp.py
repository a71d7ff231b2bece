"""Stochastic dual dynamic programming (Pereira and Pinto, 1991), for outcomes that are independent between stages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from powerdispatch.core.errors import InfeasibleError, NoAnswerError
from powerdispatch.solvers.stages import Cut, LinearProgram, Noise, split

_NO_STATE = np.empty(0)
_USEFUL_GAIN = 1e-10
_MOST_REPAIRS = 200


@dataclass(frozen=True)
class Simulation:
    """What a policy does on each path, in the model's own units."""

    program: LinearProgram
    x: np.ndarray  # by path and column
    duals: np.ndarray  # by path and row
    costs: np.ndarray

    def values(self, variables: list[Any]) -> np.ndarray:
        """By path and variable. One that is in no constraint keeps the value that it has in the model."""
        columns = [self.program.column_of.get(id(variable)) for variable in variables]
        values = np.empty((len(self.x), len(variables)))
        for k, (variable, column) in enumerate(zip(variables, columns, strict=True)):
            values[:, k] = variable.value if column is None else self.x[:, column]
        return values

    def load_mean(self, weights: np.ndarray) -> dict[Any, float]:
        """Puts the mean of each variable into the model, and returns the mean dual of each constraint."""
        for variable, mean in zip(self.program.variables, (weights @ self.x).tolist(), strict=True):
            variable.set_value(mean, skip_validation=True)
        duals = (weights @ self.duals).tolist()
        return {constraint: duals[row] for constraint, row in self.program.row_of.items()}


class Policy:
    """Each stage sees its own outcome, then minimises its cost plus the cuts that stand for all later stages."""

    def __init__(self, model: Any, stage_of: Callable[[Any], int], noises: list[Noise], seed: int) -> None:
        self._program = LinearProgram(model)
        self._stages = split(self._program, stage_of, noises)
        self._random = np.random.default_rng([seed, 0])
        self.lower_bound = -np.inf

    def iterate(self) -> None:
        """Forward along one random path, then backward through the states that it visited."""
        states = [_NO_STATE]
        for stage in self._stages[:-1]:
            if not stage.solve(states[-1], self._random.choice(len(stage.probabilities), p=stage.probabilities)):
                break
            states.append(stage.solution()[0])
        self._backward(states)

    def _backward(self, states: list[np.ndarray]) -> None:
        for t in range(len(states) - 1, 0, -1):
            stage, before, state = self._stages[t], self._stages[t - 1], states[t]
            cut = stage.expectation(state)
            value = cut.constant + cut.slopes @ state
            is_higher = value - _USEFUL_GAIN * abs(value) > before.future_cost(state)
            if cut.of_feasibility or (stage.knows_future and is_higher):
                before.add(cut)
        first = self._stages[0].expectation(_NO_STATE)
        if first.of_feasibility:
            raise InfeasibleError("no policy meets every constraint in every scenario")
        if self._stages[0].knows_future:
            self.lower_bound = float(first.constant * self._program.cost_scale + self._program.offset)

    def simulate(self, paths: np.ndarray) -> Simulation:
        """`paths` holds an outcome by path and stage. Where one leads to a dead end, the policy first learns that."""
        for _ in range(_MOST_REPAIRS):
            if simulation := self._follow(paths):
                return simulation
        raise NoAnswerError("No policy was found that is feasible on every simulated path.")

    def _follow(self, paths: np.ndarray) -> Simulation | None:
        program = self._program
        x, duals = np.zeros((len(paths), len(program.variables))), np.zeros((len(paths), len(program.row_scale)))
        node = np.zeros(len(paths), int)
        for t, stage in enumerate(self._stages):
            # Paths with the same past are solved once, so they cannot decide differently.
            keys = node * len(stage.probabilities) + paths[:, t]
            _, firsts, node = np.unique(keys, return_index=True, return_inverse=True)
            incoming = self._stages[t - 1].outgoing if t else np.empty(0, int)
            solutions = []
            for path in firsts:
                if not stage.solve(x[path, incoming], paths[path, t]):
                    self._backward([_NO_STATE, *(x[path, before.outgoing] for before in self._stages[:t])])
                    return None
                solutions.append(stage.solution())
            _, own, prices = zip(*solutions, strict=True)
            x[:, stage.own], duals[:, stage.rows] = np.array(own)[node], np.array(prices)[node]
        costs = x @ program.costs * program.cost_scale + program.offset
        x = np.clip(x, *program.bounds) * program.column_scale
        return Simulation(program, x, duals * program.row_scale * program.cost_scale, costs)

    def cuts(self, t: int) -> tuple[list[Any], list[Cut]]:
        """The variables of the state that leaves a stage, and the cuts on them, in the model's own units."""
        program, stage = self._program, self._stages[t]
        money, sizes = program.cost_scale, program.column_scale[stage.outgoing]
        cuts = [Cut(cut.constant * money, cut.slopes * money / sizes, cut.of_feasibility) for cut in stage.cuts]
        return [program.variables[column] for column in stage.outgoing], cuts
