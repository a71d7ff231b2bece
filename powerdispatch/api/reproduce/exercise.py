"""A case from a paper, the figures printed for it, and how they compare with ours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from powerdispatch.api.solve import solve
from powerdispatch.core.case import Case
from powerdispatch.core.result import Result
from powerdispatch.io.load import load

Reader = Callable[[Result], float]


@dataclass(frozen=True)
class Figure:
    """Every run must give `published`, or else `correct` where `reason` says why the paper's value cannot be had.

    Both are text, a number or `LOW to HIGH`, so that they keep their digits: the last one sets the tolerance.
    """

    name: str
    published: str | None
    read: Reader
    correct: str | None = None
    reason: str = ""
    approximate: tuple[str, ...] = ()  # runs that are only held to 0.01%

    @property
    def expected(self) -> str:
        return self.correct or self.published or "nan"

    def holds_for(self, run: str, value: float | None) -> bool:
        low, _, high = self.expected.partition(" to ")
        margin = 1e-4 * abs(float(low)) if run in self.approximate else 0.51 * 10.0 ** -len(low.partition(".")[2])
        return value is not None and float(low) - margin <= value <= float(high or low) + margin


@dataclass(frozen=True)
class Exercise:
    """`runs` gives each column's name and its arguments of `solve`. `change` edits the example first."""

    source: str
    title: str
    example: str
    runs: Mapping[str, Mapping[str, Any]]
    figures: Sequence[Figure]
    change: Callable[[Case], Case] | None = None


@dataclass(frozen=True)
class Finding:
    figure: Figure
    computed: Mapping[str, float | None]  # by run; None where the run has no audited answer

    @property
    def holds(self) -> bool:
        return all(self.figure.holds_for(run, value) for run, value in self.computed.items())

    @property
    def verdict(self) -> str:
        if not self.holds:
            return "MISMATCH"
        return "recomputed" if self.figure.published is None else "differs" if self.figure.correct else "matches"


def work_out(exercise: Exercise) -> list[Finding]:
    case = _example(exercise.example)
    case = exercise.change(case) if exercise.change else case
    results = {run: solve(case, **arguments) for run, arguments in exercise.runs.items()}
    return [
        Finding(figure, {run: float(figure.read(result)) if result.ok else None for run, result in results.items()})
        for figure in exercise.figures
    ]


@cache
def _example(name: str) -> Case:
    return load(name)


def by_methods(*methods: str, **arguments: Any) -> dict[str, dict[str, Any]]:
    return {method: {"method": method, **arguments} for method in methods}


def cost(result: Result) -> float:
    assert result.cost is not None
    return result.cost


def cell(table: str, column: str, **row: Any) -> Reader:
    """Reads the first row that has these values."""

    def read(result: Result) -> float:
        rows = result.tables[table]
        for key, wanted in row.items():
            rows = rows[rows[key] == wanted]
        return rows[column].iloc[0]

    return read


def outputs(**published_mw: str) -> list[Figure]:
    return [Figure(f"{name} MW", mw, cell("units", "p_mw", name=name)) for name, mw in published_mw.items()]
