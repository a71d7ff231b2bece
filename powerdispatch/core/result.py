"""What a study returns: tables, a status, and the evidence for them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

FORMAT = 1

Status = Literal["solved", "stopped", "infeasible", "failed"]
Optimality = Literal["global", "local", "approximate"]


@dataclass(frozen=True)
class Violation:
    """`value` is beyond `limit`, or differs from it where they must be equal."""

    constraint: str
    place: str
    period: int | None
    value: float
    limit: float
    unit: str

    def __str__(self) -> str:
        where = "".join([f" of {self.place}" if self.place else "", f" in period {self.period}" if self.period else ""])
        size = f"{abs(self.value - self.limit):.4g} {self.unit}".strip()
        return f"{self.constraint}{where} is {self.value:.10g} against {self.limit:.10g}, off by {size}"


@dataclass(frozen=True)
class Audit:
    """`max_violation` is relative: to the limit, or to the system's base where the limit is smaller."""

    passed: bool
    max_violation: float
    violations: tuple[Violation, ...] = ()


@dataclass(frozen=True, eq=False)
class Result:
    study: str = ""
    method: str = "model"
    solver: str | None = None
    status: Status = "solved"
    optimality: Optimality | None = None
    cost: float | None = None
    lower_bound: float | None = None
    message: str = ""
    audit: Audit | None = None
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict, repr=False)
    case_name: str = ""
    # Time by phase. It differs from run to run, so it is not saved.
    seconds: Mapping[str, float] = field(default_factory=dict, repr=False)
    # The files that the case was read from, which `save` will not overwrite.
    source_files: tuple[str, ...] = field(default=(), repr=False)

    @property
    def ok(self) -> bool:
        """There is a schedule, and it passed its audit."""
        return self.status in ("solved", "stopped") and self.audit is not None and self.audit.passed

    @property
    def gap(self) -> float | None:
        """How far the cost may be above the optimum, as a fraction of the cost."""
        if self.cost is None or self.lower_bound is None:
            return None
        return max(0.0, self.cost - self.lower_bound) / max(abs(self.cost), 1e-9)

    def replace(self, **changes: Any) -> "Result":
        return replace(self, **changes)

    def with_note(self, note: str) -> "Result":
        return self.replace(message=" ".join(filter(None, [self.message, note])))

    def plot(self, name: str | None = None) -> "Figure":
        """Every plot that the tables allow, or the one named, as a Matplotlib figure."""
        from powerdispatch.report.figures import figure_of

        return figure_of((self,), name)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write result.json, a CSV file for each table, and report.html."""
        from powerdispatch.report.folder import write_folder

        write_folder(folder, self)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Result":
        """From a saved result.json, or the folder that holds it."""
        from powerdispatch.io.result_file import read_result

        return read_result(path)

    def _repr_html_(self) -> str:
        from powerdispatch.report.notebook import result_html

        return result_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        heading = ("study", "method", "solver", "status", "optimality", "cost", "lower_bound", "gap", "message")
        return without_nan(
            {"format": FORMAT, "case_name": self.case_name}
            | {key: getattr(self, key) for key in heading}
            | {"audit": self.audit and asdict(self.audit)}
            | {"tables": {name: table.to_dict("records") for name, table in self.tables.items()}}
            | {"columns": {name: list(table.columns) for name, table in self.tables.items()}}
        )


@dataclass(frozen=True)
class Comparison:
    """How one classical method stands beside the model."""

    method: str
    verdict: Literal["agrees", "approximate", "disagrees", "not applicable"]
    detail: str = ""
    cost_difference: float | None = None


@dataclass(frozen=True, eq=False)
class Verification:
    """The model's result first, then that of each classical method that applies."""

    results: tuple[Result, ...]
    comparisons: tuple[Comparison, ...]

    @property
    def agrees(self) -> bool:
        return self.results[0].ok and all(comparison.verdict != "disagrees" for comparison in self.comparisons)

    def plot(self, name: str | None = None) -> "Figure":
        """The model's plots, with the convergence of each method."""
        from powerdispatch.report.figures import figure_of

        return figure_of(self.results, name)

    def _repr_html_(self) -> str:
        from powerdispatch.report.notebook import verification_html

        return verification_html(self)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "agrees": self.agrees,
            "comparisons": without_nan([asdict(comparison) for comparison in self.comparisons]),
            "results": [result.to_dict() for result in self.results],
        }


def without_nan(value: Any) -> Any:
    """JSON has no NaN or infinity; a missing or unlimited figure is null."""
    if isinstance(value, float):
        return float(value) if value - value == 0 else None
    if isinstance(value, dict):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    return value
