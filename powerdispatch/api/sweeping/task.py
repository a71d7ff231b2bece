"""One variation, from a pickled case to a row. This is what runs in a worker."""

import pickle
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from powerdispatch.api.solve import solve
from powerdispatch.api.sweeping.figures import figures_of
from powerdispatch.api.sweeping.variations import LABEL, Changes
from powerdispatch.core.case import Case
from powerdispatch.core.derived.variation import varied
from powerdispatch.core.errors import CaseWarning, PowerDispatchError
from powerdispatch.core.result import Result

Row = dict[str, Any]


@dataclass(frozen=True)
class Task:
    pickled_case: bytes
    arguments: Mapping[str, Any]  # of `solve`
    measure: Callable[[Result], Mapping[str, Any]] | None

    def __call__(self, changes: Changes) -> Row:
        try:
            with warnings.catch_warnings():
                # The case's own warnings were given once, before the sweep.
                warnings.simplefilter("ignore", CaseWarning)
                case = varied(_unpickled(self.pickled_case), {k: v for k, v in changes.items() if k != LABEL})
                result = solve(case, **{**self.arguments, "study": changes.get("study", self.arguments["study"])})
            row = {"status": result.status, "cost": result.cost, "message": result.message}
            return row | figures_of(result) | dict(self.measure(result) if self.measure else {}) if result.ok else row
        except Exception as error:
            return failed_row(error)


def failed_row(error: BaseException) -> Row:
    cause = str(error) if isinstance(error, PowerDispatchError) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "cost": None, "message": "; ".join(cause.splitlines())}


@lru_cache(maxsize=1)
def _unpickled(pickled_case: bytes) -> Case:
    return pickle.loads(pickled_case)
